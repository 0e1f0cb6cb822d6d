"""The Allocation page: one algorithm's answer, or two side by side."""

from dataclasses import dataclass
from functools import partial
from pathlib import PurePath

import pandas as pd
import streamlit as st

from uavnoma.dashboard import runs, state
from uavnoma.dashboard.allocation import view
from uavnoma.dashboard.allocation.explanations import show_budgets, show_limits, show_user
from uavnoma.dashboard.allocation.fading import show_fading
from uavnoma.dashboard.allocation.subject import requested_subject
from uavnoma.dashboard.charts import cached_figure, show_chart, show_gains
from uavnoma.dashboard.downloads import download, semicolons_toggle, wants_semicolons
from uavnoma.dashboard.navigation import link_to
from uavnoma.dashboard.sharing import save_and_share
from uavnoma.dashboard.text import plain, scenario_caption
from uavnoma.dashboard.verdicts import explain_infeasible, headline_figures, objective_note
from uavnoma.figures.allocation import load_chart, power_chart, rate_chart, slot_grid
from uavnoma.figures.maps import allocation_map
from uavnoma.figures.style import algorithm_label
from uavnoma.formats.exports.files import FILE_NAMES, MEDIA_TYPES, export_files
from uavnoma.model.coverage import coverage_of
from uavnoma.model.diagnosis import role_name
from uavnoma.model.evaluation import Evaluation, evaluate
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import to_db

_CHARTS = {
    "Who holds which slot (primary in bold)": slot_grid,
    "Rates against their minima": rate_chart,
    "Load against backhaul capacity": load_chart,
    "Radio power against its limit": power_chart,
}


@dataclass(frozen=True)
class _Shown:
    """One allocation on screen: a result's, or that of one of its iterations."""

    scenario: Scenario
    result: Result
    evaluation: Evaluation
    iteration: int | None


def show_allocation() -> None:
    """Draw the page, solving what it shows if that has not been solved before."""
    subject = requested_subject()
    scenario, kept = subject.scenario, subject.kept
    scenario_caption(scenario)
    offered = (
        [result.algorithm for result in kept.results]
        if kept
        else runs.covering(scenario, baselines=True)
    )
    toolbar = st.container(horizontal=True, vertical_alignment="bottom")
    with toolbar:
        names = view.choose_algorithms(offered)
    with st.container():
        subject.introduce(names)
    run = kept or runs.solved(
        scenario, names, subject.options, prove=False, target_gap=state.workspace().view.target_gap
    )
    results = [result for name in names for result in run.results if result.algorithm == name]
    if not results:
        return
    with toolbar:
        save_and_share(
            "run",
            scenario.name,
            lambda: (kept or runs.all_stored(run)).to_content(),
            key="allocation.share",
            opens_on="Allocation",
        )
        st.space("stretch")
        link_to("Studies", "Next: average over many drops")

    with st.container():
        explain_infeasible(scenario, results, lambda: (kept or runs.all_stored(run)).results)
    shown = []
    for column, result in zip(st.columns(len(results), gap="large"), results, strict=True):
        with column:
            shown.append(_heading(scenario, result, alone=len(results) == 1))
    tabs = {"Map": _maps, "Slots and limits": _charts, "Links and files": _links}
    for tab, draw in zip(view.open_tabs(list(tabs)), tabs.values(), strict=True):
        if tab.open:
            with tab:
                draw(shown)
    show_fading(
        scenario,
        {each.result.algorithm: each.evaluation for each in shown},
        {each.result.algorithm: each.iteration for each in shown},
    )
    st.caption(objective_note(run.objective))


def _heading(scenario: Scenario, result: Result, alone: bool) -> _Shown:
    if not alone:
        st.subheader(plain(algorithm_label(result.algorithm)), anchor=False)
    figures, stepper = st.columns([3, 2], gap="large") if alone else (st.container(),) * 2
    place = figures.container()
    with stepper:
        iteration = view.choose_iteration(result)
    evaluation = evaluate(scenario, result.steps[iteration - 1] if iteration else result.allocation)
    with place:
        headline_figures(
            OBJECTIVES[scenario.objective], evaluation, None if iteration else result.gap
        )
        if iteration:
            st.markdown(
                f":orange-badge[:material/history: Iteration {iteration} of {len(result.steps)}] "
                "This is not the algorithm's answer. Move the slider to the end for that."
            )
    return _Shown(scenario, result, evaluation, iteration)


def _maps(shown: list[_Shown]) -> None:
    if len(shown) == 1:
        picture, words = st.columns([3, 2], gap="large")
        controls, places = words, [(picture, words, st.container())]
    else:
        controls = st.container()
        places = [(column, column, column) for column in st.columns(2, gap="large")]
    with controls:
        choice = view.choose_map_view(shown[0].scenario)
    for each, (picture, words, below) in zip(shown, places, strict=True):
        with picture:
            _map(each, choice)
        with words:
            if choice.user is None:
                how = "Click a user on the map" if each.scenario.has_positions else "Choose a user"
                st.info(f"{how} to see where its rate comes from.")
            else:
                show_user(each.scenario, each.evaluation, choice.user)
        with words if choice.user is None else below:
            if choice.user is not None:
                show_budgets(each.scenario, each.evaluation, choice.user, alone=len(shown) == 1)
            show_limits(each.scenario, each.evaluation)


def _map(shown: _Shown, choice: view.MapView) -> None:
    scenario, evaluation = shown.scenario, shown.evaluation
    if not scenario.has_positions:
        show_gains(scenario, key=f"allocation.gains.{shown.result.algorithm}")
        return
    figure = cached_figure(
        ("allocation", scenario, evaluation.allocation, choice),
        lambda: allocation_map(
            scenario,
            evaluation,
            selected_user=choice.user,
            subchannel=choice.subchannel,
            coverage=coverage_of(scenario, evaluation, choice.subchannel)
            if choice.coverage
            else None,
            street=choice.street,
        ).update_layout(uirevision=f"{scenario.digest}.{choice.street and scenario.origin}"),
    )
    show_chart(
        figure,
        key=f"allocation.map.{shown.result.algorithm}",
        alt="Map of the users, the UAVs and the links between them",
        on_select=view.select_user,
    )


def _charts(shown: list[_Shown]) -> None:
    # Side by side, each row of the grid is one chart for both algorithms.
    with st.grid(2, min_column_width=380):
        for title, chart in _CHARTS.items():
            for each in shown:
                name, scenario, evaluation = each.result.algorithm, each.scenario, each.evaluation
                figure = cached_figure(
                    (title, scenario, evaluation.allocation), partial(chart, scenario, evaluation)
                )
                whose = plain(algorithm_label(name)) if len(shown) > 1 else None
                with st.card(title, caption=whose):
                    show_chart(figure, key=f"allocation.{chart.__name__}.{name}", alt=title)


def _links(shown: list[_Shown]) -> None:
    for column, each in zip(st.columns(len(shown), gap="large"), shown, strict=True):
        scenario, links = each.scenario, each.evaluation.links
        timing = {"Turn": links.turn, "Time (%)": (100 * links.share).round(3)}
        table = {
            "User": [scenario.user_label(user) for user in links.user.tolist()],
            "UAV": [scenario.uav_label(uav) for uav in links.uav.tolist()],
            "Subchannel": links.subchannel,
            "Role": [role_name(position) for position in links.position.tolist()],
            "Power (mW)": (1000 * links.power_w).round(3),
            "SINR (dB)": to_db(links.sinr).round(2),
            **(timing if scenario.radio.time_sharing else {}),
            "Rate (Mb/s)": links.rate_mbps.round(3),
            "Nearly idle": each.evaluation.idle,
        }
        column.dataframe(pd.DataFrame(table), hide_index=True)
        with column.container(horizontal=True):
            _downloads(each, named=len(shown) > 1)
    if any(each.evaluation.feasible for each in shown):
        semicolons_toggle()


def _downloads(shown: _Shown, named: bool) -> None:
    if not shown.evaluation.feasible:
        st.caption("An infeasible attempt is not offered as files.")
        return
    algorithm = shown.result.algorithm
    # Files of two algorithms, or of an iteration, must not pass for one another.
    mark = f"-{algorithm}" * named + (f"-iteration-{shown.iteration}" if shown.iteration else "")

    def exported(name: str) -> str:
        links = shown.evaluation.allocation
        return export_files(shown.scenario, links, semicolons=wants_semicolons())[name]

    for name in FILE_NAMES:
        if name == "plan.kml" and not (shown.scenario.origin and shown.scenario.has_positions):
            continue
        path = PurePath(name)
        file_name, key = path.with_stem(path.stem + mark).name, f"download.{name}.{algorithm}"
        download(file_name, partial(exported, name), file_name, MEDIA_TYPES[path.suffix], key=key)

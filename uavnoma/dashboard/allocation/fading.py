"""The folded panel that evaluates the allocations on screen over random channels."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.charts import cached_figure, show_chart
from uavnoma.dashboard.downloads import download, wants_semicolons
from uavnoma.dashboard.jobs import run_task
from uavnoma.dashboard.refusals import refusal_place
from uavnoma.dashboard.text import plain, plain_errors
from uavnoma.dashboard.wording import CHOICE_LABELS
from uavnoma.figures.simulation import MOST_BARS, MOST_CURVES, outage_chart, rate_distribution_chart
from uavnoma.figures.style import algorithm_label
from uavnoma.formats.exports.simulation import simulation_csv
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.scenario import Scenario
from uavnoma.model.simulation import Simulation, SimulationOptions
from uavnoma.runtime.tasks import simulate_task
from uavnoma.wording import counted

_NUMBERS = ("rician_k_db", "shadowing_db", "position_error_m", "draws", "seed")
_CHARTS = {
    "Outage, with its 95% interval": (outage_chart, MOST_BARS),
    "Distribution of the rates": (rate_distribution_chart, MOST_CURVES),
}
_FIELD_WIDTH = 150


def show_fading(
    scenario: Scenario, evaluations: Mapping[str, Evaluation], iterations: Mapping[str, int | None]
) -> None:
    """The panel for these algorithms' allocations, which may be those of earlier iterations.

    Nothing is computed until it is opened.
    """
    panel = st.expander(
        "Fading and outage", icon=":material/casino:", key="allocation.fading", on_change="rerun"
    )
    if not panel.open:
        return
    with panel:
        st.caption(
            "The values above hold on the channel that was planned for. Here powers and the "
            "decoding order stay as planned while the channel is drawn at random. A user is in "
            "outage when it gets less than its minimum rate."
        )
        options = _choose_options(scenario)
        if not options.is_random:
            st.info("Nothing is random. Choose a kind of fading, or another effect to draw.")
            return
        with plain_errors():
            tasks = {
                name: simulate_task(scenario, evaluation.allocation, options)
                for name, evaluation in evaluations.items()
            }
            for column, name in zip(st.columns(len(tasks), gap="large"), tasks, strict=True):
                with column:
                    if len(tasks) > 1:
                        st.markdown(f"**{plain(algorithm_label(name))}**")
                    if not evaluations[name].feasible:
                        st.warning("This is an infeasible attempt, and not a solution.")
                    if found := run_task(tasks[name], "The draws", key=f"fading.{name}"):
                        _show(scenario, found, name)
                        step = iterations[name]
                        _downloads(scenario, found, f"{name}-iteration-{step}" if step else name)


def _choose_options(scenario: Scenario) -> SimulationOptions:
    options, spec = state.workspace().view.simulation, SimulationOptions.spec
    idle = {"rician_k_db"} if options.fading != "rician" else set()
    if scenario.gain is not None:  # These need the model. One that is on stays, to be turned off.
        idle |= {n for n in ("position_error_m", "line_of_sight") if not getattr(options, n)}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.choice(
            spec("fading").label,
            CHOICE_LABELS["fading"],
            options.fading,
            partial(_set_option, "fading"),
            name="fading.fading",
            help=spec("fading").help,
            width=_FIELD_WIDTH,
        )
        for name in _NUMBERS:
            if name not in idle:
                with st.container(width=_FIELD_WIDTH):
                    apply = partial(_set_option, name)
                    widgets.number(spec(name), getattr(options, name), apply, name=f"fading.{name}")
        if "line_of_sight" not in idle:
            widgets.toggle(
                spec("line_of_sight").label,
                options.line_of_sight,
                partial(_set_option, "line_of_sight"),
                name="fading.line_of_sight",
                help=spec("line_of_sight").help,
            )
    refusal_place("fading.")
    if options.fading == "rician":
        return options
    return options.replace(rician_k_db=spec("rician_k_db").default)  # Kept, but not on screen


def _set_option(name: str, value: Any) -> None:
    options = state.workspace().view.simulation.replace(**{name: value})
    state.change_section(SimulationOptions.spec(name).label, "view", simulation=options)


def _show(scenario: Scenario, simulation: Simulation, algorithm: str) -> None:
    options, (low, high) = simulation.options, simulation.any_outage_interval
    shown = {
        "any_outage": f"{100 * simulation.any_outage:.3g}%",
        "mean_min_rate_mbps": f"{simulation.mean_min_rate_mbps:.4g} Mb/s",
    }
    with st.container(horizontal=True, gap="medium"):
        for name, value in shown.items():
            spec = Simulation.spec(name)
            st.metric(spec.label, value, help=spec.help, width="content")
    st.caption(
        f"From {counted(options.draws, 'draw')} of {options.describe()}. The 95% interval of the "
        f"outage is {100 * low:.3g} to {100 * high:.3g}%. The planned lowest rate is "
        f"{min(simulation.planned_rate_mbps):.4g} Mb/s."
    )
    with st.grid(2, min_column_width=380):
        for title, (chart, most) in _CHARTS.items():
            figure = cached_figure(
                (title, scenario, simulation), partial(chart, scenario, simulation)
            )
            some = f"The {most} users with the most outage" if len(scenario.users) > most else None
            with st.card(title, caption=some):
                show_chart(figure, key=f"fading.{chart.__name__}.{algorithm}", alt=title)


def _downloads(scenario: Scenario, simulation: Simulation, whose: str) -> None:
    if not simulation.feasible:
        return
    files = {
        "csv": (
            "text/csv",
            lambda: simulation_csv(scenario, simulation, semicolons=wants_semicolons()),
        ),
        "json": ("application/json", simulation.model_copy(update={"algorithm": whose}).to_json),
    }
    with st.container(horizontal=True):
        for suffix, (media_type, content) in files.items():
            file_name = f"outage-{whose}.{suffix}"
            download(plain(file_name), content, file_name, media_type)

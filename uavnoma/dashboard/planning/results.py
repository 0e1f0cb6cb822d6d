"""The plan, and the files to take away."""

from collections.abc import Iterable
from functools import partial

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.allocation.subject import show_plan_allocation
from uavnoma.dashboard.charts import cached_figure, show_chart
from uavnoma.dashboard.downloads import download, semicolons_toggle, wants_semicolons
from uavnoma.dashboard.planning.answers import ask_with, mission_for, saved_content, with_everyone
from uavnoma.dashboard.sharing import save_and_share
from uavnoma.dashboard.street import street_toggle
from uavnoma.dashboard.text import inline, plain
from uavnoma.dashboard.workspace.plan_request import PlanRequest
from uavnoma.figures.report import headlines, html_report, tables
from uavnoma.figures.report.plan_map import plan_map
from uavnoma.formats.exports.files import MEDIA_TYPES, export_files
from uavnoma.model.evaluation import Evaluation, evaluate
from uavnoma.planning.mission import Mission
from uavnoma.planning.plan import Plan

_DOWNLOAD_LABELS = {
    "plan.geojson": "GeoJSON",
    "plan.kml": "KML",
    "users.csv": "Users (CSV)",
    "uavs.csv": "UAVs (CSV)",
    "links.csv": "Links (CSV)",
}


def show_plan(
    plan: Plan, request: PlanRequest, mission: Mission | None, *, offer_streets: bool
) -> None:
    """Step 4: who is served, how reliably and by what fleet; then the map and the tables."""
    scenario, unserved, coverage = plan.scenario, plan.not_served, plan.coverage
    evaluation = evaluate(scenario, plan.result.allocation)
    show_headlines(headlines.service(scenario, evaluation, plan))
    (st.warning if plan.falls_short else st.success)(plain(plan.summary()))
    with st.container():
        if details := plan.details():
            st.markdown("\n".join(f"- {inline(line)}" for line in details))
        for note in (*plan.notes, *plan.result.notes):
            st.caption(plain(note))
        if plan.unserved and request.options.goal != "fewest-uavs":
            label = "Find a fleet that serves everyone"
            widgets.button(label, partial(ask_with, "fewest-uavs"), key="plan.fewest")
    limits = plain(headlines.model_limits(scenario, plan))
    st.info(f"**What the model does not know.** {limits}", icon=":material/info:")

    street = offer_streets and street_toggle(scenario)
    no_fly = request.options.no_fly
    figure = cached_figure(
        ("plan", scenario, evaluation.allocation, unserved, street, coverage, no_fly, mission),
        lambda: plan_map(
            scenario,
            evaluation,
            unserved,
            coverage=coverage,
            no_fly=no_fly,
            mission=mission,
            street=street,
        ),
    )
    show_chart(figure, key=f"plan.map.{street}", alt="Map of the UAVs, the users and their links")
    _show_tables(plan, evaluation)
    label = "Explain each user's rate"
    widgets.button(label, show_plan_allocation, key="plan.explain", icon=":material/hub:")


def show_downloads(plan: Plan, request: PlanRequest, *, mission_fault: bool) -> None:
    """Step 6: the files. Each is made only when its button is pressed."""
    st.subheader("6. Take it away", anchor=False)
    with st.container():
        if mission_fault:
            st.caption("The report and the exports hold the mission: correct it, or switch it off.")
    with_mission = partial(download, disabled=mission_fault)
    scenario, aircraft = plan.scenario, state.workspace().plan_settings.aircraft

    def report() -> str:
        return html_report(scenario, plan, mission=mission_for(plan, request), **dict(aircraft))

    def exported(name: str) -> str:
        mission = mission_for(plan, request)
        return export_files(scenario, plan, semicolons=wants_semicolons(), mission=mission)[name]

    with st.container(horizontal=True):
        with_mission("Report (HTML)", report, "report.html", "text/html", type="primary")
        for name, label in _DOWNLOAD_LABELS.items():
            if scenario.origin is not None or name != "plan.kml":
                media_type = MEDIA_TYPES[name[name.index(".") :]]
                with_mission(label, partial(exported, name), name, media_type)
        download(
            "Scenario (JSON)",
            lambda: with_everyone(plan).to_json(),
            "scenario.json",
            "application/json",
            help="All your users, with the plan's radio, and the UAVs where it puts them.",
        )
        if plan.unserved:
            download(
                "Without those left out (JSON)",
                scenario.to_json,
                "scenario-served.json",
                "application/json",
                help="The scenario that the plan's results are for.",
            )
        save_and_share("plan", scenario.name, partial(saved_content, plan), key="plan.share")
    semicolons_toggle()
    if request.options.no_fly:
        st.caption(
            "A scenario file holds no no-fly zones, so give them again if you plan from it. A "
            "saved plan and its link keep them."
        )


def show_headlines(lines: Iterable[headlines.Headline]) -> None:
    """A row of the report's leading values."""
    with st.container(horizontal=True, gap="large"):
        for label, value, rest in lines:
            st.metric(label, value, delta_description=rest or None, width="content")


def show_table(table: tables.Table) -> None:
    """One of the report's tables."""
    st.dataframe(
        {column.heading: list(column.cells) for column in table},
        hide_index=True,
        column_config={
            column.heading: st.column_config.NumberColumn(format=f"%.{column.decimals}f")
            for column in table
            if column.decimals is not None
        },
    )


def _show_tables(plan: Plan, evaluation: Evaluation) -> None:
    scenario = plan.scenario
    lists = {
        "UAVs": partial(tables.uav_table, scenario, evaluation, plan.coverage),
        "Users": partial(tables.user_table, scenario, evaluation, plan.coverage),
        "Links": partial(tables.link_table, scenario, evaluation),
    }
    if unserved := plan.not_served:
        lists = {"Not served": partial(tables.unserved_table, scenario, unserved), **lists}
    if plan.beyond_handsets:
        lists["Beyond a handset"] = partial(tables.handset_table, plan)
    tabs = st.tabs(list(lists), key=f"plan.tables.{'.'.join(lists)}", on_change="rerun")
    for tab, build in zip(tabs, lists.values(), strict=True):
        if tab.open:
            with tab:
                show_table(build())

"""The last three steps: the plan, its flight energy, and the files to take away."""

from functools import partial

import streamlit as st

from uavnoma.dashboard import runs
from uavnoma.dashboard.charts import cached_figure, show_chart
from uavnoma.dashboard.navigation import go_to
from uavnoma.dashboard.planning.fields import FIELD_WIDTH, choice_fields
from uavnoma.dashboard.planning.request import (
    ask_with,
    choices,
    choose,
    chosen_for,
    make_current,
    snapshot,
)
from uavnoma.dashboard.sharing import save_and_share
from uavnoma.dashboard.street import street_toggle
from uavnoma.dashboard.text import plain
from uavnoma.dashboard.widgets import bound, field_help, field_label
from uavnoma.figures.report import html_report, tables
from uavnoma.figures.report.plan_map import plan_map
from uavnoma.formats.exports.files import MEDIA_TYPES, export_files
from uavnoma.model.evaluation import evaluate
from uavnoma.planning.flight import Aircraft, FlightEnergy, flight_energy
from uavnoma.planning.plan import Plan

_DOWNLOAD_LABELS = {
    "plan.geojson": "GeoJSON",
    "plan.kml": "KML",
    "users.csv": "Users (CSV)",
    "uavs.csv": "UAVs (CSV)",
    "links.csv": "Links (CSV)",
}


def show_plan(plan: Plan, *, offer_streets: bool) -> None:
    """Step 4: the sites and the allocation, on the map and in tables."""
    scenario, unserved = plan.scenario, plan.not_served
    evaluation = evaluate(scenario, plan.result.allocation)
    (st.warning if unserved else st.success)(plain(plan.summary()))
    for note in (*plan.notes, *plan.result.notes):
        st.caption(plain(note))
    if unserved:
        st.button("Find a fleet that serves everyone", on_click=ask_with, args=("fewest-uavs",))

    street = offer_streets and street_toggle(scenario)
    figure = cached_figure(
        ("plan", scenario, evaluation.allocation, unserved, street),
        lambda: plan_map(scenario, evaluation, unserved, street=street),
    )
    show_chart(figure, key=f"plan.map.{street}", alt="Map of the UAVs, the users and their links")

    lists = {
        "UAVs": partial(tables.uav_table, scenario, evaluation),
        "Users": partial(tables.user_table, scenario, evaluation),
        "Links": partial(tables.link_table, scenario, evaluation),
    }
    if unserved:
        lists = {"Not served": partial(tables.unserved_table, scenario, unserved), **lists}
    tabs = st.tabs(list(lists), key=f"plan.tables.{len(lists)}", on_change="rerun")
    for tab, build in zip(tabs, lists.values(), strict=True):
        if tab.open:
            with tab:
                _show_table(build())
    if st.button("Explain each user's rate", icon=":material/hub:"):
        make_current(plan)
        runs.keep_results(scenario, [plan.result])
        go_to("Allocation")


def show_flight(plan: Plan) -> None:
    """Step 5: what hovering costs."""
    st.subheader("5. Flight energy", anchor=False)
    with st.container(horizontal=True):
        choice_fields(Aircraft, "battery_wh", "weight_n")
        spec = Aircraft.spec("hover_power_w")
        chosen = choices().get(spec.name)
        st.number_input(
            field_label(spec),
            spec.low,
            spec.high,
            value=None,
            step=10.0,
            format="%g",
            help=field_help(spec),
            placeholder="Computed",
            width=FIELD_WIDTH,
            **bound(f"plan.{spec.name}", chosen, partial(choose, spec.name), may_be_empty=True),
        )
    flight = flight_energy(plan.scenario, plan.result, **chosen_for(Aircraft.model_fields))
    with st.container(horizontal=True, gap="medium"):
        for name in ("hover_power_w", "endurance_min", "efficiency_with_flight_mbit_per_j"):
            figure = FlightEnergy.spec(name)
            value = f"{getattr(flight, name):.4g} {figure.unit}"
            st.metric(figure.label, value, help=figure.help, width="content")


def show_downloads(plan: Plan) -> None:
    """Step 6: the files. Each is made only when its button is pressed."""
    st.subheader("6. Take it away", anchor=False)
    scenario, aircraft = plan.scenario, chosen_for(Aircraft.model_fields)
    download = partial(st.download_button, icon=":material/download:", on_click="ignore")

    def exported(name: str) -> str:
        return export_files(scenario, plan.result.links, unserved=plan.unserved)[name]

    with st.container(horizontal=True):
        report = partial(html_report, scenario, plan, **aircraft)
        download("Report (HTML)", report, "report.html", "text/html", type="primary")
        for name, label in _DOWNLOAD_LABELS.items():
            if scenario.origin is not None or name != "plan.kml":
                media_type = MEDIA_TYPES[name[name.index(".") :]]
                download(label, partial(exported, name), name, media_type)
        download("Scenario (JSON)", scenario.to_json, "scenario.json", "application/json")
        save_and_share("plan", scenario.name, partial(snapshot, plan), key="plan.share")


def _show_table(table: tables.Table) -> None:
    st.dataframe(
        {column.heading: list(column.cells) for column in table},
        hide_index=True,
        column_config={
            column.heading: st.column_config.NumberColumn(format=f"%.{column.decimals}f")
            for column in table
            if column.decimals is not None
        },
    )

"""The last three steps: the plan, its flight energy, and the files to take away."""

from functools import partial

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.allocation.subject import show_plan_allocation
from uavnoma.dashboard.charts import cached_figure, show_chart
from uavnoma.dashboard.downloads import download, semicolons_toggle, wants_semicolons
from uavnoma.dashboard.planning.answers import ask_with, saved_content, with_everyone
from uavnoma.dashboard.planning.questions import FIELD_WIDTH, setting_field
from uavnoma.dashboard.refusals import refusal_place
from uavnoma.dashboard.sharing import save_and_share
from uavnoma.dashboard.street import street_toggle
from uavnoma.dashboard.text import plain
from uavnoma.dashboard.widgets import field_help, field_label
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
    if plan.unserved:
        label = "Find a fleet that serves everyone"
        widgets.button(label, partial(ask_with, "fewest-uavs"), key="plan.fewest")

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
    label = "Explain each user's rate"
    widgets.button(label, show_plan_allocation, key="plan.explain", icon=":material/hub:")


def show_flight(plan: Plan) -> None:
    """Step 5: what hovering costs."""
    settings = state.workspace().plan_settings
    st.subheader("5. Flight energy", anchor=False)
    with st.container(horizontal=True):
        for name in ("battery_wh", "weight_n"):
            setting_field(Aircraft.spec(name), getattr(settings, name))
        # As text, since a number field that shows a value cannot be emptied again.
        spec = Aircraft.spec("hover_power_w")
        widgets.text(
            field_label(spec),
            "" if settings.hover_power_w is None else f"{settings.hover_power_w:.12g}",
            _set_hover_power,
            name="plan.hover_power_w",
            help=field_help(spec),
            placeholder="Computed",
            width=FIELD_WIDTH,
        )
    refusal_place(*(f"plan.{name}" for name in Aircraft.model_fields))
    flight = flight_energy(plan.scenario, plan.result, **dict(settings.aircraft))
    with st.container(horizontal=True, gap="medium"):
        for name in ("hover_power_w", "endurance_min", "efficiency_with_flight_mbit_per_j"):
            figure = FlightEnergy.spec(name)
            value = f"{getattr(flight, name):.4g} {figure.unit}"
            st.metric(figure.label, value, help=figure.help, width="content")


def show_downloads(plan: Plan) -> None:
    """Step 6: the files. Each is made only when its button is pressed."""
    st.subheader("6. Take it away", anchor=False)
    scenario, now = plan.scenario, state.workspace()

    def exported(name: str) -> str:
        return export_files(
            scenario, plan.result.links, unserved=plan.unserved, semicolons=wants_semicolons()
        )[name]

    with st.container(horizontal=True):
        report = partial(html_report, scenario, plan, **dict(now.plan_settings.aircraft))
        download("Report (HTML)", report, "report.html", "text/html", type="primary")
        for name, label in _DOWNLOAD_LABELS.items():
            if scenario.origin is not None or name != "plan.kml":
                download(label, partial(exported, name), name, MEDIA_TYPES[name[name.index(".") :]])
        download(
            "Scenario (JSON)",
            lambda: with_everyone(plan, now.scenario).to_json(),
            "scenario.json",
            "application/json",
            help="All your users, with the UAVs where the plan puts them.",
        )
        if plan.unserved:
            download(
                "Without those left out (JSON)",
                scenario.to_json,
                "scenario-served.json",
                "application/json",
                help="The scenario that the plan's figures are for.",
            )
        save_and_share("plan", scenario.name, partial(saved_content, plan), key="plan.share")
    semicolons_toggle()


def _set_hover_power(typed: str) -> None:
    power_w = Aircraft.parse({"hover_power_w": typed.strip() or None}).hover_power_w
    state.change_section("Hover power", "plan_settings", hover_power_w=power_w)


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

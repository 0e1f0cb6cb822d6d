"""The fifth step: the craft, and the mission that keeps the plan's sites filled."""

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.planning.answers import launch_m
from uavnoma.dashboard.planning.fields import (
    FIELD_WIDTH,
    POSITION_WIDTH,
    percent_field,
    position_form,
    setting_fields,
)
from uavnoma.dashboard.planning.results import show_headlines, show_table
from uavnoma.dashboard.refusals import refusal_place
from uavnoma.dashboard.text import plain, show_error
from uavnoma.dashboard.widgets import field_help, field_label
from uavnoma.errors import InputError
from uavnoma.figures.report import headlines, tables
from uavnoma.planning.flight import Aircraft, FlightEnergy, flight_energy
from uavnoma.planning.mission import Mission, MissionOptions
from uavnoma.planning.plan import Plan

_TURN_ROUND = ("cruise_speed_m_per_s", "climb_speed_m_per_s", "charging_min", "swap_min")
_FIELDS = ("launch", *Aircraft.model_fields, *MissionOptions.model_fields)


def show_flight(plan: Plan, mission: Mission | None, fault: InputError | None) -> None:
    """The fields, and then the mission, or the `fault` that kept it from being planned."""
    st.subheader("5. Mission", anchor=False)
    _ask_for_mission(plan)
    with st.container():
        if fault:
            show_error(fault)
        elif mission:
            show_headlines(headlines.logistics(mission))
            (st.markdown if mission.feasible else st.warning)(plain(mission.summary()))
            for note in mission.notes:
                st.caption(plain(note))
            if rota := tables.mission_table(plan.scenario, mission):
                show_table(rota)
    aircraft = state.workspace().plan_settings.aircraft
    flight = flight_energy(plan.scenario, plan.result, **dict(aircraft))
    names = ["hover_power_w", "endurance_min"]
    names += ["efficiency_with_flight_mbit_per_j"] * (plan.scenario.objective == "paper")
    with st.container(horizontal=True, gap="large"):
        for spec in map(FlightEnergy.spec, names):
            value = f"{getattr(flight, spec.name):.4g} {spec.unit}"
            st.metric(spec.label, value, help=spec.help, width="content")


def _ask_for_mission(plan: Plan) -> None:
    settings = state.workspace().plan_settings
    apply = state.setter("the mission", "plan_settings", "mission")
    label = "Keep every site filled for a whole mission"
    flown = widgets.toggle(label, settings.mission, apply, name="plan.mission")
    with st.container(horizontal=True):
        setting_fields(Aircraft, "battery_wh")
        if flown:
            setting_fields(MissionOptions, "duration_h")
            spec = MissionOptions.spec("launch_m")
            shown = {"placeholder": position_form(plan.scenario), "width": POSITION_WIDTH}
            widgets.text(
                spec.label,
                settings.launch,
                _set_launch,
                name="plan.launch",
                help=spec.help,
                **shown,
            )
    with st.expander("More about the craft", icon=":material/tune:"), st.container(horizontal=True):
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
        if settings.hover_power_w is None:
            setting_fields(Aircraft, "weight_n", "rotor_area_m2", "air_density_kg_per_m3")
        if flown:
            percent_field(MissionOptions.spec("reserve"))
            setting_fields(MissionOptions, *_TURN_ROUND)
    refusal_place(*(f"plan.{name}" for name in _FIELDS))


def _set_launch(typed: str) -> None:
    launch_m(state.workspace().scenario, typed.strip())
    state.change_section("Launch site", "plan_settings", launch=typed.strip())


def _set_hover_power(typed: str) -> None:
    power_w = Aircraft.parse({"hover_power_w": typed.strip() or None}).hover_power_w
    state.change_section("Hover power", "plan_settings", hover_power_w=power_w)

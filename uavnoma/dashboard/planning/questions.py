"""The first three steps: the users, the radio, and the fleet."""

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.importer.widget import import_scenario
from uavnoma.dashboard.navigation import link_to
from uavnoma.dashboard.options import options_notice
from uavnoma.dashboard.presets import EXAMPLE
from uavnoma.dashboard.refusals import refusal_place
from uavnoma.dashboard.scenario.editing import set_positions
from uavnoma.dashboard.scenario.parameters import parameter_field
from uavnoma.dashboard.text import inline
from uavnoma.dashboard.workspace.content import PlanSettings
from uavnoma.dashboard.workspace.plan_request import PlanRequest
from uavnoma.model.drops import Drop
from uavnoma.model.nodes import MAX_UAVS
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.limits import uavs_lower_bound
from uavnoma.planning.plan import PlacementOptions
from uavnoma.schema.fields import FieldSpec
from uavnoma.wording import counted

FIELD_WIDTH = 170  # Pixels: two fit side by side on a phone.

_RADIO = (
    "environment",
    "bandwidth_mhz",
    "subchannels",
    "min_rate_mbps",
    "capacity_mbps",
    "max_power_dbm",
)
_GOALS = {
    "fewest-uavs": "Find the fewest that serve everyone",
    "most-users": "I have a fleet: serve as many as it can",
}
_SEARCH = ("effort", "seed")
_IMPORTS = "plan.imports"


def ask_for_users() -> bool:
    """Step 1: import a file, or go on with the current scenario. Whether the importer is open."""
    scenario = state.workspace().scenario
    st.subheader("1. Users", anchor=False)
    st.caption(f"**{inline(scenario.name) or 'Unnamed'}** · {counted(len(scenario.users), 'user')}")
    imports = state.visit().choices.get(_IMPORTS, 0)
    untouched = scenario.users == EXAMPLE.users
    label = "Import your users" if untouched else "Import other users"
    # New keys fold the importer away, and empty it, once it has done its work.
    key = f"plan.import{imports}"
    importer = st.expander(
        label, untouched, icon=":material/upload_file:", key=key, on_change="rerun"
    )
    if not importer.open:
        return False
    with importer:
        imported = import_scenario(scenario, key=key)
    if imported is not None:
        settings = state.workspace().plan_settings.replace(uavs=None)
        set_positions("the import", imported, plan_settings=settings)
        state.choose_for_tab(_IMPORTS, imports + 1)
        st.rerun()
    return True


def ask_for_radio() -> None:
    """Step 2: the parameters that decide how large a fleet it takes."""
    scenario = state.workspace().scenario
    st.subheader("2. Spectrum and surroundings", anchor=False)
    with st.container(horizontal=True):
        for name in _RADIO:
            with st.container(width=FIELD_WIDTH):
                parameter_field(scenario, name)
    refusal_place("parameter.")
    link_to("Scenario", "All other parameters")


def ask_for_fleet() -> PlanRequest:
    """Step 3: the goal, and where the UAVs may fly."""
    now, spec = state.workspace(), PlacementOptions.spec
    settings = now.plan_settings
    st.subheader("3. Fleet", anchor=False)
    widgets.choice(
        "How many UAVs?",
        _GOALS,
        settings.goal,
        state.setter("How many UAVs", "plan_settings", "goal"),
        name="plan.goal",
        widget=st.radio,
        horizontal=True,
    )
    with st.container(horizontal=True):
        if settings.goal == "most-users":
            setting_field(Drop.spec("uavs"), settings.uavs or len(now.scenario.uavs))
        altitudes = () if settings.fixed_altitude else ("min_altitude_m", "max_altitude_m")
        for name in (*altitudes, "min_separation_m"):
            setting_field(spec(name), getattr(settings, name))
    with st.expander("More options"):
        fixed = spec("fixed_altitude")
        apply = state.setter(fixed.label, "plan_settings", fixed.name)
        widgets.toggle(
            fixed.label, settings.fixed_altitude, apply, name="plan.fixed", help=fixed.help
        )
        with st.container(horizontal=True):
            for name in _SEARCH:
                setting_field(spec(name), getattr(settings, name))
    refusal_place("plan.")
    options_notice(settings.model_dump(include=set(_SEARCH)), _reset_search)
    request = PlanRequest.of(now)
    st.caption(_least_fleet(request))
    return request


def setting_field(spec: FieldSpec, value: float) -> None:
    """The number field for one of the plan's settings."""
    apply = state.setter(spec.label, "plan_settings", spec.name)
    with st.container(width=FIELD_WIDTH):
        widgets.number(spec, value, apply, name=f"plan.{spec.name}")


def _reset_search() -> None:
    defaults = PlanSettings().model_dump(include=set(_SEARCH))
    state.change_section("the reset of the options", "plan_settings", **defaults)


def _least_fleet(request: PlanRequest) -> str:
    radio = request.scenario.radio
    seats = counted(radio.subchannels * radio.users_per_subchannel, "user")
    least = uavs_lower_bound(Airspace(request.scenario, request.options))
    verdict = (
        f"no fleet of up to {MAX_UAVS} can serve everyone: add spectrum, or lower the minimum rate"
        if least > MAX_UAVS
        else f"serving everyone takes at least {counted(least, 'UAV')}"
    )
    return f"A UAV has seats for {seats}. Counting seats, backhaul and reach, {verdict}."

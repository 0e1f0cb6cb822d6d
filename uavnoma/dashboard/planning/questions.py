"""The first three steps: the users, the radio, and the fleet."""

from functools import partial

import streamlit as st

from uavnoma.dashboard import state
from uavnoma.dashboard.importer.widget import import_scenario
from uavnoma.dashboard.navigation import link_to
from uavnoma.dashboard.planning.fields import FIELD_WIDTH, choice_fields
from uavnoma.dashboard.planning.request import Request, choices, choose
from uavnoma.dashboard.presets import EXAMPLE
from uavnoma.dashboard.scenario.editing import set_parameter, setting, show_refusal
from uavnoma.dashboard.text import inline
from uavnoma.dashboard.widgets import bound, bound_number, field_help
from uavnoma.model.drops import Drop
from uavnoma.model.environment import ENVIRONMENTS
from uavnoma.model.nodes import MAX_UAVS
from uavnoma.model.parameters import parameter
from uavnoma.model.scenario import Scenario
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.limits import uavs_lower_bound
from uavnoma.planning.plan import PlacementOptions
from uavnoma.wording import counted

_RADIO = ("bandwidth_mhz", "subchannels", "min_rate_mbps", "capacity_mbps", "max_power_dbm")
_GOALS = {
    "fewest-uavs": "Find the fewest that serve everyone",
    "most-users": "I have a fleet: serve as many as it can",
}
_IMPORTS = "plan.imports"


def ask_for_users() -> bool:
    """Step 1: import a file, or go on with the current scenario. Whether the importer is open."""
    scenario = state.current_scenario()
    st.subheader("1. Users", anchor=False)
    st.caption(f"**{inline(scenario.name) or 'Unnamed'}** · {counted(len(scenario.users), 'user')}")
    imports = st.session_state.get(_IMPORTS, 0)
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
        state.set_scenario(imported)
        choose("uavs", len(imported.uavs))
        st.session_state[_IMPORTS] = imports + 1
        st.rerun()
    return True


def ask_for_radio() -> None:
    """Step 2: the parameters that decide how large a fleet it takes."""
    scenario = state.current_scenario()
    st.subheader("2. Spectrum and surroundings", anchor=False)
    with st.container(horizontal=True):
        with st.container(width=FIELD_WIDTH):
            _environment_field(scenario)
        for name in _RADIO:
            value, apply = setting(scenario, name), partial(set_parameter, name)
            with st.container(width=FIELD_WIDTH):
                bound_number(parameter(name).spec, value, apply, key=f"plan.{name}")
    show_refusal()
    link_to("Scenario", "All other parameters")


def ask_for_fleet() -> Request:
    """Step 3: the goal, and where the UAVs may fly."""
    chosen = choices()
    st.subheader("3. Fleet", anchor=False)
    st.radio(
        "How many UAVs?",
        list(_GOALS),
        format_func=_GOALS.__getitem__,
        horizontal=True,
        **bound("plan.goal", chosen["goal"], partial(choose, "goal")),
    )
    with st.container(horizontal=True):
        if chosen["goal"] == "most-users":
            uavs = chosen.get("uavs", len(state.current_scenario().uavs))
            with st.container(width=FIELD_WIDTH):
                bound_number(Drop.spec("uavs"), uavs, partial(choose, "uavs"), key="plan.uavs")
        altitudes = () if chosen.get("fixed_altitude") else ("min_altitude_m", "max_altitude_m")
        choice_fields(PlacementOptions, *altitudes, "min_separation_m")
    with st.expander("More options"):
        spec = PlacementOptions.spec("fixed_altitude")
        fixed = chosen.get(spec.name, spec.default)
        edit = bound(f"plan.{spec.name}", fixed, partial(choose, spec.name))
        st.checkbox(spec.label, help=spec.help, **edit)
        with st.container(horizontal=True):
            choice_fields(PlacementOptions, "effort", "seed")
    request = Request.current()
    st.caption(_least_fleet(request))
    return request


def _environment_field(scenario: Scenario) -> None:
    spec, environment = parameter("environment").spec, scenario.radio.environment
    named = environment if isinstance(environment, str) else None
    st.selectbox(
        spec.label,
        list(ENVIRONMENTS),
        index=0 if named else None,
        format_func=lambda name: name.replace("-", " ").capitalize(),
        help=field_help(spec),
        placeholder="Custom",
        **bound("plan.environment", named, partial(set_parameter, "environment")),
    )


def _least_fleet(request: Request) -> str:
    radio = request.scenario.radio
    seats = counted(radio.subchannels * radio.users_per_subchannel, "user")
    least = uavs_lower_bound(Airspace(request.scenario, request.options))
    verdict = (
        f"no fleet of up to {MAX_UAVS} can serve everyone: add spectrum, or lower the minimum rate"
        if least > MAX_UAVS
        else f"serving everyone takes at least {counted(least, 'UAV')}"
    )
    return f"A UAV has seats for {seats}. Counting seats, backhaul and reach, {verdict}."

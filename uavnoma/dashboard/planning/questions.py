"""The first three steps: the users, the radio, and the fleet."""

from collections import Counter
from functools import lru_cache

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.importer.widget import import_scenario
from uavnoma.dashboard.navigation import link_to
from uavnoma.dashboard.options import options_notice
from uavnoma.dashboard.planning.fields import (
    FIELD_WIDTH,
    percent_field,
    setting_field,
    setting_fields,
)
from uavnoma.dashboard.planning.sites import ask_for_sites
from uavnoma.dashboard.presets import EXAMPLE
from uavnoma.dashboard.refusals import refusal_place
from uavnoma.dashboard.scenario.editing import set_positions
from uavnoma.dashboard.scenario.parameters import parameter_field
from uavnoma.dashboard.scenario.tables import people_table
from uavnoma.dashboard.text import inline
from uavnoma.dashboard.workspace.content import OWN_RADIO, PlanSettings
from uavnoma.dashboard.workspace.plan_request import PlanRequest, profile_in_force
from uavnoma.model.drops import Drop
from uavnoma.model.nodes import MAX_UAVS
from uavnoma.model.profiles import PROFILES
from uavnoma.model.scenario import Scenario
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.limits import uavs_lower_bound
from uavnoma.planning.placement import require_cover
from uavnoma.planning.plan import PlacementOptions, people_in
from uavnoma.wording import counted, listed

_RADIOS = {name: profile.label for name, profile in PROFILES.items()} | {
    OWN_RADIO: "The scenario's"
}
_GOALS = {
    "fewest-uavs": "Find the fewest that serve everyone",
    "coverage": "Find the fewest that reach the coverage target",
    "most-users": "I have a fleet: serve as many as it can",
}
_SEARCH = ("effort", "seed")
_DRAWS = ("draws", "shadowing_db", "position_error_m")
_IMPORTS = "plan.imports"


def ask_for_users() -> bool:
    """Step 1: import a file, or go on with the current scenario. Whether the importer is open."""
    scenario = state.workspace().scenario
    st.subheader("1. Users", anchor=False)
    st.caption(" · ".join([f"**{inline(scenario.name) or 'Unnamed'}**", *_who(scenario)]))
    importing = _offer_import(scenario)
    label, icon = "People and priorities", ":material/groups:"
    fold = st.expander(label, icon=icon, key="plan.people", on_change="rerun")
    if fold.open:
        with fold:
            st.caption(
                "A row may stand for several people, and a higher priority is served first. "
                "Double-click a cell to edit it, or give your file columns with these headers."
            )
            people_table(scenario)
            refusal_place("table.")
    return importing


def ask_for_radio() -> None:
    """Step 2: the parameters that decide how large a fleet it takes."""
    now = state.workspace()
    scenario, profile = now.scenario, profile_in_force(now)
    st.subheader("2. Radio and surroundings", anchor=False)
    names = ["environment", "min_rate_mbps", "capacity_mbps"]
    if not profile:
        budgeted = any(uav.transmit_power_dbm is not None for uav in scenario.uavs)
        names += ["bandwidth_mhz", "subchannels"]
        names += ["transmit_power_dbm" if budgeted else "max_power_dbm"]
    with st.container(horizontal=True):
        widgets.choice(
            "Radio",
            _RADIOS,
            profile,
            state.setter("Radio", "plan_settings", "profile"),
            name="plan.profile",
            help="A profile is a small cell for ordinary handsets. In the plan, it takes the place "
            "of your scenario's band, noise, sharing rules, rates and objective. A UAV transmits "
            "1 W, unless it has a power limit of its own.",
            width=FIELD_WIDTH,
        )
        for name in names:
            with st.container(width=FIELD_WIDTH):
                parameter_field(scenario, name)
    refusal_place("parameter.")
    with st.container():
        if not _measures_coverage():
            st.caption(
                "This radio has no time-sharing, as in the paper, so the plan has no measured "
                "coverage, and ordinary handsets may not be able to use it."
            )
    link_to("Scenario", "All other parameters")


def ask_for_fleet() -> PlanRequest:
    """Step 3: the goal, and where the UAVs may fly."""
    now, spec, measured = state.workspace(), PlacementOptions.spec, _measures_coverage()
    settings = now.plan_settings
    st.subheader("3. Fleet", anchor=False)
    widgets.choice(
        "How many UAVs?",
        {
            g: text
            for g, text in _GOALS.items()
            if measured or g != "coverage" or g == settings.goal
        },
        settings.goal,
        state.setter("How many UAVs", "plan_settings", "goal"),
        name="plan.goal",
        widget=st.radio,
        horizontal=True,
    )
    with st.container(horizontal=True):
        if settings.goal == "most-users":
            flying = sum(not uav.pinned for uav in now.scenario.uavs)
            setting_field(Drop.spec("uavs"), settings.uavs or flying)
        if measured:
            percent_field(spec("coverage_target"))
        altitudes = () if settings.fixed_altitude else ("min_altitude_m", "max_altitude_m")
        setting_fields(PlacementOptions, *altitudes, "min_separation_m")
    refusal_place("plan.")
    ask_for_sites()
    with st.expander("More options", icon=":material/tune:"):
        fixed = spec("fixed_altitude")
        apply = state.setter(fixed.label, "plan_settings", fixed.name)
        widgets.toggle(
            fixed.label, settings.fixed_altitude, apply, name="plan.fixed", help=fixed.help
        )
        with st.container(horizontal=True):
            setting_fields(PlacementOptions, *_SEARCH, *(_DRAWS if measured else ()))
    refusal_place(*(f"plan.{name}" for name in (*_SEARCH, *_DRAWS)))
    options_notice(settings.model_dump(include=set(_SEARCH)), _reset_search)
    request = PlanRequest.of(now)
    require_cover(request.scenario, request.options)
    st.caption(_least_fleet(request))
    return request


def _who(scenario: Scenario) -> list[str]:
    users, by_priority = scenario.users, Counter[int]()
    for user in users:
        by_priority[user.priority] += user.people
    facts = [counted(len(users), "user")]
    if (people := people_in(users)) > len(users):
        facts.append(f"{people:,} people")
    if higher := sorted(by_priority.items(), reverse=True)[:-1]:
        facts.append(listed([f"{count:,} with priority {level}" for level, count in higher]))
    return facts


def _offer_import(scenario: Scenario) -> bool:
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


def _measures_coverage() -> bool:
    now = state.workspace()
    return bool(profile_in_force(now)) or now.scenario.radio.time_sharing


def _reset_search() -> None:
    defaults = PlanSettings().model_dump(include=set(_SEARCH))
    state.change_section("the reset of the options", "plan_settings", **defaults)


@lru_cache(maxsize=8)
def _least_fleet(request: PlanRequest) -> str:
    radio = request.scenario.radio
    least = uavs_lower_bound(Airspace(request.scenario, request.options))
    pinned = ", pinned sites included" * any(uav.pinned for uav in request.scenario.uavs)
    verdict = (
        f"no fleet of up to {MAX_UAVS} can serve everyone: add spectrum, or lower the minimum rate"
        if least > MAX_UAVS
        else f"serving everyone takes at least {counted(least, 'UAV')}{pinned}"
    )
    if radio.time_sharing:
        return f"Counting airtime, backhaul and reach, {verdict}."
    seats = counted(radio.subchannels * radio.users_per_subchannel, "user")
    return f"A UAV has seats for {seats}. Counting seats, backhaul and reach, {verdict}."

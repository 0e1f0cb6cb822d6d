"""What is on the ground already: no-fly zones, pinned sites and macro stations."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.charts import cached_figure, show_chart
from uavnoma.dashboard.inputs import Action
from uavnoma.dashboard.navigation import link_to
from uavnoma.dashboard.planning.fields import POSITION_WIDTH, position_form, setting_fields
from uavnoma.dashboard.refusals import refusal_place
from uavnoma.dashboard.scenario.editing import edit, retied
from uavnoma.dashboard.text import inline, plain, show_error
from uavnoma.dashboard.uploads import forget_parsed, parsed
from uavnoma.dashboard.wording import worded
from uavnoma.dashboard.workspace.content import NO_INDEX, ZoneFile
from uavnoma.dashboard.workspace.plan_request import zones_of
from uavnoma.errors import InputError, UavnomaError
from uavnoma.figures.report.plan_map import airspace_map
from uavnoma.formats.no_fly import read_no_fly
from uavnoma.formats.typed_sites import as_typed, macro_station_at, mast_at
from uavnoma.model.nodes import Mbs, Uav
from uavnoma.model.scenario import Scenario
from uavnoma.planning.plan import MAST_HEIGHT_M, PlacementOptions
from uavnoma.wording import counted

_UPLOADS = "plan.zone uploads"


def ask_for_sites() -> None:
    """One fold for all three, and below it what is in force."""
    now = state.workspace()
    scenario = now.scenario
    label = "No-fly zones, pinned sites and macro stations"
    fold = st.expander(label, icon=":material/fence:", key="plan.sites", on_change="rerun")
    with fold:  # Also while it is closed, so that closing it does not drop a file being read.
        _ask_for_zones(scenario)
        _ask_for_pinned(scenario)
        _ask_for_macro_stations(scenario)
        if fold.open and scenario.has_positions:
            with suppress(InputError):  # The page says so where it makes the request.
                zones = zones_of(now)
                figure = cached_figure((scenario, zones), partial(airspace_map, scenario, zones))
                show_chart(figure, key="plan.sites.map", alt="Map of the users, zones and sites")
    counts = {
        "no-fly zone": sum(len(file.zones) for file in now.no_fly),
        "pinned site": sum(uav.pinned for uav in scenario.uavs),
        "macro station": len(scenario.macro_stations),
    }
    in_force = [counted(count, noun) for noun, count in counts.items() if count]
    with st.container():  # In every run, or what follows would be drawn anew.
        if in_force:
            st.caption(f"The plan allows for {', '.join(in_force)}.")


def _ask_for_zones(scenario: Scenario) -> None:
    uploads = state.visit().choices.get(_UPLOADS, 0)
    key = f"plan.zones{uploads}"  # A new key empties the uploader.
    help = "The polygons of a GeoJSON, KML or KMZ file. Each holds at all altitudes and times."
    upload = st.file_uploader("No-fly zones file", help=help, key=key)
    with st.container():
        if upload:
            try:
                read = partial(read_no_fly, upload.getvalue(), scenario)
                zones, warnings = parsed(key, (upload.file_id, scenario.origin), read)
            except UavnomaError as error:
                show_error(f"{upload.name}: {worded(error)}")
            else:
                added = ZoneFile(name=upload.name, zones=zones, warnings=warnings)
                others = [file for file in state.workspace().no_fly if file != added]
                state.change("the no-fly zones", no_fly=[*others, added])
                state.choose_for_tab(_UPLOADS, uploads + 1)
                forget_parsed(key)
                st.rerun()
        for at, file in enumerate(files := state.workspace().no_fly):
            text = f"{file.name}: {counted(len(file.zones), 'zone')}"
            _entry(text, partial(_remove_zones, file), f"zones.{at}")
            for warning in file.warnings:
                st.warning(plain(f"{file.name}: {warning}"), icon=":material/warning:")
        if files:
            setting_fields(PlacementOptions, "no_fly_margin_m")
            refusal_place("plan.no_fly_margin_m")


def _ask_for_pinned(scenario: Scenario) -> None:
    def add(now: Scenario, site: str) -> Scenario:
        return now.replace(uavs=[*now.uavs, mast_at(now, site)])

    help = (
        "A site that serves but is not moved or flown, such as a surviving mast. It gets the "
        f"fleet's radio, and is {MAST_HEIGHT_M:g} m high unless you give a height."
    )
    free = {
        at: f"{scenario.uav_label(at)} ({as_typed(scenario, uav)})"
        for at, uav in enumerate(scenario.uavs)
        if not uav.pinned
    }
    with st.container(horizontal=True):
        _adder("pinned site", add, f"{position_form(scenario)}, height", help)
        widgets.choice(
            "Or pin one of the scenario's UAVs",
            {NO_INDEX: "None", **free},
            NO_INDEX,
            _pin,
            name="sites.pin",
            width=POSITION_WIDTH,
        )
    refusal_place("sites.pin")
    with st.container():
        for at, uav in enumerate(scenario.uavs):
            if uav.pinned:
                where = f"{as_typed(scenario, uav)}, {uav.altitude_m:g} m up"
                _entry(f"{scenario.uav_label(at)}: {where}", partial(_remove_site, uav), f"{at}")


def _ask_for_macro_stations(scenario: Scenario) -> None:
    def add(now: Scenario, position: str) -> Scenario:
        return _with_stations(now, [*now.macro_stations, macro_station_at(now, position)])

    def remove(station: Mbs) -> None:
        edit(
            "the macro stations",
            lambda now: _with_stations(now, [m for m in now.macro_stations if m != station]),
        )

    help = "A mast that still transmits in your band. It serves none of your users, and interferes."
    _adder("macro station", add, position_form(scenario), help)
    refusal_place("sites.macro")
    with st.container():
        for at, mbs in enumerate(scenario.macro_stations):
            power_w = mbs.power_w(scenario.radio.subchannels).sum()
            where = f"{as_typed(scenario, mbs)}, transmitting {power_w:.3g} W"
            text = f"{mbs.name or f'Macro station {at}'}: {where}"
            _entry(text, partial(remove, mbs), f"mbs.{at}")
        if scenario.mbs:
            link_to("Scenario", "Set the macro stations' power")


def _adder(noun: str, add: Callable[[Scenario, str], Scenario], form: str, help: str) -> None:
    """A field that adds what is typed into it, and is then empty again."""

    def apply(typed: str) -> None:
        if typed.strip():
            edit(f"the new {noun}", lambda now: add(now, typed.strip()))

    shown = {"placeholder": form, "help": help, "width": POSITION_WIDTH}
    widgets.text(f"Add a {noun}", "", apply, name=f"sites.{noun}", **shown)


def _entry(text: str, remove: Action, key: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(inline(text), width="content")
        icon = ":material/close:"
        widgets.button("Remove", remove, key=f"sites.remove.{key}", icon=icon, type="tertiary")


def _remove_zones(file: ZoneFile) -> None:
    kept = [each for each in state.workspace().no_fly if each != file]
    state.change("the removal of no-fly zones", no_fly=kept)


def _pin(chosen: int) -> None:
    def pinned(now: Scenario) -> Scenario:
        uavs = [u.replace(pinned=True) if at == chosen else u for at, u in enumerate(now.uavs)]
        return now.replace(uavs=uavs)

    edit("the pinned sites", pinned)


def _remove_site(site: Uav) -> None:
    def without(now: Scenario) -> Scenario:
        if kept := [at for at, uav in enumerate(now.uavs) if uav != site]:
            return now.replace(uavs=[now.uavs[at] for at in kept], users=retied(now, kept))
        return now.replace(uavs=[site.replace(pinned=False)])  # A scenario needs one UAV.

    edit("the pinned sites", without)


def _with_stations(scenario: Scenario, stations: Sequence[Mbs]) -> Scenario:
    return scenario.replace(mbs=stations[0] if stations else None, other_mbs=stations[1:])

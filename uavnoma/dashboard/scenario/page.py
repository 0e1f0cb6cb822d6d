"""The Scenario page: ways to change the scenario, beside a map that follows."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.charts import cached_figure, show_chart, show_gains
from uavnoma.dashboard.downloads import download
from uavnoma.dashboard.importer.widget import import_scenario
from uavnoma.dashboard.navigation import link_to
from uavnoma.dashboard.presets import PRESETS
from uavnoma.dashboard.refusals import refusal_place
from uavnoma.dashboard.scenario.editing import redrawn, set_positions
from uavnoma.dashboard.scenario.live_map.panel import show_live_map
from uavnoma.dashboard.scenario.own_gains import show_own_gains
from uavnoma.dashboard.scenario.parameters import show_parameters
from uavnoma.dashboard.scenario.tables import parts_table
from uavnoma.dashboard.sharing import save_and_share
from uavnoma.dashboard.street import street_toggle
from uavnoma.dashboard.text import plain, show_warnings
from uavnoma.dashboard.uploads import forget_parsed, parsed
from uavnoma.dashboard.verdicts import bullets
from uavnoma.dashboard.wording import CHOICE_LABELS
from uavnoma.dashboard.workspace.content import scenario_sections
from uavnoma.errors import InputError, UavnomaError
from uavnoma.figures.maps import scenario_map
from uavnoma.model.drops import Drop
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.nodes import MAX_NAME_LENGTH
from uavnoma.model.scenario import Scenario
from uavnoma.schema.json_file import MAX_FILE_BYTES
from uavnoma.wording import counted

_DROP_COMMON = ("users", "uavs", "seed", "layout", "clusters", "uav_sites")
_TAB, _PRESET = "scenario.tab", "scenario.preset"


def show_scenario() -> None:
    """Draw the page. Only the open tab is drawn."""
    scenario = state.workspace().scenario
    _toolbar(scenario)
    refusal_place()
    beside_map: dict[str, Callable[[Scenario], None]] = {
        "Parameters": show_parameters,
        "Random drop": _random_drop,
        "Users": partial(parts_table, part="users"),
        "UAVs": partial(parts_table, part="uavs"),
        "Own gains": show_own_gains,
        "Scenario file": _scenario_file,
    }
    *tabs, importing = widgets.tabs(
        [*beside_map, "Import"],
        state.visit().choices.get(_TAB, ""),
        partial(state.choose_for_tab, _TAB),
        name=_TAB,
    )
    for tab, (title, draw) in zip(tabs, beside_map.items(), strict=True):
        if tab.open:
            form, picture = tab.columns([3, 2] if title in ("Users", "UAVs") else 2, gap="large")
            with form:
                draw(scenario)
                if draw is not show_parameters:  # It has them between its fields.
                    show_warnings(scenario)
            with picture:
                _picture(scenario)
    if importing.open:
        with importing:
            _import(scenario)


def _toolbar(scenario: Scenario) -> None:
    def rename(name: str) -> None:
        renamed = state.workspace().scenario.replace(name=name)
        state.change("Scenario name", scenario=renamed, name_typed=bool(name))

    def load_preset(name: str) -> None:
        state.change(f"the preset “{name}”", scenario=PRESETS[name](), name_typed=False)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.text(
            "Scenario name",
            scenario.name,
            rename,
            name="scenario.name",
            max_chars=MAX_NAME_LENGTH,
            width=280,
        )
        widgets.menu(
            "Presets",
            list(PRESETS),
            load_preset,
            key=_PRESET,
            icon=":material/collections_bookmark:",
        )
        save_and_share(
            "scenario",
            scenario.name,
            lambda: {"scenario": scenario.model_dump(mode="json")},
            key="scenario.share",
        )
        st.space("stretch")
        link_to("Compare", "Next: compare the algorithms")


def _picture(scenario: Scenario) -> None:
    reasons = impossibility_proofs(scenario)
    with st.container():
        if reasons:
            more = " More reasons are under the map." * (len(reasons) > 1)
            text = plain(f"No allocation can work: {reasons[0]}.{more}")
            st.warning(text, icon=":material/warning:")
        street = street_toggle(scenario)
    if scenario.gain is None and not street:
        show_live_map(scenario)
    elif scenario.has_positions:  # Moving a point would not move its gains.
        figure = cached_figure(
            ("scenario", scenario, street), lambda: scenario_map(scenario, street=street)
        )
        show_chart(figure, key="scenario.map", alt="Map of the users, UAVs and macro station")
    else:
        show_gains(scenario, key="scenario.gain-chart")
    radio = scenario.radio
    slots = len(scenario.uavs) * radio.subchannels
    seats = f"for up to {counted(slots * radio.users_per_subchannel, 'user')}"
    st.caption(
        f"{counted(len(scenario.users), 'user')} and {counted(len(scenario.uavs), 'UAV')}, with "
        f"{counted(slots, 'slot')} of {radio.subchannel_mhz:.4g} MHz "
        f"{'that users take in turns' if radio.time_sharing else seats}.",
        help="A slot is one subchannel of one UAV.",
    )
    if len(reasons) > 1:
        st.markdown(f"**More reasons why no allocation can work**\n{bullets(list(reasons[1:]))}")


def _random_drop(scenario: Scenario) -> None:
    start = dict(state.workspace().drop) | {
        "users": len(scenario.users),
        "uavs": len(scenario.uavs),
    }
    typed: dict[str, Any] = {}

    def field(name: str) -> None:
        # A form reports its values only with a press. Another start makes it another field.
        spec, key = Drop.spec(name), f"drop.{name}.{start[name]}"
        if labels := CHOICE_LABELS.get(name):
            index = list(labels).index(str(start[name]))
            typed[name] = st.selectbox(
                spec.label, labels, index, labels.__getitem__, key=key, help=spec.help
            )
        else:
            typed[name] = st.number_input(**widgets.number_arguments(spec, start[name]), key=key)

    def draw(seeds_on: int) -> None:
        idle = Drop.idle_fields(typed["layout"], typed["clusters"])
        drop = Drop.parse({name: value for name, value in typed.items() if name not in idle})
        drop = drop.replace(seed=(drop.seed + seeds_on) % 2**32)
        set_positions("the random drop", redrawn(state.workspace().scenario, drop), drop=drop)

    with st.form("drop", border=False):
        with st.grid(3, min_column_width=150):
            for name in _DROP_COMMON:
                field(name)
        with st.expander("Distances and minimum rates"), st.grid(2, min_column_width=150):
            for name in Drop.model_fields:
                if name not in _DROP_COMMON:
                    field(name)
        with st.container(horizontal=True):
            submit = partial(widgets.on_press, widget=st.form_submit_button)
            drawn = [
                submit("Draw", partial(draw, 0), key="drop.draw", type="primary"),
                submit("Next seed", partial(draw, 1), key="drop.next", icon=":material/casino:"),
            ]
    if any(drawn):
        st.rerun()
    st.caption(
        "In the paper, users and UAVs fall at random in a ring around the macro station. The "
        "users, with their minimum rates, and the UAVs are replaced. Your other parameters stay."
    )


def _scenario_file(scenario: Scenario) -> None:
    visit = state.visit()
    file = st.file_uploader(
        "Load a scenario file",
        type="json",
        key="scenario.file",
        max_upload_size=MAX_FILE_BYTES // 1_000_000,
        help="As written here or by `uavnoma new`. For a spreadsheet of positions, use Import.",
    )
    if file is not None and file.file_id != visit.memory.get("loaded file"):
        outcome: Scenario | UavnomaError
        read = partial(Scenario.from_json, file.getvalue(), default_name=PurePath(file.name).stem)
        try:
            outcome = parsed("scenario", file.file_id, read)
        except UavnomaError as error:
            outcome = error
        visit.memory["loaded file"] = file.file_id
        visit.perform(partial(_load, file.name, outcome), "scenario.file")
        forget_parsed("scenario")
        st.rerun()
    stem = re.sub(r"\W+", "-", scenario.name).strip("-")[:60] or "scenario"
    download("Download this scenario", scenario.to_json, f"{stem}.json", "application/json")
    st.caption("The file holds every position and parameter, and `uavnoma solve` reads it.")


def _load(name: str, outcome: Scenario | UavnomaError) -> None:
    if isinstance(outcome, UavnomaError):  # In a file, fields go by their own names.
        raise InputError(f"{name}: {outcome}")
    state.change(f"loading {name}", **scenario_sections(outcome))


def _import(scenario: Scenario) -> None:
    imported = import_scenario(scenario)
    if imported is not None:
        set_positions("the import", imported)
        state.choose_for_tab(_TAB, "Parameters")
        st.rerun()

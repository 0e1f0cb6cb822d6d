"""The Scenario page: ways to change the scenario, beside a map that follows."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import PurePath

import streamlit as st

from uavnoma.dashboard import state
from uavnoma.dashboard.charts import cached_figure, show_chart
from uavnoma.dashboard.importer.widget import import_scenario
from uavnoma.dashboard.navigation import link_to
from uavnoma.dashboard.presets import PRESETS
from uavnoma.dashboard.scenario.editing import edit, redrawn, show_refusal
from uavnoma.dashboard.scenario.parameters import show_parameters
from uavnoma.dashboard.scenario.tables import parts_table
from uavnoma.dashboard.sharing import save_and_share
from uavnoma.dashboard.street import street_toggle
from uavnoma.dashboard.text import plain
from uavnoma.dashboard.widgets import bound, number_field
from uavnoma.figures.maps import scenario_map
from uavnoma.model.drops import Drop
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.nodes import MAX_NAME_LENGTH
from uavnoma.model.scenario import Scenario
from uavnoma.wording import counted

_DROP_COMMON = ("users", "uavs", "seed")


def show_scenario() -> None:
    """Draw the page. Only the open tab is drawn."""
    scenario = state.current_scenario()
    _toolbar(scenario)
    show_refusal()
    beside_map: dict[str, Callable[[Scenario], None]] = {
        "Parameters": show_parameters,
        "Random drop": _random_drop,
        "Users": partial(parts_table, part="users"),
        "UAVs": partial(parts_table, part="uavs"),
        "Scenario file": _scenario_file,
    }
    if st.session_state.pop("scenario.imported", False):
        st.session_state["scenario.tab"] = "Parameters"
    *tabs, importing = st.tabs([*beside_map, "Import"], key="scenario.tab", on_change="rerun")
    for tab, (title, draw) in zip(tabs, beside_map.items(), strict=True):
        if tab.open:
            form, picture = tab.columns([3, 2] if title in ("Users", "UAVs") else 2, gap="large")
            with form:
                draw(scenario)
            with picture:
                _live_map(scenario)
    if importing.open:
        with importing:
            _import(scenario)


def _toolbar(scenario: Scenario) -> None:
    def rename(name: str) -> None:
        edit(lambda now: now.replace(name=name))

    def load_preset() -> None:
        edit(lambda now: PRESETS[st.session_state["scenario.preset"]]())

    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input(
            "Scenario name",
            max_chars=MAX_NAME_LENGTH,
            width=280,
            **bound("scenario.name", scenario.name, rename),
        )
        st.menu_button(
            "Presets",
            list(PRESETS),
            key="scenario.preset",
            on_click=load_preset,
            icon=":material/collections_bookmark:",
        )
        st.button(
            "Undo", on_click=state.undo, disabled=not state.can_undo(), icon=":material/undo:"
        )
        save_and_share(
            "scenario",
            scenario.name,
            lambda: {"scenario": scenario.model_dump(mode="json")},
            key="scenario.share",
        )
        st.space("stretch")
        link_to("Compare", "Next: compare the algorithms")


def _live_map(scenario: Scenario) -> None:
    with st.container():
        for reason in impossibility_proofs(scenario):
            st.warning(plain(f"No allocation can work: {reason}."), icon=":material/warning:")
        street = street_toggle(scenario)
    figure = cached_figure(
        ("scenario", scenario, street), lambda: scenario_map(scenario, street=street)
    )
    show_chart(figure, key="scenario.map", alt="Map of the users, UAVs and macro station")
    radio = scenario.radio
    slots = len(scenario.uavs) * radio.subchannels
    st.caption(
        f"{counted(len(scenario.users), 'user')} and {counted(len(scenario.uavs), 'UAV')}, with "
        f"{counted(slots, 'slot')} of {radio.bandwidth_mhz / radio.subchannels:.4g} MHz for up to "
        f"{counted(slots * radio.users_per_subchannel, 'user')}.",
        help="A slot is one subchannel of one UAV.",
    )


def _random_drop(scenario: Scenario) -> None:
    def draw(seeds_on: int) -> None:
        st.session_state["drop.seed"] = (st.session_state["drop.seed"] + seeds_on) % 2**32
        values = {name: st.session_state[f"drop.{name}"] for name in Drop.model_fields}
        edit(lambda now: redrawn(now, Drop.parse(values)))

    counts = {"users": len(scenario.users), "uavs": len(scenario.uavs)}
    with st.form("drop", border=False):
        with st.grid(3, min_column_width=150):
            for name in _DROP_COMMON:
                number_field(Drop.spec(name), counts.get(name), key=f"drop.{name}")
        with st.expander("The ring and the minimum rates"), st.grid(2, min_column_width=150):
            for name in Drop.model_fields:
                if name not in _DROP_COMMON:
                    number_field(Drop.spec(name), key=f"drop.{name}")
        with st.container(horizontal=True):
            st.form_submit_button("Draw", type="primary", on_click=draw, args=(0,))
            st.form_submit_button("Next seed", on_click=draw, args=(1,), icon=":material/casino:")
    st.caption(
        "As in the paper, users and UAVs fall at random in a ring around the macro station. "
        "Positions, names and minimum rates are replaced, and your other parameters stay."
    )


def _scenario_file(scenario: Scenario) -> None:
    def load() -> None:
        if file := st.session_state["scenario.file"]:
            name = PurePath(file.name).stem
            edit(lambda now: Scenario.from_json(file.getvalue(), default_name=name))

    st.file_uploader(
        "Load a scenario file",
        type="json",
        key="scenario.file",
        on_change=load,
        help="As written here or by `uavnoma new`. For a spreadsheet of positions, use Import.",
    )
    stem = re.sub(r"\W+", "-", scenario.name).strip("-")[:60] or "scenario"
    st.download_button(
        "Download this scenario",
        scenario.to_json(),
        file_name=f"{stem}.json",
        mime="application/json",
        on_click="ignore",
        icon=":material/download:",
    )
    st.caption("The file holds every position and parameter, and `uavnoma solve` reads it.")


def _import(scenario: Scenario) -> None:
    imported = import_scenario(scenario)
    if imported is not None:
        state.set_scenario(imported)
        st.session_state["scenario.imported"] = True
        st.rerun()

"""The scenario's settings: the common ones up front, and all the others folded away."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.scenario.editing import PER_SUBCHANNEL, common, edit, set_parameter, setting
from uavnoma.dashboard.scenario.tables import levels_table
from uavnoma.dashboard.widgets import field_help, field_label
from uavnoma.model.environment import ENVIRONMENTS, Environment
from uavnoma.model.geometry import positions_m
from uavnoma.model.nodes import Mbs
from uavnoma.model.parameters import PARAMETERS
from uavnoma.model.scenario import Scenario

_COMMON = (
    "bandwidth_mhz",
    "subchannels",
    "environment",
    "altitude_m",
    "max_power_dbm",
    "min_rate_mbps",
)
_SHARING = ("users_per_subchannel", "strict_sic", "single_uav")
_CUSTOM = "custom"
_FIELD_WIDTH = 165
_MBS_CLEARANCE_M = 250  # The paper's inner radius.


def show_parameters(scenario: Scenario) -> None:
    """A field for every setting. One for UAVs or users sets all of them."""
    _fields(scenario, _COMMON, columns=3)
    if not isinstance(scenario.radio.environment, str):
        _custom_environment(scenario.radio.environment)
    st.caption("A UAV's or user's setting here applies to all. Their tables set them one by one.")
    for title, draw in (
        ("Radio and noise", _radio),
        ("UAV power, backhaul and antennas", _equipment),
        ("Macro station", _macro_station),
        ("Sharing rules, beyond the paper", _sharing),
    ):
        fold = st.expander(title, key=f"scenario.fold.{draw.__name__}", on_change="rerun")
        if fold.open:
            with fold:
                draw(scenario)


def _radio(scenario: Scenario) -> None:
    _fields(scenario, _folded("radio"))
    if widgets.toggle(
        "Set noise and macro power for each subchannel",
        state.visit().choices.get("levels", _has_levels(scenario)),
        partial(state.choose_for_tab, "levels"),
        name="levels",
    ):
        levels_table(scenario)


def _equipment(scenario: Scenario) -> None:
    _fields(scenario, _folded("uavs", "users"))


def _sharing(scenario: Scenario) -> None:
    _fields(scenario, _SHARING)
    st.caption("The paper's algorithms may not take other rules than the paper's. Joint takes all.")


def _macro_station(scenario: Scenario) -> None:
    mbs = scenario.mbs
    label = "There is a macro station"
    widgets.toggle(label, mbs is not None, _set_macro_station, name="has_mbs", help=Mbs.__doc__)
    if mbs is None:
        return

    def move(axis: str, value: float) -> None:
        edit(
            "the macro station",
            lambda now: now.replace(mbs=now.mbs and now.mbs.replace(**{axis: value})),
        )

    with st.grid(2, min_column_width=_FIELD_WIDTH):
        for axis in ("x_m", "y_m"):
            apply = partial(move, axis)
            widgets.number(Mbs.spec(axis), getattr(mbs, axis), apply, name=f"mbs.{axis}")
    _fields(scenario, _folded("mbs"))


def _set_macro_station(present: bool) -> None:
    memory = state.visit().memory

    def change(scenario: Scenario) -> Scenario:
        if not present:
            memory["removed mbs"] = (scenario.replace(mbs=None), scenario.mbs)
            return scenario.replace(mbs=None)
        without, removed = memory.get("removed mbs", (None, None))
        return scenario.replace(mbs=removed if without == scenario else _new_station(scenario))

    edit("the macro station", change)


def _new_station(scenario: Scenario) -> Mbs:
    """At 0, 0 if the users surround that point at a distance, and else west of them all."""
    users_m = positions_m(scenario.users)
    surrounded = (users_m.min(axis=0) <= 0).all() and (users_m.max(axis=0) >= 0).all()
    if surrounded and np.hypot(*users_m.T).min() >= _MBS_CLEARANCE_M:
        return Mbs()
    west_m = users_m[:, 0].min() - _MBS_CLEARANCE_M
    return Mbs.parse({"x_m": round(west_m), "y_m": round(users_m[:, 1].mean())})


def _folded(*sections: str) -> list[str]:
    placed = _COMMON + _SHARING
    return [n for n, where in PARAMETERS.items() if where.section in sections and n not in placed]


def _has_levels(scenario: Scenario) -> bool:
    return any(isinstance(setting(scenario, name), tuple) for name in PER_SUBCHANNEL)


def _fields(scenario: Scenario, names: Iterable[str], columns: int = 2) -> None:
    with st.grid(columns, min_column_width=_FIELD_WIDTH):
        for name in names:
            parameter_field(scenario, name)


def parameter_field(scenario: Scenario, name: str) -> None:
    """The field for a setting, by its flat name."""
    spec, value, key = PARAMETERS[name].spec, setting(scenario, name), f"parameter.{name}"
    label, help, apply = field_label(spec), field_help(spec), partial(set_parameter, name)
    if name == "environment":
        names = {each: each.replace("-", " ").capitalize() for each in (*ENVIRONMENTS, _CUSTOM)}
        chosen = value if isinstance(value, str) else _CUSTOM
        widgets.choice(label, names, chosen, _set_environment, name=key, help=help)
    elif spec.choices:
        widgets.choice(
            label, {each: each for each in spec.choices}, value, apply, name=key, help=help
        )
    elif isinstance(value, bool):
        widgets.toggle(label, value, apply, name=key, help=help)
    else:
        widgets.number(spec, common(value) if isinstance(value, tuple) else value, apply, name=key)


def _set_environment(name: str) -> None:
    def change(scenario: Scenario) -> Scenario:
        environment = scenario.radio.propagation if name == _CUSTOM else name
        return scenario.with_parameters(environment=environment)

    edit("Environment", change)


def _custom_environment(environment: Environment) -> None:
    def apply(name: str, value: Any) -> None:
        changed = state.workspace().scenario.radio.propagation.replace(**{name: value})
        edit(Environment.spec(name).label, lambda now: now.with_parameters(environment=changed))

    with st.grid(2, min_column_width=_FIELD_WIDTH):
        for name, value in environment:
            spec = Environment.spec(name)
            widgets.number(spec, value, partial(apply, name), name=f"environment.{name}")

"""The scenario's settings: the common ones up front, and all the others folded away."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.scenario.editing import PER_SUBCHANNEL, common, edit, set_parameter, setting
from uavnoma.dashboard.scenario.tables import cqi_table, further_masts_table, levels_table
from uavnoma.dashboard.text import show_warnings
from uavnoma.dashboard.widgets import field_help, field_label
from uavnoma.dashboard.wording import CHOICE_LABELS
from uavnoma.model.environment import Environment
from uavnoma.model.geometry import positions_m
from uavnoma.model.network import network_of
from uavnoma.model.nodes import Mbs
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.parameters import PARAMETERS, REPLACED_BY, replaced_by_gains
from uavnoma.model.profiles import PROFILES, profile_of, with_profile
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import w_to_dbm

_COMMON = (
    "bandwidth_mhz",
    "subchannels",
    "environment",
    "altitude_m",
    "max_power_dbm",
    "min_rate_mbps",
)
_SHARING = ("users_per_subchannel", "sic_residual", "strict_sic", "single_uav")
_REAL_RADIOS = ("rate_model", "backhaul", "fade_margin_db", "time_sharing")
_BY_ROW = ("weight", "people", "priority")  # The same for everyone, these would say nothing.
# What each alternative starts from: the level that is in force now
_EQUIVALENTS: dict[str, Callable[[Scenario], Any]] = {
    "noise_figure_db": lambda now: now.radio.implied_noise_figure_db,
    "mbs_total_power_dbm": lambda now: w_to_dbm(network_of(now).mbs_power_w.sum()),
    "transmit_power_dbm": lambda now: w_to_dbm(network_of(now).transmit_budget_w.min()),
}
_CUSTOM = "custom"
_FIELD_WIDTH = 165
_MBS_CLEARANCE_M = 250  # The paper's inner radius.


def show_parameters(scenario: Scenario) -> None:
    """A field for every setting. One for UAVs or users sets all of them."""
    _fields(scenario, _COMMON, columns=3)
    if scenario.gain is None and not isinstance(scenario.radio.environment, str):
        _custom_environment(scenario.radio.environment)
    st.caption("A UAV's or user's setting here applies to all. Their tables set them one by one.")
    show_warnings(scenario)
    for title, draw in (
        ("Radio and noise", _radio),
        ("UAV power, backhaul and antennas", _equipment),
        ("Macro station", _macro_station),
        ("Sharing rules, beyond the paper", _sharing),
        ("Objective, beyond the paper", _objective),
        ("Real radios, beyond the paper", _real_radios),
    ):
        fold = st.expander(title, key=f"scenario.fold.{draw.__name__}", on_change="rerun")
        if fold.open:
            with fold:
                draw(scenario)


def _radio(scenario: Scenario) -> None:
    _fields(scenario, _folded("radio"))
    _alternative(scenario, "noise_figure_db")
    if widgets.toggle(
        "Set noise and macro power for each subchannel",
        state.visit().choices.get("levels", _has_levels(scenario)),
        partial(state.choose_for_tab, "levels"),
        name="levels",
    ):
        levels_table(scenario)


def _equipment(scenario: Scenario) -> None:
    _fields(scenario, _folded("uavs", "users"))
    _alternative(scenario, "transmit_power_dbm")


def _objective(scenario: Scenario) -> None:
    parameter_field(scenario, "objective")
    st.caption(
        f"{OBJECTIVES[scenario.objective].summary} Files and messages call it "
        f"`{scenario.objective}`. The paper's algorithms take only the paper's objective. Weights "
        "are among the further columns of the Users table."
    )


def _real_radios(scenario: Scenario) -> None:
    def apply(name: str) -> None:
        if name:
            edit(f"the radio “{PROFILES[name].label}”", lambda now: with_profile(now, name))

    current = profile_of(scenario)
    profiles = {} if current else {"": "None"}
    widgets.choice(
        "Radio profile",
        profiles | {name: profile.label for name, profile in PROFILES.items()},
        current or "",
        apply,
        name="scenario.profile",
        help="Sets the band, noise, rates, power and objective of a small cell for ordinary "
        "handsets. Undo, or a preset, brings the paper's radio back.",
    )
    _fields(scenario, _REAL_RADIOS)
    if scenario.radio.rate_model == "cqi":
        cqi_table(scenario)


def _alternative(scenario: Scenario, name: str) -> None:
    """A switch between a setting and the one that it replaces."""
    spec = PARAMETERS[name].spec
    replaced = next(PARAMETERS[old].spec for old, new in REPLACED_BY.items() if new == name)

    def switch(on: bool) -> None:
        level = np.clip(_EQUIVALENTS[name](state.workspace().scenario), spec.low, spec.high)
        set_parameter(name, round(float(level), 2) if on else None)

    label = f"Give the {spec.label.lower()} in place of the {replaced.label.lower()}"
    in_use = any(value is not None for value in scenario.values_of(name))
    widgets.toggle(label, in_use, switch, name=f"alternative.{name}", help=spec.help)


def _sharing(scenario: Scenario) -> None:
    _fields(scenario, _SHARING)
    st.caption("Joint takes any of these rules. Compare says which other algorithms do not.")


def _macro_station(scenario: Scenario) -> None:
    if not scenario.has_positions:
        st.caption("A macro station's interference needs positions, and this scenario has none.")
        return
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
    _alternative(scenario, "mbs_total_power_dbm")
    if widgets.toggle(
        "Further macro stations",
        state.visit().choices.get("further masts", bool(scenario.other_mbs)),
        partial(state.choose_for_tab, "further masts"),
        name="further-masts",
    ):
        further_masts_table(scenario)


def _set_macro_station(present: bool) -> None:
    memory = state.visit().memory

    def change(scenario: Scenario) -> Scenario:
        if not present:
            without = scenario.replace(mbs=None, other_mbs=())
            memory["removed mbs"] = (without, scenario)
            return without
        without, before = memory.get("removed mbs", (None, None))
        return before if without == scenario else scenario.replace(mbs=_new_station(scenario))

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
    placed = (*_COMMON, *_SHARING, *_REAL_RADIOS, *_BY_ROW, *REPLACED_BY.values())
    return [n for n, where in PARAMETERS.items() if where.section in sections and n not in placed]


def _has_levels(scenario: Scenario) -> bool:
    return any(isinstance(setting(scenario, name), tuple) for name in PER_SUBCHANNEL)


def _fields(scenario: Scenario, names: Iterable[str], columns: int = 2) -> None:
    with st.grid(columns, min_column_width=_FIELD_WIDTH):
        for name in names:
            for shown in _in_force(scenario, name):
                parameter_field(scenario, shown)


def _in_force(scenario: Scenario, name: str) -> list[str]:
    """The setting or its alternative, or both where UAVs differ; neither if gains replace it."""
    if scenario.gain is not None and name in replaced_by_gains(scenario.mbs is not None):
        return []
    if name not in REPLACED_BY:
        return [name]
    unset = [value is None for value in scenario.values_of(REPLACED_BY[name])]
    return [name] * any(unset) + [REPLACED_BY[name]] * (not all(unset))


def parameter_field(scenario: Scenario, name: str) -> None:
    """The field for a setting, by its flat name."""
    spec, value, key = PARAMETERS[name].spec, setting(scenario, name), f"parameter.{name}"
    label, help, apply = field_label(spec), field_help(spec), partial(set_parameter, name)
    if name == "environment":
        names = CHOICE_LABELS[name] | {_CUSTOM: "Custom"}
        chosen = value if isinstance(value, str) else _CUSTOM
        widgets.choice(label, names, chosen, _set_environment, name=key, help=help)
    elif spec.choices:
        widgets.choice(label, CHOICE_LABELS[name], value, apply, name=key, help=help)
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

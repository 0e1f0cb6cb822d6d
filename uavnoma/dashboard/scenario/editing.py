"""Changes to the current scenario. One that is refused leaves it as it was, and says why."""

from collections.abc import Callable, Iterable
from typing import Any

import streamlit as st

from uavnoma.dashboard import state
from uavnoma.dashboard.text import show_error
from uavnoma.errors import InputError
from uavnoma.model.drops import Drop
from uavnoma.model.parameters import PARAMETERS
from uavnoma.model.scenario import Scenario

PER_SUBCHANNEL = ("noise_dbm", "mbs_power_dbm")

_REFUSAL = "scenario.refusal"


def edit(change: Callable[[Scenario], Scenario]) -> None:
    """Apply a change from a widget's callback."""
    try:
        state.set_scenario(change(state.current_scenario()))
    except InputError as error:
        st.session_state[_REFUSAL] = f"Not applied, so the scenario is as it was.\n{error}"


def show_refusal() -> None:
    """Say why the last change was refused, if it was."""
    with st.container():
        if refusal := st.session_state.pop(_REFUSAL, None):
            show_error(refusal)


def set_parameter(name: str, value: Any) -> None:
    """Change a setting by its flat name."""
    if name == "subchannels":
        longest = st.session_state.setdefault("scenario.longest_levels", {})
        edit(lambda scenario: with_subchannels(scenario, value, longest))
    else:
        edit(lambda scenario: scenario.with_parameters(**{name: value}))


def setting(scenario: Scenario, name: str) -> Any:
    """A setting's value; None if the UAVs or users differ in it, or its part is absent."""
    return common(scenario.values_of(name))


def common(values: Iterable[Any]) -> Any:
    """The one value that all share, or None."""
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else None


def with_subchannels(
    scenario: Scenario, count: int, longest: dict[str, tuple[float, ...]]
) -> Scenario:
    """Another number of subchannels, with per-subchannel values cut short or the last repeated.

    `longest` remembers what was cut, so that it comes back when the number is raised again.
    """
    resized = {}
    for name in PER_SUBCHANNEL:
        levels = setting(scenario, name)
        if isinstance(levels, tuple):
            known = longest[name] = levels + longest.get(name, ())[len(levels) :]
            resized[name] = (known + known[-1:] * count)[:count]
    return scenario.with_parameters(subchannels=count, **resized)


def redrawn(scenario: Scenario, drop: Drop) -> Scenario:
    """A random drop with the scenario's radio, and the settings that its UAVs or users share."""
    shared = {
        name: value
        for name, where in PARAMETERS.items()
        if where.section in ("uavs", "users") and name != "min_rate_mbps"
        if (value := setting(scenario, name)) is not None
    }
    if not shared.keys() >= {"circuit_power_dbm", "max_power_dbm"}:
        # One of the two might not suit the other's default.
        shared |= scenario.uavs[0].model_dump(include={"circuit_power_dbm", "max_power_dbm"})
    mbs = scenario.mbs and scenario.mbs.replace(x_m=0, y_m=0)
    return Scenario.random(**drop.model_dump(), **shared).replace(radio=scenario.radio, mbs=mbs)

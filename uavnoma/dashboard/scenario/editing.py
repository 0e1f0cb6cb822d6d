"""Changes to the visitor's scenario. One that is not valid raises, and leaves it as it was."""

from collections.abc import Callable, Iterable
from typing import Any

from uavnoma.dashboard import state
from uavnoma.model.drops import Drop
from uavnoma.model.parameters import PARAMETERS
from uavnoma.model.scenario import Scenario

PER_SUBCHANNEL = ("noise_dbm", "mbs_power_dbm")


def edit(label: str, change: Callable[[Scenario], Scenario]) -> None:
    """Change the scenario as it is now, as a step that Undo calls `label`."""
    state.change(label, scenario=change(state.workspace().scenario))


def set_parameter(name: str, value: Any) -> None:
    """Change a setting by its flat name."""
    label = PARAMETERS[name].spec.label
    if name == "subchannels":
        longest = state.visit().memory.setdefault("longest levels", {})
        edit(label, lambda scenario: with_subchannels(scenario, value, longest))
    else:
        edit(label, lambda scenario: scenario.with_parameters(**{name: value}))


def set_positions(label: str, scenario: Scenario, **sections: Any) -> None:
    """Take a scenario with new users and UAVs, under the name that the visitor typed, if any."""
    now = state.workspace()
    named = scenario.replace(name=now.scenario.name) if now.name_typed else scenario
    state.change(label, scenario=named, **sections)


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
    if "transmit_power_dbm" in shared:
        del shared["max_power_dbm"]
    mbs = scenario.mbs and scenario.mbs.replace(x_m=0, y_m=0)
    return Scenario.random(**drop.model_dump(), **shared).replace(radio=scenario.radio, mbs=mbs)

"""Changes to the visitor's scenario. One that is not valid raises, and leaves it as it was."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from uavnoma.dashboard import state
from uavnoma.errors import InputError
from uavnoma.model.drops import Drop
from uavnoma.model.nodes import User
from uavnoma.model.parameters import PARAMETERS, REPLACED_BY
from uavnoma.model.scenario import Scenario

PER_SUBCHANNEL = ("noise_dbm", "mbs_power_dbm")
_POWERS = {"circuit_power_dbm", "max_power_dbm"}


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


def shared_settings(scenario: Scenario, *sections: str) -> dict[str, Any]:
    """The settings in force in these sections, where all UAVs or users agree on them."""
    values = {n: setting(scenario, n) for n, at in PARAMETERS.items() if at.section in sections}
    return {
        name: value
        for name, value in values.items()
        if value is not None and values.get(REPLACED_BY.get(name, "")) is None
    }


def common(values: Iterable[Any]) -> Any:
    """The one value that all share, or None."""
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else None


def retied(scenario: Scenario, kept: Sequence[int | None]) -> list[User]:
    """The users, still tied to the same UAVs once only those `kept` remain, in that order.

    None stands for a UAV that was added after the others were numbered.
    """
    first_added = max((at for at in kept if at is not None), default=-1) + 1
    added = itertools.count(first_added)
    numbers = [next(added) if at is None else at for at in kept]
    for index, user in enumerate(scenario.users):
        if user.uav is not None and user.uav not in numbers:
            raise InputError(
                f"{scenario.user_label(index)} is tied to {scenario.uav_label(user.uav)}; change "
                "that in the Users table first"
            )
    return [u if u.uav is None else u.replace(uav=numbers.index(u.uav)) for u in scenario.users]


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
    # Setting a level clears its alternative, which must stay in force.
    in_force = {REPLACED_BY[name]: setting(scenario, REPLACED_BY[name]) for name in resized}
    return scenario.with_parameters(subchannels=count, **resized).with_parameters(**in_force)


def redrawn(scenario: Scenario, drop: Drop) -> Scenario:
    """A random drop with the scenario's radio, and the settings that its UAVs or users share."""
    shared = shared_settings(scenario, "uavs", "users")
    shared.pop("min_rate_mbps", None)
    if "transmit_power_dbm" not in shared and not shared.keys() >= _POWERS:
        # One of the two might not suit the other's default.
        shared |= scenario.uavs[0].model_dump(include=_POWERS)
    drawn = Scenario.random(**drop.model_dump(), **shared)
    # Without positions there could be no macro station, so having none was not a choice.
    mbs = scenario.mbs if scenario.has_positions else drawn.mbs
    return drawn.replace(
        objective=scenario.objective,
        radio=scenario.radio,
        mbs=mbs and mbs.replace(x_m=0, y_m=0),
        other_mbs=scenario.other_mbs,
    )

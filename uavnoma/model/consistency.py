"""The checks on a scenario that span several of its sections."""

from dataclasses import replace
from typing import TYPE_CHECKING

from uavnoma.errors import InputError
from uavnoma.schema.fields import Record

if TYPE_CHECKING:
    from uavnoma.model.scenario import Scenario


def check_consistency(scenario: "Scenario") -> None:
    """Raise `InputError` where one section contradicts another."""
    _check_gain_shape(scenario)
    _check_positions(scenario)
    _check_levels(scenario, "radio", scenario.radio, "noise_dbm")
    for index, mbs in enumerate(scenario.macro_stations):
        _check_levels(scenario, f"other_mbs[{index - 1}]" if index else "mbs", mbs, "power_dbm")
    if scenario.other_mbs and scenario.mbs is None:
        raise InputError("other_mbs: holds further macro stations, so give the first one as mbs")
    for index, user in enumerate(scenario.users):
        if user.uav is not None and user.uav >= len(scenario.uavs):
            raise InputError(
                f"users[{index}].uav: {scenario.user_label(index)} is tied to UAV {user.uav}, but "
                f"the UAVs are numbered from 0 to {len(scenario.uavs) - 1}"
            )
    if scenario.objective == "headroom" and not any(u.min_rate_mbps for u in scenario.users):
        raise InputError(
            "the objective headroom compares rates with their minima, so some user needs a ",
            scenario.users[0].spec("min_rate_mbps").ref(),
            " above 0",
        )


def _check_gain_shape(scenario: "Scenario") -> None:
    shape = scenario.gain_shape
    wanted = (len(scenario.users), len(scenario.uavs), scenario.radio.subchannels)
    if shape != wanted[: len(shape)]:
        raise InputError(
            f"gain: has the shape {shape}, but the numbers of users, UAVs and subchannels are "
            f"{wanted}"
        )


def _check_positions(scenario: "Scenario") -> None:
    missing = [
        f"{section}[{index}].{axis}"
        for section in ("uavs", "users")
        for index, node in enumerate(getattr(scenario, section))
        for axis in ("x_m", "y_m")
        if getattr(node, axis) is None
    ]
    if not missing:
        return
    if scenario.gain is None:
        raise InputError(f"{missing[0]}: is required, unless the scenario has its own gains")
    if len(missing) < 2 * (len(scenario.users) + len(scenario.uavs)):
        raise InputError(f"{missing[0]}: is missing; give every position, or none")
    if scenario.mbs:
        raise InputError(
            "mbs: a macro station's interference follows from the users' positions, and there are "
            "none; give positions, or leave the macro station out"
        )


def _check_levels(scenario: "Scenario", path: str, part: Record, name: str) -> None:
    levels, subchannels = getattr(part, name), scenario.radio.subchannels
    if isinstance(levels, tuple) and len(levels) != subchannels:
        raise InputError(
            replace(part.spec(name).ref(), name=f"{path}.{name}"),
            f": has {len(levels)} values for {subchannels} subchannels; "
            "give one number, or one for each subchannel",
        )

"""Other groups' published optima, as scenarios.

The files are not ours to ship. They are read from the folder that `UAVNOMA_OPTIMA` names, or else
from `shared/optima` beside the checkout; without them, the lists here are empty.
"""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uavnoma import Scenario

FOLDER = Path(os.environ.get("UAVNOMA_OPTIMA") or Path(__file__).parents[2] / "shared" / "optima")
_SCALE = 1e-10  # Of normalised gains and noise, which brings the noise within its range


class Published(NamedTuple):
    """A scenario, and the value that another solver reached in its objective's unit."""

    scenario: Scenario
    value: float
    tolerance: float | None  # The optimum is at most this far above; None if that is not proved
    seconds: float  # What that solver took
    keeps_c4: bool = True  # If not, the value is out of our reach, and no bound for us


def interference_channel(
    name: str, gain: ArrayLike, noise: float, objective: str = "sum-rate", **parameters: Any
) -> Scenario:
    """Links of 1 MHz and 1 W, with `gain[receiver][sender]`. The circuits draw 1 W in all."""
    scenario = Scenario.from_gains(
        np.asarray(gain) * _SCALE,
        name=name,
        objective=objective,
        subchannels=1,
        bandwidth_mhz=1,
        users_per_subchannel=1,
        noise_dbm=_dbm(noise * _SCALE),
        transmit_power_dbm=30,
        circuit_power_dbm=_dbm(1 / np.shape(gain)[0]),
        **{"min_rate_mbps": 0, "capacity_mbps": 1e6, **parameters},
    )
    return scenario.replace(users=[user.replace(uav=i) for i, user in enumerate(scenario.users)])


def mixed_monotonic() -> list[Published]:
    """The 40 power control problems of Matthiesen, Hellings, Jorswieck and Utschick."""
    return [
        Published(
            interference_channel(
                each["id"],
                each["gains"],
                each["noise"],
                {"sum_rate": "sum-rate", "global_ee": "global-efficiency"}[each["objective"]],
                amplifier_efficiency=1 / each.get("amplifier_inefficiency", 1),
            ),
            each["optimum"],
            each["tolerance_abs"],
            each["stored_runtime_s"],
        )
        for each in _instances("mixed_monotonic.json")
    ]


def single_cell() -> list[Published]:
    """The 12 single-cell NOMA problems that Opt-JSPA solved on a grid of powers."""
    cases = []
    for each in _instances("jspa_runs.json"):
        scenario = Scenario.from_gains(
            np.array(each["gains"])[:, None, :],
            name=each["id"],
            objective="sum-rate",
            bandwidth_mhz=each["subchannels"] * each["subchannel_hz"] / 1e6,
            users_per_subchannel=each["users_per_subchannel"],
            noise_dbm=_dbm(each["noise_w"]),
            transmit_power_dbm=_dbm(each["max_power_w"]),
            min_rate_mbps=0,
            capacity_mbps=1e6,
        )
        weighted = zip(scenario.users, each["weights"], strict=True)
        scenario = scenario.replace(users=[user.replace(weight=w) for user, w in weighted])
        value, keeps_c4 = each["grid_optimum_bps"] / 1e6, not each["subchannels_breaking_c4"]
        cases.append(Published(scenario, value, None, each["cpu_s"], keeps_c4))
    return cases


def _instances(file: str) -> list[dict[str, Any]]:
    path = FOLDER / file
    return list(json.loads(path.read_text())["instances"]) if path.is_file() else []


def _dbm(watts: float) -> float:
    return float(10 * np.log10(watts) + 30)

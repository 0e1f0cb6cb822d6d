"""What an allocation is scored by: a function of the users' rates and the UAVs' powers."""

from collections.abc import Callable
from dataclasses import dataclass

from uavnoma.model.units import Floats


@dataclass(frozen=True)
class Objective:
    """A figure of merit. It knows nothing of the constraints, which `evaluate` checks."""

    name: str
    unit: str
    #: From the rates [user] in Mb/s, and the powers [uav] in W with the circuits'.
    value: Callable[[Floats, Floats], float]


def _max_min_efficiency(user_rate_mbps: Floats, uav_power_w: Floats) -> float:
    users_per_uav = len(user_rate_mbps) / len(uav_power_w)
    return users_per_uav * float(user_rate_mbps.min()) / float(uav_power_w.max())


#: `f_EE` of equation (17), to be maximised: users per UAV, times the lowest rate, over the
#: highest power.
ENERGY_EFFICIENCY = Objective("paper", "Mbit/J", _max_min_efficiency)

"""The objectives that reward only the lowest rate, or none: a search along one axis.

Give every user a common rate t, or its minimum if that is more, with the least powers that do so.
Those rise with t, so on an interval of t no allocation beats the rates at its upper end with the
powers at its lower end. Intervals are bisected, the most promising first.
"""

import heapq
import math

import numpy as np

from uavnoma.algorithms.global_power.links import Links, Optimum, least_powers, uav_power_w
from uavnoma.model.network import Network
from uavnoma.model.units import Floats

_SOLVES = 20_000  # Of the linear system, at the default effort
_ROUNDING = 1e-9


def search_common_rate(
    network: Network, links: Links, least: Floats, gap: float, effort: float
) -> Optimum:
    """Optimise `paper`, `min-rate`, `headroom` or `min-power`, given the least feasible powers."""
    minimum = np.log1p(links.least_sinr)
    unit = minimum if network.objective.name == "headroom" else np.ones(len(minimum))

    def rates(level: float) -> Floats:
        return np.maximum(level * unit, minimum)

    def value(level: float, power: Floats) -> float:
        rate_mbps = rates(level) * network.mbps_per_nat
        return network.objective_value(rate_mbps, uav_power_w(network, links, power))

    best, best_power = value(0.0, least), least
    if network.objective.name == "min-power":
        return Optimum(least, best, best * (1 - _ROUNDING), complete=True)

    top = float((np.log1p(links.snr[unit > 0]) / unit[unit > 0]).min())
    intervals = [(-value(top, least), 0.0, top, least)]  # No two have the same ends.
    for _ in range(math.ceil(_SOLVES * effort)):
        if -intervals[0][0] <= best * (1 + gap):
            break
        _, low, high, power = heapq.heappop(intervals)
        middle = (low + high) / 2
        heapq.heappush(intervals, (-value(middle, power), low, middle, power))
        if (raised := least_powers(links, np.expm1(rates(middle)))) is not None:
            heapq.heappush(intervals, (-value(high, raised), middle, high, raised))
            if (reached := value(middle, raised)) > best:
                best, best_power = reached, raised
    bound = max(-intervals[0][0], best)
    return Optimum(best_power, best, bound * (1 + _ROUNDING), bound <= best * (1 + gap))

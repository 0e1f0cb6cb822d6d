"""From prices, and a limit on what all subchannels earn at them, to a ceiling.

Every feasible allocation with least rate t and peak power P satisfies

    demand(t) <= earnings + supply(P).

Demand is convex and supply concave, both piecewise linear, so the highest t / P is at a kink.
"""

import math

import numpy as np

from uavnoma.algorithms.bound.problem import ROUNDING, Prices, Relaxation
from uavnoma.algorithms.compiled import inlined, kernel
from uavnoma.model.units import Floats


@kernel
def ceiling_at(relaxation: Relaxation, prices: Prices, earnings: float) -> float:
    """The highest t / P, in Mb/s a watt, that satisfies the inequality.

    If none does, the answer is negative: minus the share by which it fails.
    """
    users, peaks_w = len(prices.rate), relaxation.peaks_w
    rates_mbps, demand, supply = np.empty(users + 1), np.empty(users + 1), np.empty(len(peaks_w))
    _fill_demand(relaxation, prices, rates_mbps, demand)
    for kink in range(len(peaks_w)):
        supply[kink] = _supply(relaxation, prices, peaks_w[kink]) + earnings
    if not math.isfinite(demand[-1] + supply[-1]):
        return math.inf
    if demand[0] > supply[-1]:
        return float((supply[-1] - demand[0]) / (demand[0] + abs(supply[-1])))
    best = 0.0
    for kink in range(len(supply)):
        if demand[0] <= supply[kink]:
            last = users
            while demand[last] > supply[kink]:
                last -= 1
            rate_mbps = _between(demand, rates_mbps, last, min(last + 1, users), supply[kink])
            best = max(best, rate_mbps / peaks_w[kink])
    for kink in range(len(demand)):
        if demand[kink] <= supply[-1]:
            first = 0
            while supply[first] < demand[kink]:
                first += 1
            peak_w = _between(supply, peaks_w, max(first - 1, 0), first, demand[kink])
            best = max(best, rates_mbps[kink] / peak_w)
    return best * (1 + ROUNDING)


@inlined
def _fill_demand(
    relaxation: Relaxation, prices: Prices, rates_mbps: Floats, demand: Floats
) -> None:
    """The worth of giving each user t, or its minimum if that is more, at each kink t."""
    users, above, below = len(prices.rate), 0.0, 0.0
    rates_mbps[users], demand[users] = relaxation.most_rate_mbps, 0.0
    for kink in range(users - 1, -1, -1):
        user = relaxation.by_min_rate[kink]
        rates_mbps[kink] = min(relaxation.min_rate_mbps[user], relaxation.most_rate_mbps)
        above += prices.rate[user] * relaxation.min_rate_mbps[user]
        demand[kink] = above
    held = 0.0  # By earlier users whose minimum is above any least rate
    for kink in range(users + 1):
        above = demand[kink]
        demand[kink] = (above + below * rates_mbps[kink] + held) * (1 - ROUNDING)
        if kink < users:
            user = relaxation.by_min_rate[kink]
            if relaxation.min_rate_mbps[user] > relaxation.most_rate_mbps:
                held += prices.rate[user] * relaxation.min_rate_mbps[user]
            else:
                below += prices.rate[user]


@inlined
def _supply(relaxation: Relaxation, prices: Prices, peak_w: float) -> float:
    """The worth of the backhauls, and of what each UAV may transmit under this peak."""
    supply = 0.0
    for uav in range(len(prices.power)):
        allowed_w = min(peak_w, relaxation.max_power_w[uav]) * (1 + ROUNDING)
        supply += prices.power[uav] * (allowed_w - relaxation.circuit_power_w[uav])
        supply += prices.load[uav] * relaxation.capacity_mbps[uav]
    return supply * (1 + ROUNDING)


@inlined
def _between(heights: Floats, places: Floats, before: int, after: int, height: float) -> float:
    """Where the segment between two kinks reaches a height."""
    if before == after:
        return float(places[before])
    up, down = height - heights[before], heights[after] - height
    return float((down * places[before] + up * places[after]) / (up + down))

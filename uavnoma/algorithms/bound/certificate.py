"""From prices, and a proved limit on what the subchannels earn at them, to a ceiling."""

from dataclasses import dataclass

import numpy as np

from uavnoma.algorithms.bound.market import Tariff
from uavnoma.algorithms.bound.relaxation import ROUNDING, Branch, Relaxation
from uavnoma.model.units import Floats

IMPOSSIBLE = -np.inf  # The ceiling of a branch that holds no feasible allocation


@dataclass(frozen=True)
class Prices:
    """Lagrange multipliers. Any that are not negative give a valid ceiling."""

    rate: Floats  # [user], for each Mb/s that it receives
    load: Floats  # [uav], for each Mb/s on its backhaul
    power: Floats  # [uav], for each watt that it transmits
    seat: Floats  # [rule], for each of the branch's seat rules

    def towards(self, other: "Prices", share: float) -> "Prices":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Prices(*(ours + share * (theirs - ours) for ours, theirs in pairs))


def tariff_of(relaxation: Relaxation, branch: Branch, prices: Prices) -> Tariff:
    """What links earn at these prices, with each rounding error in their favour."""
    per_mbps = np.repeat(prices.rate[:, None], len(prices.load), axis=1)
    per_seat = np.zeros_like(per_mbps)
    if len(prices.seat):
        rules = branch.rules
        need_mbps = branch.need_mbps(relaxation)[rules.user]
        np.add.at(per_seat, rules.user, rules.near * prices.seat[:, None])
        np.add.at(per_mbps, rules.user, ~rules.near * (prices.seat / need_mbps)[:, None])
    per_mbps = np.maximum(per_mbps * (1 + ROUNDING) - prices.load, 0)
    return Tariff(
        per_mbps * relaxation.mbps_per_nat,
        per_seat * (1 + ROUNDING),
        prices.power * (1 - ROUNDING),
    )


class Certificate:
    """The inequality  demand(t) <= earnings + supply(P)  on the least rate t and peak power P.

    Demand is convex and supply concave, both piecewise linear, so the highest t / P that
    satisfies it is at a kink of one of them.
    """

    def __init__(self, relaxation: Relaxation, branch: Branch, prices: Prices) -> None:
        low_mbps, high_mbps = branch.rate_range_mbps
        minima_mbps, limits_w = relaxation.min_rate_mbps, relaxation.max_power_w
        self._rates_mbps = np.unique(np.clip([*minima_mbps, 0, np.inf], low_mbps, high_mbps))
        least_w = relaxation.circuit_power_w.max()
        self._peaks_w = np.unique(np.maximum([*limits_w, 0], least_w))
        demand = np.maximum(self._rates_mbps[:, None], minima_mbps) @ prices.rate
        self._demand = (demand + prices.seat.sum()) * (1 - ROUNDING)
        spare_w = np.minimum(self._peaks_w[:, None], limits_w) * (1 + ROUNDING)
        spare_w -= relaxation.circuit_power_w
        supply = spare_w @ prices.power + relaxation.capacity_mbps @ prices.load
        self._supply = supply * (1 + ROUNDING)

    def ceiling(self, earnings: Floats) -> float:
        """The highest t / P, given what each block earns at most; `IMPOSSIBLE` if none."""
        supply = self._supply + earnings.sum() + ROUNDING * np.abs(earnings).sum()
        if not (np.isfinite(supply).all() and np.isfinite(self._demand).all()):
            return np.inf
        if self._demand[0] > supply[-1]:
            return IMPOSSIBLE
        peaks, rates = supply >= self._demand[0], self._demand <= supply[-1]
        most_mbps = _last_within(self._demand, self._rates_mbps, supply[peaks])
        least_w = _last_within(-supply[::-1], self._peaks_w[::-1], -self._demand[rates])
        ratios = (most_mbps / self._peaks_w[peaks], self._rates_mbps[rates] / least_w)
        return float(max(ratio.max() for ratio in ratios)) * (1 + ROUNDING)


def _last_within(heights: Floats, places: Floats, limits: Floats) -> Floats:
    """The last place where a rising polyline is at most each limit. It starts within them."""
    before = np.searchsorted(heights, limits, side="right") - 1
    after = np.minimum(before + 1, len(heights) - 1)
    rise = np.where(after > before, heights[after] - heights[before], np.inf)
    share = (limits - heights[before]) / rise
    rest = np.where(after > before, (heights[after] - limits) / rise, 1)
    return np.asarray(rest * places[before] + share * places[after])

"""Branch, reduce and bound on boxes of powers: the compiled part of branch_and_bound.py.

The problem is that of `Links`, with the objective `F(p) / D(p)`:

    F = sum(weight * log(1 + SINR)),  D = static + sum(cost * p).

Fix one global maximiser p*, and suppose that its value is above `threshold`. Every step here keeps
p* in its box, so if no box is left, the threshold is a ceiling. The steps are numbered as in
docs/method/global-power.md.
"""

import math
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.compiled import inlined, kernel
from uavnoma.algorithms.global_power.links import Links
from uavnoma.model.units import Floats

# A box is a row: the three values below, then each link's lowest power, then each one's highest.
BOUND, SPLIT_LINK, SPLIT_POWER, HEAD = 0, 1, 2, 3
UNSPLIT = -1.0  # As SPLIT_LINK: a root box, or one that has shrunk to a point

_ROUNDING = 1e-10  # Every derived limit is moved outwards by this share of its terms.
_UP, _DOWN = 1 + _ROUNDING, 1 - _ROUNDING
_PROHIBITIVE = 1e150  # A price that, unlike infinity, can be multiplied by a gain of zero
_MOST_PASSES = 8
_WORTH_ANOTHER_PASS = 0.8  # Some side of the box has shrunk to this share of its length.
_NARROWEST = 1e-9  # In nats: a box that spans less is not split.


class Ratio(NamedTuple):
    """The objective, and Lagrangian relaxations of the rate limits.

    For every row k, `F <= offset[k] + sum(relaxed_weight[k] * rate)` within those limits.
    """

    weight: Floats  # [link], all positive
    cost: Floats  # [link]
    static: float
    relaxed_weight: Floats  # [relaxation, link], all positive
    offset: Floats  # [relaxation]


class Work(NamedTuple):
    """What is known of the present box, as arrays by link."""

    low: Floats  # Power
    high: Floats
    least_noise: Floats  # Interference plus noise
    most_noise: Floats
    most_rate: Floats
    needed_sinr: Floats
    slope: Floats  # The least rate lost for each unit of interference above `least_noise`
    least_price: Floats  # Of interference: minus the weighted rate's derivative by it
    most_price: Floats
    power_price: Floats
    point: Floats  # The powers that maximise the separable bound


def new_work(links: int) -> Work:
    """Scratch space for `split_boxes`."""
    return Work(*np.zeros((len(Work._fields), links)))


@kernel
def split_boxes(
    links: Links,
    ratio: Ratio,
    threshold: float,
    parents: Floats,
    children: Floats,
    best_power: Floats,
    work: Work,
) -> tuple[int, int, float]:
    """Split each parent in two, and write the reduced halves that may hold p* to `children`.

    Returns how many there are, how many passes of reduction that took, and the best value met at
    a point that keeps the minimum rates. That point is written to `best_power`.
    """
    size, count, passes, best = len(links.snr), 0, 0, -1.0
    for parent in range(len(parents)):
        link = int(parents[parent, SPLIT_LINK])
        for half in range(2 if link >= 0 else 1):
            for i in range(size):
                work.low[i] = parents[parent, HEAD + i]
                work.high[i] = parents[parent, HEAD + size + i]
                work.most_noise[i] = math.inf
            if link >= 0:
                (work.low if half else work.high)[link] = parents[parent, SPLIT_POWER]

            bound = parents[parent, BOUND]
            for _ in range(_MOST_PASSES):
                passes += 1
                bound, shrunk = _reduce(links, ratio, threshold, bound, work)
                if bound < threshold or shrunk > _WORTH_ANOTHER_PASS:
                    break
            if bound < threshold:
                continue

            value = _value_at_point(links, ratio, work)
            if value > best:
                best = value
                for i in range(size):
                    best_power[i] = work.point[i]
            children[count, BOUND] = bound
            children[count, SPLIT_LINK], children[count, SPLIT_POWER] = _split(links, ratio, work)
            for i in range(size):
                children[count, HEAD + i] = work.low[i]
                children[count, HEAD + size + i] = work.high[i]
            count += 1
    return count, passes, best


@inlined
def _reduce(
    links: Links, ratio: Ratio, threshold: float, bound: float, work: Work
) -> tuple[float, float]:
    """One pass of all the steps. Returns the box's bound, which is -1 if it cannot hold p*, and
    the least share of its length that any side has kept."""
    size, least_cost = len(links.snr), ratio.static
    for j in range(size):
        least_cost += ratio.cost[j] * work.low[j]

    surplus = _monotonic_bound(links, ratio, work) * _UP - threshold * least_cost
    if surplus < 0:
        return -1.0, 1.0
    _price_interference(links, ratio, surplus, work)
    bound, shrunk = min(bound, threshold + surplus / least_cost), 1.0

    for row in range(len(ratio.offset)):
        surplus = _separable_bound(links, ratio, row, threshold, work) - threshold * ratio.static
        if surplus < 0:
            return -1.0, 1.0
        bound = min(bound, threshold + surplus / least_cost)
        if row == len(ratio.offset) - 1:  # Only now may the box change: `work` describes it.
            shrunk = _narrow(links, ratio, row, threshold, bound, surplus, work)
    return (bound if shrunk >= 0 else -1.0), shrunk


@inlined
def _monotonic_bound(links: Links, ratio: Ratio, work: Work) -> float:
    """Step 1: F with each signal at its highest and each interference at its lowest.

    It is minus infinity if some rate cannot be within its limits.
    """
    total = 0.0
    for i in range(len(links.snr)):
        least, most = 1.0, 1.0  # 1 + cross @ low, and 1 + cross @ high
        for j in range(len(links.snr)):
            least += links.cross[i, j] * work.low[j]
            most += links.cross[i, j] * work.high[j]
        most = min(most, work.most_noise[i])
        work.least_noise[i], work.most_noise[i] = least, most
        sinr = min(links.snr[i] * work.high[i] / least, links.most_sinr[i])
        if most * _UP < least or sinr * _UP < links.least_sinr[i]:
            return -math.inf
        work.most_rate[i] = math.log1p(sinr)
        total += ratio.weight[i] * work.most_rate[i]
    return total


@inlined
def _price_interference(links: Links, ratio: Ratio, surplus: float, work: Work) -> None:
    """Step 2: the SINR that each link needs caps its interference. Then the ranges of prices."""
    for i in range(len(links.snr)):
        weak, strong = links.snr[i] * work.low[i], links.snr[i] * work.high[i]
        needed, rate = links.least_sinr[i], work.most_rate[i] - surplus / ratio.weight[i]
        if rate > 0:
            needed = max(needed, math.expm1(rate) * _DOWN)
        least, most = work.least_noise[i], work.most_noise[i]
        if needed > 0:
            most = work.most_noise[i] = max(min(most, strong / needed * _UP), least)

        # The chord of log(1 + weak / noise) between the least and the most noise.
        share = weak / (least * (most + weak))
        rise = share * (most - least)
        work.slope[i] = math.log1p(rise) / (most - least) if rise > 0 else share

        lowest, highest = max(weak / most, needed), strong / least
        at_capacity = highest * _UP >= links.most_sinr[i]
        at_minimum = links.least_sinr[i] > 0 and lowest * _DOWN <= links.least_sinr[i]
        work.least_price[i] = 0.0 if at_capacity else ratio.weight[i] * lowest / (1 + lowest) / most
        work.most_price[i] = (
            _PROHIBITIVE if at_minimum else ratio.weight[i] * highest / (1 + highest) / least
        )
        work.needed_sinr[i] = needed


@inlined
def _separable_bound(links: Links, ratio: Ratio, row: int, threshold: float, work: Work) -> float:
    """Step 3: a bound on `F - threshold * sum(cost * p)` that water-filling maximises."""
    total: float = ratio.offset[row]
    magnitude = abs(total)
    for j in range(len(links.snr)):
        weight, floor = ratio.relaxed_weight[row, j], work.least_noise[j] / links.snr[j]
        price = threshold * ratio.cost[j]
        total -= price * work.low[j]
        for i in range(len(links.snr)):  # price += (weight * slope) @ cross
            price += ratio.relaxed_weight[row, i] * work.slope[i] * links.cross[i, j]
        power = min(max(weight / price - floor, work.low[j]), work.high[j])
        work.power_price[j], work.point[j] = price, power
        if power > 0:
            rate = weight * math.log1p(power / floor)
            total += rate - price * (power - work.low[j])
            magnitude += rate + price * power
    return total + _ROUNDING * magnitude


@inlined
def _narrow(
    links: Links,
    ratio: Ratio,
    row: int,
    threshold: float,
    bound: float,
    surplus: float,
    work: Work,
) -> float:
    """Shrink each side by steps 2 to 4. Returns the least share kept, or -1 if one is empty."""
    shrunk = 1.0
    for j in range(len(links.snr)):
        low, high = work.low[j], work.high[j]
        if high == 0:
            continue
        floor, top = work.least_noise[j] / links.snr[j], work.most_noise[j] / links.snr[j]

        # Step 2: its SINR is within its limits, and no other link's interference is too high.
        new_low = max(low, work.needed_sinr[j] * floor * _DOWN)
        new_high = min(high, links.most_sinr[j] * top * _UP)
        least_harm, most_harm = threshold * ratio.cost[j], bound * ratio.cost[j]
        for i in range(len(links.snr)):
            gain, room = links.cross[i, j], work.most_noise[i] * _UP - work.least_noise[i]
            if gain * (new_high - low) > room:
                new_high = low + room / gain
            least_harm += work.least_price[i] * gain
            most_harm += work.most_price[i] * gain

        # Step 3: its concave term of the separable bound is within the surplus of its peak.
        weight, price, peak = ratio.relaxed_weight[row, j], work.power_price[j], work.point[j]
        if peak > low:
            fall = (surplus + price * (peak - low)) / weight
            new_low = max(new_low, (floor + peak) * math.exp(-fall) * _DOWN - floor)
        if peak < high:
            fall = price * (high - peak) - weight * math.log1p((high - peak) / (floor + peak))
            steepness = price * _UP - weight / (floor + high)
            excess = fall - surplus - _ROUNDING * price * high
            if excess > 0:
                new_high = min(new_high, high - excess / steepness)

        # Step 4: by the KKT conditions, its power is a water level less its floor, or at a limit.
        level = ratio.weight[j] / least_harm * _UP
        new_high = min(new_high, max(level - floor, links.least_sinr[j] * top * _UP))
        level = ratio.weight[j] / most_harm * _DOWN
        new_low = max(new_low, min(level - top, links.most_sinr[j] * floor * _DOWN, 1.0))

        if new_low > new_high:
            return -1.0
        if high > low:
            shrunk = min(shrunk, (new_high - new_low) / (high - low))
        work.low[j], work.high[j] = new_low, new_high
        work.point[j] = min(max(peak, new_low), new_high)
    return shrunk


@inlined
def _value_at_point(links: Links, ratio: Ratio, work: Work) -> float:
    """The objective with rates cut to their capacities, or -1 if a minimum rate is missed."""
    total, cost = 0.0, ratio.static
    for i in range(len(links.snr)):
        sinr = 0.0
        if work.point[i] > 0:
            noise = 1.0
            for j in range(len(links.snr)):
                noise += links.cross[i, j] * work.point[j]
            sinr = min(links.snr[i] * work.point[i] / noise, links.most_sinr[i])
            total += ratio.weight[i] * math.log1p(sinr)
            cost += ratio.cost[i] * work.point[i]
        if sinr < links.least_sinr[i]:
            return -1.0
    return total / cost


@inlined
def _split(links: Links, ratio: Ratio, work: Work) -> tuple[float, float]:
    """The link whose range of power moves the rates most, and its middle on a log scale."""
    size = len(links.snr)
    for i in range(size):  # The slope is now the rate at stake for each unit of interference.
        strong, least, most = links.snr[i] * work.high[i], work.least_noise[i], work.most_noise[i]
        spread = 0.0
        for j in range(size):
            spread += links.cross[i, j] * (work.high[j] - work.low[j])
        at_stake = math.log1p(strong * (most - least) / (least * (most + strong)))
        work.slope[i] = ratio.weight[i] * at_stake / spread if spread > 0 else 0.0

    link, middle, widest = UNSPLIT, 0.0, _NARROWEST
    for j in range(size):
        width = work.high[j] - work.low[j]
        if width > 0:
            scale = work.low[j] + work.least_noise[j] / links.snr[j]
            score = ratio.weight[j] * math.log1p(width / scale)
            for i in range(size):
                score += work.slope[i] * links.cross[i, j] * width
            if score > widest:
                link, widest = float(j), score
                middle = work.low[j] + width / (1 + math.sqrt(1 + width / scale))
    return link, middle

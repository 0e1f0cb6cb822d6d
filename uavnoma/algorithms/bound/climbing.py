"""Look for good configurations of a subchannel. Nothing here is trusted by the proof."""

import math

import numpy as np

from uavnoma.algorithms.bound.market import MOST_LINKS, Market
from uavnoma.algorithms.bound.slots import level_of, move_to, point_value, slot_value, with_level
from uavnoma.algorithms.compiled import inlined, kernel
from uavnoma.model.units import Floats, Ints

_FIRST_STRIDE, _LAST_STRIDE = 32, 2


@kernel
def climb(
    market: Market, starts: Ints, variants: int, width: int
) -> tuple[Floats, Ints, Ints, Floats]:
    """The peak above each start, then `variants` peaks that each avoid the users served so far.

    Returns values [peak], levels [peak, slot], and users and nats [peak, slot, link], with
    `width` slots. Variants spoil the market's weights, and have no value.
    """
    peaks = len(starts) + variants
    values, levels = np.full(peaks, -np.inf), np.zeros((peaks, width), np.int64)
    users, nats = np.full((peaks, width, MOST_LINKS), -1), np.zeros((peaks, width, MOST_LINKS))
    best, best_point = -np.inf, 0
    for peak in range(peaks):
        varying = peak >= len(starts)
        point = best_point
        if not varying:
            for slot in range(len(market.low)):
                level = min(max(starts[peak, slot], market.low[slot]), market.high[slot])
                point = with_level(point, slot, level)
        point, value = _ascend(market, point)
        if not varying:
            values[peak] = value
        if varying or value > best:
            best, best_point = value, point
        move_to(market, point)
        for slot in range(len(market.low)):
            levels[peak, slot] = level_of(point, slot)
            slot_value(market, slot)
            _record(market, slot, users[peak, slot], nats[peak, slot], varying)
    return values, levels, users, nats


@inlined
def _ascend(market: Market, point: int) -> tuple[int, float]:
    """Change one slot's level at a time, in ever shorter strides."""
    value, stride = point_value(market, point), _FIRST_STRIDE
    while stride >= _LAST_STRIDE:
        moved = False
        for slot in range(len(market.low)):
            for direction in (1, -1):
                before, step = point, direction * stride
                while True:
                    level = min(
                        max(level_of(point, slot) + step, market.low[slot]), market.high[slot]
                    )
                    trial = with_level(point, slot, level)
                    trial_value = value if trial == point else point_value(market, trial)
                    if not trial_value > value:
                        break
                    point, value, step = trial, trial_value, 2 * step
                if point != before:
                    moved = True
                    break
        if not moved:
            stride //= 4
    return point, value


@inlined
def _record(market: Market, slot: int, users: Ints, nats: Floats, retire: bool) -> None:
    top_w = market.power_w[slot]
    for link in range(MOST_LINKS):
        place, from_w = market.link[link], market.link_from_w[link]
        if place < 0:
            return
        users[link] = market.user[slot, place]
        if market.weight[slot, place] > 0:  # Otherwise the backhaul is better off without it.
            nats[link] = math.log1p((top_w - from_w) / (market.noise_w[place] + from_w))
        top_w = from_w
        if retire:
            market.weight[slot, place] = market.bonus[slot, place] = 0.0

"""Exact pricing for a few UAVs and no caps: spatial branch and bound with the box lemma.

In a box of powers, F is at most its highest value at a corner, plus an error that shrinks with the
square of the box's width. See section 4 of docs/method/bound.md.
"""

import heapq
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.pricing import (
    BlockProblem,
    Pricing,
    interpolation_error,
    level_of,
    load_block,
    points_of,
    set_noises,
    set_powers,
    value_at,
    with_level,
)
from uavnoma.algorithms.compiled import inlined, kernel
from uavnoma.model.units import Floats, Ints

_MOST_BOXES = 2_000_000  # Bounds the memory, whatever the effort.
_HASH_FACTOR = 0x2545F4914F6CDD1D
_NOT_BOUNDED = -2  # In place of the slot to bisect, for a box that has no bound yet
_TOO_SMALL = -1  # Likewise, for a box that is one step of the grid wide


class _Boxes(NamedTuple):
    """Boxes of powers in heap order, so that the first has the highest bound."""

    bound: Floats  # [box]: F is no higher anywhere in it
    low: Ints  # [box]: its lowest corner, as a point
    high: Ints  # [box]: its highest
    slot: Ints  # [box]: the slot to bisect next


class _CornerCache(NamedTuple):
    """A hash table of recent values of F, since neighbouring boxes share corners."""

    point: Ints  # [cell]: -1 while it is empty
    value: Floats  # [cell]


class CornerSearch:
    """Bounds V_n for one block from above. It can be stopped at any time, and resumed."""

    def __init__(self, pricing: Pricing, problem: BlockProblem) -> None:
        self._pricing, self._problem = pricing, problem
        _, branch, block, _ = problem
        low, high = points_of(branch.low[[block]]), points_of(branch.high[[block]])
        self._boxes = _Boxes(np.array([np.inf]), low, high, np.array([_NOT_BOUNDED]))
        cells = 1 << min(3 * len(pricing.uav) + 2, 21)
        self._cache = _CornerCache(np.full(cells, -1), np.empty(cells))
        self.best_value, self.best_point = -np.inf, int(low[0])  # The incumbent
        self.finished = False

    @property
    def bound(self) -> float:
        """No configuration has a higher value."""
        return max(float(self._boxes.bound[0]), self.best_value)  # Lower boxes were pruned.

    def advance(self, target: float, tolerance: float, steps: int) -> int:
        """Lower the bound to `target`, or to within `tolerance` of the incumbent.

        It pauses after about `steps`, and returns the steps taken.
        """
        self._pricing.steps[0] = 0
        self._boxes, self.best_value, self.best_point = _bisect_boxes(
            self._pricing,
            self._problem,
            self._boxes,
            self._cache,
            self.best_value,
            self.best_point,
            float(target),
            float(tolerance),
            steps,
        )
        boxes = len(self._boxes.bound)
        reached = self.bound <= max(target, self.best_value + tolerance)
        self.finished = reached or self._boxes.slot[0] == _TOO_SMALL or boxes > _MOST_BOXES
        return int(self._pricing.steps[0]) + 10 * boxes


@kernel
def _bisect_boxes(
    pricing: Pricing,
    problem: BlockProblem,
    boxes: _Boxes,
    cache: _CornerCache,
    best_value: float,
    best_point: int,
    target: float,
    tolerance: float,
    steps: int,
) -> tuple[_Boxes, float, int]:
    """Best-first branch and bound: bisect the box with the highest bound, again and again.

    By the box lemma, F in a box is at most its highest value at a corner, plus sum_j e_j. Returns
    the boxes that may hold a better point than the incumbent, and the incumbent.
    """
    load_block(pricing, *problem)
    bits = pricing.bits
    heap = [
        (-boxes.bound[i], boxes.low[i], boxes.high[i], boxes.slot[i]) for i in range(len(boxes.low))
    ]
    while True:
        minus_bound, low, high, slot = heap[0]
        if slot == _TOO_SMALL or not -minus_bound > max(target, best_value + tolerance):
            break
        heapq.heappop(heap)
        for upper_half in range(1 if slot == _NOT_BOUNDED else 2):
            part_low, part_high = low, high
            if slot != _NOT_BOUNDED:
                middle = (level_of(low, slot, bits) + level_of(high, slot, bits)) // 2
                part_low = with_level(low, slot, middle, bits) if upper_half else low
                part_high = high if upper_half else with_level(high, slot, middle, bits)
            value, point = _best_corner(pricing, part_low, part_high, cache)
            if value > best_value:
                best_value, best_point = value, point
            error, next_slot = _box_error(pricing, part_low, part_high)
            # The box that holds the incumbent is never pruned, so the heap never runs empty.
            if value + error >= best_value:
                bound = min(value + error, -minus_bound)
                heapq.heappush(heap, (-bound, part_low, part_high, next_slot))
        if pricing.steps[0] >= steps:
            break
    # Filled before they are named: beside a comprehension, numba drops stores to a tuple's fields.
    bounds, lows = np.empty(len(heap)), np.empty(len(heap), np.int64)
    highs, slots = np.empty(len(heap), np.int64), np.empty(len(heap), np.int64)
    for i, box in enumerate(heap):
        minus_bound, lows[i], highs[i], slots[i] = box
        bounds[i] = -minus_bound
    return _Boxes(bounds, lows, highs, slots), best_value, best_point


@inlined
def _best_corner(pricing: Pricing, low: int, high: int, cache: _CornerCache) -> tuple[float, int]:
    """The highest F at a corner of a box, and that corner."""
    corners = 1 << len(pricing.uav)
    best, best_point, point = -np.inf, low, low
    for corner in range(1, corners + 1):
        cell = (((point ^ (point >> 29)) * _HASH_FACTOR) >> 36) & (len(cache.point) - 1)
        if cache.point[cell] != point:
            cache.point[cell], cache.value[cell] = point, value_at(pricing, point)
        if cache.value[cell] > best:
            best, best_point = cache.value[cell], point
        slot = 0  # In Gray-code order, one slot changes at a time.
        while not (corner >> slot) & 1:
            slot += 1
        point ^= level_of(low ^ high, slot, pricing.bits) << (pricing.bits * slot)
    pricing.steps[0] += 16 + corners
    return best, best_point


@inlined
def _box_error(pricing: Pricing, low: int, high: int) -> tuple[float, int]:
    """sum_j e_j for a box, and the slot with the largest e_j that can be bisected."""
    set_powers(pricing, low)
    total, largest, next_slot = 0.0, -1.0, _TOO_SMALL
    for slot in range(len(pricing.uav)):
        set_noises(pricing, slot)
        top = level_of(high, slot, pricing.bits)
        high_w = pricing.level_w[pricing.uav[slot], top]
        error = interpolation_error(pricing, slot, pricing.power_w[slot], high_w)
        total += error
        if error > largest and top - level_of(low, slot, pricing.bits) > 1:
            largest, next_slot = error, slot
    return total, next_slot

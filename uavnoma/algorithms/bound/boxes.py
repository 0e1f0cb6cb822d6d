"""Prove the most that a subchannel can earn, by branch and bound over boxes of powers.

Within a box, the value is at most that of the best corner plus a bulge for each slot.
"""

import heapq

import numpy as np

from uavnoma.algorithms.bound.market import Market, level_of, move_to, noise_of, stock, with_level
from uavnoma.algorithms.bound.problem import LEVEL_BITS, Branch, Prices, Relaxation, packed
from uavnoma.algorithms.bound.slots import point_value
from uavnoma.algorithms.compiled import inlined, kernel
from uavnoma.model.units import Floats, Ints

_HASH_FACTOR = 0x2545F4914F6CDD1D
_UNSEEN = -2  # In place of the slot to split, for a box that has no bound yet
_TOO_SMALL = -1
_MOST_BOXES = 2_000_000  # Bounds the memory, whatever the effort.


class BoxSearch:
    """A proof that can be stopped at any time, and resumed."""

    def __init__(
        self, market: Market, relaxation: Relaxation, branch: Branch, block: int, prices: Prices
    ) -> None:
        self._market, self._subject = market, (relaxation, branch, block, prices)
        low, high = int(packed(branch.low[block])), int(packed(branch.high[block]))
        self._bounds, self._boxes = np.array([np.inf]), np.array([[low, high, _UNSEEN]])
        memory_bits = min(3 * len(market.low) + 2, 21)
        self._known_points = np.full(1 << memory_bits, -1)
        self._known_values = np.empty(1 << memory_bits)
        self.best_point, self.best = low, -np.inf
        self.finished = False

    @property
    def ceiling(self) -> float:
        """No configuration earns more."""
        return max(float(self._bounds[0]), self.best)  # Boxes under `best` were dropped.

    def advance(self, enough: float, tolerance: float, steps: int) -> int:
        """Lower the ceiling to `enough`, or to within `tolerance` of the best corner, in about
        `steps` at most. Returns the steps taken."""
        self._market.steps[0] = 0
        self._bounds, self._boxes, self.best, self.best_point = _split_boxes(
            self._market,
            self._subject,
            self._bounds,
            self._boxes,
            self._known_points,
            self._known_values,
            (self.best, self.best_point),
            (float(enough), float(tolerance), steps),
        )
        near = self.ceiling <= max(enough, self.best + tolerance)
        self.finished = near or self._boxes[0, 2] == _TOO_SMALL or len(self._boxes) > _MOST_BOXES
        return int(self._market.steps[0]) + 10 * len(self._bounds)


@kernel
def _split_boxes(
    market: Market,
    subject: tuple[Relaxation, Branch, int, Prices],
    bounds: Floats,
    boxes: Ints,
    known_points: Ints,
    known_values: Floats,
    record: tuple[float, int],
    stop: tuple[float, float, int],
) -> tuple[Floats, Ints, float, int]:
    """Split the highest box again and again. The boxes, in heap order, cover all that matters."""
    stock(market, *subject)
    (best, best_point), (enough, tolerance, steps) = record, stop
    heap = [(-bounds[i], boxes[i, 0], boxes[i, 1], boxes[i, 2]) for i in range(len(bounds))]
    while heap[0][3] != _TOO_SMALL and -heap[0][0] > max(enough, best + tolerance):
        negated, low, high, slot = heapq.heappop(heap)
        for side in range(1 if slot == _UNSEEN else 2):
            part_low, part_high = low, high
            if slot != _UNSEEN:
                middle = (level_of(low, slot) + level_of(high, slot)) // 2
                part_low = with_level(low, slot, middle) if side else low
                part_high = high if side else with_level(high, slot, middle)
            value, point = _best_corner(market, part_low, part_high, known_points, known_values)
            if value > best:
                best, best_point = value, point
            bulge, widest = box_bulge(market, part_low, part_high)
            # The box that holds the best corner stays, so the heap never runs empty.
            if value + bulge >= best:
                bound = min(value + bulge, -negated)
                heapq.heappush(heap, (-bound, part_low, part_high, widest))
        if market.steps[0] >= steps:
            break
    bounds, boxes = np.empty(len(heap)), np.empty((len(heap), 3), np.int64)
    for i, box in enumerate(heap):
        bounds[i], boxes[i, 0], boxes[i, 1], boxes[i, 2] = -box[0], box[1], box[2], box[3]
    return bounds, boxes, best, best_point


@inlined
def _best_corner(
    market: Market, low: int, high: int, known_points: Ints, known_values: Floats
) -> tuple[float, int]:
    """Neighbouring boxes share corners, so recent values are kept in a hash table."""
    corners = 1 << len(market.low)
    best, best_point, point = -np.inf, low, low
    for corner in range(1, corners + 1):
        cell = (((point ^ (point >> 29)) * _HASH_FACTOR) >> 36) & (len(known_points) - 1)
        if known_points[cell] != point:
            known_points[cell], known_values[cell] = point, point_value(market, point)
        if known_values[cell] > best:
            best, best_point = known_values[cell], point
        slot = 0  # In Gray-code order, one slot changes at a time.
        while not (corner >> slot) & 1:
            slot += 1
        point ^= level_of(low ^ high, slot) << (LEVEL_BITS * slot)
    market.steps[0] += 16 + corners
    return best, best_point


@inlined
def box_bulge(market: Market, low: int, high: int) -> tuple[float, int]:
    """How far the value inside a box can exceed its best corner, and the slot most to blame."""
    move_to(market, low)
    total, largest, widest = 0.0, -1.0, _TOO_SMALL
    for slot in range(len(market.low)):
        for place in range(market.candidates[slot]):
            market.noise_w[place] = noise_of(market, slot, place)
        market.steps[0] += 4 + (1 + market.seats) * market.candidates[slot]
        low_w = market.power_w[slot]
        high_w = market.level_w[market.uav[slot], level_of(high, slot)]
        bulge = 0.0
        for seat in range(market.seats):
            # The users from this seat down hold at most this share of the slot's power.
            share = (1 - seat / market.seats) * market.share_slack
            allowed = market.may_join if seat else market.may_lead
            most = 0.0
            for place in range(market.candidates[slot]):
                if allowed[slot, place]:
                    noise_w = market.noise_w[place]
                    spread = (noise_w + share * low_w) * (noise_w + share * high_w)
                    most = max(most, market.weight[slot, place] / spread)
            bulge += most * (share * (high_w - low_w)) ** 2 / 8
        total += bulge
        if bulge > largest and level_of(high, slot) - level_of(low, slot) > 1:
            largest, widest = bulge, slot
    return total, widest

"""The pricing problem: the highest value V_n of a configuration of one subchannel.

At given multipliers, a link has the weight v_i = (w_i - mu_j)^+ W / (N_s ln 2) for each nat, and

    V_n = max F(p),    F(p) = sum_j (the best weighted rate of slot j - lambda_j p_j),

where p holds each UAV's total power on the subchannel. F has a closed form (section 2 of
docs/method/bound.md). Heuristic pricing looks for a high F by coordinate search. Exact pricing
bounds V_n by spatial branch and bound (section 3), and is all that the proof relies on.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.decomposition import (
    LEVEL_BITS,
    LEVELS,
    ROUNDING,
    Branch,
    Flags,
    Multipliers,
    Relaxation,
    effective_background_w,
    effective_noise_w,
    fill_cross_gains,
    marginal_excess,
    mean_curvature,
    rate_nats,
)
from uavnoma.algorithms.compiled import inlined, kernel, subroutine
from uavnoma.model.units import Floats, Ints

MOST_SLOTS = 63 // LEVEL_BITS  # Whose power levels fit in one point
MOST_LINKS = 7  # That are recorded for one slot; its value counts them all.

_MOST_BOXES = 2_000_000  # Bounds the memory, whatever the effort.
_HASH_FACTOR = 0x2545F4914F6CDD1D
_NOT_BOUNDED = -2  # In place of the slot to bisect, for a box that has no bound yet
_TOO_SMALL = -1  # Likewise, for a box that is one step of the grid wide


# A point is a power level for each slot. It is packed into one integer, so that it can be a key of
# a hash table or a part of a heap's entry.


def points_of(levels: Ints) -> Ints:
    """Pack levels [..., slot] into points [...]."""
    return np.asarray((levels << LEVEL_BITS * np.arange(levels.shape[-1])).sum(axis=-1))


def levels_of(points: Ints, slots: int) -> Ints:
    """Unpack points [point] into levels [point, slot]."""
    return (points[:, None] >> LEVEL_BITS * np.arange(slots)) % LEVELS


@inlined
def level_of(point: int, slot: int) -> int:
    """One slot's level in a point."""
    return (point >> (LEVEL_BITS * slot)) & (LEVELS - 1)


@inlined
def with_level(point: int, slot: int, level: int) -> int:
    """The point with one slot's level replaced."""
    return point + ((level - level_of(point, slot)) << (LEVEL_BITS * slot))


# The problem of one block


class Pricing(NamedTuple):
    """One block's pricing problem at given multipliers, arranged to evaluate F many times.

    A slot's candidates are the users that it may serve, strongest first.
    """

    # The same for every block
    level_w: Floats  # [uav, level]
    mbps_per_nat: float
    seats: int  # m
    share_slack: float
    # Set by `load_block`
    uav: Ints  # [slot]
    low: Ints  # [slot]: the lowest level
    high: Ints  # [slot]: the highest
    cost_per_w: Floats  # [slot]: lambda_j
    candidates: Ints  # [slot]: how many
    user: Ints  # [slot, candidate]
    weight: Floats  # [slot, candidate]: v_i
    may_be_weakest: Flags  # [slot, candidate]
    may_be_stronger: Flags  # [slot, candidate]
    background_w: Floats  # [slot, candidate]: I_i while no other UAV transmits
    cross_gain: Floats  # [slot, candidate, slot]: h_ik / h_ij
    # The configuration that `value_at` found last
    power_w: Floats  # [slot]: p_j
    link: Ints  # [slot, link]: the candidates served, weakest first, and then -1
    link_from_w: Floats  # [slot, link]: the power of the links after it
    # Working space
    noise_w: Floats  # [candidate]: I_i in the slot at hand
    undominated: Ints  # The candidates there that are worth trying as the stronger of a pair
    steps: Ints  # [1]: the work done, for the budget


def empty_pricing(relaxation: Relaxation, slots: int) -> Pricing:
    """Room for the pricing problem of any block with this many slots."""
    users = len(relaxation.gain)
    return Pricing(
        level_w=relaxation.level_w,
        mbps_per_nat=relaxation.mbps_per_nat,
        seats=relaxation.seats,
        share_slack=relaxation.share_slack,
        uav=np.zeros(slots, np.int64),
        low=np.zeros(slots, np.int64),
        high=np.zeros(slots, np.int64),
        cost_per_w=np.zeros(slots),
        candidates=np.zeros(slots, np.int64),
        user=np.zeros((slots, users), np.int64),
        weight=np.zeros((slots, users)),
        may_be_weakest=np.zeros((slots, users), np.bool_),
        may_be_stronger=np.zeros((slots, users), np.bool_),
        background_w=np.zeros((slots, users)),
        cross_gain=np.zeros((slots, users, slots)),
        power_w=np.zeros(slots),
        link=np.zeros((slots, MOST_LINKS), np.int64),
        link_from_w=np.zeros((slots, MOST_LINKS)),
        noise_w=np.zeros(users),
        undominated=np.zeros(users, np.int64),
        steps=np.zeros(1, np.int64),
    )


@subroutine
def load_block(
    pricing: Pricing, relaxation: Relaxation, branch: Branch, block: int, multipliers: Multipliers
) -> None:
    """Set up a block's problem, with the weights v_i rounded up and the costs lambda_j down.

    A user with v_i / I_i <= lambda_j, even with no other UAV transmitting, is worth less than its
    power costs. It is no candidate, provided that the block allows every configuration without it.
    """
    slots, users = pricing.user.shape
    for slot in range(slots):
        uav = pricing.uav[slot] = branch.uav[block, slot]
        pricing.low[slot], pricing.high[slot] = branch.low[block, slot], branch.high[block, slot]
        cost_per_w = pricing.cost_per_w[slot] = multipliers.power[uav] * (1 - ROUNDING)
        as_weakest = branch.may_be_weakest[block, slot]
        as_stronger = branch.may_be_stronger[block, slot]
        # Removing a user lowers the slot's power, and may make a stronger user its weakest.
        removable = pricing.low[slot] == 0
        for user in range(users):
            removable &= as_weakest[user] >= as_stronger[user]
        count = 0
        for user in relaxation.by_rank[uav]:
            background_w = effective_background_w(relaxation, branch.kind[block], user, uav)
            per_mbps = max(multipliers.rate[user] * (1 + ROUNDING) - multipliers.load[uav], 0.0)
            weight = per_mbps * relaxation.mbps_per_nat
            useful = weight > (cost_per_w * background_w if removable else 0.0)
            may_be_weakest = as_weakest[user] and (useful or not removable)
            may_be_stronger = as_stronger[user] and useful
            if may_be_weakest or may_be_stronger:
                pricing.user[slot, count], pricing.weight[slot, count] = user, weight
                pricing.may_be_weakest[slot, count] = may_be_weakest
                pricing.may_be_stronger[slot, count] = may_be_stronger
                pricing.background_w[slot, count] = background_w
                cross_gain = pricing.cross_gain[slot, count]
                fill_cross_gains(relaxation, user, branch.uav[block], slot, cross_gain)
                count += 1
        pricing.candidates[slot] = count
    pricing.steps[0] += 50 + 3 * slots * users


@inlined
def noise_of(pricing: Pricing, slot: int, candidate: int) -> float:
    """A candidate's effective noise I_i at the present powers."""
    return effective_noise_w(
        pricing.background_w[slot, candidate], pricing.cross_gain[slot, candidate], pricing.power_w
    )


@inlined
def _set_powers(pricing: Pricing, point: int) -> None:
    """Make a point's powers the present ones."""
    for slot in range(len(pricing.uav)):
        pricing.power_w[slot] = pricing.level_w[pricing.uav[slot], level_of(point, slot)]


# F(p), in closed form


@subroutine
def value_at(pricing: Pricing, point: int) -> float:
    """F(p) at a point. The configuration that has this value is left in `pricing`."""
    _set_powers(pricing, point)
    value = 0.0
    for slot in range(len(pricing.uav)):
        pricing.link[slot, 0] = -1
        if pricing.power_w[slot] > 0:
            for candidate in range(pricing.candidates[slot]):
                pricing.noise_w[candidate] = noise_of(pricing, slot, candidate)
            pricing.steps[0] += 4 + 3 * pricing.candidates[slot]
            if pricing.seats <= 2:
                value += _best_of_pairs(pricing, slot)
            else:
                value += _best_of_envelopes(pricing, slot)
            value -= pricing.cost_per_w[slot] * pricing.power_w[slot]
    pricing.steps[0] += 4
    return value


@inlined
def _best_of_pairs(pricing: Pricing, slot: int) -> float:
    """A slot's best weighted rate for m <= 2, exactly.

    Each candidate is tried as the weakest user: alone, for v_2 ln(1 + p_j / I_2), and with each
    stronger one. A stronger user is dominated by one before it that has as high a v and v / I,
    since that one's marginal value v / (I + z) is then as high at every z.
    """
    power_w = pricing.power_w[slot]
    best, best_weakest, best_stronger, best_split_w, undominated = 0.0, -1, -1, 0.0, 0
    for candidate in range(pricing.candidates[slot]):
        weight, noise_w = pricing.weight[slot, candidate], pricing.noise_w[candidate]
        if pricing.may_be_weakest[slot, candidate]:
            alone = weight * rate_nats(noise_w, 0.0, power_w)
            if alone > best:
                best, best_weakest, best_stronger, best_split_w = alone, candidate, -1, 0.0
            pricing.steps[0] += undominated
            for index in range(undominated):
                stronger = pricing.undominated[index]
                added, split_w = _best_split(pricing, slot, stronger, candidate, best - alone)
                if added > 0 and alone + added > best:
                    best, best_split_w = alone + added, split_w
                    best_weakest, best_stronger = candidate, stronger
        if pricing.may_be_stronger[slot, candidate]:
            last = pricing.undominated[undominated - 1] if undominated else candidate
            last_weight = pricing.weight[slot, last]
            if (
                not undominated
                or weight > last_weight
                or marginal_excess(weight, noise_w, last_weight, pricing.noise_w[last]) > 0
            ):
                pricing.undominated[undominated] = candidate
                undominated += 1
    pricing.link[slot, 0], pricing.link_from_w[slot, 0] = best_weakest, best_split_w
    pricing.link[slot, 1], pricing.link_from_w[slot, 1] = best_stronger, 0.0
    pricing.link[slot, 2] = -1
    return best


@inlined
def _best_split(
    pricing: Pricing, slot: int, stronger: int, weakest: int, to_beat: float
) -> tuple[float, float]:
    """What a stronger user adds to the weakest one alone, and the power z that it takes.

    It adds v_1 ln(1 + z / I_1) - v_2 ln(1 + z / I_2). C4 keeps z within p_j / 2, so the best z is
    0, p_j / 2, or z* where the marginal values cross. The answer may be (0, 0) in place of one
    that does not add more than `to_beat`.
    """
    split_w = pricing.power_w[slot] / 2 * pricing.share_slack
    weight_1, weight_2 = pricing.weight[slot, stronger], pricing.weight[slot, weakest]
    noise_1_w, noise_2_w = pricing.noise_w[stronger], pricing.noise_w[weakest]
    excess, slope = marginal_excess(weight_1, noise_1_w, weight_2, noise_2_w), weight_2 - weight_1
    if excess < slope * split_w:  # At p_j / 2 the weakest user's marginal value is the higher.
        if excess <= 0:
            return 0.0, 0.0
        split_w = excess / slope
        # Up to z*, the marginal values differ by at most (excess - slope z) / (I_1 I_2).
        if split_w * excess <= 2 * to_beat * noise_1_w * noise_2_w:
            return 0.0, 0.0
    pricing.steps[0] += 4
    gained = weight_1 * rate_nats(noise_1_w, 0.0, split_w)
    return gained - weight_2 * rate_nats(noise_2_w, 0.0, split_w), split_w


@inlined
def _best_of_envelopes(pricing: Pricing, slot: int) -> float:
    """An overestimate of a slot's best weighted rate for m > 2.

    Each candidate is tried as the weakest user. By C4 it holds the heights above (1 - 1/m) p_j.
    Each height below goes to the highest marginal value, however many users that takes.
    """
    power_w = pricing.power_w[slot]
    shared_w = power_w * (1 - 1 / pricing.seats) * pricing.share_slack
    best, best_weakest, most_below = 0.0, -1, math.inf
    for weakest in range(pricing.candidates[slot] - 1, -1, -1):
        if not pricing.may_be_weakest[slot, weakest]:
            continue
        weight, noise_w = pricing.weight[slot, weakest], pricing.noise_w[weakest]
        above = weight * rate_nats(noise_w, shared_w, power_w)
        if above + most_below > best:
            below = _envelope_integral(pricing, slot, weakest, shared_w, False)
            if above + below > best:
                best, best_weakest = above + below, weakest
            if _all_may_be_stronger(pricing, slot, weakest):
                most_below = below  # The envelopes still to come are over a subset of its users.
    if best_weakest >= 0:
        _envelope_integral(pricing, slot, best_weakest, shared_w, True)
    return best


@inlined
def _all_may_be_stronger(pricing: Pricing, slot: int, weakest: int) -> bool:
    """Whether every candidate before this one may share with it, or has no weight."""
    for candidate in range(weakest):
        if pricing.weight[slot, candidate] > 0 and not pricing.may_be_stronger[slot, candidate]:
            return False
    return True


@inlined
def _envelope_integral(
    pricing: Pricing, slot: int, weakest: int, top_w: float, record: bool
) -> float:
    """The integral of max_i v_i / (I_i + z) from 0 to `top_w`, over `weakest` and stronger users.

    It follows that upper envelope down from the top, from one crossing z* to the next. Each leads
    to a user of lower weight. With `record`, the users on it become the slot's links.
    """
    weight, noise_w, current = pricing.weight[slot], pricing.noise_w, weakest
    for other in range(weakest):
        excess = marginal_excess(
            weight[other], noise_w[other] + top_w, weight[current], noise_w[current] + top_w
        )
        if excess > 0 and pricing.may_be_stronger[slot, other]:
            current = other
    if record:
        pricing.link[slot, 0], pricing.link_from_w[slot, 0] = weakest, top_w
    link, integral = 0, 0.0
    while current >= 0:
        following, from_w = -1, 0.0
        pricing.steps[0] += 4 + weakest
        for other in range(weakest + 1):
            excess = marginal_excess(
                weight[other], noise_w[other], weight[current], noise_w[current]
            )
            slope = weight[current] - weight[other]
            allowed = other == weakest or pricing.may_be_stronger[slot, other]
            if allowed and slope > 0 and excess > slope * from_w:
                following, from_w = other, excess / slope
        from_w = min(from_w, top_w)
        integral += weight[current] * rate_nats(noise_w[current], from_w, top_w)
        if record:
            if current != pricing.link[slot, link] and link < MOST_LINKS - 2:
                link += 1
            pricing.link[slot, link], pricing.link_from_w[slot, link] = current, from_w
            pricing.link[slot, link + 1] = -1
        current, top_w = following, from_w
    return integral


# Heuristic pricing


@subroutine
def coordinate_search(
    pricing: Pricing, start: int, stride: int, last_stride: int
) -> tuple[int, float]:
    """Raise F by changing one slot's level at a time, halving the stride after each sweep.

    Returns the point reached and F there, and leaves its configuration in `pricing`.
    """
    point = nearest_allowed(pricing, start)
    value = value_at(pricing, point)
    while stride >= last_stride:
        for slot in range(len(pricing.uav)):
            before, step = point, stride
            while True:
                trial = _shifted(pricing, point, slot, step)
                trial_value = value if trial == point else value_at(pricing, trial)
                if trial_value > value:
                    point, value, step = trial, trial_value, 2 * step
                elif point == before and step > 0:
                    step = -step
                else:
                    break
        stride //= 2
    return point, value_at(pricing, point)


@inlined
def nearest_allowed(pricing: Pricing, point: int) -> int:
    """The projection of a point on the block's box of levels."""
    for slot in range(len(pricing.uav)):
        point = _shifted(pricing, point, slot, 0)
    return point


@inlined
def _shifted(pricing: Pricing, point: int, slot: int, step: int) -> int:
    """The point with one slot's level moved by `step`, and clipped to the block's box."""
    level = min(max(level_of(point, slot) + step, pricing.low[slot]), pricing.high[slot])
    return with_level(point, slot, level)


# Exact pricing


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


class SpatialBranchAndBound:
    """Bounds V_n for one block from above. It can be stopped at any time, and resumed."""

    def __init__(
        self,
        pricing: Pricing,
        relaxation: Relaxation,
        branch: Branch,
        block: int,
        multipliers: Multipliers,
    ) -> None:
        self._pricing, self._problem = pricing, (relaxation, branch, block, multipliers)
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
    problem: tuple[Relaxation, Branch, int, Multipliers],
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
                middle = (level_of(low, slot) + level_of(high, slot)) // 2
                part_low = with_level(low, slot, middle) if upper_half else low
                part_high = high if upper_half else with_level(high, slot, middle)
            value, point = _best_corner(pricing, part_low, part_high, cache)
            if value > best_value:
                best_value, best_point = value, point
            error, next_slot = _interpolation_error(pricing, part_low, part_high)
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
        point ^= level_of(low ^ high, slot) << (LEVEL_BITS * slot)
    pricing.steps[0] += 16 + corners
    return best, best_point


@inlined
def _interpolation_error(pricing: Pricing, low: int, high: int) -> tuple[float, int]:
    """sum_j e_j for the box l <= p <= u, and the slot with the largest e_j that can be bisected.

    e_j = sum_s max_i v_i (c_s (u_j - l_j))^2 / (8 (I_i + c_s l_j) (I_i + c_s u_j)), with I_i taken
    at the lowest corner. By C4, the user in seat s = 0 .. m - 1, counted from the weakest, and
    those stronger than it hold at most the share c_s = 1 - s / m of the slot's power.
    """
    _set_powers(pricing, low)
    total, largest, next_slot = 0.0, -1.0, _TOO_SMALL
    for slot in range(len(pricing.uav)):
        for candidate in range(pricing.candidates[slot]):
            pricing.noise_w[candidate] = noise_of(pricing, slot, candidate)
        pricing.steps[0] += 4 + (1 + pricing.seats) * pricing.candidates[slot]
        low_w = pricing.power_w[slot]
        high_w = pricing.level_w[pricing.uav[slot], level_of(high, slot)]
        error = 0.0
        for seat in range(pricing.seats):
            share = (1 - seat / pricing.seats) * pricing.share_slack
            allowed = pricing.may_be_stronger if seat else pricing.may_be_weakest
            most = 0.0
            for candidate in range(pricing.candidates[slot]):
                if allowed[slot, candidate]:
                    weight, noise_w = pricing.weight[slot, candidate], pricing.noise_w[candidate]
                    most = max(most, mean_curvature(weight, noise_w, share * low_w, share * high_w))
            error += most * (share * (high_w - low_w)) ** 2 / 8
        total += error
        if error > largest and level_of(high, slot) - level_of(low, slot) > 1:
            largest, next_slot = error, slot
    return total, next_slot

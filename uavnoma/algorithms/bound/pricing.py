"""The pricing problem: the highest value V_n of a configuration of one subchannel.

At given multipliers, a link has the weight v_i = (w_i - mu_j)^+ W / (N_s ln 2) for each nat, and

    V_n = max F(p),    F(p) = sum_j (the best weighted rate of slot j - lambda_j p_j),

where p holds each UAV's total power on the subchannel. F has a closed form (section 3 of
docs/method/bound.md). Heuristic pricing looks for a high F by coordinate search. The proof relies
only on exact pricing, which is in corner_search.py and monotonic_search.py.
"""

import math
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.decomposition import (
    ROUNDING,
    Branch,
    Flags,
    Multipliers,
    Relaxation,
    effective_background_w,
    effective_noise_w,
    fill_cross_gains,
    level_bits,
    marginal_excess,
    mean_curvature,
    rate_nats,
)
from uavnoma.algorithms.compiled import inlined, subroutine
from uavnoma.model.units import Floats, Ints

MOST_LINKS = 7  # That are recorded for one slot; its value counts them all.
_MOST_CAP_NATS = 300.0  # No link reaches it, and its exponential is finite.


# A point is a power level for each slot. It is packed into one integer, so that it can be a key of
# a hash table or a part of a heap's entry.


def points_of(levels: Ints) -> Ints:
    """Pack levels [..., slot] into points [...]."""
    slots = levels.shape[-1]
    return np.asarray((levels << level_bits(slots) * np.arange(slots)).sum(axis=-1))


def levels_of(points: Ints, slots: int) -> Ints:
    """Unpack points [point] into levels [point, slot]."""
    bits = level_bits(slots)
    return (points[:, None] >> bits * np.arange(slots)) % (1 << bits)


@inlined
def level_of(point: int, slot: int, bits: int) -> int:
    """One slot's level in a point."""
    return (point >> (bits * slot)) & ((1 << bits) - 1)


@inlined
def with_level(point: int, slot: int, level: int, bits: int) -> int:
    """The point with one slot's level replaced."""
    return point + ((level - level_of(point, slot, bits)) << (bits * slot))


# The problem of one block

BlockProblem = tuple[Relaxation, Branch, int, Multipliers]  # What `load_block` takes


class Pricing(NamedTuple):
    """One block's pricing problem at given multipliers, arranged to evaluate F many times.

    A slot's candidates are the users that it may serve, strongest first.
    """

    # The same for every block
    level_w: Floats  # [uav, level]
    bits: int  # Of a level
    mbps_per_nat: float
    seats: int  # m
    share_slack: float
    residual: float  # epsilon
    capped: bool
    # Set by `load_block`
    uav: Ints  # [slot]
    low: Ints  # [slot]: the lowest level
    high: Ints  # [slot]: the highest
    cost_per_w: Floats  # [slot]: lambda_j
    candidates: Ints  # [slot]: how many
    user: Ints  # [slot, candidate]
    weight: Floats  # [slot, candidate]: v_i
    weight_above: Floats  # [slot, candidate]: for each nat above its cap; v_i if it has none
    cap_nats: Floats  # [slot, candidate]
    cap_sinr: Floats  # [slot, candidate]: the SINR that gives that rate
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
    heard_w: Floats  # [candidate]: the same with the residual, for m > 2
    undominated: Ints  # The candidates there that are worth trying as the stronger of a pair
    most_added: Floats  # What each of those is worth at most
    steps: Ints  # [1]: the work done, for the budget


def empty_pricing(relaxation: Relaxation, slots: int) -> Pricing:
    """Room for the pricing problem of any block with this many slots."""
    users = relaxation.by_rank.shape[2]
    return Pricing(
        level_w=relaxation.level_w,
        bits=level_bits(slots),
        mbps_per_nat=relaxation.mbps_per_nat,
        seats=relaxation.seats,
        share_slack=relaxation.share_slack,
        residual=relaxation.residual,
        capped=relaxation.capped,
        uav=np.zeros(slots, np.int64),
        low=np.zeros(slots, np.int64),
        high=np.zeros(slots, np.int64),
        cost_per_w=np.zeros(slots),
        candidates=np.zeros(slots, np.int64),
        user=np.zeros((slots, users), np.int64),
        weight=np.zeros((slots, users)),
        weight_above=np.zeros((slots, users)),
        cap_nats=np.zeros((slots, users)),
        cap_sinr=np.zeros((slots, users)),
        may_be_weakest=np.zeros((slots, users), np.bool_),
        may_be_stronger=np.zeros((slots, users), np.bool_),
        background_w=np.zeros((slots, users)),
        cross_gain=np.zeros((slots, users, slots)),
        power_w=np.zeros(slots),
        link=np.zeros((slots, MOST_LINKS), np.int64),
        link_from_w=np.zeros((slots, MOST_LINKS)),
        noise_w=np.zeros(users),
        heard_w=np.zeros(users),
        undominated=np.zeros(users, np.int64),
        most_added=np.zeros(users),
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
    slots, users, kind = len(pricing.uav), len(relaxation.sum_weight), branch.kind[block]
    for slot in range(slots):
        uav = pricing.uav[slot] = branch.uav[block, slot]
        pricing.low[slot], pricing.high[slot] = branch.low[block, slot], branch.high[block, slot]
        cost_per_w = (multipliers.power[uav] + multipliers.power[-1]) * relaxation.drawn_per_w[uav]
        cost_per_w = pricing.cost_per_w[slot] = cost_per_w * (1 - ROUNDING)
        as_weakest = branch.may_be_weakest[block, slot]
        as_stronger = branch.may_be_stronger[block, slot]
        # Removing a user lowers the slot's power, and may make a stronger user its weakest.
        removable = pricing.low[slot] == 0
        for user in range(users):
            removable &= as_weakest[user] >= as_stronger[user]
        count = 0
        for user in relaxation.by_rank[kind, uav]:
            if user < 0:
                break
            background_w = effective_background_w(relaxation, kind, user, uav)
            in_sum = multipliers.rate[users] * relaxation.sum_weight[user]
            weight = _weight(pricing, multipliers.rate[user] + in_sum, multipliers.load[uav])
            useful = weight > (cost_per_w * background_w if removable else 0.0)
            may_be_weakest = as_weakest[user] and (useful or not removable)
            may_be_stronger = as_stronger[user] and useful
            if may_be_weakest or may_be_stronger:
                pricing.user[slot, count], pricing.weight[slot, count] = user, weight
                pricing.weight_above[slot, count] = weight
                if pricing.capped:
                    above = _weight(pricing, in_sum, multipliers.load[uav])
                    nats = relaxation.min_rate_mbps[user] / pricing.mbps_per_nat * (1 + ROUNDING)
                    pricing.weight_above[slot, count], pricing.cap_nats[slot, count] = above, nats
                    pricing.cap_sinr[slot, count] = math.expm1(min(nats, _MOST_CAP_NATS))
                pricing.may_be_weakest[slot, count] = may_be_weakest
                pricing.may_be_stronger[slot, count] = may_be_stronger
                pricing.background_w[slot, count] = background_w
                cross_gain = pricing.cross_gain[slot, count]
                fill_cross_gains(relaxation, kind, user, branch.uav[block], slot, cross_gain)
                count += 1
        pricing.candidates[slot] = count
    pricing.steps[0] += 50 + 3 * slots * users


@inlined
def _weight(pricing: Pricing, rate: float, load: float) -> float:
    """(w_i - mu_j)^+ for each nat, rounded up."""
    return max(rate * (1 + ROUNDING) - load, 0.0) * pricing.mbps_per_nat


@inlined
def noise_of(pricing: Pricing, slot: int, candidate: int) -> float:
    """A candidate's effective noise I_i at the present powers."""
    return effective_noise_w(
        pricing.background_w[slot, candidate], pricing.cross_gain[slot, candidate], pricing.power_w
    )


@inlined
def set_powers(pricing: Pricing, point: int) -> None:
    """Make a point's powers the present ones."""
    for slot in range(len(pricing.uav)):
        level = level_of(point, slot, pricing.bits)
        pricing.power_w[slot] = pricing.level_w[pricing.uav[slot], level]


@inlined
def set_noises(pricing: Pricing, slot: int) -> None:
    """Make a slot the one at hand, at the present powers."""
    for candidate in range(pricing.candidates[slot]):
        pricing.noise_w[candidate] = noise_of(pricing, slot, candidate)


@inlined
def link_nats(pricing: Pricing, slot: int, link: int, to_w: float) -> float:
    """The rate of a link of the configuration found last, whose power reaches up to `to_w`."""
    candidate, power_w = pricing.link[slot, link], pricing.power_w[slot]
    noise_w = noise_of(pricing, slot, candidate)
    if candidate != pricing.link[slot, 0]:
        weaker_w = power_w - (to_w if pricing.seats == 2 else _shared_w(pricing, slot))
        noise_w += pricing.residual * weaker_w
    return rate_nats(noise_w, pricing.link_from_w[slot, link], to_w)


# F(p), in closed form


@subroutine
def value_at(pricing: Pricing, point: int) -> float:
    """F(p) at a point. The configuration that has this value is left in `pricing`."""
    set_powers(pricing, point)
    value = 0.0
    for slot in range(len(pricing.uav)):
        pricing.link[slot, 0] = -1
        if pricing.power_w[slot] > 0:
            set_noises(pricing, slot)
            value += slot_value(pricing, slot) - pricing.cost_per_w[slot] * pricing.power_w[slot]
    pricing.steps[0] += 4
    return value


@inlined
def slot_value(pricing: Pricing, slot: int) -> float:
    """The best weighted rate of the slot at hand, or an overestimate of it."""
    pricing.steps[0] += 4 + 3 * pricing.candidates[slot]
    if pricing.seats > 2:
        return _best_of_envelopes(pricing, slot)
    if pricing.capped or pricing.residual > 0:
        return _best_of_general_pairs(pricing, slot)
    return _best_of_pairs(pricing, slot)


@inlined
def _shared_w(pricing: Pricing, slot: int) -> float:
    """The most that C4 leaves for all but the weakest user: (1 - 1/m) p_j."""
    return float(pricing.power_w[slot] * (1 - 1 / pricing.seats) * pricing.share_slack)


@inlined
def _best_of_pairs(pricing: Pricing, slot: int) -> float:
    """A slot's best weighted rate for m <= 2, exactly, with no cap and no residual.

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
def _best_of_general_pairs(pricing: Pricing, slot: int) -> float:
    """A slot's best weighted rate for m <= 2, exactly, with caps or a residual.

    As `_best_of_pairs`, but a pair is skipped if its users' values alone, the stronger one's at
    p_j / 2, add up to no more than the best so far.
    """
    power_w, half_w = pricing.power_w[slot], _shared_w(pricing, slot)
    best, best_weakest, best_stronger, best_split_w, undominated = 0.0, -1, -1, 0.0, 0
    for candidate in range(pricing.candidates[slot]):
        noise_w = pricing.noise_w[candidate]
        if pricing.may_be_weakest[slot, candidate]:
            alone = _link_value(pricing, slot, candidate, noise_w, 0.0, power_w)
            if alone > best:
                best, best_weakest, best_stronger, best_split_w = alone, candidate, -1, 0.0
            pricing.steps[0] += undominated
            for index in range(undominated):
                if alone + pricing.most_added[index] > best:
                    stronger = pricing.undominated[index]
                    value, split_w = _best_general_split(pricing, slot, stronger, candidate)
                    if value > best:
                        best, best_split_w = value, split_w
                        best_weakest, best_stronger = candidate, stronger
        if pricing.may_be_stronger[slot, candidate]:
            index = undominated - 1
            while index >= 0 and not _dominates(pricing, slot, index, candidate):
                index -= 1
            if index < 0:
                noise_w += pricing.residual * (power_w - half_w)
                most = _link_value(pricing, slot, candidate, noise_w, 0.0, half_w)
                pricing.undominated[undominated], pricing.most_added[undominated] = candidate, most
                undominated += 1
                pricing.steps[0] += 2 + undominated // 2
    pricing.link[slot, 0], pricing.link_from_w[slot, 0] = best_weakest, best_split_w
    pricing.link[slot, 1], pricing.link_from_w[slot, 1] = best_stronger, 0.0
    pricing.link[slot, 2] = -1
    return best


@inlined
def _link_value(
    pricing: Pricing, slot: int, candidate: int, noise_w: float, from_w: float, to_w: float
) -> float:
    """v_i for each nat up to the cap, and the lower weight for each above it."""
    weight, above = pricing.weight[slot, candidate], pricing.weight_above[slot, candidate]
    cap_nats = pricing.cap_nats[slot, candidate]
    if above == 0 and to_w - from_w >= pricing.cap_sinr[slot, candidate] * (noise_w + from_w):
        return float(weight * cap_nats)
    nats = rate_nats(noise_w, from_w, to_w)
    return float(above * nats + (weight - above) * min(nats, cap_nats))


@inlined
def _dominates(pricing: Pricing, slot: int, index: int, second: int) -> bool:
    """Whether an undominated candidate is worth as much as the `second` at every split.

    A link's value is the lesser of two lines in its rate, v r and v' r + (v - v') cap. It is enough
    that each line is as high as the other's.
    """
    first = pricing.undominated[index]
    noise_1_w, noise_2_w = pricing.noise_w[first], pricing.noise_w[second]
    weight_1, weight_2 = pricing.weight[slot, first], pricing.weight[slot, second]
    above_1, above_2 = pricing.weight_above[slot, first], pricing.weight_above[slot, second]
    return bool(
        (weight_1 >= weight_2)
        & (marginal_excess(weight_1, noise_1_w, weight_2, noise_2_w) >= 0)
        & (above_1 >= above_2)
        & (marginal_excess(above_1, noise_1_w, above_2, noise_2_w) >= 0)
        & (
            (weight_1 - above_1) * pricing.cap_nats[slot, first]
            >= (weight_2 - above_2) * pricing.cap_nats[slot, second]
        )
    )


@inlined
def _best_general_split(
    pricing: Pricing, slot: int, stronger: int, weakest: int
) -> tuple[float, float]:
    """A pair's best weighted rate and the stronger user's power z, unless z = 0 is the best.

    The stronger user is above its cap from one z on, and the weakest up to another. Between these
    kinks the weights are constant, and the derivative has the sign of a convex quadratic in z. So
    each piece is highest at an end, or at that quadratic's smaller root.
    """
    power_w, half_w, residual = pricing.power_w[slot], _shared_w(pricing, slot), pricing.residual
    noise_1_w, noise_2_w = pricing.noise_w[stronger], pricing.noise_w[weakest]
    loud_w = noise_1_w + residual * power_w  # The stronger user's noise at z = 0
    sinr_1, sinr_2 = pricing.cap_sinr[slot, stronger], pricing.cap_sinr[slot, weakest]
    kink_1_w = sinr_1 * loud_w / (1 + residual * sinr_1)
    kink_2_w = (power_w - sinr_2 * noise_2_w) / (1 + sinr_2)
    best, best_split_w, from_w = 0.0, 0.0, 0.0
    while from_w < half_w:
        to_w, weight_1 = half_w, pricing.weight_above[slot, stronger]
        weight_2 = pricing.weight[slot, weakest]
        if from_w < kink_1_w:
            to_w, weight_1 = min(to_w, kink_1_w), pricing.weight[slot, stronger]
        if from_w < kink_2_w:
            to_w, weight_2 = min(to_w, kink_2_w), pricing.weight_above[slot, weakest]
        constant = marginal_excess(weight_1, loud_w, weight_2, noise_2_w)
        linear = weight_1 - weight_2 * (1 - 2 * residual)
        square = weight_2 * residual * (1 - residual) / loud_w
        peak_w, discriminant = 0.0, linear * linear - 4 * square * constant
        if constant > 0:
            falls = linear < 0 <= discriminant
            peak_w = min(2 * constant / (math.sqrt(discriminant) - linear), to_w) if falls else to_w
        rises_again = peak_w < to_w and constant + (linear + square * to_w) * to_w > 0
        for split_w in (peak_w, to_w if rises_again else 0.0):
            if split_w > from_w:
                noise_w = noise_1_w + residual * (power_w - split_w)
                value = _link_value(pricing, slot, stronger, noise_w, 0.0, split_w)
                value += _link_value(pricing, slot, weakest, noise_2_w, split_w, power_w)
                if value > best:
                    best, best_split_w = value, split_w
                pricing.steps[0] += 3
        pricing.steps[0] += 2
        from_w = to_w
    return best, best_split_w


@inlined
def _best_of_envelopes(pricing: Pricing, slot: int) -> float:
    """An overestimate of a slot's best weighted rate for m > 2.

    Each candidate is tried as the weakest user. By C4 it holds the heights above (1 - 1/m) p_j, and
    all the others hear a residual of at least that power. Each height below goes to the highest
    marginal value, however many users that takes.
    """
    power_w, shared_w = pricing.power_w[slot], _shared_w(pricing, slot)
    residual_w = pricing.residual * (power_w - shared_w)
    best, best_weakest, most_below = 0.0, -1, math.inf
    for weakest in range(pricing.candidates[slot] - 1, -1, -1):
        if not pricing.may_be_weakest[slot, weakest]:
            continue
        weight, noise_w = pricing.weight[slot, weakest], pricing.noise_w[weakest]
        above = weight * rate_nats(noise_w, shared_w, power_w)
        if above + most_below > best:
            below = _envelope_integral(pricing, slot, weakest, shared_w, residual_w, False)
            if above + below > best:
                best, best_weakest = above + below, weakest
            if residual_w == 0 and _all_may_be_stronger(pricing, slot, weakest):
                most_below = below  # The envelopes still to come are over a subset of its users.
    pricing.link[slot, 0] = -1
    if best_weakest >= 0:
        _envelope_integral(pricing, slot, best_weakest, shared_w, residual_w, True)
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
    pricing: Pricing, slot: int, weakest: int, top_w: float, residual_w: float, record: bool
) -> float:
    """The integral of max_i v_i / (I_i + z) from 0 to `top_w`, over `weakest` and stronger users.

    It follows that upper envelope down from the top, from one crossing z* to the next. Each leads
    to a user of lower weight. With `record`, the users on it become the slot's links.
    """
    weight, noise_w, current = pricing.weight[slot], pricing.heard_w, weakest
    noise_w[weakest] = pricing.noise_w[weakest]
    for other in range(weakest):
        noise_w[other] = pricing.noise_w[other] + residual_w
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


@inlined
def interpolation_error(pricing: Pricing, slot: int, low_w: float, high_w: float) -> float:
    """e_j of the box lemma, for the slot at hand and l_j <= p_j <= u_j. It holds without caps.

    e_j = sum_s max_i v_i (c_s (u_j - l_j))^2 / (8 (I_i + c_s l_j) (I_i + c_s u_j)), with I_i taken
    at the lowest corner. By C4, the user in seat s = 0 .. m - 1, counted from the weakest, hears at
    most the share c_s = 1 - (1 - epsilon) s / m of the slot's power.
    """
    error = 0.0
    for seat in range(pricing.seats):
        share = (1 - (1 - pricing.residual) * seat / pricing.seats) * pricing.share_slack
        allowed = pricing.may_be_stronger if seat else pricing.may_be_weakest
        most = 0.0
        for candidate in range(pricing.candidates[slot]):
            if allowed[slot, candidate]:
                weight, noise_w = pricing.weight[slot, candidate], pricing.noise_w[candidate]
                most = max(most, mean_curvature(weight, noise_w, share * low_w, share * high_w))
        error += most * (share * (high_w - low_w)) ** 2 / 8
    pricing.steps[0] += 4 + (1 + pricing.seats) * pricing.candidates[slot]
    return error


# Heuristic pricing


@subroutine
def coordinate_search(
    pricing: Pricing, start: int, stride: int, last_stride: int
) -> tuple[int, float]:
    """Raise F by changing one slot's level at a time, halving the stride after each sweep.

    With caps, F has ridges on which every link just reaches its cap, so a sweep ends by changing
    all the slots that transmit together. Returns the point reached and F there, and leaves its
    configuration in `pricing`.
    """
    point, slots = nearest_allowed(pricing, start), len(pricing.uav)
    value = value_at(pricing, point)
    while stride >= last_stride:
        for slot in range(slots + pricing.capped):
            before, step = point, stride
            while True:
                trial = point
                for each in range(slots):
                    if each == slot or (slot == slots and level_of(point, each, pricing.bits)):
                        trial = _shifted(pricing, trial, each, step)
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
    level = level_of(point, slot, pricing.bits) + step
    level = min(max(level, pricing.low[slot]), pricing.high[slot])
    return with_level(point, slot, level, pricing.bits)

"""Lagrangian decomposition by subchannel, and the certificate that it gives.

Multipliers w_i, mu_j, lambda_j >= 0 on C5, C6 and C8 separate the problem into one pricing problem
for each subchannel n, whose optimum is V_n. Every feasible allocation with least rate t and peak
power P then satisfies

    D(t) <= sum_n V_n + S(P),

and the highest t / P that does so is a ceiling. See section 1 of docs/method/bound.md.

This file is the proof's only statement of the model. It has the relaxed problem, then the SINR and
the rate of a link, and then the objective. Comments give each array's axes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavnoma.algorithms.compiled import inlined, kernel
from uavnoma.model.constraints import TOLERANCE
from uavnoma.model.network import Network
from uavnoma.model.units import Floats, Ints

Flags = NDArray[np.bool_]

ROUNDING = 1e-9  # A relative margin, far above the floating-point error of any sum here.
SLACK = TOLERANCE + ROUNDING  # Each limit is widened by this, since `evaluate` lets as much pass.
LEVEL_BITS = 9
LEVELS = 1 << LEVEL_BITS  # In each UAV's grid of powers


# The relaxed problem


class Relaxation(NamedTuple):
    """A network whose feasible allocations include all that `evaluate` calls feasible."""

    gain: Floats  # [user, uav]
    by_rank: Ints  # [uav, rank]: users from the strongest to the weakest
    background_w: Floats  # [kind of subchannel, user]
    level_w: Floats  # [uav, level]: the grid of powers, from 0 to all that C8 allows
    mbps_per_nat: float  # W / (N_s ln 2)
    seats: int  # m
    share_slack: float  # The factor by which shares of a slot's power may pass C4
    min_rate_mbps: Floats  # [user]
    by_min_rate: Ints  # Users from the lowest minimum rate to the highest
    most_rate_mbps: float  # No allocation's least rate is higher
    capacity_mbps: Floats  # [uav]
    circuit_power_w: Floats  # [uav]
    max_power_w: Floats  # [uav]
    peaks_w: Floats  # The breakpoints of S, rising: the least P, then each UAV's limit above it


class Branch(NamedTuple):
    """A set of allocations: those whose subchannels can be assigned to these blocks.

    A block is a number of alike subchannels of one group of UAVs, with what is allowed on them.
    They share one pricing problem. Groups smaller than the largest are padded with slots that
    allow no power and no user.
    """

    subchannels: Ints  # [block]: how many
    kind: Ints  # [block]
    uav: Ints  # [block, slot]
    low: Ints  # [block, slot]: the lowest power level
    high: Ints  # [block, slot]: the highest
    may_be_weakest: Flags  # [block, slot, user]
    may_be_stronger: Flags  # [block, slot, user]: whether it may share with a weaker user


class Multipliers(NamedTuple):
    """Lagrange multipliers. Any that are not negative give a valid ceiling."""

    rate: Floats  # [user]: w_i, for each Mb/s that it receives
    load: Floats  # [uav]: mu_j, for each Mb/s on its backhaul
    power: Floats  # [uav]: lambda_j, for each watt that it transmits


def relax(
    network: Network, seats: int, kind: Ints, most_rate_mbps: float, typical_w: float
) -> Relaxation:
    """Widen the limits, and give subchannels of one `kind` the least background among them.

    `most_rate_mbps` must bound the least rate. `typical_w`, a guess at the best peak power, only
    shapes the grid of powers.
    """
    max_power_w = network.max_power_w * (1 + SLACK)
    backgrounds_w = [network.background_w[:, kind == k].min(axis=1) for k in range(kind.max() + 1)]
    return Relaxation(
        gain=np.array(network.gain, order="C"),
        by_rank=np.ascontiguousarray(np.argsort(network.rank, axis=0).T),
        background_w=np.array(backgrounds_w),
        level_w=_power_grid_w(network, max_power_w - network.circuit_power_w, typical_w),
        mbps_per_nat=network.mbps_per_nat,
        seats=seats,
        share_slack=(1 + SLACK) ** (seats - 1),
        min_rate_mbps=network.min_rate_mbps * (1 - SLACK),
        by_min_rate=np.argsort(network.min_rate_mbps, kind="stable"),
        # Loose on purpose: a cap that binds would make all poor multipliers look equally good.
        most_rate_mbps=most_rate_mbps * 100,
        capacity_mbps=network.capacity_mbps * (1 + SLACK),
        circuit_power_w=np.array(network.circuit_power_w),
        max_power_w=max_power_w,
        peaks_w=np.unique(np.maximum([0, *max_power_w], network.circuit_power_w.max())),
    )


def _power_grid_w(network: Network, budget_w: Floats, typical_w: float) -> Floats:
    """[uav, level]: from 0 to the whole budget, evenly at first and then geometrically."""
    quietest_w = (network.background_w.min(axis=1)[:, None] / network.gain).min(axis=0)
    knee_w = np.minimum(quietest_w, typical_w / network.subchannels / 10)[:, None]
    level_w = knee_w * np.expm1(np.linspace(0, 1, LEVELS) * np.log1p(budget_w[:, None] / knee_w))
    level_w[:, -1] = budget_w
    return np.asarray(level_w)


def root_branch(relaxation: Relaxation, groups: list[Ints], kind: Ints) -> Branch:
    """The branch that holds every allocation: a block for each group and kind of subchannel."""
    counts, slots = np.bincount(kind), max(len(group) for group in groups)
    padded = [np.pad(group, (0, slots - len(group)), constant_values=-1) for group in groups]
    uav = np.repeat(padded, len(counts), axis=0)
    anyone = np.repeat(uav[:, :, None] >= 0, len(relaxation.gain), axis=2)
    return Branch(
        subchannels=np.tile(counts, len(groups)),
        kind=np.tile(np.arange(len(counts)), len(groups)),
        uav=np.maximum(uav, 0),
        low=np.zeros_like(uav),
        high=np.where(uav >= 0, LEVELS - 1, 0),
        may_be_weakest=anyone,
        may_be_stronger=anyone & (relaxation.seats > 1),
    )


# The SINR and the rate of a link
#
# Dividing the SINR through by the link's own gain h_ij leaves (b - a) / (I_i + a), where the
# slot's stronger users have a watts, the link has b - a, and I_i is its effective noise.


@inlined
def effective_background_w(relaxation: Relaxation, kind: int, user: int, uav: int) -> float:
    """I_i while no other UAV transmits: the background over h_ij."""
    return float(relaxation.background_w[kind, user] / relaxation.gain[user, uav])


@inlined
def fill_cross_gains(
    relaxation: Relaxation, user: int, uavs: Ints, slot: int, cross_gain: Floats
) -> None:
    """Set `cross_gain` [slot] to h_ik / h_ij for the other UAVs k, and to 0 for the user's own."""
    own_gain = relaxation.gain[user, uavs[slot]]
    for other in range(len(uavs)):
        cross_gain[other] = 0.0 if other == slot else relaxation.gain[user, uavs[other]] / own_gain


@inlined
def effective_noise_w(background_w: float, cross_gain: Floats, power_w: Floats) -> float:
    """I_i = background_w + cross_gain @ power_w, given each slot's total power."""
    noise_w = background_w
    for slot in range(len(power_w)):
        noise_w += cross_gain[slot] * power_w[slot]
    return noise_w


@inlined
def rate_nats(noise_w: float, from_w: float, to_w: float) -> float:
    """ln(1 + SINR) = ln((I + b) / (I + a)), the integral of 1 / (I + z) from a to b."""
    sinr = (to_w - from_w) / (noise_w + from_w)
    return math.log(1 + sinr) if sinr > 0.01 else math.log1p(sinr)  # The first is faster.


@inlined
def marginal_excess(
    weight: float, noise_w: float, other_weight: float, other_noise_w: float
) -> float:
    """v I' - v' I: the first link's marginal value v / I less the other's v' / I', times I I'.

    At a height z in the slot it is less by (v' - v) z, so the two marginal values cross at most
    once, at z* = (v I' - v' I) / (v' - v).
    """
    return weight * other_noise_w - other_weight * noise_w


@inlined
def mean_curvature(weight: float, noise_w: float, from_w: float, to_w: float) -> float:
    """v / ((I + a)(I + b)): minus the second derivative of v ln(I + z), averaged from a to b."""
    return weight / ((noise_w + from_w) * (noise_w + to_w))


# The objective
#
# The efficiency is proportional to the ratio t / P, in Mb/s a watt, which is what the proof bounds.
# The demand D(t) and the supply S(P) weigh what t and P ask of each user and allow each UAV.


def efficiency_of(network: Network, ratio: float) -> float:
    """f_EE = (N_u / N_d) t / P in Mbit/J, from the ratio t / P."""
    return ratio * network.users / network.uavs


def demanded_mbps(relaxation: Relaxation, least_mbps: Floats) -> Floats:
    """[user, t]: max(t, R_i^min), the rate that each user needs at each least rate."""
    return np.asarray(np.maximum(relaxation.min_rate_mbps[:, None], least_mbps))


def supplied_w(relaxation: Relaxation) -> Floats:
    """[uav, P]: min(P, p_j^max) - p_j^c, what each UAV may transmit at each of `peaks_w`."""
    allowed_w = np.minimum(relaxation.peaks_w, relaxation.max_power_w[:, None])
    return np.asarray(allowed_w - relaxation.circuit_power_w[:, None])


@kernel
def ceiling_at(relaxation: Relaxation, multipliers: Multipliers, value: float) -> float:
    """The certificate: the highest t / P with D(t) <= value + S(P), where value >= sum_n V_n.

    D is convex and S concave, both rising and piecewise linear, so the pairs (t, P) form a convex
    polygon. The ratio is highest at a vertex, where t or P is at a breakpoint. If the polygon is
    empty the answer is negative: minus the share by which the inequality fails.
    """
    users, peaks_w = len(multipliers.rate), relaxation.peaks_w
    rates_mbps, demand, supply = np.empty(users + 1), np.empty(users + 1), np.empty(len(peaks_w))
    _fill_demand(relaxation, multipliers, rates_mbps, demand)
    for k in range(len(peaks_w)):
        supply[k] = _supply(relaxation, multipliers, peaks_w[k]) + value
    if not math.isfinite(demand[-1] + supply[-1]):
        return math.inf
    if demand[0] > supply[-1]:
        return float((supply[-1] - demand[0]) / (demand[0] + abs(supply[-1])))
    best = 0.0
    for k in range(len(supply)):  # The highest t at each breakpoint of P
        if demand[0] <= supply[k]:
            last = users
            while demand[last] > supply[k]:
                last -= 1
            rate_mbps = _interpolate(demand, rates_mbps, last, min(last + 1, users), supply[k])
            best = max(best, rate_mbps / peaks_w[k])
    for k in range(len(demand)):  # The lowest P at each breakpoint of t
        if demand[k] <= supply[-1]:
            first = 0
            while supply[first] < demand[k]:
                first += 1
            peak_w = _interpolate(supply, peaks_w, max(first - 1, 0), first, demand[k])
            best = max(best, rates_mbps[k] / peak_w)
    return best * (1 + ROUNDING)


@inlined
def _fill_demand(
    relaxation: Relaxation, multipliers: Multipliers, rates_mbps: Floats, demand: Floats
) -> None:
    """Set the breakpoints t, and D(t) = sum_i w_i max(t, R_i^min) at each, rounded down.

    The breakpoints are the minimum rates in order, cut off at the highest t, and then that t.
    """
    users, most_mbps = len(multipliers.rate), relaxation.most_rate_mbps
    rates_mbps[users], demand[users] = most_mbps, 0.0
    at_minimum = 0.0  # sum w_i R_i^min, over this user and the later ones
    for k in range(users - 1, -1, -1):
        user = relaxation.by_min_rate[k]
        rates_mbps[k] = min(relaxation.min_rate_mbps[user], most_mbps)
        at_minimum += multipliers.rate[user] * relaxation.min_rate_mbps[user]
        demand[k] = at_minimum
    slope = 0.0  # sum w_i, over the earlier users that get t
    above_cap = 0.0  # sum w_i R_i^min, over the earlier users whose minimum is above every t
    for k in range(users + 1):
        demand[k] = (demand[k] + slope * rates_mbps[k] + above_cap) * (1 - ROUNDING)
        if k < users:
            user = relaxation.by_min_rate[k]
            if relaxation.min_rate_mbps[user] > most_mbps:
                above_cap += multipliers.rate[user] * relaxation.min_rate_mbps[user]
            else:
                slope += multipliers.rate[user]


@inlined
def _supply(relaxation: Relaxation, multipliers: Multipliers, peak_w: float) -> float:
    """S(P) = sum_j lambda_j (min(P, p_j^max) - p_j^c) + mu_j C_j^max, rounded up."""
    supply = 0.0
    for uav in range(len(multipliers.power)):
        allowed_w = min(peak_w, relaxation.max_power_w[uav]) * (1 + ROUNDING)
        supply += multipliers.power[uav] * (allowed_w - relaxation.circuit_power_w[uav])
        supply += multipliers.load[uav] * relaxation.capacity_mbps[uav]
    return supply * (1 + ROUNDING)


@inlined
def _interpolate(xs: Floats, ys: Floats, before: int, after: int, x: float) -> float:
    """The y at `x` on the segment between two breakpoints, which may be the same one."""
    if before == after:
        return float(ys[before])
    behind, ahead = x - xs[before], xs[after] - x
    return float((ahead * ys[before] + behind * ys[after]) / (behind + ahead))

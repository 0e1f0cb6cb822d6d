"""Lagrangian decomposition by subchannel, and the certificate that it gives.

Multipliers w_i, mu_j, lambda_j >= 0 on C5, C6 and C8 separate the problem into one pricing problem
for each subchannel n, whose optimum is V_n. Every feasible allocation whose objective has the
numerator t and the denominator P then satisfies

    D(t) <= sum_n V_n + S(P),

and the highest t / P that does so is a ceiling. See section 2 of docs/method/bound.md.

This file and ratio.py are the proof's only statement of the model. It has the relaxed problem, then
the SINR and the rate of a link, and then the certificate. Comments give each array's axes. An axis
"user + 1" ends with the users' weighted sum, and "uav + 1" with the UAVs' total.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavnoma.algorithms.bound.ratio import Ratio
from uavnoma.algorithms.compiled import inlined, kernel
from uavnoma.model.constraints import TOLERANCE
from uavnoma.model.network import Network
from uavnoma.model.units import Floats, Ints

Flags = NDArray[np.bool_]

ROUNDING = 1e-9  # A relative margin, far above the floating-point error of any sum here.
SLACK = TOLERANCE + ROUNDING  # Each limit is widened by this, since `evaluate` lets as much pass.
MOST_LEVEL_BITS = 12
_LEAST_SNR_PER_W = 1e-60  # A link's own gain is raised to this, so that it can be divided by.


# The relaxed problem


class Relaxation(NamedTuple):
    """A network whose feasible allocations include all that `evaluate` calls feasible."""

    # Links
    gain: Floats  # [kind of subchannel, user, uav]: for a link's own signal
    interfering_gain: Floats  # [kind, user, uav]: for the same UAV's interference
    by_rank: Ints  # [kind, uav, rank]: users from the strongest to the weakest, and then -1
    background_w: Floats  # [kind, user]
    level_w: Floats  # [uav, level]: the grid of powers, from 0 to all that C8 allows
    mbps_per_nat: float  # W / (N_s ln 2), times the rate model's factor
    seats: int  # m
    share_slack: float  # The factor by which shares of a slot's power may pass C4
    residual: float  # epsilon
    # The demand: each rate is at least max(a_i t, R_i^min)
    min_rate_mbps: Floats  # [user + 1]
    slope: Floats  # [user + 1]: a_i
    onset: Floats  # [user + 1]: the t from which a_i t is the larger, or infinity
    by_onset: Ints  # [user + 1]
    most_numerator: float  # No allocation's t is higher
    sum_weight: Floats  # [user]: its weight in the sum
    capped: bool  # Whether a link counts for at most R_i^min towards its user's own demand
    # The supply
    capacity_mbps: Floats  # [uav]
    drawn_per_w: Floats  # [uav]: one over its amplifier's efficiency
    denominators: Floats  # The breakpoints of S, rising from the least P to the highest
    supplied_w: Floats  # [uav + 1, breakpoint]: what it may draw for transmitting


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

    rate: Floats  # [user + 1]: w_i, for each Mb/s that it receives
    load: Floats  # [uav]: mu_j, for each Mb/s on its backhaul
    power: Floats  # [uav + 1]: lambda_j, for each watt that it draws for transmitting


def level_bits(slots: int) -> int:
    """The size of each UAV's grid of powers, in bits, such that a group's fit in one integer."""
    return min(MOST_LEVEL_BITS, 63 // slots)


def relax(
    network: Network,
    ratio: Ratio,
    seats: int,
    kind: Ints,
    slots: int,
    limits: tuple[float, float],
    typical_w: float,
) -> Relaxation:
    """Widen the limits, and make the subchannels of one `kind` as good as the best of them.

    `limits` must be a ceiling on t and a floor on P. `slots`, the size of a group of UAVs, and
    `typical_w`, a guess at what a UAV draws, only shape the grid of powers.
    """
    most_numerator, least_denominator = limits
    members = [np.flatnonzero(kind == k) for k in range(kind.max() + 1)]
    background_w = np.array([network.background_w[:, own].min(axis=1) for own in members])
    # Where gains are the same on every subchannel, one of them stands for all.
    unlike = [own if network.gain.ndim == 3 else own[:1] for own in members]
    gain = np.array([network.slot_gain[:, :, own].max(axis=2) for own in unlike])
    gain = np.maximum(gain, _LEAST_SNR_PER_W * background_w[:, :, None])
    budget_w = (network.max_power_w * (1 + SLACK) - network.circuit_power_w) * (1 + ROUNDING)
    budget_w *= network.amplifier_efficiency
    quietest_w = (background_w[:, :, None] / gain).min(axis=(0, 1))
    typical_slot_w = typical_w * network.amplifier_efficiency / network.subchannels

    least, summed = ratio.numerator == "least", ratio.numerator == "sum"
    min_rate_mbps = np.append(network.min_rate_mbps * (1 - SLACK), 0.0)
    slope = np.append(ratio.coefficient * least, float(summed))
    onset = np.divide(min_rate_mbps, slope, out=np.full(len(slope), np.inf), where=slope > 0)
    denominators = np.unique(np.maximum(denominators_of(network, ratio), least_denominator))
    return Relaxation(
        gain=gain,
        interfering_gain=np.array([network.slot_gain[:, :, own].min(axis=2) for own in unlike]),
        by_rank=_decoding_orders(network, unlike),
        background_w=background_w,
        level_w=_power_grid_w(budget_w, np.minimum(quietest_w, typical_slot_w / 10), slots),
        mbps_per_nat=mbps_per_nat_of(network),
        seats=seats,
        share_slack=(1 + SLACK) ** (seats - 1),
        residual=float(network.sic_residual),
        min_rate_mbps=min_rate_mbps,
        slope=slope,
        onset=onset,
        by_onset=np.argsort(onset, kind="stable"),
        # Loose on purpose: a limit that binds would make all poor multipliers look equally good.
        most_numerator=most_numerator * 100 if least or summed else 1.0,
        sum_weight=ratio.coefficient * summed,
        capped=False,
        capacity_mbps=network.capacity_mbps * (1 + SLACK),
        drawn_per_w=1 / network.amplifier_efficiency,
        denominators=denominators,
        supplied_w=supplied_w(network, ratio, denominators),
    )


def at_target(relaxation: Relaxation, numerator: float) -> Relaxation:
    """The problem of maximising 1 / P over the allocations whose t is at least `numerator`."""
    return relaxation._replace(
        min_rate_mbps=demanded_mbps(relaxation, np.array([numerator]))[:, 0] * (1 - ROUNDING),
        slope=np.zeros_like(relaxation.slope),
        onset=np.full_like(relaxation.onset, np.inf),
        most_numerator=1.0,
    )


def _decoding_orders(network: Network, members: list[Ints]) -> Ints:
    """[kind, uav, rank]. Where a kind's subchannels rank the users differently, it lists them all
    twice, so that any of them comes before any other."""
    ranks = [network.slot_rank[:, :, own] for own in members]
    differ = [bool((rank != rank[:, :, :1]).any()) for rank in ranks]
    orders = np.full((len(ranks), network.uavs, network.users * (1 + any(differ))), -1)
    for order, rank, twice in zip(orders, ranks, differ, strict=True):
        users = np.tile(np.argsort(rank[:, :, 0], axis=0).T, 1 + twice)
        order[:, : users.shape[1]] = users
    return orders


def _power_grid_w(budget_w: Floats, knee_w: Floats, slots: int) -> Floats:
    """[uav, level]: from 0 to the whole budget, evenly up to the knee and then geometrically."""
    steps = np.linspace(0, 1, 1 << level_bits(slots))
    level_w = knee_w[:, None] * np.expm1(steps * np.log1p(budget_w / knee_w)[:, None])
    level_w[:, -1] = budget_w
    return np.asarray(level_w)


def root_branch(relaxation: Relaxation, groups: list[Ints], kind: Ints, allowed: Flags) -> Branch:
    """The branch that holds every allocation: a block for each group and kind of subchannel.

    `allowed` [user, uav] says who may serve whom.
    """
    counts, slots = np.bincount(kind), max(len(group) for group in groups)
    padded = [np.pad(group, (0, slots - len(group)), constant_values=-1) for group in groups]
    uav = np.repeat(padded, len(counts), axis=0)
    anyone = np.ascontiguousarray((uav[:, :, None] >= 0) & allowed.T[uav])
    return Branch(
        subchannels=np.tile(counts, len(groups)),
        kind=np.tile(np.arange(len(counts)), len(groups)),
        uav=np.maximum(uav, 0),
        low=np.zeros_like(uav),
        high=np.where(uav >= 0, relaxation.level_w.shape[1] - 1, 0),
        may_be_weakest=anyone,
        may_be_stronger=anyone & (relaxation.seats > 1),
    )


# The SINR and the rate of a link
#
# Dividing the SINR through by the link's own gain h_ij leaves (b - a) / (I_i + a), where the
# slot's stronger users have a watts, the link has b - a, and I_i is its effective noise. A residual
# adds epsilon times the weaker users' power to I_i.


def mbps_per_nat_of(network: Network) -> float:
    """The factor on ln(1 + SINR) that gives at least the rate model's rate at every SINR."""
    return network.mbps_per_nat * network.rate_model.shannon_factor


@inlined
def effective_background_w(relaxation: Relaxation, kind: int, user: int, uav: int) -> float:
    """I_i while no other UAV transmits: the background over h_ij."""
    return float(relaxation.background_w[kind, user] / relaxation.gain[kind, user, uav])


@inlined
def fill_cross_gains(
    relaxation: Relaxation, kind: int, user: int, uavs: Ints, slot: int, cross_gain: Floats
) -> None:
    """Set `cross_gain` [slot] to h_ik / h_ij for the other UAVs k, and to 0 for the user's own."""
    own_gain = relaxation.gain[kind, user, uavs[slot]]
    for other in range(len(uavs)):
        cross_gain[other] = relaxation.interfering_gain[kind, user, uavs[other]] / own_gain
    cross_gain[slot] = 0.0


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


# The certificate
#
# The demand D(t) and the supply S(P) weigh what t and P ask of each user and allow each UAV.


def demanded_mbps(relaxation: Relaxation, numerators: Floats) -> Floats:
    """[user + 1, t]: max(a_i t, R_i^min), the rate that each user needs at each t."""
    asked_mbps = relaxation.slope[:, None] * numerators
    return np.asarray(np.maximum(relaxation.min_rate_mbps[:, None], asked_mbps))


def denominators_of(network: Network, ratio: Ratio) -> Floats:
    """The least P, each P at which `supplied_w` bends, and the highest."""
    circuit_w, most_w = network.circuit_power_w, network.max_power_w * (1 + SLACK)
    if ratio.denominator == "peak":
        return np.unique(np.maximum([0, *most_w], circuit_w.max()))
    return np.array([circuit_w.sum(), most_w.sum()] if ratio.denominator == "total" else [1.0])


def supplied_w(network: Network, ratio: Ratio, denominators: Floats) -> Floats:
    """[uav + 1, P]: what each UAV, and all together, may draw beyond their circuits; rounded up."""
    circuit_w = network.circuit_power_w
    most_w = np.outer(network.max_power_w * (1 + SLACK), np.ones(len(denominators)))
    if ratio.denominator == "peak":
        most_w = np.minimum(most_w, denominators)
    total_w = denominators if ratio.denominator == "total" else most_w.sum(axis=0)
    allowed_w = np.vstack([most_w, total_w]) * (1 + ROUNDING)
    return np.asarray(allowed_w - np.append(circuit_w, circuit_w.sum())[:, None])


@kernel
def ceiling_at(relaxation: Relaxation, multipliers: Multipliers, value: float) -> float:
    """The certificate: the highest t / P with D(t) <= value + S(P), where value >= sum_n V_n.

    D is convex and S concave, both rising and piecewise linear, so the pairs (t, P) form a convex
    polygon. The ratio is highest at a vertex, where t or P is at a breakpoint. If the polygon is
    empty the answer is negative: minus the share by which the inequality fails.
    """
    rows, denominators = len(multipliers.rate), relaxation.denominators
    numerators, demand, supply = np.empty(rows + 1), np.empty(rows + 1), np.empty(len(denominators))
    _fill_demand(relaxation, multipliers, numerators, demand)
    for k in range(len(supply)):
        supply[k] = _supply(relaxation, multipliers, k) + value
    if not math.isfinite(demand[-1] + supply[-1]):
        return math.inf
    if demand[0] > supply[-1]:
        return float((supply[-1] - demand[0]) / (demand[0] + abs(supply[-1])))
    best = 0.0
    for k in range(len(supply)):  # The highest t at each breakpoint of P
        if demand[0] <= supply[k]:
            last = rows
            while demand[last] > supply[k]:
                last -= 1
            numerator = _interpolate(demand, numerators, last, min(last + 1, rows), supply[k])
            best = max(best, numerator / denominators[k])
    for k in range(len(demand)):  # The lowest P at each breakpoint of t
        if demand[k] <= supply[-1]:
            first = 0
            while supply[first] < demand[k]:
                first += 1
            denominator = _interpolate(supply, denominators, max(first - 1, 0), first, demand[k])
            best = max(best, numerators[k] / denominator)
    return best * (1 + ROUNDING)


@inlined
def _fill_demand(
    relaxation: Relaxation, multipliers: Multipliers, numerators: Floats, demand: Floats
) -> None:
    """Set the breakpoints t, and D(t) = sum_i w_i max(a_i t, R_i^min) at each, rounded down.

    The breakpoints are the onsets in order, cut off at the highest t, and then that t.
    """
    rows, most = len(multipliers.rate), relaxation.most_numerator
    numerators[rows], demand[rows] = most, 0.0
    at_minimum = 0.0  # sum w_i R_i^min, over this user and the later ones
    for k in range(rows - 1, -1, -1):
        user = relaxation.by_onset[k]
        numerators[k] = min(relaxation.onset[user], most)
        at_minimum += multipliers.rate[user] * relaxation.min_rate_mbps[user]
        demand[k] = at_minimum
    slope = 0.0  # sum w_i a_i, over the earlier users that get a_i t
    constant = 0.0  # sum w_i R_i^min, over the earlier users whose onset is above every t
    for k in range(rows + 1):
        demand[k] = (demand[k] + slope * numerators[k] + constant) * (1 - ROUNDING)
        if k < rows:
            user = relaxation.by_onset[k]
            if relaxation.onset[user] > most:
                constant += multipliers.rate[user] * relaxation.min_rate_mbps[user]
            else:
                slope += multipliers.rate[user] * relaxation.slope[user]


@inlined
def _supply(relaxation: Relaxation, multipliers: Multipliers, breakpoint_index: int) -> float:
    """S(P) = sum_j lambda_j (what UAV j may draw at P) + mu_j C_j^max, rounded up."""
    supply = 0.0
    for uav in range(len(multipliers.power)):
        supply += multipliers.power[uav] * relaxation.supplied_w[uav, breakpoint_index]
    for uav in range(len(multipliers.load)):
        supply += multipliers.load[uav] * relaxation.capacity_mbps[uav]
    return supply * (1 + ROUNDING)


@inlined
def _interpolate(xs: Floats, ys: Floats, before: int, after: int, x: float) -> float:
    """The y at `x` on the segment between two breakpoints, which may be the same one."""
    if before == after:
        return float(ys[before])
    behind, ahead = x - xs[before], xs[after] - x
    return float((ahead * ys[before] + behind * ys[after]) / (behind + ahead))

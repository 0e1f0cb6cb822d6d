"""The model's SINR, rate and objective, in the forms that the kernels need.

No other module of the solver restates them, and tests hold each form against the model's.
Dividing all that a user hears by the gain of its link puts everything in transmitted watts:

    gamma = p / I,    I = q + a,    r = ln(1 + gamma) = ln(I + p) - ln(I).

Here p is the link's power. The power q is that of its slot's stronger users, plus a share epsilon
of the weaker users'. The noise and interference from outside the slot, over the gain, are a. The
interference I is linear in the subchannel's powers.
"""

import math

import numpy as np

from uavnoma.algorithms.compiled import inlined
from uavnoma.algorithms.joint.problem import (
    EXCESS,
    LEVEL,
    Problem,
    Records,
    State,
    layer,
    load_index,
    power_index,
)
from uavnoma.model.units import Floats

_MANTISSA_BITS = 52
_LOG_2 = math.log(2)


# Interference


@inlined
def received_outside_w(gain: Floats, slots: Records, user: int, uav: int) -> float:
    """The interference that a user receives from the other slots of one subchannel."""
    received_w = 0.0
    for other in range(len(slots)):
        received_w += gain[user, other] * slots[other].power_w * (other != uav)
    return float(received_w)


@inlined
def inside_w(residual: float, stronger_w: float, weaker_w: float) -> float:
    """q, from the powers of the slot's stronger and weaker users."""
    return stronger_w + residual * weaker_w


@inlined
def changed_outside_w(link: Records, received_change_w: float) -> float:
    """A link's a, once its user receives this much more. Rounding must not make it negative."""
    return float(abs(link.outside_w + received_change_w * link.inverse_gain))


@inlined
def cross_gain(gain: Floats, link: Records, uav: int, other_uav: int) -> float:
    """da / dp = h_ik / h_ij, for a link of UAV j and any power p of UAV k on its subchannel."""
    return float(gain[link.user, other_uav] * link.inverse_gain * (other_uav != uav))


# SINR


@inlined
def link_sinr(link: Records) -> float:
    """gamma = p / (q + a)."""
    return float(link.power_w / (link.inside_w + link.outside_w))


@inlined
def power_for_sinr(sinr: float, interference_w: float) -> float:
    """p = gamma I."""
    return sinr * interference_w


@inlined
def rough_sinr_for_rate(nats: float) -> float:
    """exp(r) - 1 to second order, which is near enough for a proposal, and never huge."""
    return nats * (1 + nats / 2)


@inlined
def sinr_of_rate_sum(first: float, second: float) -> float:
    """The SINR whose rate is the sum of the rates of two SINRs."""
    return first + second * (1 + first)


@inlined
def sinr_of_rate_difference(whole: float, part: float) -> float:
    """The SINR whose rate is that of one SINR less that of another."""
    return (whole - part) / (1 + part)


# Rate


@inlined
def rate_nats(power_w: float, interference_w: float) -> float:
    """r = ln(1 + p / I)."""
    return math.log1p(power_w / interference_w)


@inlined
def fast_rate_nats(power_w: float, interference_w: float) -> float:
    """r to five digits or better, in a nanosecond or two, for the annealer's inner loop.

    This is range reduction. Adding k to the exponent of I brings it near I + p. Then
    r = k ln 2 + 2 artanh(x), with x = (I + p - 2^k I) / (I + p + 2^k I), and a short series serves.
    """
    bits = np.float64(interference_w).view(np.int64)
    gap = np.float64(power_w + interference_w).view(np.int64) - bits
    doublings = (gap + (1 << (_MANTISSA_BITS - 1))) >> _MANTISSA_BITS
    near_w = np.int64(bits + (doublings << _MANTISSA_BITS)).view(np.float64)
    x = (power_w + (interference_w - near_w)) / (power_w + interference_w + near_w)
    square = x * x
    return float(doublings * _LOG_2 + x * (2.0 + square * (2 / 3 + square * 0.41)))


@inlined
def own_rate_slope(power_w: float, interference_w: float) -> float:
    """dr / dp = 1 / (I + p), for the link's own power."""
    return 1 / (interference_w + power_w)


@inlined
def cross_rate_slope(power_w: float, interference_w: float, coupling: float) -> float:
    """dr / dp' = -g p / (I (I + p)), for another power p' with the coupling g = dI / dp'."""
    return -coupling * power_w * (1 / interference_w) * (1 / (interference_w + power_w))


@inlined
def rate_curvatures(power_w: float, interference_w: float, weight: float) -> tuple[float, float]:
    """The coefficients u = weight / I^2 and v = -weight / (I + p)^2 of a weighted rate's Hessian.

    It is u g g' + v (g + e)(g + e)', where g is the gradient of I and e picks the link's power.
    """
    per_interference, per_sum = 1 / interference_w, 1 / (interference_w + power_w)
    return weight * per_interference * per_interference, -weight * per_sum * per_sum


@inlined
def recompute(problem: Problem, state: State) -> None:
    """Work out every link's q, a and r, and every total, from the links' users and powers."""
    uavs = problem.gain.shape[2]
    for index in range(len(state.totals)):
        state.totals[index].value = 0.0
    for subchannel in range(len(state.slots)):
        gain, slots = problem.gain[layer(problem.gain, subchannel)], state.slots[subchannel]
        rank = problem.rank[layer(problem.gain, subchannel)]
        for uav in range(uavs):
            slot = slots[uav]
            slot.power_w = 0.0
            for position in range(slot.count):
                slot.power_w += state.links[subchannel, uav, position].power_w
            state.totals[power_index(gain, uav)].value += slot.power_w
        for uav in range(uavs):
            stronger_w = 0.0
            for position in range(slots[uav].count):
                link = state.links[subchannel, uav, position]
                weaker_w = slots[uav].power_w - (stronger_w + link.power_w)
                link.inside_w = inside_w(problem.residual, stronger_w, weaker_w)
                stronger_w += link.power_w
                link.rank, link.inverse_gain = rank[link.user, uav], 1 / gain[link.user, uav]
                received_w = received_outside_w(gain, slots, link.user, uav)
                received_w += problem.background_w[link.user, subchannel]
                link.outside_w = received_w * link.inverse_gain
                link.rate_nats = fast_rate_nats(link.power_w, link.inside_w + link.outside_w)
                state.totals[link.user].value += link.rate_nats
                state.totals[load_index(gain, uav)].value += link.rate_nats


# Objective


@inlined
def objective(problem: Problem, level: float, excess_w: float) -> float:
    """f = alpha ln t - omega ln z. For the paper's problem, that is ln f_EE plus a constant."""
    rate_term = problem.rate_weight * np.log(level)
    return float(rate_term - problem.power_weight * np.log(problem.idle_w + excess_w))


@inlined
def objective_slopes(problem: Problem, epigraph: Floats) -> tuple[float, float]:
    """The derivatives of f by t and by y."""
    by_excess = -problem.power_weight / (problem.idle_w + epigraph[EXCESS])
    return float(problem.rate_weight / epigraph[LEVEL]), float(by_excess)


def feasible_objective(problem: Problem) -> float:
    """An objective of the feasibility problem that takes a level of 1, whatever the power."""
    return float(-problem.power_weight * np.log(problem.idle_w))

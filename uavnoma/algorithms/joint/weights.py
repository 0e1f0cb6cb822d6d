"""What the annealer minimises: a soft penalty on every total, with weights that adapt.

A total that is `x` spans on the wrong side of its target costs
`weight * max(0, 1 + stiffness * x / 4) ** 4 / stiffness`. Weights grow while their totals miss
and shrink while they have room, so they settle at the Lagrange multipliers, and even a gentle
penalty has its optimum where the hard minimum and limits have theirs.
"""

import math

from uavnoma.algorithms.compiled import inlined
from uavnoma.algorithms.joint.problem import Problem, Records, peak_w
from uavnoma.algorithms.joint.state import HEADROOM, LEVEL, State

_POWER_STIFFNESS, _LOAD_STIFFNESS = 1.4, 2.0  # Relative to a rate's
_PACE = 0.06  # How fast the weights adapt
_MOST_PRESSURE = 5.0
_MOST_WEIGHT = 100.0
_LEAST_WEIGHT = 0.01  # Of an even share
_LONGEST_AIM_STEP = 0.1


@inlined
def cost(total: Records, value: float) -> float:
    """The penalty on a total, were it to have this value."""
    root = max(0.0, total.offset + total.slope * value)
    return float((root * root) * (root * root))


@inlined
def _marginal_cost(total: Records) -> float:
    root = max(0.0, total.offset + total.slope * total.value)
    return float(4 * total.slope * root * root * root)


@inlined
def _pressure(total: Records, stiffness: float) -> float:
    """The penalty's slope over its slope on target. A negative stiffness is for lower limits."""
    root = max(0.0, 1 + stiffness / 4 * (total.value - total.target) / total.span)
    return float(root * root * root)


@inlined
def _aim_step(pull: float, stiffness: float) -> float:
    """About the relative change of an aim that brings the pull of its totals to 1."""
    step = 2 * (pull - 1) / (pull + 1) / stiffness
    return min(max(step, -_LONGEST_AIM_STEP), _LONGEST_AIM_STEP)


@inlined
def set_targets(problem: Problem, state: State) -> None:
    """Each total's target, from the aims and the limits, and its span: the unit of a miss."""
    users, uavs = problem.gain.shape
    for user in range(users):
        wanted_nats = problem.share[user] * state.aims[LEVEL]
        rate = state.totals[user]
        rate.target = rate.span = max(wanted_nats, problem.floor_nats[user])
    for uav in range(uavs):
        power, load = state.totals[users + uav], state.totals[users + uavs + uav]
        power.target = min(state.aims[HEADROOM] + problem.lead_w[uav], problem.budget_w[uav])
        power.span = min(max(power.target, problem.least_span_w), problem.budget_w[uav])
        load.target = load.span = problem.capacity_nats[uav]


@inlined
def _move_aims(problem: Problem, state: State, stiffness: float) -> None:
    """Move the level and the headroom to where the penalties balance the objective."""
    users, uavs = problem.gain.shape
    pull, lowest = 0.0, math.inf
    for user in range(users):
        lowest = min(lowest, problem.floor_nats[user])
        if problem.share[user] * state.aims[LEVEL] >= problem.floor_nats[user]:
            pull += state.totals[user].weight * _pressure(state.totals[user], -stiffness)
    state.aims[LEVEL] = max(state.aims[LEVEL] * (1 - _aim_step(pull, stiffness)), lowest, 1e-30)

    stiffness *= _POWER_STIFFNESS
    pull, highest_w = 0.0, 0.0
    for uav in range(uavs):
        room_w = problem.budget_w[uav] - problem.lead_w[uav]
        highest_w = max(highest_w, room_w)
        if state.aims[HEADROOM] <= room_w:
            total = state.totals[users + uav]
            pull += total.weight * _pressure(total, stiffness)
    step = _aim_step(pull / problem.power_weight, stiffness)
    headroom_w = state.aims[HEADROOM] + step * max(state.aims[HEADROOM], problem.least_span_w)
    state.aims[HEADROOM] = min(max(headroom_w, 1e-30), highest_w)


@inlined
def reweigh(problem: Problem, state: State, stiffness: float) -> None:
    """Adapt the aims and the weights to the totals, and set each penalty from them."""
    users, uavs = problem.gain.shape
    set_targets(problem, state)
    _move_aims(problem, state, stiffness)
    set_targets(problem, state)
    for index in range(len(state.totals)):
        total = state.totals[index]
        if index < users:
            signed, scale, peers = -stiffness, 1.0, users
        elif index < users + uavs:
            signed, scale, peers = (
                stiffness * _POWER_STIFFNESS,
                total.span / peak_w(problem, state.aims[HEADROOM]),
                uavs,
            )
        else:
            signed, scale, peers = stiffness * _LOAD_STIFFNESS, 1.0, uavs
        weight = total.weight * (1 + _PACE * (min(_pressure(total, signed), _MOST_PRESSURE) - 1))
        total.weight = min(max(weight, _LEAST_WEIGHT / peers), _MOST_WEIGHT)
        height = math.sqrt(math.sqrt(total.weight * scale / abs(signed)))
        total.slope = height * signed / 4 / total.span
        total.offset = height - total.slope * total.target


@inlined
def price_interference(problem: Problem, state: State) -> None:
    """Set each slot's harm."""
    users, uavs = problem.gain.shape
    for subchannel in range(len(state.slots)):
        for uav in range(uavs):
            state.slots[subchannel, uav].harm = 0.0
        for uav in range(uavs):
            load_cost = _marginal_cost(state.totals[users + uavs + uav])
            for place in range(state.slots[subchannel, uav].taken):
                seat = state.seats[subchannel, uav, place]
                worth = -_marginal_cost(state.totals[seat.user]) - load_cost
                noise_w = seat.stronger_w + seat.outside_w
                loss = seat.power_w * seat.inverse_gain / (noise_w * (noise_w + seat.power_w))
                for other in range(uavs):
                    gain = problem.gain[seat.user, other] * (other != uav)
                    state.slots[subchannel, other].harm += worth * loss * gain

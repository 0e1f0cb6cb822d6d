"""Fit an allocation to a rate curve with steps, a floor or a cap: `cqi` and `attenuated`.

Such a curve has no useful derivatives, so this is simulated annealing over the assignment and the
links' target SINRs. The powers are no variables. After each move, the fixed-point iteration of
Foschini and Miljanic gives its subchannels the least powers that reach their targets and meet C4.
The rates then follow from the true curve.

Rates are in the units of `Problem`, in which the smooth curve ln(1 + SINR) is never below this one.
"""

import math
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.compiled import inlined, kernel, subroutine
from uavnoma.algorithms.joint import formulas
from uavnoma.algorithms.joint.annealing import geometric
from uavnoma.algorithms.joint.moves import (
    MOVES_PER_SLOT,
    PERTURB,
    SHIFT,
    Move,
    Rng,
    new_move,
    propose,
    uniform,
)
from uavnoma.algorithms.joint.problem import (
    TINY,
    Problem,
    Records,
    State,
    layer,
    load_index,
    power_index,
    set_targets,
)
from uavnoma.model.rate_models import ATTENUATED_LEAST_SINR, ATTENUATED_MOST_BITS, RateModel
from uavnoma.model.units import Floats, Ints

_MARGIN, _FINAL_MARGIN = 1e-3, 1e-8  # Above a threshold, since the iteration stops short
_ITERATIONS, _FINAL_ITERATIONS = 25, 2000
_TOLERANCE = 1e-8  # Relative, on a constraint

# At the beginning and the end of a cooling
_TEMPERATURE = (0.15, 0.003)  # Over the number of users
_SHARPNESS = (4.0, 100.0)  # The order of the power means that stand in for a minimum or maximum
_PENALTY = (1.0, 30.0)  # For a constraint that is violated by its whole limit


class Curve(NamedTuple):
    """A rate of 0 below the first threshold, and constant from the last."""

    thresholds: Floats  # Rising SINRs
    rates_nats: Floats  # At each threshold
    smooth: bool  # Whether it is ln(1 + SINR) between thresholds, and not a staircase


def curve_of(model: RateModel) -> Curve | None:
    """The model's curve, or None if it is Shannon's."""
    if model.name == "shannon":
        return None
    if model.name == "cqi":
        thresholds, bits = model.steps
    else:
        bits = np.array([model.bits(ATTENUATED_LEAST_SINR), ATTENUATED_MOST_BITS])
        thresholds = np.array([ATTENUATED_LEAST_SINR, model.least_sinr(ATTENUATED_MOST_BITS)])
    return Curve(thresholds, bits * math.log(2) / model.shannon_factor, model.name != "cqi")


class Workspace(NamedTuple):
    """The working arrays. Comments give their axes."""

    move: Move
    targets: Floats  # [subchannel, uav, position]: SINRs, up to date only while they are solved for
    undo: State  # A move's subchannels as they were
    best: State  # The best feasible allocation that was met
    best_objective: Floats  # One number
    serving_uav: Ints  # [user]


def new_workspace(problem: Problem, state: State) -> Workspace:
    """Room to fit this state. It has no best allocation yet."""
    return Workspace(
        new_move(problem),
        np.zeros(state.links.shape),
        state.copy(),
        state.copy(),
        np.array([-math.inf]),
        np.zeros(len(problem.demand), np.int64),
    )


@kernel
def anneal_targets(
    problem: Problem,
    curve: Curve,
    state: State,
    work: Workspace,
    rng: Rng,
    sweeps: int,
    start: int,
    stop: int,
) -> None:
    """Run the sweeps from `start` up to `stop` of one cooling, and keep the best allocation met.

    A cooling of no sweeps only takes the state's powers down to the thresholds, exactly.
    """
    set_targets(problem, state)
    if start == 0:
        formulas.recompute(problem, state)
        margin, iterations = (
            (_MARGIN, _ITERATIONS) if sweeps else (_FINAL_MARGIN, _FINAL_ITERATIONS)
        )
        for subchannel in range(len(state.slots)):
            _read_targets(curve, state, work.targets, subchannel, margin)
            _solve_powers(problem, curve, state, work.targets, subchannel, margin, iterations)
        _keep_if_best(state, work, _scores(problem, state, work.serving_uav, 1.0, 1.0)[1])
    for sweep in range(start, stop):
        done = sweep / max(sweeps - 1, 1)
        temperature = geometric(_TEMPERATURE[0], _TEMPERATURE[1], done) / len(problem.demand)
        sharpness = geometric(_SHARPNESS[0], _SHARPNESS[1], done)
        penalty = geometric(_PENALTY[0], _PENALTY[1], done)
        score, _ = _scores(problem, state, work.serving_uav, sharpness, penalty)
        for kind in range(len(MOVES_PER_SLOT)):
            for _ in range(int(MOVES_PER_SLOT[kind] * state.slots.size + uniform(rng))):
                sides = propose(problem, state, work.move, rng, kind, 0.0)
                edits = work.move.edits
                if sides == 0 or edits[0].forbidden or edits[sides - 1].forbidden:
                    continue
                _make_move(problem, curve, state, work, rng, kind, sides)
                tried, objective = _scores(problem, state, work.serving_uav, sharpness, penalty)
                _keep_if_best(state, work, objective)
                if tried > score + temperature * math.log(uniform(rng)):
                    score = tried
                else:
                    for side in range(sides):
                        _copy_subchannel(work.undo, state, edits[side].subchannel)


@inlined
def _make_move(
    problem: Problem, curve: Curve, state: State, work: Workspace, rng: Rng, kind: int, sides: int
) -> None:
    """Put the move's links into the state, change a target or two, and solve for the powers."""
    move = work.move
    subchannels = 1 + (move.edits[0].subchannel != move.edits[sides - 1].subchannel)
    for side in range(subchannels):
        _copy_subchannel(state, work.undo, move.edits[side].subchannel)
        _read_targets(curve, state, work.targets, move.edits[side].subchannel, _MARGIN)
    steps = 2 * uniform(rng) - 1
    if kind not in (PERTURB, SHIFT) and uniform(rng) < 0.5:
        steps = 0.0
    for side in range(sides):
        edit = move.edits[side]
        state.slots[edit.subchannel, edit.uav].count = edit.count
        first_changed = int(uniform(rng) * edit.count)
        for position in range(edit.count):
            link, new = state.links[edit.subchannel, edit.uav, position], move.links[side, position]
            link.user, link.rank, link.inverse_gain = new.user, new.rank, new.inverse_gain
            link.power_w = 0.0
            change = steps if position == first_changed else 0.0
            if kind == PERTURB and position != first_changed:  # With it, against it, or not at all
                change = steps * (int(3 * uniform(rng)) - 1)
            target = _target(curve, new.sinr, change, _MARGIN)
            work.targets[edit.subchannel, edit.uav, position] = target
        steps = -steps
    for side in range(subchannels):
        subchannel = move.edits[side].subchannel
        _solve_powers(problem, curve, state, work.targets, subchannel, _MARGIN, _ITERATIONS)


# The curve


@inlined
def _thresholds_reached(curve: Curve, sinr: float) -> int:
    reached = 0
    for index in range(len(curve.thresholds)):
        reached += sinr >= curve.thresholds[index]
    return reached


@inlined
def rate_nats(curve: Curve, sinr: float) -> float:
    """The true rate."""
    reached = _thresholds_reached(curve, sinr)
    if reached == 0:
        return 0.0
    if curve.smooth and reached < len(curve.thresholds):
        return math.log1p(sinr)
    return float(curve.rates_nats[reached - 1])


@subroutine
def _target(curve: Curve, sinr: float, change: float, margin: float) -> float:
    """The least SINR with the same rate, or with the lowest rate above 0.

    A `change` from -1 to 1 takes it a step down or up. On a smooth curve, most steps are short.
    """
    thresholds, raised = curve.thresholds, 1 + margin
    if curve.smooth:
        sinr *= math.exp(change * change * change)
        on_the_floor = sinr < thresholds[0] * (1 + 2 * _MARGIN)
        return float(thresholds[0] * raised if on_the_floor else min(sinr, thresholds[-1] * raised))
    index = _thresholds_reached(curve, sinr * raised) - 1 + (change > 0) - (change < 0)
    return float(thresholds[min(max(index, 0), len(thresholds) - 1)] * raised)


@subroutine
def _read_targets(
    curve: Curve, state: State, targets: Floats, subchannel: int, margin: float
) -> None:
    """Let each of a subchannel's links aim at the rate that it has."""
    for uav in range(state.slots.shape[1]):
        for position in range(state.slots[subchannel, uav].count):
            sinr = formulas.link_sinr(state.links[subchannel, uav, position])
            targets[subchannel, uav, position] = _target(curve, sinr, 0.0, margin)


# Powers and the objective


@subroutine
def _solve_powers(
    problem: Problem,
    curve: Curve,
    state: State,
    targets: Floats,
    subchannel: int,
    margin: float,
    iterations: int,
) -> None:
    """Iterate p = max(stronger user's p, gamma I) over a subchannel, then set its links' rates.

    Where the targets cannot all be reached, a power stops at its UAV's budget.
    """
    gain, slots = problem.gain[layer(problem.gain, subchannel)], state.slots[subchannel]
    settled = False
    for iteration in range(iterations + 1):
        measuring, change = settled or iteration == iterations, 0.0
        for uav in range(len(slots)):
            links, weaker_w = state.links[subchannel, uav], 0.0
            for position in range(slots[uav].count):
                weaker_w += links[position].power_w
            stronger_w, power_w = 0.0, 0.0
            for position in range(slots[uav].count):
                link = links[position]
                weaker_w = max(weaker_w - link.power_w, 0.0)
                received_w = formulas.received_outside_w(gain, slots, link.user, uav)
                received_w += problem.background_w[link.user, subchannel]
                link.outside_w = received_w * link.inverse_gain
                link.inside_w = formulas.inside_w(problem.residual, stronger_w, weaker_w)
                if measuring:
                    link.rate_nats = rate_nats(curve, formulas.link_sinr(link))
                else:
                    target = targets[subchannel, uav, position]
                    needed_w = formulas.power_for_sinr(target, link.inside_w + link.outside_w)
                    power_w = min(max(power_w, needed_w), problem.budget_w[uav])
                    change = max(change, abs(power_w - link.power_w) / power_w)
                    link.power_w = power_w
                stronger_w += link.power_w
            slots[uav].power_w = stronger_w
        if measuring:
            return
        settled = change < margin / 2 and iteration > 0


@subroutine
def _scores(
    problem: Problem, state: State, serving_uav: Ints, sharpness: float, penalty: float
) -> tuple[float, float]:
    """A smoothed objective less the penalties, and the objective: minus infinity if infeasible."""
    _, users, uavs = problem.gain.shape
    totals, violation = state.totals, 0.0
    for user in range(users):
        totals[user].value, serving_uav[user] = 0.0, -1
    highest_w, sum_w = 0.0, 0.0
    for uav in range(uavs):
        load_nats, power_w = 0.0, 0.0
        for subchannel in range(len(state.slots)):
            links, slot = state.links[subchannel, uav], state.slots[subchannel, uav]
            power_w += slot.power_w
            for position in range(slot.count):
                load_nats += links[position].rate_nats
                if problem.strict_sic and position > 0:
                    violation += _undecodable(links[position - 1], links[position]) / users
        capacity_nats = problem.capacity_nats[uav]
        delivered = capacity_nats / max(load_nats, capacity_nats) if problem.throttle else 1.0
        for subchannel in range(len(state.slots)):
            for position in range(state.slots[subchannel, uav].count):
                link = state.links[subchannel, uav, position]
                if problem.single_uav and serving_uav[link.user] not in (-1, uav):
                    return -math.inf, -math.inf
                serving_uav[link.user] = uav
                totals[link.user].value += delivered * link.rate_nats
        totals[power_index(problem.gain, uav)].value = power_w
        totals[load_index(problem.gain, uav)].value = delivered * load_nats
        violation += max(delivered * load_nats / capacity_nats - 1, 0.0)
        violation += max(power_w / problem.budget_w[uav] - 1, 0.0)
        highest_w, sum_w = max(highest_w, power_w - problem.circuit_gap_w[uav]), sum_w + power_w

    lowest, rate_sum, unserved = math.inf, 0.0, 0
    for user in range(users):
        rate, least = totals[user].value, problem.min_rate_nats[user]
        violation += 1 - rate / least if rate < least else 0.0
        rate_sum += problem.demand[user] * rate
        unserved += rate == 0
        lowest = min(lowest, rate / problem.demand[user] if rate > 0 else math.inf)
    level = smooth_level = max(rate_sum, TINY)
    if not problem.sums_rates:
        # A user with no rate counts as a violation, or it would hide all changes to the others.
        violation, level, terms = violation + unserved, lowest, 0.0
        for user in range(users):
            if totals[user].value > 0:
                terms += (lowest * problem.demand[user] / totals[user].value) ** sharpness
        smooth_level = lowest / terms ** (1 / sharpness) if terms > 0 else TINY
    excess_w = smooth_excess_w = max(sum_w, TINY)
    if not problem.sums_powers:
        excess_w, terms = highest_w, 0.0
        for uav in range(uavs):
            own_w = totals[power_index(problem.gain, uav)].value - problem.circuit_gap_w[uav]
            terms += (max(own_w, 0.0) / max(highest_w, TINY)) ** sharpness
        smooth_excess_w = highest_w * terms ** (1 / sharpness)
    smooth = formulas.objective(problem, smooth_level, smooth_excess_w) - penalty * violation
    if violation > _TOLERANCE:
        return smooth, -math.inf
    return smooth, formulas.objective(problem, level, excess_w)


@inlined
def _undecodable(stronger: Records, weaker: Records) -> bool:
    return bool(stronger.outside_w > weaker.outside_w * (1 + _TOLERANCE))


@subroutine
def _keep_if_best(state: State, work: Workspace, objective: float) -> None:
    if objective > work.best_objective[0]:
        work.best_objective[0] = objective
        for subchannel in range(len(state.slots)):
            _copy_subchannel(state, work.best, subchannel)


@subroutine
def _copy_subchannel(source: State, destination: State, subchannel: int) -> None:
    for uav in range(source.slots.shape[1]):
        destination.slots[subchannel, uav] = source.slots[subchannel, uav]
        for position in range(source.slots[subchannel, uav].count):
            destination.links[subchannel, uav, position] = source.links[subchannel, uav, position]

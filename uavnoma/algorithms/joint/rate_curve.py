"""Fit an allocation to a rate curve with steps, a floor or a cap: `cqi` and `attenuated`.

Such a curve has no useful derivatives, so this is simulated annealing over the assignment and the
links' target SINRs. The powers are no variables. After each move, a linear system gives its
subchannels the least powers that reach their targets and meet C4. Where there are none, other links
give way. The rates then follow from the true curve.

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
    record,
    set_targets,
)
from uavnoma.model.rate_models import ATTENUATED_LEAST_SINR, ATTENUATED_MOST_BITS, RateModel
from uavnoma.model.units import Floats, Ints

_RAISED = 1 + 1e-9  # Keeps a target above its threshold, despite rounding
_REPAIRS = 3  # The most targets that a move may lower, to bring the rest within reach
_DRAWS = 3  # To find a link whose target can be lowered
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


_UNKNOWN = record(
    uav="i8",
    position="i8",
    tied="?",  # Whether C4, and not its target, sets its power
)


class Workspace(NamedTuple):
    """The working arrays. Comments give their axes."""

    move: Move
    targets: Floats  # [subchannel, uav, position]: SINRs, up to date only while they are solved for
    unknowns: Records  # [link]: those of the subchannel that is being solved
    system: Floats  # [link, link + 1]: their equations, with the right-hand side last
    undo: State  # A move's subchannels as they were
    best: State  # The best feasible allocation that was met
    best_objective: Floats  # One number
    serving_uav: Ints  # [user]


def new_workspace(problem: Problem, state: State) -> Workspace:
    """Room to fit this state. It has no best allocation yet."""
    _, users, uavs = problem.gain.shape
    links = uavs * min(problem.seats, users)
    return Workspace(
        new_move(problem),
        np.zeros(state.links.shape),
        np.zeros(links, _UNKNOWN),
        np.zeros((links, links + 1)),
        state.copy(),
        state.copy(),
        np.array([-math.inf]),
        np.zeros(users, np.int64),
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

    A cooling of no sweeps only takes the state's powers down to the thresholds.
    """
    set_targets(problem, state)
    if start == 0:
        formulas.recompute(problem, state)
        for subchannel in range(len(state.slots)):
            _read_targets(curve, state, work.targets, subchannel)
            while not _solve_powers(problem, curve, state, work, subchannel):
                _give_way(curve, state, work, rng, subchannel)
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
                tried = -math.inf
                if _make_move(problem, curve, state, work, rng, kind, sides):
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
) -> bool:
    """Put the move's links into the state, change a target or two, and seek powers for them."""
    move = work.move
    subchannels = 1 + (move.edits[0].subchannel != move.edits[sides - 1].subchannel)
    for side in range(subchannels):
        _copy_subchannel(state, work.undo, move.edits[side].subchannel)
        _read_targets(curve, state, work.targets, move.edits[side].subchannel)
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
            change = steps if position == first_changed else 0.0
            if kind == PERTURB and position != first_changed:  # With it, against it, or not at all
                change = steps * (int(3 * uniform(rng)) - 1)
            work.targets[edit.subchannel, edit.uav, position] = _target(curve, new.sinr, change)
        steps = -steps
    for side in range(subchannels):
        subchannel, repairs = move.edits[side].subchannel, 0
        while not _solve_powers(problem, curve, state, work, subchannel):
            if repairs == _REPAIRS:
                return False
            _give_way(curve, state, work, rng, subchannel)
            repairs += 1
    return True


@subroutine
def _give_way(curve: Curve, state: State, work: Workspace, rng: Rng, subchannel: int) -> None:
    """Lower a random link's target or, if those drawn are all at the lowest, remove the last."""
    slots, targets = state.slots[subchannel], work.targets[subchannel]
    count, uav, position = _list_unknowns(slots, work.unknowns), 0, 0
    for _ in range(_DRAWS):
        drawn = work.unknowns[int(uniform(rng) * count)]
        uav, position = drawn.uav, drawn.position
        if targets[uav, position] > curve.thresholds[0] * _RAISED**2:
            targets[uav, position] = _target(curve, targets[uav, position], -uniform(rng))
            return
    links = state.links[subchannel, uav]
    slots[uav].count -= 1
    for later in range(position, slots[uav].count):
        links[later], targets[uav, later] = links[later + 1], targets[uav, later + 1]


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
def _target(curve: Curve, sinr: float, change: float) -> float:
    """The least SINR with the same rate, or with the lowest rate above 0.

    A `change` from -1 to 1 takes it a step down or up. On a smooth curve, most steps are short.
    """
    thresholds = curve.thresholds
    if curve.smooth:
        sinr *= math.exp(change * change * change)
        return float(min(max(sinr, thresholds[0] * _RAISED), thresholds[-1] * _RAISED))
    index = _thresholds_reached(curve, sinr * _RAISED) - 1 + (change > 0) - (change < 0)
    return float(thresholds[min(max(index, 0), len(thresholds) - 1)] * _RAISED)


@subroutine
def _read_targets(curve: Curve, state: State, targets: Floats, subchannel: int) -> None:
    """Let each of a subchannel's links aim at the rate that it has."""
    for uav in range(state.slots.shape[1]):
        for position in range(state.slots[subchannel, uav].count):
            sinr = formulas.link_sinr(state.links[subchannel, uav, position])
            targets[subchannel, uav, position] = _target(curve, sinr, 0.0)


# Powers and the objective


@subroutine
def _solve_powers(
    problem: Problem, curve: Curve, state: State, work: Workspace, subchannel: int
) -> bool:
    """Solve p = max(stronger user's p, gamma I) over a subchannel, and set its links' rates.

    This is policy iteration: choose a side of each maximum, solve the linear system, and choose
    again. The powers only rise, so it fails as soon as there are none, or a budget is exceeded.
    """
    slots, links = state.slots[subchannel], state.links[subchannel]
    count = _list_unknowns(slots, work.unknowns)
    for _ in range(2 * count + 1):
        _write_system(problem, state, work, subchannel, count)
        if not _eliminate(work.system, count):
            return False
        for uav in range(len(slots)):
            slots[uav].power_w = 0.0
        for row in range(count):
            own = work.unknowns[row]
            links[own.uav, own.position].power_w = work.system[row, count]
            slots[own.uav].power_w += work.system[row, count]
            if slots[own.uav].power_w > problem.budget_w[own.uav] * (1 + _TOLERANCE):
                return False
        if _measure_and_choose(problem, curve, state, work, subchannel, count):
            break
    return True


@inlined
def _list_unknowns(slots: Records, unknowns: Records) -> int:
    """List a subchannel's links, slot by slot and strongest first, and return their number."""
    count = 0
    for uav in range(len(slots)):
        for position in range(slots[uav].count):
            unknown = unknowns[count]
            unknown.uav, unknown.position, unknown.tied = uav, position, False
            count += 1
    return count


@inlined
def _write_system(
    problem: Problem, state: State, work: Workspace, subchannel: int, count: int
) -> None:
    """A row is p - gamma I = 0 or, for a tied link, p - stronger user's p = 0."""
    gain, system = problem.gain[layer(problem.gain, subchannel)], work.system
    for row in range(count):
        own = work.unknowns[row]
        link = state.links[subchannel, own.uav, own.position]
        target = 0.0 if own.tied else work.targets[subchannel, own.uav, own.position]
        for column in range(count):
            uav = work.unknowns[column].uav
            heard = gain[link.user, uav] * link.inverse_gain
            if uav == own.uav:
                heard = 1.0 if column < row else problem.residual
            system[row, column] = -target * heard
        system[row, row] = 1.0
        if own.tied:
            system[row, row - 1] = -1.0
        system[row, count] = (
            target * problem.background_w[link.user, subchannel] * link.inverse_gain
        )


@inlined
def _eliminate(system: Floats, count: int) -> bool:
    """Gaussian elimination, which leaves the solution in the last column, if it is positive.

    No entry off the diagonal is positive, so that is so if and only if every pivot is positive.
    """
    for pivot in range(count):
        if not system[pivot, pivot] > 0:
            return False
        for row in range(pivot + 1, count):
            factor = system[row, pivot] / system[pivot, pivot]
            for column in range(pivot + 1, count + 1):
                system[row, column] -= factor * system[pivot, column]
    for row in range(count - 1, -1, -1):
        for column in range(row + 1, count):
            system[row, count] -= system[row, column] * system[column, count]
        system[row, count] /= system[row, row]
    return True


@inlined
def _measure_and_choose(
    problem: Problem, curve: Curve, state: State, work: Workspace, subchannel: int, count: int
) -> bool:
    """Set the links' rates, and tie or untie them. Return whether every choice was right."""
    gain, slots = problem.gain[layer(problem.gain, subchannel)], state.slots[subchannel]
    settled, stronger_w, previous_w = True, 0.0, 0.0
    for row in range(count):
        own = work.unknowns[row]
        link = state.links[subchannel, own.uav, own.position]
        if own.position == 0:
            stronger_w, previous_w = 0.0, 0.0
        weaker_w = 0.0
        for later in range(own.position + 1, slots[own.uav].count):
            weaker_w += state.links[subchannel, own.uav, later].power_w
        received_w = formulas.received_outside_w(gain, slots, link.user, own.uav)
        received_w += problem.background_w[link.user, subchannel]
        link.outside_w = received_w * link.inverse_gain
        link.inside_w = formulas.inside_w(problem.residual, stronger_w, weaker_w)
        sinr = formulas.link_sinr(link)
        link.rate_nats = rate_nats(curve, sinr)
        short = sinr < work.targets[subchannel, own.uav, own.position]
        if short if own.tied else link.power_w < previous_w:
            own.tied, settled = not own.tied, False
        stronger_w, previous_w = stronger_w + link.power_w, link.power_w
    return settled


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

"""Tune the powers of fixed seats to a local optimum of the exact problem."""

import math

from uavnoma.algorithms.compiled import inlined, kernel
from uavnoma.algorithms.joint.interior import Interior, measure, objective, order_row
from uavnoma.algorithms.joint.newton import find_step
from uavnoma.algorithms.joint.problem import Problem, peak_w
from uavnoma.algorithms.joint.state import HEADROOM, LEVEL, State
from uavnoma.algorithms.joint.weights import set_targets

_TOLERANCE = 1e-7  # On the objective, so relative on the efficiency
_TO_BOUNDARY = 0.99
_FIRST_SLACK = 0.03  # At least this much of a row's scale
_FIRST_BARRIER = 0.003  # Over the number of users
_LONGEST_STEP = 1.25  # In a link's power, relative to all that its user hears


@kernel
def polish(
    problem: Problem,
    state: State,
    work: Interior,
    rival: float,
    enough: float,
    start: int,
    stop: int,
) -> bool:
    """Run the iterations from `start` up to `stop`, and say whether more would be of no use.

    The state takes the best feasible powers met, and the run's `best` their objective. The method
    gives up once it is unlikely to beat the `rival` objective, and stops at one that is `enough`.
    """
    run = work.run[0]
    if start == 0:
        _load(problem, state, work)
    for iteration in range(start, stop):
        value = measure(problem, work)
        if iteration == 0:
            _centre(problem, state, work)
        if value > run.best:
            run.best = value
            _store(state, work)
        if value >= enough or _is_finished(problem, work, rival):
            return True
        _linearise_rows(work)
        run.damping = run.damping / 3 if run.damping > 0.003 else 0.0
        while not find_step(problem, work, run.damping):
            if run.damping == 1:
                return True
            run.damping = min(max(4 * run.damping, 0.03), 1.0)
        _advance(problem, work)
    return False


@inlined
def _load(problem: Problem, state: State, work: Interior) -> None:
    """Take the state's links, moved off their bounds."""
    users, uavs = problem.gain.shape
    run, count = work.run[0], 0
    run.best, run.damping, run.stride, run.gain = -math.inf, 0.0, 0.5, 1.0
    work.aims[LEVEL] = state.aims[LEVEL]
    work.aims[HEADROOM] = max(state.aims[HEADROOM], 0.1 * problem.least_span_w)
    set_targets(problem, state)
    for subchannel in range(len(state.slots)):
        for uav in range(uavs):
            even_w, stronger_w = state.totals[users + uav].span / len(state.slots), 0.0
            for place in range(state.slots[subchannel, uav].taken):
                seat, link = state.seats[subchannel, uav, place], work.links[count]
                link.user, link.uav, link.place = seat.user, uav, place
                link.inverse_gain = seat.inverse_gain
                fair_w = min(even_w, seat.outside_w * state.totals[seat.user].target)
                link.power_w = max(seat.power_w, 0.01 * fair_w, 1.03 * stronger_w)
                stronger_w = link.power_w
                work.rows[order_row(work, count) + 1].used = problem.strict_sic and place > 0
                count += 1
        work.starts[subchannel + 1] = count


@inlined
def _row_count(work: Interior) -> int:
    return order_row(work, work.starts[-1])


@inlined
def _centre(problem: Problem, state: State, work: Interior) -> None:
    """First slacks and duals. The annealer's weights estimate the duals of the rows that bind."""
    users, uavs = problem.gain.shape
    for index in range(_row_count(work)):
        row = work.rows[index]
        if index < order_row(work, 0):
            row.used = index % 2 == 1 or index < 2 * (users + uavs)
        elif index % 2 == 0:
            row.used, row.scale = True, 0.0
        row.slack = max(row.value, _FIRST_SLACK * row.scale)
        row.dual = _FIRST_BARRIER / users / row.slack if row.used else 0.0
        row.stiffness, row.push = 0.0, 0.0
    for index in range(len(work.totals)):
        total, tied, fixed = state.totals[index], work.rows[2 * index], work.rows[2 * index + 1]
        row = tied if tied.used and tied.value <= fixed.value else fixed
        unit = (
            peak_w(problem, work.aims[HEADROOM]) if users <= index < users + uavs else total.target
        )
        row.dual = max(row.dual, total.weight / unit)


@inlined
def _store(state: State, work: Interior) -> None:
    state.aims[LEVEL], state.aims[HEADROOM] = work.aims[LEVEL], work.aims[HEADROOM]
    for subchannel in range(len(state.slots)):
        for index in range(work.starts[subchannel], work.starts[subchannel + 1]):
            link = work.links[index]
            state.seats[subchannel, link.uav, link.place].power_w = link.power_w


@inlined
def _is_finished(problem: Problem, work: Interior, rival: float) -> bool:
    """Whether the method has converged or lost hope. If not, it lowers the barrier."""
    run, rows = work.run[0], 0
    gap, error, hope = 0.0, 0.0, objective(problem, work.aims[LEVEL], work.aims[HEADROOM])
    for index in range(_row_count(work)):
        row = work.rows[index]
        if row.used:
            rows += 1
            gap += row.dual * row.slack
            error += row.dual * abs(row.value - row.slack)
            hope += row.dual * row.value
    shrink = max((1 - run.stride) ** 2, min(0.1, 10 * gap), 0.01)
    run.barrier = max(shrink * gap, min(error / 10, gap), _TOLERANCE / 100) / rows
    converged = gap + error + run.gain < _TOLERANCE and run.best > hope - 2 * _TOLERANCE
    # Written so that a NaN, from a pivot of zero, also ends the run.
    return bool(converged or not hope + run.gain + error >= rival or run.stride < 1e-6)


@inlined
def _linearise_rows(work: Interior) -> None:
    for index in range(_row_count(work)):
        row = work.rows[index]
        if row.used:
            row.stiffness = row.dual / row.slack
            row.push = work.run[0].barrier / row.slack - row.stiffness * (row.value - row.slack)


@inlined
def _advance(problem: Problem, work: Interior) -> None:
    """Go as far along the step as keeps slacks and duals positive and the linearisation fair."""
    run, totals = work.run[0], len(work.totals)
    level_step, headroom_step = work.solution[totals + LEVEL], work.solution[totals + HEADROOM]
    # Each is the reciprocal of a stride.
    primal, dual = max(1.0, -2 * level_step / work.aims[LEVEL]), 1.0
    primal = max(primal, -headroom_step / work.aims[HEADROOM] / _TO_BOUNDARY)
    for index in range(work.starts[-1]):
        link = work.links[index]
        primal = max(primal, abs(link.step_w) / (link.noise_w + link.power_w) / _LONGEST_STEP)
    for index in range(_row_count(work)):
        row = work.rows[index]
        if row.used:
            primal = max(primal, (1 - (row.value + row.change) / row.slack) / _TO_BOUNDARY)
            dual = max(
                dual, (1 - (row.push - row.stiffness * row.change) / row.dual) / _TO_BOUNDARY
            )

    run.stride = 1 / max(primal, dual)
    run.gain = abs(
        level_step / work.aims[LEVEL]
        - problem.power_weight * headroom_step / peak_w(problem, work.aims[HEADROOM])
    )
    work.aims[LEVEL] += level_step / primal
    work.aims[HEADROOM] += headroom_step / primal
    for index in range(work.starts[-1]):
        work.links[index].power_w += work.links[index].step_w / primal
    for index in range(_row_count(work)):
        row = work.rows[index]
        if row.used:
            row.slack += (row.value + row.change - row.slack) / primal
            row.dual += (row.push - row.stiffness * row.change - row.dual) / dual

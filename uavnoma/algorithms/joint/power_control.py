"""Power control for a fixed assignment, by a primal-dual interior-point method.

The variables are the links' powers p and e = (t, y, theta). Of these, t and y stay out of the step
where they are sums, and theta exists only with a throttled backhaul: it is the share of its links'
rates that each UAV delivers. The problem is smooth but not convex, so the result is a local
optimum. Each constraint c(p, e) >= 0 has a slack s > 0 and a Lagrange multiplier lambda > 0. An
iteration takes one Newton step on the KKT conditions

    grad f + sum(lambda grad c) = 0,    c = s,    lambda s = mu,

and lowers the barrier parameter mu. See Nocedal and Wright, Numerical Optimization, chapter 19.

Totals are signed here so that more is better: R_i, -p_j and -L_j. Each has an EPIGRAPH constraint
against t or y (not used for a load or in a sum), and a LIMIT constraint for C5, C8 or C6. Each link
has an ORDER constraint for C4 or C9, and a SIC constraint for strict cancellation.
"""

import math
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.compiled import inlined, kernel
from uavnoma.algorithms.joint import formulas
from uavnoma.algorithms.joint.problem import (
    EXCESS,
    LEVEL,
    Problem,
    Records,
    State,
    layer,
    load_index,
    power_index,
    record,
    set_targets,
)
from uavnoma.model.units import Floats, Ints

_TOLERANCE = 1e-7  # On the objective, which is a logarithm
_FEASIBILITY_TOLERANCE = 1e-8  # Relative
_SIC_RELAXATION = 1 + 2e-7  # Users with equal gains would otherwise leave no interior.
_FRACTION_TO_BOUNDARY = 0.99
_FIRST_SLACK = 0.03  # At least this much of a constraint's scale
_FIRST_BARRIER = 0.003  # Over the number of users
_FIRST_THROTTLE = 0.98  # Of the most that the backhaul allows
_MAX_POWER_STEP = 1.25  # Relative to the link's I + p

EPIGRAPH, LIMIT = 0, 1  # A total's constraints
ORDER, SIC = 0, 1  # A link's constraints
LOWER, UPPER = 0, 1  # The constraints 0 <= theta <= 1
THROTTLES = 2  # Where theta begins in e

_LINK = record(
    user="u4",
    uav="u4",
    position="i8",
    power_w="f8",  # p
    step_w="f8",  # dp
    inverse_gain="f8",
    outside_w="f8",  # a
    interference_w="f8",  # I
    rate_nats="f8",  # r
    throttle="f8",  # Its UAV's theta, or 1
)
_CONSTRAINT = record(
    used="?",
    value="f8",  # c
    scale="f8",  # A size typical of c
    slack="f8",  # s
    multiplier="f8",  # lambda
    sigma="f8",  # lambda / s
    estimate="f8",  # b: the multiplier after a full step is b - sigma dc,
    change="f8",  # where this is dc, the linearised change of c.
)
_STATUS = record(
    best_objective="f8",  # Of a feasible iterate
    barrier="f8",  # mu
    regularisation="f8",  # delta
    step_length="f8",  # How much of the last step was taken
    objective_change="f8",  # The size of f's linearised change over the whole of that step
)


class Workspace(NamedTuple):
    """The iterate and the linear algebra's arrays. Comments give their axes."""

    links: Records  # [link]: by subchannel, then UAV, then strongest user first
    starts: Ints  # [subchannel + 1]: where each subchannel's links begin
    totals: Floats  # [total], signed
    prices: Floats  # [total]: the derivative of f by a total that is in one of its sums, or else 0
    epigraph: Floats  # e
    constraints: Records  # [constraint]: all of them. The next three fields are views of it.
    total_constraints: Records  # [total, EPIGRAPH or LIMIT]
    throttle_constraints: Records  # [uav, LOWER or UPPER], if the backhaul is throttled
    link_constraints: Records  # [link, ORDER or SIC]
    blocks: Floats  # [subchannel, link, column]: see `_Block`
    schur: Floats  # [unknown, unknown + 1]: the upper triangle, then the right-hand side
    solution: Floats  # [unknown]: nu for each total, then de
    scratch: Floats
    status: Records  # One record


def new_workspace(problem: Problem) -> Workspace:
    """Room for any assignment of this problem."""
    _, users, uavs = problem.gain.shape
    subchannels, totals = problem.background_w.shape[1], users + 2 * uavs
    links_each, throttles = uavs * min(problem.seats, users), uavs * problem.throttle
    columns, unknowns = 2 * links_each + 2 * uavs + throttles + 1, totals + THROTTLES + throttles
    pairs = np.zeros((totals + throttles + subchannels * links_each, 2), _CONSTRAINT)
    return Workspace(
        links=np.zeros(subchannels * links_each, _LINK),
        starts=np.zeros(subchannels + 1, np.int64),
        totals=np.zeros(totals),
        prices=np.zeros(totals),
        epigraph=np.zeros(THROTTLES + throttles),
        constraints=pairs.reshape(-1),
        total_constraints=pairs[:totals],
        throttle_constraints=pairs[totals : totals + throttles],
        link_constraints=pairs[totals + throttles :],
        blocks=np.zeros((subchannels, links_each, columns)),
        schur=np.zeros((unknowns, unknowns + 1)),
        solution=np.zeros(unknowns),
        scratch=np.zeros(columns),
        status=np.zeros(1, _STATUS),
    )


@kernel
def optimise_powers(
    problem: Problem,
    state: State,
    work: Workspace,
    cutoff: float,
    target: float,
    start: int,
    stop: int,
) -> bool:
    """Run the iterations from `start` up to `stop`, and say whether more would be of no use.

    The state takes the best feasible powers met, and the status their objective. The method gives
    up once it is unlikely to beat the `cutoff` objective, and stops on reaching the `target`.
    """
    status = work.status[0]
    if start == 0:
        _initialise_primal(problem, state, work)
    for iteration in range(start, stop):
        objective = evaluate_constraints(problem, work)
        if iteration == 0:
            _initialise_dual(problem, state, work)
        if objective > status.best_objective:
            status.best_objective = objective
            _store_powers(state, work)
        if objective >= target or _stop_or_lower_barrier(problem, work, cutoff):
            return True
        _eliminate_slacks(work)
        # Inertia correction: try less regularisation than last time, and raise it as needed.
        status.regularisation = status.regularisation / 3 if status.regularisation > 0.003 else 0.0
        while not solve_kkt_system(problem, work, status.regularisation):
            if status.regularisation == 1:
                return True
            status.regularisation = min(max(4 * status.regularisation, 0.03), 1.0)
        _take_step(problem, work)
    return False


# The starting point


@inlined
def _initialise_primal(problem: Problem, state: State, work: Workspace) -> None:
    """Take the state's links, with their powers moved off the bounds of C4 and C9."""
    status, count = work.status[0], 0
    status.best_objective, status.regularisation = -math.inf, 0.0
    status.step_length, status.objective_change = 0.5, 1.0
    work.epigraph[LEVEL] = state.epigraph[LEVEL]
    work.epigraph[EXCESS] = max(state.epigraph[EXCESS], 0.1 * problem.min_power_scale_w)
    set_targets(problem, state)
    for uav in range(len(work.throttle_constraints)):
        load = state.totals[load_index(problem.gain, uav)]
        work.epigraph[THROTTLES + uav] = (
            _FIRST_THROTTLE * load.target / max(load.value, load.target)
        )
        for side in range(2):
            bound = work.throttle_constraints[uav, side]
            bound.used, bound.scale = True, 0.0
    for subchannel in range(len(state.slots)):
        for uav in range(problem.gain.shape[2]):
            even_w = state.totals[power_index(problem.gain, uav)].typical / len(state.slots)
            previous_w = 0.0
            for position in range(state.slots[subchannel, uav].count):
                given, link = state.links[subchannel, uav, position], work.links[count]
                link.user, link.uav, link.position = given.user, uav, position
                link.inverse_gain = given.inverse_gain
                typical_w = min(even_w, given.outside_w * state.totals[given.user].typical)
                link.power_w = max(given.power_w, 0.01 * typical_w, 1.03 * previous_w)
                previous_w = link.power_w
                order = work.link_constraints[count, ORDER]
                order.used, order.scale = True, 0.0
                work.link_constraints[count, SIC].used = problem.strict_sic and position > 0
                count += 1
        work.starts[subchannel + 1] = count


@inlined
def _initialise_dual(problem: Problem, state: State, work: Workspace) -> None:
    """Set lambda s = mu, then warm-start each total's tighter constraint from the annealer."""
    _, users, uavs = problem.gain.shape
    for index in range(len(work.totals)):
        in_a_sum = problem.sums_rates if index < users else problem.sums_powers
        work.total_constraints[index, EPIGRAPH].used = index < users + uavs and not in_a_sum
        work.total_constraints[index, LIMIT].used = True
    for index in range(_constraint_count(work)):
        each = work.constraints[index]
        each.slack = max(each.value, _FIRST_SLACK * each.scale)
        each.multiplier = _FIRST_BARRIER / users / each.slack if each.used else 0.0
        each.sigma, each.estimate = 0.0, 0.0
    for index in range(len(work.totals)):
        total, pair = state.totals[index], work.total_constraints[index]
        epigraph, limit = pair[EPIGRAPH], pair[LIMIT]
        tighter = epigraph if epigraph.used and epigraph.value <= limit.value else limit
        if total.target > 0:
            # A multiplier that the annealer holds at its floor may face a slack far above its unit.
            unit = max(total.unit, tighter.slack)
            tighter.multiplier = max(tighter.multiplier, total.multiplier / unit)


@inlined
def _constraint_count(work: Workspace) -> int:
    return int(2 * (len(work.totals) + len(work.throttle_constraints) + work.starts[-1]))


# One iteration


@inlined
def evaluate_constraints(problem: Problem, work: Workspace) -> float:
    """Set every c. Return the objective of the powers, or minus infinity if they are infeasible."""
    _, users, uavs = problem.gain.shape
    feasible = _evaluate_links(problem, work)
    lowest, rate_sum, highest_w, sum_w = math.inf, 0.0, 0.0, 0.0
    for index in range(len(work.totals)):
        total, pair = work.totals[index], work.total_constraints[index]
        epigraph, limit = pair[EPIGRAPH], pair[LIMIT]
        if index < users:
            demand, least = problem.demand[index], problem.min_rate_nats[index]
            lowest, rate_sum = min(lowest, total / demand), rate_sum + demand * total
            epigraph.scale = demand * work.epigraph[LEVEL]
            epigraph.value = total - epigraph.scale
            if problem.sums_rates and least == 0:
                least = -1.0  # A user with no link would leave R >= 0 no interior.
        elif index < users + uavs:
            gap_w = problem.circuit_gap_w[index - users]
            highest_w, sum_w = max(highest_w, -total - gap_w), sum_w - total
            epigraph.scale = work.epigraph[EXCESS] + gap_w
            epigraph.value = total + epigraph.scale
            least = -problem.budget_w[index - users]
        else:
            least = -problem.capacity_nats[index - users - uavs]
        limit.value, limit.scale = total - least, abs(least)
        feasible &= limit.value >= -_FEASIBILITY_TOLERANCE * limit.scale
    for uav in range(len(work.throttle_constraints)):
        work.throttle_constraints[uav, LOWER].value = work.epigraph[THROTTLES + uav]
        work.throttle_constraints[uav, UPPER].value = 1 - work.epigraph[THROTTLES + uav]

    level, excess_w = lowest, highest_w
    if problem.sums_rates:
        level = work.epigraph[LEVEL] = rate_sum
    if problem.sums_powers:
        excess_w = work.epigraph[EXCESS] = sum_w
    by_level, by_excess = formulas.objective_slopes(problem, work.epigraph)
    for user in range(users * problem.sums_rates):
        work.prices[user] = by_level * problem.demand[user]
    for uav in range(uavs * problem.sums_powers):
        work.prices[users + uav] = -by_excess
    return formulas.objective(problem, level, excess_w) if feasible else -math.inf


@inlined
def _evaluate_links(problem: Problem, work: Workspace) -> bool:
    """Set the totals, and each link's a, I and constraints. Say whether those constraints hold.

    For a link k and the next stronger one, ORDER is p_k - p_(k-1) and SIC is a_k - a_(k-1).
    """
    feasible = True
    _clear(work.totals)
    for subchannel in range(len(work.blocks)):
        start, stop = work.starts[subchannel], work.starts[subchannel + 1]
        gain, stronger_w = problem.gain[layer(problem.gain, subchannel)], 0.0
        for index in range(start, stop):
            link, weaker_w = work.links[index], 0.0
            order, sic = work.link_constraints[index, ORDER], work.link_constraints[index, SIC]
            outside_w = problem.background_w[link.user, subchannel] * link.inverse_gain
            for other in range(start, stop):
                outside_w += _coupling(gain, link, work.links[other]) * work.links[other].power_w
            for other in range(index + 1, stop if problem.residual > 0 else 0):
                weaker_w += work.links[other].power_w * (work.links[other].uav == link.uav)
            order.value = link.power_w
            if link.position == 0:
                stronger_w = 0.0
            else:
                order.value -= work.links[index - 1].power_w
                sic.value = outside_w * _SIC_RELAXATION - work.links[index - 1].outside_w
                sic.scale = outside_w
                feasible &= not sic.used or sic.value >= -_FEASIBILITY_TOLERANCE * outside_w
            feasible &= order.value >= -_FEASIBILITY_TOLERANCE * link.power_w
            inside_w = formulas.inside_w(problem.residual, stronger_w, weaker_w)
            link.outside_w, link.interference_w = outside_w, outside_w + inside_w
            stronger_w += link.power_w
            link.rate_nats = formulas.rate_nats(link.power_w, link.interference_w)
            link.throttle = work.epigraph[THROTTLES + link.uav] if problem.throttle else 1.0
            rate_nats = link.throttle * link.rate_nats
            work.totals[link.user] += rate_nats
            work.totals[power_index(gain, link.uav)] -= link.power_w
            work.totals[load_index(gain, link.uav)] -= rate_nats
    return feasible


@inlined
def _coupling(gain: Floats, link: Records, other: Records) -> float:
    """The derivative of a link's a by the power of another link on its subchannel."""
    return formulas.cross_gain(gain, link, link.uav, other.uav)


@inlined
def _store_powers(state: State, work: Workspace) -> None:
    state.epigraph[LEVEL], state.epigraph[EXCESS] = work.epigraph[LEVEL], work.epigraph[EXCESS]
    for subchannel in range(len(state.slots)):
        for index in range(work.starts[subchannel], work.starts[subchannel + 1]):
            link = work.links[index]
            state.links[subchannel, link.uav, link.position].power_w = link.power_w


@inlined
def _stop_or_lower_barrier(problem: Problem, work: Workspace, cutoff: float) -> bool:
    """Say whether to stop, and set mu to a share of the mean of lambda s: less after a long step.

    The Lagrangian f + sum(lambda c) estimates the objective that the method will converge to.
    """
    status, used = work.status[0], 0
    gap, infeasibility = 0.0, 0.0
    lagrangian = formulas.objective(problem, work.epigraph[LEVEL], work.epigraph[EXCESS])
    for index in range(_constraint_count(work)):
        each = work.constraints[index]
        if each.used:
            used += 1
            gap += each.multiplier * each.slack
            infeasibility += each.multiplier * abs(each.value - each.slack)
            lagrangian += each.multiplier * each.value
    centring = max((1 - status.step_length) ** 2, min(0.1, 10 * gap), 0.01)
    status.barrier = max(centring * gap, min(infeasibility / 10, gap), _TOLERANCE / 100) / used
    converged = (
        gap + infeasibility + status.objective_change < _TOLERANCE
        and status.best_objective > lagrangian - 2 * _TOLERANCE
    )
    # False for a NaN, from a pivot of zero, which thus also ends the run.
    may_beat_cutoff = lagrangian + status.objective_change + infeasibility >= cutoff
    return bool(converged or not may_beat_cutoff or status.step_length < 1e-6)


@inlined
def _eliminate_slacks(work: Workspace) -> None:
    """Set sigma = lambda / s and b = mu / s - sigma (c - s).

    Linearising c = s and lambda s = mu gives ds = c + dc - s and lambda + dlambda = b - sigma dc.
    """
    for index in range(_constraint_count(work)):
        each = work.constraints[index]
        if each.used:
            each.sigma = each.multiplier / each.slack
            residual = each.value - each.slack
            each.estimate = work.status[0].barrier / each.slack - each.sigma * residual


@inlined
def _take_step(problem: Problem, work: Workspace) -> None:
    """Take the Newton step, shortened by the fraction-to-the-boundary rule.

    Primal and dual steps have lengths of their own. There is no line search: the primal step is
    also kept short enough for the linearised logarithms to be fair.
    """
    status, epigraph_step = work.status[0], work.solution[len(work.totals) :]
    level_step, excess_step_w = epigraph_step[LEVEL], epigraph_step[EXCESS]
    # The reciprocals of the two step lengths
    primal, dual = max(1.0, -2 * level_step / work.epigraph[LEVEL]), 1.0
    primal = max(primal, -excess_step_w / work.epigraph[EXCESS] / _FRACTION_TO_BOUNDARY)
    for index in range(work.starts[-1]):
        link = work.links[index]
        relative_step = abs(link.step_w) / (link.interference_w + link.power_w)
        primal = max(primal, relative_step / _MAX_POWER_STEP)
    for index in range(_constraint_count(work)):
        each = work.constraints[index]
        if each.used:
            slack, multiplier = each.value + each.change, each.estimate - each.sigma * each.change
            primal = max(primal, (1 - slack / each.slack) / _FRACTION_TO_BOUNDARY)
            dual = max(dual, (1 - multiplier / each.multiplier) / _FRACTION_TO_BOUNDARY)

    status.step_length = 1 / max(primal, dual)
    by_level, by_excess = formulas.objective_slopes(problem, work.epigraph)
    change = by_level * level_step + by_excess * excess_step_w
    for index in range(len(work.totals)):
        change += work.prices[index] * work.total_constraints[index, LIMIT].change
    status.objective_change = abs(change)
    for index in range(len(work.epigraph)):
        work.epigraph[index] += epigraph_step[index] / primal
    for index in range(work.starts[-1]):
        work.links[index].power_w += work.links[index].step_w / primal
    for index in range(_constraint_count(work)):
        each = work.constraints[index]
        if each.used:
            each.slack += (each.value + each.change - each.slack) / primal
            each.multiplier += (each.estimate - each.sigma * each.change - each.multiplier) / dual


# The KKT system


class _Block(NamedTuple):
    """Views of one subchannel's part of the KKT system. Each has a row for each of its links."""

    start: int  # The index of the first of those links
    size: int  # How many there are
    width: int  # How many columns of `packed` are in use
    packed: Floats  # [H | J' | C | v]. The upper triangle of H is packed[:size, :size].
    jacobian: Floats  # [J' | C], which is the next four side by side
    rate_gradients: Floats  # [link, link]: each column is the gradient of one link's rate
    power_gradients: Floats  # [link, uav]: of -p_j
    load_gradients: Floats  # [link, uav]: of -L_j
    throttle_curvatures: Floats  # [link, uav]: C, the Lagrangian's derivative by p and by theta
    right_side: Floats  # [link]: v


@inlined
def _block(blocks: Floats, starts: Ints, subchannel: int, uavs: int, throttles: int) -> _Block:
    """The views hold no reference to `blocks`, so only inlined functions may ask for them."""
    packed, start = blocks[subchannel], starts[subchannel]
    size = starts[subchannel + 1] - start
    rates, powers, loads, curvatures = size, 2 * size, 2 * size + uavs, 2 * (size + uavs)
    right_side = curvatures + throttles
    return _Block(
        start,
        size,
        right_side + 1,
        packed,
        packed[:, rates:right_side],
        packed[:, rates:powers],
        packed[:, powers:loads],
        packed[:, loads:curvatures],
        packed[:, curvatures:right_side],
        packed[:, right_side],
    )


@inlined
def solve_kkt_system(problem: Problem, work: Workspace, regularisation: float) -> bool:
    """Set dp, de and every dc, unless the inertia shows that the step would not lead to a maximum.

    With nu for the sum of each total's two next multipliers, and J for the totals' Jacobian:

        [ -H  J'  C ] [ dp ]   [ -v ]
        [  J  D   B ] [ nu ] = [  w ]
        [  C' B'  E ] [ de ]   [  k ]

    A prime transposes; the functions that assemble the other symbols define them. H has one block
    for each subchannel, since subchannels meet only in the totals. Eliminating dp block by block
    leaves the Schur complement, in which D becomes D + J H^-1 J' and w becomes w - J H^-1 v. At a
    maximum the whole matrix has one negative eigenvalue for each variable, so the Schur complement
    has as many more than H as e has entries.
    """
    unknowns, uavs = len(work.solution), problem.gain.shape[2]
    _assemble_totals(problem, work)
    negative, throttles = 0, len(work.throttle_constraints)
    for subchannel in range(len(work.blocks)):
        gain = problem.gain[layer(problem.gain, subchannel)]
        block = _block(work.blocks, work.starts, subchannel, uavs, throttles)
        _assemble_block(gain, problem.residual, work, block, regularisation)
        negative += factorise_ldl(block.packed, block.size, block.width)
        _add_to_schur_complement(gain, work, block)
    if factorise_ldl(work.schur, unknowns, unknowns + 1) != negative + len(work.epigraph):
        return False
    back_substitute(work.schur, unknowns, unknowns, work.solution)
    for subchannel in range(len(work.blocks)):
        block = _block(work.blocks, work.starts, subchannel, uavs, throttles)
        _recover_link_steps(problem.gain[layer(problem.gain, subchannel)], work, block)
    _recover_total_changes(problem, work)
    return True


@inlined
def _epigraph_term(demand: Floats, total: int) -> tuple[int, float]:
    """The variable, t or y, in a total's EPIGRAPH constraint, and its coefficient there."""
    return (LEVEL, -demand[total]) if total < len(demand) else (EXCESS, 1.0)


@inlined
def _assemble_totals(problem: Problem, work: Workspace) -> None:
    """Begin the Schur complement with D, B, E, w and k. The curvature of f itself is left out.

    They come from nu = b_1 + b_2 - sigma_1 dc_1 - sigma_2 dc_2, for a total's two constraints, and
    from the stationarity of the Lagrangian in e.
    """
    schur, totals = work.schur, len(work.totals)
    right_side = schur[:, len(schur)]
    for row in range(len(schur)):
        _clear(schur[row, row:])
    by_level, by_excess = formulas.objective_slopes(problem, work.epigraph)
    # The row of a sum just says that its step is 0.
    level, excess = totals + LEVEL, totals + EXCESS
    schur[level, level], schur[excess, excess] = (
        -1.0 * problem.sums_rates,
        -1.0 * problem.sums_powers,
    )
    right_side[level] = 0.0 if problem.sums_rates else -by_level
    right_side[excess] = 0.0 if problem.sums_powers else -by_excess
    for total in range(totals):
        pair = work.total_constraints[total]
        first, second = pair[EPIGRAPH], pair[LIMIT]
        variable, coefficient = _epigraph_term(problem.demand, total)
        diagonal, row = 1 / (first.sigma + second.sigma), totals + variable
        schur[total, total] = diagonal
        schur[total, row] = diagonal * coefficient * first.sigma
        schur[row, row] -= diagonal * coefficient * coefficient * first.sigma * second.sigma
        right_side[total] = diagonal * (first.estimate + second.estimate)
        imbalance = first.estimate * second.sigma - second.estimate * first.sigma
        right_side[row] -= diagonal * coefficient * imbalance
    for uav in range(len(work.throttle_constraints)):
        lower, upper = work.throttle_constraints[uav, LOWER], work.throttle_constraints[uav, UPPER]
        row = totals + THROTTLES + uav
        schur[row, row] = -lower.sigma - upper.sigma
        right_side[row] = upper.estimate - lower.estimate
    for index in range(work.starts[-1] * problem.throttle):
        link = work.links[index]
        row = totals + THROTTLES + link.uav
        schur[link.user, row] += link.rate_nats
        schur[load_index(problem.gain, link.uav), row] -= link.rate_nats
        right_side[row] -= work.prices[link.user] * link.rate_nats


@inlined
def _assemble_block(
    gain: Floats, residual: float, work: Workspace, block: _Block, regularisation: float
) -> None:
    """Fill in J', C, v as the gradient of f, and H as minus the Hessian of the Lagrangian.

    Each rate adds two terms of rank one to H, one of them negative. `regularisation` is the share
    of that one, and of C, to leave out. At 1 the curvature is that of successive convex
    approximation, and a step always exists.
    """
    size, coupling = block.size, work.scratch  # coupling: the gradient g of one link's I
    for own in range(size):
        _clear(block.packed[own, : block.width])
    for own in range(size):
        link = work.links[block.start + own]
        power_w, interference_w = link.power_w, link.interference_w
        own_slope, price = formulas.own_rate_slope(power_w, interference_w), work.prices[link.user]
        weight = price + _total_multiplier(work.total_constraints, link.user)
        weight -= _total_multiplier(work.total_constraints, load_index(gain, link.uav))
        for other in range(size):
            neighbour = work.links[block.start + other]
            inside = formulas.inside_w(residual, 1.0 * (other < own), 1.0 * (other > own))
            coupling[other] = _coupling(gain, link, neighbour) + inside * (
                neighbour.uav == link.uav
            )
            cross_slope = formulas.cross_rate_slope(power_w, interference_w, coupling[other])
            slope = link.throttle * (own_slope if other == own else cross_slope)
            block.rate_gradients[other, own] = slope
            block.load_gradients[other, link.uav] -= slope
            block.right_side[other] += price * slope
        for other in range(size if len(work.throttle_constraints) > 0 else 0):
            slope = block.rate_gradients[other, own] / link.throttle
            block.throttle_curvatures[other, link.uav] += (1 - regularisation) * weight * slope
        block.power_gradients[own, link.uav] = -1.0
        block.right_side[own] -= work.prices[power_index(gain, link.uav)]
        for curvature in formulas.rate_curvatures(power_w, interference_w, -weight * link.throttle):
            kept = 1 - regularisation * (curvature < 0)
            _add_outer_product(block.packed, coupling, size, curvature * kept)
            coupling[own] = 1.0  # The second term's vector is g + e.
        _add_link_constraints(gain, work, block, own)


@inlined
def _total_multiplier(constraints: Records, total: int) -> float:
    return float(constraints[total, EPIGRAPH].multiplier + constraints[total, LIMIT].multiplier)


@inlined
def _add_link_constraints(gain: Floats, work: Workspace, block: _Block, own: int) -> None:
    """For each of a link's constraints, add sigma (grad c)(grad c)' to H, and b grad c to v."""
    hessian, index = block.packed, block.start + own
    order, sic = work.link_constraints[index, ORDER], work.link_constraints[index, SIC]
    hessian[own, own] += order.sigma
    block.right_side[own] += order.estimate
    if work.links[index].position > 0:
        hessian[own - 1, own - 1] += order.sigma
        hessian[own - 1, own] -= order.sigma
        block.right_side[own - 1] -= order.estimate
    if sic.used:
        gradient = work.scratch
        for other in range(block.size):
            gradient[other] = _sic_slope(gain, work.links, index, block.start + other)
            block.right_side[other] += sic.estimate * gradient[other]
        _add_outer_product(hessian, gradient, block.size, sic.sigma)


@inlined
def _sic_slope(gain: Floats, links: Records, index: int, other: int) -> float:
    """The derivative of one link's SIC constraint by another link's power."""
    weaker = _coupling(gain, links[index], links[other])
    return weaker * _SIC_RELAXATION - _coupling(gain, links[index - 1], links[other])


@inlined
def _unknown_of_column(gain: Floats, links: Records, start: int, size: int, column: int) -> int:
    """The unknown of the Schur complement that a column of a block's [J' | C] belongs to."""
    if column < size:
        return int(links[start + column].user)
    return int(len(gain) + column - size + THROTTLES * (column >= size + 2 * gain.shape[1]))


@inlined
def _add_to_schur_complement(gain: Floats, work: Workspace, block: _Block) -> None:
    """Add a factorised block's J H^-1 J' to D, and subtract its J H^-1 v from w."""
    start, size, columns = block.start, block.size, block.jacobian.shape[1]
    for first in range(columns):
        products = work.scratch[: columns + 1 - first]  # With this column, each later one, and v
        _clear(products)
        for row in range(size):
            rest, inverse_pivot = block.packed[row, size + first :], block.packed[row, row]
            _add_multiple(products, rest, rest[0] * inverse_pivot)
        total = _unknown_of_column(gain, work.links, start, size, first)
        work.schur[total, total] += products[0]
        work.schur[total, -1] -= products[-1]
        for second in range(first + 1, columns):
            other = _unknown_of_column(gain, work.links, start, size, second)
            # Two links of one user meet on the diagonal, once from each side.
            product = products[second - first] * (1 + (other == total))
            work.schur[min(total, other), max(total, other)] += product


@inlined
def _recover_link_steps(gain: Floats, work: Workspace, block: _Block) -> None:
    """Set dp = H^-1 (v + J' nu) for a factorised block, and dc for its links' constraints."""
    start, size, columns = block.start, block.size, block.jacobian.shape[1]
    for column in range(columns):
        nu = work.solution[_unknown_of_column(gain, work.links, start, size, column)]
        for row in range(size):
            block.right_side[row] += nu * block.jacobian[row, column]
    step_w = work.scratch
    back_substitute(block.packed, size, size + columns, step_w)
    for own in range(size):
        link, pair = work.links[start + own], work.link_constraints[start + own]
        order, sic = pair[ORDER], pair[SIC]
        link.step_w = step_w[own]
        order.change = step_w[own] - (step_w[own - 1] if link.position > 0 else 0.0)
        sic.change = 0.0
        for other in range(size if sic.used else 0):
            sic.change += _sic_slope(gain, work.links, start + own, start + other) * step_w[other]


@inlined
def _recover_total_changes(problem: Problem, work: Workspace) -> None:
    """Set dc for the totals' constraints, from nu = b_1 + b_2 - sigma_1 dc_1 - sigma_2 dc_2."""
    nu, epigraph_step = work.solution, work.solution[len(work.totals) :]
    for total in range(len(work.totals)):
        pair = work.total_constraints[total]
        first, second = pair[EPIGRAPH], pair[LIMIT]
        variable, coefficient = _epigraph_term(problem.demand, total)
        difference = coefficient * epigraph_step[variable]  # dc_1 - dc_2
        rest = first.estimate + second.estimate - nu[total] - first.sigma * difference
        second.change = rest / (first.sigma + second.sigma)
        first.change = second.change + difference
    for uav in range(len(work.throttle_constraints)):
        work.throttle_constraints[uav, LOWER].change = epigraph_step[THROTTLES + uav]
        work.throttle_constraints[uav, UPPER].change = -epigraph_step[THROTTLES + uav]


# Dense linear algebra. The blocks are so small that calls to LAPACK would cost more than the work.


@inlined
def factorise_ldl(matrix: Floats, size: int, width: int) -> int:
    """Factorise a symmetric matrix as L D L', without pivoting. Count the negative pivots.

    By Sylvester's law of inertia, as many eigenvalues are negative. The upper triangle becomes
    D L', with 1 / D on its diagonal, and the columns from `size` to `width` are multiplied by L^-1.
    """
    negative = 0
    for row in range(size):
        line = matrix[row, row:width]
        for above in range(row):
            factor = matrix[above, row] * matrix[above, above]
            _add_multiple(line, matrix[above, row:width], -factor)
        negative += line[0] < 0
        line[0] = 1 / line[0]
    return negative


@inlined
def back_substitute(matrix: Floats, size: int, column: int, solution: Floats) -> None:
    """Solve D L' x = matrix[:, column], for a matrix that `factorise_ldl` has been through."""
    for solved in range(size):
        row = size - 1 - solved
        rest = matrix[row, column]
        for later in range(row + 1, size):
            rest -= matrix[row, later] * solution[later]
        solution[row] = rest * matrix[row, row]


@inlined
def _add_outer_product(matrix: Floats, vector: Floats, size: int, times: float) -> None:
    """`matrix += times * np.outer(vector, vector)`, on the upper triangle of the first `size`."""
    for row in range(size):
        _add_multiple(matrix[row, row:size], vector[row:size], times * vector[row])


@inlined
def _add_multiple(target: Floats, source: Floats, times: float) -> None:
    """`target += times * source[: len(target)]`, in a form that the compiler vectorises."""
    if times != 0:
        for index in range(len(target)):
            target[index] += times * source[index]


@inlined
def _clear(line: Floats) -> None:
    """`line[:] = 0`."""
    for index in range(len(line)):
        line[index] = 0.0

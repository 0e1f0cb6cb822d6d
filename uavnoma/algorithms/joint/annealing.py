"""Simulated annealing over assignment and powers together, on an augmented Lagrangian.

A total whose constraint is violated by x, in units of its scale, adds the penalty

    (lambda / rho) psi(rho x),    psi(u) = max(0, 1 + u / 4)^4,

where x is negative if the constraint has room, lambda is the total's multiplier and rho the penalty
parameter. As psi is a cheap stand-in for exp, this is the exponential method of multipliers. Each
sweep tries random moves under the Metropolis rule, after an update of the multipliers. These
settle near the Lagrange multipliers, so even a small rho puts the optimum near the true one.

Where the objective holds a sum, it is linearised once a sweep, as in Dinkelbach's method. Each of
the sum's totals then has a price as well as a penalty.
"""

import math
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.compiled import inlined, kernel
from uavnoma.algorithms.joint import formulas
from uavnoma.algorithms.joint.moves import (
    MOVES_PER_SLOT,
    PERTURB,
    SHIFT,
    Move,
    Rng,
    propose,
    set_powers,
    uniform,
)
from uavnoma.algorithms.joint.problem import (
    EXCESS,
    LEVEL,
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
from uavnoma.model.units import Floats

_STEP_SIZE, _MAX_STEP_SIZE = 9.0, 1.9  # The first is at a temperature equal to rho.
_POWER_TEMPERATURE = 0.35  # Relative. Heat serves the assignment; in the powers it is mostly noise.
_PRICE_RANGE = (0.3, 2.0)  # The true cost is seldom outside these multiples of its linear estimate.

_POWER_RHO, _LOAD_RHO = 1.4, 2.0  # Relative to a rate's
_MULTIPLIER_STEP = 0.06
_MAX_PENALTY_SLOPE = 5.0
_MIN_MULTIPLIER = 0.01  # Over the number of totals of its kind
_MAX_MULTIPLIER = 100.0
_MAX_EPIGRAPH_STEP = 0.1  # Relative
_MAX_FALL = 0.85  # Of a sum's estimate in a sweep, lest the prices run ahead of the multipliers

_NOT_NEGATIVE = 0x7FFFFFFF  # Masking an index spares compiled code the test for negative ones.
_UNDO_ENTRY = record(total="u4", value="f8")

# What a move has done so far: the change in the penalties, and the length of the undo log.
Delta = tuple[float, int]


class Schedule(NamedTuple):
    """One cooling. The temperature and rho move geometrically from their first to their last."""

    sweeps: int
    first_temperature: float
    last_temperature: float
    first_rho: float
    last_rho: float


class Workspace(NamedTuple):
    """The annealer's working arrays. Comments give their axes."""

    undo_log: Records  # [entry]: the totals that a move has changed, with their old values
    link_counts: Records  # [user, uav]: how many links join them; only kept up under `single_uav`


def new_workspace(problem: Problem) -> Workspace:
    """Room to try any move on this problem."""
    return Workspace(
        undo_log=np.zeros(4 * (problem.gain.shape[2] + 2) * (problem.seats + 1), _UNDO_ENTRY),
        link_counts=np.zeros(problem.gain.shape[1:], np.int32),
    )


@kernel
def anneal(
    problem: Problem,
    state: State,
    move: Move,
    work: Workspace,
    rng: Rng,
    schedule: Schedule,
    start: int,
    stop: int,
) -> None:
    """Run the schedule's sweeps from `start` up to `stop`.

    A move that adds Delta to the penalties is accepted with probability min(1, exp(-Delta / T)),
    that is if Delta < -T ln(u) for a uniform u. The schedule's temperature is divided by
    sqrt(users * slots) to give T, so that one schedule suits every size.
    """
    users, slots = len(problem.demand), state.slots.size
    if problem.single_uav:
        _count_links(state, work)
    for sweep in range(start, stop):
        done = sweep / max(schedule.sweeps - 1, 1)
        temperature = geometric(schedule.first_temperature, schedule.last_temperature, done)
        rho = geometric(schedule.first_rho, schedule.last_rho, done)
        step_size = min(_STEP_SIZE * math.sqrt(temperature / rho), _MAX_STEP_SIZE)
        formulas.recompute(problem, state)  # Rounding errors must not build up from move to move.
        update_penalties(problem, state, rho)
        price_interference(problem, state)
        temperature /= math.sqrt(users * slots)
        for kind in range(len(MOVES_PER_SLOT)):
            scaled = temperature * (_POWER_TEMPERATURE if kind in (PERTURB, SHIFT) else 1.0)
            for _ in range(int(MOVES_PER_SLOT[kind] * slots + uniform(rng))):
                sides = propose(problem, state, move, rng, kind, step_size)
                if sides > 0:
                    u = uniform(rng)
                    threshold = scaled * formulas.fast_rate_nats(1 - u, u)  # A fast -ln(u)
                    try_move(problem, state, move, work, sides, threshold, rho / users)
    formulas.recompute(problem, state)


@inlined
def geometric(first: float, last: float, done: float) -> float:
    """The value that is a share `done` of the way from the first to the last, geometrically."""
    return first * math.exp(done * math.log(last / first))


# The method of multipliers, once a sweep. A rate's constraint is a lower limit, so its rho is
# passed with a minus sign.


@inlined
def update_penalties(problem: Problem, state: State, rho: float) -> None:
    """Update the epigraph variables and the multipliers, and set each total's penalty from them.

    A multiplier goes a short step towards lambda psi'(rho x): it grows while its constraint is
    violated, and shrinks while there is room.
    """
    _, users, uavs = problem.gain.shape
    set_targets(problem, state)
    _update_level(problem, state, rho)
    _update_excess(problem, state, rho * _POWER_RHO)
    set_targets(problem, state)
    by_level, by_excess = formulas.objective_slopes(problem, state.epigraph)
    for index in range(len(state.totals)):
        total = state.totals[index]
        if index < users:
            signed_rho, of_its_kind = -rho, users
            total.price = -by_level * problem.demand[index] * problem.sums_rates
        elif index < users + uavs:
            signed_rho, of_its_kind = rho * _POWER_RHO, uavs
            total.price = -by_excess * problem.sums_powers
        else:
            signed_rho, of_its_kind = rho * _LOAD_RHO, uavs
        psi_slope = min(_psi_slope(total, signed_rho), _MAX_PENALTY_SLOPE)
        multiplier = total.multiplier * (1 + _MULTIPLIER_STEP * (psi_slope - 1))
        total.multiplier = min(max(multiplier, _MIN_MULTIPLIER / of_its_kind), _MAX_MULTIPLIER)
        weight = total.scale / total.unit * (total.target > 0)
        root_on_target = math.sqrt(math.sqrt(total.multiplier * weight / abs(signed_rho)))
        total.slope = root_on_target * signed_rho / 4 / total.scale
        total.offset = root_on_target - total.slope * total.target


@inlined
def _update_level(problem: Problem, state: State, rho: float) -> None:
    """Step t towards its sum, or else to where the augmented Lagrangian is stationary in it.

    There, lambda psi'(rho x) sums to 1 over the rates whose target t sets.
    """
    level, rate_sum, slope_sum, lowest = state.epigraph[LEVEL], 0.0, 0.0, math.inf
    for user in range(len(problem.demand)):
        total, demand = state.totals[user], problem.demand[user]
        rate_sum += demand * total.value
        lowest = min(lowest, problem.min_rate_nats[user] / demand)
        if demand * level >= problem.min_rate_nats[user] * (1 - 1e-12):
            slope_sum += total.multiplier * _psi_slope(total, -rho)
    if problem.sums_rates:
        state.epigraph[LEVEL] = max(rate_sum, _MAX_FALL * level, TINY)
    else:
        state.epigraph[LEVEL] = max(level * (1 - _epigraph_step(slope_sum, rho)), lowest, TINY)


@inlined
def _update_excess(problem: Problem, state: State, rho: float) -> None:
    """The same for y, where the slopes sum to omega / z a watt."""
    excess_w, sum_w, slope_sum, highest_w = state.epigraph[EXCESS], 0.0, 0.0, 0.0
    for uav in range(len(problem.budget_w)):
        total = state.totals[power_index(problem.gain, uav)]
        sum_w += total.value
        excess_at_budget_w = problem.budget_w[uav] - problem.circuit_gap_w[uav]
        highest_w = max(highest_w, excess_at_budget_w)
        if excess_w <= excess_at_budget_w:
            slope_sum += total.multiplier * _psi_slope(total, rho) / total.unit
    if problem.sums_powers:
        state.epigraph[EXCESS] = max(sum_w, _MAX_FALL * excess_w, TINY)
    else:
        step = _epigraph_step(slope_sum * (problem.idle_w + excess_w) / problem.power_weight, rho)
        excess_w += step * max(excess_w, problem.min_power_scale_w)
        state.epigraph[EXCESS] = min(max(excess_w, TINY), highest_w)


@inlined
def _epigraph_step(slope_sum: float, rho: float) -> float:
    """About ln(slope_sum) / rho: the relative change of target that would bring the sum to 1."""
    step = 2 * (slope_sum - 1) / (slope_sum + 1) / rho
    return min(max(step, -_MAX_EPIGRAPH_STEP), _MAX_EPIGRAPH_STEP)


@inlined
def _psi_slope(total: Records, signed_rho: float) -> float:
    """psi'(rho x), which is 1 on target."""
    root = max(0.0, 1 + signed_rho / 4 * (total.value - total.target) / total.scale)
    return float(root * root * root)


@inlined
def penalty(total: Records, value: float) -> float:
    """The penalty on a total, were it to have this value."""
    root = max(0.0, total.offset + total.slope * value)
    return float((root * root) * (root * root))


@inlined
def _penalty_slope(total: Records) -> float:
    """The derivative of a total's penalty with respect to its value, plus its price."""
    root = max(0.0, total.offset + total.slope * total.value)
    return float(4 * total.slope * root * root * root + total.price)


@inlined
def price_interference(problem: Problem, state: State) -> None:
    """Set each slot's price: the derivative, by its power, of the other UAVs' links' penalties."""
    uavs = problem.gain.shape[2]
    for subchannel in range(len(state.slots)):
        gain = problem.gain[layer(problem.gain, subchannel)]
        for uav in range(uavs):
            state.slots[subchannel, uav].interference_price = 0.0
        for uav in range(uavs):
            load_slope = _penalty_slope(state.totals[load_index(problem.gain, uav)])
            for position in range(state.slots[subchannel, uav].count):
                link = state.links[subchannel, uav, position]
                per_nat = _penalty_slope(state.totals[link.user]) + load_slope
                interference_w = link.inside_w + link.outside_w
                per_w = per_nat * formulas.cross_rate_slope(link.power_w, interference_w, 1.0)
                for other in range(uavs):
                    coupling = formulas.cross_gain(gain, link, uav, other)
                    state.slots[subchannel, other].interference_price += per_w * coupling


# Incremental evaluation of one move. Totals are changed in place, and restored if it is rejected.


@inlined
def try_move(
    problem: Problem,
    state: State,
    move: Move,
    work: Workspace,
    sides: int,
    threshold: float,
    sic_weight: float,
) -> None:
    """Make the proposed move if it adds less than the threshold to the penalties."""
    if move.edits[0].forbidden or move.edits[sides - 1].forbidden:
        return
    if problem.single_uav and _gives_a_user_two_uavs(state, move, work, sides):
        return
    least_elsewhere = 0.0  # The least that the move is likely to add at the other UAVs
    for side in range(sides):
        set_powers(move, side, problem.residual)
        edit = move.edits[side]
        price = state.slots[edit.subchannel, edit.uav].interference_price
        estimate = price * (edit.new_w - edit.old_w)
        least_elsewhere += min(estimate * _PRICE_RANGE[0], estimate * _PRICE_RANGE[1])
    same_subchannel = sides == 2 and move.edits[0].subchannel == move.edits[1].subchannel
    if same_subchannel:
        _apply_mutual_interference(
            problem.gain[layer(problem.gain, move.edits[0].subchannel)], move
        )
    delta = (0.0, 0)
    for side in range(sides):
        delta = _try_edited_slot(problem, state, move, work, side, delta, sic_weight)

    # Most moves fail on their own slots, by more than the other UAVs are likely to gain.
    promising = delta[0] + least_elsewhere < threshold and not _cuts_off_a_user(state, move, sides)
    subchannels = sides - same_subchannel
    if promising:
        for side in range(subchannels):
            last_side = side + same_subchannel
            delta = _try_other_slots(problem, state, move, work, side, last_side, delta, sic_weight)
    if promising and delta[0] < threshold:
        if problem.single_uav:
            _change_link_counts(state, move, work, sides, 1)
        _accept(state, move, sides, subchannels)
    else:
        _undo(state, work, delta[1])


@inlined
def _apply_mutual_interference(gain: Floats, move: Move) -> None:
    """For two edits on one subchannel, add each one's change of power to the other's links' a."""
    for side in range(2):
        other = move.edits[1 - side]
        for position in range(move.edits[side].count):
            link = move.links[side, position]
            received_w = (other.new_w - other.old_w) * gain[link.user, other.uav]
            link.outside_w = formulas.changed_outside_w(link, received_w)


@inlined
def _try_edited_slot(
    problem: Problem,
    state: State,
    move: Move,
    work: Workspace,
    side: int,
    delta: Delta,
    sic_weight: float,
) -> Delta:
    """Take the slot's old links out of the totals, and put the proposed ones in."""
    edit, load_nats, sic_violation = move.edits[side], 0.0, 0.0
    for position in range(state.slots[edit.subchannel, edit.uav].count):
        link = state.links[edit.subchannel, edit.uav, position]
        load_nats -= link.rate_nats
        delta = _change_total(state, work, delta, link.user, -link.rate_nats)
        if problem.strict_sic and position > 0:
            stronger = state.links[edit.subchannel, edit.uav, position - 1]
            sic_violation -= _sic_violation(stronger.outside_w, link.outside_w)
    for position in range(edit.count):
        new = move.links[side, position]
        new.rate_nats = formulas.fast_rate_nats(new.power_w, new.inside_w + new.outside_w)
        load_nats += new.rate_nats
        delta = _change_total(state, work, delta, new.user, new.rate_nats)
        if problem.strict_sic and position > 0:
            sic_violation += _sic_violation(move.links[side, position - 1].outside_w, new.outside_w)
    change_w = edit.new_w - edit.old_w
    delta = _change_total(state, work, delta, power_index(problem.gain, edit.uav), change_w)
    delta = _change_total(state, work, delta, load_index(problem.gain, edit.uav), load_nats)
    return delta[0] + sic_weight * sic_violation, delta[1]


@inlined
def _try_other_slots(
    problem: Problem,
    state: State,
    move: Move,
    work: Workspace,
    side: int,
    last_side: int,
    delta: Delta,
    sic_weight: float,
) -> Delta:
    """Apply a subchannel's edits, `side` to `last_side`, to its other links' trial fields."""
    edit, last, sic_violation = move.edits[side], move.edits[last_side], 0.0
    subchannel, first_uav, last_uav = edit.subchannel, edit.uav, last.uav
    gain = problem.gain[layer(problem.gain, subchannel)]
    first_w, last_w = edit.new_w - edit.old_w, (last.new_w - last.old_w) * (last_side != side)
    for uav in range(problem.gain.shape[2]):
        count = state.slots[subchannel, uav].count
        if (uav - first_uav) * (uav - last_uav) * count == 0:  # Edited or empty, in one branch
            continue
        load_nats = 0.0
        for position in range(count):
            link = state.links[subchannel, uav, position]
            received_w = first_w * gain[link.user, first_uav]
            received_w += last_w * gain[link.user, last_uav]
            link.trial_outside_w = formulas.changed_outside_w(link, received_w)
            interference_w = link.inside_w + link.trial_outside_w
            link.trial_rate_nats = formulas.fast_rate_nats(link.power_w, interference_w)
            change_nats = link.trial_rate_nats - link.rate_nats
            load_nats += change_nats
            delta = _change_total(state, work, delta, link.user, change_nats)
            if problem.strict_sic and position > 0:
                stronger = state.links[subchannel, uav, position - 1]
                sic_violation += _sic_violation(stronger.trial_outside_w, link.trial_outside_w)
                sic_violation -= _sic_violation(stronger.outside_w, link.outside_w)
        delta = _change_total(state, work, delta, load_index(problem.gain, uav), load_nats)
    return delta[0] + sic_weight * sic_violation, delta[1]


@inlined
def _change_total(state: State, work: Workspace, delta: Delta, index: int, change: float) -> Delta:
    total, entry = state.totals[index], work.undo_log[delta[1] & _NOT_NEGATIVE]
    old = total.value
    entry.total, entry.value, total.value = index, old, old + change
    rise = penalty(total, old + change) - penalty(total, old) + total.price * change
    return delta[0] + rise, delta[1] + 1


@inlined
def _sic_violation(stronger_outside_w: float, weaker_outside_w: float) -> float:
    """0 where the stronger user can cancel the weaker one's signal, and 0.1 to 1 where not."""
    violation = 1 - weaker_outside_w / stronger_outside_w
    return 0.1 + 0.9 * violation if violation > 1e-9 else 0.0


@inlined
def _cuts_off_a_user(state: State, move: Move, sides: int) -> bool:
    """Whether the edits, once tried on their own slots, have left a user who needs a rate none."""
    cut_off = False
    for side in range(sides):
        edit = move.edits[side]
        for position in range(state.slots[edit.subchannel, edit.uav].count):
            link = state.links[edit.subchannel, edit.uav, position]
            rate = state.totals[link.user]
            cut_off |= (rate.value < 1e-4 * link.rate_nats) & (rate.target > 0)
    return cut_off


@inlined
def _accept(state: State, move: Move, sides: int, subchannels: int) -> None:
    """Make the subchannels' trial values the real ones, then overwrite the edited slots."""
    for side in range(subchannels):
        subchannel = move.edits[side].subchannel
        for uav in range(state.slots.shape[1]):
            for position in range(state.slots[subchannel, uav].count):
                link = state.links[subchannel, uav, position]
                link.outside_w, link.rate_nats = link.trial_outside_w, link.trial_rate_nats
    for side in range(sides):
        edit = move.edits[side]
        slot = state.slots[edit.subchannel, edit.uav]
        slot.count, slot.power_w = edit.count, edit.new_w
        for position in range(edit.count):
            link, new = state.links[edit.subchannel, edit.uav, position], move.links[side, position]
            link.user, link.rank, link.inverse_gain = new.user, new.rank, new.inverse_gain
            link.power_w, link.inside_w = new.power_w, new.inside_w
            link.outside_w, link.rate_nats = new.outside_w, new.rate_nats


@inlined
def _undo(state: State, work: Workspace, entries: int) -> None:
    """Restore the totals, latest change first."""
    for undone in range(entries):
        entry = work.undo_log[(entries - 1 - undone) & _NOT_NEGATIVE]
        state.totals[entry.total].value = entry.value


# The rule of one UAV a user


@inlined
def _count_links(state: State, work: Workspace) -> None:
    users, uavs = work.link_counts.shape
    for uav in range(uavs):
        for user in range(users):
            work.link_counts[user, uav] = 0
        for subchannel in range(len(state.slots)):
            for position in range(state.slots[subchannel, uav].count):
                work.link_counts[state.links[subchannel, uav, position].user, uav] += 1


@inlined
def _change_link_counts(state: State, move: Move, work: Workspace, sides: int, sign: int) -> None:
    """Apply the move to the link counts or, with a sign of -1, take it back."""
    for side in range(sides):
        edit = move.edits[side]
        for position in range(state.slots[edit.subchannel, edit.uav].count):
            user = state.links[edit.subchannel, edit.uav, position].user
            work.link_counts[user, edit.uav] -= sign
        for position in range(edit.count):
            work.link_counts[move.links[side, position].user, edit.uav] += sign


@inlined
def _gives_a_user_two_uavs(state: State, move: Move, work: Workspace, sides: int) -> bool:
    _change_link_counts(state, move, work, sides, 1)
    elsewhere = 0
    for side in range(sides):
        edit = move.edits[side]
        for position in range(edit.count):
            user = move.links[side, position].user
            for uav in range(work.link_counts.shape[1]):
                elsewhere += work.link_counts[user, uav] * (uav != edit.uav)
    _change_link_counts(state, move, work, sides, -1)
    return elsewhere > 0

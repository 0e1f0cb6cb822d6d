"""Column generation: solve the program, look for configurations that its prices favour, repeat."""

import numpy as np

from uavnoma.algorithms.bound.certificate import ceiling_at
from uavnoma.algorithms.bound.climbing import climb
from uavnoma.algorithms.bound.market import MOST_LINKS, Market, stock, with_level
from uavnoma.algorithms.bound.pool import describe, inherit, keep, set_prices, value_columns
from uavnoma.algorithms.bound.problem import LEVELS, Branch, Relaxation
from uavnoma.algorithms.bound.program import COLUMNS, PIVOTS, ROUNDS, Columns, Frame, Program
from uavnoma.algorithms.bound.simplex import OPTIMAL_WITHIN, objective, optimise, restart
from uavnoma.algorithms.bound.slots import point_value
from uavnoma.algorithms.compiled import inlined, kernel, subroutine

_SMOOTHING = 0.5  # Prices are tried this far back from the program's towards the best so far.
_PIVOTS_BETWEEN_RESTARTS = 100  # For each row; rounding errors build up in the inverse.
_MOST_STARTS, _FEWEST_STARTS = 16, 2
_STARTS_TIMES_USERS = 800
_USERS_FOR_A_VARIANT = 16
_LAST_IDLE_ROUND = 12
_CLEAR_SHORTFALL = 0.02


@kernel
def generate(
    program: Program,
    market: Market,
    relaxation: Relaxation,
    frame: Frame,
    branch: Branch,
    inherited: Columns,
    stop: tuple[float, float, float, int],
) -> tuple[float, float, bool]:
    """Returns the program's ratio, the estimated ceiling at its centre, and whether it is done.

    `stop` holds: how near the two must be; an estimate that is low enough; a ratio that is too
    high to be of interest; and the steps after which to pause.
    """
    tolerance, enough, too_high, steps = stop
    if program.counters[COLUMNS] == program.first:
        inherit(program, market, relaxation, frame, branch, inherited)
    idle_rounds = 0
    while True:
        pivots = _solve(program, market)
        ratio = objective(program.simplex) / frame.reward_scale
        _try_duals(program, market, frame, 1.0)
        estimate = ceiling_at(relaxation, program.prices, _total(program, branch))
        if ratio >= too_high or idle_rounds > _LAST_IDLE_ROUND:
            return ratio, estimate, True
        if market.steps[0] >= steps:
            return ratio, estimate, False
        goal = max(ratio * (1 + tolerance), enough)
        checking = _settled(estimate, goal) or idle_rounds == _LAST_IDLE_ROUND
        if not checking:
            _try_duals(program, market, frame, _SMOOTHING if pivots else 0.0)
        program.counters[ROUNDS] += 1
        added = 0
        for block in range(len(branch.kind)):
            stock(market, relaxation, branch, block, program.prices)
            added += _search(program, market, relaxation, frame, block, checking)
        found = ceiling_at(relaxation, program.prices, _total(program, branch))
        if checking and _settled(found, goal):
            return ratio, found, True
        idle_rounds = 0 if added else idle_rounds + 1
        if found <= estimate:
            for row in range(len(program.centre)):
                program.centre[row] = program.trial[row]


@inlined
def _settled(estimate: float, goal: float) -> bool:
    """Prices that only just show infeasibility would be hard to prove anything with."""
    return estimate <= goal and not -_CLEAR_SHORTFALL < estimate < 0


@inlined
def _solve(program: Program, market: Market) -> int:
    simplex, counters = program.simplex, program.counters
    rows = len(simplex.basis)
    if not 0 < counters[PIVOTS] < _PIVOTS_BETWEEN_RESTARTS * rows:
        restart(simplex, len(program.centre) + 1)
        counters[PIVOTS] = 1
    pivots = optimise(simplex, counters[COLUMNS], 20 * rows)
    counters[PIVOTS] = 0 if pivots == 20 * rows else counters[PIVOTS] + pivots
    market.steps[0] += (1 + pivots) * (40 + rows * (rows + counters[COLUMNS]) // 24)
    return pivots


@subroutine
def _try_duals(program: Program, market: Market, frame: Frame, share: float) -> None:
    """Try duals this share of the way from the program's to the centre."""
    for row in range(len(program.centre)):
        dual = program.simplex.duals[row]
        program.trial[row] = share * program.centre[row] + (1 - share) * (
            dual if 0 < dual < np.inf else 0.0
        )
    set_prices(program, frame)
    value_columns(program)
    market.steps[0] += (
        200 + 4 * len(frame.row) + len(program.trial) * program.counters[COLUMNS] // 24
    )


@inlined
def _total(program: Program, branch: Branch) -> float:
    """What all subchannels would earn, were no configuration better than those known."""
    total = 0.0
    for block in range(len(branch.kind)):
        total += branch.subchannels[block] * program.earnings[block]
    return total


@inlined
def _search(
    program: Program,
    market: Market,
    relaxation: Relaxation,
    frame: Frame,
    block: int,
    thorough: bool,
) -> int:
    """Climb from the block's configurations in use, and from elsewhere. Counts those it adds."""
    basis, turn, users = program.simplex.basis, program.counters[ROUNDS], len(frame.row)
    most_starts = min(max(_STARTS_TIMES_USERS // users, _FEWEST_STARTS), _MOST_STARTS)
    starts, added, start, best, best_point = 0, 0, 0, -np.inf, 0
    for index in range(len(basis) + (most_starts if thorough else 1)):
        seed = _scrambled(turn * 4099 + block * 65_537 + index)
        if index < len(basis):
            column = basis[(index + turn * 7919) % len(basis)]
            if program.block[column] != block or starts == most_starts:
                continue
            starts, start = starts + 1, program.point[column]
            stride = 16 if thorough else 4 << (seed % 3)
            last_stride = 2 if thorough else stride
        else:
            start = _shaken(start, len(market.uav), seed, thorough)
            stride, last_stride = 64, 16 if thorough else 32
        point, value = climb(market, start, stride, last_stride)
        if value != best:
            added += _offer(program, market, relaxation, frame, block, point, value)
        if value > best:
            best, best_point = value, point
    # Many users need many columns. Leaving out those just served gives more at little cost.
    for variant in range(min(users, 200) // _USERS_FOR_A_VARIANT):
        point_value(market, best_point)
        if variant:
            added += _offer(program, market, relaxation, frame, block, best_point, -np.inf)
        _leave_out_served(market, frame)
    return added


@subroutine
def _offer(
    program: Program,
    market: Market,
    relaxation: Relaxation,
    frame: Frame,
    block: int,
    point: int,
    value: float,
) -> bool:
    """Keep the configuration last valued, if the trial duals or the program's favour it."""
    describe(program, market, relaxation, frame)
    duals, rows, known = program.simplex.duals, len(program.entries), program.earnings[block]
    profit = -duals[rows + 2 + block]
    for row in range(rows):
        profit -= duals[row] * program.entries[row]
    if value <= known + 1e-7 * abs(known) and profit <= 100 * OPTIMAL_WITHIN:
        return False
    program.earnings[block] = max(known, value)
    keep(program, block, point, program.links, program.entries)
    market.steps[0] += 60 + len(program.block) // 4
    return True


@inlined
def _leave_out_served(market: Market, frame: Frame) -> None:
    for slot in range(len(market.uav)):
        for link in range(MOST_LINKS):
            if market.link[slot, link] < 0:
                break
            row = frame.row[market.user[slot, market.link[slot, link]]]
            for place in range(market.candidates[slot]):
                if frame.row[market.user[slot, place]] == row:
                    market.weight[slot, place] = 0.0


@inlined
def _shaken(point: int, slots: int, seed: int, every_slot: bool) -> int:
    """Give every slot, or about half of them, a new level: often the lowest or the highest."""
    for slot in range(slots):
        seed = _scrambled(seed)
        if every_slot or seed & 1:
            level = (seed >> 1) % (5 * LEVELS // 2) - LEVELS
            point = with_level(point, slot, min(max(level, 0), LEVELS - 1))
    return point


@inlined
def _scrambled(number: int) -> int:
    """Stands in for a random number, from 0 to 2^31."""
    mixed = ((number + 1) * 0x9E3779B1) & 0x7FFFFFFF
    mixed = ((mixed ^ (mixed >> 15)) * 0x2C1B3C6D) & 0x7FFFFFFF
    return mixed ^ (mixed >> 13)

"""Stabilised column generation, which finds one branch's multipliers and then proves its ceiling.

The restricted master gives duals, heuristic pricing finds configurations that they favour, and
the two alternate. Duals are smoothed towards a stability centre, the best ones so far (Wentges
smoothing). That gives an estimate: the ceiling, if pricing has missed no configuration. Exact
pricing at the same multipliers turns it into a proof. See section 5 of docs/method/bound.md.

Ratios, estimates and ceilings are all values of t / P.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.corner_search import CornerSearch
from uavnoma.algorithms.bound.decomposition import (
    MOST_LEVEL_BITS,
    ROUNDING,
    Branch,
    Multipliers,
    Relaxation,
    ceiling_at,
    demanded_mbps,
)
from uavnoma.algorithms.bound.monotonic_search import MonotonicSearch
from uavnoma.algorithms.bound.pricing import (
    MOST_LINKS,
    Pricing,
    coordinate_search,
    level_of,
    load_block,
    nearest_allowed,
    value_at,
    with_level,
)
from uavnoma.algorithms.bound.restricted_master import (
    UNKNOWN,
    Columns,
    Master,
    Template,
    add_column,
    best_known_values,
    columns_at,
    master_of,
    read_column,
    solution_of,
    solve_master,
    unscale,
)
from uavnoma.algorithms.bound.simplex import OPTIMAL_WITHIN
from uavnoma.algorithms.compiled import inlined, kernel, subroutine
from uavnoma.model.units import Floats, Ints

STEPS_AT_A_TIME = 20_000_000  # Between which progress is shown, and Ctrl-C is heard
_MASTER_STEPS, _BLOCK_STEPS = 40_000, 15_000  # What the interpreter adds

_RETRIES = 3  # Of a proof that finds the estimate wrong
_BARELY_NEGATIVE = -1e-12  # Any negative ceiling proves that a branch is empty.
_CLEARLY_NEGATIVE = -0.02
_SMOOTHING = 0.5  # The stability centre's share in the duals that are priced
_LAST_IDLE_ROUND = 12  # Of those in a row that add no column
_MOST_STARTS, _FEWEST_STARTS = 16, 2  # Of coordinate search, for one block in one round
_STARTS_TIMES_USERS = 800
_USERS_AN_EXTRA_COLUMN = 16


@dataclass
class Budget:
    """Work is counted, not timed, so that a proof repeats exactly. A step takes nanoseconds."""

    left: float
    on_spend: Callable[[float], None]

    @property
    def next_steps(self) -> int:
        """What a kernel may do before it must return."""
        return int(min(max(self.left, 0), STEPS_AT_A_TIME))

    def spend(self, steps: float) -> None:
        self.left -= steps
        self.on_spend(steps)

    def part(self, share: float) -> "Budget":
        """A share of what is left. What it spends is spent here too."""
        return Budget(self.left * share, self.spend)


@dataclass(frozen=True, eq=False)
class Node:
    """A branch, as column generation left it."""

    branch: Branch
    ratio: float  # The restricted master's optimum
    estimate: float  # The ceiling at the multipliers, if no better configuration exists
    centre: Floats  # [linking row]: the stability centre
    multipliers: Multipliers  # The same, unscaled
    values: Floats  # [block]: of the best configuration known, at the multipliers
    columns: Columns
    usage: Floats  # [column]: how many subchannels it fills in the master's solution


class _Duals(NamedTuple):
    """The state of the search for multipliers."""

    centre: Floats  # [linking row]: the duals with the lowest estimate so far
    trial: Floats  # [linking row]: those being priced
    multipliers: Multipliers  # The trial duals, unscaled
    values: Floats  # [block]: of the best configuration known, at the trial duals
    rounds: Ints  # [1]: of pricing so far


class _Stop(NamedTuple):
    """When column generation returns."""

    tolerance: float  # The estimate is within this share of the master's optimum,
    target: float  # or it is as low as this,
    cutoff: float  # or the master's optimum is as high as this,
    steps: int  # or it has worked this long, and only pauses.


@dataclass(frozen=True, eq=False)
class ColumnGeneration:
    """Estimates and proves the ceilings of branches of one problem."""

    relaxation: Relaxation
    template: Template
    pricing: Pricing
    tolerance: float  # The share by which a proof may stop above its estimate
    by_corners: bool = True  # Whether groups are small enough for exact pricing to visit corners

    def estimate(
        self,
        branch: Branch,
        columns: Columns,
        centre: Floats,
        budget: Budget,
        target: float = 0.0,
        cutoff: float = math.inf,
    ) -> Node:
        """Look for the best multipliers, starting from `columns` and the duals `centre`.

        It stops early at an estimate as low as `target`, or a master's optimum as high as `cutoff`.
        """
        relaxation, pricing = self.relaxation, self.pricing
        master = master_of(self.template, relaxation, branch, len(columns.block))
        _, users, uavs = relaxation.gain.shape
        duals = _Duals(
            centre=centre.copy(),
            trial=centre.copy(),
            multipliers=Multipliers(np.zeros(users + 1), np.zeros(uavs), np.zeros(uavs + 1)),
            values=np.zeros(len(branch.kind)),
            rounds=np.zeros(1, np.int64),
        )
        pricing.steps[0] = _MASTER_STEPS
        while True:
            stop = _Stop(self.tolerance / 2, float(target), float(cutoff), budget.next_steps)
            ratio, estimate, done = _generate_columns(
                master, duals, pricing, relaxation, branch, columns, stop
            )
            budget.spend(pricing.steps[0])
            pricing.steps[0] = 0
            if done or budget.left <= 0:
                break
        columns, usage = solution_of(master, self.template)
        return Node(
            branch, ratio, estimate, duals.centre, duals.multipliers, duals.values, columns, usage
        )

    def prove(self, node: Node, target: float, budget: Budget) -> tuple[Node, float]:
        """A proved ceiling: as low as `target`, or near the estimate, or what the budget allows.

        If exact pricing finds configurations that show the estimate to be wrong, column generation
        resumes with them. The node returned is then a better one.
        """
        ceiling, target = math.inf, max(target, _BARELY_NEGATIVE)
        for retries in range(_RETRIES, -1, -1):
            before = budget.left
            proved, corrected, points = self._price_exactly(node, target, budget)
            ceiling, steps = min(ceiling, proved), before - budget.left
            expected = max(target, node.estimate + 2 * self.tolerance * abs(node.estimate))
            if corrected <= expected or ceiling <= target:
                break
            if not retries or budget.left < 1.5 * steps:
                break
            columns = node.columns.plus(columns_at(self.template, node.branch, points))
            spare = Budget((budget.left - steps) * 0.8, budget.spend)  # The rest is for its proof.
            node = self.estimate(node.branch, columns, node.centre, spare)
        return node, ceiling

    def _price_exactly(
        self, node: Node, target: float, budget: Budget
    ) -> tuple[float, float, Ints]:
        """Bound each block's V_n at the node's multipliers.

        Returns the ceiling, the estimate as corrected by each block's best point, and those points.
        """
        counts = node.branch.subchannels
        wanted = max(target, node.estimate + self.tolerance * abs(node.estimate))
        margin = self._margin(node, wanted)
        bounds, values, points = np.empty(len(counts)), node.values.copy(), np.empty_like(counts)
        for block in range(len(counts)):
            part = budget.part(1 / (len(counts) - block))
            problem = (self.relaxation, node.branch, block, node.multipliers)
            search = (
                CornerSearch(self.pricing, problem)
                if self.by_corners and not self.relaxation.capped
                else MonotonicSearch(self.pricing, problem, values[block], part.left)
            )
            share = max(margin, 0) / counts[block:].sum()  # For each subchannel still to bound
            while True:
                steps = search.advance(values[block] + share, share / 2, part.next_steps)
                part.spend(_BLOCK_STEPS + steps)
                if search.finished or part.left <= 0:
                    break
            margin -= counts[block] * min(search.bound - values[block], share)
            bounds[block], points[block] = search.bound, search.best_point
            values[block] = max(values[block], search.best_value)
        total = np.sum(counts * (bounds + ROUNDING * np.abs(bounds)))
        return self._ceiling(node, total), self._ceiling(node, np.sum(counts * values)), points

    def _margin(self, node: Node, ceiling: float) -> float:
        """How far sum_n V_n may pass the known values and still prove `ceiling`, by bisection."""
        known = float(node.branch.subchannels @ node.values)
        most_mbps = demanded_mbps(self.relaxation, np.array([self.relaxation.most_numerator]))
        high = float(node.multipliers.rate @ most_mbps[:, 0]) + abs(known)
        low = high * 1e-15
        for _ in range(12):
            middle = math.sqrt(low * high)
            if self._ceiling(node, known + middle) <= ceiling:
                low = middle
            else:
                high = middle
        return float(low)

    def _ceiling(self, node: Node, value: float) -> float:
        return ceiling_at(self.relaxation, node.multipliers, float(value))


# The compiled loop


@kernel
def _generate_columns(
    master: Master,
    duals: _Duals,
    pricing: Pricing,
    relaxation: Relaxation,
    branch: Branch,
    inherited: Columns,
    stop: _Stop,
) -> tuple[float, float, bool]:
    """Solve the master and price every block, in turn, until the estimate meets the optimum.

    Each round prices the duals alpha * centre + (1 - alpha) * y, where y are the master's, and
    moves the centre there if their estimate is no higher. An estimate that seems final is checked
    by a thorough round at the centre. Returns the master's optimum, the estimate at the centre, and
    whether it is done rather than paused.
    """
    if master.columns[0] == master.first_added:
        unscale(master, duals.trial, duals.multipliers)
        _inherit(master, pricing, relaxation, branch, duals.multipliers, inherited)
    height, idle_rounds = len(master.simplex.basis), 0
    while True:
        ratio, pivots = solve_master(master)
        pricing.steps[0] += (1 + pivots) * (40 + height * (height + master.columns[0]) // 24)
        _set_trial(master, duals, pricing, 1.0)
        estimate = ceiling_at(relaxation, duals.multipliers, _total_value(duals, branch))
        if ratio >= stop.cutoff or idle_rounds > _LAST_IDLE_ROUND:
            return ratio, estimate, True
        if pricing.steps[0] >= stop.steps:
            return ratio, estimate, False
        goal = max(ratio * (1 + stop.tolerance), stop.target)
        thorough = _low_enough(estimate, goal) or idle_rounds == _LAST_IDLE_ROUND
        if not thorough:
            # Without a pivot, smoothing found nothing that the master wants, so price y itself.
            _set_trial(master, duals, pricing, _SMOOTHING if pivots else 0.0)
        duals.rounds[0] += 1
        added = 0
        for block in range(len(branch.kind)):
            load_block(pricing, relaxation, branch, block, duals.multipliers)
            added += _price_heuristically(master, duals, pricing, block, thorough)
        trial_estimate = ceiling_at(relaxation, duals.multipliers, _total_value(duals, branch))
        if thorough and _low_enough(trial_estimate, goal):
            return ratio, trial_estimate, True
        idle_rounds = 0 if added else idle_rounds + 1
        if trial_estimate <= estimate:
            for row in range(len(duals.centre)):
                duals.centre[row] = duals.trial[row]


@inlined
def _inherit(
    master: Master,
    pricing: Pricing,
    relaxation: Relaxation,
    branch: Branch,
    multipliers: Multipliers,
    columns: Columns,
) -> None:
    """Add the starting columns. For one that its block forbids, price the nearest point instead."""
    for block in range(len(branch.kind)):
        load_block(pricing, relaxation, branch, block, multipliers)
        for column in range(len(columns.block)):
            if columns.block[column] != block:
                continue
            point = columns.point[column]
            if _allowed(branch, columns, column, pricing.bits):
                add_column(master, block, point, columns.user[column], columns.entries[column])
            else:
                point = nearest_allowed(pricing, point)
                value_at(pricing, point)
                read_column(master, pricing)
                add_column(master, block, point, master.new_users, master.new_entries)


@inlined
def _allowed(branch: Branch, columns: Columns, column: int, bits: int) -> bool:
    """Whether a column's users are known, and its block allows them and its powers."""
    block = columns.block[column]
    for slot in range(branch.uav.shape[1]):
        level = level_of(columns.point[column], slot, bits)
        if not branch.low[block, slot] <= level <= branch.high[block, slot]:
            return False
        for link in range(MOST_LINKS):
            user = columns.user[column, slot, link]
            allowed = branch.may_be_stronger if link else branch.may_be_weakest
            if user == UNKNOWN or (user >= 0 and not allowed[block, slot, user]):
                return False
    return True


@subroutine
def _set_trial(master: Master, duals: _Duals, pricing: Pricing, alpha: float) -> None:
    """Set the trial duals to alpha * centre + (1 - alpha) * max(y, 0), and value the columns."""
    for row in range(len(duals.centre)):
        dual = master.simplex.duals[row]
        dual = dual if 0 < dual < np.inf else 0.0
        duals.trial[row] = alpha * duals.centre[row] + (1 - alpha) * dual
    unscale(master, duals.trial, duals.multipliers)
    best_known_values(master, duals.trial, duals.values)
    users = len(master.sum_weight)
    pricing.steps[0] += 200 + 4 * users + len(duals.trial) * master.columns[0] // 24


@inlined
def _total_value(duals: _Duals, branch: Branch) -> float:
    """sum_n V_n, were no configuration better than those known."""
    total = 0.0
    for block in range(len(branch.kind)):
        total += branch.subchannels[block] * duals.values[block]
    return total


@inlined
def _low_enough(estimate: float, goal: float) -> bool:
    """Whether to stop. Multipliers that only just show infeasibility are hard to prove it with."""
    return estimate <= goal and not _CLEARLY_NEGATIVE < estimate < 0


@inlined
def _price_heuristically(
    master: Master, duals: _Duals, pricing: Pricing, block: int, thorough: bool
) -> int:
    """Multistart coordinate search on F: from the block's basic columns, then from random points.

    Returns the number of columns added.
    """
    basis, turn, users = master.simplex.basis, duals.rounds[0], len(master.sum_weight)
    most_starts = min(max(_STARTS_TIMES_USERS // users, _FEWEST_STARTS), _MOST_STARTS)
    starts, added, start, best, best_point = 0, 0, 0, -np.inf, 0
    for index in range(len(basis) + (most_starts if thorough else 1)):
        seed = _pseudorandom(turn * 4099 + block * 65_537 + index)
        if index < len(basis):
            column = basis[(index + turn * 7919) % len(basis)]
            if master.block[column] != block or starts == most_starts:
                continue
            starts, start = starts + 1, master.point[column]
            stride = 128 if thorough else 32 << (seed % 3)
            last_stride = 16 if thorough else stride
            if pricing.capped:  # F then peaks at kinks, so a near miss loses much more.
                last_stride >>= 3
        else:
            start = _perturbed(pricing, start, seed, thorough)
            stride, last_stride = 512, 128 if thorough else 256
        coarser = MOST_LEVEL_BITS - pricing.bits  # Those strides are for the finest grid.
        stride, last_stride = max(stride >> coarser, 1), max(last_stride >> coarser, 1)
        point, value = coordinate_search(pricing, start, stride, last_stride)
        if value != best:
            added += _add_if_improving(master, duals, pricing, block, point, value)
        if value > best:
            best, best_point = value, point
    # Many users need many columns. The best point gives more, without the users just served.
    for extra in range(min(users, 200) // _USERS_AN_EXTRA_COLUMN):
        value_at(pricing, best_point)
        if extra:
            added += _add_if_improving(master, duals, pricing, block, best_point, -np.inf)
        _exclude_served(pricing, master.scaling.user_row)
    return added


@subroutine
def _add_if_improving(
    master: Master, duals: _Duals, pricing: Pricing, block: int, point: int, value: float
) -> bool:
    """Add the configuration that pricing found last, if its `value` at the trial duals is the
    block's best, or its reduced cost at the master's own duals is positive."""
    read_column(master, pricing)
    known = duals.values[block]
    reduced_cost = -master.simplex.duals[master.rows.block + block]
    for row in range(len(master.new_entries)):
        reduced_cost -= master.simplex.duals[row] * master.new_entries[row]
    if value <= known + 1e-7 * abs(known) and reduced_cost <= 100 * OPTIMAL_WITHIN:
        return False
    duals.values[block] = max(known, value)
    add_column(master, block, point, master.new_users, master.new_entries)
    pricing.steps[0] += 60 + len(master.block) // 4
    return True


@inlined
def _exclude_served(pricing: Pricing, user_class: Ints) -> None:
    """In each slot, set v_i to 0 for the classes of the users that it served last."""
    for slot in range(len(pricing.uav)):
        for link in range(MOST_LINKS):
            if pricing.link[slot, link] < 0:
                break
            served = user_class[pricing.user[slot, pricing.link[slot, link]]]
            for candidate in range(pricing.candidates[slot]):
                if user_class[pricing.user[slot, candidate]] == served:
                    pricing.weight[slot, candidate] = pricing.weight_above[slot, candidate] = 0.0


@inlined
def _perturbed(pricing: Pricing, point: int, seed: int, every_slot: bool) -> int:
    """Give every slot, or about half of them, a random level: often the lowest or the highest."""
    levels = 1 << pricing.bits
    for slot in range(len(pricing.uav)):
        seed = _pseudorandom(seed)
        if every_slot or seed & 1:
            level = (seed >> 1) % (5 * levels // 2) - levels
            point = with_level(point, slot, min(max(level, 0), levels - 1), pricing.bits)
    return point


@inlined
def _pseudorandom(seed: int) -> int:
    """A multiply-xorshift hash, from 0 to 2^31."""
    mixed = ((seed + 1) * 0x9E3779B1) & 0x7FFFFFFF
    mixed = ((mixed ^ (mixed >> 15)) * 0x2C1B3C6D) & 0x7FFFFFFF
    return mixed ^ (mixed >> 13)

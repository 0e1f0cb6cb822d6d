"""Exact pricing for many UAVs, or with caps: branch, reduce and bound on a grid of powers.

Each UAV's powers are cut into cells. A slot is worth no less with more power of its own, and no
more with more interference. So over a range of cells for each UAV, F is at most the sum of each
slot's best cell, with all the others at their lowest. That takes a few evaluations for each slot,
where a box has 2^UAVs corners. See section 4 of docs/method/bound.md.

The search makes depth-first passes, each of which tries to prove a lower threshold than the last.
"""

import math
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.decomposition import ROUNDING
from uavnoma.algorithms.bound.pricing import (
    BlockProblem,
    Pricing,
    interpolation_error,
    load_block,
    points_of,
    set_noises,
    set_powers,
    slot_value,
    value_at,
    with_level,
)
from uavnoma.algorithms.compiled import inlined, kernel
from uavnoma.model.units import Floats, Ints

_MOST_DEPTH = 128  # A deeper box keeps the bound that it has.
_GRID_SHARE = 0.7  # Of a pass's distance from the incumbent, is allowed for the cells' widths.
_RISE_SHARE = 0.4  # Of the steepest rise in value across a cell, is what a bound typically loses.
_SHRINK, _LEAST_SHRINK = 0.6, 0.97  # Of that distance, from one pass to the next
_FIRST_DISTANCE = 0.1  # Of the incumbent's value
_FINEST = 0.25  # Of the distance wanted, is the least that cells are cut for.
_CHEAP_STEPS = 100_000  # After a pass as short as this, the next shrinks it twice over.


class _Cells(NamedTuple):
    """Each slot's cells, rising. With caps a cell is an interval between two levels. Without, it is
    one level, and the box lemma accounts for the powers in between."""

    size: Ints  # [slot]: how many
    level: Ints  # [slot, cell]: its lowest
    heard_w: Floats  # [slot, cell]: the power there, which is what other slots hear
    own_w: Floats  # [slot, cell]: the power at its highest level, which is what its users get
    offset: Floats  # [slot, cell]: any e_j, less lambda_j p_j


class _Stack(NamedTuple):
    """The boxes still to be searched in this pass. A box is a range of cells for each slot."""

    size: Ints  # [1]
    low: Ints  # [box, slot]
    high: Ints  # [box, slot]
    heard: Ints  # [box, slot]: the cells that `noise_w` is for, which are no higher than `low`
    noise_w: Floats  # [box, slot, candidate]: I_i
    most: Floats  # [box, slot, cell]: its weighted rate is no higher anywhere in the box
    # Working space, for the box at hand
    best: Ints  # [slot]: the cell with the highest `most` plus offset
    value: Floats  # [slot]: that sum
    loss_per_w: Floats  # [slot, slot]: what that cell loses for each watt of another slot


class _Pass(NamedTuple):
    """Where a pass stands. No box that it has closed holds a value above the threshold."""

    threshold: float
    distance: float  # It keeps the threshold at least this far above the incumbent.
    best_value: float
    best_point: int
    depth: int  # The most boxes on the stack


class MonotonicSearch:
    """Bounds V_n for one block from above. It can be stopped at any time, and resumed."""

    def __init__(
        self, pricing: Pricing, problem: BlockProblem, known: float, allowance: float
    ) -> None:
        """`known` is a value that some configuration has. No pass is begun that would probably
        take the steps beyond `allowance`."""
        self._pricing, self._problem, self._left = pricing, problem, allowance
        _, branch, block, _ = problem
        (slots, candidates), levels = pricing.user.shape, pricing.level_w.shape[1]
        self._cells = _Cells(
            np.zeros(slots, np.int64),
            np.zeros((slots, levels), np.int64),
            *np.zeros((3, slots, levels)),
        )
        self._stack = _Stack(
            size=np.zeros(1, np.int64),
            low=np.empty((_MOST_DEPTH, slots), np.int64),
            high=np.empty((_MOST_DEPTH, slots), np.int64),
            heard=np.empty((_MOST_DEPTH, slots), np.int64),
            noise_w=np.empty((_MOST_DEPTH, slots, candidates)),
            most=np.empty((_MOST_DEPTH, slots, levels)),
            best=np.zeros(slots, np.int64),
            value=np.zeros(slots),
            loss_per_w=np.zeros((slots, slots)),
        )
        self._lowest = int(points_of(branch.low[block]))
        known = float(known)
        # The first pass bounds the whole box and splits nothing.
        self._pass = _Pass(known, _FIRST_DISTANCE * abs(known), known, self._lowest, depth=1)
        self._history: list[tuple[float, int]] = []  # The distance and the steps of each pass
        self._steps = 0
        self.bound = math.inf  # No configuration has a higher value.
        self.finished = False

    @property
    def best_value(self) -> float:
        """The incumbent's."""
        return self._pass.best_value

    @property
    def best_point(self) -> int:
        return self._pass.best_point

    def advance(self, target: float, tolerance: float, steps: int) -> int:
        """Lower the bound to `target`, or to within `tolerance` of the incumbent.

        It pauses after about `steps`, and returns the steps taken.
        """
        self._pricing.steps[0] = 0
        problem = (self._pricing, self._problem, self._cells, self._stack)
        self._pass = _search_boxes(*problem, self._pass, self._lowest, steps)
        taken = int(self._pricing.steps[0])
        self._steps, self._left = self._steps + taken, self._left - taken
        if not self._stack.size[0]:
            self.bound = min(self.bound, self._pass.threshold)
            self._plan_pass(max(target - self.best_value, tolerance))
        return taken

    def _plan_pass(self, least_distance: float) -> None:
        """Choose the next threshold. A pass's steps are taken to be a power of its distance."""
        distance, steps = self.bound - self.best_value, self._steps
        if self._history:
            distance = min(distance, self._pass.distance)
        shrink = _SHRINK**2 if steps < _CHEAP_STEPS else _SHRINK
        if steps >= _CHEAP_STEPS and self._history and 0 < distance < self._history[-1][0]:
            last_distance, last_steps = self._history[-1]
            power = math.log(steps / last_steps) / math.log(last_distance / distance)
            affordable = (1.3 * steps / max(self._left, 1)) ** (1 / min(max(power, 1), 10))
            # A pass that would leave too little for another may as well take all that is left.
            shrink = affordable if affordable > shrink**1.5 else shrink
        reached = self.bound - self.best_value <= least_distance * (1 + ROUNDING)
        self.finished = reached or distance <= least_distance * _FINEST or shrink > _LEAST_SHRINK
        self._history.append((distance, steps))
        self._steps = 0
        # If cells made for the least distance were too wide to prove it, they get narrower still.
        floor = least_distance if distance > least_distance * (1 + ROUNDING) else 0.0
        distance = float(max(distance * (shrink if floor else max(shrink, _SHRINK)), floor))
        threshold = self.best_value + max(distance, least_distance)
        self._pass = self._pass._replace(threshold=threshold, distance=distance, depth=_MOST_DEPTH)


@kernel
def _search_boxes(
    pricing: Pricing,
    problem: BlockProblem,
    cells: _Cells,
    stack: _Stack,
    state: _Pass,
    lowest: int,
    steps: int,
) -> _Pass:
    """Begin a pass if the stack is empty, and go on until it is, or for about `steps`.

    A box that cannot be split raises the threshold to its bound.
    """
    load_block(pricing, *problem)
    threshold, distance, best_value, best_point, depth = state
    if stack.size[0] == 0:
        _begin(pricing, cells, stack, lowest, distance)
    while stack.size[0]:
        box = stack.size[0] - 1
        bound = _bound(pricing, cells, stack, box, threshold)
        slot = -1
        if bound > threshold:
            _reduce(cells, stack, box, bound - threshold)
            slot = _slot_to_split(cells, stack, box) if stack.size[0] < depth else -1
            if slot < 0:
                point = 0
                for each in range(len(stack.best)):
                    level = cells.level[each, stack.best[each]]
                    point = with_level(point, each, level, pricing.bits)
                value = value_at(pricing, point)
                if value > best_value:
                    best_value, best_point = value, point
                threshold = max(bound, best_value + distance)
        if slot < 0:
            stack.size[0] -= 1
        else:
            _split(pricing, stack, box, slot)
        if pricing.steps[0] >= steps:
            break
    return _Pass(threshold, distance, best_value, best_point, depth)


@inlined
def _begin(pricing: Pricing, cells: _Cells, stack: _Stack, lowest: int, distance: float) -> None:
    """Cut the cells, and put the box of all of them on the stack."""
    set_powers(pricing, lowest)
    slots = len(pricing.uav)
    for slot in range(slots):
        set_noises(pricing, slot)
        _cut_cells(pricing, cells, slot, distance * _GRID_SHARE / slots)
        stack.low[0, slot], stack.heard[0, slot], stack.high[0, slot] = 0, 0, cells.size[slot] - 1
        for candidate in range(pricing.candidates[slot]):
            stack.noise_w[0, slot, candidate] = pricing.noise_w[candidate]
        for cell in range(cells.size[slot]):
            stack.most[0, slot, cell] = math.inf
    stack.size[0] = 1


@inlined
def _cut_cells(pricing: Pricing, cells: _Cells, slot: int, most_error: float) -> None:
    """Cut the slot at hand's levels into intervals, each as wide as `most_error` allows."""
    level_w, last = pricing.level_w[pricing.uav[slot]], pricing.high[slot]
    level, count, error_before = pricing.low[slot], 0, 0.0
    while True:
        top, error, step = level, 0.0, 1 << (pricing.bits - 1)
        while step and level < last:  # By bisection; one step is taken whatever its error.
            trial = min(top + step, last)
            trial_error = _interval_error(pricing, slot, level_w[level], level_w[trial])
            if trial_error <= most_error or trial == level + 1:
                top, error = trial, trial_error
            step >>= 1
        cells.level[slot, count], cells.heard_w[slot, count] = level, level_w[level]
        cells.own_w[slot, count] = level_w[top if pricing.capped else level]
        lift = 0.0 if pricing.capped else max(error, error_before)
        cells.offset[slot, count] = lift - pricing.cost_per_w[slot] * level_w[level]
        count += 1
        if level == last or (pricing.capped and top == last):
            break
        level, error_before = top, error
    cells.size[slot] = count


@inlined
def _interval_error(pricing: Pricing, slot: int, low_w: float, high_w: float) -> float:
    """What a bound gives away on an interval: e_j, or with caps roughly the value's rise."""
    if not pricing.capped:
        return interpolation_error(pricing, slot, low_w, high_w)
    most = 0.0
    for candidate in range(pricing.candidates[slot]):
        most = max(most, pricing.weight[slot, candidate] / (pricing.noise_w[candidate] + low_w))
    pricing.steps[0] += 2 + pricing.candidates[slot]
    return most * (high_w - low_w) * _RISE_SHARE


@inlined
def _bound(pricing: Pricing, cells: _Cells, stack: _Stack, box: int, threshold: float) -> float:
    """A bound on F in a box: the sum of each slot's best cell, with the others at their lowest.

    What the box inherited in `most` still holds, so only the cells that may be a slot's best are
    evaluated again. It returns as soon as the bound is down to `threshold`.
    """
    slots, low, high, most = len(pricing.uav), stack.low[box], stack.high[box], stack.most[box]
    for slot in range(slots):
        stack.value[slot] = -math.inf
        for cell in range(low[slot], high[slot] + 1):
            if most[slot, cell] + cells.offset[slot, cell] > stack.value[slot]:
                stack.best[slot] = cell
                stack.value[slot] = most[slot, cell] + cells.offset[slot, cell]
        pricing.steps[0] += 4 + (high[slot] - low[slot]) // 2
    for slot in range(slots):
        others = 0.0
        for other in range(slots):
            others += stack.value[other] if other != slot else 0.0
        if others + stack.value[slot] <= threshold:
            return threshold
        _hear_lowest(pricing, cells, stack, box, slot)
        _find_best_cell(pricing, cells, stack, box, slot, threshold - others)
    bound = 0.0
    for slot in range(slots):
        bound += stack.value[slot]
        stack.heard[box, slot] = low[slot]
    return bound


@inlined
def _hear_lowest(pricing: Pricing, cells: _Cells, stack: _Stack, box: int, slot: int) -> None:
    """Raise a slot's noises to those at the box's lowest powers, and make it the slot at hand."""
    noise_w = stack.noise_w[box, slot]
    for other in range(len(pricing.uav)):
        low, heard = stack.low[box, other], stack.heard[box, other]
        if low > heard:
            more_w = cells.heard_w[other, low] - cells.heard_w[other, heard]
            for candidate in range(pricing.candidates[slot]):
                noise_w[candidate] += pricing.cross_gain[slot, candidate, other] * more_w
    for candidate in range(pricing.candidates[slot]):
        pricing.noise_w[candidate] = noise_w[candidate]
    pricing.steps[0] += 4 + pricing.candidates[slot]


@inlined
def _find_best_cell(
    pricing: Pricing, cells: _Cells, stack: _Stack, box: int, slot: int, needed: float
) -> None:
    """Set `best` and `value` for the slot at hand. Cells that are not above `needed` are not
    evaluated, and keep their inherited bounds."""
    most, offset = stack.most[box, slot], cells.offset[slot]
    low, high, first = stack.low[box, slot], stack.high[box, slot], stack.best[slot]
    best, above = -math.inf, math.inf
    for index in range(high + 1, low - 1, -1):  # The inherited best, and then all from the top
        cell = first if index > high else index
        most[cell] = min(most[cell], above)
        if index != first and most[cell] + offset[cell] > max(best, needed):
            pricing.power_w[slot] = cells.own_w[slot, cell]
            most[cell] = min(most[cell], slot_value(pricing, slot))
            if most[cell] + offset[cell] > best:
                _set_losses(pricing, stack, slot)
        if most[cell] + offset[cell] >= best:
            best, stack.best[slot] = most[cell] + offset[cell], cell
        if index <= high:
            above = most[cell]
    stack.value[slot] = best


@inlined
def _set_losses(pricing: Pricing, stack: _Stack, slot: int) -> None:
    """Minus the derivatives of the links found last, by the other slots' powers. They only guide
    the choice of a split, and leave out caps and the residual."""
    loss_per_w, to_w = stack.loss_per_w[slot], pricing.power_w[slot]
    for other in range(len(loss_per_w)):
        loss_per_w[other] = 0.0
    for link in range(pricing.seats):
        candidate, from_w = pricing.link[slot, link], pricing.link_from_w[slot, link]
        if candidate < 0:
            break
        weight, noise_w = pricing.weight[slot, candidate], pricing.noise_w[candidate]
        slope = weight * (to_w - from_w) / ((noise_w + from_w) * (noise_w + to_w))
        for other in range(len(loss_per_w)):
            loss_per_w[other] += slope * pricing.cross_gain[slot, candidate, other]
        to_w = from_w


@inlined
def _reduce(cells: _Cells, stack: _Stack, box: int, excess: float) -> None:
    """Drop the cells at each end of a range that would bring the bound down by `excess` or more."""
    low, high, most = stack.low[box], stack.high[box], stack.most[box]
    for slot in range(len(low)):
        needed, best, offset = stack.value[slot] - excess, stack.best[slot], cells.offset[slot]
        while low[slot] < best and most[slot, low[slot]] + offset[low[slot]] <= needed:
            low[slot] += 1
        while high[slot] > best and most[slot, high[slot]] + offset[high[slot]] <= needed:
            high[slot] -= 1


@inlined
def _slot_to_split(cells: _Cells, stack: _Stack, box: int) -> int:
    """The slot whose range of powers matters most to the others. If they all hear each one's best
    cell already, no split can lower the bound, and the answer is -1."""
    chosen, largest, attained = -1, -1.0, True
    for slot in range(len(stack.best)):
        high, heard = stack.high[box, slot], stack.heard[box, slot]
        attained &= stack.best[slot] == heard
        if high > heard:
            loss = 0.0
            for other in range(len(stack.best)):
                loss += stack.loss_per_w[other, slot]
            loss *= cells.heard_w[slot, high] - cells.heard_w[slot, heard]
            if not loss <= largest:
                chosen, largest = slot, loss
    return -1 if attained else chosen


@inlined
def _split(pricing: Pricing, stack: _Stack, box: int, slot: int) -> None:
    """Split a slot's range a little above its middle, and put the upper part on top. If reduction
    has left only one cell, the box stays, to be bounded again."""
    low, high = stack.low[box, slot], stack.high[box, slot]
    if low == high:
        return
    upper = box + 1
    for each in range(len(stack.best)):
        stack.low[upper, each], stack.high[upper, each] = (
            stack.low[box, each],
            stack.high[box, each],
        )
        stack.heard[upper, each] = stack.heard[box, each]
        for candidate in range(pricing.candidates[each]):
            stack.noise_w[upper, each, candidate] = stack.noise_w[box, each, candidate]
        for cell in range(stack.low[box, each], stack.high[box, each] + 1):
            stack.most[upper, each, cell] = stack.most[box, each, cell]
        pricing.steps[0] += 4 + pricing.candidates[each] // 4
    middle = high - 2 * (high - low) // 5
    stack.high[box, slot], stack.low[upper, slot] = middle - 1, middle
    stack.size[0] += 1

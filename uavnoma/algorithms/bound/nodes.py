"""One branch of the search: estimate its ceiling, and prove it."""

import math
from dataclasses import dataclass

import numpy as np

from uavnoma.algorithms.bound.boxes import BoxSearch
from uavnoma.algorithms.bound.budget import Budget
from uavnoma.algorithms.bound.certificate import ceiling_at
from uavnoma.algorithms.bound.generation import generate
from uavnoma.algorithms.bound.market import Market
from uavnoma.algorithms.bound.problem import ROUNDING, Branch, Prices, Relaxation
from uavnoma.algorithms.bound.program import Columns, Frame, columns_at, program_of, useful_columns
from uavnoma.model.units import Floats, Ints

_RETRIES = 3
_BARELY_IMPOSSIBLE = -1e-12  # Any negative ceiling proves that a branch is empty.
_PROGRAM_STEPS, _BLOCK_STEPS = 40_000, 15_000  # What the interpreter adds


@dataclass(frozen=True, eq=False)
class Node:
    """A branch with its best prices. Ratios are the least rate over the peak power."""

    branch: Branch
    ratio: float  # What time-sharing the known configurations reaches
    estimate: float  # The ceiling at these prices, if no better configuration exists
    centre: Floats
    prices: Prices
    earnings: Floats  # [block]: of the best configuration known
    columns: Columns
    filled: Floats  # [column]: how many subchannels' time it gets


@dataclass(frozen=True, eq=False)
class Solver:
    relaxation: Relaxation
    frame: Frame
    market: Market
    tolerance: float

    def estimate(
        self,
        branch: Branch,
        columns: Columns,
        centre: Floats,
        budget: Budget,
        enough: float = 0.0,
        too_high: float = math.inf,
    ) -> Node:
        """Look for the best prices, or any that give `enough`, unless the ratio is `too_high`."""
        program = program_of(self.relaxation, self.frame, branch, centre, len(columns.block))
        arguments = (program, self.market, self.relaxation, self.frame, branch, columns)
        self.market.steps[0] = _PROGRAM_STEPS
        while True:
            stop = (self.tolerance / 2, float(enough), float(too_high), budget.next_steps)
            ratio, estimate, done = generate(*arguments, stop)
            budget.spend(self.market.steps[0])
            self.market.steps[0] = 0
            if done or budget.left <= 0:
                break
        kept = useful_columns(program, self.frame)
        return Node(
            branch, ratio, estimate, program.centre, program.prices, program.earnings, *kept
        )

    def prove(self, node: Node, enough: float, budget: Budget) -> tuple[Node, float]:
        """A proved ceiling: `enough`, or near the estimate, or what the budget allows.

        Where the proof shows that the estimate was wrong, the node is replaced by a better one.
        """
        ceiling, enough = math.inf, max(enough, _BARELY_IMPOSSIBLE)
        for retries in range(_RETRIES, -1, -1):
            before = budget.left
            proved, corrected, points = self._prove_prices(node, enough, budget)
            ceiling, steps = min(ceiling, proved), before - budget.left
            as_expected = corrected <= max(
                enough, node.estimate + 2 * self.tolerance * abs(node.estimate)
            )
            if as_expected or ceiling <= enough or not retries or budget.left < 1.5 * steps:
                break
            columns = node.columns.plus(columns_at(self.frame, node.branch, points))
            spare = Budget((budget.left - steps) * 0.8, budget.spend)  # The rest is for its proof.
            node = self.estimate(node.branch, columns, node.centre, spare)
        return node, ceiling

    def _prove_prices(self, node: Node, enough: float, budget: Budget) -> tuple[float, float, Ints]:
        """The ceiling; the estimate, given the best point of each block; and those points."""
        counts = node.branch.subchannels
        margin = self._margin(
            node, max(enough, node.estimate + self.tolerance * abs(node.estimate))
        )
        ceilings, earnings, points = (
            np.empty(len(counts)),
            node.earnings.copy(),
            np.empty_like(counts),
        )
        for block in range(len(counts)):
            search = BoxSearch(self.market, self.relaxation, node.branch, block, node.prices)
            part = budget.part(1 / (len(counts) - block))
            share = max(margin, 0) / counts[block:].sum()
            target = earnings[block] + share
            while True:
                part.spend(_BLOCK_STEPS + search.advance(target, share / 2, part.next_steps))
                if search.finished or part.left <= 0:
                    break
            margin -= counts[block] * min(search.ceiling - earnings[block], share)
            ceilings[block], points[block] = search.ceiling, search.best_point
            earnings[block] = max(earnings[block], search.best)
        total = np.sum(counts * (ceilings + ROUNDING * np.abs(ceilings)))
        return self._ceiling(node, total), self._ceiling(node, np.sum(counts * earnings)), points

    def _margin(self, node: Node, ceiling: float) -> float:
        """How much more than the known configurations all subchannels may earn, for a ceiling."""
        known = float(node.branch.subchannels @ node.earnings)
        most_mbps = np.maximum(self.relaxation.min_rate_mbps, self.relaxation.most_rate_mbps)
        high = float(node.prices.rate @ most_mbps)
        low = high * 1e-15
        for _ in range(12):
            middle = math.sqrt(low * high)
            low, high = (
                (middle, high) if self._ceiling(node, known + middle) <= ceiling else (low, middle)
            )
        return float(low)

    def _ceiling(self, node: Node, earnings: float) -> float:
        return ceiling_at(self.relaxation, node.prices, float(earnings))

"""Branch and price: split the highest branch while the budget lasts, then prove every leaf.

Branches are grown on estimates, which are cheap. Only proofs reach the answer.
"""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass, field

from uavnoma.algorithms.bound.branching import Split, child_of, splits_of
from uavnoma.algorithms.bound.budget import Budget
from uavnoma.algorithms.bound.nodes import Node, Solver

_SPLITS_TRIED = 16
_LOPSIDED = 3  # The better side's gain counts for at most this many times the other's.
_AMPLE_GAIN = 0.03  # A child this far below its parent is not refined.
_LEVELS_ALIKE = 48
_MOST_BYTES = 300e6
_MOST_LEAF_COST = 8  # Of proving a leaf, over that of proving the root
_SPLIT_STEPS = 100_000  # What the interpreter adds, for each block
_SMALL_PROOF_STEPS = 3e6
_FEWEST_LEAVES = 4


@dataclass(order=True, frozen=True)
class _Leaf:
    depth: float  # Minus the estimate, so that the highest comes first
    node: Node = field(compare=False)


class Tree:
    """Its leaves hold every allocation of the root between them."""

    def __init__(self, solver: Solver, root: Node, proof_steps: float, single_uav: bool) -> None:
        self._solver, self._proof_steps, self._single_uav = solver, proof_steps, single_uav
        self._leaves = [_Leaf(-root.estimate, root)]
        self._yields: dict[object, list[float]] = defaultdict(lambda: [0.0, 0])

    def grow(self, budget: Budget) -> bool:
        """Split leaves, keeping enough budget to prove them. True if no split is left to try."""
        while True:
            top = self._leaves[0]
            splits = splits_of(top.node, self._solver.relaxation.seats, self._single_uav)
            if top.node.estimate <= 0 or not splits:
                return True
            leaves = max(len(self._leaves) + 1, _FEWEST_LEAVES)
            held_bytes = leaves * sum(array.nbytes for array in top.node.columns)
            if budget.left < leaves * self._proof_steps or held_bytes > _MOST_BYTES:
                return False
            budget.spend(_SPLIT_STEPS * len(top.node.earnings))
            heapq.heappop(self._leaves)
            for child in self._best_children(top.node, splits, budget):
                heapq.heappush(self._leaves, _Leaf(-child.estimate, child))

    def ceiling(self, known: float, budget: Budget) -> float:
        """The highest of the leaves' proved ceilings, or a `known` one if that is lower."""
        if len(self._leaves) == 1:
            return known
        highest = -math.inf
        for leaf in sorted(self._leaves):
            # An unproved leaf would waste all the others, so each may overdraw the budget.
            allowance = Budget(
                _MOST_LEAF_COST * max(self._proof_steps, _SMALL_PROOF_STEPS), budget.spend
            )
            highest = max(highest, self._solver.prove(leaf.node, highest, allowance)[1])
            if highest >= known:
                return known
        return highest

    def _best_children(
        self, node: Node, splits: list[tuple[float, Split]], budget: Budget
    ) -> list[Node]:
        """Try the most promising splits, and keep that which lowers both sides the most."""
        splits.sort(key=lambda split: -self._promise(*split))
        best, best_score = [], 0.0
        for guess, split in splits[:_SPLITS_TRIED]:
            children, score = self._try(node, split, best_score, budget)
            for habit in (None, _habit(split)):
                self._yields[habit][0] += math.sqrt((score or best_score / 9) / guess)
                self._yields[habit][1] += 1
            if score > best_score:
                best, best_score = children, score
            if budget.left <= 0:
                break
        return best

    def _promise(self, guess: float, split: Split) -> float:
        """The guess, corrected by how splits like this one have done."""
        (total, tries), (all_total, all_tries) = self._yields[_habit(split)], self._yields[None]
        usual = all_total / all_tries if all_tries else 1.0
        return math.sqrt(guess) * (total + usual) / (tries + 1)

    def _try(
        self, node: Node, split: Split, to_beat: float, budget: Budget
    ) -> tuple[list[Node], float]:
        """The two children and their score; or nothing, as soon as it cannot beat `to_beat`."""
        children, gains = [], []
        needed = math.sqrt(to_beat / _LOPSIDED)
        for first in (True, False):
            too_high = node.ratio - needed * node.estimate if to_beat else math.inf
            enough = max(node.ratio, 0) * (1 - _AMPLE_GAIN)
            child = self._solver.estimate(
                *child_of(node, split, first), node.centre, budget, enough, too_high
            )
            if to_beat and child.ratio >= too_high:
                return [], 0.0
            gain = (node.ratio - child.ratio) / node.estimate
            children.append(child)
            gains.append(min(gain, _AMPLE_GAIN) if gain > 1e-5 else 1e-5)
            needed = max(needed, to_beat / gains[0])
        return children, min(gains) * min(max(gains), _LOPSIDED * min(gains))


def _habit(split: Split) -> object:
    value = split.value // _LEVELS_ALIKE if split.on == "power" else split.value
    return split.on, split.slot, value

"""Branch and price: split the set of allocations, so that each part has its own multipliers.

A split is a disjunction that cuts off the master's solution, where that time-shares what no
allocation can. The tree grows best first, by strong branching in the order of pseudocosts. It
grows on estimates, which are cheap, and only proofs of its leaves reach the answer. See sections 6
and 7 of docs/method/bound.md.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from uavnoma.algorithms.bound.column_generation import Budget, ColumnGeneration, Node
from uavnoma.algorithms.bound.decomposition import ROUNDING, Branch, Flags
from uavnoma.algorithms.bound.pricing import levels_of
from uavnoma.algorithms.bound.restricted_master import UNKNOWN, Columns
from uavnoma.model.units import Floats

_LEAST_USAGE = 1e-3  # Less of a subchannel than this is not worth a split.
_LEAST_LEVEL_GAP = 32  # Nor are powers that are nearer than this.
_LEVELS_A_PSEUDOCOST = 384  # Splits on powers within such a band share one.

_SPLITS_TRIED = 16
_MOST_GAIN_RATIO = 3  # In a score, one child's gain counts for at most this many times the other's.
_LEAST_GAIN = 1e-5
_AMPLE_GAIN = 0.03  # A child this far below its parent is not refined.

_MOST_BYTES = 300e6
_FEWEST_LEAVES = 4  # A tree is not begun unless the budget could prove this many.
_MOST_LEAF_COST = 8  # Of proving a leaf, over that of proving the root
_SMALL_PROOF_STEPS = 3e6
_SPLIT_STEPS = 100_000  # What the interpreter adds, for each block

_TARGET_WIDTH = 4  # Of a range of t that is not split again, in tolerances
_DOUBTFUL = 2  # Likewise: a range of t that is infeasible by less may not be provably so.
_MEASURING_SHARE = 0.05
_FIRST_SHARE = 0.75  # Of the budget, at most, goes on each capped leaf's first proof.
_WIDTH_SHARE = 0.4  # Of what its ceiling is above the estimate, is the most that its width may add.
_BISECTION_STEPS = 24e6  # Roughly what it takes to estimate a new half of a range
_NEAR = 0.95  # A leaf whose estimate is below this share of another's is cheap to prove beside it.


# Branching


class Split(NamedTuple):
    """Of a block's N subchannels, at least k are in a first set, or N - k + 1 in a second.

    The two sets hold every configuration between them. By `on`, the slot's

    - "power" is at least the level `value`, or at most that level;
    - "weakest" or "stronger" user is the user `value` or nobody, or is not that user;
    - "uav" alone serves the user `value`, or never does. This holds for all subchannels at once.
    """

    on: Literal["power", "weakest", "stronger", "uav"]
    block: int
    slot: int
    value: int
    least: int = 0  # k


def child_of(branch: Branch, columns: Columns, split: Split, first: bool) -> tuple[Branch, Columns]:
    """The first or the second child of a branch, and the columns to start its master from."""
    block, slot, value = split.block, split.slot, split.value
    blocks, subchannels = np.arange(len(branch.kind)), int(branch.subchannels[block])
    restricted = split.least if first else subchannels - split.least + 1
    # Unless they are all of their block, the restricted subchannels become a new one.
    divided = split.on != "uav" and restricted < subchannels
    sources = np.append(blocks, block) if divided else blocks
    child = Branch._make(array[sources] for array in branch)
    if divided:
        child.subchannels[[block, -1]] = subchannels - restricted, restricted
        copied = np.flatnonzero(columns.block == block)
        columns = columns.take(np.concatenate([copied, np.arange(len(columns.block))]))
        block = columns.block[: len(copied)] = len(blocks)

    if split.on == "power":
        (child.low if first else child.high)[block, slot] = value
    elif split.on == "uav":
        allowed = (child.uav == child.uav[block, slot]) == first
        child.may_be_weakest[:, :, value] &= allowed
        child.may_be_stronger[:, :, value] &= allowed
    else:
        role = child.may_be_weakest if split.on == "weakest" else child.may_be_stronger
        role[block, slot] &= (np.arange(role.shape[2]) == value) == first
    return child, columns


class _Candidate(NamedTuple):
    split: Split
    violation: float  # How far the master's solution is from both children; always positive


def _candidates(node: Node, seats: int, single_uav: bool) -> list[_Candidate]:
    """The splits that cut off the solution of a node's master."""
    used = np.flatnonzero(node.usage > _LEAST_USAGE)
    columns, usage = node.columns.take(used), node.usage[used]
    found = list(_uav_candidates(node.branch, columns, usage)) if single_uav else []
    for block in range(len(node.branch.kind)):
        own = np.flatnonzero(columns.block == block)
        if len(own) > 1:
            found += _block_candidates(node, block, columns.take(own), usage[own], seats)
    return found


def _uav_candidates(branch: Branch, columns: Columns, usage: Floats) -> Iterator[_Candidate]:
    """For each user that several UAVs serve, a split on the one that serves it the longest."""
    column, slot, link = np.nonzero(columns.user >= 0)
    users, uavs = columns.user[column, slot, link], branch.uav[columns.block[column], slot]
    for user in np.unique(users).tolist():
        own = np.flatnonzero(users == user)
        time = np.bincount(uavs[own], usage[column[own]])
        if time.sum() - time.max() > _LEAST_USAGE:
            main = own[np.argmax(time[uavs[own]])]
            split = Split("uav", int(columns.block[column[main]]), int(slot[main]), user)
            yield _Candidate(split, 1 - time.max() / time.sum())


def _block_candidates(
    node: Node, block: int, columns: Columns, usage: Floats, seats: int
) -> list[_Candidate]:
    """The splits of one block whose first set holds a fractional number of subchannels.

    k is that number, rounded up. The violation grows with the usage that each child must move, and
    with the distance between the two sets' mean columns, weighted by the duals.
    """
    partitions = list(_partitions(block, columns, seats))
    if not partitions:
        return []
    splits, in_first, in_second = zip(*partitions, strict=True)
    first, second = np.array(in_first) * usage, np.array(in_second) * usage  # [split, column]
    first_usage, second_usage = first.sum(axis=1), second.sum(axis=1)
    subchannels, least = node.branch.subchannels[block], np.ceil(first_usage - _LEAST_USAGE)
    moved = np.stack([first_usage - (least - 1), second_usage - (subchannels - least)]).clip(0)
    difference = first / first_usage[:, None] - second / second_usage[:, None]
    distance = np.abs(difference @ (columns.entries * node.centre)).sum(axis=1)
    violation = distance * np.sqrt(moved.prod(axis=0) * moved.min(axis=0))
    cuts_off = (moved.min(axis=0) > _LEAST_USAGE) & (least <= subchannels) & (violation > 0)
    return [
        _Candidate(splits[i]._replace(least=int(least[i])), violation[i])
        for i in np.flatnonzero(cuts_off)
    ]


def _partitions(block: int, columns: Columns, seats: int) -> Iterator[tuple[Split, Flags, Flags]]:
    """Splits without their k, each with the columns in its first set only and its second only."""
    for slot, levels in enumerate(levels_of(columns.point, columns.user.shape[1]).T):
        for low, high in pairwise(sorted(set(levels.tolist()))):
            if high - low >= _LEAST_LEVEL_GAP:
                level = (low + high) // 2
                yield Split("power", block, slot, level), levels > level, levels < level
        for link in range(2 if seats == 2 else 1):
            users = columns.user[:, slot, link]
            distinct = sorted(set(users.tolist()) - {-1})
            # Of two users, a split on either one parts the columns in the same way.
            for user in distinct if len(distinct) > 2 else distinct[1:]:
                split = Split("stronger" if link else "weakest", block, slot, user)
                yield split, users == user, (users != user) & (users >= 0)


# Choosing a split


@dataclass
class _Tally:
    total: float = 0.0
    count: int = 0


class _Pseudocosts:
    """What splits have scored for their violation: the mean of sqrt(score / violation), by kind."""

    def __init__(self) -> None:
        self._overall = _Tally()
        self._by_kind: dict[tuple[str, int, int], _Tally] = defaultdict(_Tally)

    def predict(self, candidate: _Candidate) -> float:
        """The square root of the score to expect. The overall mean counts as one observation."""
        overall, alike = self._overall, self._alike(candidate.split)
        prior = overall.total / overall.count if overall.count else 1.0
        return math.sqrt(candidate.violation) * (alike.total + prior) / (alike.count + 1)

    def record(self, candidate: _Candidate, score: float) -> None:
        for tally in (self._overall, self._alike(candidate.split)):
            tally.total += math.sqrt(score / candidate.violation)
            tally.count += 1

    def _alike(self, split: Split) -> _Tally:
        value = split.value // _LEVELS_A_PSEUDOCOST if split.on == "power" else split.value
        return self._by_kind[split.on, split.slot, value]


# The tree


@dataclass(frozen=True, eq=False)
class Leaf:
    """The allocations of a node's branch, or with `targets` those of them whose t is in that range.

    The node then bounds 1 / P at the lower end, so t / P is at most the upper end times that.
    """

    generation: ColumnGeneration
    node: Node
    targets: tuple[float, float] | None = None

    def __lt__(self, other: "Leaf") -> bool:
        """So that a heap has the highest estimate first."""
        return self.estimate > other.estimate

    @property
    def factor(self) -> float:
        """What turns the node's values into values of t / P."""
        return self.targets[1] * (1 + ROUNDING) if self.targets else 1.0

    @property
    def estimate(self) -> float:
        estimate, generation = self.node.estimate, self.generation
        if self.targets and -_DOUBTFUL * generation.tolerance < estimate < 0:
            estimate = 1 / float(generation.relaxation.denominators[-1])
        return self.factor * estimate

    @property
    def width(self) -> float:
        """The share by which its range of t raises its ceiling."""
        return self.targets[1] / self.targets[0] - 1 if self.targets else 0.0

    @property
    def is_wide(self) -> bool:
        """Whether its range of t is worth splitting, to lower its estimate."""
        return self.estimate > 0 and self.width > _TARGET_WIDTH * self.generation.tolerance

    def prove(self, target: float, budget: Budget) -> float:
        """A ceiling on t / P, which need not be lower than `target`."""
        return self.factor * self.generation.prove(self.node, target / self.factor, budget)[1]


def leaf_from(
    leaf: Leaf,
    generation: ColumnGeneration,
    budget: Budget,
    targets: tuple[float, float] | None = None,
) -> Leaf:
    """The same branch with other caps. Only the powers of its configurations carry over."""
    node = leaf.node
    columns = node.columns._replace(user=np.full_like(node.columns.user, UNKNOWN))
    return Leaf(generation, generation.estimate(node.branch, columns, node.centre, budget), targets)


class Tree:
    """Its leaves hold every allocation of the root between them."""

    def __init__(
        self,
        root: Leaf,
        proof_steps: float,
        single_uav: bool,
        generation_at: Callable[[float], ColumnGeneration] | None = None,
        below: float = -math.inf,
    ) -> None:
        """`proof_steps` is about what a leaf's proof will take. If the root has a range of t,
        `generation_at` gives the problem at any t, and `below` is a ceiling for those below it."""
        self._leaves, self._proof_steps, self._single_uav = [root], proof_steps, single_uav
        self._generation_at, self._below = generation_at, below
        self._pseudocosts = _Pseudocosts()
        self._capped, self._tolerance = root.generation.relaxation.capped, root.generation.tolerance

    @property
    def estimate(self) -> float:
        return max(self._leaves[0].estimate, self._below)

    def leaves(self) -> list[Leaf]:
        """From the highest estimate down."""
        return sorted(self._leaves)

    def narrow_targets(self, budget: Budget) -> None:
        """Bisect the highest leaf's range of t until it is narrow."""
        while budget.left > 0 and self._leaves[0].is_wide:
            for half in self._halves(heapq.heappop(self._leaves), budget):
                heapq.heappush(self._leaves, half)

    def _halves(self, leaf: Leaf, budget: Budget) -> tuple[Leaf, Leaf]:
        """The lower half of a leaf's range of t, which keeps its node, and the upper half."""
        assert leaf.targets is not None
        assert self._generation_at is not None
        low, high = leaf.targets
        middle = math.sqrt(low) * math.sqrt(high)
        budget.spend(_SPLIT_STEPS * len(leaf.node.branch.kind))
        upper = leaf_from(leaf, self._generation_at(middle), budget, (middle, high))
        return replace(leaf, targets=(low, middle)), upper

    def measure_proof(self, budget: Budget) -> None:
        """Find out what a leaf's proof takes, by proving the highest."""
        before = budget.left
        proved = self._leaves[0].prove(-math.inf, budget.part(_MEASURING_SHARE))
        is_tight = proved <= self.estimate * (1 + 6 * self._tolerance)
        self._proof_steps = before - budget.left if is_tight else math.inf

    def run(self, known_ceiling: float, budget: Budget, enough: float) -> tuple[float, bool]:
        """Grow and prove. Returns the ceiling, and whether more budget would not lower it."""
        complete = self._grow(budget, enough) and budget.left > 0
        ceiling = self._prove(known_ceiling, budget, enough)
        return ceiling, complete and ceiling <= max(self.estimate * (1 + 4 * self._tolerance), 0)

    def _grow(self, budget: Budget, enough: float) -> bool:
        """Split the highest leaf while it is above `enough`, and the budget could prove all leaves.

        Returns whether it stopped because that leaf has no split left to try.
        """
        while True:
            self.narrow_targets(budget)
            top = self._leaves[0]
            node, relaxation = top.node, top.generation.relaxation
            if top.is_wide or top.estimate * (1 + 2 * self._tolerance) <= enough:
                return False
            candidates = _candidates(node, relaxation.seats, self._single_uav)
            # At a fixed t and P a node is only feasible or not, so no split can be scored.
            is_constant = top.targets and len(relaxation.denominators) == 1
            if node.estimate <= 0 or is_constant or not candidates:
                return True
            leaves = max(len(self._leaves) + 1, _FEWEST_LEAVES)
            held_bytes = leaves * sum(array.nbytes for array in node.columns)
            if budget.left < leaves * self._proof_steps or held_bytes > _MOST_BYTES:
                return False
            budget.spend(_SPLIT_STEPS * len(node.branch.kind))
            heapq.heappop(self._leaves)
            for child in self._strong_branching(top, candidates, budget):
                heapq.heappush(self._leaves, replace(top, node=child))

    def _prove(self, root_ceiling: float, budget: Budget, enough: float) -> float:
        """The highest of the leaves' proved ceilings, or the root's if that is lower."""
        if self._capped:
            return min(self._prove_capped(budget, enough), root_ceiling)
        if len(self._leaves) == 1:
            return root_ceiling
        # An unproved leaf would waste all the others, so each may overdraw the budget.
        leaf_steps = _MOST_LEAF_COST * max(self._proof_steps, _SMALL_PROOF_STEPS)
        highest = -math.inf
        for leaf in self.leaves():
            ceiling = leaf.prove(max(highest, enough), Budget(leaf_steps, budget.spend))
            highest = max(highest, ceiling)
            if highest >= root_ceiling:
                return root_ceiling
        return highest

    def _prove_capped(self, budget: Budget, enough: float) -> float:
        """The monotonic search can use any budget, so each leaf first gets a share. Then, while the
        rest lasts, the leaf with the highest ceiling is bisected in t or proved more tightly."""
        leaves, least, top = self.leaves(), max(self._below, enough), self.estimate
        ceilings, spent = dict.fromkeys(leaves, math.inf), dict.fromkeys(leaves, 0.0)

        def prove(leaf: Leaf, target: float, share: float) -> None:
            before = budget.left
            allowed = Budget(max(before * share, _SMALL_PROOF_STEPS), budget.spend)
            proved = leaf.prove(target, allowed) / leaf.factor
            spent[leaf] = before - budget.left
            # A bound on 1 / P at one t also holds for the same branch at every higher t.
            for other, known in ceilings.items():
                if other.node.branch is leaf.node.branch and other.factor >= leaf.factor:
                    ceilings[other] = min(known, proved * other.factor)

        target = least
        for index, leaf in enumerate(leaves):
            near = sum(other.estimate > _NEAR * top for other in leaves[index:])
            if ceilings[leaf] > target:
                prove(leaf, target, _FIRST_SHARE / (near + 1))
            target = max(target, ceilings[leaf])
        least = max(least, top + 2 * self._tolerance * abs(top))
        while True:
            leaf = max(ceilings, key=ceilings.__getitem__)
            highest = ceilings[leaf]
            if highest <= max(least, 0) or budget.left <= 1.5 * spent[leaf]:
                return max(highest, self._below)
            is_cheap = spent[leaf] < _BISECTION_STEPS
            if is_cheap or leaf.width < max(_WIDTH_SHARE * (1 - least / highest), self._tolerance):
                prove(leaf, highest - (highest - least) / 4, 0.5)
                if ceilings[leaf] < highest:
                    continue
            if leaf.width < self._tolerance:
                return max(highest, self._below)
            del ceilings[leaf]
            for half in self._halves(leaf, budget):
                ceilings[half], spent[half] = highest * half.factor / leaf.factor, 0.0

    def _strong_branching(
        self, leaf: Leaf, candidates: list[_Candidate], budget: Budget
    ) -> list[Node]:
        """Estimate the children of the most promising splits, and return the best-scoring pair."""
        candidates.sort(key=lambda candidate: -self._pseudocosts.predict(candidate))
        best, best_score = [], 0.0
        for candidate in candidates[:_SPLITS_TRIED]:
            children, score = self._try_split(leaf, candidate.split, best_score, budget)
            # A split that was given up has no score, and is taken to be well below the best.
            self._pseudocosts.record(candidate, score or best_score / 9)
            if score > best_score:
                best, best_score = children, score
            if budget.left <= 0:
                break
        return best

    def _try_split(
        self, leaf: Leaf, split: Split, to_beat: float, budget: Budget
    ) -> tuple[list[Node], float]:
        """The two children and their score; or nothing, as soon as it cannot beat `to_beat`.

        A child's gain is the share by which its master's optimum is below its parent's. The score
        is the product of the two gains.
        """
        node, children, gains = leaf.node, [], []
        target = max(node.ratio, 0) * (1 - _AMPLE_GAIN)
        needed_gain = math.sqrt(to_beat / _MOST_GAIN_RATIO)
        for first in (True, False):
            cutoff = node.ratio - needed_gain * node.estimate if to_beat else math.inf
            branch, columns = child_of(node.branch, node.columns, split, first)
            child = leaf.generation.estimate(branch, columns, node.centre, budget, target, cutoff)
            if to_beat and child.ratio >= cutoff:
                return [], 0.0
            gain = (node.ratio - child.ratio) / node.estimate
            children.append(child)
            gains.append(min(gain, _AMPLE_GAIN) if gain > _LEAST_GAIN else _LEAST_GAIN)
            needed_gain = max(needed_gain, to_beat / gains[0])
        return children, min(gains) * min(max(gains), _MOST_GAIN_RATIO * min(gains))

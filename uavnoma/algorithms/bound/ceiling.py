"""Prove a ceiling by branch and price, on a network aggregated to fit the budget.

docs/method/bound.md has the derivation. Each step has a file, which uses only those before it:

1. ratio.py: the objective, as a ratio t / P;
2. decomposition.py: the Lagrangian decomposition, and the certificate that gives a ceiling;
3. closed_form.py: bounds that need no search;
4. pricing.py: the best configuration of one subchannel, at given multipliers and powers;
5. corner_search.py and monotonic_search.py: two ways to bound that over all powers;
6. simplex.py and restricted_master.py: the linear program that suggests multipliers;
7. column_generation.py: the master and pricing in turn, for one branch;
8. branch_and_price.py: the tree of branches;
9. aggregation.py: what is taken together, and starts.py: the allocations that the masters suggest.

This file runs them, once model_check.py has compared the proof's forms with the model's.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.aggregation import MOST_BY_CORNERS, Aggregation, Stage, aggregate
from uavnoma.algorithms.bound.branch_and_price import Leaf, Tree, leaf_from
from uavnoma.algorithms.bound.closed_form import ClosedFormBounds, closed_form_bounds
from uavnoma.algorithms.bound.column_generation import STEPS_AT_A_TIME, Budget, ColumnGeneration
from uavnoma.algorithms.bound.decomposition import (
    ROUNDING,
    Relaxation,
    at_target,
    relax,
    root_branch,
)
from uavnoma.algorithms.bound.model_check import require_same_model
from uavnoma.algorithms.bound.pricing import empty_pricing, points_of
from uavnoma.algorithms.bound.ratio import Ratio, ratio_of
from uavnoma.algorithms.bound.restricted_master import columns_at, first_duals, template_of
from uavnoma.algorithms.bound.starts import starts_of
from uavnoma.algorithms.compiled import compilation
from uavnoma.algorithms.interface import EffortOptions, Progress, Proof
from uavnoma.errors import InputError
from uavnoma.model.allocation import Allocation
from uavnoma.model.extensions import Extension, refusal
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.network import Network, network_of
from uavnoma.model.radio import Radio
from uavnoma.model.result import Bound
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats

# Not time-sharing: caps, branching and counting seats all assume that a link lasts all the time.
_COVERED: tuple[Extension, ...] = (
    "objective",
    "gain_by_subchannel",
    "tied_users",
    "amplifier_efficiency",
    "sic_residual",
    "backhaul",
    "rate_model",
)

_STEPS = 4.8e8  # At the default effort, for 10 users and 4 UAVs or fewer
_MOST_STEPS_FACTOR = 4  # For larger networks
_MONOTONIC_FACTOR = 4  # And again for the monotonic search: with large groups, or crowded seats
_PAIRS_FACTOR = 3  # And again with crowded seats, where pairs make pricing with caps slower
_CROWDED = 0.6  # Users per seat
_TOLERANCE = 1e-3  # Of column generation, at the default effort
_ESTIMATE_SHARE = 0.6  # Of a stage's budget, at most, goes on the root's first multipliers.
_TRIAL_SHARE = 1 / 24  # Of a large group's budget
_BEST_CASE = 0.3  # The rest leaves at least this share of the trial's distance from the estimate.
_REPORTS = 50

_CAPPED_TOLERANCE_FACTOR = 2.5  # For each UAV above 2: exact pricing is slower with caps.
_UNCAPPED_SHARE = 0.3  # Of its usual budget, is what the tree without caps gets if they help.
_CAP_TRIAL_SHARE = 0.25  # Of the budget, at most, goes on finding out whether caps help.
_LEAST_SURPLUS = 0.04  # They are tried if they would take this share of the root's credit,
_LEAST_CAP_GAIN = 0.04  # and kept if they lower its estimate by this share.
_LOWEST_TARGET = 1 / 16  # Of the root's ceiling

_OUT_OF_REACH = (
    "the minimum rates cannot all be met within the power limits and backhaul capacities; lower "
    "the minima, raise the limits, or add UAVs or bandwidth"
)
_TOO_FEW_SEATS = "There are more users than seats, so some user gets no rate and the ceiling is 0."


class Ceiling(NamedTuple):
    """What was proved about a network."""

    ratio: float  # On t / P; negative if no allocation is feasible
    budget_exhausted: bool = False  # Whether more effort might lower it
    notes: tuple[str, ...] = ()
    starts: tuple[Allocation, ...] = ()


class Goal(NamedTuple):
    """When a proof may stop before its budget is spent."""

    ratio: float = -math.inf  # A ceiling as low as this is enough.
    tolerance: float = math.inf  # To get there, column generation must be at least this exact.


def prove(
    scenario: Scenario,
    options: EffortOptions,
    progress: Progress,
    *,
    incumbent: float | None = None,
    target_gap: float | None = None,
) -> Proof:
    """A bound on the objective of every allocation that `evaluate` calls feasible.

    Given the objective value of one of them and a `target_gap`, it stops once that gap is proved.
    """
    if why := refusal(scenario, _COVERED):
        raise InputError("branch and price cannot bound this scenario: ", why)
    started, reasons = time.perf_counter(), impossibility_proofs(scenario)
    network = network_of(scenario)
    require_same_model(network)
    ratio, goal = ratio_of(network), Goal()
    if incumbent and target_gap is not None:
        goal = Goal(ratio.of_objective(incumbent) * (1 + target_gap - ROUNDING), target_gap / 4)
    with compilation(progress) as setup:
        if reasons:
            ceiling = Ceiling(-1.0)
        else:
            ceiling = prove_ceiling(network, scenario.radio, options.effort, progress, goal)
    if ceiling.ratio < 0:
        notes = tuple(f"No solution exists: {why}." for why in reasons or (_OUT_OF_REACH,))
        ceiling = Ceiling(ceiling.ratio, notes=notes)
    bound = Bound(
        scenario_digest=scenario.digest,
        objective=scenario.objective,
        objective_bound=ratio.objective_of(ceiling.ratio) if ceiling.ratio > 0 else 0.0,
        proves_infeasible=ceiling.ratio < 0,
        budget_exhausted=ceiling.budget_exhausted,
        notes=ceiling.notes,
        seconds=time.perf_counter() - started - setup.seconds,
    )
    return Proof(bound, ceiling.starts)


def prove_ceiling(
    network: Network, radio: Radio, effort: float, progress: Progress, goal: Goal | None = None
) -> Ceiling:
    """The lowest of the closed-form bound, the root's Lagrangian bounds and the tree's.

    Of `radio`, it reads only the rules `users_per_subchannel` and `single_uav`.
    """
    ratio, goal = ratio_of(network), goal or Goal()
    seats = network.uavs * network.subchannels * radio.users_per_subchannel
    if ratio.numerator == "least" and np.count_nonzero(ratio.coefficient) > seats:
        return Ceiling(0.0, notes=(_TOO_FEW_SEATS,))
    closed = closed_form_bounds(network, radio, ratio)
    if closed.ratio == 0:
        return Ceiling(0.0)

    size_factor = np.clip(np.sqrt(network.users * network.uavs / 40), 1, _MOST_STEPS_FACTOR)
    steps, fineness = float(_STEPS * effort * size_factor), effort**0.2
    large_steps = steps * _MONOTONIC_FACTOR
    aggregation = aggregate(network, closed.typical_w, steps, large_steps, fineness)
    is_large = not aggregation.stages[-1].by_corners
    total = large_steps if is_large else steps
    if network.users > _CROWDED * seats and not is_large:
        total = large_steps * (_PAIRS_FACTOR if radio.users_per_subchannel == 2 else 1)
    tolerance = min(_TOLERANCE / fineness, goal.tolerance)
    search = _Search(network, radio, ratio, closed, aggregation, tolerance, goal.ratio)
    return search.run(Budget(total, _reporter(progress, total)), 1.0 if is_large else steps / total)


@dataclass(frozen=True, eq=False)
class _Search:
    """What stays the same throughout one proof."""

    network: Network
    radio: Radio
    ratio: Ratio
    closed: ClosedFormBounds
    aggregation: Aggregation
    tolerance: float
    enough: float  # A ceiling at which to stop

    def run(self, whole: Budget, share: float) -> Ceiling:
        """Bound the root with ever larger groups, and then branch if there is just one.

        It keeps to a `share` of the budget, unless caps turn out to help.
        """
        budget = whole.part(share)
        aggregation, ceiling, centre = self.aggregation, self.closed.ratio, None
        groups = len(aggregation.stages[-1].groups)
        for stage in aggregation.stages:
            part = budget.part(stage.share)
            root, proved, proof_steps = self._bound_root(stage, centre, ceiling, part)
            if proved < ceiling:
                ceiling, groups = proved, len(stage.groups)
            centre = root.node.centre
            if ceiling < 0 or ceiling <= self.enough:
                break

        tree = Tree(root, proof_steps, self.radio.single_uav)
        tight = proved <= root.node.ratio * (1 + 4 * self.tolerance)
        if ceiling < 0 or ceiling <= self.enough:
            complete = False
        elif len(stage.groups) > 1 or aggregation.merges_users or not (stage.by_corners or tight):
            complete = tight  # Branching would gain little beside what these lose.
        else:
            capped = self._capped_tree(root, ceiling, whole if share < 1 else budget)
            ceiling, complete = tree.run(
                ceiling, budget.part(_UNCAPPED_SHARE if capped else 1), self.enough
            )
            if capped and capped.estimate < ceiling > max(self.enough, 0):
                capped.measure_proof(whole)
                tree, (ceiling, capped_complete) = capped, capped.run(ceiling, whole, self.enough)
                complete &= capped_complete
        nodes = ((leaf.generation.relaxation, leaf.node) for leaf in tree.leaves())
        return Ceiling(
            ceiling,
            budget_exhausted=not complete or aggregation.can_be_finer,
            notes=tuple(aggregation.notes(groups)),
            starts=starts_of(self.network, aggregation.kind, nodes),
        )

    def _bound_root(
        self, stage: Stage, centre: Floats | None, to_beat: float, budget: Budget
    ) -> tuple[Leaf, float, float]:
        """The root with one stage's groups, its proved ceiling, and the steps of its proof."""
        closed, kind, slots = self.closed, self.aggregation.kind, max(map(len, stage.groups))
        seats, limits = self.radio.users_per_subchannel, closed.limits
        relaxation = relax(self.network, self.ratio, seats, kind, slots, limits, closed.typical_w)
        generation = self._generation(relaxation, slots, stage.by_corners)
        if centre is None:
            centre = first_duals(generation.template, relaxation, closed.solo_mbps)
        branch = root_branch(relaxation, stage.groups, kind, self.network.allowed)
        columns = columns_at(generation.template, branch, points_of(branch.high // 2))
        node = generation.estimate(branch, columns, centre, budget.part(_ESTIMATE_SHARE))
        before = budget.left
        if not stage.by_corners:  # A short trial shows whether the whole budget could do any good.
            node, proved = generation.prove(node, self.enough, budget.part(_TRIAL_SHARE))
            hoped = node.estimate + (proved - node.estimate) * _BEST_CASE
            if proved <= self.enough or hoped >= to_beat:
                return Leaf(generation, node), proved, before - budget.left
        node, proved = generation.prove(node, self.enough, budget)
        return Leaf(generation, node), proved, before - budget.left

    def _generation(self, relaxation: Relaxation, slots: int, by_corners: bool) -> ColumnGeneration:
        template = template_of(relaxation, self.ratio, self.aggregation.user_class, self.closed)
        pricing = empty_pricing(relaxation, slots)
        return ColumnGeneration(relaxation, template, pricing, self.tolerance, by_corners)

    def _capped_tree(self, root: Leaf, ceiling: float, budget: Budget) -> Tree | None:
        """A tree in which no link counts for more than its user needs, if that promises a ceiling
        low enough to be worth its slower proofs. See section 7 of docs/method/bound.md."""
        relaxation, slots = root.generation.relaxation, root.node.branch.uav.shape[1]
        if relaxation.seats > 2 or slots > MOST_BY_CORNERS or root.estimate <= 0:
            return None
        if self.ratio.numerator == "least" and _surplus(root) < _LEAST_SURPLUS:
            return None
        trial, capped = budget.part(_CAP_TRIAL_SHARE), relaxation._replace(capped=True)

        def generation_at(target: float | None) -> ColumnGeneration:
            problem = capped if target is None else at_target(capped, target)
            generation = self._generation(problem, slots, by_corners=False)
            factor = max(_CAPPED_TOLERANCE_FACTOR * (slots - 2), 1)
            return replace(generation, tolerance=self.tolerance * factor)

        if self.ratio.numerator == "least":  # What a user needs depends on t.
            least_p, most_p = relaxation.denominators[[0, -1]].tolist()
            least, high = float(relaxation.onset.min()), ceiling * most_p * (1 + ROUNDING)
            low = max(least, ceiling * least_p * _LOWEST_TARGET)
            first = leaf_from(root, generation_at(low), trial, (low, high))
            below = low / least_p * (1 + ROUNDING) if low > least else -math.inf
            tree = Tree(first, 0, self.radio.single_uav, generation_at, below)
            tree.narrow_targets(trial)
        else:
            tree = Tree(leaf_from(root, generation_at(None), trial), 0, self.radio.single_uav)
        return tree if tree.estimate <= root.estimate * (1 - _LEAST_CAP_GAIN) else None


def _surplus(root: Leaf) -> float:
    """The share of the users' weighted rates, in the master's solution, that is above what they
    need: a configuration that gives a user that much is used for a part of the time."""
    node, rows = root.node, root.generation.template.rows
    users = len(root.generation.relaxation.sum_weight)
    rates = -node.columns.entries[:, : rows.load]  # [column, rate row]
    needed = node.usage @ rates
    surplus = node.usage @ np.maximum(rates - needed, 0)
    duals = node.centre[: rows.load]
    return float(surplus[:users] @ duals[:users] / max(float(needed @ duals), 1e-300))


def _reporter(progress: Progress, total_steps: float) -> Callable[[float], None]:
    """Report a start, and return a function that counts steps and reports now and then."""
    spent, due = 0.0, 0.0

    def report(steps: float) -> None:
        nonlocal spent, due
        spent += steps
        if spent >= due:
            due = spent + min(total_steps / _REPORTS, STEPS_AT_A_TIME)
            progress("Proving a ceiling", min(spent / total_steps, 1.0))

    report(0)
    return report

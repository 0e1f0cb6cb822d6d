"""Prove a ceiling for a scenario. docs/method/bound.md has the derivation."""

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from uavnoma.algorithms.bound.budget import STEPS_AT_A_TIME, Budget
from uavnoma.algorithms.bound.market import empty_market
from uavnoma.algorithms.bound.nodes import Solver
from uavnoma.algorithms.bound.plan import Plan, plan_for
from uavnoma.algorithms.bound.problem import packed
from uavnoma.algorithms.bound.program import columns_at, first_centre, frame_of
from uavnoma.algorithms.bound.relaxation import first_look, relax, whole_problem
from uavnoma.algorithms.bound.tree import Tree
from uavnoma.algorithms.compiled import compilation
from uavnoma.algorithms.interface import EffortOptions, Progress
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.network import network_of
from uavnoma.model.result import Bound
from uavnoma.model.scenario import Scenario

_PRICING_SHARE = 0.6  # Of the budget, at most, goes on the first prices.
_REPORTS = 50
_OUT_OF_REACH = (
    "the minimum rates cannot all be met within the power limits and backhaul capacities; lower "
    "the minima, raise the limits, or add UAVs or bandwidth"
)
_TOO_FEW_SEATS = (
    "There are more users than seats, so some user gets no rate and the efficiency is 0."
)


class _Finding(NamedTuple):
    ratio: float  # A ceiling on the least rate over the peak power; negative if none is feasible
    exhausted: bool = False
    notes: tuple[str, ...] = ()


def prove_bound(scenario: Scenario, options: EffortOptions, progress: Progress) -> Bound:
    """A ceiling on the efficiency of every allocation that `evaluate` calls feasible."""
    started, reasons = time.perf_counter(), impossibility_proofs(scenario)
    with compilation(progress) as setup:
        found = _Finding(-1.0) if reasons else _search(scenario, options.effort, progress)
    if found.ratio < 0:
        notes = tuple(f"No solution exists: {why}." for why in reasons or (_OUT_OF_REACH,))
        found = _Finding(found.ratio, notes=notes)
    return Bound(
        scenario_digest=scenario.digest,
        upper_bound_mbit_per_j=max(found.ratio, 0.0) * len(scenario.users) / len(scenario.uavs),
        proves_infeasible=found.ratio < 0,
        budget_exhausted=found.exhausted,
        notes=found.notes,
        seconds=time.perf_counter() - started - setup.seconds,
    )


def _search(scenario: Scenario, effort: float, progress: Progress) -> _Finding:
    network, radio = network_of(scenario), scenario.radio
    if network.users > network.uavs * network.subchannels * radio.users_per_subchannel:
        return _Finding(0.0, notes=(_TOO_FEW_SEATS,))
    look = first_look(network, radio)
    plan = plan_for(network, look.typical_w, effort)
    relaxation = relax(network, radio.users_per_subchannel, look, plan.kind)
    frame = frame_of(relaxation, look.solo_mbps, plan.user_class, look.typical_w)
    budget = Budget(plan.steps, _reporter(progress, plan.steps))
    ceiling, centre = look.ceiling, first_centre(frame, look.solo_mbps)

    for groups, share in plan.stages:
        whole, stage = whole_problem(relaxation, groups, plan.kind), budget.part(share)
        solver = Solver(
            relaxation, frame, empty_market(relaxation, whole.uav.shape[1]), plan.tolerance
        )
        columns = columns_at(frame, whole, packed(whole.high // 2))
        root = solver.estimate(whole, columns, centre, stage.part(_PRICING_SHARE))
        before = budget.left
        root, proved = solver.prove(root, -math.inf, stage)
        ceiling, centre = min(ceiling, proved), root.centre

    notes = tuple(_simplifications(plan))
    if ceiling < 0 or len(plan.groups) > 1 or plan.merges_users:
        return _Finding(ceiling, True, notes)  # Branching would gain little beside what these lose.
    tree = Tree(solver, root, before - budget.left, radio.single_uav)
    complete = tree.grow(budget) and budget.left > 0
    return _Finding(tree.ceiling(ceiling, budget), not complete or plan.merges_subchannels, notes)


def _simplifications(plan: Plan) -> Iterator[str]:
    if len(plan.groups) > 1:
        yield (
            f"The ceiling ignores interference between {len(plan.groups)} groups of UAVs, so it is "
            "valid but may be far above the best allocation."
        )
    if plan.merges_subchannels:
        yield "The ceiling counts similar subchannels as equal to the quietest of them."


def _reporter(progress: Progress, total_steps: float) -> Callable[[float], None]:
    spent, due = 0.0, 0.0

    def report(steps: float) -> None:
        nonlocal spent, due
        spent += steps
        if spent >= due:
            due = spent + min(total_steps / _REPORTS, STEPS_AT_A_TIME)
            progress("Proving a ceiling", min(spent / total_steps, 1.0))

    report(0)
    return report

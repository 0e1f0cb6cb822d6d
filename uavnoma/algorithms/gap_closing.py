"""A certified solve: `joint` and the proof, each helping the other to close the gap between them.

The proof suggests allocations for `joint` to start from, and `joint`'s value tells the proof when
it may stop. With a target gap, the two take turns at rising effort until it is met.
"""

import time
from dataclasses import replace
from typing import NamedTuple

from uavnoma.algorithms.compiled import compilation
from uavnoma.algorithms.global_power.solver import DEFAULT_GAP
from uavnoma.algorithms.interface import CertifyOptions, EffortOptions, Outcome, Progress
from uavnoma.algorithms.joint.solver import improve
from uavnoma.algorithms.proving import prove, tighter
from uavnoma.algorithms.registry import algorithm_named
from uavnoma.algorithms.second_process import compiling_the_proof
from uavnoma.model.allocation import Allocation
from uavnoma.model.evaluation import evaluate
from uavnoma.model.network import network_of
from uavnoma.model.result import Bound
from uavnoma.model.scenario import Scenario
from uavnoma.wording import gap_text

_ROUNDS = (1, 4, 16)  # The effort of each round towards a target, relative to the one asked for
_STARTS_SHARE = 0.25  # Of a round's effort, for the search around the proof's suggestions


class Closed(NamedTuple):
    """The best allocation, the time spent on searching for it, and the best bound."""

    outcome: Outcome
    seconds: float
    bound: Bound


def close_gap(scenario: Scenario, options: CertifyOptions, progress: Progress) -> Closed:
    """Solve and prove once; with a target gap, go on until it is met or the rounds are over."""
    best, target = _Best(scenario, progress), options.target_gap
    rounds = _rounds(options)
    with compiling_the_proof(scenario, progress) as listening:
        best.search(rounds[0], listening)
        bound, starts = prove(scenario, rounds[0], progress, best.value if target else None)
    best.search_around(starts, bound, rounds[0])

    for each in rounds[1:]:
        if bound.proves_infeasible or best.is_within(bound, target):
            break
        best.search(each, progress)
        if bound.budget_exhausted and not best.is_within(bound, target):
            proof = prove(scenario, each, progress, best.value)
            bound = tighter(bound, proof.bound)
            bound = bound.replace(budget_exhausted=proof.bound.budget_exhausted)
            best.search_around(proof.starts, bound, each)

    if target is None or bound.proves_infeasible:
        return Closed(best.outcome, best.seconds, bound)
    met = best.is_within(bound, target)
    outcome = replace(
        best.outcome,
        stop_reason="converged" if met else "limit_reached",
        details={**best.outcome.details, "target_gap_met": met},
    )
    verdict = _verdict(target, best.gap_to(bound), met)
    return Closed(outcome, best.seconds, bound.replace(notes=(*bound.notes, verdict)))


def _rounds(options: CertifyOptions) -> list[CertifyOptions]:
    """Each round's options. Later ones have seeds of their own, so as not to repeat a search."""
    if options.target_gap is None:
        return [options]
    most, seeds = options.spec("effort").high or 0, int(options.spec("seed").high or 0) + 1
    efforts = sorted({min(options.effort * factor, most) for factor in _ROUNDS})
    return [
        options.replace(effort=effort, seed=(options.seed + index) % seeds)
        for index, effort in enumerate(efforts)
    ]


def _verdict(target: float, gap: float | None, met: bool) -> str:
    wanted = f"the target gap of {100 * target:g}%"
    if met:
        return f"With joint's allocation, {wanted} was met."
    reached = "" if gap is None else f"; joint's gap is {gap_text(gap)}"
    return f"The effort was spent before {wanted} was met{reached}."


class _Best:
    """The best allocation so far, as `evaluate` judges it."""

    def __init__(self, scenario: Scenario, progress: Progress) -> None:
        self._scenario, self._network, self._progress = scenario, network_of(scenario), progress
        self.outcome = Outcome((), "no_feasible_found")
        self.value: float | None = None
        self.seconds = 0.0

    def gap_to(self, bound: Bound) -> float | None:
        if self.value is None:
            return None
        return self._network.objective.gap(self.value, bound.objective_bound)

    def is_within(self, bound: Bound, target: float | None) -> bool:
        gap = self.gap_to(bound)
        return gap is not None and target is not None and gap <= target

    def search(self, options: CertifyOptions, progress: Progress) -> None:
        """Run `joint` afresh."""
        joint, started = algorithm_named("joint").load(), time.perf_counter()
        settings = EffortOptions(seed=options.seed, effort=options.effort)
        outcome = joint(self._scenario, settings, progress)
        self.seconds += time.perf_counter() - started - outcome.setup_seconds
        if self.value is None:  # Its account of who falls short is then the best that there is.
            self.outcome = outcome
            self.value = evaluate(self._scenario, outcome.allocation).objective_value
        else:
            self._offer(outcome)

    def search_around(
        self, starts: tuple[Allocation, ...], bound: Bound, options: CertifyOptions
    ) -> None:
        """Take a proof's suggestions as they are, and then search from them if a gap is left."""
        for start in starts:
            self._offer(Outcome(start))
        if not starts or self.is_within(bound, options.target_gap or DEFAULT_GAP):
            return
        started = time.perf_counter()
        with compilation(self._progress) as setup:
            found = improve(
                self._network,
                self._scenario.radio,
                starts,
                effort=options.effort * _STARTS_SHARE,
                seed=options.seed,
                progress=self._progress,
            )
        self.seconds += time.perf_counter() - started - setup.seconds
        self._offer(Outcome(found.allocation))

    def _offer(self, outcome: Outcome) -> None:
        value = evaluate(self._scenario, outcome.allocation).objective_value
        if value is None:
            return
        if self.value is None or self._network.objective.is_better(value, self.value):
            earlier = () if self.value is None else self.outcome.steps
            self.outcome = replace(outcome, steps=(*earlier, outcome.allocation))
            self.value = value

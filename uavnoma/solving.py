"""Run an algorithm, and turn its answer into a result by way of `evaluate`."""

import time
from collections.abc import Callable, Iterable, Mapping
from itertools import dropwhile
from typing import Any

from uavnoma.algorithms.interface import EffortOptions, Outcome, Progress, ignore_progress
from uavnoma.algorithms.registry import algorithm_named
from uavnoma.errors import InputError
from uavnoma.model.allocation import as_allocation
from uavnoma.model.evaluation import evaluate
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.result import Bound, RatedLink, Result
from uavnoma.model.scenario import Scenario
from uavnoma.version import __version__

BOUND_REVISION = 1  # Raise it when ceilings change; the shipped figures record it.

# A researcher's own algorithm: called as function(scenario, **options), it returns links.
OwnAlgorithm = Callable[..., Iterable[Any] | Outcome | Result]


def solve(
    scenario: Scenario,
    algorithm: str | OwnAlgorithm = "joint",
    *,
    certify: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Allocate subchannels and power with a named algorithm, or with your own function.

    Finding no feasible allocation is an ordinary result, not an error. With `certify`, the
    result also carries a proved ceiling and the gap to it.
    """
    if not isinstance(scenario, Scenario):
        raise InputError("solve needs a Scenario; read a file with Scenario.load(path)")
    if isinstance(algorithm, str):
        result = _run_named(scenario, algorithm, options, progress or ignore_progress)
    else:
        result = _run_own(scenario, algorithm, options)
    return result.with_bound(upper_bound(scenario, progress=progress)) if certify else result


def upper_bound(
    scenario: Scenario, *, effort: float = 1.0, progress: Progress | None = None
) -> Bound:
    """Prove a ceiling on the efficiency of every feasible allocation. More effort may lower it."""
    options = EffortOptions.parse({"effort": effort})
    from uavnoma.algorithms.bound.driver import prove_bound  # Slow to load.

    return prove_bound(scenario, options, progress or ignore_progress)


def judge(
    scenario: Scenario, algorithm: str, options: Mapping[str, Any], outcome: Outcome, seconds: float
) -> Result:
    """The result for an outcome. Nothing that the algorithm says of its own merit is used."""
    evaluation = evaluate(scenario, outcome.allocation)
    judged_steps = (evaluate(scenario, step) for step in outcome.steps)
    steps = list(dropwhile(lambda step: not step.feasible, judged_steps))

    stop_reason, proofs = outcome.stop_reason, tuple[str, ...]()
    if not evaluation.feasible:
        proofs = tuple(f"No solution exists: {why}." for why in impossibility_proofs(scenario))
        if proofs:
            stop_reason = "proved_infeasible"
        elif stop_reason != "solver_failed":
            stop_reason = "no_feasible_found"
    elif stop_reason in ("no_feasible_found", "proved_infeasible"):
        stop_reason = "converged"

    rates_mbps = evaluation.links.rate_mbps.tolist()
    return Result(
        scenario=scenario.name,
        algorithm=algorithm,
        scenario_digest=scenario.digest,
        options=dict(options),
        version=__version__,
        feasible=evaluation.feasible,
        stop_reason=stop_reason,
        energy_efficiency_mbit_per_j=evaluation.energy_efficiency_mbit_per_j,
        min_rate_mbps=evaluation.min_rate_mbps,
        peak_power_w=evaluation.peak_power_w,
        seconds=seconds,
        notes=proofs + outcome.notes,
        details=dict(outcome.details),
        violations=evaluation.violations,
        undecodable_pairs=evaluation.undecodable_pairs,
        history_mbit_per_j=tuple(step.energy_efficiency_mbit_per_j for step in steps),
        links=tuple(
            RatedLink(**link._asdict(), rate_mbps=rate_mbps)
            for link, rate_mbps in zip(evaluation.allocation, rates_mbps, strict=True)
        ),
        steps=tuple(step.allocation for step in steps),
    )


def _run_named(
    scenario: Scenario, name: str, options: Mapping[str, Any], progress: Progress
) -> Result:
    algorithm = algorithm_named(name)
    settings = algorithm.options.parse(options)
    algorithm.require_cover(scenario)
    function = algorithm.load()
    started = time.perf_counter()
    outcome = function(scenario, settings, progress)
    seconds = time.perf_counter() - started - outcome.setup_seconds
    return judge(scenario, name, settings.model_dump(), outcome, seconds)


def _run_own(scenario: Scenario, function: OwnAlgorithm, options: Mapping[str, Any]) -> Result:
    started = time.perf_counter()
    answer = function(scenario, **options)
    if isinstance(answer, Result):
        answer = Outcome(answer.allocation, answer.stop_reason, answer.steps, answer.notes)
    elif not isinstance(answer, Outcome):
        answer = Outcome(as_allocation(scenario, answer))
    seconds = time.perf_counter() - started
    name = getattr(function, "__name__", type(function).__name__)
    return judge(scenario, name, options, answer, seconds)

"""Run an algorithm, and turn its answer into a result by way of `evaluate`."""

import inspect
import json
import time
from collections.abc import Callable, Iterable, Mapping
from itertools import dropwhile
from typing import Any, cast

import numpy as np
from pydantic import JsonValue

from uavnoma.algorithms.interface import CertifyOptions, Outcome, Progress, ignore_progress
from uavnoma.algorithms.proving import prove
from uavnoma.algorithms.registry import algorithm_named
from uavnoma.arguments import require_function, require_type
from uavnoma.errors import InputError
from uavnoma.model.allocation import as_allocation
from uavnoma.model.evaluation import evaluate
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.result import Bound, RatedLink, Result
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import Record
from uavnoma.version import __version__

BOUND_REVISION = 2  # Raise it when ceilings change; the shipped figures record it.

# A researcher's own algorithm: called as function(scenario, **options), it returns links.
OwnAlgorithm = Callable[..., Iterable[Any] | Outcome | Result]


class Certified(Record):
    """`joint`'s certified result, and its bound, which serves other algorithms' results too."""

    result: Result
    bound: Bound


def solve(
    scenario: Scenario,
    algorithm: str | OwnAlgorithm = "joint",
    *,
    certify: bool = False,
    target_gap: float | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Allocate subchannels and power with a named algorithm, or with your own function.

    Parameters
    ----------
    scenario : Scenario
        The problem to solve.
    algorithm : str or function
        The name of a built-in algorithm, or a function that is called as
        `function(scenario, **options)` and returns links as `evaluate` takes them.
    certify : bool
        Whether to prove a bound too, and give the gap to it. `joint` then also searches from the
        allocations that the proof suggests, so its answer may be better.
    target_gap : float, optional
        A share from 1e-5 to 10, such as 0.001 for 0.1%; it implies `certify`. `joint` and the
        proof go on, for up to 21 times `effort`, until their gap is that small. `stop_reason` is
        then `converged`, or `limit_reached` if the effort was spent first. Another algorithm keeps
        its own allocation, and is measured against that bound. Your own function is given this
        option if it takes one of that name, and is then certified only with `certify`.
    progress : function, optional
        Called with a message and the share done, from 0 to 1 or None.
    **options
        The algorithm's options, such as `seed`. With `certify`, `effort` also applies to the
        proof, and may be given with an algorithm that has no such option. The result records
        arrays as lists, and other values that JSON cannot hold by their `repr`.

    Returns
    -------
    Result
        Finding no feasible allocation is an ordinary result, not an error.

    Raises
    ------
    InputError
        For an unknown algorithm or option, or a scenario that the algorithm does not cover.

    Examples
    --------
    >>> from uavnoma import Scenario, solve
    >>> result = solve(Scenario.random(users=3, uavs=2, seed=1), certify=True)
    >>> result.feasible, result.gap < 0.05
    (True, True)
    >>> solve(Scenario.random(users=3, uavs=2, seed=1), target_gap=0.01).details["target_gap_met"]
    True
    """
    require_type("scenario", scenario, Scenario)
    require_function("progress", progress)
    if not callable(algorithm):
        require_type("algorithm", algorithm, str)
    if target_gap is not None:
        certify = certify or not _takes(algorithm, "target_gap")
        options["target_gap"] = target_gap
    if not certify:
        return _run(scenario, algorithm, options, progress)

    settings = _take_certify_options(algorithm, options)
    if isinstance(algorithm, str):
        algorithm_named(algorithm).options.parse(options)
    if algorithm == "joint":
        return certified(scenario, settings, progress or ignore_progress).result
    result = _run(scenario, algorithm, options, progress)
    if settings.target_gap is None:
        return result.with_bound(upper_bound(scenario, effort=settings.effort, progress=progress))
    return result.with_bound(certified(scenario, settings, progress or ignore_progress).bound)


def upper_bound(
    scenario: Scenario, *, effort: float = 1.0, progress: Progress | None = None
) -> Bound:
    """Prove a bound on the objective of every feasible allocation.

    It is a ceiling, except for the objective `min-power`, where it is a floor.

    Parameters
    ----------
    scenario : Scenario
        The problem to bound.
    effort : float
        The work to do, relative to the default, from 0.01 to 1000. More may tighten the bound.
    progress : function, optional
        Called with a message and the share done, from 0 to 1 or None.

    Returns
    -------
    Bound
        `objective_bound` is in the objective's unit. It is valid at any effort.

    Examples
    --------
    >>> from uavnoma import Scenario, solve, upper_bound
    >>> scenario = Scenario.random(users=3, uavs=2, seed=1)
    >>> solve(scenario).objective_value <= upper_bound(scenario).objective_bound
    True
    """
    require_type("scenario", scenario, Scenario)
    require_function("progress", progress)
    options = CertifyOptions.parse({"effort": effort})
    return prove(scenario, options, progress or ignore_progress).bound


def certified(scenario: Scenario, options: CertifyOptions, progress: Progress) -> Certified:
    """Solve with `joint` and prove a bound. Every interface comes here, so all give one answer.

    Without a target gap, the bound is the one that `upper_bound` gives at the same effort.
    """
    algorithm_named("joint").require_cover(scenario)
    from uavnoma.algorithms.gap_closing import close_gap  # Slow to load.

    outcome, seconds, bound = close_gap(scenario, options, progress)
    result = make_result(scenario, "joint", options.model_dump(), outcome, seconds)
    return Certified(result=result.with_bound(bound), bound=bound)


def make_result(
    scenario: Scenario, algorithm: str, options: Mapping[str, Any], outcome: Outcome, seconds: float
) -> Result:
    """The result for an outcome. Nothing that the algorithm says of its own merit is used."""
    evaluation = evaluate(scenario, outcome.allocation)
    evaluated = (evaluate(scenario, step) for step in outcome.steps)
    steps = list(dropwhile(lambda step: not step.feasible, evaluated))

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
        options=_as_json(options),
        version=__version__,
        feasible=evaluation.feasible,
        stop_reason=stop_reason,
        objective=scenario.objective,
        objective_value=evaluation.objective_value,
        **cast("dict[str, Any]", evaluation.measures),
        seconds=seconds,
        notes=proofs + outcome.notes,
        details=_as_json(outcome.details),
        violations=evaluation.violations,
        undecodable_pairs=evaluation.undecodable_pairs,
        history_mbit_per_j=tuple(step.energy_efficiency_mbit_per_j for step in steps),
        objective_history=tuple(step.objective_value or 0.0 for step in steps),
        links=tuple(
            RatedLink(**link._asdict(), rate_mbps=rate_mbps)
            for link, rate_mbps in zip(evaluation.allocation, rates_mbps, strict=True)
        ),
        steps=tuple(step.allocation for step in steps),
    )


def _run(
    scenario: Scenario,
    algorithm: str | OwnAlgorithm,
    options: Mapping[str, Any],
    progress: Progress | None,
) -> Result:
    if isinstance(algorithm, str):
        return _run_named(scenario, algorithm, options, progress or ignore_progress)
    return _run_own(scenario, algorithm, options)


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
    return make_result(scenario, name, settings.model_dump(), outcome, seconds)


def _run_own(scenario: Scenario, function: OwnAlgorithm, options: Mapping[str, Any]) -> Result:
    given = _as_json(options)  # Before the function can change them.
    started = time.perf_counter()
    answer = function(scenario, **options)
    if isinstance(answer, Result):
        answer = Outcome(answer.allocation, answer.stop_reason, answer.steps, answer.notes)
    elif not isinstance(answer, Outcome):
        answer = Outcome(as_allocation(scenario, answer))
    seconds = time.perf_counter() - started
    name = getattr(function, "__name__", type(function).__name__)
    return make_result(scenario, name, given, answer, seconds)


def _take_certify_options(algorithm: str | OwnAlgorithm, options: dict[str, Any]) -> CertifyOptions:
    """The options for the proof. Those that the algorithm does not take too are removed."""
    settings = CertifyOptions()
    for name in filter(options.__contains__, CertifyOptions.model_fields):
        shared = name == "seed" or _takes(algorithm, name)
        try:
            settings = settings.replace(**{name: options[name] if shared else options.pop(name)})
        except InputError:
            if not (shared and callable(algorithm)):  # A function may mean something else by it.
                raise
    return settings


def _takes(algorithm: str | OwnAlgorithm, option: str) -> bool:
    if isinstance(algorithm, str):
        return option in algorithm_named(algorithm).options.model_fields
    try:
        inspect.signature(algorithm).bind_partial(**{option: 1.0})
    except TypeError:
        return False
    except ValueError:  # A compiled function may have no signature to read.
        pass
    return True


def _as_json(values: Mapping[str, Any]) -> dict[str, JsonValue]:
    """Values as a result can hold them, so that none of them costs the answer."""

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)

    recorded = {}
    for name, value in values.items():
        try:
            recorded[name] = json.loads(json.dumps(value, allow_nan=False, default=plain))
        except (TypeError, ValueError, RecursionError):
            recorded[name] = repr(value)
    return recorded

"""Run an algorithm, and turn its answer into a result by way of `evaluate`."""

import inspect
import json
import time
from collections.abc import Callable, Iterable, Mapping
from itertools import dropwhile
from typing import Any, cast

import numpy as np
from pydantic import JsonValue

from uavnoma.algorithms.interface import EffortOptions, Outcome, Progress, ignore_progress
from uavnoma.algorithms.registry import algorithm_named
from uavnoma.arguments import require_function, require_type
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

    Parameters
    ----------
    scenario : Scenario
        The problem to solve.
    algorithm : str or function
        The name of a built-in algorithm, or a function that is called as
        `function(scenario, **options)` and returns links as `evaluate` takes them.
    certify : bool
        Whether to prove a ceiling too, and give the gap to it.
    progress : function, optional
        Called with a message and the share done, from 0 to 1 or None.
    **options
        The algorithm's options, such as `seed`. With `certify`, `effort` also applies to the
        ceiling, and may be given with an algorithm that has no such option. The result records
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
    """
    require_type("scenario", scenario, Scenario)
    require_function("progress", progress)
    if not callable(algorithm):
        require_type("algorithm", algorithm, str)
    effort = _take_ceiling_effort(algorithm, options) if certify else 1.0
    if isinstance(algorithm, str):
        result = _run_named(scenario, algorithm, options, progress or ignore_progress)
    else:
        result = _run_own(scenario, algorithm, options)
    if not certify:
        return result
    return result.with_bound(upper_bound(scenario, effort=effort, progress=progress))


def upper_bound(
    scenario: Scenario, *, effort: float = 1.0, progress: Progress | None = None
) -> Bound:
    """Prove a ceiling on the efficiency of every feasible allocation.

    Parameters
    ----------
    scenario : Scenario
        The problem to bound.
    effort : float
        The work to do, relative to the default, from 0.01 to 1000. More may lower the ceiling.
    progress : function, optional
        Called with a message and the share done, from 0 to 1 or None.

    Returns
    -------
    Bound
        The ceiling in Mbit/J. It is valid at any effort.

    Examples
    --------
    >>> from uavnoma import Scenario, solve, upper_bound
    >>> scenario = Scenario.random(users=3, uavs=2, seed=1)
    >>> ceiling = upper_bound(scenario).upper_bound_mbit_per_j
    >>> solve(scenario).energy_efficiency_mbit_per_j <= ceiling
    True
    """
    require_type("scenario", scenario, Scenario)
    require_function("progress", progress)
    options = EffortOptions.parse({"effort": effort})
    from uavnoma.algorithms.bound.ceiling import prove_bound  # Slow to load.

    return prove_bound(scenario, options, progress or ignore_progress)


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


def _take_ceiling_effort(algorithm: str | OwnAlgorithm, options: dict[str, Any]) -> float:
    """The ceiling's effort. It is removed from the options of an algorithm that has none."""
    effort = options.get("effort", 1.0)
    if not _has_effort(algorithm):
        options.pop("effort", None)
    try:
        return EffortOptions.parse({"effort": effort}).effort
    except InputError:
        if callable(algorithm) and "effort" in options:
            return 1.0  # The function means something else by the word.
        raise


def _has_effort(algorithm: str | OwnAlgorithm) -> bool:
    if isinstance(algorithm, str):
        return "effort" in algorithm_named(algorithm).options.model_fields
    try:
        inspect.signature(algorithm).bind_partial(effort=1.0)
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

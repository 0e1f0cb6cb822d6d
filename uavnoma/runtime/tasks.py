"""The unit of work that workers run and the store keeps.

Everyone who asks the same question shares one answer. So a task computes on a scenario without
names, and each asker's own are put back when the answer is read. A key also holds a
digest of the code that computes the answer, so an edit to that code asks a new question.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Generic, TypeVar

from pydantic import JsonValue

from uavnoma import solving
from uavnoma.algorithms.interface import CertifyOptions, EffortOptions, Progress
from uavnoma.algorithms.registry import ALGORITHMS, algorithm_named
from uavnoma.engine_source import LOADED
from uavnoma.errors import InputError
from uavnoma.model.allocation import Allocation, as_allocation
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.result import Bound, Result
from uavnoma.model.scenario import Scenario
from uavnoma.model.simulation import Simulation, SimulationOptions, simulate
from uavnoma.planning.placement import place
from uavnoma.planning.plan import PlacementOptions, Plan
from uavnoma.schema.fields import Record

Value = TypeVar("Value", covariant=True)
Part = TypeVar("Part", bound=Record)

_PROOF_MODULE = "uavnoma.algorithms.proving"
_CERTIFIED_MODULE = "uavnoma.algorithms.gap_closing"


@dataclass(frozen=True)
class Task(Generic[Value]):
    """`function` runs in a worker and returns JSON other than null; `read` makes that a value."""

    key: str
    kind: str
    function: Callable[[Progress], JsonValue]
    read: Callable[[Any], Value]


def make_task(
    kind: str,
    content: Any,
    function: Callable[[Progress], JsonValue],
    read: Callable[[Any], Value],
) -> Task[Value]:
    """A task keyed on `content`: JSON that holds everything which affects its answer."""
    text = json.dumps([kind, content], sort_keys=True, allow_nan=False)
    return Task(hashlib.sha256(text.encode()).hexdigest(), kind, function, read)


def solve_task(
    scenario: Scenario, algorithm: str, options: Mapping[str, Any] | None = None
) -> Task[Result]:
    """Solve with a named algorithm. Options that only other algorithms take are ignored."""
    chosen = algorithm_named(algorithm)
    chosen.require_cover(scenario)
    settings = chosen.options_from(options or {})
    return make_task(
        "solve",
        [scenario.digest, chosen.name, settings, _code_digest(chosen.module)],
        partial(_solve, anonymous(scenario), chosen.name, settings),
        partial(read_result, scenario),
    )


def bound_task(scenario: Scenario, effort: float = 1.0) -> Task[Bound]:
    """Prove a bound on the scenario's objective."""
    effort = EffortOptions.parse({"effort": effort}).effort
    return make_task(
        "bound",
        [scenario.digest, effort, _code_digest(_PROOF_MODULE)],
        partial(_prove, anonymous(scenario), effort),
        partial(_read_bound, scenario),
    )


def certified_task(
    scenario: Scenario, options: Mapping[str, Any] | None = None, target_gap: float | None = None
) -> Task[solving.Certified]:
    """Solve with `joint` and prove a bound, as `solve` does with `certify` or a target gap."""
    joint = algorithm_named("joint")
    joint.require_cover(scenario)
    asked = {**joint.options_from(options or {}), "target_gap": target_gap}
    settings = CertifyOptions.parse(asked).model_dump()
    return make_task(
        "certified",
        [scenario.digest, settings, _code_digest(_CERTIFIED_MODULE)],
        partial(_certify, anonymous(scenario), settings),
        partial(_read_certified, scenario),
    )


def place_task(scenario: Scenario, options: PlacementOptions) -> Task[Plan]:
    """Place the UAVs. A plan holds names, so they are in its key: only their owner can find it."""
    settings = options.model_dump()
    return make_task(
        "place",
        [scenario.model_dump(mode="json"), settings, LOADED.digest],
        partial(_place, scenario, settings),
        Plan.parse,
    )


def simulate_task(
    scenario: Scenario, allocation: Iterable[Any], options: SimulationOptions
) -> Task[Simulation]:
    """Evaluate an allocation over random channels."""
    if reason := options.refusal(scenario):
        raise InputError(reason)
    links, settings = as_allocation(scenario, allocation), options.model_dump()
    return make_task(
        "simulate",
        [scenario.digest, links, settings, _code_digest(simulate.__module__)],
        partial(_simulate, anonymous(scenario), links, settings),
        partial(_read_simulation, scenario),
    )


def anonymous(scenario: Scenario) -> Scenario:
    """The same problem, without what its digest leaves out: names, and the place on Earth."""
    return scenario.model_copy(
        update={
            "name": Scenario.spec("name").default,
            "origin": None,
            "mbs": scenario.mbs and _unnamed(scenario.mbs),
            "other_mbs": tuple(map(_unnamed, scenario.other_mbs)),
            "uavs": tuple(map(_unnamed, scenario.uavs)),
            "users": tuple(map(_unnamed, scenario.users)),
        }
    )


def result_payload(result: Result) -> JsonValue:
    """A result as it is stored, steps included."""
    return result.model_dump(mode="json", exclude_none=True)


def read_result(scenario: Scenario, payload: Any) -> Result:
    """A stored result, under the names of the scenario that asks for it."""
    result = {**payload, "scenario": scenario.name}
    if result["stop_reason"] == "proved_infeasible":
        result["notes"] = _with_names(result["notes"], scenario)
    return Result.parse(result)


def _read_bound(scenario: Scenario, payload: Any) -> Bound:
    if payload["proves_infeasible"]:
        payload = {**payload, "notes": _with_names(payload["notes"], scenario)}
    return Bound.parse(payload)


def _read_certified(scenario: Scenario, payload: Any) -> solving.Certified:
    result, bound = read_result(scenario, payload["result"]), payload["bound"]
    return solving.Certified(result=result, bound=_read_bound(scenario, bound))


def _read_simulation(scenario: Scenario, payload: Any) -> Simulation:
    return Simulation.parse({**payload, "scenario": scenario.name})


def _with_names(notes: list[str], scenario: Scenario) -> list[str]:
    """Only proofs of impossibility name anyone. Each is swapped whole for the scenario's own."""
    stored, named = impossibility_proofs(anonymous(scenario)), impossibility_proofs(scenario)
    pairs = list(zip(stored, named, strict=True))
    return [
        next((note.replace(old, new) for old, new in pairs if old in note), note) for note in notes
    ]


@cache
def _code_digest(method: str) -> str:
    """Of the code that runs for one method, so that editing another keeps this one's answers."""
    methods = (_PROOF_MODULE, _CERTIFIED_MODULE, *(each.module for each in ALGORITHMS.values()))
    shared = LOADED.used_by(solving.__name__, without=methods)
    return LOADED.digest_of({__name__, *shared, *LOADED.used_by(method)})


def _unnamed(part: Part) -> Part:
    return part.model_copy(update={"name": None}) if getattr(part, "name", None) else part


def _solve(
    scenario: Scenario, algorithm: str, options: Mapping[str, Any], progress: Progress
) -> JsonValue:
    return result_payload(solving.solve(scenario, algorithm, progress=progress, **options))


def _prove(scenario: Scenario, effort: float, progress: Progress) -> JsonValue:
    return solving.upper_bound(scenario, effort=effort, progress=progress).model_dump(mode="json")


def _certify(scenario: Scenario, options: Mapping[str, Any], progress: Progress) -> JsonValue:
    found = solving.certified(scenario, CertifyOptions.parse(options), progress)
    return {"result": result_payload(found.result), "bound": found.bound.model_dump(mode="json")}


def _simulate(
    scenario: Scenario, links: Allocation, options: Mapping[str, Any], progress: Progress
) -> JsonValue:
    return simulate(scenario, links, progress=progress, **options).model_dump(mode="json")


def _place(scenario: Scenario, options: Mapping[str, Any], progress: Progress) -> JsonValue:
    return place(scenario, progress=progress, **options).model_dump(mode="json")

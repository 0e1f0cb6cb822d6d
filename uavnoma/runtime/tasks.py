"""The unit of work that workers run and the store keeps.

Everyone who asks the same question shares one answer. So a task computes on a scenario without
names, and each asker's own are put back when the answer is read.
"""

import hashlib
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from pydantic import JsonValue

from uavnoma import solving
from uavnoma.algorithms.interface import EffortOptions, Progress
from uavnoma.algorithms.registry import algorithm_named
from uavnoma.model.result import Bound, Result
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import Record

Value = TypeVar("Value", covariant=True)
Part = TypeVar("Part", bound=Record)

_UNNAMED_LABEL = re.compile(r"\b(user|UAV) (\d{1,6})\b(?!\.\d)")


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
    own = chosen.own_options(options or {})
    return make_task(
        "solve",
        [scenario.digest, chosen.name, own, chosen.revision],
        partial(_solve, anonymous(scenario), chosen.name, own),
        partial(read_result, scenario),
    )


def bound_task(scenario: Scenario, effort: float = 1.0) -> Task[Bound]:
    """Prove a ceiling on the scenario's efficiency."""
    effort = EffortOptions.parse({"effort": effort}).effort
    return make_task(
        "bound",
        [scenario.digest, effort, solving.BOUND_REVISION],
        partial(_prove, anonymous(scenario), effort),
        partial(_read_bound, scenario),
    )


def anonymous(scenario: Scenario) -> Scenario:
    """The same problem, without what its digest leaves out: names, and the place on Earth."""
    return scenario.model_copy(
        update={
            "name": Scenario.spec("name").default,
            "origin": None,
            "mbs": scenario.mbs and _unnamed(scenario.mbs),
            "uavs": tuple(map(_unnamed, scenario.uavs)),
            "users": tuple(map(_unnamed, scenario.users)),
        }
    )


def with_names(text: str, scenario: Scenario) -> str:
    """Text about the anonymous scenario, with "user 3" and "UAV 1" replaced by their names."""

    def label(found: re.Match[str]) -> str:
        parts, index = scenario.users if found[1] == "user" else scenario.uavs, int(found[2])
        return (parts[index].name if index < len(parts) else None) or found[0]

    return _UNNAMED_LABEL.sub(label, text)


def result_payload(result: Result) -> JsonValue:
    """A result as it is stored, steps included."""
    return result.model_dump(mode="json", exclude_none=True)


def read_result(scenario: Scenario, payload: Any) -> Result:
    """A stored result, under the names of the scenario that asks for it."""
    return Result.parse({**_with_named_notes(payload, scenario), "scenario": scenario.name})


def _read_bound(scenario: Scenario, payload: Any) -> Bound:
    return Bound.parse(_with_named_notes(payload, scenario))


def _with_named_notes(payload: Any, scenario: Scenario) -> dict[str, Any]:
    return {**payload, "notes": [with_names(note, scenario) for note in payload["notes"]]}


def _unnamed(part: Part) -> Part:
    return part.model_copy(update={"name": None}) if getattr(part, "name", None) else part


def _solve(
    scenario: Scenario, algorithm: str, options: Mapping[str, Any], progress: Progress
) -> JsonValue:
    return result_payload(solving.solve(scenario, algorithm, progress=progress, **options))


def _prove(scenario: Scenario, effort: float, progress: Progress) -> JsonValue:
    return solving.upper_bound(scenario, effort=effort, progress=progress).model_dump(mode="json")

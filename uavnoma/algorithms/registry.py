"""The one table of algorithms, read by the API, the command line, the pages and studies."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any, cast

from uavnoma.algorithms.baselines.scope import (
    SplitOptions,
    exhaustive_refusal,
    matching_refusal,
    rule_refusal,
)
from uavnoma.algorithms.interface import EffortOptions, Options, Outcome, PaperOptions, Progress
from uavnoma.algorithms.paper.scope import fdma_refusal, noma_refusal
from uavnoma.errors import InputError, unknown_name
from uavnoma.model.scenario import Scenario

Function = Callable[[Scenario, Any, Progress], Outcome]


@dataclass(frozen=True)
class Algorithm:
    """One row of the table."""

    name: str
    label: str
    summary: str
    from_paper: bool
    function: str  # As module:name, imported on first use: solvers are slow to load.
    options: type[Options]
    revision: int  # Raise it when results change; the shipped figures must then be recomputed.
    refusal: Callable[[Scenario], str | None] = lambda scenario: None
    baseline: bool = False  # A textbook rule to compare with, which runs only when named.
    time_shared: bool = False  # Whether `time_sharing/` stands in for it where slots are shared

    @property
    def module(self) -> str:
        """The module that holds the function."""
        return self.function.partition(":")[0]

    def load(self) -> Function:
        """The function itself."""
        if self.time_shared:
            return self._by_time_sharing
        return cast("Function", resolve_name(self.function))

    def _by_time_sharing(self, scenario: Scenario, options: Any, progress: Progress) -> Outcome:
        """Load only the solver that the scenario needs, and count that as setting up."""
        started = time.perf_counter()
        function: Function
        if scenario.radio.time_sharing:
            from uavnoma.algorithms.time_sharing.solver import time_shared_joint as function
        else:
            function = resolve_name(self.function)
        loading_seconds = time.perf_counter() - started
        outcome = function(scenario, options, progress)
        return replace(outcome, setup_seconds=outcome.setup_seconds + loading_seconds)

    def options_from(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """From options meant for several algorithms, this one's, with defaults filled in."""
        taken = {name: options[name] for name in self.options.model_fields if name in options}
        return self.options.parse(taken).model_dump()

    def require_cover(self, scenario: Scenario) -> None:
        """Raise `InputError` if the scenario is outside what this algorithm solves."""
        if reason := self.refusal(scenario):
            raise InputError(f"{self.name} does not cover this scenario: {reason}; use joint")


ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm(
            name="iaspo",
            label="IASPO",
            summary="The paper's algorithm: assign users by two ILPs, tune powers, and repeat.",
            from_paper=True,
            function="uavnoma.algorithms.paper.iaspo:iaspo",
            options=PaperOptions,
            revision=3,
            refusal=noma_refusal,
        ),
        Algorithm(
            name="iaspo-fdma",
            label="IASPO-FDMA",
            summary="The paper's benchmark without NOMA: IASPO with one user on a subchannel.",
            from_paper=True,
            function="uavnoma.algorithms.paper.iaspo:iaspo_fdma",
            options=PaperOptions,
            revision=3,
            refusal=fdma_refusal,
        ),
        Algorithm(
            name="asoo",
            label="ASOO",
            summary="The paper's benchmark without power control: one assignment at fixed powers.",
            from_paper=True,
            function="uavnoma.algorithms.paper.iaspo:asoo",
            options=PaperOptions,
            revision=3,
            refusal=noma_refusal,
        ),
        Algorithm(
            name="joint",
            label="Joint",
            summary="Ours, not the paper's: searches assignment and powers together.",
            from_paper=False,
            function="uavnoma.algorithms.joint.solver:joint",
            time_shared=True,
            options=EffortOptions,
            revision=2,
        ),
        Algorithm(
            name="random",
            label="Random",
            summary="A baseline at full power: each user takes a random slot.",
            from_paper=False,
            function="uavnoma.algorithms.baselines.random_assignment:random_assignment",
            options=SplitOptions,
            revision=1,
            refusal=rule_refusal,
            baseline=True,
        ),
        Algorithm(
            name="nearest",
            label="Nearest UAV",
            summary="A baseline at full power: the nearest UAV pairs strong users with weak ones.",
            from_paper=False,
            function="uavnoma.algorithms.baselines.nearest:nearest",
            options=SplitOptions,
            revision=1,
            refusal=rule_refusal,
            baseline=True,
        ),
        Algorithm(
            name="matching",
            label="Matching",
            summary="A baseline at full power: a stable matching of users to slots, then swaps.",
            from_paper=False,
            function="uavnoma.algorithms.baselines.matching:matching",
            options=SplitOptions,
            revision=1,
            refusal=matching_refusal,
            baseline=True,
        ),
        Algorithm(
            name="exhaustive",
            label="Exhaustive",
            summary="A baseline for tiny cases: every seating, each with its powers optimised.",
            from_paper=False,
            function="uavnoma.algorithms.baselines.exhaustive:exhaustive",
            options=Options,
            revision=1,
            refusal=exhaustive_refusal,
            baseline=True,
        ),
    )
}
# What runs when no algorithm is named.
DEFAULT_ALGORITHMS = {name: each for name, each in ALGORITHMS.items() if not each.baseline}


def algorithm_named(name: str) -> Algorithm:
    """Look an algorithm up."""
    if name not in ALGORITHMS:
        raise InputError(unknown_name("algorithm", str(name), ALGORITHMS))
    return ALGORITHMS[name]

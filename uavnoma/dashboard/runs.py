"""A scenario's results: solved on demand, or kept whole from a saved run or a plan."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import streamlit as st

from uavnoma.algorithms.registry import ALGORITHMS, DEFAULT_ALGORITHMS
from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.inputs import Action
from uavnoma.dashboard.jobs import run_together, stored_answer
from uavnoma.model.objective import OBJECTIVES, Objective
from uavnoma.model.result import Bound, Result
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.tasks import Task, certified_task, solve_task
from uavnoma.solving import Certified


@dataclass(frozen=True)
class Run:
    """The results that are ready for one scenario, in the order of the algorithm table."""

    scenario: Scenario
    options: Mapping[str, Any]
    results: tuple[Result, ...]
    bound: Bound | None = None
    certified: Certified | None = None  # What gave the bound, unless the run is a saved one

    @property
    def objective(self) -> Objective:
        """What the results are compared by."""
        return OBJECTIVES[self.scenario.objective]

    @property
    def objective_bound(self) -> float | None:
        """The proved bound, if there is one."""
        return self.bound.objective_bound if self.bound else None

    def to_content(self) -> dict[str, Any]:
        """The content of a saved run: its results whole, and how they are being looked at."""
        view = state.workspace().view.model_dump(mode="json", exclude_defaults=True)
        iterations = state.visit().choices.get("iterations", {})
        return {
            "scenario": self.scenario.model_dump(mode="json"),
            "results": [json.loads(result.to_json(steps=True)) for result in self.results],
            "bound": self.bound.model_dump(mode="json") if self.bound else None,
            "options": dict(self.options),
            "view": view | iterations,
        }


def covering(scenario: Scenario, *, baselines: bool = False) -> list[str]:
    """The default algorithms that take this scenario, and if asked, the baselines that do."""
    among = ALGORITHMS if baselines else DEFAULT_ALGORITHMS
    return [name for name, algorithm in among.items() if not algorithm.refusal(scenario)]


def solved(
    scenario: Scenario,
    algorithms: Sequence[str],
    options: Mapping[str, Any],
    *,
    prove: bool,
    target_gap: float | None = None,
    key: str = "solve",
) -> Run:
    """What is ready, with progress shown for the rest. Without `prove`, only a stored proof.

    A proof may improve `joint`'s allocation, as on the command line; that then replaces its first.
    """
    tasks: dict[str, Task[Any]] = {
        ALGORITHMS[name].label: solve_task(scenario, name, options) for name in algorithms
    }
    label = f"The {OBJECTIVES[scenario.objective].bound_label.lower()}"
    proof = certified_task(scenario, options, target_gap)
    answers = run_together({**tasks, label: proof} if prove else tasks, key=key)
    certified = answers.pop(label, None) if prove else stored_answer(proof)
    return _bounded(scenario, options, answers.values(), certified)


def all_stored(run: Run) -> Run:
    """A run with the results of every algorithm that has solved its scenario already."""
    names = covering(run.scenario, baselines=True)
    tasks = (solve_task(run.scenario, name, run.options) for name in names)
    results = filter(None, map(stored_answer, tasks))
    return _bounded(run.scenario, run.options, results, run.certified)


def kept_run() -> Run | None:
    """The saved results that are shown instead of solving the visitor's scenario, if any."""
    now = state.workspace()
    kept = now.kept_run
    if kept is None or not kept.results or kept.results[0].scenario_digest != now.scenario.digest:
        return None
    return Run(now.scenario, now.options, kept.results, kept.bound)


def kept_notice(version: str, solve_afresh: Action | None = None) -> None:
    """Say that a page shows saved results, and offer to solve instead."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.text(f"These are saved results, as uavnoma {version} computed them.")
        widgets.button(
            "Solve afresh",
            solve_afresh or (lambda: state.change("solving afresh", kept_run=None)),
            key="solve-afresh",
            icon=":material/refresh:",
            type="tertiary",
        )


def _bounded(
    scenario: Scenario,
    options: Mapping[str, Any],
    results: Iterable[Result],
    certified: Certified | None,
) -> Run:
    if certified is None:
        return Run(scenario, options, tuple(results))
    best, bound = certified.result, certified.bound
    bounded = (best if r.algorithm == best.algorithm else r.with_bound(bound) for r in results)
    return Run(scenario, options, tuple(bounded), bound, certified)

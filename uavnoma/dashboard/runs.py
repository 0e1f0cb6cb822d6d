"""The current scenario's results: solved on demand, or kept whole from a saved run or a plan."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import streamlit as st

from uavnoma.algorithms.registry import ALGORITHMS
from uavnoma.dashboard import state
from uavnoma.dashboard.jobs import run_together, stored_answer
from uavnoma.dashboard.navigation import go_to
from uavnoma.errors import InputError
from uavnoma.model.result import Bound, Result
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.tasks import Task, bound_task, solve_task

_CEILING = "The ceiling"
_KEPT = "runs.kept"


@dataclass(frozen=True)
class Run:
    """The results that are ready for one scenario, in the order of the algorithm table."""

    scenario: Scenario
    results: tuple[Result, ...]
    bound: Bound | None = None

    @property
    def ceiling_mbit_per_j(self) -> float | None:
        """The proved ceiling, if there is one."""
        return self.bound.upper_bound_mbit_per_j if self.bound else None

    def to_content(self) -> dict[str, Any]:
        """As JSON that needs nothing else from the store."""
        return {
            "scenario": self.scenario.model_dump(mode="json"),
            "results": [json.loads(result.to_json(steps=True)) for result in self.results],
            "bound": self.bound.model_dump(mode="json") if self.bound else None,
        }

    @classmethod
    def from_content(cls, content: Mapping[str, Any]) -> "Run":
        """Read what `to_content` wrote."""
        return cls(
            Scenario.parse(content.get("scenario")),
            tuple(Result.parse(result) for result in content.get("results", ())),
            Bound.parse(content["bound"]) if content.get("bound") else None,
        )


def covering(scenario: Scenario) -> list[str]:
    """The algorithms that take this scenario."""
    return [name for name, algorithm in ALGORITHMS.items() if not algorithm.refusal(scenario)]


def solved(
    scenario: Scenario,
    algorithms: Sequence[str],
    options: Mapping[str, Any],
    *,
    prove: bool,
    key: str = "solve",
) -> Run:
    """What is ready, with progress shown for the rest. Without `prove`, only a stored ceiling."""
    tasks: dict[str, Task[Any]] = {
        ALGORITHMS[name].label: solve_task(scenario, name, options) for name in algorithms
    }
    proof = bound_task(scenario)
    answers = run_together({**tasks, _CEILING: proof} if prove else tasks, key=key)
    bound = answers.pop(_CEILING, None) if prove else stored_answer(proof)
    return _bounded(scenario, answers.values(), bound)


def all_stored(run: Run) -> Run:
    """A run with the results of every algorithm that has solved its scenario already."""
    tasks = (solve_task(run.scenario, name, current_options()) for name in covering(run.scenario))
    return _bounded(run.scenario, filter(None, map(stored_answer, tasks)), run.bound)


def _bounded(scenario: Scenario, results: Iterable[Result], bound: Bound | None) -> Run:
    return Run(scenario, tuple(r.with_bound(bound) if bound else r for r in results), bound)


def current_options() -> dict[str, Any]:
    """The solver options that the visitor has changed from their defaults."""
    return dict(state.recall("options", {}))


def set_options(options: Mapping[str, Any]) -> None:
    """Choose solver options. Results kept from other options no longer apply."""
    state.remember("options", dict(options))
    forget_kept()


def current_view() -> dict[str, Any]:
    """The visitor's choices of what to look at, which a saved run brings back."""
    return dict(state.recall("view", {}))


def set_view(**choices: Any) -> None:
    """Change some of those choices."""
    state.remember("view", {**current_view(), **choices})


def kept_run(scenario: Scenario) -> Run | None:
    """The results kept for this very scenario, which are shown instead of solving it."""
    if _KEPT not in st.session_state:
        st.session_state[_KEPT] = None
        with suppress(InputError):  # Nothing kept, or kept by a later release.
            st.session_state[_KEPT] = Run.from_content(state.recall("kept", {}))
    run: Run | None = st.session_state[_KEPT]
    if run is None or not run.results or run.scenario.digest != scenario.digest:
        return None
    return Run(scenario, run.results, run.bound)


def keep_results(scenario: Scenario, results: Iterable[Result], bound: Bound | None = None) -> None:
    """Show exactly these results for as long as this scenario is the current one."""
    st.session_state[_KEPT] = run = Run(scenario, tuple(results), bound)
    state.remember("kept", run.to_content())


def forget_kept() -> None:
    """Go back to solving the current scenario."""
    st.session_state[_KEPT] = None
    state.remember("kept", {})


def kept_notice(version: str, solve_afresh: Callable[[], None] = forget_kept) -> None:
    """Say that a page shows kept results, and offer to solve instead."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.text(f"These are saved results, as uavnoma {version} computed them.")
        st.button("Solve afresh", on_click=solve_afresh, icon=":material/refresh:", type="tertiary")


def show_on_map(
    scenario: Scenario, algorithm: str, options: Mapping[str, Any] | None = None
) -> None:
    """Make a scenario current, and switch to an algorithm's allocation for it."""
    state.set_scenario(scenario)
    set_options(options or {})
    state.remember("view", {"algorithm": algorithm})
    go_to("Allocation")


def snapshot(run: Run) -> dict[str, Any]:
    """The content of a saved run: its results whole, and how they were being looked at."""
    return {**run.to_content(), "options": current_options(), "view": current_view()}


def restore(content: Mapping[str, Any]) -> None:
    """Bring back what `snapshot` saved."""
    run = Run.from_content(content)
    state.set_scenario(run.scenario)
    set_options(content.get("options", {}))
    state.remember("view", content.get("view", {}))
    keep_results(run.scenario, run.results, run.bound)

"""The map with `joint`'s answer for it, beside the answer before the last move."""

from functools import partial

import streamlit as st

from uavnoma.algorithms.registry import ALGORITHMS
from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.jobs import answer_soon, run_together
from uavnoma.dashboard.scenario.live_map.component import show_map
from uavnoma.dashboard.scenario.live_map.edits import Edit, edited
from uavnoma.dashboard.verdicts import objective_note
from uavnoma.model.evaluation import evaluate
from uavnoma.model.objective import OBJECTIVES, Objective
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.tasks import Task, solve_task

_LIVE, _LAST_MOVE = "live solution", "last move"
_NOW, _BEFORE = "Joint", "Joint, before the move"


def show_live_map(scenario: Scenario) -> None:
    """Draw the value and the map. Nothing is solved until the visitor moves something, or asks."""
    visit = state.visit()
    live = visit.choices.get(_LIVE, False)
    tasks = _tasks(scenario) if live else {}
    answers = {label: answer_soon(task, f"live.{label}") for label, task in tasks.items()}
    result = answers.get(_NOW)
    _values(OBJECTIVES[scenario.objective], live, answers)
    solution = evaluate(scenario, result.allocation) if result and result.feasible else None
    show_map(scenario, solution, _apply)
    # All that comes and goes is below the map, so that the map stays under the pointer.
    widgets.toggle(
        "Solve live",
        live,
        partial(state.choose_for_tab, _LIVE),
        name="scenario.live",
        help="Solve with Joint after every change. The first move on the map turns this on.",
    )
    waiting = {label: task for label, task in tasks.items() if answers[label] is None}
    if run_together(waiting, key="live"):
        st.rerun()


def _tasks(scenario: Scenario) -> dict[str, Task[Result]]:
    before, after = state.visit().memory.get(_LAST_MOVE, (None, None))
    scenarios = {_NOW: scenario, **({_BEFORE: before} if after == scenario else {})}
    return {
        label: solve_task(each, "joint", state.workspace().options)
        for label, each in scenarios.items()
        if not ALGORITHMS["joint"].refusal(each)
    }


def _values(objective: Objective, live: bool, answers: dict[str, Result | None]) -> None:
    def text(result: Result | None) -> str:
        if result is None:
            return "Solving" if live else "Move a point to solve"
        value = result.objective_value
        return "Infeasible" if value is None else objective.text(value)

    now, before = (answers.get(label) for label in (_NOW, _BEFORE))
    label = f"{objective.label}, by Joint"
    if now and before and now.objective_value is not None and before.objective_value:
        better = objective.is_better(now.objective_value, before.objective_value)
        change = now.objective_value / before.objective_value - 1
        label = f"{objective.label} :{'green' if better else 'red'}[{change:+.1%}]"
    with st.container(horizontal=True, gap="medium", key="live-values"):
        st.metric(
            label, text(now), help=f"Joint's answer. {objective_note(objective)}", width="content"
        )
        if _BEFORE in answers:
            st.metric("Before the move", text(before), width="content")


def _apply(edit: Edit) -> None:
    before, visit = state.workspace().scenario, state.visit()
    label, after = edited(before, edit)
    state.change(label, scenario=after)
    visit.memory[_LAST_MOVE] = (before, after)
    state.choose_for_tab(_LIVE, visit.choices.get(_LIVE, True))

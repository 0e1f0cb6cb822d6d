"""The map with `joint`'s answer for it, beside the answer before the last move."""

from functools import partial

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.jobs import answer_soon, is_running, run_together
from uavnoma.dashboard.options import options_notice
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
    _values(OBJECTIVES[scenario.objective], tasks, answers)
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
    if live:
        options_notice(state.workspace().options)
    waiting = {label: task for label, task in tasks.items() if answers[label] is None}
    if run_together(waiting, key="live"):
        st.rerun()


def _tasks(scenario: Scenario) -> dict[str, Task[Result]]:
    before, after = state.visit().memory.get(_LAST_MOVE, (None, None))
    scenarios = {_NOW: scenario, **({_BEFORE: before} if after == scenario else {})}
    options = state.workspace().options
    return {label: solve_task(each, "joint", options) for label, each in scenarios.items()}


def _values(
    objective: Objective, tasks: dict[str, Task[Result]], answers: dict[str, Result | None]
) -> None:
    def text(label: str) -> str:
        if label not in tasks:
            return "Move a point to solve"
        if (result := answers[label]) is None:
            return "Solving" if is_running(tasks[label]) else "Not solved"
        if result.objective_value is not None:
            return objective.text(result.objective_value)
        proved = result.stop_reason == "proved_infeasible"
        return "No solution exists" if proved else "No solution found"

    now, before = (answers.get(label) for label in (_NOW, _BEFORE))
    label = f"{objective.label}, by Joint"
    if now and before and now.objective_value is not None and before.objective_value:
        change = round(now.objective_value / before.objective_value - 1, 3) + 0.0  # Never -0.0
        better = objective.is_better(change, 0)
        label += f" :{'green' if better else 'red' if change else 'gray'}[{change:+.1%}]"
    with st.container(horizontal=True, gap="medium", key="live-values"):
        st.metric(label, text(_NOW), help=objective_note(objective), width="content")
        if _BEFORE in answers:
            st.metric("Before", text(_BEFORE), width="content")


def _apply(edit: Edit) -> None:
    before, visit = state.workspace().scenario, state.visit()
    label, after = edited(before, edit)
    state.change(label, scenario=after)
    visit.memory[_LAST_MOVE] = (before, after)
    state.choose_for_tab(_LIVE, visit.choices.get(_LIVE, True))

"""Whose allocation the page shows: the visitor's scenario, or one that the address names.

A look at the example, at a study's drop or at a plan leaves the visitor's scenario as it is.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import streamlit as st

from uavnoma.dashboard import runs, state, widgets
from uavnoma.dashboard.navigation import go_to
from uavnoma.dashboard.options import options_notice
from uavnoma.dashboard.planning.answers import known_plan, with_everyone
from uavnoma.dashboard.presets import EXAMPLE
from uavnoma.dashboard.text import plain
from uavnoma.dashboard.workspace.content import changed_options
from uavnoma.dashboard.workspace.plan_request import PlanRequest
from uavnoma.errors import InputError
from uavnoma.figures.style import algorithm_label
from uavnoma.model.scenario import Scenario
from uavnoma.studies.measures import measure_at
from uavnoma.studies.paper.stored import shipped_results
from uavnoma.studies.readable import drop_cells, rows_at
from uavnoma.studies.results import StudyResult

OWN_STUDY = "study"

_OF = "of"


@dataclass(frozen=True)
class Subject:
    """What to solve, unless results are `kept`. `introduce(algorithms)` says what it is."""

    scenario: Scenario
    options: Mapping[str, Any]
    kept: runs.Run | None
    introduce: Callable[[Sequence[str]], None]


def show_example(algorithm: str) -> NoReturn:
    """Go to an algorithm's allocation for the example."""
    state.change_section(None, "view", algorithm=algorithm)
    now = state.workspace()
    is_theirs = now.scenario == EXAMPLE and not now.options and runs.kept_run() is None
    go_to("Allocation", None if is_theirs else {_OF: "example"})


def show_drop(source: str, point: int, drop: int, algorithm: str) -> NoReturn:
    """Go to an allocation for a drop of `OWN_STUDY`, or of the paper's figure with this key."""
    state.change_section(None, "view", algorithm=algorithm)
    go_to("Allocation", {_OF: source, "point": str(point), "drop": str(drop)})


def show_plan_allocation() -> NoReturn:
    """Go to the allocation of the visitor's plan."""
    go_to("Allocation", {_OF: "plan"})


def requested_subject() -> Subject:
    """What the address names, or else the visitor's own scenario."""
    source = st.query_params.get(_OF)
    with st.container():
        try:
            if source is not None:
                return {"example": _example, "plan": _plan}.get(source, lambda: _drop(source))()
        except InputError:
            st.info("What this address named is no longer there, so this is your own scenario.")
    return _own()


def _own() -> Subject:
    now, kept = state.workspace(), runs.kept_run()

    def introduce(algorithms: Sequence[str]) -> None:
        options_notice(now.options)
        if kept:
            runs.kept_notice(kept.results[0].version)

    return Subject(now.scenario, now.options, kept, introduce)


def _example() -> Subject:
    text = "This is the example from the first page, with the default options."
    return Subject(EXAMPLE, {}, None, lambda algorithms: _notice(text, EXAMPLE, {}))


def _plan() -> Subject:
    now = state.workspace()
    plan = known_plan(PlanRequest.of(now))
    if plan is None:
        raise InputError("there is no such plan")
    text = "This is your plan's allocation, with the UAVs where the plan puts them."
    if plan.unserved:
        text += f" The plan leaves {len(plan.unserved):,} of your {plan.user_count:,} users out."
    placed = with_everyone(plan)

    def introduce(algorithms: Sequence[str]) -> None:
        _notice(text, placed, None, "Use these UAVs in my scenario")
        options_notice(plan.options, reset=None)

    return Subject(plan.scenario, {}, runs.Run(plan.scenario, {}, (plan.result,)), introduce)


def _drop(source: str) -> Subject:
    opened, listed = state.workspace().study, shipped_results().results.get(source)
    version = shipped_results().provenance.version
    if source == OWN_STUDY and opened is not None:
        study = opened.study
        if opened.figures is not None:
            listed, version = opened.figures.result(study), opened.figures.version
    elif listed is not None:
        study = listed.study
    else:
        raise InputError("there is no such study")
    at, drop = _index("point", len(study.points)), _index("drop", study.drops)
    scenario, options = study.scenario(drop, **study.points[at]), changed_options(study.options)

    def introduce(algorithms: Sequence[str]) -> None:
        text = f"This is drop {drop} of the study."
        if listed is not None:
            text += _against_the_table(listed, at, drop, algorithms, version)
        _notice(text, scenario, options)
        options_notice(options, reset=None)

    return Subject(scenario, options, None, introduce)


def _against_the_table(
    listed: StudyResult, at: int, drop: int, algorithms: Sequence[str], version: str
) -> str:
    rows = rows_at(listed.rows(), listed.study.points[at])
    rows = rows[(rows["drop"] == drop) & rows["algorithm"].isin(algorithms)]
    # The map shows the channel that the solver knew.
    shown = measure_at(listed.study, "planned" if listed.study.sweep.is_random else "objective", at)
    cells = [
        f"{algorithm_label(name)}: {cell} {shown.unit * bool(feasible)}".strip()
        for name, feasible, cell in zip(
            rows["algorithm"], rows["feasible"], drop_cells(rows, shown), strict=True
        )
    ]
    table = f"uavnoma {version} computed earlier ({'; '.join(cells)})" if cells else "was stored"
    return (
        f" It is solved afresh here, while the study's table has what {table}. The two can "
        "differ, since a later version may solve differently."
    )


def _index(name: str, count: int) -> int:
    text = st.query_params.get(name, "")
    if not (text.isdecimal() and len(text) < 10 and int(text) < count):
        raise InputError(f"there is no such {name}")
    return int(text)


def _notice(
    text: str,
    scenario: Scenario,
    options: Mapping[str, Any] | None,
    adopt: str = "Make it my scenario",
) -> None:
    def adopted() -> None:
        if options is None:
            state.change("taking the plan's UAVs", scenario=scenario)
            go_to("Scenario")
        sections = {"scenario": scenario, "name_typed": False, "options": options, "kept_run": None}
        state.change(f"taking “{scenario.name}” as the scenario", **sections)
        go_to("Allocation")

    st.info(plain(f"{text} Your own scenario is unchanged."), icon=":material/visibility:")
    with st.container(horizontal=True):
        widgets.button("Back to my scenario", lambda: go_to("Allocation"), key="subject.back")
        widgets.button(adopt, adopted, key="subject.adopt")

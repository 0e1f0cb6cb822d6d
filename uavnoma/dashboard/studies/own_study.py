"""The study that is open: its form, its progress, and its results so far."""

import json
from typing import Any

import pandas as pd
import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.access import has_access
from uavnoma.dashboard.allocation.subject import OWN_STUDY
from uavnoma.dashboard.options import options_notice
from uavnoma.dashboard.refusals import refusal_place
from uavnoma.dashboard.runs import kept_notice
from uavnoma.dashboard.sharing import save_and_share
from uavnoma.dashboard.studies import tracking
from uavnoma.dashboard.studies.explorer import explore, show_exports, show_overview
from uavnoma.dashboard.studies.form import (
    defined_study,
    left_out,
    show_further_fields,
    show_main_fields,
)
from uavnoma.dashboard.studies.study_list import POLL_S, cancel_button, progress_text
from uavnoma.dashboard.text import plain, plain_errors, show_error
from uavnoma.dashboard.wording import not_run, worded
from uavnoma.dashboard.workspace.content import OpenStudy
from uavnoma.errors import Message
from uavnoma.runtime.jobs import BatchStatus
from uavnoma.studies.definition import Study
from uavnoma.studies.execution import coverage_notes, study_warnings, target_notes
from uavnoma.studies.readable import description
from uavnoma.studies.results import StudyResult
from uavnoma.studies.saved_figures import SavedFigures
from uavnoma.studies.schedule import Entry, Schedule, table_of
from uavnoma.wording import counted


def show_own_study() -> None:
    """The form, and beside it the study that was last run or opened."""
    form, results = st.columns([2, 5], gap="medium")
    defined = None
    with form.container(border=True):
        show_main_fields()
        # Above the further fields, so that the results are in sight when it is pressed.
        icon = ":material/play_arrow:"
        widgets.button("Run the study", _run, key="study.run", type="primary", icon=icon)
        refusal_place("study.")
        with st.container(), plain_errors():
            defined = defined_study()
            solves = f"{counted(len(Schedule(defined)), 'solve')}. Stored ones are not repeated."
            st.caption(plain("\n".join([solves, *not_run(left_out(defined))])))
        show_further_fields()
    with results, plain_errors():
        if (opened := state.workspace().study) is None:
            st.info(
                "Choose what to vary, and run the study. Each algorithm gets the same random "
                "placements of users and UAVs, called drops, and the chart fills in as they finish."
            )
            return
        with st.container():
            if defined is None or _essence(defined) != _essence(opened.study):
                st.info("The settings have changed. This is still the study that was last run.")
        _show_study(opened)


def _run() -> None:
    _start(OpenStudy.parse({"content": json.loads(defined_study().to_json())}))


def _start(opened: OpenStudy) -> None:
    without_figures = OpenStudy(content=opened.content)
    tracking.start(without_figures)  # First, since a study that is refused must replace nothing.
    state.change("opening the study that was run", study=without_figures)


def _essence(study: Study) -> tuple[Any, ...]:
    """What decides a study's results, however its defaults are written."""
    scenarios = [study.scenario(**point) for point in (study.points[0], study.points[-1])]
    chosen = set(study.algorithm_names), study.certify, study.target_gap, dict(study.options)
    drops = study.drops, study.seed, study.scenarios, study.sweep.randomness
    return list(study.vary.items()), scenarios, drops, chosen


def _show_study(opened: OpenStudy) -> None:
    study = opened.study
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{plain(description(study))}**", width="stretch")
        save_and_share(
            "study",
            description(study),
            lambda: _saved_content(opened),
            key=f"studies.share.{opened.key}",
            keeps=lambda: (task.key for task in Schedule(study).tasks()),
        )
    options_notice(study.options, reset=_reset_options)
    for note in map(worded, coverage_notes(study)):
        st.caption(plain(f"{note[0].upper()}{note[1:]}."))
    for warning in map(worded, study_warnings(study)):
        st.warning(plain(warning))
    if opened.figures is not None:
        kept_notice(opened.figures.version, lambda: _start(opened))
        _explore(opened, opened.figures.result(study))
        return
    standing = tracking.standing(opened.key, opened)
    if standing.changing:
        _show_progress(opened)
        return
    _show_ending(opened, standing)
    if (result := _result(opened, standing.batch)).table.finished.any():
        _explore(opened, result)


def _reset_options() -> None:
    state.change_section("the reset of the options", "study_form", options={})


def _saved_content(opened: OpenStudy) -> dict[str, Any]:
    """The content of a saved study. One that is unfinished holds only its positions."""
    figures = opened.figures
    if figures is None:
        standing = tracking.standing(opened.key, opened)
        if standing.phase == "finished" and not standing.batch.failed:
            figures = SavedFigures.of(standing.batch.rows)
    return {
        "study": opened.content,
        "view": state.workspace().study_view.model_dump(mode="json", exclude_defaults=True),
        "figures": None if figures is None else figures.model_dump(mode="json"),
    }


@st.fragment(run_every=POLL_S)
def _show_progress(opened: OpenStudy) -> None:
    standing = tracking.standing(opened.key, opened)
    if not (standing.changing and has_access()):
        st.rerun()
    batch, phase = standing.batch, standing.phase
    with st.container(border=True, horizontal=True, vertical_alignment="center", key="busy-study"):
        st.progress(batch.done / batch.total, plain(progress_text(standing)))
        if phase == "running":
            cancel_button(opened.key)
        elif phase == "running for others":
            _resume_button(opened, "Run it too", "It then goes on even if the others cancel.")
    if phase == "running":
        st.caption("It goes on if you leave or reload. The chart fills in as drops finish.")
    elif phase == "running for others" and _was_cancelled(opened):
        st.info(
            "Cancelled for you. Another visitor is running the same study, so it goes on for them.",
            icon=":material/stop_circle:",
        )
    if phase != "reading" and (result := _result(opened, batch)).table.finished.any():
        show_exports(result, *show_overview(result, key=_content_key(opened, result)))


def _show_ending(opened: OpenStudy, standing: tracking.Standing) -> None:
    batch = standing.batch
    if standing.phase == "finished":
        solved, reused = batch.solved - batch.failed, batch.done - batch.solved
        st.caption(f"Finished: {solved:,} solved, {reused:,} from the store.")
        if not batch.failed:
            return
        reason = next(row.answer.note for row in batch.rows if row.answer.status == "failed")
        st.warning(plain(f"{counted(batch.failed, 'solve')} failed. The first: {reason}"))
    else:
        if standing.error:
            show_error(Message("The study stopped: ", standing.error))
        ending = "Cancelled" if _was_cancelled(opened) else "Stopped"
        st.info(
            f"{ending} after {batch.done:,} of {batch.total:,} solves. Finished solves are kept, "
            "and the results are of the drops that every algorithm has finished.",
            icon=":material/stop_circle:",
        )
    _resume_button(opened, "Resume", "Solves what is missing.")


def _resume_button(opened: OpenStudy, label: str, help: str) -> None:
    key, icon = f"resume.{opened.key}", ":material/play_arrow:"
    widgets.button(label, lambda: _start(opened), key=key, icon=icon, help=help)


def _was_cancelled(opened: OpenStudy) -> bool:
    return any(each.cancelled for each in tracking.listed_studies() if each.key == opened.key)


def _explore(opened: OpenStudy, result: StudyResult) -> None:
    for note in map(worded, target_notes(result.table)):
        st.caption(plain(f"{note[0].upper()}{note[1:]}."))
    explore(result, OWN_STUDY, key=_content_key(opened, result))


def _content_key(opened: OpenStudy, result: StudyResult) -> str:
    """Solves end in any order, so their number does not tell two partial results apart."""
    return f"{opened.key}.{pd.util.hash_pandas_object(result.rows()).sum()}"


def _result(opened: OpenStudy, batch: BatchStatus[Entry]) -> StudyResult:
    return StudyResult(table_of(opened.study, batch.rows))

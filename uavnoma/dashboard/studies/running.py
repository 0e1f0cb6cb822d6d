"""The visitor's study in the background: starting, watching and cancelling it."""

import json
from typing import Any

import pandas as pd
import streamlit as st

from uavnoma.algorithms.interface import is_compiling
from uavnoma.dashboard import state
from uavnoma.dashboard.runs import kept_notice
from uavnoma.dashboard.sharing import save_and_share
from uavnoma.dashboard.studies import memory
from uavnoma.dashboard.studies.explorer import explore, show_overview
from uavnoma.dashboard.studies.form import FIRST_STUDY, study_form
from uavnoma.dashboard.text import plain, plain_errors, show_error
from uavnoma.runtime.jobs import BatchStatus, shared_service
from uavnoma.studies.definition import Study
from uavnoma.studies.execution import coverage_notes, progress_message
from uavnoma.studies.readable import description
from uavnoma.studies.results import StudyResult
from uavnoma.studies.saved_figures import SavedFigures
from uavnoma.studies.schedule import Entry, Schedule, table_of
from uavnoma.wording import counted

_POLL_S = 1.5


def show_own_study() -> None:
    """The form, and beside it the study that was last run."""
    form, results = st.columns([2, 5], gap="medium")
    drafted = None
    with form.container(border=True), plain_errors():
        before = memory.current()
        drafted = study_form(before.study if before else FIRST_STUDY)
        if st.button("Run the study", type="primary", icon=":material/play_arrow:"):
            _run(drafted)
        st.caption(f"{counted(len(Schedule(drafted)), 'solve')}. Stored ones are not repeated.")
    with results, plain_errors():
        if (current := memory.current()) is None:
            st.info(
                "Choose what to vary, and run the study. Each algorithm gets the same random "
                "placements of users and UAVs, called drops, and the chart fills in as they finish."
            )
            return
        if drafted is None or _essence(drafted) != _essence(current.study):
            st.info("The settings have changed. This is still the study that was last run.")
        _show_study(current)


def _run(study: Study) -> None:
    chosen = memory.Current.read(json.loads(study.to_json()))
    _start(chosen, replacing=True)  # First, since a study that is refused must replace nothing.
    memory.set_current(chosen)
    st.query_params.pop(state.LINK_PARAMETER, None)  # Or a reload would bring the link's back.


def _essence(study: Study) -> tuple[Any, ...]:
    """What decides a study's results, however its defaults are written."""
    scenarios = [study.scenario(**point) for point in (study.points[0], study.points[-1])]
    return list(study.vary.items()), scenarios, study.drops, study.algorithm_names, study.certify


def _show_study(current: memory.Current) -> None:
    study = current.study
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{plain(description(study))}**", width="stretch")
        save_and_share(
            "study",
            description(study),
            lambda: _snapshot(current),
            key=f"studies.share.{current.key}",
            keeps=lambda: (task.key for task in Schedule(study).tasks()),
        )
    for note in coverage_notes(study):
        st.caption(plain(f"{note[0].upper()}{note[1:]}."))
    if current.figures is not None:
        kept_notice(current.figures.version, lambda: _solve_afresh(study))
        result = current.figures.result(study)
        explore(result, key=_content_key(current, result))
        return

    status = shared_service().batch_status(current.key, state.visitor())
    if status is None and state.recall("study.cancelled") != current.key:
        with plain_errors():  # After a restart, or by a link: what is stored comes back at once.
            status = _start(current, replacing=False)
    if status is not None and status.active:
        _show_progress(current)
        return
    _show_ending(current, status)
    if status is not None and (result := _result(current, status)).table.finished.any():
        explore(result, key=_content_key(current, result))


def _snapshot(current: memory.Current) -> dict[str, Any]:
    """The content of a saved study. A link to one that is unfinished goes on solving it."""
    figures, status = current.figures, shared_service().batch_status(current.key, state.visitor())
    if figures is None and status is not None and status.state == "done" and not status.failed:
        figures = SavedFigures.of(status.rows)
    return {
        "study": current.content,
        "view": memory.view(),
        "figures": None if figures is None else figures.model_dump(mode="json"),
    }


def _solve_afresh(study: Study) -> None:
    with plain_errors():
        _run(study)


def _start(current: memory.Current, *, replacing: bool) -> BatchStatus[Entry]:
    service, plan = shared_service(), Schedule(current.study)
    earlier = state.recall("study.started")
    # One that is too large is refused below, and must not cost the visitor the earlier one.
    allowed = len(plan) <= service.settings.max_study_solves
    if replacing and allowed and earlier not in (None, current.key):
        service.cancel_batch(earlier, state.visitor())
    status = service.start_batch(current.key, plan.tasks(), len(plan), plan.entry, state.visitor())
    state.remember("study.started", current.key)
    state.remember("study.cancelled", "")
    return status


@st.fragment(run_every=_POLL_S)
def _show_progress(current: memory.Current) -> None:
    status = shared_service().batch_status(current.key, state.visitor())
    if status is None or not status.active:
        st.rerun()
    with st.container(border=True, horizontal=True, vertical_alignment="center", key="busy-study"):
        text = progress_message(status.done, status.total, status.remaining_s)
        compiling = f". {status.message}" if is_compiling(status.message) else ""
        st.progress(status.done / status.total, plain(f"Solves: {text}{compiling}"))
        if status.mine and st.button("Cancel", icon=":material/stop_circle:"):
            shared_service().cancel_batch(current.key, state.visitor())
            state.remember("study.cancelled", current.key)
            st.rerun()
    st.caption("It goes on if you leave or reload. The chart fills in as drops finish.")
    result = _result(current, status)
    if result.table.finished.any():
        show_overview(result, key=_content_key(current, result))


def _show_ending(current: memory.Current, status: BatchStatus[Entry] | None) -> None:
    if status is not None and status.state == "done":
        reused = status.done - status.solved
        st.caption(
            f"Finished: {status.solved - status.failed:,} solved, {reused:,} from the store."
        )
        if not status.failed:
            return
        reason = next(row.answer.note for row in status.rows if row.answer.status == "failed")
        st.warning(plain(f"{counted(status.failed, 'solve')} failed. The first: {reason}"))
    elif status is not None and status.error:
        show_error(f"The study stopped: {status.error}")
    else:
        so_far = f" after {status.done:,} of {status.total:,} solves" if status else ""
        st.info(f"Stopped{so_far}. Finished solves are kept.", icon=":material/stop_circle:")
    help = "Solves what is missing. Any other study of yours is stopped."
    if st.button("Resume", icon=":material/play_arrow:", help=help):
        _start(current, replacing=True)
        st.rerun()


def _content_key(current: memory.Current, result: StudyResult) -> str:
    """Solves end in any order, so their number does not tell two partial results apart."""
    return f"{current.key}.{pd.util.hash_pandas_object(result.rows()).sum()}"


def _result(current: memory.Current, status: BatchStatus[Entry]) -> StudyResult:
    return StudyResult(table_of(current.study, status.rows))

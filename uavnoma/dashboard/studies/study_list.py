"""The visitor's other studies, each with its progress and a way to cancel or resume it."""

from functools import partial

import streamlit as st

from uavnoma.algorithms.interface import is_compiling
from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.access import has_access
from uavnoma.dashboard.studies import tracking
from uavnoma.dashboard.text import plain, plain_errors
from uavnoma.dashboard.workspace.content import study_sections
from uavnoma.runtime.jobs import shared_service
from uavnoma.studies.execution import progress_message

POLL_S = 1.5


def show_other_studies() -> None:
    """Those that are not open. The finished ones are folded away."""
    opened = state.workspace().study
    shown = opened.key if opened and opened.figures is None else None
    others = [each for each in tracking.listed_studies() if each.key != shown]
    unfinished = [each for each in others if each.done != each.total]
    with st.container():
        if unfinished:
            with st.container(border=True):
                st.markdown("**Your other studies**")
                if any(_is_changing(each) for each in unfinished):
                    _live_rows(unfinished)
                else:
                    _rows(unfinished)
        if finished := [each for each in others if each.done == each.total]:
            with st.expander("Your finished studies"):
                _rows(finished)


def progress_text(standing: tracking.Standing) -> str:
    """How far a study has come, and whether it goes on."""
    batch = standing.batch
    if standing.phase == "reading":
        return f"Reading its solves from the store: {batch.done:,} of {batch.total:,}"
    text = f"Solves: {progress_message(batch.done, batch.total, batch.remaining_s)}"
    if standing.phase == "running for others":
        return f"{text}. You are not running it, but it goes on for another visitor"
    return f"{text}. {batch.message}" if is_compiling(batch.message) else text


def cancel_button(key: str) -> None:
    """Stops a study, as far as this visitor is concerned."""
    cancel = partial(tracking.cancel, key)
    widgets.button("Cancel", cancel, key=f"cancel.{key}", icon=":material/stop_circle:")


def _is_changing(listed: tracking.Listed) -> bool:
    batch = shared_service().batch_status(listed.key, state.visitor())
    return listed.done is None or (batch is not None and batch.active)


@st.fragment(run_every=POLL_S)
def _live_rows(studies: list[tracking.Listed]) -> None:
    keys = {each.key for each in studies}
    now = [each for each in tracking.listed_studies() if each.key in keys]
    if not (has_access() and any(map(_is_changing, now))):
        st.rerun()
    _rows(now)


def _rows(studies: list[tracking.Listed]) -> None:
    for listed in studies:
        with st.container(horizontal=True, vertical_alignment="center", key=f"study-{listed.key}"):
            _row(listed)


def _row(listed: tracking.Listed) -> None:
    key, done, standing = listed.key, listed.done or 0, None
    with st.container(gap="xxsmall"):
        st.markdown(plain(listed.title))
        if _is_changing(listed):
            with plain_errors():
                standing = tracking.standing(key)
                done = standing.batch.done
        if standing is not None and standing.changing:
            text = progress_text(standing)
        else:
            ending = "Finished" if done == listed.total else "Stopped"
            text = f"{ending} after {done:,} of {listed.total:,} solves"
        st.progress(done / listed.total, plain(text))
    widgets.button("Show", partial(_show, key), key=f"show.{key}", icon=":material/visibility:")
    if standing is not None and standing.phase == "running":
        cancel_button(key)
        return
    if done != listed.total:
        widgets.button(
            "Resume",
            lambda: tracking.start(tracking.content_of(key)),
            key=f"resume.{key}",
            icon=":material/play_arrow:",
        )
    widgets.button(
        "Remove",
        partial(tracking.remove, key),
        key=f"remove.{key}",
        icon=":material/close:",
        help="Takes it off this list. Its solves stay in the store.",
    )


def _show(key: str) -> None:
    state.change("showing another study", **study_sections(tracking.content_of(key)))

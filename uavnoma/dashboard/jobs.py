"""Work done by the job service, with progress and a way to cancel it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar

import streamlit as st

from uavnoma.algorithms.interface import is_compiling
from uavnoma.dashboard import widgets
from uavnoma.dashboard.inputs import Action
from uavnoma.dashboard.state import visit, visitor
from uavnoma.dashboard.text import plain, show_error
from uavnoma.errors import Message
from uavnoma.runtime.jobs import JobStatus, Refused, shared_service
from uavnoma.runtime.tasks import Task

T = TypeVar("T")

_POLL_S = 0.6


def stored_answer(task: Task[T]) -> T | None:
    """A task's answer if it has been computed before. Starts nothing."""
    return shared_service().store.results.answer(task)


def answer_soon(task: Task[T], place: str) -> T | None:
    """Start a task, and give its answer if that comes sooner than a progress bar would show it.

    `place` is `run_together`'s key and label, joined by a dot. Only a new task is waited for.
    """
    known = visit().memory.get("tasks", {}).get(place)
    _supersede(place, task)
    with suppress(Refused):  # `run_together` says why.
        status = _ask(task)
        if status is not None and status.active and (known is None or known.key != task.key):
            status = shared_service().wait(task, visitor(), _POLL_S)
        return status.value if status else None
    return None


def is_running(task: Task[Any]) -> bool:
    """Whether a task is queued or being worked on. Starts nothing."""
    status = shared_service().status(task, visitor())
    return status is not None and status.active


def run_task(task: Task[T], label: str, *, key: str, on_cancel: Action | None = None) -> T | None:
    """A task's answer, or None while its progress or its failure is shown instead.

    Call it on every rerun for as long as the answer is wanted.
    """
    answer: T | None = run_together({label: task}, key=key, on_cancel=on_cancel).get(label)
    return answer


def run_together(
    tasks: Mapping[str, Task[Any]], *, key: str, on_cancel: Action | None = None
) -> dict[str, Any]:
    """The answers that are ready, by label. The page reruns as each further one arrives.

    With `on_cancel`, the caller remembers a cancellation, and stops asking.
    """
    answers, running, stopped, refused = {}, {}, {}, {}
    for label, task in tasks.items():
        _supersede(f"{key}.{label}", task)
    for label, task in tasks.items():
        try:
            status = _ask(task)
        except Refused as refusal:
            refused[label] = str(refusal)
            continue
        if status is not None and status.state == "done":
            answers[label] = status.value
        elif status is not None and status.active:
            running[label] = task
        else:
            stopped[label] = status.error if status and status.state == "failed" else None
    with st.container():
        if running:
            # What went past the visitor's limit is asked for again when one of these ends.
            _show_progress(running, {label: tasks[label] for label in refused}, key, on_cancel)
        elif refused:
            st.warning(plain(next(iter(refused.values()))), icon=":material/hourglass_top:")
        if stopped or (refused and not running):
            _show_stopped(stopped, [tasks[label] for label in stopped], key)
    return answers


def _ask(task: Task[T]) -> JobStatus[T] | None:
    """The task's status, starting it unless it failed or the visitor cancelled it."""
    service = shared_service()
    status = service.status(task, visitor())
    if task.key in _marked("cancelled"):
        return status
    if status is None or status.state == "cancelled" or task.key in _marked("retried"):
        status = service.submit(task, visitor())
        _marked("retried").discard(task.key)
    return status


def _supersede(place: str, task: Task[Any]) -> None:
    """Stop the job that this one replaces, so that it does not hold up its successor."""
    asked = visit().memory.setdefault("tasks", {})
    earlier, asked[place] = asked.get(place), task
    if earlier is not None and earlier.key != task.key:
        status = shared_service().status(earlier, visitor())
        # The successor needs the compiled code too.
        if status is not None and status.active and not is_compiling(status.message):
            shared_service().cancel(earlier, visitor())


@st.fragment(run_every=_POLL_S)
def _show_progress(
    running: dict[str, Task[Any]], waiting: dict[str, Task[Any]], key: str, on_cancel: Action | None
) -> None:
    def cancel() -> None:
        for task in (*running.values(), *waiting.values()):
            shared_service().cancel(task, visitor())
            if on_cancel is None:
                _marked("cancelled").add(task.key)
        if on_cancel is not None:
            on_cancel()

    statuses = {label: shared_service().status(task, visitor()) for label, task in running.items()}
    active = {label: status for label, status in statuses.items() if status and status.active}
    if len(active) < len(running):
        st.rerun()
    queued = [label for label, status in active.items() if status.state == "queued"]
    with st.container(border=True, horizontal=True, vertical_alignment="center", key=f"busy-{key}"):
        with st.container():
            for label, status in active.items():
                if label not in queued:
                    doing = f"{label}: {status.message or 'starting'} ({status.elapsed_s:.0f} s)"
                    st.progress(min(max(status.share or 0.0, 0.0), 1.0), plain(doing))
            if queued or waiting:
                st.caption(plain(f"Waiting for a free worker: {', '.join([*queued, *waiting])}"))
        widgets.button("Cancel", cancel, key=f"{key}.cancel", icon=":material/stop_circle:")


def _show_stopped(errors: dict[str, str | None], tasks: list[Task[Any]], key: str) -> None:
    def retry() -> None:
        keys = {task.key for task in tasks}
        _marked("cancelled").difference_update(keys)
        _marked("retried").update(keys)

    for label, error in errors.items():
        if error:
            show_error(Message(f"{label} failed: ", error))
    if cancelled := [label for label, error in errors.items() if not error]:
        st.info(plain(f"Cancelled: {', '.join(cancelled)}."), icon=":material/stop_circle:")
    widgets.button("Try again", retry, key=f"{key}.retry", icon=":material/refresh:")


def _marked(mark: str) -> set[str]:
    """The keys of the tasks that this visitor has cancelled, or wants retried."""
    keys: set[str] = visit().memory.setdefault(f"{mark} tasks", set())
    return keys

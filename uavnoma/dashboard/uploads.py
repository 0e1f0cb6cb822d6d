"""Uploaded files are parsed in a worker, so that none can stall or exhaust the web server."""

from collections.abc import Callable
from typing import TypeVar

import streamlit as st

from uavnoma.dashboard.state import visit, visitor
from uavnoma.errors import InputError
from uavnoma.runtime.jobs import shared_service
from uavnoma.runtime.jobs.private import PrivateJob

T = TypeVar("T")

_WAIT_S = 0.1


def parsed(key: str, inputs: object, parse: Callable[[], T]) -> T:
    """What `parse` gives or raises. It runs again only when `inputs` change.

    This waits within the run, so that a click which came with an edit is not lost. Any further
    edit interrupts the wait, and the next run takes it up again.
    """
    jobs = _jobs()
    if key not in jobs or jobs[key][0] != inputs:
        forget_parsed(key)
        jobs[key] = inputs, shared_service().start_private(parse, visitor())
    _, job = jobs[key]
    if not job.ended.is_set():
        with st.spinner("Reading the file", show_time=True):
            while not job.ended.wait(_WAIT_S):
                st.session_state.get(key)  # Any use of the session lets Streamlit end this run.
    if job.state != "done":
        raise InputError(job.error or "its reading was stopped; upload it again")
    value: T = job.value
    return value


def forget_parsed(key: str) -> None:
    """Stop the work on a file, and free its answer."""
    if kept := _jobs().pop(key, None):
        kept[1].terms.stop.set()


def _jobs() -> dict[str, tuple[object, PrivateJob]]:
    jobs: dict[str, tuple[object, PrivateJob]] = visit().memory.setdefault("uploads", {})
    return jobs

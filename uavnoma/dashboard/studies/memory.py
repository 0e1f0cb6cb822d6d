"""The visitor's study, and their choices of what to look at. Both outlive a reload."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import streamlit as st

from uavnoma.dashboard import state
from uavnoma.dashboard.widgets import bound
from uavnoma.errors import InputError
from uavnoma.studies.definition import Study
from uavnoma.studies.saved_figures import SavedFigures

_CURRENT = "studies.current"


@dataclass(frozen=True)
class Current:
    """A study with its positions. Identical studies have the same `key`, and share one job."""

    study: Study
    content: dict[str, Any]
    key: str
    figures: SavedFigures | None = None  # From a link; shown instead of running the study.

    @classmethod
    def read(cls, content: Any, figures: Any = None) -> "Current":
        """From a study file's content, which can name no code."""
        study = Study.from_json(json.dumps(content))
        unnamed = json.dumps({**content, "name": ""})
        key = hashlib.sha256(unnamed.encode()).hexdigest()
        return cls(study, content, key, None if figures is None else SavedFigures.parse(figures))


def current() -> Current | None:
    """The study that the visitor last ran or opened."""
    if _CURRENT not in st.session_state:
        st.session_state[_CURRENT] = None
        with suppress(InputError):  # None yet, or one from a later release.
            st.session_state[_CURRENT] = Current.read(state.recall("study"))
    found: Current | None = st.session_state[_CURRENT]
    return found


def set_current(chosen: Current) -> None:
    """Make a study the visitor's."""
    st.session_state[_CURRENT] = chosen
    state.remember("study", chosen.content)


def view() -> dict[str, Any]:
    """All the visitor's choices."""
    return dict(state.recall("study.view", {}))


def set_view(**choices: Any) -> None:
    """Change some choices."""
    state.remember("study.view", view() | choices)


def choice(name: str, options: Mapping[Any, str], default: Any = None) -> dict[str, Any]:
    """Arguments for a widget that makes the choice `name`, among options with their labels."""
    chosen = view().get(name)
    if chosen not in list(options):
        chosen = next(iter(options)) if default is None else default
    widget = bound(f"studies.{name}", chosen, lambda value: set_view(**{name: value}))
    return {"options": list(options), "format_func": options.get, **widget}


def switch(name: str) -> dict[str, Any]:
    """Arguments for a toggle that makes the choice `name`."""
    return bound(f"studies.{name}", bool(view().get(name)), lambda on: set_view(**{name: on}))

"""Widgets for what the Studies page shows."""

from collections.abc import Mapping
from typing import Any, TypeVar

from uavnoma.dashboard import state, widgets

T = TypeVar("T")

_MOVES = ("part", "figure", "point", "drop", "algorithm")  # These are not steps of Undo.


def choice(
    label: str, field: str, options: Mapping[T, str], default: T | None = None, **widget: Any
) -> T:
    """A choice among options with their labels, kept in this field of the study view."""
    chosen = getattr(state.workspace().study_view, field)
    apply = state.setter(None if field in _MOVES else label, "study_view", field)
    value = chosen if chosen in options else default
    return widgets.choice(label, options, value, apply, name=f"studies.{field}", **widget)


def switch(label: str, field: str, **widget: Any) -> bool:
    """A switch, kept in this field of the study view."""
    value, apply = (
        getattr(state.workspace().study_view, field),
        state.setter(label, "study_view", field),
    )
    return widgets.toggle(label, value, apply, name=f"studies.{field}", **widget)

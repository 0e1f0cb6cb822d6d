"""Which of a tab's widget reports are edits, and applying each of those exactly once.

Streamlit alone cannot tell. A widget that mounts late reports its `value` argument, a value set
through the session may never reach the browser, a callback is lost when the next click interrupts
its run, and a restarted server knows no callbacks at all. So here a widget always starts at the
true value, and gets a new key whenever that value changes by any other means. Whatever differs
under the present key is then the visitor's own doing.
"""

import hashlib
import json
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import streamlit as st

Action = Callable[[], object]
T = TypeVar("T")


@dataclass
class _Field:
    key: str
    holds: str  # The digest of the value that the browser's widget is known to have
    apply: Callable[[Any], object] | None = None  # Unknown after a restart, until it is drawn
    normalise: Callable[[Any], Any] = lambda value: value
    reports: tuple[Any, ...] = ()  # The last one, if there is one

    def note_report(self) -> None:
        """Copy the widget's value out of the session, which drops it at a change of page."""
        if self.key in st.session_state:
            self.reports = (st.session_state[self.key],)


class Inputs:
    """One tab's fields and clicks. `perform(action, field)` runs each; a click has no field."""

    def __init__(
        self, stored: Mapping[str, Any], perform: Callable[[Action, str | None], None]
    ) -> None:
        self._perform = perform
        self._edits: int = stored.get("edits", 0)
        self._fields = {name: _Field(*each) for name, each in stored.get("fields", {}).items()}
        self._clicks: dict[str, Action] = {}
        self._handled, self._drawn = set[str](), set[str]()
        # An interrupted run goes on beside its successor until its next Streamlit call.
        self._lock = threading.RLock()

    def to_content(self) -> dict[str, Any] | None:
        """What a restarted server needs to take this tab's next edit; None before the first."""
        with self._lock:
            fields = {name: [field.key, field.holds] for name, field in self._fields.items()}
            return {"edits": self._edits, "fields": fields} if self._edits else None

    def begin_run(self) -> None:
        """Apply the edits and then the clicks, so that a click sees what was typed before it."""
        with self._lock:
            self._handled, self._drawn = set(), set()
            for name, field in list(self._fields.items()):
                self._take(name, field)
            while self._clicks:
                key = next(iter(self._clicks))
                self._handled.add(key)
                self._perform(self._clicks.pop(key), None)

    def end_run(self) -> None:
        """Forget the fields that have left the screen."""
        with self._lock:
            self._fields = {n: field for n, field in self._fields.items() if n in self._drawn}

    def is_on_screen(self, name: str) -> bool:
        """Whether the browser still has the field that was last drawn under this name."""
        return name in self._fields

    def field(
        self,
        name: str,
        value: Any,
        apply: Callable[[Any], object],
        draw: Callable[..., T],
        normalise: Callable[[Any], Any] = lambda value: value,
    ) -> T:
        """Draw a widget with `draw(key=, on_change=)`, which must start it at `value`.

        `apply` gets each edit. `normalise` makes a report comparable with `value`, as by sorting.
        """
        holds = digest(value)
        with self._lock:
            field = self._fields.get(name)
            if field is None or field.holds != holds:
                field = self._fields[name] = _Field(f"{name}.{self._edits}.{holds}", holds)
            field.apply, field.normalise = apply, normalise
            self._drawn.add(name)
        drawn = draw(key=field.key, on_change=field.note_report)
        with self._lock:  # In a fragment, or after a restart, `begin_run` has not seen the edit.
            edited = self._take(name, field)
        if edited:
            st.rerun()
        return drawn

    def queue(self, key: str, action: Action) -> None:
        """For a widget's callback, which runs before the login gate and may be interrupted."""
        self._clicks[key] = action

    def confirm_click(self, key: str, clicked: bool, action: Action) -> None:
        """Take a click that `begin_run` has not seen: in a fragment, or after a restart."""
        if clicked and (key in self._clicks or key not in self._handled):
            self.queue(key, action)
            st.rerun()

    def count_edit(self) -> None:
        """Have the tab's state stored from now on."""
        self._edits += 1

    def _take(self, name: str, field: _Field) -> bool:
        field.note_report()
        apply = field.apply
        if apply is None or not field.reports:
            return False
        value = field.normalise(field.reports[-1])
        if digest(value) == field.holds:
            return False
        field.holds = digest(value)
        self.count_edit()
        self._perform(lambda: apply(value), name)
        return True


def digest(value: Any) -> str:
    """A short hash of a JSON value."""
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:12]

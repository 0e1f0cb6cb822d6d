"""One open tab: who is visiting, their workspace, and what belongs to this tab alone."""

import re
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import streamlit as st

from uavnoma.dashboard.inputs import Action, Inputs
from uavnoma.dashboard.workspace.content import Workspace
from uavnoma.dashboard.workspace.draft import Draft
from uavnoma.errors import UavnomaError
from uavnoma.runtime.jobs import shared_service
from uavnoma.runtime.store import new_id

_COOKIE = "uavnoma_visitor"
_COOKIE_DAYS = 30
_TOKEN = re.compile(r"[\w-]{12,64}", re.ASCII)
_TABS_STORED = 8
_VISIT = "state.visit"

# Any use of the session may end a run. An action finds its visit here, so it is never cut in two.
_acting: ContextVar["Visit | None"] = ContextVar("acting", default=None)


class Visit:
    """What one tab keeps between runs."""

    def __init__(self, address: str | None, visitor: str, tab: str) -> None:
        self.address, self.visitor, self.tab = address, visitor, tab
        self._store = shared_service().store
        self.draft = Draft(self._store, visitor)
        self._stored = self._stored_tabs().get(tab, {})
        self.inputs = Inputs(self._stored, self.perform)
        #: JSON that outlives a restart of the server, but not a reload
        self.choices: dict[str, Any] = dict(self._stored.get("choices", {}))
        #: Anything else, which outlives neither
        self.memory: dict[str, Any] = {}
        self.pressed = set[str]()  # Buttons whose work waits for them to be drawn
        self.toasts: list[str] = []
        self.refusal: UavnomaError | None = None
        self.refused_field: str | None = None  # None if it was a click that was refused

    def perform(self, action: Action, field: str | None = None) -> None:
        """Carry out a click, or an edit of `field`. If it is refused, remember why."""
        before, acting = self.draft.undo_steps[-1:], _acting.set(self)
        try:
            action()
        except UavnomaError as error:
            self.refusal, self.refused_field = error, field
        else:
            # The click that made a field lose its focus must not hide that the field was refused.
            if field or not self.refused_field or self.draft.undo_steps[-1:] != before:
                self.refusal = self.refused_field = None
        finally:
            _acting.reset(acting)

    def store_tab(self) -> None:
        """Keep what a restarted server needs to go on with this tab."""
        inputs = self.inputs.to_content()
        if inputs is None or (content := inputs | {"choices": dict(self.choices)}) == self._stored:
            return
        with suppress(UavnomaError):  # The draft reports a store that cannot be written.
            others = [each for each in self._stored_tabs().items() if each[0] != self.tab]
            tabs = dict([*others, (self.tab, content)][-_TABS_STORED:])
            self._store.drafts.put(f"{self.visitor}/tabs", tabs)
            self._stored = content

    def _stored_tabs(self) -> dict[str, Any]:
        return self._store.drafts.get(f"{self.visitor}/tabs") or {}


def begin_visit(address: str | None) -> Visit:
    """Recognise the visitor and the tab, and take up what the visitor did in other tabs."""
    token = _cookie()
    name = f"login:{address}" if address else f"browser:{token}"
    known: Visit | None = st.session_state.get(_VISIT)
    # A browser sends its widgets' values to a restarted server, and so tells which tab it is.
    tab = st.text_input("Tab", known.tab if known else new_id(), key="state.tab")
    if known is None or known.visitor != name:
        known = st.session_state[_VISIT] = Visit(address, name, tab[:64])
    elif known.draft.is_stale():
        known.draft.load()
    return known


def visit() -> Visit:
    """This tab's visit."""
    return _acting.get() or st.session_state[_VISIT]


def visitor() -> str:
    """What tells this visitor from others, for drafts and job limits."""
    return visit().visitor


def workspace() -> Workspace:
    """The visitor's work as it is now."""
    return visit().draft.workspace


def change(label: str | None, **sections: Any) -> None:
    """Replace sections of the workspace, as one step that Undo calls `label`.

    A move that is not worth a step, such as to another tab, has no label.
    """
    visit().draft.change(label, sections)


def change_section(label: str | None, section: str, **fields: Any) -> None:
    """As `change`, for some fields of one section."""
    change(label, **{section: getattr(workspace(), section).replace(**fields)})


def setter(label: str | None, section: str, field: str) -> Callable[[Any], None]:
    """For a widget that edits one field of a section."""
    return lambda value: change_section(label, section, **{field: value})


def choose_for_tab(name: str, value: Any) -> None:
    """Make a choice that holds in this tab only, until it is reloaded."""
    visit().choices[name] = value
    visit().inputs.count_edit()


def _cookie() -> str:
    """A random token for the browser. In the page's address, a copied link would give it away."""
    if "state.token" not in st.session_state:
        sent = st.context.cookies.get(_COOKIE)
        known = isinstance(sent, str) and _TOKEN.fullmatch(sent)
        st.session_state["state.token"] = sent if known else new_id()
    token: str = st.session_state["state.token"]
    st.html(
        f"<script>document.cookie = '{_COOKIE}={token}; max-age={_COOKIE_DAYS * 86400}; path=/; "
        "samesite=lax' + (location.protocol === 'https:' ? '; secure' : '')</script>",
        unsafe_allow_javascript=True,
    )
    return token

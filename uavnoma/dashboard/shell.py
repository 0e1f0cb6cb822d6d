"""What every page does before and after it shows its content."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.resources import files

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.access import account_controls, has_access, require_access
from uavnoma.dashboard.downloads import send_downloads
from uavnoma.dashboard.navigation import PageName, ensure_menu
from uavnoma.dashboard.refusals import refusal_place, show_refusal
from uavnoma.dashboard.sharing import follow_link
from uavnoma.dashboard.text import plain, plain_errors
from uavnoma.dashboard.workspace.draft import Step

_STYLE = """<style>
[data-testid="stMainBlockContainer"] { max-width: 90rem; padding: 4rem 2.5rem 4rem; }
@media (max-width: 640px) {
  [data-testid="stMainBlockContainer"] { padding: 3.5rem 1rem; }
  [data-testid="stHorizontalBlock"] { row-gap: 1rem; }
}
.st-key-heading { align-items: baseline; row-gap: 0.25rem; margin-bottom: -0.5rem; }
.st-key-heading h1 { padding: 0.25rem 0 1rem; }
.st-key-live-values [data-testid="stMetricValue"] { font-size: 1.4rem; }
.st-key-next-steps a { position: relative; left: -0.5rem; }
/* At the top, a toast would cover Undo. */
[data-testid="stToastContainer"] { top: auto !important; bottom: 1rem; }
div:has(> .st-key-unseen) { display: none; }
</style>"""
_SCRIPTS = [
    files(__package__).joinpath(name).read_text(encoding="utf-8")
    for name in ("keep_zoom.js", "hold_links.js")
]
_WATCH_S = 10


@contextmanager
def page(name: PageName, summary: str, *, title: str | None = None) -> Iterator[None]:
    """Check access, apply the visitor's input, and draw the menu and heading around the content.

    Each page must do this itself, since a fresh server runs a page without `app.py`.
    """
    ensure_menu(name)
    address = require_access()
    st.html(_STYLE)
    unseen = st.container(key="unseen")
    visit = None
    with plain_errors(), unseen:
        visit = state.begin_visit(address)
    if visit is None:  # The store cannot be used, and the message says why.
        st.stop()
    _arrive(visit, name)
    visit.inputs.begin_run()
    with unseen:
        for script in _SCRIPTS:
            st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)
        _watch()
    account_controls()
    # One container, so that a notice does not move the rest and reset its charts.
    with st.container():
        heading = st.container(horizontal=True, vertical_alignment="bottom", key="heading")
        with plain_errors():
            follow_link(name, unseen)
        with heading:
            st.title(title or name, anchor=False, width="content")
            st.markdown(summary, width="content")
            if name != "Home":
                _undo_buttons(visit)
        if visit.draft.problem:
            st.warning(plain(visit.draft.problem), icon=":material/warning:")
        refusal_place()
    with plain_errors():
        yield
    show_refusal()
    with unseen:
        send_downloads()
    if visit.pressed:
        visit.toasts.append("Your last edit changed the page, so your click no longer applied.")
    while visit.toasts:
        st.toast(visit.toasts.pop(0))
    visit.pressed.clear()
    visit.inputs.end_run()
    visit.store_tab()


def _arrive(visit: state.Visit, name: PageName) -> None:
    """Leave behind what held only for as long as the visitor stayed on another page."""
    if visit.choices.get("page", name) != name:
        visit.refusal = None
        visit.choices.pop("iterations", None)
    visit.choices["page"] = name


@st.fragment(run_every=_WATCH_S)
def _watch() -> None:
    """Follow a change or a logout in another tab.

    A page with a timer also runs again when it reconnects, so it meets a restarted server at once.
    """
    with plain_errors():
        if not has_access() or state.visit().draft.is_stale():
            st.rerun()


def _undo_buttons(visit: state.Visit) -> None:
    draft = visit.draft

    def button(verb: str, done: str, steps: list[Step], revert: Callable[[], str | None]) -> None:
        def act() -> None:
            if (label := revert()) is not None:
                visit.toasts.append(plain(f"{done}: {label}"))

        widgets.button(
            verb,
            act,
            key=f"shell.{verb}",
            help=plain(f"{verb}: {steps[-1].label}") if steps else f"Nothing to {verb.lower()}",
            disabled=not steps,
            icon=f":material/{verb.lower()}:",
            type="tertiary",
        )

    with st.container(horizontal=True, horizontal_alignment="right", gap="small"):
        button("Undo", "Undone", draft.undo_steps, draft.undo)
        button("Redo", "Redone", draft.redo_steps, draft.redo)

"""What every page does before it shows anything."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files

import streamlit as st

from uavnoma.dashboard import state
from uavnoma.dashboard.access import account_controls, require_access
from uavnoma.dashboard.navigation import PageName, ensure_menu
from uavnoma.dashboard.sharing import follow_link
from uavnoma.dashboard.text import plain, plain_errors

_STYLE = """<style>
[data-testid="stMainBlockContainer"] { max-width: 90rem; padding: 4rem 2.5rem 4rem; }
@media (max-width: 640px) {
  [data-testid="stMainBlockContainer"] { padding: 3.5rem 1rem; }
  [data-testid="stHorizontalBlock"] { row-gap: 1rem; }
}
.st-key-heading { align-items: baseline; row-gap: 0.25rem; margin-bottom: -0.5rem; }
.st-key-heading h1 { padding: 0.25rem 0 1rem; }
.st-key-next-steps a { position: relative; left: -0.5rem; }
div:has(> .st-key-unseen) { display: none; }
</style>"""
_KEEP_ZOOM = files(__package__).joinpath("keep_zoom.js").read_text(encoding="utf-8")


@contextmanager
def page(name: PageName, summary: str, *, title: str | None = None) -> Iterator[None]:
    """Check access, draw the menu and heading, and open a shared link. Errors become messages.

    Each page must do this itself, since a fresh server runs a page without `app.py`.
    """
    ensure_menu(name)
    address = require_access()
    st.html(_STYLE)
    with st.container(key="unseen"):
        state.begin_visit(address)
        st.html(f"<script>{_KEEP_ZOOM}</script>", unsafe_allow_javascript=True)
    account_controls()
    # One container, so that a notice does not move the rest and reset its charts.
    with st.container():
        with st.container(horizontal=True, vertical_alignment="bottom", key="heading"):
            st.title(title or name, anchor=False, width="content")
            st.markdown(summary, width="content")
        with plain_errors():
            follow_link(name)
        if problem := state.take_problem():
            st.warning(plain(problem), icon=":material/warning:")
    with plain_errors():
        yield

"""The Saved page: find an item again, open it, copy its link or delete it."""

import streamlit as st

from uavnoma.dashboard import state
from uavnoma.dashboard.navigation import link_to
from uavnoma.dashboard.sharing import PAGE_OF_KIND, link_of, open_saved, owner
from uavnoma.dashboard.text import inline
from uavnoma.runtime.jobs import shared_service
from uavnoma.runtime.store import SavedEntry

_MOST_SHOWN = 20


def show_saved() -> None:
    """Draw the page."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        text = st.text_input("Find by name", icon=":material/search:", width=320)
        kind = st.pills("Kind", list(PAGE_OF_KIND), format_func=str.capitalize)
        mine = state.identity() is not None and st.toggle("Only mine")
    entries = shared_service().store.saved.find(
        owner=owner() if mine else None, kind=kind, text=text.strip(), limit=_MOST_SHOWN + 1
    )
    for entry in entries[:_MOST_SHOWN]:
        _entry(entry)
    if len(entries) > _MOST_SHOWN:
        st.caption(f"These are the newest {_MOST_SHOWN}. Search by name for older ones.")
    if not entries and (text or kind or mine):
        st.info("Nothing saved matches that.")
    elif not entries:
        st.info("Nothing is saved yet. Use **Save and share** on a scenario, run, study or plan.")
        link_to("Scenario", "Set up a scenario")
    elif state.identity() is None:
        st.caption("Login is off, so anyone who can reach this server can open or delete these.")


def _entry(entry: SavedEntry) -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        facts = [entry.kind.capitalize(), f"{entry.saved_at:%Y-%m-%d %H:%M} UTC", entry.owner]
        with st.container(gap=None):
            st.markdown(f"**{inline(entry.name)}**")
            st.caption(inline(" · ".join(filter(None, facts))))
        if st.button("Open", key=f"saved.open.{entry.id}", icon=":material/open_in_new:"):
            open_saved(entry.kind, entry.id)
        with st.popover("Link", icon=":material/link:", key=f"saved.link.{entry.id}"):
            link = link_of(PAGE_OF_KIND.get(entry.kind, "Saved"), entry.id)
            st.code(link, language=None, wrap_lines=True)
        if entry.owner == owner():
            with st.popover("Delete", icon=":material/delete:", key=f"saved.ask.{entry.id}"):
                st.markdown("Its link will stop working. This cannot be undone.")
                if st.button("Delete for good", key=f"saved.delete.{entry.id}", type="primary"):
                    shared_service().store.saved.delete(entry.id, owner())
                    st.rerun()

"""The Saved page: find an item again, open it, copy its link or delete it."""

import math

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.inputs import digest
from uavnoma.dashboard.navigation import go_to, link_to
from uavnoma.dashboard.sharing import PAGE_OF_KIND, link_of, open_saved, owner
from uavnoma.dashboard.text import inline
from uavnoma.runtime.jobs import shared_service
from uavnoma.runtime.store import SavedEntry

_ITEMS_A_PAGE = 20


def show_saved() -> None:
    """Draw the page."""
    logged_in, items = state.visit().address is not None, shared_service().store.saved
    with st.container(horizontal=True, vertical_alignment="bottom"):
        text = st.text_input("Find by name", icon=":material/search:", width=320).strip()
        kind = st.pills("Kind", list(PAGE_OF_KIND), format_func=str.capitalize)
        mine = logged_in and st.toggle("Only mine")
    wanted = (owner() if mine else None, kind, text)
    total = items.count(*wanted)
    if not total and (text or kind or mine):
        st.info("Nothing saved matches that.")
    elif not total:
        st.info("Nothing is saved yet. Use **Save and share** on a scenario, run, study or plan.")
        link_to("Scenario", "Set up a scenario")
    else:
        skipped = _choose_page(total, key=f"saved.page.{digest(wanted)}")
        for entry in items.find(*wanted, limit=_ITEMS_A_PAGE, offset=skipped):
            _entry(entry)
        if not logged_in:
            st.caption(
                "Login is off, so anyone who can reach this server can open or delete these."
            )


def _choose_page(total: int, key: str) -> int:
    """How many items come before the page that the visitor chose."""
    pages = math.ceil(total / _ITEMS_A_PAGE)
    with st.container(horizontal=True, vertical_alignment="center"):
        if pages == 1:
            return 0
        skipped = (min(st.pagination(pages, key=key), pages) - 1) * _ITEMS_A_PAGE
        last = min(skipped + _ITEMS_A_PAGE, total)
        st.caption(f"Items {skipped + 1:,} to {last:,} of {total:,}, the newest first")
    return skipped


def _entry(entry: SavedEntry) -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        facts = [entry.kind.capitalize(), f"{entry.saved_at:%Y-%m-%d %H:%M} UTC", entry.owner]
        with st.container(gap=None):
            st.markdown(f"**{inline(entry.name)}**")
            st.caption(inline(" · ".join(filter(None, facts))))
        widgets.button(
            "Open",
            lambda: go_to(open_saved(entry.id)),
            key=f"saved.open.{entry.id}",
            icon=":material/open_in_new:",
        )
        # Opening it runs the page, so that the link of an item deleted since is not offered.
        key = f"saved.link.{entry.id}"
        with st.popover("Link", icon=":material/link:", key=key, on_change="rerun"):
            link = link_of(PAGE_OF_KIND.get(entry.kind, "Saved"), entry.id)
            st.code(link, language=None, wrap_lines=True)
        if entry.owner == owner():
            with st.popover("Delete", icon=":material/delete:", key=f"saved.ask.{entry.id}"):
                st.markdown("Its link will stop working. This cannot be undone.")
                widgets.button(
                    "Delete for good",
                    lambda: shared_service().store.saved.delete(entry.id, owner()),
                    key=f"saved.delete.{entry.id}",
                    type="primary",
                )

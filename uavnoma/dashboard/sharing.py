"""Saving what is on a page under a name, and opening it again from a link."""

from collections.abc import Callable, Iterable
from typing import Any, Literal

import streamlit as st

from uavnoma.dashboard import runs, state
from uavnoma.dashboard.navigation import ICONS, PageName, address_of, go_to
from uavnoma.dashboard.text import plain, plain_errors
from uavnoma.errors import InputError
from uavnoma.model.nodes import MAX_NAME_LENGTH
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.jobs import shared_service

Kind = Literal["scenario", "run", "study", "plan"]

SAVED_FORMAT = 1
PAGE_OF_KIND: dict[str, PageName] = {
    "scenario": "Scenario",
    "run": "Compare",
    "study": "Studies",
    "plan": "Plan",
}
_FOLLOWED, _ARRIVED = "sharing.followed", "sharing.arrived"


def save_and_share(
    kind: Kind,
    default_name: str,
    content: Callable[[], dict[str, Any]],
    *,
    key: str,
    opens_on: PageName | None = None,
    keeps: Callable[[], Iterable[str]] = tuple,
) -> None:
    """A button that saves `content()` under a name, and gives a link to it.

    `keeps()` gives the keys of stored results that pruning must spare.
    """
    page = opens_on or PAGE_OF_KIND[kind]
    with st.popover("Save and share", icon=":material/share:"), plain_errors():
        with st.form(f"{key}.form", border=False):
            name = st.text_input("Name", default_name[:MAX_NAME_LENGTH], max_chars=MAX_NAME_LENGTH)
            pressed = st.form_submit_button("Save", type="primary", key=f"{key}.save")
        if pressed:
            if not name.strip():
                raise InputError("Give it a name, to find it by later.")
            saved = {"format": SAVED_FORMAT, "page": page, "content": content()}
            store = shared_service().store
            item = store.saved.add(kind, name.strip(), owner(), saved, keeps=tuple(keeps()))
            st.session_state[f"{key}.saved"] = (item.name, link_of(page, item.id))
        if f"{key}.saved" in st.session_state:
            name, link = st.session_state[f"{key}.saved"]
            st.caption(f"This link opens “{plain(name)}” as it was when you saved it.")
            st.code(link, language=None, wrap_lines=True)


def opened(kind: Kind) -> dict[str, Any] | None:
    """The content of the saved item that the visitor has just opened, once."""
    content: dict[str, Any] | None = st.session_state.pop(f"{_ARRIVED}.{kind}", None)
    return content


def owner() -> str:
    """Whose the items saved now are. With login off, they are everyone's."""
    return state.identity() or ""


def link_of(page: PageName, item_id: str) -> str:
    """The address that opens a saved item."""
    return f"{address_of(page)}?{state.LINK_PARAMETER}={item_id}"


def open_saved(kind: str, item_id: str) -> None:
    """Switch to a saved item, as its link would."""
    st.session_state.pop(_FOLLOWED, None)
    go_to(PAGE_OF_KIND.get(kind, "Saved"), {state.LINK_PARAMETER: item_id})


def follow_link(here: PageName) -> None:
    """Open the saved item that the address names, unless this session has done so already."""
    item_id = st.query_params.get(state.LINK_PARAMETER)
    if item_id is None or item_id == st.session_state.get(_FOLLOWED):
        return
    item = shared_service().store.saved.get(item_id)
    if item is None:
        raise InputError("This link leads nowhere: it is incomplete, or its item has been deleted.")
    page, content = _unwrap(item.content)
    if page != here:
        go_to(page, {state.LINK_PARAMETER: item_id})
    if item.kind == "scenario":
        state.set_scenario(Scenario.parse(content.get("scenario")))
    elif item.kind == "run":
        runs.restore(content)
    else:
        st.session_state[f"{_ARRIVED}.{item.kind}"] = content
    st.session_state[_FOLLOWED] = item_id
    if state.LINK_PARAMETER not in st.query_params:
        st.query_params[state.LINK_PARAMETER] = item_id
    st.toast(f"Opened “{plain(item.name)}”", icon=":material/bookmark:")


def _unwrap(saved: Any) -> tuple[PageName, dict[str, Any]]:
    if not isinstance(saved, dict) or saved.get("format") != SAVED_FORMAT:
        raise InputError("This item was saved in a format that this version cannot read; upgrade.")
    if saved.get("page") not in ICONS or not isinstance(saved.get("content"), dict):
        raise InputError("This saved item is damaged, and cannot be opened.")
    return saved["page"], saved["content"]

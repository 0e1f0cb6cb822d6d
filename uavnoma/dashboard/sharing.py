"""Saving what is on a page under a name, and opening it again from a link."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.inputs import digest
from uavnoma.dashboard.navigation import ICONS, PageName, address_of, go_to
from uavnoma.dashboard.text import plain, show_error
from uavnoma.dashboard.workspace.saved_items import sections_of
from uavnoma.errors import InputError, UavnomaError
from uavnoma.model.nodes import MAX_NAME_LENGTH
from uavnoma.runtime.jobs import shared_service

Kind = Literal["scenario", "run", "study", "plan"]

SAVED_FORMAT = 1
LINK_PARAMETER = "saved"
PAGE_OF_KIND: dict[str, PageName] = {
    "scenario": "Scenario",
    "run": "Compare",
    "study": "Studies",
    "plan": "Plan",
}
# In the address or the history, a link would replace later edits at a reload or a step back.
_DROP_LINK = f"""<script>{{
const address = new URL(location.href);
address.searchParams.delete("{LINK_PARAMETER}");
history.replaceState(history.state, "", address);
}}</script>"""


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
    page, items = opens_on or PAGE_OF_KIND[kind], shared_service().store.saved
    memory = state.visit().memory.setdefault(key, {})

    def save() -> None:
        saved = {"format": SAVED_FORMAT, "page": page, "content": content()}
        what = digest([name, saved])
        if memory.get("what") == what and items.get(memory["id"]):  # Such as by a double click.
            return
        try:
            if not name:
                raise InputError("Give it a name, to find it by later.")
            item = items.add(kind, name, owner(), saved, keeps=tuple(keeps()))
        except UavnomaError as error:
            memory["error"] = error
        else:
            memory.update(what=what, id=item.id)

    # Opening it runs the page, so that the link of an item deleted since is not offered.
    with st.popover("Save and share", icon=":material/share:", key=key, on_change="rerun"):
        with st.form(f"{key}.form", border=False):
            name = st.text_input("Name", default_name[:MAX_NAME_LENGTH], max_chars=MAX_NAME_LENGTH)
            name = name.strip()
            submit: dict[str, Any] = {"widget": st.form_submit_button, "type": "primary"}
            widgets.on_press("Save", save, key=f"{key}.save", **submit)
        if error := memory.pop("error", None):
            show_error(error)
        elif "id" in memory and (item := items.get(memory["id"])):
            st.caption(f"This link opens “{plain(item.name)}” as it was when you saved it.")
            st.code(link_of(page, item.id), language=None, wrap_lines=True)


def owner() -> str:
    """Whose the items saved now are. With login off, they are everyone's."""
    return state.visit().address or ""


def link_of(page: PageName, item_id: str) -> str:
    """The address that opens a saved item."""
    return f"{address_of(page)}?{LINK_PARAMETER}={item_id}"


def open_saved(item_id: str) -> PageName:
    """Put a saved item in the workspace, as one step of Undo. Gives the page that shows it."""
    item = shared_service().store.saved.get(item_id)
    if item is None:
        raise InputError("This link leads nowhere: it is incomplete, or its item has been deleted.")
    page, content = _unwrap(item.content)
    visit, before = state.visit(), state.workspace()
    visit.draft.change(f"opening “{item.name}”", sections_of(item.kind, content, before))
    if item.kind == "run":
        view = content.get("view", {})
        iterations = {name: step for name, step in view.items() if name.startswith("step.")}
        visit.choices.update(page=page, iterations=iterations)
    way_back = "" if visit.draft.workspace is before else " Undo brings back what you had before."
    visit.toasts.append(plain(f"Opened “{item.name}”.{way_back}"))
    return page


def follow_link(here: PageName, unseen: DeltaGenerator) -> None:
    """Open the saved item that the address names, once."""
    item_id = st.query_params.get(LINK_PARAMETER)
    if item_id is None:
        return
    if item_id == state.visit().choices.get("link"):
        del st.query_params[LINK_PARAMETER]
        return
    page = open_saved(item_id)
    state.choose_for_tab("link", item_id)
    if page != here:
        go_to(page)
    unseen.html(_DROP_LINK, unsafe_allow_javascript=True)


def _unwrap(saved: Any) -> tuple[PageName, Mapping[str, Any]]:
    if not isinstance(saved, dict) or saved.get("format") != SAVED_FORMAT:
        raise InputError("This item was saved in a format that this version cannot read; upgrade.")
    if saved.get("page") not in ICONS or not isinstance(saved.get("content"), dict):
        raise InputError("This saved item is damaged, and cannot be opened.")
    return saved["page"], saved["content"]

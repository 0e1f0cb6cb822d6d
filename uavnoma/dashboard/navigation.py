"""The pages, and the ways from one to another."""

from pathlib import Path
from typing import Literal, NoReturn

import streamlit as st

from uavnoma.app_folder import APP_FOLDER

PageName = Literal["Home", "Scenario", "Compare", "Allocation", "Studies", "Plan", "Saved"]

# In the order of the files' numbers. A page's name is also its address.
ICONS: dict[PageName, str] = {
    "Home": ":material/home:",
    "Scenario": ":material/tune:",
    "Compare": ":material/bar_chart:",
    "Allocation": ":material/hub:",
    "Studies": ":material/science:",
    "Plan": ":material/map:",
    "Saved": ":material/bookmarks:",
}

_ROUTED = "navigation.routed"
_TAB_ICON = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">
<path d="M16 12 5 27M16 12l11 15" stroke="#7D8896" stroke-width="2"/>
<path d="m16 1 9 14H7z" fill="#2F86C9"/>
<circle cx="5" cy="27" r="4" fill="#E69F00"/><circle cx="27" cy="27" r="4" fill="#009E73"/>
</svg>"""


def page_file(name: PageName) -> Path:
    """The script of a page."""
    return APP_FOLDER / "pages" / f"{list(ICONS).index(name)}_{name}.py"


def run_requested_page() -> None:
    """Draw the menu, and run the page that the visitor asked for."""
    _run(_menu())


def ensure_menu(name: PageName) -> None:
    """Draw the menu if `app.py` has not: a fresh server runs a page that is opened directly."""
    if st.session_state.pop(_ROUTED, False):
        return
    requested = _menu()
    if requested.title == name:
        # Start again by way of the menu, or the widgets would be other ones on the next run.
        _run(requested)
        st.stop()


def link_to(name: PageName, label: str) -> None:
    """A link to a page."""
    st.page_link(_page(name), label=f":primary[{label}]", icon=ICONS[name])


def go_to(name: PageName, query: dict[str, str] | None = None) -> NoReturn:
    """Switch to a page now."""
    st.switch_page(_page(name), query_params=query)


def address_of(name: PageName) -> str:
    """A page's address as this visitor reaches it, so behind any proxy and under any sub-path."""
    here = (st.context.url or "").rstrip("/")
    parent, _, last = here.rpartition("/")
    return f"{parent if last in ICONS else here}/{name}"


def _run(page: st.Page) -> None:
    st.session_state[_ROUTED] = True
    page.run()


def _menu() -> st.Page:
    # The icon comes first, or the browser would fetch the page's own from Google for its tab.
    st.set_page_config(page_icon=_TAB_ICON, layout="wide")
    # The default page answers at the root only, yet its name is an address like any other's.
    alias = st.Page(page_file("Home"), visibility="hidden")
    requested = st.navigation([*map(_page, ICONS), alias], position="top")
    if requested is alias:
        go_to("Home", st.query_params.to_dict())
    st.set_page_config(page_title=f"{requested.title} · uavnoma", page_icon=_TAB_ICON)
    return requested


def _page(name: PageName) -> st.Page:
    if name == "Home":
        return st.Page(page_file(name), icon=ICONS[name], url_path="root", default=True)
    return st.Page(page_file(name), icon=ICONS[name])

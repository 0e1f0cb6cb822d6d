"""Files for the visitor, made after the click so that they hold what was typed just before it.

They travel over the page's own connection. Streamlit's downloads are fixed by the run before the
click, die with a restart of the server, and have addresses that login does not cover.
"""

import base64
import gzip
import json
import time
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any

import streamlit as st

from uavnoma.dashboard.state import choose_for_tab, visit
from uavnoma.dashboard.widgets import on_press, toggle
from uavnoma.runtime.store import new_id

_SAVE_FILE = files(__package__).joinpath("save_file.js").read_text(encoding="utf-8")
_OFFERED_S = 20  # A run that follows at once may replace a script before the browser has run it.


def download(
    label: str,
    content: Callable[[], str | bytes],
    file_name: str,
    media_type: str,
    **arguments: Any,
) -> None:
    """A button that saves `content()` as a file."""

    def offer() -> None:
        made = content()
        raw = made.encode() if isinstance(made, str) else made
        packed = base64.b64encode(gzip.compress(raw, 3)).decode()
        # A name may be users' text, which must not end the script.
        values = json.dumps([new_id(), file_name, media_type, packed]).replace("<", "\\u003c")
        _offered().append((time.monotonic(), f"<script>({_SAVE_FILE})(...{values})</script>"))

    arguments.setdefault("key", f"download.{label}")
    on_press(label, offer, icon=":material/download:", **arguments)


def semicolons_toggle() -> None:
    """The switch for a page's CSV files."""
    toggle(
        "CSV with semicolons",
        wants_semicolons(),
        partial(choose_for_tab, "semicolons"),
        name="semicolons",
        help="And with decimal commas, for a spreadsheet that shows a whole row in one cell.",
    )


def wants_semicolons() -> bool:
    """Ask when the file is made, since the switch may have moved just before the click."""
    return bool(visit().choices.get("semicolons"))


def send_downloads() -> None:
    """Hand the browser the files that were just made. It saves each only once."""
    offered = _offered()
    offered[:] = [each for each in offered if time.monotonic() - each[0] < _OFFERED_S]
    for _, script in offered:
        st.html(script, unsafe_allow_javascript=True)


def _offered() -> list[tuple[float, str]]:
    offered: list[tuple[float, str]] = visit().memory.setdefault("downloads", [])
    return offered

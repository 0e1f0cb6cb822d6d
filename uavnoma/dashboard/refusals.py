"""Saying why an edit or a click was refused, as near to it as the page allows."""

import streamlit as st

from uavnoma.dashboard.state import visit
from uavnoma.dashboard.text import show_error
from uavnoma.errors import Message


def refusal_place(*prefixes: str) -> None:
    """Have a refusal shown here, instead of further up; with `prefixes`, of fields named so."""
    place, field = st.container(), visit().refused_field or ""
    if not prefixes or field.startswith(prefixes):
        visit().memory["refusal place"] = place


def show_refusal() -> None:
    """Once the page is drawn: say why the last edit or click was refused, if it was."""
    this = visit()
    if this.refusal is not None:
        lead = "Not applied, so nothing has changed.\n" if this.refused_field else ""
        with this.memory["refusal place"]:
            show_error(Message(lead, this.refusal))

"""The Studies page: the paper's stored figures, or the visitor's own study."""

import streamlit as st

from uavnoma.dashboard.sharing import opened
from uavnoma.dashboard.studies import memory
from uavnoma.dashboard.studies.form import refill_form
from uavnoma.dashboard.studies.paper import show_paper
from uavnoma.dashboard.studies.running import show_own_study

_PARTS = {"paper": "The paper's figures", "own": "Your study"}


def show_studies() -> None:
    """Draw the page."""
    if saved := opened("study"):
        shared = memory.Current.read(saved.get("study"), saved.get("figures"))
        memory.set_current(shared)
        refill_form(shared.study)
        memory.set_view(**{**dict.fromkeys(memory.view()), **saved.get("view", {}), "part": "own"})
    part = st.segmented_control(
        "Studies", required=True, label_visibility="collapsed", **memory.choice("part", _PARTS)
    )
    if part == "paper":
        show_paper()
    else:
        show_own_study()

"""The Studies page: the paper's stored figures, or the visitor's own studies."""

import streamlit as st

from uavnoma.dashboard.studies.choices import choice
from uavnoma.dashboard.studies.own_study import show_own_study
from uavnoma.dashboard.studies.paper import show_paper
from uavnoma.dashboard.studies.study_list import show_other_studies

_PARTS = {"paper": "The paper's figures", "own": "Your study"}


def show_studies() -> None:
    """Draw the page."""
    part = choice(
        "Studies", "part", _PARTS, widget=st.segmented_control, label_visibility="collapsed"
    )
    if part == "paper":
        show_paper()
    else:
        show_other_studies()
        show_own_study()

"""The one switch that lets a visitor's browser ask another host for anything."""

import streamlit as st

from uavnoma.model.scenario import Scenario


def street_toggle(scenario: Scenario) -> bool:
    """Whether to draw on a street map. It is off in each new session, shared links included."""
    if scenario.origin is None:
        return False
    return st.toggle(
        "Street map",
        key="street_map",
        persist_state="session",
        help="Your browser fetches tiles from OpenStreetMap, which learns the area you look at.",
    )

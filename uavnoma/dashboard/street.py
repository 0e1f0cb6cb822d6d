"""The one switch that lets a visitor's browser ask another host for anything."""

from functools import partial

from uavnoma.dashboard import state, widgets
from uavnoma.model.scenario import Scenario


def street_toggle(scenario: Scenario) -> bool:
    """Whether to draw on a street map. It is off in each new tab, shared links included."""
    if scenario.origin is None:
        return False
    return widgets.toggle(
        "Street map",
        state.visit().choices.get("street", False),
        partial(state.choose_for_tab, "street"),
        name="street",
        help="Your browser fetches tiles from OpenStreetMap, which learns the area you look at.",
    )

"""The one switch that lets a visitor's browser ask another host for anything."""

from functools import partial

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.text import inline
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.jobs import shared_service


def street_toggle(scenario: Scenario) -> bool:
    """Whether to draw on a street map. It is off in each new tab, shared links included."""
    if scenario.origin is None or not scenario.has_positions:
        return False
    url = shared_service().settings.tile_url
    host = inline(url.split("/")[2]) if url else "OpenStreetMap"
    return widgets.toggle(
        "Street map",
        state.visit().choices.get("street", False),
        partial(state.choose_for_tab, "street"),
        name="street",
        help=f"Your browser fetches tiles from {host}, which learns the area you look at.",
    )

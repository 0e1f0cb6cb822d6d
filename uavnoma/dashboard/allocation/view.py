"""The Allocation page's controls. Their values live in the view that a saved run brings back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import streamlit as st

from uavnoma.dashboard import runs
from uavnoma.dashboard.charts import Points
from uavnoma.dashboard.street import street_toggle
from uavnoma.dashboard.widgets import bound
from uavnoma.figures.style import algorithm_label
from uavnoma.model.allocation import Allocation
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario

_NO_ALGORITHM = ""
_NO_INDEX = -1


@dataclass(frozen=True)
class MapView:
    """What the maps pick out."""

    user: int | None
    subchannel: int | None
    coverage: bool
    street: bool


def choose_algorithms(offered: Sequence[str]) -> list[str]:
    """The algorithm to show, and another beside it if one is chosen."""
    first = st.selectbox(
        "Algorithm", offered, format_func=algorithm_label, width=170, **_bound("algorithm", offered)
    )
    others = [_NO_ALGORITHM, *(name for name in offered if name != first)]
    second = st.selectbox(
        "Side by side with",
        others,
        format_func=lambda name: algorithm_label(name) or "nothing",
        width=170,
        **_bound("beside", others),
    )
    return [name for name in (first, second) if name]


def choose_map_view(scenario: Scenario) -> MapView:
    """The controls above the maps."""
    users = range(_NO_INDEX, len(scenario.users))
    subchannels = range(_NO_INDEX, scenario.radio.subchannels)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        user = st.selectbox(
            "Explain a user",
            users,
            format_func=lambda index: _user_option(scenario, index),
            width=160,
            **_bound("user", users),
        )
        subchannel = st.selectbox(
            "Subchannel",
            subchannels,
            format_func=lambda index: "all" if index == _NO_INDEX else str(index),
            width=110,
            **_bound("subchannel", subchannels),
        )
        street = street_toggle(scenario)
        coverage = st.toggle(
            "Coverage",
            disabled=street,
            help="The rate of a user at each place, if it had the best slot there to itself, "
            "with every slot at its present power. It is drawn on the plain map.",
            **_bound("coverage", (False, True)),
        )
    return MapView(
        user=None if user == _NO_INDEX else user,
        subchannel=None if subchannel == _NO_INDEX else subchannel,
        coverage=coverage and not street,
        street=street,
    )


def select_user(points: Points) -> None:
    """Explain the user whose point or link was clicked."""
    for point in points:
        if indices := point.get("customdata"):
            runs.set_view(user=int(indices[0]))


def choose_step(result: Result) -> Allocation:
    """The final allocation, or that of an earlier iteration if the visitor steps back to it."""
    last = len(result.steps)
    if last < 2:
        return result.allocation
    # A step belongs to one result: another scenario or algorithm starts at its end.
    owner = [result.scenario_digest, result.options]
    name = f"step.{result.algorithm}"
    stored_owner, stored_step = runs.current_view().get(name, (None, last))
    step = st.slider(
        "Iteration",
        1,
        last,
        help="Step through the iterations, from the first feasible one to the answer.",
        **bound(
            f"allocation.{name}",
            min(stored_step, last) if stored_owner == owner else last,
            lambda chosen: runs.set_view(**{name: [owner, chosen]}),
        ),
    )
    return result.allocation if step == last else result.steps[step - 1]


def open_tabs(labels: Sequence[str]) -> Sequence[Any]:
    """Tabs, with the one open that the view names."""
    return st.tabs(labels, **_bound("tab", labels))


def _bound(name: str, options: Sequence[Any]) -> dict[str, Any]:
    value = runs.current_view().get(name)
    shown = value if value in options else options[0]
    return bound(f"allocation.{name}", shown, lambda chosen: runs.set_view(**{name: chosen}))


def _user_option(scenario: Scenario, index: int) -> str:
    if index == _NO_INDEX:
        return "none"
    # The index keeps two users of the same name apart.
    name = scenario.users[index].name
    return f"{name} ({index})" if name else scenario.user_label(index)

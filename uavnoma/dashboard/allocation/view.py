"""The Allocation page's controls. A saved run brings their values back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.charts import Points
from uavnoma.dashboard.street import street_toggle
from uavnoma.dashboard.workspace.content import NO_INDEX
from uavnoma.figures.style import algorithm_label
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario

T = TypeVar("T")


@dataclass(frozen=True)
class MapView:
    """What the maps pick out."""

    user: int | None
    subchannel: int | None
    coverage: bool
    street: bool


def choose_algorithms(offered: Sequence[str]) -> list[str]:
    """The algorithm to show, and another beside it if one is chosen."""
    labels = {name: algorithm_label(name) for name in offered}
    first = _choice("Algorithm", "algorithm", labels, width=170)
    others = {"": "nothing"} | {name: labels[name] for name in offered if name != first}
    second = _choice("Side by side with", "beside", others, width=170)
    return [name for name in (first, second) if name]


def choose_map_view(scenario: Scenario) -> MapView:
    """The controls above the maps."""
    users = _user_options(scenario)
    subchannels = {NO_INDEX: "all"} | {at: str(at) for at in range(scenario.radio.subchannels)}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        user = _choice("Explain a user", "user", users, width=160, undoable=False)
        if not scenario.has_positions:
            return MapView(None if user == NO_INDEX else user, None, False, False)
        subchannel = _choice("Subchannel", "subchannel", subchannels, width=110)
        street = street_toggle(scenario)
        coverage = scenario.gain is None and widgets.toggle(
            "Coverage",
            state.workspace().view.coverage,
            state.setter("Coverage", "view", "coverage"),
            name="allocation.coverage",
            disabled=street,
            help="The rate of a user at each place, if it had the best slot there to itself, "
            "with every slot at its present power. It is drawn on the plain map.",
        )
    return MapView(
        user=None if user == NO_INDEX else user,
        subchannel=None if subchannel == NO_INDEX else subchannel,
        coverage=coverage and not street,
        street=street,
    )


def select_user(points: Points) -> None:
    """Explain the user whose point or link was clicked."""
    for point in points:
        if indices := point.get("customdata"):
            state.change_section(None, "view", user=int(indices[0]))


def choose_iteration(result: Result) -> int | None:
    """The iteration that the visitor has stepped back to, from 1; None for the answer itself.

    It holds for this tab while it stays on the page, so the page always reopens on the answer.
    """
    last = len(result.steps)
    if last < 2:
        return None
    # An iteration belongs to one result: another scenario or other options start at their end.
    name, owner = f"step.{result.algorithm}", [result.scenario_digest, result.options]

    def chosen() -> dict[str, Any]:
        return dict(state.visit().choices.get("iterations", {}))

    chosen_for, step = chosen().get(name, (None, last))
    iteration: int = min(step, last) if chosen_for == owner else last
    widgets.slider(
        "Iteration",
        last,
        iteration,
        lambda step: state.choose_for_tab("iterations", chosen() | {name: [owner, step]}),
        name=f"allocation.{name}",
        help="Step through the iterations, from the first feasible one to the answer.",
    )
    return None if iteration == last else iteration


def open_tabs(labels: Sequence[str]) -> Sequence[Any]:
    """Tabs, with the one open that the view names."""
    tab, apply = state.workspace().view.tab, state.setter(None, "view", "tab")
    return widgets.tabs(labels, tab, apply, name="allocation.tab")


def _choice(
    label: str, field: str, options: Mapping[T, str], *, width: int, undoable: bool = True
) -> T:
    value = getattr(state.workspace().view, field)
    apply = state.setter(label if undoable else None, "view", field)
    return widgets.choice(label, options, value, apply, name=f"allocation.{field}", width=width)


def _user_options(scenario: Scenario) -> dict[int, str]:
    labels = [scenario.user_label(index) for index in range(len(scenario.users))]
    if len({"none", *labels}) <= len(labels):  # The index keeps users of the same name apart.
        labels = [f"{label} ({index})" for index, label in enumerate(labels)]
    return {NO_INDEX: "none", **dict(enumerate(labels))}

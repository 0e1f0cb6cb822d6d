"""Showing Plotly figures, and not building the same one twice."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from uavnoma.dashboard.state import visit
from uavnoma.figures.gains import gain_chart
from uavnoma.figures.style import PLOTLY_CONFIG
from uavnoma.model.scenario import Scenario

Points = list[dict[str, Any]]

_CACHED_FIGURES = 96


@dataclass(frozen=True)
class _Recipe:
    key: Hashable
    build: Callable[[], go.Figure] = field(compare=False)


def cached_figure(key: Hashable, build: Callable[[], go.Figure]) -> go.Figure:
    """The figure for a key that covers all it shows. Visitors share it, so never change it."""
    return _build(_Recipe(key, build))


def show_chart(
    figure: go.Figure,
    *,
    key: str,
    alt: str,
    on_select: Callable[[Points], None] | None = None,
) -> None:
    """Draw a figure in the visitor's theme.

    `on_select` gets the points clicked before the page is drawn again, so it may set other widgets.
    """
    common: dict[str, Any] = {"key": key, "alt": alt, "config": PLOTLY_CONFIG}
    if on_select is None:
        st.plotly_chart(figure, **common)
        return

    def selected() -> None:
        points = st.session_state[key]["selection"]["points"]
        visit().inputs.queue(key, lambda: on_select(points))

    st.plotly_chart(figure, on_select=selected, selection_mode="points", **common)


def show_gains(scenario: Scenario, *, key: str) -> None:
    """What stands in for the map of a scenario without positions."""
    st.caption("This scenario has gains but no positions, so there is no map.")
    figure = cached_figure(("gains", scenario), lambda: gain_chart(scenario))
    show_chart(figure, key=key, alt="The gain from each UAV to each user")


@lru_cache(maxsize=_CACHED_FIGURES)
def _build(recipe: _Recipe) -> go.Figure:
    return recipe.build()

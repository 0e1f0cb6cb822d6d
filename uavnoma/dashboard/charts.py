"""Showing Plotly figures, and not building the same one twice."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from uavnoma.dashboard.state import visit
from uavnoma.figures.style import PLOTLY_CONFIG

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


@lru_cache(maxsize=_CACHED_FIGURES)
def _build(recipe: _Recipe) -> go.Figure:
    return recipe.build()

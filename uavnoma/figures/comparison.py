"""Several algorithms' results for one scenario, side by side."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from uavnoma.figures.style import (
    NEUTRAL,
    algorithm_colour,
    algorithm_label,
    algorithm_symbol,
    new_figure,
)
from uavnoma.model.objective import ENERGY_EFFICIENCY, OBJECTIVES, Objective
from uavnoma.model.result import Result

_BOUND_LINE = {"color": NEUTRAL, "dash": "dash", "width": 1.5}
_INK = "#10151B"
_MOST_MARKED_ITERATIONS = 40


def objective_chart(results: Sequence[Result], bound: float | None = None) -> go.Figure:
    """A bar for each algorithm's objective value, with the proved bound if there is one."""
    values = [result.objective_value or 0.0 for result in results]
    bars = go.Bar(
        x=[algorithm_label(result.algorithm) for result in results],
        y=values,
        marker={"color": [algorithm_colour(result.algorithm) for result in results]},
        text=[
            f"{result.objective_value:.4g}" if result.feasible else "infeasible"
            for result in results
        ],
        textposition=["inside" if result.feasible else "outside" for result in results],
        insidetextfont={"color": _INK, "size": 14},
        insidetextanchor="start",  # Higher up, a bound's line would strike it through.
        width=min(0.65, 0.2 * len(results)),
        textangle=0,
        hovertemplate="%{x}: %{text}<extra></extra>",
    )
    figure = new_figure([bars], dragmode=False, xaxis={"type": "category"})
    return _with_bound(figure, _objective(results), max(values, default=0), bound)


def convergence_chart(results: Sequence[Result], bound: float | None = None) -> go.Figure:
    """The objective after each iteration. An algorithm with no iterations is a level line."""
    feasible = [result for result in results if result.feasible]
    iterations = max([2, *(len(result.objective_history) for result in feasible)])
    figure = new_figure(
        [_history(result, iterations) for result in feasible],
        dragmode=False,
        showlegend=True,
        xaxis={
            "title": "Iteration, from the first feasible one",
            "dtick": 1 if iterations <= 12 else None,
        },
    )
    values = (v for r in feasible for v in (r.objective_value or 0.0, *r.objective_history))
    return _with_bound(figure, _objective(results), max(values, default=0), bound)


def _objective(results: Sequence[Result]) -> Objective:
    return OBJECTIVES[results[0].objective] if results else ENERGY_EFFICIENCY


def _history(result: Result, iterations: int) -> go.Scatter:
    history, name = result.objective_history, result.algorithm
    level = len(history) < 2
    marked = not level and iterations <= _MOST_MARKED_ITERATIONS
    return go.Scatter(
        x=[1, iterations] if level else list(range(1, len(history) + 1)),
        y=[result.objective_value] * 2 if level else history,
        name=algorithm_label(name),
        mode="lines+markers" if marked else "lines",
        line={"color": algorithm_colour(name), "dash": "dot" if level else "solid"},
        marker={"symbol": algorithm_symbol(name), "size": 7},
        hovertemplate=f"%{{y:.4g}} {OBJECTIVES[result.objective].unit}"
        + ("" if level else " after iteration %{x}"),
    )


def _with_bound(
    figure: go.Figure, objective: Objective, highest: float, bound: float | None
) -> go.Figure:
    top = max(highest, bound or 0) or 1
    figure.update_layout(yaxis={"title": objective.title, "range": [0, 1.1 * top]})
    if bound:
        across = {"xref": "paper", "x0": 0, "x1": 1, "y0": bound, "y1": bound}
        note: dict[str, Any] = {"xref": "paper", "x": 0, "y": bound, "yanchor": "bottom"}
        if not objective.maximised:  # A floor runs through the bars, and nothing is below it.
            note |= {"yanchor": "top", "yshift": -2, "bgcolor": "white", "font": {"color": _INK}}
        text = f"Proved {objective.bound_label.lower()}: {objective.bound_text(bound)}"
        figure.update_layout(
            shapes=[{"type": "line", "line": _BOUND_LINE, **across}],
            annotations=[{"text": text, "showarrow": False, "xanchor": "left", **note}],
        )
    return figure

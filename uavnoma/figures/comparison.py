"""Several algorithms' results for one scenario, side by side."""

from collections.abc import Sequence

import plotly.graph_objects as go

from uavnoma.figures.style import (
    NEUTRAL,
    algorithm_colour,
    algorithm_label,
    algorithm_symbol,
    new_figure,
)
from uavnoma.model.result import Result
from uavnoma.wording import rounded_up

_EFFICIENCY = "Energy efficiency (Mbit/J)"
_CEILING_LINE = {"color": NEUTRAL, "dash": "dash", "width": 1.5}
_MOST_MARKED_ITERATIONS = 40


def efficiency_chart(
    results: Sequence[Result], ceiling_mbit_per_j: float | None = None
) -> go.Figure:
    """A bar for each algorithm, under the proved ceiling if there is one."""
    efficiencies = [result.energy_efficiency_mbit_per_j for result in results]
    bars = go.Bar(
        x=[algorithm_label(result.algorithm) for result in results],
        y=efficiencies,
        marker={"color": [algorithm_colour(result.algorithm) for result in results]},
        text=[
            f"{result.energy_efficiency_mbit_per_j:.4g}" if result.feasible else "infeasible"
            for result in results
        ],
        textposition=["inside" if result.feasible else "outside" for result in results],
        insidetextfont={"color": "#10151B", "size": 14},
        textangle=0,
        hovertemplate="%{x}: %{text}<extra></extra>",
    )
    figure = new_figure([bars], dragmode=False, bargap=0.35, xaxis={"type": "category"})
    return _under_ceiling(figure, max(efficiencies, default=0), ceiling_mbit_per_j)


def convergence_chart(
    results: Sequence[Result], ceiling_mbit_per_j: float | None = None
) -> go.Figure:
    """Efficiency after each iteration. An algorithm with no iterations is a level line."""
    feasible = [result for result in results if result.feasible]
    iterations = max([2, *(len(result.history_mbit_per_j) for result in feasible)])
    figure = new_figure(
        [_history(result, iterations) for result in feasible],
        dragmode=False,
        showlegend=True,
        xaxis={
            "title": "Iteration, from the first feasible one",
            "dtick": 1 if iterations <= 12 else None,
        },
    )
    highest = max((result.energy_efficiency_mbit_per_j for result in feasible), default=0)
    return _under_ceiling(figure, highest, ceiling_mbit_per_j)


def _history(result: Result, iterations: int) -> go.Scatter:
    history, name = result.history_mbit_per_j, result.algorithm
    level = len(history) < 2
    marked = not level and iterations <= _MOST_MARKED_ITERATIONS
    return go.Scatter(
        x=[1, iterations] if level else list(range(1, len(history) + 1)),
        y=[result.energy_efficiency_mbit_per_j] * 2 if level else history,
        name=algorithm_label(name),
        mode="lines+markers" if marked else "lines",
        line={"color": algorithm_colour(name), "dash": "dot" if level else "solid"},
        marker={"symbol": algorithm_symbol(name), "size": 7},
        hovertemplate="%{y:.4g} Mbit/J" + ("" if level else " after iteration %{x}"),
    )


def _under_ceiling(figure: go.Figure, highest: float, ceiling: float | None) -> go.Figure:
    top = max(highest, ceiling or 0) or 1
    figure.update_layout(yaxis={"title": _EFFICIENCY, "range": [0, 1.1 * top]})
    if ceiling:
        across = {"xref": "paper", "x0": 0, "x1": 1, "y0": ceiling, "y1": ceiling}
        note = {"xref": "paper", "x": 0, "y": ceiling, "xanchor": "left", "yanchor": "bottom"}
        figure.update_layout(
            shapes=[{"type": "line", "line": _CEILING_LINE, **across}],
            annotations=[
                {"text": f"Proved ceiling: {rounded_up(ceiling)}", "showarrow": False, **note}
            ],
        )
    return figure

"""Charts of a study: a figure against the swept parameter, distributions, and convergence."""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from uavnoma.figures.style import (
    NEUTRAL,
    algorithm_colour,
    algorithm_label,
    algorithm_symbol,
    new_figure,
    translucent,
)
from uavnoma.studies.definition import Study
from uavnoma.studies.sweep import parameter_label, value_label

_EFFICIENCY = "Energy efficiency (Mbit/J)"
_PANELS_ACROSS = 3
_SETTLED = 1e-3  # The iteration axis ends once every mean is this near its final value.
_MOST_MARKERS = 20
_MOST_TICKS = 12
_HEIGHT_PX, _PANEL_ROW_PX = 420, 300
_SPARE_SYMBOLS = ("circle-open", "square-open", "triangle-down-open", "x-open", "diamond-open")


@dataclass(frozen=True)
class Measure:
    """A figure of the summary that can be drawn. `column` has a gap for `_low` and `_high`."""

    label: str
    axis: str
    column: str
    style: str


MEASURES = {
    "efficiency": Measure("Efficiency", _EFFICIENCY, "mean{}_mbit_per_j", ".1f"),
    "gain": Measure("Gain", "Gain over {baseline}", "gain{}", "+.1%"),
    "feasible": Measure("Feasible share", "Feasible drops", "feasible_share{}", ".0%"),
    "time": Measure("Time", "Mean time a solve (s)", "seconds{}", ".3g"),
    "gap": Measure("Gap", "Gap to the ceiling, on feasible drops", "gap{}", ".1%"),
}


def sweep_chart(study: Study, summary: pd.DataFrame, measure: str = "efficiency") -> go.Figure:
    """Means and intervals against the first parameter, in a panel for each value of the second.

    Each marker's `customdata` starts with its point's index and its algorithm's.
    """
    names, shown = study.algorithm_names, MEASURES[measure]
    along, *across = list(study.vary) or ["users"]
    places = np.arange(len(summary))
    summary = summary.assign(point=places // len(names), place=places % len(names))
    numeric = summary[along].dtype.kind in "if" and summary[along].nunique() > 1
    summary = summary.sort_values(along, kind="stable") if numeric else summary
    summary["x"] = summary[along] if numeric else summary[along].map(value_label)

    figure, panels = new_figure(height=_HEIGHT_PX, showlegend=True), [summary]
    for name in across:
        _add_panels(figure, name, study.vary[name])
        panels = [summary[summary[name] == value] for value in study.vary[name]]
    in_legend = set()
    for index, panel in enumerate(panels):
        row, column = divmod(index, _PANELS_ACROSS)
        for trace in _panel_traces(panel, names, shown, numeric):
            groups = dict.fromkeys(("legendgroup", "offsetgroup"), trace.name)
            trace.update(groups, showlegend=trace.name not in in_legend)
            in_legend.add(trace.name)
            figure.add_trace(trace, **({"row": row + 1, "col": column + 1} if across else {}))

    figure.update_xaxes(title_text=parameter_label(along), type=None if numeric else "category")
    if not numeric:
        figure.update_layout(scattermode="group", scattergap=0.5)
    elif summary["x"].nunique() <= _MOST_TICKS:
        figure.update_xaxes(tickvals=summary["x"].unique())
    _style_measure_axis(figure, measure, algorithm_label(summary["baseline"].iloc[0]))
    return figure


def distribution_chart(rows: pd.DataFrame, algorithms: tuple[str, ...]) -> go.Figure:
    """One point's drops as cumulative distributions. `customdata` is the drop and algorithm."""
    traces = []
    for place, name in enumerate(algorithms):
        own = rows[(rows["algorithm"] == name) & (rows["status"] != "not_covered")]
        own = own.sort_values("energy_efficiency_mbit_per_j")
        if len(own):
            trace = go.Scatter(
                x=own["energy_efficiency_mbit_per_j"].tolist(),
                y=(np.arange(1, len(own) + 1) / len(own)).tolist(),
                customdata=[[drop, place] for drop in own["drop"].tolist()],
                hovertemplate="drop %{customdata[0]}: %{x:.1f} Mbit/J",
                **_look(name, algorithms),
            )
            traces.append(trace.update(line_shape="hv", marker_size=8 if len(own) < 30 else 5))
    return new_figure(
        traces,
        height=_HEIGHT_PX,
        xaxis={"title": {"text": _EFFICIENCY}},
        yaxis={"title": {"text": "Drops at or below"}, "tickformat": ".0%", "range": [0, 1.04]},
        showlegend=True,
    )


def mean_convergence_chart(convergence: pd.DataFrame) -> go.Figure:
    """One point's mean efficiency after each iteration, with its 95% band."""
    curves = dict(list(convergence.groupby("algorithm", sort=False)))
    last = max([3, *map(_settled_at, curves.values())]) + 1
    iterations = list(range(1, last + 1))
    bands, lines = [], []
    for name, curve in curves.items():
        held = curve.iloc[np.minimum(iterations, len(curve)) - 1]
        mean, low, high = (held[f"mean{end}_mbit_per_j"].tolist() for end in ("", "_low", "_high"))
        look = _look(name, tuple(curves)) | {"legendgroup": name}
        line = go.Scatter(x=iterations, y=mean, hovertemplate="%{y:.1f} Mbit/J after %{x}", **look)
        lines.append(line.update(marker_maxdisplayed=_MOST_MARKERS))
        bands.append(
            go.Scatter(
                x=iterations + iterations[::-1],
                y=high + low[::-1],
                mode="none",
                fill="toself",
                fillcolor=translucent(algorithm_colour(name), 0.12),
                hoverinfo="skip",
                legendgroup=name,
                showlegend=False,
            )
        )
    return new_figure(
        bands + lines,
        height=_HEIGHT_PX,
        xaxis={"title": {"text": "Iteration"}, "dtick": 1 if last <= _MOST_TICKS else None},
        yaxis={"title": {"text": _EFFICIENCY}},
        showlegend=True,
    )


def _settled_at(curve: pd.DataFrame) -> int:
    means = curve["mean_mbit_per_j"].to_numpy()
    moving = np.flatnonzero(abs(means - means[-1]) > _SETTLED * means[-1])
    return int(moving[-1]) + 2 if len(moving) else 1


def _add_panels(figure: go.Figure, name: str, values: tuple[Any, ...]) -> None:
    rows, columns = ceil(len(values) / _PANELS_ACROSS), min(len(values), _PANELS_ACROSS)
    titles = list(map(value_label, values))
    spacing = {"horizontal_spacing": 0.03, "vertical_spacing": 0.35 / rows}
    figure.set_subplots(rows, columns, shared_yaxes="all", subplot_titles=titles, **spacing)
    above = {"x": 0.5, "y": 1, "xref": "paper", "yref": "paper", "yanchor": "bottom", "yshift": 18}
    figure.add_annotation(text=parameter_label(name), showarrow=False, **above)
    figure.update_annotations(font_size=14)
    figure.update_layout(
        height=_HEIGHT_PX + _PANEL_ROW_PX * (rows - 1),
        legend={"yref": "container", "y": 1, "yanchor": "top"},
        margin_t=90,
    )


def _panel_traces(
    panel: pd.DataFrame, names: tuple[str, ...], shown: Measure, joined: bool
) -> list[go.Scatter]:
    traces = []
    mode = "lines+markers" if joined else "markers"
    for name in names:
        own = panel[panel["algorithm"] == name]
        if own[shown.column.format("")].notna().any():
            traces.append(_estimates(own, shown).update(_look(name, names) | {"mode": mode}))
    if shown is MEASURES["efficiency"] and "upper_bound_mbit_per_j" in panel:
        ceiling = panel.groupby("x", sort=False)["upper_bound_mbit_per_j"].first()
        traces.append(
            go.Scatter(
                x=ceiling.index.tolist(),
                y=ceiling.tolist(),
                name="Proved ceiling",
                mode=mode,
                line={"color": NEUTRAL, "dash": "dot"},
                marker={"symbol": "line-ew-open", "size": 12},
                hovertemplate="%{y:.1f} Mbit/J",
            )
        )
    return traces


def _estimates(own: pd.DataFrame, shown: Measure) -> go.Scatter:
    value = own[shown.column.format("")]
    trace = go.Scatter(x=own["x"].tolist(), y=value.tolist())
    columns, hover = ["point", "place", "feasible", "drops"], f"%{{y:{shown.style}}}"
    if (low := shown.column.format("_low")) in own and own[low].notna().any():
        high = shown.column.format("_high")
        reach = {"array": (own[high] - value).tolist(), "arrayminus": (value - own[low]).tolist()}
        trace.error_y = {**reach, "thickness": 1, "width": 4}
        columns += [low, high]
        hover += f" (%{{customdata[4]:{shown.style}}} to %{{customdata[5]:{shown.style}}})"
    hover += "<br>%{customdata[2]} of %{customdata[3]} drops feasible"
    return trace.update(customdata=own[columns].to_numpy().tolist(), hovertemplate=hover)


def _style_measure_axis(figure: go.Figure, measure: str, baseline: str) -> None:
    shown = MEASURES[measure]
    figure.update_yaxes(tickformat=".3~%" if shown.style.endswith("%") else None)
    if measure == "time":
        figure.update_yaxes(type="log")
    elif measure != "efficiency":
        figure.update_yaxes(rangemode="tozero")
    for axis in list(figure.select_yaxes())[::_PANELS_ACROSS]:
        axis.title.text = shown.axis.format(baseline=baseline)


def _look(algorithm: str, among: tuple[str, ...]) -> dict[str, Any]:
    colour = algorithm_colour(algorithm)
    # Own algorithms share a few colours, so later ones of the same colour get other markers.
    alike = [algorithm_colour(name) for name in among[: among.index(algorithm)]].count(colour)
    symbol = (
        _SPARE_SYMBOLS[(alike - 1) % len(_SPARE_SYMBOLS)] if alike else algorithm_symbol(algorithm)
    )
    return {
        "name": algorithm_label(algorithm),
        "mode": "lines+markers",
        "line": {"color": colour, "width": 2},
        "marker": {"color": colour, "symbol": symbol, "size": 9},
    }

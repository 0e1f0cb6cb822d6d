"""Charts of a study: a measure against the swept parameter, distributions, and convergence."""

from collections.abc import Sequence
from math import ceil
from textwrap import wrap
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from uavnoma.errors import InputError, Option, unknown_name
from uavnoma.figures.style import (
    NEUTRAL,
    algorithm_colour,
    algorithm_label,
    algorithm_symbol,
    new_figure,
    translucent,
)
from uavnoma.studies.definition import Study
from uavnoma.studies.measures import CHARTS, Measure, measure_at
from uavnoma.studies.readable import bound_label, gain_heading, infeasible_rule, settings_text
from uavnoma.studies.results import StudyResult
from uavnoma.studies.sweep import parameter_label, value_label

BOUND_ROLE = "bound"  # The `meta` of a trace that is a proved bound

_EFFICIENCY = "Energy efficiency (Mbit/J)"
_PANELS_ACROSS = 3
_SETTLED = 1e-3  # The iteration axis ends once every mean is this near its final value.
_MOST_MARKERS = 20
_MOST_TICKS = 12
_RULE_LETTERS = 48  # What fits on a phone
_HEIGHT_PX, _PANEL_ROW_PX = 420, 300
_SPARE_SYMBOLS = ("circle-open", "square-open", "triangle-down-open", "x-open", "diamond-open")
_PERCENT = ".3~%"


def study_chart(
    result: StudyResult,
    measure: str | None = None,
    *,
    chart: str = "mean",
    against: str | None = None,
    baseline: str | None = None,
    common: bool = False,
) -> go.Figure:
    """The chart that `StudyResult.plot` describes."""
    check_chart(result.study, chart, against)
    name = result.checked_measure(measure, for_chart=True)
    if chart == "distribution":
        return distribution_chart(result, name, range(len(result.study.points)), common)
    summary, other = result.summary(baseline, common=common, measure=name), None
    if against is not None:
        against = result.checked_measure(against, for_chart=True)
        other = result.summary(common=common, measure=against)
    figure = sweep_chart(result.study, summary, chart, other)
    return _with_rule(figure, result, [name, against or name], common)


def check_chart(study: Study, chart: str, against: str | None) -> None:
    """Refuse a kind of chart that this study cannot have."""
    if chart not in CHARTS:
        raise InputError(unknown_name("chart", str(chart), CHARTS))
    if chart == "gain" and len(study.algorithm_names) < 2:
        raise InputError("a chart of gains needs two algorithms")
    if chart == "distribution" and against is not None:
        raise InputError("a distribution has one measure; leave out ", Option("against"))


def sweep_chart(
    study: Study, summary: pd.DataFrame, chart: str = "mean", against: pd.DataFrame | None = None
) -> go.Figure:
    """Means and intervals against the first parameter, in a panel for each value of the second.

    `against` is the summary of another measure, for the x axis. Each marker's `customdata` starts
    with its point's index and its algorithm's.
    """
    names, shown = study.algorithm_names, measure_at(study, summary["measure"].iloc[0])
    along, *across = list(study.vary) or ["users"]
    places = np.arange(len(summary))
    summary = summary.assign(point=places // len(names), place=places % len(names))
    numeric = summary[along].dtype.kind in "if" and summary[along].nunique() > 1
    labels = [value_label(value) for value in study.vary.get(along, summary[along][:1])]
    summary["label"] = np.array(labels)[summary["point"] * len(labels) // len(study.points)]
    summary["x"] = summary[along if numeric else "label"] if against is None else against["mean"]
    summary = summary.sort_values(along, kind="stable") if numeric else summary

    figure, panels = new_figure(height=_HEIGHT_PX, showlegend=True), [summary]
    for name in across:
        _add_panels(figure, parameter_label(name), list(map(value_label, study.vary[name])))
        count = len(study.vary[name])
        panels = [summary[summary["point"] % count == index] for index in range(count)]
    mode = "lines+markers" if numeric else "markers"
    labelled = "" if against is None else "+text"  # The varied values are then on no axis.
    for index, panel in enumerate(panels):
        traces = []
        for name in names:
            own = panel[panel["algorithm"] == name]
            if own[chart].notna().any():
                trace = _estimates(own, chart, shown)
                if against is not None:
                    trace.update(text=own["label"].tolist(), textposition="top right")
                    trace.hovertemplate += f"<br>{parameter_label(along)}: %{{text}}"
                traces.append(trace.update(_look(name, names)).update(mode=mode + labelled))
        if chart == "mean" and against is None and "bound" in panel:
            bound = panel.groupby("x", sort=False)["bound"].first()
            if bound.notna().any():
                trace = _bound_trace(study, bound.index.tolist(), bound.tolist())
                traces.append(trace.update(mode=mode, hovertemplate=_hover("y", shown)))
        _add_traces(figure, traces, index if across else None)

    if against is not None:
        other = measure_at(study, against["measure"].iloc[0])
        figure.update_xaxes(title_text=_axis_title(other), **_scale(other))
    elif not numeric:
        figure.update_xaxes(
            title_text=parameter_label(along), type="category", categoryarray=labels
        )
        figure.update_layout(scattermode="group", scattergap=0.5)
    else:
        ticks = summary["x"].unique().tolist() if len(labels) <= _MOST_TICKS else None
        figure.update_xaxes(title_text=parameter_label(along), tickvals=ticks)
    if chart == "gain":
        gain = gain_heading(study, shown.name, algorithm_label(summary["baseline"].iloc[0]))
        title = f"{shown.label}: {gain[0].lower()}{gain[1:]}"
        plain = shown.name == "objective" and set(study.sweep.objectives) == {"paper"}
        _set_y_axes(figure, gain if plain else title, tickformat=_PERCENT, rangemode="tozero")
    else:
        _set_y_axes(figure, _axis_title(shown), **_scale(shown))
    return figure


def distribution_chart(
    result: StudyResult, measure: str, points: Sequence[int], common: bool = False
) -> go.Figure:
    """A measure's cumulative distribution over the drops, in a panel for each of the points.

    `customdata` is the drop and the algorithm.
    """
    study, table = result.study, result.table
    shown, names = measure_at(study, measure, points[0]), study.algorithm_names
    values, bounds, counted = table.values(measure), table.bounds(measure), table.counted(common)
    figure = new_figure(height=_HEIGHT_PX, showlegend=True)
    if len(points) > 1:
        _add_panels(figure, "", [settings_text(study.points[point]) for point in points])
    for index, point in enumerate(points):
        traces = []
        for place, name in enumerate(names):
            drops, x, y = _cumulative(values[point, :, place], counted[point])
            if drops:
                trace = go.Scatter(x=x, y=y, customdata=[[drop, place] for drop in drops])
                trace.update(_look(name, names), marker_size=8 if len(drops) < 30 else 5)
                traces.append(
                    trace.update(hovertemplate=f"drop %{{customdata[0]}}: {_hover('x', shown)}")
                )
        drops, x, y = _cumulative(bounds[point], counted[point])
        if drops:
            traces.append(_bound_trace(study, x, y).update(mode="lines", hoverinfo="skip"))
        steps = [trace.update(line_shape="hv") for trace in traces]
        _add_traces(figure, steps, index if len(points) > 1 else None)
    figure.update_xaxes(title_text=_axis_title(shown), **_scale(shown))
    _set_y_axes(figure, "Drops at or below", tickformat=".0%", range=[0, 1.04])
    return _with_rule(figure, result, [measure], common)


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


def _with_rule(
    figure: go.Figure, result: StudyResult, measures: list[str], common: bool
) -> go.Figure:
    """A reader takes infeasible drops to count as zero, so any other rule stands on the chart."""
    study = result.study
    unsolved = np.isin(result.table.status, ["infeasible", "failed"]).any()
    special = [each for each in measures if measure_at(study, each).worst not in ("zero", None)]
    if not (unsolved and (special or common)):
        return figure
    rule = infeasible_rule(study, (special or measures)[0], common)
    text = "<br>".join(wrap(rule, _RULE_LETTERS))
    below = {"x": 0, "y": 0, "xref": "paper", "yref": "paper", "yanchor": "top", "yshift": -48}
    figure.add_annotation(
        text=text, showarrow=False, xanchor="left", align="left", font_size=12, **below
    )
    return figure.update_layout(margin_b=92, meta={**(figure.layout.meta or {}), "rule": rule})


def _cumulative(values: Any, counted: Any) -> tuple[list[int], list[float], list[float]]:
    """The drops in order of value, those values, and the share of drops at or below each."""
    drops = np.flatnonzero(counted & ~np.isnan(values))
    drops = drops[np.argsort(values[drops], kind="stable")]
    shares = np.arange(1, len(drops) + 1) / max(len(drops), 1)
    return drops.tolist(), values[drops].tolist(), shares.tolist()


def _add_panels(figure: go.Figure, heading: str, titles: list[str]) -> None:
    rows, columns = ceil(len(titles) / _PANELS_ACROSS), min(len(titles), _PANELS_ACROSS)
    spacing = {"horizontal_spacing": 0.03, "vertical_spacing": 0.35 / rows}
    figure.set_subplots(rows, columns, shared_yaxes="all", subplot_titles=titles, **spacing)
    above = {"x": 0.5, "y": 1, "xref": "paper", "yref": "paper", "yanchor": "bottom", "yshift": 18}
    figure.add_annotation(text=heading or " ", showarrow=False, **above)
    figure.update_annotations(font_size=14)
    figure.update_layout(
        height=_HEIGHT_PX + _PANEL_ROW_PX * (rows - 1),
        legend={"yref": "container", "y": 1, "yanchor": "top"},
        margin_t=108,
        meta={"panels": [f"{heading}: {title}" if heading else title for title in titles]},
    )


def _add_traces(figure: go.Figure, traces: list[go.Scatter], panel: int | None) -> None:
    row, column = divmod(panel or 0, _PANELS_ACROSS)
    in_legend = {trace.name for trace in figure.data}
    for trace in traces:
        groups = dict.fromkeys(("legendgroup", "offsetgroup"), trace.name)
        trace.update(groups, showlegend=trace.name not in in_legend)
        figure.add_trace(trace, **({} if panel is None else {"row": row + 1, "col": column + 1}))


def _bound_trace(study: Study, x: list[Any], y: list[float]) -> go.Scatter:
    return go.Scatter(
        x=x,
        y=y,
        name=bound_label(study),
        meta=BOUND_ROLE,
        line={"color": NEUTRAL, "dash": "dot"},
        marker={"symbol": "line-ew-open", "size": 12},
    )


def _estimates(own: pd.DataFrame, column: str, shown: Measure) -> go.Scatter:
    value, low, high = column, f"{column}_low", f"{column}_high"
    style = "+.1%" if column == "gain" else _hover_style(shown)
    trace = go.Scatter(x=own["x"].tolist(), y=own[value].tolist())
    columns, hover = ["point", "place", "feasible", "drops"], f"%{{y:{style}}}"
    if own[low].notna().any():
        above, below = (own[high] - own[value]).tolist(), (own[value] - own[low]).tolist()
        trace.error_y = {"array": above, "arrayminus": below, "thickness": 1, "width": 4}
        columns += [low, high]
        hover += f" (%{{customdata[4]:{style}}} to %{{customdata[5]:{style}}})"
    hover += "<br>%{customdata[2]} of %{customdata[3]} drops feasible"
    return trace.update(customdata=own[columns].to_numpy().tolist(), hovertemplate=hover)


def _hover_style(shown: Measure) -> str:
    return shown.style if shown.unit == "%" else ".4~r"


def _hover(axis: str, shown: Measure) -> str:
    return f"%{{{axis}:{_hover_style(shown)}}} {shown.unit.strip('%')}".strip()


def _axis_title(shown: Measure) -> str:
    return _EFFICIENCY if shown.label == "Efficiency" else shown.heading


def _scale(shown: Measure) -> dict[str, Any]:
    if shown.unit == "%":
        return {"tickformat": _PERCENT, "rangemode": "tozero"}
    return {"type": "log"} if shown.name == "time" else {}


def _set_y_axes(figure: go.Figure, title: str, **scale: Any) -> None:
    figure.update_yaxes(**scale)
    for axis in list(figure.select_yaxes())[::_PANELS_ACROSS]:
        axis.title.text = title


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

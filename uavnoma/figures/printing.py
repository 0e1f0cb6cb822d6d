"""A study's charts as PDF, SVG or PNG files for a paper, drawn by matplotlib with no browser.

The Plotly chart is the one description of what is shown, so the file and the page cannot differ.
Only what the charts of `study.py` use is read from it: lines, markers, error bars and bands.
"""

import io
import threading
from collections.abc import Sequence
from html import unescape
from math import ceil, sqrt
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from uavnoma.errors import InputError
from uavnoma.figures.study import BOUND_ROLE
from uavnoma.figures.style import OURS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

MEDIA_TYPES = {"pdf": "application/pdf", "svg": "image/svg+xml", "png": "image/png"}
COLUMN_WIDTH_IN, TEXT_WIDTH_IN = 3.5, 7.16  # Of an IEEE two-column page
MOST_PANELS = 12

_MOST_STACKED, _PANELS_ACROSS = 3, 3
_CHART_HEIGHT_IN, _PANEL_HEIGHT_IN = 2.65, 2.0
_LEGEND_SHARE = 0.95  # Of the width
_AXIS_LETTERS = 38
_MOST_MARKERS = 12
# By the page's symbol, so that an algorithm looks the same in all the charts of a paper.
_MARKERS = {
    "diamond": "D",
    "circle": "o",
    "square": "s",
    "triangle-up": "^",
    "triangle-down": "v",
    "x": "X",
    "cross": "P",
    "pentagon": "p",
    "hexagon": "h",
    "star": "*",
    "triangle-left": "<",
    "triangle-right": ">",
}
_DASHES = ((), (4, 1.5), (5, 1.5, 1, 1.5), (2, 1.2), (7, 2), (4, 1.2, 1, 1.2, 1, 1.2))
_STYLE: dict[Any, Any] = {
    # STIX resembles Times, and comes with matplotlib. DejaVu has the letters that it lacks.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 8,
    "axes.titlesize": 8,
    "pdf.fonttype": 42,  # TrueType, since publishers refuse the default Type 3.
    "svg.fonttype": "path",
    "svg.hashsalt": "uavnoma",
    "text.parse_math": False,  # A dollar in an algorithm's name is a dollar.
    "savefig.dpi": 600,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.88",
    "grid.linewidth": 0.4,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.25,
    "legend.borderpad": 0.0,
}
_drawing = threading.Lock()  # matplotlib's settings are global, and visitors share a process.


def printed(charts: Sequence[go.Figure], file_format: str, note: str = "") -> bytes:
    """The content of a file of one of `MEDIA_TYPES`, with the charts one above the other.

    The note goes into the file's metadata.
    """
    from matplotlib import style  # Slow to load.

    # Without a date, the same results give the same file.
    metadata: dict[str, dict[str, Any]] = {
        "pdf": {"Subject": note, "CreationDate": None},
        "svg": {"Description": note, "Date": None},
        "png": {"Description": note},
    }
    file = io.BytesIO()
    with _drawing, style.context(["default", _STYLE]):
        drawn(charts).savefig(file, format=file_format, metadata=metadata[file_format])
    return file.getvalue()


def require_printable(panels: int) -> None:
    """Refuse a chart whose panels would not fit on a page."""
    if panels > MOST_PANELS:
        raise InputError(
            f"a printed chart has room for {MOST_PANELS} panels, and this one would have {panels}; "
            "give fewer values, or write it as HTML"
        )


def drawn(charts: Sequence[go.Figure]) -> "Figure":
    """The matplotlib figure: a column wide, or a page wide if it has over three panels."""
    from matplotlib.figure import Figure

    grids = [_grid(chart) for chart in charts]
    heights_in = [_CHART_HEIGHT_IN if rows == 1 else _PANEL_HEIGHT_IN * rows for rows, _ in grids]
    width_in = COLUMN_WIDTH_IN if all(columns == 1 for _, columns in grids) else TEXT_WIDTH_IN
    figure = Figure((width_in, sum(heights_in)), layout="constrained")
    parts = figure.subfigures(len(charts), squeeze=False, height_ratios=heights_in)
    for chart, part in zip(charts, parts.flat, strict=True):
        _draw_chart(part, chart)
    return figure


def _text(markup: str) -> str:
    """In somebody's paper, "ours" would claim the algorithm for its authors."""
    return unescape(markup).replace(OURS, "")


def _grid(chart: go.Figure) -> tuple[int, int]:
    panels = len(_panel_titles(chart))
    require_printable(panels)
    columns = 1 if panels <= _MOST_STACKED else min(ceil(sqrt(panels)), _PANELS_ACROSS)
    return ceil(panels / columns), columns


def _panel_titles(chart: go.Figure) -> list[str]:
    return list((chart.layout.meta or {}).get("panels", [""]))


def _series(chart: go.Figure) -> list[str]:
    """The names in the legend, the bound last."""
    traces = sorted(chart.data, key=lambda trace: trace.meta == BOUND_ROLE)
    return list(dict.fromkeys(trace.name for trace in traces if not trace.fill))


def _looks(chart: go.Figure) -> dict[str, tuple[str, Any]]:
    """A marker and dashes for each series, shared with no other while there are enough."""
    symbols = {trace.name: trace.marker.symbol for trace in chart.data}
    markers, looks = list(_MARKERS.values()), dict[str, tuple[str, Any]]()
    for name in _series(chart):
        usual = _MARKERS.get(symbols[name], markers[-1])
        wanted = [(usual, *markers), (_DASHES[markers.index(usual) % len(_DASHES)], *_DASHES)]
        marker, dashes = (
            min(options, key=[look[part] for look in looks.values()].count)
            for part, options in enumerate(wanted)
        )
        looks[name] = str(marker), dashes
    return looks


def _draw_chart(part: "FigureBase", chart: go.Figure) -> None:
    (rows, columns), titles, names = _grid(chart), _panel_titles(chart), _series(chart)
    looks = _looks(chart)
    handles: dict[str, Any] = {}
    first = None
    for index, title in enumerate(titles):
        axes = part.add_subplot(rows, columns, index + 1, sharex=first, sharey=first)
        first = first or axes
        axes.set_title(_text(title))
        for trace in chart.data:
            if (trace.xaxis or "x") != f"x{index + 1 if index else ''}":
                continue
            if trace.fill:
                _draw_band(axes, trace)
            else:
                x = _positions(chart, trace, names)
                handles[trace.name] = _draw_series(axes, x, trace, *looks[trace.name])
        _label_axes(axes, chart, with_y_title=index % columns == 0)
    if first is not None:
        _limit_axes(first, chart)
    if rule := (chart.layout.meta or {}).get("rule"):
        part.supxlabel(rule, fontsize=7)
    _add_legend(part, [handles[name] for name in names], list(map(_text, names)))


def _add_legend(part: "FigureBase", handles: list[Any], labels: list[str]) -> None:
    """Above the chart, in as few rows as its width allows."""
    for rows in range(1, len(labels) + 1):
        columns = ceil(len(labels) / rows)
        legend = part.legend(handles, labels, loc="outside upper center", ncols=columns)
        if columns == 1 or legend.get_window_extent().width <= _LEGEND_SHARE * part.bbox.width:  # type: ignore[attr-defined]
            return
        legend.remove()


def _positions(chart: go.Figure, trace: go.Scatter, names: list[str]) -> Any:
    """A trace's x values. At a named value, the series stand side by side."""
    if not (categories := chart.layout.xaxis.categoryarray):
        return np.array(trace.x, dtype=float)
    shift = 0.6 * ((names.index(trace.name) + 0.5) / len(names) - 0.5)
    return np.array([categories.index(each) + shift for each in trace.x])


def _draw_series(axes: "Axes", x: Any, trace: go.Scatter, marker: str, dashes: Any) -> Any:
    y, joined = np.array(trace.y, dtype=float), "lines" in trace.mode
    look: dict[str, Any] = {
        "color": _darker(trace.line.color),
        "marker": marker,
        "markerfacecolor": "none",  # Markers that coincide still show.
        "linestyle": (0, dashes) if dashes else "-",
        "drawstyle": "steps-post" if trace.line.shape == "hv" else "default",
        "markevery": ceil(len(x) / _MOST_MARKERS) if joined and len(x) else None,
    }
    if trace.meta == BOUND_ROLE:
        look |= {"color": "black", "marker": "_", "markersize": 6, "linestyle": ":", "zorder": 3}
    if not joined:
        look["linestyle"] = "none"
    (line,) = axes.plot(x, y, **look)
    if trace.error_y.array is not None:
        reach = np.array([trace.error_y.arrayminus, trace.error_y.array], dtype=float).clip(0)
        thin = {"elinewidth": 0.5, "capsize": 1.5, "capthick": 0.5}
        axes.errorbar(x, y, reach, fmt="none", ecolor=line.get_color(), **thin)  # type: ignore[arg-type]
    for place, text in enumerate(trace.text or ()):  # The varied values, where x is a measure
        small: dict[str, Any] = {"textcoords": "offset points", "fontsize": 6}
        axes.annotate(text, (x[place], y[place]), (3, 3), color=line.get_color(), **small)
    return line


def _draw_band(axes: "Axes", trace: go.Scatter) -> None:
    *levels, alpha = map(float, trace.fillcolor.removeprefix("rgba(").rstrip(")").split(","))
    colour = (*(level / 255 for level in levels), alpha)
    axes.fill(trace.x, np.array(trace.y, dtype=float), color=colour, linewidth=0)


def _darker(colour: str) -> tuple[float, ...]:
    """The screen's colours also suit a dark theme, and would be faint on a grey printer."""
    return tuple(0.8 * level / 255 for level in bytes.fromhex(colour.removeprefix("#")))


def _label_axes(axes: "Axes", chart: go.Figure, with_y_title: bool) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

    x, y = chart.layout.xaxis, chart.layout.yaxis
    axes.set_xlabel(_text(x.title.text or ""))
    if with_y_title:
        axes.set_ylabel(fill(_text(y.title.text or ""), _AXIS_LETTERS))
    axes.set(xscale="log" if x.type == "log" else "linear")
    axes.set(yscale="log" if y.type == "log" else "linear")
    for given, axis in ((x, axes.xaxis), (y, axes.yaxis)):
        if (given.tickformat or "").endswith("%"):
            axis.set_major_formatter(FuncFormatter(lambda share, _: f"{round(100 * share, 9):g}%"))
        elif given.type == "log":  # The default labels are formulas.
            axis.set_major_formatter("{x:g}")
            low, high = axis.get_data_interval()
            axis.set_minor_formatter(NullFormatter() if high > 4 * low else "{x:g}")
    if x.categoryarray:
        axes.set_xticks(range(len(x.categoryarray)), list(map(_text, x.categoryarray)))
        if sum(map(len, x.categoryarray)) > _AXIS_LETTERS:
            axes.tick_params("x", labelrotation=25)
        axes.grid(visible=False, axis="x")
    elif x.tickvals is not None:
        axes.set_xticks(x.tickvals, [f"{value:g}" for value in x.tickvals])
    elif x.dtick:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _limit_axes(axes: "Axes", chart: go.Figure) -> None:
    x, y = chart.layout.xaxis, chart.layout.yaxis
    if x.categoryarray:
        axes.set_xlim(-0.5, len(x.categoryarray) - 0.5)
    if y.range:
        axes.set_ylim(*y.range)
    elif y.rangemode == "tozero":
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, 0), max(high, 0))

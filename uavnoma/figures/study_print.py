"""A study's charts in a form fit for a paper."""

from collections.abc import Mapping
from html import escape
from itertools import cycle
from pathlib import Path

import plotly.graph_objects as go

from uavnoma.errors import InputError
from uavnoma.figures.printing import MEDIA_TYPES, printed
from uavnoma.figures.style import PLOTLY_CONFIG

PRINT_CONFIG = {**PLOTLY_CONFIG, "displayModeBar": True}
_DASHES = ("solid", "dash", "dashdot", "longdash", "longdashdot")
_FONT = {"family": "Times New Roman, Times, Liberation Serif, serif", "size": 17, "color": "black"}
_PANEL_WIDTH_PX, _FRAME_WIDTH_PX = 320, 280


def figure_format(path: Path) -> str:
    """The format that a chart's file is named for."""
    file_format = path.suffix.lower().removeprefix(".")
    if file_format not in (*MEDIA_TYPES, "html", "htm"):
        raise InputError(f"cannot tell the format of {path}; name it .pdf, .svg, .png or .html")
    return file_format


def figure_file(charts: Mapping[str, go.Figure], note: str, file_format: str) -> str | bytes:
    """The content of a file of captioned charts. Only HTML shows captions: a paper has its own."""
    if file_format in MEDIA_TYPES:
        return printed(list(charts.values()), file_format, note)
    return print_page(charts, note)


def for_print(chart: go.Figure) -> go.Figure:
    """A copy in black serif type on white, whose lines can be told apart without colour."""
    figure = go.Figure(chart)
    figure.update_layout(
        template="simple_white",
        font=_FONT,
        paper_bgcolor="white",
        plot_bgcolor="white",
        width=_FRAME_WIDTH_PX + _PANEL_WIDTH_PX * min(len(list(figure.select_xaxes())), 3),
        legend={"font": {"size": 15}, "itemwidth": 44},
    )
    frame = {"mirror": True, "ticks": "inside", "showgrid": True, "gridcolor": "#e4e4e4"}
    figure.update_xaxes(**frame).update_yaxes(**frame)
    lines = [trace for trace in figure.data if "lines" in trace.mode and trace.line.dash is None]
    dashes = dict(zip(dict.fromkeys(trace.name for trace in lines), cycle(_DASHES)))
    for trace in lines:
        trace.line.dash = dashes[trace.name]
    return figure


def print_page(charts: Mapping[str, go.Figure], note: str) -> str:
    """One HTML file of captioned charts. It works offline, and each toolbar saves an SVG."""
    sections = [
        for_print(chart).to_html(full_html=False, include_plotlyjs=index == 0, config=PRINT_CONFIG)
        + f"<p>{escape(caption)}. {escape(note)}</p>"
        for index, (caption, chart) in enumerate(charts.items())
    ]
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>Study</title>'
        f'<body style="background: white; max-width: 60em">{"".join(sections)}</body></html>\n'
    )

"""A study's charts in a form fit for a paper."""

from collections.abc import Mapping
from html import escape
from itertools import cycle

import plotly.graph_objects as go

from uavnoma.figures.style import PLOTLY_CONFIG

PRINT_CONFIG = {**PLOTLY_CONFIG, "displayModeBar": True}
_DASHES = ("solid", "dash", "dashdot", "longdash", "longdashdot")
_FONT = {"family": "Times New Roman, Times, Liberation Serif, serif", "size": 17, "color": "black"}
_PANEL_WIDTH_PX, _FRAME_WIDTH_PX, _TOOLBAR_PX = 320, 280, 30


def for_print(chart: go.Figure) -> go.Figure:
    """A copy in black serif type on white, whose lines can be told apart without colour."""
    figure = go.Figure(chart)
    figure.update_layout(
        template="simple_white",
        font=_FONT,
        paper_bgcolor="white",
        plot_bgcolor="white",
        width=_FRAME_WIDTH_PX + _PANEL_WIDTH_PX * min(len(list(figure.select_xaxes())), 3),
        margin_t=(figure.layout.margin.t or 0) + _TOOLBAR_PX,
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

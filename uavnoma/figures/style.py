"""One look for every figure. Each colour is legible on white and on the dark theme."""

import html
import zlib
from collections.abc import Callable, Iterable
from typing import Any

import plotly.graph_objects as go

from uavnoma.algorithms.registry import ALGORITHMS

NEUTRAL = "#7D8896"
ALERT = "#E0402F"
ACCENT = "#2F86C9"
MACRO = "#A9744F"
OURS = " (ours)"  # After the label of an algorithm that is neither the paper's nor a baseline

PLOTLY_CONFIG: dict[str, Any] = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"],
    "toImageButtonOptions": {"format": "svg", "filename": "uavnoma"},
}

# From the colour-blind-safe palettes of Okabe and Ito (algorithms) and of Paul Tol (subchannels).
_ALGORITHM_LOOKS = {
    "iaspo": ("#1F83C4", "circle"),
    "iaspo-fdma": ("#E69F00", "square"),
    "asoo": ("#CC79A7", "triangle-up"),
    "joint": ("#009E73", "diamond"),
    "random": ("#8A8A8A", "x"),
    "nearest": ("#AA4499", "triangle-down"),
    "matching": ("#6F5BD0", "pentagon"),
    "exhaustive": ("#A96B59", "triangle-left"),
}
_OWN_ALGORITHM_LOOKS = (("#D55E00", "star"), ("#56B4E9", "cross"), ("#999933", "hexagon"))
# No palette keeps more than about eight apart, so maps also name a link's subchannel on hover.
_SUBCHANNEL_COLOURS = (
    *("#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377", "#EE7733", "#44AA99"),
    *("#9970AB", "#999933", "#A96B59", "#88CCAA", "#7777DD", "#DDAA77", "#EE99CC", "#94A4A2"),
)
_LONGEST_LABEL = 40
LONGEST_TICK = 14

# For Plotly's toolbar to cover, which on a touch screen never goes away
_EMPTY_ROW = {"text": " ", "side": "top"}
_AXIS = {"gridcolor": "#E6EAEF", "zeroline": False, "automargin": True, "title": {"standoff": 8}}
# Streamlit overrides a template with the visitor's theme; anywhere else, this one shows.
_TEMPLATE = {
    "layout": {
        "font": {"family": "Source Sans, Helvetica, Arial, sans-serif", "color": "#1D2733"},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def new_figure(traces: Iterable[Any] = (), *, height: int = 360, **layout: Any) -> go.Figure:
    """A figure in the house style, with its legend on top. `layout` overrides the defaults."""
    defaults = {
        "template": _TEMPLATE,
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 28, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "title": _EMPTY_ROW},
        "hovermode": "closest",
        "hoverlabel": {"align": "left"},
    }
    figure = go.Figure(list(traces), defaults)
    figure.update_layout(layout)
    return figure


def algorithm_colour(name: str) -> str:
    """An algorithm's colour, the same in every figure."""
    return _look(name)[0]


def algorithm_symbol(name: str) -> str:
    """An algorithm's marker, which tells it apart in print too."""
    return _look(name)[1]


def algorithm_label(name: str) -> str:
    """What a figure calls an algorithm."""
    if name not in ALGORITHMS:
        return label(name)
    algorithm = ALGORITHMS[name]
    is_ours = not (algorithm.from_paper or algorithm.baseline)
    return algorithm.label + OURS if is_ours else algorithm.label


def subchannel_colour(subchannel: int) -> str:
    """A subchannel's colour, the same in every figure. Colours repeat after sixteen."""
    return _SUBCHANNEL_COLOURS[subchannel % len(_SUBCHANNEL_COLOURS)]


def translucent(colour: str, alpha: float) -> str:
    """A `#RRGGBB` colour that lets the background through."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{alpha:.3g})"


def label(text: str, longest: int = _LONGEST_LABEL) -> str:
    """Users' text on one short line, which Plotly reads as no tag, template or formula."""
    line = " ".join(text.split())
    if len(line) > longest:
        line = line[: longest - 1] + "…"
    return html.escape(line, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def index_ticks(name_of: Callable[[int], str], count: int) -> dict[str, object]:
    """An axis of users or UAVs. Positions are indices, since two may share a name."""
    names = [label(name_of(index), LONGEST_TICK) for index in range(count)]
    return {"tickvals": list(range(count)), "ticktext": names}


def _look(name: str) -> tuple[str, str]:
    own = _OWN_ALGORITHM_LOOKS[zlib.crc32(name.encode()) % len(_OWN_ALGORITHM_LOOKS)]
    return _ALGORITHM_LOOKS.get(name, own)

"""What a map is drawn on: a plane in metres, or a street map for a scenario with an origin."""

import html
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from uavnoma.errors import InputError
from uavnoma.figures.style import new_figure
from uavnoma.formats.geodesy import to_degrees
from uavnoma.model.coverage import extent_m
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.settings import Settings

Trace = dict[str, Any]

_HEIGHT, _CROWDED_HEIGHT = 560, 700
_CROWD = 40
_EQUATOR_M = 40_075_017
_TILE_PIXELS = 512
_FITTED_PIXELS = 380
_METRES = {"showgrid": True, "zeroline": False, "exponentformat": "none"}
_SYMBOL_LEGEND = {"traceorder": "normal", "itemclick": False, "itemdoubleclick": False}
_SUBCHANNEL_LEGEND = {
    "orientation": "h",
    "yref": "container",
    "x": 0,
    "y": 0,
    "yanchor": "bottom",
    "title": {"text": "Subchannel", "side": "left"},
    "tracegroupgap": 0,
    "bgcolor": "rgba(0,0,0,0)",
}


@dataclass(frozen=True)
class Plane:
    """Metres east and north, with equal axes. It needs no network."""

    scenario: Scenario

    def trace(self, points_m: ArrayLike, **style: Any) -> Trace:
        """Markers or lines through [point, 2] positions. A row of NaN breaks a line."""
        x_m, y_m = np.reshape(points_m, (-1, 2)).round(2).T
        return {"type": "scatter", "x": x_m, "y": y_m, "cliponaxis": "text" not in style, **style}

    def figure(self, traces: Iterable[Any]) -> go.Figure:
        """The finished map."""
        return new_figure(
            traces,
            height=_height(self.scenario),
            xaxis={"title": "East (m)", **_METRES},
            yaxis={"title": "North (m)", "scaleanchor": "x", "scaleratio": 1, **_METRES},
            legend=_SYMBOL_LEGEND,
            legend2=_SUBCHANNEL_LEGEND,
            dragmode="pan",
        )


@dataclass(frozen=True)
class Streets:
    """A street map, whose tiles the viewer's browser fetches."""

    scenario: Scenario

    def trace(self, points_m: ArrayLike, **style: Any) -> Trace:
        """As on the plane, less symbols and labels, and with thin lines for dashed ones."""
        if style.get("line", {}).get("dash", "solid") != "solid":
            style["line"] = {**style["line"], "width": 1}
        for part, kept in (("marker", ("color", "size", "opacity")), ("line", ("color", "width"))):
            if part in style:
                style[part] = {name: style[part][name] for name in kept if name in style[part]}
        style.update(mode=style["mode"].removesuffix("+text"), text=None, textposition=None)
        latitude, longitude = self._degrees(points_m)
        return {"type": "scattermap", "lat": latitude, "lon": longitude, **style}

    def figure(self, traces: Iterable[Any]) -> go.Figure:
        """The finished map, zoomed to fit."""
        low_m, high_m = extent_m(self.scenario)
        (latitude,), (longitude,) = self._degrees((low_m + high_m) / 2)
        world_pixels = _FITTED_PIXELS * _EQUATOR_M / (high_m - low_m).max()
        zoom = math.log2(max(1, world_pixels * math.cos(math.radians(latitude)) / _TILE_PIXELS))
        view = {"center": {"lat": latitude, "lon": longitude}, "zoom": min(zoom, 18)}
        return new_figure(
            traces,
            height=_height(self.scenario),
            map={"style": _street_style(), **view},
            legend=_SYMBOL_LEGEND,
            legend2=_SUBCHANNEL_LEGEND,
        )

    def _degrees(self, points_m: ArrayLike) -> tuple[Any, Any]:
        if self.scenario.origin is None:
            raise InputError("a street map needs an origin, and this scenario has none")
        rows_m = np.reshape(points_m, (-1, 2))
        real = ~np.isnan(rows_m).any(axis=1)
        degrees = np.full(rows_m.shape, np.nan)
        degrees[real] = to_degrees(self.scenario.origin, rows_m[real])
        return degrees[:, 0], degrees[:, 1]


Ground = Plane | Streets


def _street_style() -> str | dict[str, Any]:
    """The operator's tiles, or else OpenStreetMap's."""
    settings = Settings.from_environment()
    if settings.tile_url is None:
        return "open-street-map"
    credit = html.escape(settings.tile_attribution or "")
    tiles = {"type": "raster", "tiles": [settings.tile_url], "tileSize": 256, "attribution": credit}
    layer = {"id": "streets", "type": "raster", "source": "streets"}
    return {"id": "streets", "version": 8, "sources": {"streets": tiles}, "layers": [layer]}


def _height(scenario: Scenario) -> int:
    return _CROWDED_HEIGHT if len(scenario.users) > _CROWD else _HEIGHT

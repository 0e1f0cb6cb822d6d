"""The map of what would be imported, among the points that would be left out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from uavnoma.dashboard.charts import show_chart
from uavnoma.dashboard.street import street_toggle
from uavnoma.figures.ground import Plane, Streets
from uavnoma.figures.maps import scenario_map
from uavnoma.figures.style import NEUTRAL
from uavnoma.formats.geodesy import to_degrees, to_metres
from uavnoma.formats.points.building import scenario_from_points
from uavnoma.formats.points.point_set import Points
from uavnoma.model.geometry import positions_m
from uavnoma.model.scenario import Scenario

_MOST_DRAWN = 3000
_STAND_IN_USERS = 100
_SURROUNDINGS, _LEAST_SURROUNDINGS_M = 3, 2000


def show_preview(
    users: Points, scenario: Scenario | None, key: str, on_click: Callable[[str], None]
) -> None:
    """Draw all the file's users faintly, under the scenario if there is one yet.

    `on_click` gets the position of a point that is clicked, as it would be typed.
    """
    # The map takes its origin and its first view from a scenario, even if none can be built yet.
    frame = scenario or scenario_from_points(users.sample(_STAND_IN_USERS), 1)
    street = street_toggle(frame)
    ground = Streets(frame) if street else Plane(frame)
    traces = list(scenario_map(scenario, street=street).data) if scenario else []
    if scenario is None or len(scenario.users) < len(users):
        drawn = (
            (_surroundings(users, scenario) if scenario else users).sample(_MOST_DRAWN).positions
        )
        faint = ground.trace(
            to_metres(frame.origin, drawn) if frame.origin else drawn,
            name="In the file" + f" ({len(drawn):,} of them)" * (len(drawn) < len(users)),
            mode="markers",
            marker={"color": NEUTRAL, "size": 4, "opacity": 0.35},
            hovertext="Click to make this the centre",
            hoverinfo="text",
        )
        traces.insert(0, faint)

    def clicked(points: list[dict[str, Any]]) -> None:
        if points:
            on_click(_typed(points[0], frame))

    alt = "Map of the points to import"
    show_chart(ground.figure(traces), key=f"{key}.map", alt=alt, on_select=clicked)


def _surroundings(users: Points, scenario: Scenario) -> Points:
    """The points near a crop: the far ones would shrink it to a dot."""
    kept_m = positions_m(scenario.users)
    reach_m = max(_SURROUNDINGS * float(np.ptp(kept_m, axis=0).max()), _LEAST_SURROUNDINGS_M)
    middle_m = kept_m.mean(axis=0)
    middle = to_degrees(scenario.origin, middle_m)[0] if scenario.origin else middle_m
    return users.within(reach_m, middle.tolist())


def _typed(point: dict[str, Any], frame: Scenario) -> str:
    if frame.origin is None:
        return f"{point['x']:.2f}, {point['y']:.2f}"
    if "lat" in point:
        degrees = np.array([point["lat"], point["lon"]])
    else:
        degrees = to_degrees(frame.origin, (point["x"], point["y"]))[0]
    return "{:.6f}, {:.6f}".format(*degrees)

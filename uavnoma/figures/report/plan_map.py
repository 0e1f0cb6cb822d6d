"""The map of a plan: who is served and how reliably, the no-fly zones, and the routes."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import plotly.graph_objects as go
import shapely

from uavnoma.figures.ground import Ground, Plane, Streets, Trace
from uavnoma.figures.maps import allocation_map, scenario_map, user_hover
from uavnoma.figures.style import ACCENT, ALERT, NEUTRAL, label, translucent
from uavnoma.model.coverage import extent_m
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.geometry import positions_m
from uavnoma.model.nodes import User
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats
from uavnoma.planning.mission import Mission
from uavnoma.planning.no_fly import NoFlyZone, valid_polygon
from uavnoma.planning.plan import MeasuredCoverage, percent

_ZONE, _ROUTE = "#AA4499", "#009E73"
# The least coverage of each band, its name and its colour
_BANDS = (
    (0.95, "Coverage 95% or more", NEUTRAL),
    (0.8, "80 to 95%", "#E69F00"),
    (0.0, "Under 80%", ALERT),
)
_CROWD = 200
_RING_GAP = 7  # Pixels
_BREAK = np.full((1, 2), np.nan)


def plan_map(
    scenario: Scenario,
    evaluation: Evaluation,
    unserved: Sequence[User],
    *,
    coverage: MeasuredCoverage | None = None,
    no_fly: Sequence[NoFlyZone] = (),
    mission: Mission | None = None,
    street: bool = False,
) -> go.Figure:
    """The allocation if it is feasible, and else the positions. `coverage` colours the users.

    `unserved` are ringed: pass `Plan.not_served`, which has those with no link and those left out.
    """
    everyone = scenario.model_copy(update={"users": (*scenario.users, *unserved)})
    ground = Streets(everyone) if street else Plane(everyone)
    if not evaluation.feasible:
        traces = list(scenario_map(scenario, street=street).data)
    elif coverage is None:
        traces = list(allocation_map(scenario, evaluation, street=street).data)
    else:
        sites = [t for t in scenario_map(scenario, street=street).data if t.name != "User"]
        left_out = unserved[len(unserved) - (len(coverage.by_user) - len(scenario.users)) :]
        users = _covered_users(ground, (*scenario.users, *left_out), evaluation, coverage)
        traces = [_attachments(ground, evaluation), *users, *sites]
    if unserved:
        sizes: float | list[float] = 9
        if coverage and not street:  # A ring must clear the dot. A street map would fill it in.
            sizes = (_dot_sizes(unserved, coverage) + _RING_GAP).tolist()
        traces.append(_rings(ground, unserved, sizes))
    routes = _routes(ground, mission) if mission and mission.sites else ()
    zones = list(_zones(ground, no_fly))  # Their fill lies under a crowd, and their edge over it.
    figure = ground.figure([*zones[:1], *traces, *zones[1:], *routes])
    if street or not (no_fly or coverage):
        return figure
    return _framed(figure, everyone.model_copy(update={"mbs": None, "other_mbs": ()}), mission)


def airspace_map(scenario: Scenario, no_fly: Sequence[NoFlyZone]) -> go.Figure:
    """What a plan starts from: the users, the pinned sites, the macro stations and the zones."""
    ground = Plane(scenario)
    fixed = [trace for trace in scenario_map(scenario).data if trace.name != "UAV"]
    return _framed(ground.figure([*_zones(ground, no_fly), *fixed]), scenario, None)


def _framed(figure: go.Figure, scenario: Scenario, mission: Mission | None) -> go.Figure:
    """The view of just this scenario, which a wide zone or a far mast would shrink to a dot."""
    low_m, high_m = extent_m(scenario)
    margin_m = (high_m - low_m).max() / 20
    for point_m in np.array([mission.launch_m] if mission else []):
        low_m, high_m = np.fmin(low_m, point_m - margin_m), np.fmax(high_m, point_m + margin_m)
    x_range_m, y_range_m = np.column_stack([low_m, high_m]).tolist()
    return figure.update_layout(xaxis_range=x_range_m, yaxis_range=y_range_m)


def _dot_sizes(users: Sequence[User], coverage: MeasuredCoverage) -> Floats:
    size, lowest = 5.0 if len(coverage.by_user) > _CROWD else 8.0, coverage.by_priority[-1].priority
    return np.where([user.priority > lowest for user in users], 1.8 * size, size)


def _covered_users(
    ground: Ground, users: Sequence[User], evaluation: Evaluation, coverage: MeasuredCoverage
) -> Iterator[Trace]:
    shares, sizes = np.array(coverage.by_user), _dot_sizes(users, coverage)
    rates_mbps = np.pad(evaluation.user_rate_mbps, (0, len(users) - len(evaluation.served)))
    for (above, *_), (least, name, colour) in pairwise([(np.inf, "", ""), *_BANDS]):
        if band := np.flatnonzero((least <= shares) & (shares < above)).tolist():
            yield ground.trace(
                positions_m([users[at] for at in band]),
                name=name,
                mode="markers",
                marker={
                    "color": colour,
                    "size": sizes[band].tolist(),
                    "opacity": 1,
                    "line": {"color": "white", "width": 0.5},
                },
                hovertext=[
                    user_hover(ground.scenario, users[at], at, rates_mbps[at])
                    + f"<br>Served in {percent(shares[at])} of draws"
                    for at in band
                ],
                hoverinfo="text",
            )
    if np.ptp(sizes):  # For the legend only
        marker = {"color": NEUTRAL, "size": sizes.max()}
        yield ground.trace(_BREAK, name="Larger: has priority", mode="markers", marker=marker)


def _attachments(ground: Ground, evaluation: Evaluation) -> Trace:
    users, uavs = np.nonzero(evaluation.connected)
    ends_m = positions_m(ground.scenario.uavs)[uavs], positions_m(ground.scenario.users)[users]
    return ground.trace(
        np.stack([*ends_m, _BREAK.repeat(len(users), axis=0)], axis=1),
        name="Served by",
        showlegend=False,
        mode="lines",
        line={"color": translucent(ACCENT, 0.1 if len(users) > _CROWD else 0.3), "width": 1},
        hoverinfo="skip",
    )


def _rings(ground: Ground, unserved: Sequence[User], sizes: float | list[float]) -> Trace:
    return ground.trace(
        positions_m(unserved),
        name="Not served",
        mode="markers",
        marker={"color": ALERT, "size": sizes, "symbol": "circle-open", "line": {"width": 2}},
        hovertext=[f"<b>{label(user.name or 'User')}</b><br>Not served" for user in unserved],
        hoverinfo="text",
    )


def _zones(ground: Ground, zones: Sequence[NoFlyZone]) -> Iterator[Trace]:
    if not zones:
        return
    area = shapely.union_all([valid_polygon(zone.outline_m, zone.holes_m) for zone in zones])
    fills, outlines = [_BREAK], [_BREAK]
    for polygon in shapely.get_parts(shapely.orient_polygons(area)):
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]
        # Plotly fills each closed path by itself, so a hole must be part of its outline's path.
        fills += [*(part for ring in rings for part in (ring, rings[0][:1])), _BREAK]
        outlines += [part for ring in rings for part in (ring, _BREAK)]
    common = {"mode": "lines", "hoverinfo": "skip", "name": "No-fly zone"}
    filled = {"fill": "toself", "fillcolor": translucent(_ZONE, 0.2), "line": {"width": 0}}
    yield ground.trace(np.vstack(fills), **filled, **common)
    edge = {"color": _ZONE, "width": 1.5}
    yield ground.trace(np.vstack(outlines), line=edge, showlegend=False, **common)


def _routes(ground: Ground, mission: Mission) -> Iterator[Trace]:
    paths_m = [np.vstack([np.reshape(site.route_m, (-1, 2)), _BREAK]) for site in mission.sites]
    line = {"color": _ROUTE, "width": 1.5, "dash": "dot"}
    yield ground.trace(np.vstack(paths_m), name="Route", mode="lines", line=line, hoverinfo="skip")
    yield ground.trace(
        mission.launch_m,
        name="Launch site",
        mode="markers",
        marker={"color": _ROUTE, "size": 16, "symbol": "star"},
        hovertext="Launch site",
        hoverinfo="text",
    )

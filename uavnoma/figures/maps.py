"""Maps of a scenario and of an allocation. A user's point carries its index as `customdata`."""

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from uavnoma.figures.ground import Ground, Plane, Streets, Trace
from uavnoma.figures.links import Paths, link_lines, link_marks, link_paths_m
from uavnoma.figures.style import ACCENT, ALERT, MACRO, NEUTRAL, label, translucent
from uavnoma.model.coverage import Coverage, extent_m
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.geometry import positions_m
from uavnoma.model.nodes import User
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats

_MOST_LABELLED_USERS = 24
_MOST_UAVS_SPELLED_OUT = 6
_LONGEST_MAP_LABEL = 16
_SIDES = (
    *("middle right", "top right", "top center", "top left"),
    *("middle left", "bottom left", "bottom center", "bottom right"),
)
_EDGE = 0.1  # Of the width that the points span
_OUTLINE = {"color": "white", "width": 1}
_NEVER_DIMMED = {"unselected": {"marker": {"opacity": 1}}}


def scenario_map(scenario: Scenario, *, street: bool = False) -> go.Figure:
    """Where the users, the UAVs and the macro station are."""
    ground = Streets(scenario) if street else Plane(scenario)
    return ground.figure([*_stations(ground, None, {}), _users(ground, None, {})])


def allocation_map(
    scenario: Scenario,
    evaluation: Evaluation,
    *,
    selected_user: int | None = None,
    subchannel: int | None = None,
    coverage: Coverage | None = None,
    street: bool = False,
) -> go.Figure:
    """The links, coloured by subchannel: solid to a primary user, dashed to the others.

    `subchannel` hides the other subchannels' links, and `selected_user` fades other users'.
    `coverage` is drawn on the plain map only.
    """
    ground = Streets(scenario) if street else Plane(scenario)
    paths_m = link_paths_m(scenario, evaluation, subchannel)
    traces = [
        *link_lines(ground, evaluation, paths_m, selected_user),
        *link_marks(ground, evaluation, paths_m),
        *_stations(ground, evaluation, paths_m),
        *_user_rings(ground, evaluation, selected_user),
        _users(ground, evaluation, paths_m),
    ]
    if coverage is None or street:
        return ground.figure(traces)
    x_range_m, y_range_m = np.column_stack(extent_m(scenario)).tolist()
    figure = ground.figure([_coverage_layer(coverage), *traces])
    return figure.update_layout(xaxis_range=x_range_m, yaxis_range=y_range_m)


def user_hover(scenario: Scenario, user: User, index: int, rate_mbps: float | None) -> str:
    """What a user's point says of it."""
    return (
        f"<b>{label(user.name or scenario.user_label(index))}</b><br>"
        + ("" if rate_mbps is None else f"Gets {rate_mbps:.4g} Mb/s<br>")
        + f"Needs {user.min_rate_mbps:.4g} Mb/s"
        + (f" for each of {user.people:,} people" if user.people > 1 else "")
        + (f"<br>Priority {user.priority}" if user.priority else "")
        + ("" if user.uav is None else f"<br>Tied to {label(scenario.uav_label(user.uav))}")
    )


def _users(ground: Ground, evaluation: Evaluation | None, paths_m: Paths) -> Trace:
    scenario = ground.scenario
    hover = [
        user_hover(scenario, user, index, evaluation.user_rate_mbps[index] if evaluation else None)
        for index, user in enumerate(scenario.users)
    ]
    few = len(scenario.users) <= _MOST_LABELLED_USERS
    names = (user.name or str(index) for index, user in enumerate(scenario.users))
    users_m = positions_m(scenario.users)
    return ground.trace(
        users_m,
        name="User",
        mode="markers+text" if few else "markers",
        marker={"color": NEUTRAL, "size": 11 if few else 7, "line": _OUTLINE},
        text=[label(name, _LONGEST_MAP_LABEL) for name in names] if few else None,
        textposition=_label_sides(scenario, users_m, paths_m) if few else None,
        hovertext=hover,
        hoverinfo="text",
        customdata=[[index] for index in range(len(scenario.users))],
        **_NEVER_DIMMED,
    )


def _stations(ground: Ground, evaluation: Evaluation | None, paths_m: Paths) -> Iterator[Trace]:
    scenario = ground.scenario
    if masts := scenario.macro_stations:
        yield ground.trace(
            positions_m(masts),
            name="Macro station",
            mode="markers",
            marker={"color": MACRO, "size": 14, "symbol": "square", "line": _OUTLINE},
            hovertext=[
                f"<b>{label(m.name or 'Macro station')}</b><br>Interferes only" for m in masts
            ],
            hoverinfo="text",
            **_NEVER_DIMMED,
        )
    names = [scenario.uav_label(index) for index in range(len(scenario.uavs))]
    hover = [
        f"<b>{label(name)}</b><br>{uav.altitude_m:.4g} m up"
        for name, uav in zip(names, scenario.uavs, strict=True)
    ]
    if evaluation:
        figures = zip(hover, evaluation.uav_load_mbps, evaluation.uav_power_w, strict=True)
        hover = [f"{a}<br>Forwards {load:.4g} Mb/s<br>Draws {w:.4g} W" for a, load, w in figures]
    if len(names) > _MOST_UAVS_SPELLED_OUT:
        names = [uav.name or str(index) for index, uav in enumerate(scenario.uavs)]
    sites_m = positions_m(scenario.uavs)
    sides = _label_sides(scenario, sites_m, paths_m)
    for pinned, kind, symbol in ((False, "UAV", "triangle-up"), (True, "Pinned site", "diamond")):
        if chosen := [at for at, uav in enumerate(scenario.uavs) if uav.pinned == pinned]:
            yield ground.trace(
                sites_m[chosen],
                name=kind,
                mode="markers+text",
                marker={"color": ACCENT, "size": 18, "symbol": symbol, "line": _OUTLINE},
                text=[f"<b>{label(names[at], _LONGEST_MAP_LABEL)}</b>" for at in chosen],
                textposition=[sides[at] for at in chosen],
                hovertext=[hover[at] for at in chosen],
                hoverinfo="text",
                **_NEVER_DIMMED,
            )


def _user_rings(ground: Ground, evaluation: Evaluation, selected: int | None) -> Iterator[Trace]:
    short = [found.user for found in evaluation.violations if found.constraint == "C5"]
    chosen = [] if selected is None else [selected]
    for name, users, colour, size in (
        ("Selected", chosen, ACCENT, 28),
        ("Below its minimum", short, ALERT, 19),
    ):
        if users:
            yield ground.trace(
                positions_m(ground.scenario.users)[np.array(users)],
                name=name,
                showlegend=users is short,
                mode="markers",
                marker={
                    "color": translucent(colour, 0.35),
                    "size": size,
                    "line": {"color": colour, "width": 2},
                },
                hoverinfo="skip",
            )


def _label_sides(scenario: Scenario, points_m: Floats, paths_m: Paths) -> list[str]:
    """For each point, the side that faces away from its nearest neighbours and links."""
    others_m = np.vstack([positions_m([*scenario.users, *scenario.uavs]), *paths_m.values()])
    away = (points_m @ [1, 1j])[:, None] - others_m @ [1, 1j]
    outward = (away / np.maximum(abs(away), 1) ** 3).sum(axis=1)
    eighths = np.round(np.angle(outward) / (np.pi / 4)).astype(int)
    # At the map's left and right edges, a label on the outer side would be cut off on a phone.
    west_m, east_m = others_m[:, 0].min(), others_m[:, 0].max()
    room_m = np.where(outward.real > 0, east_m - points_m[:, 0], points_m[:, 0] - west_m)
    eighths = np.where(
        room_m < _EDGE * (east_m - west_m), np.where(outward.imag > 0, 2, -2), eighths
    )
    return [_SIDES[eighth] for eighth in eighths]


def _coverage_layer(coverage: Coverage) -> Trace:
    return {
        "type": "heatmap",
        "x": coverage.x_m,
        "y": coverage.y_m,
        "z": coverage.rate_mbps.astype(np.float32),
        "zmin": 0,
        "zsmooth": "best",
        "colorscale": [[0, translucent(ACCENT, 0)], [1, translucent(ACCENT, 0.6)]],
        "colorbar": {"title": {"text": "Mb/s"}, "thickness": 10, "len": 0.7, "outlinewidth": 0},
        "hovertemplate": "A user here: %{z:.3g} Mb/s<extra></extra>",
    }

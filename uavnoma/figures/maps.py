"""Maps of a scenario and of an allocation. A user's point carries its index as `customdata`."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import plotly.graph_objects as go

from uavnoma.figures.ground import Plane, Streets
from uavnoma.figures.style import ACCENT, ALERT, NEUTRAL, label, subchannel_colour, translucent
from uavnoma.model.coverage import Coverage
from uavnoma.model.diagnosis import role_name
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.network import positions_m
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, to_db

Trace = dict[str, Any]
Ground = Plane | Streets

_MOST_LABELLED_USERS = 24
_MOST_SUBCHANNELS_IN_LEGEND = 16
_LONGEST_MAP_LABEL = 16
_ALONG_LINK = np.linspace(0, 1, 9)[:, None]
_BREAK = np.full((1, 2), np.nan)
_BEND = 0.07  # Between links of the same user and UAV, as a share of their length.
_OUTLINE = {"color": "white", "width": 1}
_MBS_COLOUR = "#A9744F"
_NEVER_DIMMED = {"unselected": {"marker": {"opacity": 1}}}


def scenario_map(scenario: Scenario, *, street: bool = False) -> go.Figure:
    """Where the users, the UAVs and the macro station are."""
    ground = Streets(scenario) if street else Plane(scenario)
    return ground.figure([*_stations(ground, None), _users(ground, None)])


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
    paths_m = {
        link: path_m
        for link, path_m in enumerate(_link_paths_m(scenario, evaluation))
        if subchannel in (None, evaluation.allocation[link].subchannel)
    }
    return ground.figure(
        [
            *([_coverage_layer(coverage)] if coverage and not street else []),
            *_link_lines(ground, evaluation, paths_m, selected_user),
            *_link_marks(ground, evaluation, paths_m),
            *_stations(ground, evaluation),
            *_user_rings(ground, evaluation, selected_user),
            _users(ground, evaluation),
        ]
    )


def _users(ground: Ground, evaluation: Evaluation | None) -> Trace:
    scenario = ground.scenario
    hover = [
        f"<b>{label(scenario.user_label(index))}</b><br>"
        + (f"Gets {evaluation.user_rate_mbps[index]:.4g} Mb/s<br>" if evaluation else "")
        + f"Needs {user.min_rate_mbps:.4g} Mb/s"
        for index, user in enumerate(scenario.users)
    ]
    few = len(scenario.users) <= _MOST_LABELLED_USERS
    names = (user.name or str(index) for index, user in enumerate(scenario.users))
    return ground.trace(
        positions_m(scenario.users),
        name="User",
        mode="markers+text" if few else "markers",
        marker={"color": NEUTRAL, "size": 11 if few else 7, "line": _OUTLINE},
        text=[label(name, _LONGEST_MAP_LABEL) for name in names] if few else None,
        textposition="bottom center",
        hovertext=hover,
        hoverinfo="text",
        customdata=[[index] for index in range(len(scenario.users))],
        **_NEVER_DIMMED,
    )


def _stations(ground: Ground, evaluation: Evaluation | None) -> Iterator[Trace]:
    scenario = ground.scenario
    if scenario.mbs is not None:
        yield ground.trace(
            positions_m([scenario.mbs]),
            name="Macro station",
            mode="markers",
            marker={"color": _MBS_COLOUR, "size": 14, "symbol": "square", "line": _OUTLINE},
            hovertext=f"<b>{label(scenario.mbs.name or 'Macro station')}</b><br>Interferes only",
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
    yield ground.trace(
        positions_m(scenario.uavs),
        name="UAV",
        mode="markers+text",
        marker={"color": ACCENT, "size": 18, "symbol": "triangle-up", "line": _OUTLINE},
        text=[f"<b>{label(name, _LONGEST_MAP_LABEL)}</b>" for name in names],
        textposition="top center",
        hovertext=hover,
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
                mode="markers",
                marker={
                    "color": translucent(colour, 0.35),
                    "size": size,
                    "line": {"color": colour, "width": 2},
                },
                hoverinfo="skip",
            )


def _link_paths_m(scenario: Scenario, evaluation: Evaluation) -> Iterator[Floats]:
    """[point, 2] for each link. Links that join the same two points bend apart."""
    users_m, uavs_m = positions_m(scenario.users), positions_m(scenario.uavs)
    parallel = Counter(link[:2] for link in evaluation.allocation)
    drawn: Counter[tuple[int, int]] = Counter()
    for user, uav, _, _ in evaluation.allocation:
        count = parallel[user, uav]
        bend = (drawn[user, uav] - (count - 1) / 2) * min(_BEND, 0.5 / count)
        drawn[user, uav] += 1
        span_m = users_m[user] - uavs_m[uav]
        sideways_m = 4 * bend * np.array([-span_m[1], span_m[0]])
        yield uavs_m[uav] + _ALONG_LINK * (span_m + (1 - _ALONG_LINK) * sideways_m)


def _link_lines(
    ground: Ground, evaluation: Evaluation, paths_m: dict[int, Floats], selected: int | None
) -> Iterator[Trace]:
    # One trace for each look, not for each link, keeps large maps quick.
    groups: dict[tuple[int, bool, bool], list[Floats]] = defaultdict(list)
    for link, path_m in paths_m.items():
        user, _, subchannel, _ = evaluation.allocation[link]
        primary = bool(evaluation.links.position[link] == 0)
        groups[subchannel, selected in (None, user), primary] += [path_m, _BREAK]
    width = 2.5 if len(paths_m) <= 60 else 1.6
    in_legend = ground.scenario.radio.subchannels <= _MOST_SUBCHANNELS_IN_LEGEND
    listed = set()
    for (subchannel, bright, primary), parts_m in sorted(groups.items(), reverse=True):
        yield ground.trace(
            np.vstack(parts_m),
            name=str(subchannel),
            mode="lines",
            line={
                "color": translucent(subchannel_colour(subchannel), 1 if bright else 0.3),
                "width": width if primary else 0.7 * width,
                "dash": "solid" if primary else "5px,3px",
            },
            legend="legend2",
            legendgroup=str(subchannel),
            legendrank=subchannel,
            showlegend=in_legend and subchannel not in listed,
            hoverinfo="skip",
        )
        listed.add(subchannel)
    for name, primary in (("Primary", True), ("Secondary", False)):
        if any(look[2] == primary for look in groups):
            line = {"width": 2.5, "dash": "solid"} if primary else {"width": 1.5, "dash": "5px,3px"}
            line["color"] = NEUTRAL
            yield ground.trace(_BREAK, name=name, mode="lines", line=line, legendrank=1001)


def _link_marks(
    ground: Ground, evaluation: Evaluation, paths_m: dict[int, Floats]
) -> Iterator[Trace]:
    """Plotly hovers on points only, so each link gets an unseen one halfway along."""
    if not paths_m:
        return
    undecodable = {(p.stronger_user, p.uav, p.subchannel) for p in evaluation.undecodable_pairs}
    failing = [link for link in paths_m if evaluation.allocation[link][:3] in undecodable]
    middle = len(_ALONG_LINK) // 2
    yield ground.trace(
        [path_m[middle] for path_m in paths_m.values()],
        name="Links",
        mode="markers",
        marker={"size": 8, "color": translucent(NEUTRAL, 0)},
        hovertext=[_link_hover(ground.scenario, evaluation, i, i in failing) for i in paths_m],
        hoverinfo="text",
        customdata=[[evaluation.allocation[link].user] for link in paths_m],
        showlegend=False,
    )
    if failing:
        yield ground.trace(
            [paths_m[link][middle] for link in failing],
            name="Undecodable pair",
            mode="markers",
            marker={"color": ALERT, "size": 10, "symbol": "x"},
            hoverinfo="skip",
            legendrank=1002,
        )


def _link_hover(scenario: Scenario, evaluation: Evaluation, link: int, undecodable: bool) -> str:
    user, uav, subchannel, power_w = evaluation.allocation[link]
    links = evaluation.links
    return (
        f"<b>{label(scenario.uav_label(uav))} to {label(scenario.user_label(user))}</b><br>"
        f"Subchannel {subchannel}, {role_name(int(links.position[link]))}<br>"
        f"{1000 * power_w:.3g} mW, SINR {to_db(links.sinr[link]):.1f} dB<br>"
        f"{links.rate_mbps[link]:.4g} Mb/s"
        + ("<br>Cannot decode the weaker user's signal" if undecodable else "")
    )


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

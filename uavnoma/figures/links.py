"""The links of an allocation as traces of a map."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from uavnoma.figures.ground import Ground, Trace
from uavnoma.figures.style import ALERT, NEUTRAL, label, subchannel_colour, translucent
from uavnoma.model.diagnosis import idle_links, role_name
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.geometry import positions_m
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, to_db

Paths = dict[int, Floats]  # [point, 2] in metres, by link

_ALONG_LINK = np.linspace(0, 1, 9)[:, None]
_MIDDLE = len(_ALONG_LINK) // 2
_BREAK = np.full((1, 2), np.nan)
_BEND = 0.06  # Between links of the same user and UAV, as a share of their length.
_FADED = 0.22
_MOST_THICK_LINKS = 60
_MOST_SUBCHANNELS_IN_LEGEND = 16
_AFTER_MARKERS = 1001  # In the legend, where Plotly's default rank is 1000.


def link_paths_m(scenario: Scenario, evaluation: Evaluation, subchannel: int | None) -> Paths:
    """The paths of one subchannel's links, or of all. Those between the same points bend apart."""
    users_m, uavs_m = positions_m(scenario.users), positions_m(scenario.uavs)
    parallel = defaultdict(list)
    for index, link in enumerate(evaluation.allocation):
        if subchannel in (None, link.subchannel):
            parallel[link.user, link.uav].append(index)
    paths_m = {}
    for (user, uav), links in parallel.items():
        span_m = users_m[user] - uavs_m[uav]
        for place, index in enumerate(links):
            bend = (place - (len(links) - 1) / 2) * min(_BEND, 0.4 / len(links))
            sideways_m = 4 * bend * np.array([-span_m[1], span_m[0]])
            paths_m[index] = uavs_m[uav] + _ALONG_LINK * (span_m + (1 - _ALONG_LINK) * sideways_m)
    return paths_m


def link_lines(
    ground: Ground, evaluation: Evaluation, paths_m: Paths, selected_user: int | None
) -> Iterator[Trace]:
    """The lines and their legends. Idle links are faded, as are all but a selected user's."""
    idle = idle_links(evaluation)
    # One trace for each look, not for each link, keeps large maps quick.
    looks: dict[tuple[bool, bool, int], list[Floats]] = defaultdict(list)
    for link, path_m in paths_m.items():
        user, _, subchannel = evaluation.allocation[link][:3]
        bright = selected_user in (None, user) and link not in idle
        looks[bright, bool(evaluation.links.position[link] == 0), subchannel] += [path_m, _BREAK]
    width = 2.5 if len(paths_m) <= _MOST_THICK_LINKS else 1.6
    for (bright, primary, subchannel), parts_m in sorted(looks.items()):
        colour = translucent(subchannel_colour(subchannel), 1 if bright else _FADED)
        line = _line(colour, primary, width)
        group = {"legendgroup": str(subchannel), "legend": "legend2", "showlegend": False}
        yield ground.trace(np.vstack(parts_m), mode="lines", line=line, hoverinfo="skip", **group)

    if ground.scenario.radio.subchannels <= _MOST_SUBCHANNELS_IN_LEGEND:
        for subchannel in sorted({subchannel for _, _, subchannel in looks}):
            key = _key(ground, str(subchannel), _line(subchannel_colour(subchannel), True, 4))
            rank = _AFTER_MARKERS + subchannel
            yield key | {"legend": "legend2", "legendgroup": str(subchannel), "legendrank": rank}
    for name, primary in (("Primary", True), ("Secondary", False)):
        if any(look[1] == primary for look in looks):
            yield _key(ground, name, _line(NEUTRAL, primary, width))
    if not all(bright for bright, _, _ in looks):
        name = "Nearly idle" if selected_user is None else "Idle or others'"
        yield _key(ground, name, _line(translucent(NEUTRAL, _FADED), True, width))


def link_marks(ground: Ground, evaluation: Evaluation, paths_m: Paths) -> Iterator[Trace]:
    """Plotly hovers on points only, so each link gets an unseen one halfway along."""
    if not paths_m:
        return
    undecodable = {(p.stronger_user, p.uav, p.subchannel) for p in evaluation.undecodable_pairs}
    failing = [link for link in paths_m if evaluation.allocation[link][:3] in undecodable]
    yield ground.trace(
        [path_m[_MIDDLE] for path_m in paths_m.values()],
        name="Links",
        mode="markers",
        marker={"size": 8, "color": translucent(NEUTRAL, 0)},
        hovertext=[_hover(ground.scenario, evaluation, link, link in failing) for link in paths_m],
        hoverinfo="text",
        customdata=[[evaluation.allocation[link].user] for link in paths_m],
        showlegend=False,
    )
    if failing:
        yield ground.trace(
            [paths_m[link][_MIDDLE] for link in failing],
            name="Undecodable",
            mode="markers",
            marker={"color": ALERT, "size": 9, "symbol": "x"},
            hoverinfo="skip",
            legendrank=_AFTER_MARKERS + 1,
        )


def _line(colour: str, primary: bool, width: float) -> Trace:
    if primary:
        return {"color": colour, "width": width, "dash": "solid"}
    return {"color": colour, "width": 0.7 * width, "dash": "5px,3px"}


def _key(ground: Ground, name: str, line: Trace) -> Trace:
    """A legend entry with nothing on the map."""
    return ground.trace(_BREAK, name=name, mode="lines", line=line, legendrank=_AFTER_MARKERS)


def _hover(scenario: Scenario, evaluation: Evaluation, link: int, undecodable: bool) -> str:
    user, uav, subchannel, power_w = evaluation.allocation[link][:4]
    links = evaluation.links
    return (
        f"<b>{label(scenario.uav_label(uav))} to {label(scenario.user_label(user))}</b><br>"
        f"Subchannel {subchannel}, {role_name(int(links.position[link]))}<br>"
        f"{1000 * power_w:.3f} mW, SINR {to_db(links.sinr[link]):.1f} dB<br>"
        f"{links.rate_mbps[link]:.3f} Mb/s"
        + (f", in {links.share[link]:.2%} of the time" if scenario.radio.time_sharing else "")
        + ("<br>Cannot decode the weaker user's signal" if undecodable else "")
    )

"""The map's two directions: the data that the browser draws, and the edits that it reports."""

from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np
import streamlit as st

from uavnoma.dashboard import state
from uavnoma.dashboard.inputs import digest
from uavnoma.dashboard.scenario.live_map.edits import Edit, Kind, label_of, nodes_of
from uavnoma.figures.style import ACCENT, ALERT, MACRO, NEUTRAL, subchannel_colour
from uavnoma.model.coverage import extent_m
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.nodes import Uav
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import Record

KEY = "scenario-map"

_SOURCES = {
    part: files(__package__).joinpath(f"map.{part}").read_text(encoding="utf-8")
    for part in ("html", "css", "js")
}
_LOOKS: dict[Kind, dict[str, str]] = {
    "users": {"shape": "user", "colour": NEUTRAL},
    "uavs": {"shape": "uav", "colour": ACCENT},
    "masts": {"shape": "mast", "colour": MACRO},
}
_COUNTED = "map edits"
_LONGEST_LABEL = 16


class _Report(Record):
    """All the edits of one drawing of the map, the `source`, that the server has not counted."""

    source: str
    edits: tuple[Edit, ...]


def show_map(
    scenario: Scenario, evaluation: Evaluation | None, apply: Callable[[Edit], None]
) -> None:
    """Draw the map, with the links of an evaluation. `apply` gets each edit exactly once."""
    visit = state.visit()

    def reported() -> None:
        visit.inputs.queue(KEY, partial(_take, st.session_state[KEY].get("edits"), apply))

    nodes: dict[str, Any] = {kind: _nodes(scenario, kind, evaluation) for kind in _LOOKS}
    data = {
        **nodes,
        "fresh": {kind: {**look, "label": "", "about": "New"} for kind, look in _LOOKS.items()},
        "links": _links(evaluation) if evaluation else [],
        "extent": np.array(extent_m(scenario)).tolist(),
        "places": digest([[node["at"] for node in each] for each in nodes.values()]),
        "counted": visit.choices.get(_COUNTED, {}),
    }
    # Registered on each run, since the registry belongs to the server, and tests start many.
    mount = st.components.v2.component("uavnoma.live_map", **_SOURCES, isolate_styles=True)
    report = mount(key=KEY, data=data, on_edits_change=reported).get("edits")
    # An interrupted run, or a restarted server, never calls back.
    if _uncounted(report):
        visit.inputs.queue(KEY, partial(_take, report, apply))
        st.rerun()


def _uncounted(report: Any) -> list[Edit]:
    if not report:
        return []
    parsed, counted = _Report.parse(report), state.visit().choices.get(_COUNTED, {})
    done = counted["count"] if counted.get("source") == parsed.source else 0
    return [edit for edit in parsed.edits if edit.number > done]


def _take(report: Any, apply: Callable[[Edit], None]) -> None:
    edits = _uncounted(report)
    if edits:
        # Counted first: one that is refused must not come back, nor those that built on it.
        count = max(edit.number for edit in edits)
        state.choose_for_tab(_COUNTED, {"source": report["source"], "count": count})
    for edit in edits:
        apply(edit)


def _nodes(scenario: Scenario, kind: Kind, evaluation: Evaluation | None) -> list[dict[str, Any]]:
    served = evaluation.served if evaluation else None
    drawn = []
    for index, node in enumerate(nodes_of(scenario, kind)):
        name, look = label_of(scenario, kind, index), _LOOKS[kind]
        about, label = name[0].upper() + name[1:] if node.name is None else name, name
        if kind == "users":
            label = node.name or str(index)
            if evaluation and served is not None:
                about += f" gets {evaluation.user_rate_mbps[index]:.4g} Mb/s"
                look = look if served[index] else look | {"colour": ALERT}
        elif isinstance(node, Uav):
            about += f", {node.altitude_m:.4g} m up"
            look = look | {"shape": "pinned"} if node.pinned else look
        else:
            label = node.name or "Macro station"
        at = [node.x_m, node.y_m]
        drawn.append({**look, "at": at, "label": label[:_LONGEST_LABEL], "about": about})
    return drawn


def _links(evaluation: Evaluation) -> list[tuple[int, int, str, bool]]:
    """Of each link that is not idle: its user, UAV and colour, and whether it is a primary one."""
    rows = zip(evaluation.allocation, evaluation.links.position, evaluation.idle, strict=True)
    return [
        (link.user, link.uav, subchannel_colour(link.subchannel), bool(position == 0))
        for link, position, idle in rows
        if not idle
    ]

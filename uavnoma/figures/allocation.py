"""One allocation in charts: who holds which slot, and each figure against its limit."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np
import plotly.graph_objects as go

from uavnoma.figures.style import (
    ACCENT,
    ALERT,
    LONGEST_TICK,
    NEUTRAL,
    index_ticks,
    label,
    new_figure,
    subchannel_colour,
    translucent,
)
from uavnoma.model.diagnosis import role_name
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.network import network_of
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats
from uavnoma.wording import counted, first_lines

_MOST_HOVER_LINES = 12
_MOST_NAMED_TICKS = 30
_MOST_COLUMNS_WITH_NAMES = 6
_FARTHEST_LIMIT_SHOWN = 10  # Times the highest bar; a limit further off would flatten the bars.


def slot_grid(scenario: Scenario, evaluation: Evaluation) -> go.Figure:
    """UAVs by subchannels. A cell lists its users, primary first, and darkens with its power."""
    links, uavs, subchannels = evaluation.links, len(scenario.uavs), scenario.radio.subchannels
    by_slot = groupby(links.slots, lambda turn: evaluation.allocation[turn[0]][1:3])
    slots = [tuple(link for turn in turns for link in turn) for _, turns in by_slot]
    firsts = [slot[0] for slot in slots]
    power_w = links.slot_power_w[links.subchannel[firsts], links.uav[firsts]]
    columns = links.subchannel[firsts].tolist()
    named = subchannels <= _MOST_COLUMNS_WITH_NAMES

    def occupant(link: int) -> str:
        user = int(links.user[link])
        return label(scenario.user_label(user), LONGEST_TICK) if named else str(user)

    def occupants_of(slot: tuple[int, ...]) -> list[str]:
        if len(set(links.turn[list(slot)].tolist())) > 1:
            return [counted(len(slot), "link") if named else f"{len(slot)}&#215;"]
        return [f"<b>{occupant(slot[0])}</b>", *map(occupant, slot[1:])]

    lines = [occupants_of(slot) for slot in slots]
    cells = go.Bar(
        x=columns,
        base=(links.uav[firsts] - 0.46).tolist(),
        y=[0.92] * len(slots),
        width=0.94,
        marker={
            "color": [
                translucent(subchannel_colour(column), 0.2 + 0.5 * share)
                for column, share in zip(columns, power_w / power_w.max(initial=1e-30), strict=True)
            ],
            "line": {"width": 0},
        },
        hovertext=[_slot_hover(scenario, evaluation, slot) for slot in slots],
        hoverinfo="text",
    )
    occupants = go.Scatter(
        x=columns,
        y=links.uav[firsts].tolist(),
        text=["<br>".join(each) for each in lines],
        mode="text",
        hoverinfo="skip",
    )
    row_height = 16 + 16 * max([2, *map(len, lines)])
    return new_figure(
        [cells, occupants],
        height=90 + uavs * row_height,
        showlegend=False,
        barmode="overlay",
        xaxis={
            "title": "Subchannel",
            "range": [-0.5, subchannels - 0.5],
            "dtick": 1 + subchannels // 33,
            "showgrid": False,
        },
        yaxis={
            "range": [uavs - 0.5, -0.5],
            "showgrid": False,
            **index_ticks(scenario.uav_label, uavs),
        },
    )


def rate_chart(scenario: Scenario, evaluation: Evaluation) -> go.Figure:
    """Each user's rate against its minimum (C5)."""
    broken = [found.user for found in evaluation.violations if found.constraint == "C5"]
    rates, minima = evaluation.user_rate_mbps, network_of(scenario).min_rate_mbps
    figure = _against_limits(scenario.user_label, rates, minima, broken, "Rate", "Minimum", "Mb/s")
    if len(rates) > _MOST_NAMED_TICKS:
        figure.update_layout(xaxis={"title": "User"})
    return figure


def load_chart(scenario: Scenario, evaluation: Evaluation) -> go.Figure:
    """What each UAV forwards against its backhaul capacity (C6)."""
    broken = [found.uav for found in evaluation.violations if found.constraint == "C6"]
    loads, capacities = evaluation.uav_load_mbps, network_of(scenario).capacity_mbps
    return _against_limits(
        scenario.uav_label, loads, capacities, broken, "Load", "Capacity", "Mb/s"
    )


def power_chart(scenario: Scenario, evaluation: Evaluation) -> go.Figure:
    """Each UAV's radio power against its limit (C8), with the circuit's part greyed."""
    network = network_of(scenario)
    broken = [found.uav for found in evaluation.violations if found.constraint == "C8"]
    powers, limits = evaluation.uav_power_w, network.max_power_w
    figure = _against_limits(scenario.uav_label, powers, limits, broken, "Power", "Limit", "W")
    circuit = {"name": "of which circuit", "marker": {"color": NEUTRAL}, "hoverinfo": "skip"}
    return figure.add_bar(y=network.circuit_power_w.tolist(), **circuit)


def _against_limits(
    name_of: Callable[[int], str],
    values: Floats,
    limits: Floats,
    broken: Sequence[int | None],
    quantity: str,
    limit_name: str,
    unit: str,
) -> go.Figure:
    count = len(values)
    hover = [
        f"<b>{label(name_of(index))}</b><br>{quantity}: {values[index]:.4g} {unit}<br>"
        f"{limit_name}: {limits[index]:.4g} {unit}" + (" (broken)" if index in broken else "")
        for index in range(count)
    ]
    colours = [ALERT if index in broken else ACCENT for index in range(count)]
    bars = go.Bar(
        y=values.tolist(),
        name=quantity,
        marker={"color": colours},
        hovertext=hover,
        hoverinfo="text",
    )
    marks = go.Scatter(
        y=limits.tolist(),
        name=limit_name,
        mode="markers",
        marker={
            "symbol": "line-ew",
            "size": float(np.clip(200 / count, 4, 22)),
            "line": {"color": "#E69F00", "width": 3},
        },
        hovertext=hover,
        hoverinfo="text",
    )
    in_view = limits[limits <= _FARTHEST_LIMIT_SHOWN * values.max()] if values.any() else limits
    top = max(values.max(), in_view.max(initial=0)) or 1
    return new_figure(
        [bars, marks],
        height=300,
        barmode="overlay",
        dragmode=False,
        xaxis=index_ticks(name_of, count) if count <= _MOST_NAMED_TICKS else {},
        yaxis={"title": f"{quantity} ({unit})", "range": [0, 1.08 * top]},
    )


def _slot_hover(scenario: Scenario, evaluation: Evaluation, slot: tuple[int, ...]) -> str:
    links = evaluation.links
    uav, subchannel = evaluation.allocation[slot[0]][1:3]
    lines = [
        f"{label(scenario.user_label(int(links.user[link])))}, {role_name(links.position[link])}: "
        f"{1000 * links.power_w[link]:.3f} mW, {links.rate_mbps[link]:.3f} Mb/s"
        + (f", {links.share[link]:.2%} of the time" if scenario.radio.time_sharing else "")
        for link in slot
    ]
    lines = first_lines(lines, _MOST_HOVER_LINES)
    return "<br>".join(
        [f"<b>{label(scenario.uav_label(uav))}, subchannel {subchannel}</b>", *lines]
    )

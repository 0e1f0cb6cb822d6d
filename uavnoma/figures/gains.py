"""A scenario's gains as a chart, in place of a map where there are no positions."""

import numpy as np
import plotly.graph_objects as go

from uavnoma.figures.style import index_ticks, label, new_figure
from uavnoma.model.network import network_of
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import from_db, to_db

_MOST_NAMED_TICKS = 30
_MOST_CELLS_WITH_TEXT = 120


def gain_chart(scenario: Scenario) -> go.Figure:
    """Users by UAVs, coloured by the mean gain over the subchannels. A gain of zero is blank."""
    network = network_of(scenario)
    gain = network.slot_gain.mean(axis=2) * from_db(scenario.radio.fade_margin_db)
    title = "Mean gain (dB)" if network.gain.ndim == 3 else "Gain (dB)"
    cells = go.Heatmap(
        z=np.where(gain > 0, to_db(gain), np.nan).astype(np.float32),
        colorscale="Blues",
        colorbar={"title": {"text": title, "side": "right"}, "thickness": 10, "outlinewidth": 0},
        texttemplate="%{z:.0f}" if gain.size <= _MOST_CELLS_WITH_TEXT else None,
        hovertemplate=f"User %{{y}}, UAV %{{x}}<br>{label(title)}: %{{z:.1f}}<extra></extra>",
        hoverongaps=False,
    )

    def axis(noun: str, count: int) -> dict[str, object]:
        if count > _MOST_NAMED_TICKS:
            return {"title": noun, "showgrid": False}
        name_of = scenario.user_label if noun == "User" else scenario.uav_label
        return {"showgrid": False, **index_ticks(name_of, count)}

    return new_figure(
        [cells],
        height=int(np.clip(90 + 28 * network.users, 240, 560)),
        dragmode=False,
        xaxis=axis("UAV", network.uavs),
        yaxis={"autorange": "reversed", **axis("User", network.users)},
    )

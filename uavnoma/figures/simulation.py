"""A simulation in charts: each user's outage, and the distribution of its rate."""

import numpy as np
import plotly.graph_objects as go

from uavnoma.figures.style import (
    ACCENT,
    LONGEST_TICK,
    NEUTRAL,
    index_ticks,
    label,
    new_figure,
    subchannel_colour,
)
from uavnoma.model.scenario import Scenario
from uavnoma.model.simulation import Simulation

MOST_BARS, MOST_CURVES = 30, 10


def outage_chart(scenario: Scenario, simulation: Simulation) -> go.Figure:
    """The outage and its 95% interval, for the users who have the most."""
    users = sorted(simulation.worst_users()[:MOST_BARS])
    outage, low, high = (
        100 * np.array(shares)[users]
        for shares in (simulation.outage, simulation.outage_low, simulation.outage_high)
    )
    bars = go.Bar(
        y=outage.tolist(),
        marker={"color": ACCENT},
        error_y={
            "array": (high - outage).tolist(),
            "arrayminus": (outage - low).tolist(),
            "color": NEUTRAL,
        },
        hovertext=[
            f"<b>{label(scenario.user_label(user))}</b><br>"
            f"Outage: {outage[at]:.3g}% ({low[at]:.3g} to {high[at]:.3g}%)<br>"
            f"Failed cancellation: {100 * simulation.failed_cancellation[user]:.3g}%"
            for at, user in enumerate(users)
        ],
        hoverinfo="text",
    )
    return new_figure(
        [bars],
        dragmode=False,
        xaxis=index_ticks(lambda at: scenario.user_label(users[at]), len(users)),
        yaxis={"title": "Outage (%)", "rangemode": "tozero"},
    )


def rate_distribution_chart(scenario: Scenario, simulation: Simulation) -> go.Figure:
    """Cumulative distributions of the lowest rate, and of the users with the most outage."""

    def curve(name: str, percentiles_mbps: tuple[float, ...], **line: object) -> go.Scatter:
        return go.Scatter(
            x=percentiles_mbps,
            y=list(range(len(percentiles_mbps))),
            name=name,
            mode="lines",
            line=line,
            hovertemplate="At most %{x:.3g} Mb/s in %{y}% of the draws",
        )

    curves = [
        curve(
            label(scenario.user_label(user), LONGEST_TICK),
            simulation.rate_percentiles_mbps[user],
            color=subchannel_colour(place),
            width=1.5,
        )
        for place, user in enumerate(sorted(simulation.worst_users()[:MOST_CURVES]))
    ]
    lowest = curve("Lowest rate", simulation.min_rate_percentiles_mbps, color=NEUTRAL, dash="dash")
    return new_figure(
        [lowest, *curves],
        xaxis={"title": "Rate (Mb/s)", "rangemode": "tozero"},
        yaxis={"title": "Draws at or below it (%)", "range": [0, 101]},
    )

"""A simulation as a CSV table with a row for each user."""

from typing import Any

from uavnoma.formats.exports.files import csv_text
from uavnoma.model.network import network_of
from uavnoma.model.scenario import Scenario
from uavnoma.model.simulation import Simulation

_BY_USER = (
    *("outage", "outage_low", "outage_high", "failed_cancellation"),
    *("planned_rate_mbps", "mean_rate_mbps"),
)
_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)


def simulation_csv(scenario: Scenario, simulation: Simulation, *, semicolons: bool = False) -> str:
    """Each user's outage and rates, such as `rate_p5_mbps` for the 5th percentile."""
    minima_mbps = network_of(scenario).min_rate_mbps.tolist()
    rows: list[dict[str, Any]] = [
        {"user": user, "name": scenario.user_label(user), "min_rate_mbps": minima_mbps[user]}
        | {name: getattr(simulation, name)[user] for name in _BY_USER}
        | {f"rate_p{percent}_mbps": rates_mbps[percent] for percent in _PERCENTILES}
        for user, rates_mbps in enumerate(simulation.rate_percentiles_mbps)
    ]
    return csv_text(list(rows[0]), rows, semicolons)

"""The tables of a report, which the Plan page shows too. Cells are plain text or numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uavnoma.formats.geodesy import to_degrees
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.geometry import positions_m
from uavnoma.model.nodes import Uav, User
from uavnoma.model.parameters import PARAMETERS
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import FieldSpec, Record


@dataclass(frozen=True)
class Column:
    """A heading with its unit, the cells, and how many decimals numbers get (None for text)."""

    heading: str
    cells: Sequence[Any]
    decimals: int | None = None

    def texts(self) -> list[str]:
        """The cells as they are printed."""
        if self.decimals is None:
            return [str(cell) for cell in self.cells]
        return [f"{cell:z.{self.decimals}f}" for cell in self.cells]


Table = list[Column]


def uav_table(scenario: Scenario, evaluation: Evaluation) -> Table:
    """Where each UAV hovers, and what it carries."""
    uavs = range(len(scenario.uavs))
    return [
        Column("UAV", [scenario.uav_label(uav) for uav in uavs]),
        *_position_columns(scenario, scenario.uavs),
        Column("Altitude (m)", [uav.altitude_m for uav in scenario.uavs], 1),
        Column("Users", evaluation.connected.sum(axis=0).tolist(), 0),
        Column("Load (Mb/s)", evaluation.uav_load_mbps.tolist(), 2),
        Column("Backhaul (Mb/s)", [uav.capacity_mbps for uav in scenario.uavs], 2),
        Column("Radio power (mW)", (1000 * evaluation.uav_power_w).tolist(), 1),
    ]


def user_table(scenario: Scenario, evaluation: Evaluation) -> Table:
    """What each user needs and gets, and from whom."""
    users = range(len(scenario.users))
    serving = (
        map(scenario.uav_label, np.flatnonzero(row).tolist()) for row in evaluation.connected
    )
    return [
        Column("User", [scenario.user_label(user) for user in users]),
        Column("Served by", [", ".join(uavs) or "Not served" for uavs in serving]),
        *_position_columns(scenario, scenario.users),
        Column("Minimum (Mb/s)", [user.min_rate_mbps for user in scenario.users], 2),
        Column("Rate (Mb/s)", evaluation.user_rate_mbps.tolist(), 2),
    ]


def unserved_table(scenario: Scenario, unserved: Sequence[User]) -> Table:
    """The users that are not served, such as `Plan.not_served`."""
    return [
        Column("User", [user.name for user in unserved]),
        *_position_columns(scenario, unserved),
        Column("Minimum (Mb/s)", [user.min_rate_mbps for user in unserved], 2),
    ]


def link_table(scenario: Scenario, evaluation: Evaluation) -> Table:
    """Every link, slot by slot in decoding order."""
    links = evaluation.links
    order = [link for slot in links.slots for link in slot]
    return [
        Column("UAV", [scenario.uav_label(uav) for uav in links.uav[order]]),
        Column("User", [scenario.user_label(user) for user in links.user[order]]),
        Column("Subchannel", links.subchannel[order].tolist(), 0),
        Column("Power (mW)", (1000 * links.power_w[order]).tolist(), 4),
        Column("Rate (Mb/s)", links.rate_mbps[order].tolist(), 3),
    ]


def scenario_settings(scenario: Scenario) -> list[tuple[FieldSpec, list[Any]]]:
    """Each parameter that applies, with the values that it takes over the users or UAVs."""
    settings = ((each.spec, scenario.values_of(name)) for name, each in PARAMETERS.items())
    return [(spec, values) for spec, values in settings if values]


def record_settings(record: Record) -> list[tuple[FieldSpec, list[Any]]]:
    """The same for the fields of one record that have a value."""
    return [(record.spec(name), [value]) for name, value in record if value is not None]


def settings_table(settings: Iterable[tuple[FieldSpec, list[Any]]]) -> Table:
    """Labels and values; a range where the values differ."""
    labels, texts = [], []
    for spec, values in settings:
        differ = len(set(values)) > 1
        text = f"{min(values):g} to {max(values):g}" if differ else _setting(values[0])
        labels.append(spec.label)
        texts.append(f"{text} {spec.unit}".strip())
    return [Column("Parameter", labels), Column("Value", texts)]


def _setting(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Record):
        return ", ".join(f"{name} {_setting(each)}" for name, each in value)
    if isinstance(value, tuple):
        return ", ".join(map(_setting, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _position_columns(scenario: Scenario, points: Sequence[User | Uav]) -> Table:
    xy_m = positions_m(points)
    if scenario.origin is None:
        return [Column("x (m)", xy_m[:, 0].tolist(), 1), Column("y (m)", xy_m[:, 1].tolist(), 1)]
    latitude, longitude = to_degrees(scenario.origin, xy_m).T.tolist()
    return [Column("Latitude", latitude, 6), Column("Longitude", longitude, 6)]

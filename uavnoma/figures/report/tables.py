"""The tables of a report, which the Plan page shows too. Cells are plain text or numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uavnoma.formats.geodesy import to_degrees
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.geometry import positions_m
from uavnoma.model.network import network_of
from uavnoma.model.nodes import Mbs, Uav, User
from uavnoma.model.parameters import PARAMETERS, REPLACED_BY, replaced_by_gains
from uavnoma.model.rate_models import CQI_TABLE
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, w_to_dbm
from uavnoma.planning.mission import Mission, SiteRota
from uavnoma.planning.plan import (
    COVERAGE_OPTIONS,
    MeasuredCoverage,
    PlacementOptions,
    Plan,
    percent,
)
from uavnoma.schema.fields import FieldSpec, Record
from uavnoma.wording import listed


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


def uav_table(
    scenario: Scenario, evaluation: Evaluation, coverage: MeasuredCoverage | None = None
) -> Table:
    """Where each UAV hovers, what it carries, and the coverage if it is lost."""
    uavs, losses = scenario.uavs, coverage.without_uav if coverage else ()
    people = network_of(scenario).people @ evaluation.connected
    return [
        Column("UAV", list(map(scenario.uav_label, range(len(uavs))))),
        *_if(any(u.pinned for u in uavs), Column("Pinned", [_setting(u.pinned) for u in uavs])),
        *_if(losses, _shares("Coverage without it (%)", losses)),
        *_position_columns(scenario, uavs),
        *_if(scenario.gain is None, Column("Altitude (m)", [uav.altitude_m for uav in uavs], 1)),
        Column("Users", evaluation.connected.sum(axis=0).tolist(), 0),
        *_if(any(u.people > 1 for u in scenario.users), Column("People", people.tolist(), 0)),
        Column("Load (Mb/s)", evaluation.uav_load_mbps.tolist(), 2),
        Column("Backhaul (Mb/s)", [uav.capacity_mbps for uav in uavs], 2),
        Column("Radio power (mW)", (1000 * evaluation.uav_power_w).tolist(), 1),
    ]


def user_table(
    scenario: Scenario, evaluation: Evaluation, coverage: MeasuredCoverage | None = None
) -> Table:
    """What each user needs and gets, and from whom."""
    users = range(len(scenario.users))
    serving = (
        map(scenario.uav_label, np.flatnonzero(row).tolist()) for row in evaluation.connected
    )
    shares = coverage.by_user[: len(users)] if coverage else ()
    return [
        Column("User", [scenario.user_label(user) for user in users]),
        Column("Served by", [", ".join(uavs) or "Not served" for uavs in serving]),
        *_position_columns(scenario, scenario.users),
        *_demand_columns(scenario.users),
        Column("Rate (Mb/s)", evaluation.user_rate_mbps.tolist(), 2),
        *_if(shares, _shares("Coverage (%)", shares)),
    ]


def unserved_table(scenario: Scenario, unserved: Sequence[User]) -> Table:
    """The users that are not served, such as `Plan.not_served`."""
    return [
        Column("User", [user.name for user in unserved]),
        *_position_columns(scenario, unserved),
        *_demand_columns(unserved),
    ]


def priority_table(plan: Plan) -> Table:
    """How each priority is served, highest first. Empty if all have the same one."""
    counts = plan.served_by_priority
    shares = [group.share for group in plan.coverage.by_priority] if plan.coverage else []
    columns = [
        Column("Priority", list(counts), 0),
        Column("People", [people for _, people in counts.values()], 0),
        Column("Served", [served for served, _ in counts.values()], 0),
        *_if(shares, _shares("Coverage (%)", shares)),
    ]
    return _if(len(counts) > 1, *columns)


def handset_table(plan: Plan) -> Table:
    """Those whom the paper's rules serve, but an ordinary handset could not. Empty if none."""
    problems = plan.beyond_handsets
    return _if(
        problems,
        Column("User", [plan.scenario.user_label(problem.user) for problem in problems]),
        Column("Why", [problem.reason for problem in problems]),
    )


def mission_table(scenario: Scenario, mission: Mission) -> Table:
    """How each site within range is kept filled. Empty if there is none."""
    sites = [site for site in mission.sites if site.on_station_min]
    decimals = {"distance_m": 0, "transit_min": 1, "on_station_min": 1, "relief_min": 1}
    return _if(
        sites,
        Column("UAV", [scenario.uav_label(site.uav) for site in sites]),
        *(
            Column(f"{spec.label} ({spec.unit})", [getattr(s, name) for s in sites], places)
            for name, places in decimals.items()
            for spec in [SiteRota.spec(name)]
        ),
        Column("Sorties", [site.sorties for site in sites], 0),
    )


def link_table(scenario: Scenario, evaluation: Evaluation) -> Table:
    """Every link, slot by slot in decoding order."""
    links = evaluation.links
    order = [link for slot in links.slots for link in slot]
    return [
        Column("UAV", [scenario.uav_label(uav) for uav in links.uav[order]]),
        Column("User", [scenario.user_label(user) for user in links.user[order]]),
        Column("Subchannel", links.subchannel[order].tolist(), 0),
        *_if(
            scenario.radio.time_sharing,
            Column("Turn", links.turn[order].tolist(), 0),
            Column("Share of time (%)", (100 * links.share[order]).tolist(), 3),
        ),
        Column("Power (mW)", (1000 * links.power_w[order]).tolist(), 4),
        Column("Rate (Mb/s)", links.rate_mbps[order].tolist(), 3),
    ]


def macro_station_table(scenario: Scenario) -> Table:
    """The stations that interfere. Empty if there is none."""
    stations, subchannels = scenario.macro_stations, scenario.radio.subchannels
    if not stations:
        return []
    totals_dbm = [float(w_to_dbm(mbs.power_w(subchannels).sum())) for mbs in stations]
    return [
        Column("Name", [mbs.name or f"Macro station {at}" for at, mbs in enumerate(stations)]),
        *_position_columns(scenario, stations),
        Column("Total power (dBm)", totals_dbm, 1),
        Column("Antenna gain (dBi)", [mbs.antenna_gain_dbi for mbs in stations], 1),
        Column("Path loss exponent", [mbs.path_loss_exponent for mbs in stations], 2),
    ]


def cqi_table(scenario: Scenario) -> Table:
    """The steps of the rate model cqi. Empty under another model."""
    sinr_db, bits = zip(*(scenario.radio.cqi_table or CQI_TABLE), strict=True)
    columns = Column("Least SINR (dB)", sinr_db, 2), Column("Efficiency (bit/s/Hz)", bits, 4)
    return _if(scenario.radio.rate_model == "cqi", *columns)


def scenario_settings(scenario: Scenario) -> list[tuple[FieldSpec, list[Any]]]:
    """Each parameter in force, with the values that it takes over the users or UAVs."""
    replaced = replaced_by_gains(scenario.mbs is not None) if scenario.gain is not None else ()
    settings = []
    for name, each in PARAMETERS.items():
        values = scenario.values_of(name)
        if name in REPLACED_BY:
            others = scenario.values_of(REPLACED_BY[name])
            values = [value for value, other in zip(values, others, strict=True) if other is None]
        if name not in replaced and (values := [value for value in values if value is not None]):
            settings.append((each.spec, values))
    return settings


def record_settings(record: Record) -> list[tuple[FieldSpec, list[Any]]]:
    """The same for the fields of one record that have a value."""
    return [(record.spec(name), [value]) for name, value in record if value is not None]


def placement_settings(plan: Plan) -> list[tuple[FieldSpec, list[Any]]]:
    """The same for the options that bore on a plan."""
    options = PlacementOptions.parse(plan.options)
    used = {*plan.options, *(COVERAGE_OPTIONS if plan.coverage else ())} - {"no_fly"}
    settings = [(spec, value) for spec, value in record_settings(options) if spec.name in used]
    if names := [zone.name or f"zone {at}" for at, zone in enumerate(options.no_fly, start=1)]:
        settings.append((options.spec("no_fly"), [listed(names, 20)]))
        if "no_fly_margin_m" not in used:
            settings.append((options.spec("no_fly_margin_m"), [options.no_fly_margin_m]))
    return settings


def mission_settings(scenario: Scenario, mission: Mission) -> list[tuple[FieldSpec, list[Any]]]:
    """The same for a mission, with its launch site in the users' coordinates."""
    launch = _coordinates(scenario, np.array([mission.launch_m]))
    place = ", ".join(f"{column.heading} {column.texts()[0]}" for column in launch)
    spec = replace(mission.spec("launch_m"), unit="")
    return [(spec, [place]), *record_settings(mission.options.replace(launch_m=None))]


def settings_table(settings: Iterable[tuple[FieldSpec, list[Any]]]) -> Table:
    """Labels and values; a range where the values differ."""
    labels, texts = [], []
    for spec, values in settings:
        text = _setting(values[0])
        if len(set(values)) > 1:
            numbers = np.hstack(values)  # A macro station may have a power for each subchannel.
            text = f"{numbers.min():g} to {numbers.max():g}"
        labels.append(spec.label)
        texts.append(f"{text} {spec.unit}".strip())
    return [Column("Parameter", labels), Column("Value", texts)]


def _if(wanted: object, *columns: Column) -> Table:
    return list(columns) if wanted else []


def _shares(heading: str, shares: Sequence[float]) -> Column:
    """Rounded as in the plan's own sentences."""
    return Column(heading, [float(percent(share).removesuffix("%")) for share in shares], 1)


def _demand_columns(users: Sequence[User]) -> Table:
    groups, priorities = [user.people for user in users], [user.priority for user in users]
    heading = "Minimum each (Mb/s)" if max(groups) > 1 else "Minimum (Mb/s)"
    return [
        *_if(max(groups) > 1, Column("People", groups, 0)),
        *_if(any(priorities), Column("Priority", priorities, 0)),
        Column(heading, [user.min_rate_mbps for user in users], 2),
    ]


def _setting(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Record):
        return ", ".join(f"{name} {_setting(each)}" for name, each in value)
    if isinstance(value, tuple):
        return ", ".join(map(_setting, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _position_columns(scenario: Scenario, points: Sequence[User | Uav | Mbs]) -> Table:
    return _coordinates(scenario, positions_m(points)) if scenario.has_positions else []


def _coordinates(scenario: Scenario, xy_m: Floats) -> Table:
    if scenario.origin is None:
        return [Column("x (m)", xy_m[:, 0].tolist(), 1), Column("y (m)", xy_m[:, 1].tolist(), 1)]
    latitude, longitude = to_degrees(scenario.origin, xy_m).T.tolist()
    return [Column("Latitude", latitude, 6), Column("Longitude", longitude, 6)]

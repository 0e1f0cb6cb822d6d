"""Users, UAVs and links as CSV, GeoJSON and KML, in the coordinates that they came in."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from uavnoma.arguments import require_type
from uavnoma.errors import InputError
from uavnoma.formats.cells import spreadsheet_text, without_controls
from uavnoma.formats.exports.features import LINK_FIELDS, Feature, Value, add_plan, features_of
from uavnoma.formats.exports.kml import write_kml
from uavnoma.formats.exports.shapes import shape_geometry, shapes_of
from uavnoma.formats.points.sources.geojson import UNITS_MEMBER
from uavnoma.model.evaluation import Evaluation, evaluate
from uavnoma.model.nodes import User
from uavnoma.model.scenario import Scenario
from uavnoma.planning.mission import Mission, check_mission
from uavnoma.planning.plan import Plan
from uavnoma.schema.json_file import dumps_by_rows, write_whole
from uavnoma.version import __version__

FILE_NAMES = ("users.csv", "uavs.csv", "links.csv", "plan.geojson", "plan.kml")
MEDIA_TYPES = {
    ".csv": "text/csv",
    ".geojson": "application/geo+json",
    ".kml": "application/vnd.google-earth.kml+xml",
}
# Each of our files has one of these near its start.
_SIGNATURES = (
    b"kind,index,name,",
    b"kind,user,user_name,",
    b'"generator": "uavnoma',
    b"by uavnoma",
)


def export(
    folder: str | PathLike[str],
    scenario: Scenario,
    allocation: Iterable[Any] | Plan | None = None,
    *,
    unserved: Iterable[User] = (),
    semicolons: bool = False,
    mission: Mission | None = None,
) -> list[Path]:
    """Write a scenario into a folder for spreadsheets and maps.

    Parameters
    ----------
    folder : str or path
        Made if it does not exist. An earlier export in it is replaced, but no other file.
    scenario : Scenario
        The users and UAVs; for a plan, `plan.scenario`.
    allocation : iterable of links or Plan, optional
        Any links that `evaluate` takes, such as `result.links`. A plan gives its links, the users
        that it left out, its coverage and its no-fly zones.
    unserved : iterable of users
        Users that are not in the scenario, to be listed as not served. A plan brings its own.
    semicolons : bool
        Whether the CSV files have semicolons and decimal commas, as many spreadsheets expect.
    mission : Mission, optional
        What `plan_mission` gave for that plan. It adds each site's route and rota.

    Returns
    -------
    list of Path
        `users.csv`, `uavs.csv` and `plan.geojson`; `links.csv` if there is an allocation; and
        `plan.kml` if the scenario has an origin.

    Examples
    --------
    >>> from uavnoma import Scenario, export, solve
    >>> scenario = Scenario.random(users=4, uavs=2, seed=1)
    >>> [path.name for path in export("plan", scenario, solve(scenario, "asoo").links)]
    ['users.csv', 'uavs.csv', 'links.csv', 'plan.geojson']
    """
    require_type("folder", folder, str, PathLike)
    require_type("scenario", scenario, Scenario)
    require_type("unserved", unserved, Iterable)
    require_type("semicolons", semicolons, bool)
    unserved = tuple(unserved)
    for user in unserved:
        require_type("each of unserved", user, User)
    folder = Path(folder)
    files = export_files(
        scenario, allocation, unserved=unserved, semicolons=semicolons, mission=mission
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        refuse_foreign_files(folder, files)
        for name, text in files.items():
            write_whole(folder / name, text)
        for name in {"links.csv", "plan.kml"} - files.keys():
            if _is_ours(folder / name):  # It would pass for part of this export.
                (folder / name).unlink()
    except OSError as error:
        raise InputError(f"cannot export to {folder}: {error.strerror}") from None
    return [folder / name for name in files]


def refuse_foreign_files(folder: Path, names: Iterable[str]) -> None:
    """Refuse to export over a file that no export wrote."""
    for path in (folder / name for name in names):
        if path.exists() and not _is_ours(path):
            raise InputError(
                f"{path} is not from an earlier export, and would be overwritten; move it, or "
                "choose another folder"
            )


def export_files(
    scenario: Scenario,
    allocation: Iterable[Any] | Plan | None = None,
    *,
    unserved: Iterable[User] = (),
    semicolons: bool = False,
    mission: Mission | None = None,
) -> dict[str, str]:
    """The content of each file that `export` writes, by its name."""
    plan, unserved = None, tuple(unserved)
    if isinstance(allocation, Plan):
        plan = allocation
        if plan.scenario.digest != scenario.digest or unserved not in ((), plan.unserved):
            raise InputError("a plan is exported with its own users and sites; pass plan.scenario")
        allocation, unserved = plan.result.links, plan.unserved
    check_mission(mission, plan)
    evaluation = None if allocation is None else evaluate(scenario, allocation)
    features = features_of(scenario, evaluation, unserved)
    infeasible = evaluation is not None and not evaluation.feasible
    title = f"INFEASIBLE: {scenario.name}" if infeasible else scenario.name
    not_served = sum(feature.properties.get("served") is False for feature in features)
    overview = _overview(scenario, evaluation, not_served)
    if plan:
        add_plan(features, plan, mission)
        features += shapes_of(plan, mission)
        overview |= _plan_overview(plan, mission)
    files = {f"{kind}s.csv": _points_csv(features, kind, semicolons) for kind in ("user", "uav")}
    if evaluation is not None:
        files["links.csv"] = _links_csv(features, semicolons)
    files["plan.geojson"] = _geojson(title, overview, features, geographic=bool(scenario.origin))
    if scenario.origin and scenario.has_positions:
        files["plan.kml"] = write_kml(title, overview, features)
    return files


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(200).replace(b";", b",")
    return any(signature in start for signature in _SIGNATURES)


def _overview(scenario: Scenario, evaluation: Evaluation | None, unserved: int) -> dict[str, Value]:
    overview: dict[str, Value] = {"scenario_digest": scenario.digest, "unserved_users": unserved}
    if scenario.origin and scenario.origin.crs:
        overview["easting_northing_crs"] = scenario.origin.crs
    if evaluation is not None:
        overview["feasible"] = evaluation.feasible
        overview["energy_efficiency_mbit_per_j"] = evaluation.energy_efficiency_mbit_per_j
        overview["objective"] = scenario.objective
        if evaluation.feasible:
            overview |= {"objective_value": evaluation.objective_value, **evaluation.measures}
    return overview


def _plan_overview(plan: Plan, mission: Mission | None) -> dict[str, Value]:
    overview: dict[str, Value] = {"people": plan.people_count, "people_served": plan.people_served}
    if plan.coverage:
        overview |= {"coverage": plan.coverage.share, "coverage_target": plan.coverage.target}
    if mission and mission.feasible:
        overview["duration_h"] = mission.options.duration_h
        overview |= {"craft": mission.craft, "batteries": mission.batteries}
    return overview


def _points_csv(features: list[Feature], kind: str, semicolons: bool) -> str:
    # Naming `index` and `name` first puts the place straight after them.
    rows: list[dict[str, Value]] = [
        {"kind": kind, "index": None, "name": None, **each.places[0], **each.properties}
        for each in features
        if each.kind == kind
    ]
    return csv_text(list(dict.fromkeys(name for row in rows for name in row)), rows, semicolons)


def _links_csv(features: list[Feature], semicolons: bool) -> str:
    ends, axes = ("uav", "user"), features[0].places[0]
    rows: list[dict[str, Value]] = [
        {"kind": each.kind, **each.properties}
        | {f"{end}_{axis}": each.places[at][axis] for at, end in enumerate(ends) for axis in axes}
        for each in features
        if each.kind == "link"
    ]
    places = (f"{end}_{axis}" for end in ends for axis in axes)
    further = rows[0] if rows else ["idle"]  # Last, so that the released columns keep their places.
    return csv_text(
        list(dict.fromkeys(["kind", *LINK_FIELDS, *places, *further])), rows, semicolons
    )


def csv_text(columns: Sequence[str], rows: list[dict[str, Value]], semicolons: bool) -> str:
    """A table that a spreadsheet opens, with no text that it would run."""
    out, delimiter = io.StringIO(), ";" if semicolons else ","
    csv.writer(out, delimiter=delimiter).writerow(columns)
    writer = csv.writer(out, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_csv_cell(row.get(column), semicolons) for column in columns] for row in rows)
    text = out.getvalue()
    return text if text.isascii() else f"\ufeff{text}"  # Excel needs the mark to see UTF-8.


class _DecimalComma(float):
    """Still a number to the CSV writer, which would put text in quotes."""

    def __str__(self) -> str:
        return repr(float(self)).replace(".", ",")


def _csv_cell(value: Value, semicolons: bool) -> Value:
    if semicolons and isinstance(value, float):
        return _DecimalComma(value)
    return spreadsheet_text(without_controls(value)) if isinstance(value, str) else value


def _geojson(
    title: str, overview: dict[str, Value], features: list[Feature], *, geographic: bool
) -> str:
    return dumps_by_rows(
        {
            "type": "FeatureCollection",
            "generator": f"uavnoma {__version__}",
            "name": title,
            **({} if geographic else {UNITS_MEMBER: "m"}),
            **overview,
            "features": [_geojson_feature(feature, geographic) for feature in features],
        }
    )


def _geojson_feature(feature: Feature, geographic: bool) -> dict[str, Any]:
    east, north = ("longitude", "latitude") if geographic else ("x_m", "y_m")
    properties: dict[str, Value] = {"kind": feature.kind, **feature.properties}
    if not feature.places[0]:
        return {"type": "Feature", "geometry": None, "properties": properties}
    corners = [[place[east], place[north]] for place in feature.places]
    if feature.kind == "link":
        parts = _cut_at_180_degrees(*corners) if geographic else [corners]
        geometry: dict[str, Any] = (
            {"type": "LineString", "coordinates": parts[0]}
            if len(parts) == 1
            else {"type": "MultiLineString", "coordinates": parts}
        )
    elif len(corners) > 1:
        geometry = shape_geometry(feature, east, north)
    else:
        geometry = {"type": "Point", "coordinates": corners[0]}
        properties |= {k: v for k, v in feature.places[0].items() if k not in (east, north)}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _cut_at_180_degrees(start: list[float], end: list[float]) -> list[list[list[float]]]:
    """A line in parts that do not cross it, or maps draw it round the globe (RFC 7946, 3.1.9)."""
    if abs(end[0] - start[0]) <= 180:
        return [[start, end]]
    edge = math.copysign(180, start[0])
    before, after = abs(edge - start[0]), abs(edge + end[0])
    if not before or not after:  # An end that is on the meridian joins the other's side.
        return [[start, [edge, end[1]]] if before else [[-edge, start[1]], end]]
    latitude = round(start[1] + (end[1] - start[1]) * before / (before + after), 7)
    return [[start, [edge, latitude]], [[-edge, latitude], end]]

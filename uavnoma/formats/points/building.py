"""From points to a scenario, with everything measured from one origin."""

import math
from numbers import Integral
from pathlib import PurePath
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from uavnoma.errors import InputError, Message, Option
from uavnoma.formats.cells import as_name
from uavnoma.formats.geodesy import to_metres
from uavnoma.formats.points.options import CRS, NOUNS, RADIUS, Kind, either
from uavnoma.formats.points.point_set import Points, Position, distances_m, resolve_position
from uavnoma.model.drops import Drop
from uavnoma.model.geometry import positions_m
from uavnoma.model.nodes import MAX_UAVS, MAX_USERS, Mbs, Uav, User
from uavnoma.model.origin import Origin
from uavnoma.model.parameters import parameter
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, dbm_to_w, w_to_dbm

_Part = TypeVar("_Part", User, Uav)
_LIMITS: dict[Kind, int] = {"users": MAX_USERS, "uavs": MAX_UAVS}
_KEEPING_FEWER: dict[Kind, Message] = {
    "users": either(
        Option("sample", in_python="Points.sample"),
        Option("nearest", in_python="Points.nearest"),
    ),
    "uavs": Message(Option("uavs_nearest", in_python="Points.nearest")),
}
_ELSEWHERE_M = 200_000  # Well past the radio horizon of any UAV that could serve handsets.
_RING_MOVES_FROM_M = 10_000
_MILLIMETRES = 3


def scenario_from_points(
    users: Points | int,
    uavs: Points | int = 4,
    *,
    mbs: Position | None = None,
    seed: int = 0,
    name: str | None = None,
    **parameters: Any,
) -> Scenario:
    r"""A scenario of the users and UAV sites that `read_points` gave.

    Latitudes and longitudes become metres from the users' centre, which is the scenario's origin.
    Positions that were read as metres stay as they are.

    Parameters
    ----------
    users : Points or int
        A number of users is drawn as in the paper's random drops, about the UAV sites.
    uavs : Points or int
        A number of UAVs starts at the users' k-means sites.
    mbs : pair of float or str, optional
        The macro station's latitude and longitude in degrees, or x and y in metres, like the
        points. By default there is none.
    seed : int
        The seed of random users and of k-means sites.
    name : str, optional
        The scenario's name; by default the file's.
    **parameters
        As for `Scenario.with_parameters`. They take the place of the files' columns.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> from uavnoma import read_points, scenario_from_points
    >>> users = read_points(b"x_m,y_m\n0,0\n30,40\n60,80")
    >>> (uav,) = scenario_from_points(users, 1, altitude_m=60).uavs
    >>> uav.x_m, uav.y_m, uav.altitude_m
    (30.0, 40.0, 60.0)
    """
    anchor = _anchor(users, uavs)
    origin = _origin(anchor)
    sections: dict[str, dict[str, Any]] = {"users": {}, "uavs": {}, "drop": {}}
    others = {}
    for flat_name, value in parameters.items():
        target = parameter(flat_name)
        shapes_users = anchor is not users and flat_name != "uav_sites"
        if target.section in sections and (target.section != "drop" or shapes_users):
            sections[target.section][target.field] = value
        else:
            others[flat_name] = value
    counts = {k: v for k, v in (("users", users), ("uavs", uavs)) if not isinstance(v, Points)}
    drop = Drop.parse({**sections["drop"], **counts, "seed": seed})
    if isinstance(users, Points):
        people = _records(User, users, origin, sections["users"])
    else:
        people = _random_users(drop, _metres(anchor.centre, origin)[0], sections["users"])
    if isinstance(uavs, Points):
        fleet = _records(Uav, uavs, origin, sections["uavs"])
    else:
        fleet = _starting_fleet(people, drop, sections["uavs"])
    scenario = {
        "name": name or as_name(PurePath(anchor.source).stem) or "scenario",
        "origin": origin,
        "mbs": None if mbs is None else _macro_station(mbs, anchor, origin),
        "uavs": fleet,
        "users": people,
    }
    return Scenario.parse(scenario).with_parameters(**others)


def _anchor(users: Points | int, uavs: Points | int) -> Points:
    """Check the two against each other, and give the points that set the origin."""
    given: dict[Kind, Points | int] = {"users": users, "uavs": uavs}
    for kind, points in given.items():
        if not isinstance(points, Points | Integral):
            raise InputError(f"{kind} must be a number, or the result of read_points")
        if isinstance(points, Points):
            _check_points(points, kind)
    if not isinstance(users, Points):
        if not isinstance(uavs, Points):
            raise InputError("give users or UAV sites from read_points, or use Scenario.random")
        return uavs
    if isinstance(uavs, Points):
        if users.geographic != uavs.geographic:
            mapped, local = (users, uavs) if users.geographic else (uavs, users)
            crs = CRS if local is users else Option("uavs_crs", in_python="crs")
            raise InputError(
                f"{mapped.source} is placed on the Earth, but {local.source} is in metres from an "
                "unknown zero; name its coordinate system with ",
                crs,
                ", or give both in one form",
            )
        _refuse_elsewhere(f"the UAV sites of {uavs.source} are", uavs.centre, users)
    return users


def _check_points(points: Points, kind: Kind) -> None:
    if points.kind != kind:
        raise InputError(f"{points.source} was read as {points.kind}; read it with kind={kind!r}")
    if len(points) > _LIMITS[kind]:
        raise InputError(
            f"{points.source}: {len(points):,} {NOUNS[kind]}s is over the limit of "
            f"{_LIMITS[kind]:,}; ",
            Message("crop with ", RADIUS, ", or keep fewer with ", _KEEPING_FEWER[kind]),
        )


def _refuse_elsewhere(subject: str, place: tuple[float, float], points: Points) -> None:
    distance_m = distances_m(points, place).min()
    if distance_m > _ELSEWHERE_M:
        raise InputError(
            f"{subject} {distance_m / 1000:,.0f} km from the points of {points.source}, which are "
            f"around {points.centre[0]:.10g}, {points.centre[1]:.10g}; are the two coordinates "
            "swapped, or in another system?"
        )


def _origin(points: Points) -> Origin | None:
    if not points.geographic:
        return None
    return Origin(latitude=points.centre[0], longitude=points.centre[1], crs=points.crs)


def _metres(positions: ArrayLike, origin: Origin | None) -> Floats:
    if origin is None:  # The rounding only drops the noise of converting units.
        return np.asarray(positions, dtype=np.float64).reshape(-1, 2).round(9) + 0.0
    return to_metres(origin, positions).round(_MILLIMETRES) + 0.0  # Adding zero turns -0 into 0.


def _records(
    record: type[_Part], points: Points, origin: Origin | None, shared: dict[str, Any]
) -> list[_Part]:
    records = []
    for index, (x_m, y_m) in enumerate(_metres(points.positions, origin).tolist()):
        own = {name: float(values[index]) for name, values in points.settings.items()}
        given = {name: value for name, value in own.items() if not math.isnan(value)}
        data = {"x_m": x_m, "y_m": y_m, "name": points.names[index], **given, **shared}
        try:
            if points._reading.transmit_power and "max_power_dbm" in given.keys() - shared.keys():
                data["max_power_dbm"] = _power_limit_dbm(data)
            records.append(record.parse(data))
        except InputError as error:
            where = f"{points.source}, row {points.rows[index]}: " if given else ""
            raise InputError(where, error) from None
    return records


def _power_limit_dbm(uav: dict[str, Any]) -> float:
    """The limit that leaves a file's transmit power once the circuit has had its own."""
    checked = Uav.parse({**uav, "max_power_dbm": Uav.spec("max_power_dbm").high})
    return float(w_to_dbm(dbm_to_w([uav["max_power_dbm"], checked.circuit_power_dbm]).sum()))


def _random_users(drop: Drop, sites_centre_m: Floats, shared: dict[str, Any]) -> list[User]:
    """The paper's ring lies about zero, unless the UAV sites are nowhere near it."""
    x_m, y_m = sites_centre_m * (np.hypot(*sites_centre_m) > _RING_MOVES_FROM_M)
    return [u.replace(x_m=u.x_m + x_m, y_m=u.y_m + y_m, **shared) for u in drop.draw_users()]


def _starting_fleet(users: list[User], drop: Drop, shared: dict[str, Any]) -> list[Uav]:
    from uavnoma.model.clustering import kmeans_sites

    sites_m = kmeans_sites(positions_m(users), drop.uavs, seed=drop.seed)
    return [Uav.parse({"x_m": x_m, "y_m": y_m, **shared}) for x_m, y_m in sites_m.tolist()]


def _macro_station(position: Position, anchor: Points, origin: Origin | None) -> Mbs:
    place = resolve_position(anchor, position)
    _refuse_elsewhere("the macro station is", place, anchor)
    x_m, y_m = _metres(place, origin)[0].tolist()
    return Mbs.parse({"x_m": x_m, "y_m": y_m})

"""A scenario and its allocation as things on a map, with every figure from `evaluate`."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from uavnoma.formats.geodesy import to_degrees, to_system
from uavnoma.model.diagnosis import role_name
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.geometry import positions_m
from uavnoma.model.nodes import Mbs, Uav, User
from uavnoma.model.origin import Origin
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, to_db
from uavnoma.model.violation import Violation
from uavnoma.planning.mission import Mission
from uavnoma.planning.plan import Plan

Value = str | float | bool | None
Place = dict[str, float]
_Part = TypeVar("_Part", User, Uav, Mbs)
LINK_FIELDS = (
    *("user", "user_name", "uav", "uav_name", "subchannel", "role", "power_w", "rate_mbps"),
    *("sinr_db", "decodable", "feasible", "violations"),
)
# To the centimetre, which gives back the digits that were typed rather than their rounding error.
_DEGREE_DECIMALS = 7
_METRE_DECIMALS = 2


@dataclass(frozen=True)
class Feature:
    """A point, a line or an area. `places` and `heights_m` have each end's or corner's."""

    kind: Literal["uav", "user", "mbs", "link", "no_fly_zone", "flight_route"]
    label: str
    places: tuple[Place, ...]
    heights_m: tuple[float, ...]
    properties: dict[str, Value]
    holes: tuple[tuple[Place, ...], ...] = ()


def features_of(
    scenario: Scenario, evaluation: Evaluation | None, unserved: Sequence[User]
) -> list[Feature]:
    """The UAVs, the users (those left out last), the macro station and the links."""
    origin, everyone = scenario.origin, (*scenario.users, *unserved)
    of_uav, of_user = _describer(scenario.uavs), _describer(everyone)
    uavs = [
        Feature("uav", scenario.uav_label(at), (place,), (uav.altitude_m,), of_uav(at, uav))
        for at, (uav, place) in enumerate(_placed(scenario.uavs, origin))
    ]
    users = [
        Feature("user", scenario.user_label(at), (place,), (0,), of_user(at, user))
        for at, (user, place) in enumerate(_placed(scenario.users, origin))
    ]
    left_out = [
        Feature("user", user.name or "unserved user", (place,), (0,), of_user(None, user))
        for user, place in _placed(unserved, origin)
    ]
    for feature in left_out:
        feature.properties.update(served=False, rate_mbps=0.0)
    mbs = [
        Feature("mbs", mbs.name or "Macro station", (place,), (0,), {})
        for mbs, place in _placed(scenario.macro_stations, origin)
    ]
    for feature in (*uavs, *users, *left_out, *mbs):
        feature.properties["name"] = feature.label  # As the links and the maps call it
    links = [] if evaluation is None else _add_allocation(scenario, evaluation, uavs, users)
    features = [*uavs, *users, *left_out, *mbs, *links]
    if evaluation is not None:
        for feature in features:
            feature.properties["feasible"] = evaluation.feasible
    return features


def add_plan(features: list[Feature], plan: Plan, mission: Mission | None) -> None:
    """Give the users their coverage, and the UAVs what their loss leaves and their rota."""
    uavs, users = ([each for each in features if each.kind == kind] for kind in ("uav", "user"))
    if plan.coverage:
        for user, share in zip(users, plan.coverage.by_user, strict=True):
            user.properties["coverage"] = share
        for uav, share in zip(uavs, plan.coverage.without_uav, strict=False):
            uav.properties["coverage_without_it"] = share
    for site in mission.sites if mission else ():
        if site.route_m:
            uavs[site.uav].properties.update(site.model_dump(exclude={"uav", "route_m"}))


def places_of(xy_m: Floats, origin: Origin | None) -> tuple[Place, ...]:
    """Positions in each of the coordinates that a scenario with this origin is exported in."""
    columns = {}
    if origin and len(xy_m):
        degrees = to_degrees(origin, xy_m)
        columns["latitude"], columns["longitude"] = degrees.round(_DEGREE_DECIMALS).T
        if origin.crs:
            projected = to_system(origin.crs, degrees).round(_METRE_DECIMALS)
            if np.isfinite(projected).all():
                columns["easting"], columns["northing"] = projected.T
    columns["x_m"], columns["y_m"] = xy_m.T
    return tuple(
        {name: float(values[at]) for name, values in columns.items()} for at in range(len(xy_m))
    )


def _placed(parts: Sequence[_Part], origin: Origin | None) -> list[tuple[_Part, Place]]:
    if any(part.x_m is None for part in parts):
        return [(part, {}) for part in parts]
    return list(zip(parts, places_of(positions_m(parts).reshape(-1, 2), origin), strict=True))


def _describer(parts: Sequence[User | Uav]) -> Callable[[int | None, User | Uav], dict[str, Value]]:
    """Gives a part's settings: the paper's, and each further one that any of these parts has."""
    written = {name for part in parts for name in part.model_dump()} - {"x_m", "y_m", "name"}
    return lambda index, part: (
        {"index": index, "name": None} | {name: value for name, value in part if name in written}
    )


def _add_allocation(
    scenario: Scenario, evaluation: Evaluation, uavs: list[Feature], users: list[Feature]
) -> list[Feature]:
    """Add the allocation's figures to the UAVs and users, and give its links."""
    served, connected = evaluation.served.tolist(), evaluation.connected
    by_user, by_uav = defaultdict(list), defaultdict(list)
    for violation in evaluation.violations:
        if violation.user is None:
            by_uav[violation.uav].append(violation)
        else:
            by_user[violation.user].append(violation)
    for at, feature in enumerate(users):
        serving = np.flatnonzero(connected[at]).tolist()
        feature.properties.update(
            served=served[at],
            rate_mbps=float(evaluation.user_rate_mbps[at]),
            served_by="; ".join(map(scenario.uav_label, serving)),
            violations=_in_words(scenario, by_user[at]),
        )
    for at, feature in enumerate(uavs):
        feature.properties.update(
            users=int(connected[:, at].sum()),
            load_mbps=float(evaluation.uav_load_mbps[at]),
            power_w=float(evaluation.uav_power_w[at]),
            violations=_in_words(scenario, by_uav[at]),
        )
    return _links(scenario, evaluation, uavs, users)


def _links(
    scenario: Scenario, evaluation: Evaluation, uavs: list[Feature], users: list[Feature]
) -> list[Feature]:
    budgets, idle = evaluation.links, evaluation.idle.tolist()
    undecodable = {(p.stronger_user, p.uav, p.subchannel) for p in evaluation.undecodable_pairs}
    broken = defaultdict(list)
    for violation in evaluation.violations:
        broken[violation.user, violation.uav, violation.subchannel].append(violation)
    links = []
    for at, (user, uav, subchannel, power_w, *_) in enumerate(evaluation.allocation):
        values = (
            *(user, scenario.user_label(user), uav, scenario.uav_label(uav), subchannel),
            role_name(budgets.position[at]),
            *(power_w, float(budgets.rate_mbps[at])),
            float(to_db(budgets.sinr[at])) if budgets.sinr[at] > 0 else None,
            (user, uav, subchannel) not in undecodable,
            evaluation.feasible,
            _in_words(scenario, broken[user, uav, subchannel] + broken[None, uav, subchannel]),
        )
        further: dict[str, Value] = {"idle": idle[at]}
        if scenario.radio.time_sharing:
            further |= {"turn": int(budgets.turn[at]), "share": float(budgets.share[at])}
        start, end = uavs[uav], users[user]
        links.append(
            Feature(
                "link",
                f"{start.label} to {end.label}, subchannel {subchannel}",
                start.places + end.places,
                start.heights_m + end.heights_m,
                dict(zip(LINK_FIELDS, values, strict=True)) | further,
            )
        )
    return links


def _in_words(scenario: Scenario, violations: list[Violation]) -> str:
    return "; ".join(violation.describe(scenario) for violation in violations)

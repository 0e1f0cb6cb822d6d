"""A plan's no-fly zones and a mission's routes, as lines and areas on a map."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from uavnoma.formats.exports.features import Feature, places_of
from uavnoma.planning.mission import Mission
from uavnoma.planning.no_fly import valid_polygon
from uavnoma.planning.plan import Plan


def shapes_of(plan: Plan, mission: Mission | None) -> Iterator[Feature]:
    """Each part of each zone, and each route from the launch site."""
    scenario = plan.scenario
    for number, zone in enumerate(plan.no_fly, start=1):
        name, area = zone.name or f"zone {number}", valid_polygon(zone.outline_m, zone.holes_m)
        for polygon in shapely.get_parts(shapely.orient_polygons(area)):  # As RFC 7946 asks
            rings_m = map(shapely.get_coordinates, shapely.get_rings(polygon))
            if rings := [places_of(ring_m, scenario.origin) for ring_m in rings_m]:
                ground = (0,) * len(rings[0])
                yield Feature("no_fly_zone", name, rings[0], ground, {"name": name}, (*rings[1:],))
    for site in mission.sites if mission else ():
        if site.route_m:
            name = f"Route to {scenario.uav_label(site.uav)}"
            corners = places_of(np.array(site.route_m), scenario.origin)
            properties = {"name": name, **site.model_dump(include={"uav", "distance_m"})}
            yield Feature("flight_route", name, corners, (0,) * len(corners), properties)


def shape_geometry(feature: Feature, east: str, north: str) -> dict[str, Any]:
    """Its GeoJSON geometry, in parts that do not cross 180° of longitude."""
    rings = [
        np.array([[place[east], place[north]] for place in ring])
        for ring in (feature.places, *feature.holes)
    ]
    crosses = east == "longitude" and np.ptp(rings[0][:, 0]) > 180
    for ring in rings if crosses else ():
        ring[:, 0] %= 360
    is_area = feature.kind == "no_fly_zone"
    shape = shapely.Polygon(rings[0], rings[1:]) if is_area else shapely.LineString(rings[0])
    if crosses:
        before, after = (shapely.clip_by_rect(shape, at, -90, at + 180, 90) for at in (0, 180))
        shape = shapely.orient_polygons(shapely.union_all([before, translate(after, -360)]))
    return dict(shapely.geometry.mapping(shape))

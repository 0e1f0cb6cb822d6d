"""No-fly polygons from GeoJSON, KML or KMZ, and single positions, in a scenario's metres."""

import re
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from uavnoma.arguments import require_type
from uavnoma.errors import InputError
from uavnoma.formats.cells import Cell, as_name, quoted
from uavnoma.formats.geodesy import from_system, to_degrees, to_metres
from uavnoma.formats.points.point_set import Position, parse_position
from uavnoma.formats.points.sources import geojson, kml
from uavnoma.formats.points.sources.archives import Archive
from uavnoma.formats.points.sources.decoding import Text, decode
from uavnoma.formats.points.sources.table import MAX_FILE_BYTES, TOO_LARGE
from uavnoma.model.geometry import ground_distances_m, positions_m
from uavnoma.model.origin import Origin
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats
from uavnoma.planning.no_fly import NoFlyZone, RestrictedArea, valid_polygon
from uavnoma.schema.json_file import read_bounded
from uavnoma.wording import counted, listed

MAX_CORNERS = 200_000
_NEARBY_M = 50_000  # Beyond the users; nothing further off bears on a site or on a route to it.
_M_PER_DEG = 111_000
_LONGEST_EDGE_DEG = 0.005  # An edge that is straight in degrees is curved in metres.
_OUTLINES = ("polygon", "multipolygon", "linestring", "multilinestring")


class NoFlyFile(NamedTuple):
    """The zones of a file that lie near a scenario, and doubts about the rest of it."""

    zones: tuple[NoFlyZone, ...]
    warnings: tuple[str, ...]


class _Shape(NamedTuple):
    name: str
    rings: list[Floats]  # The outline and then the holes, east first. Empty if it has no area.
    crs: str | None = None
    in_metres: bool = False


def read_no_fly(source: str | PathLike[str] | bytes, scenario: Scenario) -> NoFlyFile:
    """Read no-fly polygons, for the `no_fly` option of `place`.

    Every polygon holds at all altitudes and times, whatever its properties say.

    Parameters
    ----------
    source : str, path or bytes
        A GeoJSON, KML or KMZ file, or its content.
    scenario : Scenario
        Its origin sets the zones' metres. If it has none, the file must be GeoJSON in metres.

    Returns
    -------
    NoFlyFile
        `zones` has the polygons within 50 km of the users, and `warnings` says what was left out.

    Raises
    ------
    InputError
        If the file has no polygon, a damaged one, or none near the scenario.

    Examples
    --------
    >>> from uavnoma import Scenario, read_no_fly
    >>> square = b'{"type": "Polygon", "coordinates": [[[0,0], [300,0], [300,300], [0,300]]]}'
    >>> zones, warnings = read_no_fly(square, Scenario.random())
    >>> len(zones), warnings
    (1, ())
    """
    require_type("source", source, str, PathLike, bytes)
    require_type("scenario", scenario, Scenario)
    if isinstance(source, bytes):
        return _read(source, scenario)
    content = read_bounded(Path(source), MAX_FILE_BYTES)
    try:
        return _read(content, scenario)
    except InputError as error:
        raise InputError(f"{Path(source).name}: ", error) from None


def moved_to(zones: Sequence[NoFlyZone], scenario: Scenario) -> tuple[NoFlyZone, ...]:
    """The same places on Earth in another scenario's metres.

    Raises `InputError` if that is far off, since the zones near it were left out in reading.
    """

    def moved(zone: NoFlyZone) -> NoFlyZone:
        old, new = zone.origin, scenario.origin
        if old == new:
            return zone
        if not (old and new) or _apart_m(old, new) > _NEARBY_M / 2:
            raise InputError("its no-fly zones were read for users in another place")
        rings = (zone.outline_m, *zone.holes_m)
        return _zone(zone.name, [to_metres(new, to_degrees(old, ring)) for ring in rings], new)

    return tuple(map(moved, zones))


def position_m(scenario: Scenario, position: Position) -> tuple[float, float]:
    """A place's x and y. It is given as latitude and longitude if the scenario has an origin."""
    given, origin = parse_position(position), scenario.origin
    if origin is None:
        return given
    degrees = np.array([given])
    if origin.crs and np.abs(degrees).max() > 360:
        degrees = from_system(origin.crs, given)
    if _are_degrees(degrees[:, ::-1]):
        place_m = to_metres(origin, degrees).round(3)
        if ground_distances_m(place_m, positions_m(scenario.users)).min() <= 4 * _NEARBY_M:
            return float(place_m[0, 0]), float(place_m[0, 1])
    raise InputError(
        f"{quoted(str(position))} is nowhere near the users, who are around {_shown(origin)}; "
        "give a latitude and a longitude, in that order"
    )


def _apart_m(one: Origin, other: Origin) -> float:
    return float(np.hypot(*to_metres(one, (other.latitude, other.longitude))[0]))


def _read(content: bytes, scenario: Scenario) -> NoFlyFile:
    shapes, doubts = _shapes(content)
    warnings = list(doubts)
    if not any(shape.rings for shape in shapes):
        raise InputError("it has no polygons; draw each no-fly zone as an area")
    if flat := [quoted(shape.name) for shape in shapes if not shape.rings]:
        warnings.append(
            f"points and open lines enclose no area, so these are not kept clear: {listed(flat)}"
        )
    areas = [shape for shape in shapes if shape.rings]
    on_earth = _are_on_earth(areas, scenario.origin)
    reach_m = np.hypot(*positions_m(scenario.users).T).max() + _NEARBY_M
    nearby = [list(_zones(shape, scenario.origin, on_earth, reach_m)) for shape in areas]
    zones = tuple(zone for parts in nearby for zone in parts)
    if not zones and scenario.origin:
        raise InputError(
            f"none of its polygons is within {_NEARBY_M / 1000:g} km of the users, who are around "
            f"{_shown(scenario.origin)}; GeoJSON and KML put the longitude first"
        )
    if far := nearby.count([]):
        warnings.append(f"left out {counted(far, 'polygon')} over {_NEARBY_M / 1000:g} km away")
    if sum(len(ring) for zone in zones for ring in (zone.outline_m, *zone.holes_m)) > MAX_CORNERS:
        raise InputError(f"its polygons have over {MAX_CORNERS:,} corners; simplify them")
    users_m = positions_m(scenario.users)
    if (distance_m := RestrictedArea(zones).distance_m(users_m).min()) > _NEARBY_M / 10:
        warnings.append(f"the nearest zone is {distance_m / 1000:,.0f} km from the users")
    return NoFlyFile(zones, tuple(warnings))


def _shapes(content: bytes) -> tuple[list[_Shape], tuple[str, ...]]:
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"it is over the limit of {MAX_FILE_BYTES / 1e6:g} MB; {TOO_LARGE}")
    shapes: list[_Shape] = []

    def collect(placemark: Element) -> Iterator[dict[str, Cell]]:
        name = as_name(kml.text_of(placemark.find("name"))) or f"zone {len(shapes) + 1}"
        shapes.extend(list(_kml_shapes(placemark, name)) or [_Shape(name, [])])
        yield {"name": name}

    if content.startswith(b"PK"):
        if (archive := Archive(content)).ending_in(".kml"):
            return shapes, kml.open_kmz(archive, None, collect)[0].warnings
    elif (text := decode(content, None)).content.lstrip().startswith("<"):
        return shapes, kml.open_kml(text, collect).warnings
    elif text.content.lstrip("\x1e \t\r\n").startswith(("{", "[")):
        return _geojson_shapes(text)
    elif not text.content.strip():
        raise InputError("the file is empty")
    raise InputError("it is not GeoJSON, KML or KMZ; save the zones in one of those formats")


def _geojson_shapes(text: Text) -> tuple[list[_Shape], tuple[str, ...]]:
    top = geojson.parse_json(text)
    if geojson.is_esri_json(top):
        raise InputError("it is ArcGIS's own JSON; export the zones as GeoJSON or KML")
    members = top if isinstance(top, dict) else {}
    in_metres = members.get(geojson.UNITS_MEMBER) == "m"
    shapes: list[_Shape] = []
    for number, (feature, crs) in enumerate(geojson.features_of(top), start=1):
        properties = feature.get("properties")
        named = properties.items() if isinstance(properties, dict) else ()
        given = next((value for key, value in named if key.lower() == "name" and value), "")
        name = as_name(str(given)) or f"zone {number}"
        areas = list(_geojson_areas(feature.get("geometry", feature), name))
        shapes += [_Shape(name, rings, crs, in_metres) for rings in areas or [[]]]
    return shapes, (*text.warnings, *geojson.cut_short(members))


def _geojson_areas(geometry: Any, name: str) -> Iterator[list[Floats]]:
    queue = [geometry]
    for part in queue:
        if not isinstance(part, dict):
            continue
        if isinstance(part.get("geometries"), list):
            queue += part["geometries"]
            continue
        shape, coordinates = str(part.get("type")).strip().lower(), part.get("coordinates")
        if shape not in _OUTLINES:
            yield []
            continue
        for each in _entries(coordinates, name) if shape.startswith("multi") else [coordinates]:
            if shape.endswith("polygon"):
                yield [_ring(ring, name) for ring in _entries(each, name)]
            else:
                yield _closed(_ring(each, name))


def _kml_shapes(placemark: Element, name: str) -> Iterator[_Shape]:
    def rings(element: Element, path: str) -> list[Floats]:
        texts = (re.sub(r"\s*,\s*", ",", kml.text_of(each)) for each in element.iterfind(path))
        return [_ring([point.split(",") for point in text.split()], name) for text in texts]

    polygons = list(placemark.iter("Polygon"))
    for polygon in polygons:
        for outline in _entries(rings(polygon, "outerBoundaryIs//coordinates"), name):
            yield _Shape(name, [outline, *rings(polygon, "innerBoundaryIs//coordinates")], "4326")
    if not polygons:
        for ring in rings(placemark, ".//LinearRing/coordinates"):
            yield _Shape(name, [ring], "4326")
    for line in rings(placemark, ".//LineString/coordinates"):
        yield _Shape(name, _closed(line), "4326")


def _entries(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list) or not value:
        raise _damaged(name)
    return value


def _ring(points: Any, name: str) -> Floats:
    try:
        ring = np.array([_entries(point, name)[:2] for point in _entries(points, name)], float)
    except (TypeError, ValueError, OverflowError):
        raise _damaged(name) from None
    if ring.shape[1:] != (2,) or not (np.abs(ring) < 2e7).all():
        raise _damaged(name)
    return ring


def _closed(line: Floats) -> list[Floats]:
    """A path that returns to its start was drawn to enclose something."""
    return [line] if len(line) > 3 and np.array_equal(line[0], line[-1]) else []


def _damaged(name: str) -> InputError:
    return InputError(f"{quoted(name)} is damaged: each of its corners needs two numbers")


def _are_on_earth(shapes: list[_Shape], origin: Origin | None) -> bool:
    """Whether the file is a map's, rather than in the scenario's own metres."""
    if shapes[0].in_metres:
        return False
    degrees = all(_are_degrees(ring) for shape in shapes for ring in shape.rings)
    if origin is None and (degrees or shapes[0].crs):
        raise InputError(
            "its polygons are placed on the Earth, but the scenario is in metres from an unknown "
            "zero; read the users from latitudes and longitudes, or give GeoJSON in their metres "
            f'with "{geojson.UNITS_MEMBER}": "m"'
        )
    return origin is not None


def _zones(
    shape: _Shape, origin: Origin | None, on_earth: bool, reach_m: float
) -> Iterator[NoFlyZone]:
    rings = _in_degrees(shape, origin) if origin and on_earth else shape.rings
    polygon = valid_polygon(rings[0], rings[1:]) if min(map(len, rings)) >= 3 else None
    if polygon is None or polygon.is_empty:
        raise InputError(f"{quoted(shape.name)} encloses no area: it needs three corners or more")
    if origin and on_earth:
        polygon = _part_nearby(polygon, origin, reach_m)
    for part in shapely.get_parts(polygon):
        if part.area:
            rings_m = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(part)]
            yield _zone(shape.name, rings_m, origin)


def _in_degrees(shape: _Shape, origin: Origin) -> list[Floats]:
    """Rings of longitude and latitude, whose longitudes run on across the 180th meridian."""
    crs = shape.crs or (None if all(map(_are_degrees, shape.rings)) else origin.crs)
    rings = [from_system(crs, ring)[:, ::-1] if crs else ring for ring in shape.rings]
    if not all(map(_are_degrees, rings)):
        raise InputError(
            f"{quoted(shape.name)} is not in longitudes and latitudes, in that order; the users "
            f"are around latitude {origin.latitude:g}, longitude {origin.longitude:g}"
        )
    jumps = np.abs(np.diff(rings[0][:, 0]))
    if ((jumps > 340) & (jumps < 360)).any():
        rings = [np.column_stack([ring[:, 0] % 360, ring[:, 1]]) for ring in rings]
    return rings


def _part_nearby(polygon: Any, origin: Origin, reach_m: float) -> Any:
    """In metres. The projection would turn a polygon round the far side of the Earth inside out."""
    north = reach_m / _M_PER_DEG
    east = min(north / np.cos(np.radians(min(abs(origin.latitude) + north, 90))), 179)
    windows = [
        shapely.box(middle - east, origin.latitude - north, middle + east, origin.latitude + north)
        for middle in origin.longitude + np.array([-360, 0, 360])
    ]
    part = polygon.intersection(shapely.MultiPolygon(windows)).segmentize(_LONGEST_EDGE_DEG)
    return shapely.transform(part, lambda degrees: to_metres(origin, degrees[:, ::-1]))


def _zone(name: str | None, rings_m: list[Floats], origin: Origin | None) -> NoFlyZone:
    outline_m, *holes_m = (ring.round(3).tolist() for ring in rings_m)
    return NoFlyZone.parse(
        {"outline_m": outline_m, "holes_m": holes_m, "name": name, "origin": origin}
    )


def _are_degrees(east_north: Floats) -> bool:
    return bool((np.abs(east_north) <= (360, 90)).all())


def _shown(origin: Origin) -> str:
    return f"{origin.latitude:.6g}, {origin.longitude:.6g}"

import json

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer

from uavnoma import InputError, Scenario, read_no_fly
from uavnoma.formats.no_fly import moved_to, position_m
from uavnoma.formats.points.sources.archives import stored

SITE = Scenario.random(3, 1).replace(origin={"latitude": 52.0, "longitude": 5.0})
SQUARE = [[5.0, 52.0], [5.01, 52.0], [5.01, 52.01], [5.0, 52.01], [5.0, 52.0]]
HOLE = [[5.002, 52.002], [5.004, 52.002], [5.004, 52.004], [5.002, 52.002]]


def true_area_m2(ring):
    return abs(Geod(ellps="WGS84").polygon_area_perimeter(*zip(*ring, strict=True))[0])


def shape_of(zones):
    return shapely.union_all([shapely.Polygon(zone.outline_m, zone.holes_m) for zone in zones])


def geojson(*geometries, **members):
    features = [
        {"type": "Feature", "properties": {"Name": f"z{at}"}, "geometry": geometry}
        for at, geometry in enumerate(geometries)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members}).encode()


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def kml(*rings):
    outer, *inner = (
        "<LinearRing><coordinates>\n"
        + " ".join(f"{east}, {north},0" for east, north in ring)
        + "</coordinates></LinearRing>"
        for ring in rings
    )
    holes = "".join(f"<innerBoundaryIs>{ring}</innerBoundaryIs>" for ring in inner)
    return (
        '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Folder><Placemark>'
        "<name>z0</name><MultiGeometry><Point><coordinates>5,52</coordinates></Point><Polygon>"
        f"<outerBoundaryIs>{outer}</outerBoundaryIs>{holes}</Polygon></MultiGeometry>"
        "</Placemark></Folder></kml>"
    ).encode()


def projected(ring):
    return [Transformer.from_crs(4326, 32631, always_xy=True).transform(*point) for point in ring]


FORMS = {
    "GeoJSON": geojson(polygon(SQUARE, HOLE)),
    "unclosed, with heights": geojson(polygon([[*point, 9] for point in SQUARE[:-1]], HOLE)),
    "multipolygon": geojson({"type": "MultiPolygon", "coordinates": [[SQUARE, HOLE]]}),
    "collection": geojson({"type": "GeometryCollection", "geometries": [polygon(SQUARE, HOLE)]}),
    "projected": geojson(polygon(projected(SQUARE), projected(HOLE)), crs="EPSG:32631"),
    "UTF-16": geojson(polygon(SQUARE, HOLE)).decode().encode("utf-16"),
    "KML": kml(SQUARE, HOLE),
    "KMZ": stored({"doc.kml": kml(SQUARE, HOLE)}),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_zone_has_its_true_place_and_area(form):
    zones, warnings = read_no_fly(FORMS[form], SITE)
    assert ([zone.name for zone in zones], warnings) == (["z0"], ())
    assert shape_of(zones).area == pytest.approx(true_area_m2(SQUARE) - true_area_m2(HOLE), 1e-4)
    assert shape_of(zones).bounds == pytest.approx((0, 0, 686.8, 1112.7), abs=0.2)


def test_what_is_not_kept_clear_is_named_and_a_closed_path_is():
    path, point = {"type": "LineString", "coordinates": SQUARE}, {"type": "Point"}
    far = polygon([[east + 20, north] for east, north in SQUARE])
    zones, warnings = read_no_fly(geojson(path, point, path | {"coordinates": HOLE[:2]}, far), SITE)
    assert shape_of(zones).area == pytest.approx(true_area_m2(SQUARE), 1e-4)
    assert "not kept clear: 'z1', 'z2'" in warnings[0]
    assert "left out 1 polygon" in warnings[1]


def test_both_halves_of_an_outline_that_crosses_itself_count():
    bow_tie = [SQUARE[at] for at in (0, 2, 1, 3)]
    zones, _ = read_no_fly(geojson(polygon(bow_tie)), SITE)
    assert shape_of(zones).area == pytest.approx(true_area_m2(SQUARE) / 2, 1e-3)


def test_a_mask_of_the_whole_world_leaves_only_its_hole():
    world = [[-180, -90], [180, -90], [180, 90], [-180, 90], [-180, -90]]
    shape = shape_of(read_no_fly(geojson(polygon(world, SQUARE)), SITE).zones)
    assert shapely.contains_xy(shape, [300, -300, 30_000], [300, -300, 0]).tolist() == [0, 1, 1]


def test_a_zone_may_cross_the_180th_meridian():
    ring = [[179.99, -17], [-179.99, -17], [-179.99, -16.99], [179.99, -16.99]]
    fiji = SITE.replace(origin={"latitude": -17, "longitude": -179.999})
    area_m2 = shape_of(read_no_fly(geojson(polygon(ring)), fiji).zones).area
    assert area_m2 == pytest.approx(true_area_m2(ring), 1e-4)


def test_zones_follow_a_change_of_origin():
    other = SITE.replace(origin={"latitude": 52.02, "longitude": 4.97})
    moved = moved_to(read_no_fly(FORMS["KML"], SITE).zones, other)
    assert shape_of(moved).hausdorff_distance(shape_of(read_no_fly(FORMS["KML"], other)[0])) < 0.01


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (geojson(polygon([point[::-1] for point in SQUARE])), "put the longitude first"),
        (geojson(polygon(projected(SQUARE))), "not in longitudes and latitudes"),
        (geojson({"type": "Point", "coordinates": [5, 52]}), "no polygons"),
        (geojson(polygon(SQUARE), polygon(SQUARE[:2])), "'z1' encloses no area"),
        (geojson(polygon(SQUARE), polygon([[5, None], *SQUARE])), "'z1' is damaged"),
        (geojson({"type": "Polygon", "coordinates": SQUARE}), "'z0' is damaged"),
        (kml(SQUARE).replace(b"5.01,", b"5.O1,"), "'z0' is damaged"),
        (kml(SQUARE)[:-9], "not valid KML"),
        (b"lat,lon\n52,5\n", "not GeoJSON, KML or KMZ"),
        (b"", "is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_trusted_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read_no_fly(content, SITE)


def test_degrees_are_not_taken_for_metres_unless_the_file_says_so():
    local = SITE.replace(origin=None)
    with pytest.raises(InputError, match="in metres from an unknown zero"):
        read_no_fly(FORMS["GeoJSON"], local)
    zones, _ = read_no_fly(geojson(polygon(SQUARE), coordinate_units="m"), local)
    assert shape_of(zones).bounds == (5, 52, 5.01, 52.01)


def test_a_position_is_read_in_the_scenarios_terms():
    assert np.round(position_m(SITE, "52.01,5")).tolist() == [0, 1113]
    assert position_m(SITE.replace(origin=None), "52.01,5") == (52.01, 5)
    with pytest.raises(InputError, match="latitude and a longitude, in that order"):
        position_m(SITE, "5,52.01")

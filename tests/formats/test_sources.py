"""Workbooks, GeoJSON and KML; damaged and oversized files; and the public files."""

import io
import json

import pytest
import xlwt

from tests.formats.gis_files import zipped
from tests.formats.site import (
    DEGREES,
    NAMES,
    assert_is_site,
    doubts,
    lines,
    read,
    refusal,
    site_rows,
    xlsx,
)
from tests.support import public_points
from uavnoma import InputError, read_points
from uavnoma.formats.points.sources import archives, table

PLACEMARK = (
    "<Placemark><name>{n}</name><Point><coordinates> {b},{a},9 </coordinates></Point></Placemark>"
)


def kml(inside):
    namespace = "http://earth.google.com/kml/2.1"
    return f'\n<?xml version="1.0"?><kml xmlns="{namespace}"><Document>{inside}</Document></kml>'


def feature(shape, coordinates, **properties):
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Site")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    sheet.row(len(rows)).set_cell_error(1, "#DIV/0!")
    sheet.write(len(rows), 2, 5.2)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


FEATURES = [feature("Point", [b, a, 9], name=n) for n, (a, b) in zip(NAMES, DEGREES, strict=True)]
FILES = {
    "xlsx": lambda: xlsx({"Site": [["Our site"], [], *([None, *row] for row in site_rows())]}),
    "xlsx, numbers as text": lambda: xlsx({"Site": [list(map(str, row)) for row in site_rows()]}),
    "xlsx, later sheet": lambda: xlsx(
        {
            "Empty": [],
            "Notes": [["Seats", 4, 12]],
            "Old": [["x", "y"]],
            "Site": site_rows(),
        },
        hidden=["Old"],
    ),
    "xlsx, lines in one column": lambda: xlsx(
        {"Site": [[",".join(map(str, row))] for row in site_rows()]}
    ),
    "GeoJSON": lambda: collection(FEATURES).encode("utf-8-sig"),
    "GeoJSON, a feature a line": lambda: "\n".join(map(json.dumps, FEATURES)),
    "JSON records": lambda: json.dumps(
        [dict(zip(site_rows()[0], row, strict=True)) for row in site_rows()[1:]]
    ),
    "KML": lambda: kml(lines("", PLACEMARK)).encode("utf-16"),
    "KMZ": lambda: zipped({"icon.png": "", "doc.kml": kml(lines("", PLACEMARK))}),
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_each_format_is_told_by_its_content(content, tmp_path):
    data = content()
    path = tmp_path / "misnamed.csv"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    points = read_points(path)
    assert_is_site(points)
    assert (points.names, points.warnings, points.source) == (NAMES, (), "misnamed.csv")


def test_xls_error_cells_are_not_numbers():
    points = read(xls(site_rows()))
    assert_is_site(points)
    assert points.names == NAMES
    assert [row for row, _ in points.skipped] == [6]


def test_sheets_named_for_users_and_uavs():
    content = xlsx({"Drones": [["x", "y"], [1, 2]], "Users": site_rows()})
    assert_is_site(read(content))
    assert read(content).warnings == ()
    assert read(content, "uavs").positions.tolist() == [[1, 2]]


def test_a_choice_of_sheets_is_reported():
    content = xlsx({"Friday": [["x", "y"], [1, 2]], "Saturday": site_rows()})
    assert "only sheet 'Friday' was read, but 'Saturday'" in doubts(read(content))
    assert_is_site(read(content, sheet="saturday"))
    assert_is_site(read(content, sheet=2))
    assert "`sheet` takes 'Friday', 'Saturday'" in refusal(content, sheet="Sunday")


def test_geojson_with_other_shapes():
    others = [feature("Polygon", [[[5, 52], [6, 52], [6, 53]]]), {"geometry": None}, None]
    points = read(collection([feature("MultiPoint", DEGREES[:, ::-1].tolist()), *others]))
    assert_is_site(points)
    assert points.skipped[0] == (2, "it is a polygon")
    assert len(points.skipped) == 3


def test_geojson_in_a_declared_system():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2154"}}
    points = read(collection([feature("Point", [700000, 6600000])], crs=crs))
    assert points.positions[0] == pytest.approx((46.5, 3))
    assert points.crs == "EPSG:2154"


def test_geojson_with_latitude_first():
    content = collection([feature("Point", [-33.865, 151.209])])
    assert "swapped" in refusal(content)
    assert read(content, swap=True).positions.tolist() == [[-33.865, 151.209]]


def test_kml_altitude_counts_only_above_the_ground():
    above = PLACEMARK.replace("<Point>", "<Point><altitudeMode>relativeToGround</altitudeMode>")
    assert read(kml(lines("", above)), "uavs").settings["altitude_m"].tolist() == [9] * 4
    assert read(kml(lines("", PLACEMARK)), "uavs").settings == {}


def test_kml_folders_and_extended_data():
    data = '<ExtendedData><Data name="rate (kbps)"><value>500</value></Data></ExtendedData>'
    people = lines("", PLACEMARK.replace("<Point>", f"{data}<Point>"))
    drone = PLACEMARK.format(n="One", a=52.1, b=5.2)
    content = kml(f"<Folder><name>Drones</name>{drone}</Folder>{people}")
    assert_is_site(read(content))
    assert read(content).settings["min_rate_mbps"].tolist() == [0.5] * 4
    assert read(content, "uavs").names == ("One",)


UNUSABLE = {
    "the file is empty": " \r\n",
    "no rows below it": "lat,lon\n",
    "not a kind of file that can be read": bytes(range(256)) * 4,
    "not valid JSON at line 1": collection(FEATURES)[:-5],
    "nested too deeply": '{"features":' + "[" * 100_000,
    "it is a scenario already": '{"users": [], "uavs": []}',
    "not GeoJSON": '{"hello": 1}',
    "it has no features": collection([]),
    "not valid KML": kml("<Placemark>"),
    "declares entities": '<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>',
    "only links to a map": kml("<NetworkLink><Link><href>other.kml</href></Link></NetworkLink>"),
    "it is a linestring": kml("<Placemark><LineString/></Placemark>"),
    "without KML placemarks": "<html><table></table></html>",
    "damaged, cut short": zipped({"doc.kml": "<kml/>"})[:-30],
    "workbook is damaged": zipped({"xl/workbook.xml": "<"}),
    "protected by a password": b"\xd0\xcf\x11\xe0" + bytes(600),
    "an archive with no shapefile, map or table": zipped({"photo.jpg": ""}),
    "not a valid shapefile": zipped({"points.shp": ""}),
}


@pytest.mark.parametrize("message", UNUSABLE)
def test_unusable_files_are_refused_by_name(message):
    text = refusal(UNUSABLE[message], name="site.dat")
    assert text.startswith("site.dat: ")
    assert message in text


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        read_points(tmp_path / "nothing.csv")


def test_size_limits(monkeypatch):
    assert "over the limit of 50 MB" in refusal(bytes(50_000_001))
    assert "limit of 500,000 rows" in refusal("x,y\n" + "1,2\n" * 500_001)
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 1_000_000)
    assert "unpacks to 2 MB" in refusal(zipped({"xl/sheet1.xml": bytes(2_000_000)}))
    monkeypatch.setattr(table, "MAX_ROWS", 3)
    for name in ("xlsx", "GeoJSON", "KML"):
        assert "limit of 3 rows" in refusal(FILES[name]())


def test_records_are_refused_before_all_of_them_are_in_memory(monkeypatch):
    monkeypatch.setattr(table, "MAX_CELLS", 10)
    records = ((number, {"x": 1.0, "y": 2.0}) for number in range(100))
    with pytest.raises(InputError, match="limit of 10 cells"):
        table.rows_of_records(records)
    assert next(records)[0] == 6


@pytest.mark.parametrize(
    ("name", "count", "extent_m", "first_name"),
    [
        ("eua_melbcbd_users.csv", 816, (1994, 1449), None),
        ("montpellier_playgrounds.csv", 97, (9390, 6712), "Esplanade Paul Valéry"),
        ("montpellier_shelters_lambert93.geojson", 5, (6746, 2628), "Zénith"),
        ("mymaps_wkt.csv", 3, (3338, 1201), "Point 1"),
    ],
)
def test_public_files(name, count, extent_m, first_name):
    points = read_points(public_points(name))
    assert (len(points), points.names[0], points.skipped) == (count, first_name, ())
    # The stated extents are on a sphere, which differs from the ellipsoid by up to 0.5%.
    assert points.extent_m == pytest.approx(extent_m, rel=0.005)


def test_public_mast_sites_have_no_altitude():
    points = read_points(public_points("eua_melbcbd_sites.csv"), "uavs")
    assert (len(points), points.settings) == (125, {})


def test_public_lambert_points_land_on_their_own_longitudes_and_latitudes():
    path = public_points("montpellier_shelters_lambert93.geojson")
    stated = read_points(path, columns={"longitude": "POINT_X", "latitude": "POINT_Y"})
    assert read_points(path, crs=2154).positions == pytest.approx(stated.positions, abs=1e-5)

"""The formats that GDAL reads, layers and links, and what a file must not make us open."""

import json
import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import CRS, Transformer

from tests.formats.gis_files import FAULTS, esri_json, ods, parts_in, write_layer, zipped
from tests.formats.site import (
    DEGREES,
    NAMES,
    assert_is_site,
    doubts,
    lines,
    read,
    refusal,
    site_rows,
)
from tests.formats.test_sources import FEATURES, PLACEMARK, collection, kml
from uavnoma import InputError, read_points
from uavnoma.formats.points.sources import gdal

pytestmark = pytest.mark.slow  # Each file that GDAL reads takes a process.

WAYPOINT = '<wpt lat="{a}" lon="{b}"><ele>460</ele><name>{n}</name></wpt>'


def in_system(code):
    transformer = Transformer.from_crs(4326, code, always_xy=True)
    return np.column_stack(transformer.transform(*DEGREES.T[::-1]))


def gpx(inside):
    return f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{inside}</gpx>'


def link(address, name=""):
    return f"<NetworkLink><name>{name}</name><Link><href>{address}</href></Link></NetworkLink>"


@pytest.mark.parametrize("start", ["03-", "04-", "04d-", "13-", "15-", "15b-"])
def test_files_that_were_once_misread_or_refused(start):
    points = read_points(next(FAULTS.glob(f"{start}*")))
    assert (points.names, points.warnings) == (("Clinic", "Stage", "Gate", "Camp"), ())
    assert points.centre == pytest.approx((52.437740, 5.762425), abs=1e-7)
    assert points.extent_m == pytest.approx((373, 375), abs=0.5)


def test_a_geopackages_layers_keep_their_own_systems(tmp_path):
    path = tmp_path / "plan.gpkg"
    write_layer(path, shapely.buffer(shapely.points([(5, 52)]), 1), layer="Fence")
    write_layer(path, shapely.points(in_system(2180)), "EPSG:2180", layer="Users")
    heights = {"altitude_m": np.array([60.1], dtype="float32")}
    write_layer(path, shapely.points([(5.2, 52.1, 300)]), columns=heights, layer="UAVs")
    users, uavs = read_points(path), read_points(path, "uavs")
    assert_is_site(users)
    assert (users.names, users.crs) == (NAMES, "EPSG:2180")
    assert uavs.positions.tolist() == [[52.1, 5.2]]
    assert uavs.settings["altitude_m"].tolist() == [60.1]


def test_unread_layers_and_other_shapes_are_reported(tmp_path):
    line = shapely.LineString([(5, 52), (6, 53)])
    shapes = [shapely.multipoints(DEGREES[:, ::-1]), line, None]
    path = write_layer(tmp_path / "plan.gpkg", np.array(shapes), layer="Friday")
    points = read_points(write_layer(path, layer="Saturday"))
    assert_is_site(points)
    assert [row for row, _ in points.skipped] == [2, 3]
    assert "'Saturday'" in doubts(points)


def test_a_shapefile_brings_its_parts_or_says_that_they_are_missing(tmp_path):
    path = write_layer(tmp_path / "Site.shp", shapely.points(in_system(32631)), "EPSG:32631")
    parts = {f"gis/{name.upper()}": part for name, part in parts_in(tmp_path).items()}
    for source in (path, zipped({**parts, "__MACOSX/gis/._SITE.SHP": "shadow"})):
        points = read_points(source)
        assert_is_site(points)
        assert (points.names, points.crs, points.warnings) == (NAMES, "EPSG:32631", ())
    alone = read(path.read_bytes(), crs=32631)
    assert_is_site(alone)
    assert ".dbf file is missing" in doubts(alone)


@pytest.mark.parametrize("encoding", ["UTF-8", "cp1252"])
def test_a_shapefile_that_names_no_encoding(encoding, tmp_path):
    path = write_layer(tmp_path / "site.shp", encoding=encoding)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    assert read_points(path).names == NAMES


@pytest.mark.parametrize("suffix", [".shp", ".dbf"])
def test_a_shapefile_that_is_cut_short_loses_nothing_silently(suffix, tmp_path):
    path = write_layer(tmp_path / "site.shp")
    part = path.with_suffix(suffix)
    part.write_bytes(part.read_bytes()[:-20])
    try:
        said = doubts(read_points(path))
    except InputError as error:
        said = str(error)
    assert any(words in said for words in ("not a valid shapefile", "skipped 1", "only 3 of"))


def test_a_system_without_a_code_is_not_guessed_at(tmp_path):
    own = CRS("+proj=tmerc +lat_0=52 +lon_0=5.123 +ellps=GRS80").to_wkt()
    path = write_layer(tmp_path / "site.shp", shapely.points(in_system(32631)), own)
    with pytest.raises(InputError, match="no code"):
        read_points(path)


def test_gpx_heights_are_above_the_sea_and_a_track_is_a_layer():
    track = '<trk><trkseg><trkpt lat="50" lon="4"/><trkpt lat="50.1" lon="4"/></trkseg></trk>'
    content = f"<!-- {'long ' * 400}-->{gpx(lines('', WAYPOINT) + track)}".encode("utf-16")
    points = read(content, "uavs")
    assert_is_site(points)
    assert (points.names, points.settings) == (NAMES, {})
    assert "above the sea" in doubts(points)
    assert "'track_points'" in doubts(points)


def test_esri_json_in_a_system_and_cut_short():
    system = {"wkt": CRS(32631).to_wkt("WKT1_ESRI")}
    points = read(esri_json(in_system(32631), spatialReference=system, exceededTransferLimit=True))
    assert_is_site(points)
    assert points.names == NAMES
    assert "only some of its features" in doubts(points)


def test_ods_as_libreoffice_saves_it():
    def empty(count):
        return f'<table:table-cell table:number-columns-repeated="{count}"/>'

    def empty_rows(count):
        start = f'<table:table-row table:number-rows-repeated="{count}">'
        return f"{start}{empty(16384)}</table:table-row>"

    header, *rows = ([empty(2), *row, empty(16379)] for row in site_rows())
    rows[0][1] = "007"
    note = "<office:annotation><text:p>A note</text:p></office:annotation><text:p>Café</text:p>"
    rows[1][1] = f'<table:table-cell office:value-type="string">{note}</table:table-cell>'
    sheet = [["Our site"], empty_rows(2), header, *rows[:2], empty_rows(3), *rows[2:]]
    points = read(ods({"Notes": [["Seats", 4]], "Users": [*sheet, empty_rows(1048000)]}))
    assert_is_site(points)
    assert (points.names, points.warnings) == (("007", *NAMES[1:]), ())
    assert points.rows.tolist() == [5, 6, 10, 11]


@pytest.mark.parametrize(
    "content",
    [
        f"[{collection(FEATURES[:1], name='North')}, {collection(FEATURES, name='South')}]",
        f"{collection(FEATURES[:1], name='North')}\n{collection(FEATURES, name='South')}",
        f'{{"North": {collection(FEATURES[:1])}, "South": {collection(FEATURES)}}}',
    ],
    ids=["a list", "one a line", "members"],
)
def test_each_collection_in_a_json_file_is_a_layer(content):
    assert "'South'" in doubts(read(content))
    assert_is_site(read(content, sheet="South"))


def test_a_column_called_features_is_no_layer():
    records = [{"lat": a, "lon": b, "features": ["tap"]} for a, b in DEGREES.tolist()]
    assert_is_site(read(json.dumps(records)))


@pytest.mark.parametrize("mode", ["", "<altitudeMode>absolute</altitudeMode>"])
def test_a_third_value_that_is_not_used_is_reported(mode):
    for content in (
        kml(lines("", PLACEMARK.replace("<Point>", f"<Point>{mode}"))),
        collection(FEATURES),
    ):
        points = read(content, "uavs")
        assert points.settings == {}
        assert "above the sea" in doubts(points)


def test_links_are_followed_within_a_kmz_once_each():
    drone = PLACEMARK.format(n="One", a=52.1, b=5.2)
    members = {
        "doc.kml": kml(link("layers/our%20site.kml") + link("layers/b.kml", "Drones")),
        "layers/our site.kml": kml(lines("", PLACEMARK) + link("../doc.kml") + link("b.kml")),
        "layers/b.kml": kml(drone),
        "old.kml": kml(drone),
    }
    assert_is_site(read(zipped(members)))
    assert "also holds 'old.kml'" in doubts(read(zipped(members)))
    assert read(zipped(members), "uavs").names == ("One",)


def test_a_link_out_of_the_file_is_reported():
    points = read_points(FAULTS / "04c-kml-with-link.kml")
    assert points.names == ("Clinic",)
    assert "'more.kml' are missing" in doubts(points)


def test_any_point_file_may_be_zipped():
    points = read(zipped({"a/site.geojson": collection(FEATURES), "b.csv": "x,y\n1,2"}))
    assert_is_site(points)
    assert "also holds 'b.csv'" in doubts(points)


@pytest.fixture
def mock():
    """A server on loopback, which records what it is asked for."""
    asked = []

    class Recorder(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET  # noqa: N815

    with HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def virtual_layer(source):
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>".encode()


def test_no_other_driver_gets_to_open_a_path_or_an_address(mock, tmp_path, monkeypatch):
    url, asked = mock
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    other = write_layer(tmp_path / "other.gpkg")
    assert len(pyogrio.raw.read(virtual_layer(other))[2]) == 4  # Left to itself, GDAL obeys.
    for source in (other, f"/vsicurl/{url}/other.gpkg"):
        content = virtual_layer(source)
        for disguised in (
            b"<gpx><!-- --></gpx>" + content,
            zipped({"a.shp": content}),
            zipped({"content.xml": content}),
        ):
            assert "not a valid" in refusal(disguised)
    assert asked == []
    assert "OGR_VRT" in pyogrio.list_drivers()  # The caller's own GDAL is left whole.


def test_links_and_systems_never_lead_out_of_a_file(mock, tmp_path):
    url, asked = mock
    other = tmp_path / "other.kml"
    other.write_text(kml(lines("", PLACEMARK)))
    assert "kept elsewhere" in refusal(zipped({"doc.kml": kml(link(other) + link(url))}))
    entity = f'<!DOCTYPE gpx [<!ENTITY a SYSTEM "{url}">]>{gpx("&a;")}'
    assert "declares entities" in refusal(entity)
    system = CRS(32631).to_wkt("WKT1_GDAL")[:-1] + f',EXTENSION["PROJ4","+init={other}:1"]]'
    shapefile = write_layer(tmp_path / "site.shp")
    shapefile.with_suffix(".prj").write_text(system)
    package = write_layer(tmp_path / "site.gpkg")
    with closing(sqlite3.connect(package)) as database, database:
        database.execute("UPDATE gpkg_spatial_ref_sys SET definition = ?", [system])
    esri = esri_json(DEGREES, spatialReference={"wkt": system}).encode()
    for source in (shapefile, package, esri):
        assert "refers to another file" in refusal(source)
    assert asked == []


def test_a_geopackages_views_and_virtual_tables_are_not_run(tmp_path):
    other = write_layer(tmp_path / "other.gpkg")
    path = write_layer(tmp_path / "site.gpkg")
    endless = "WITH RECURSIVE n(x) AS (SELECT 1 UNION ALL SELECT x FROM n) SELECT x FROM n"
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(f"CREATE VIEW endless AS {endless}")
        database.execute("PRAGMA writable_schema = ON")
        virtual = f"CREATE VIRTUAL TABLE linked USING VirtualOGR('{other}')"
        database.execute(
            "INSERT INTO sqlite_master VALUES ('table', 'linked', 'linked', 0, ?)", [virtual]
        )
        listing = "INSERT INTO gpkg_contents (table_name, data_type) VALUES (?, 'attributes')"
        database.executemany(listing, [["endless"], ["linked"]])
    (table,) = gdal.open_geopackage(path.read_bytes())
    assert table.sheet == "site"
    assert all(name in "".join(table.warnings) for name in ("endless", "linked"))


def test_gdal_is_stopped_at_the_time_limit(monkeypatch):
    monkeypatch.setattr(gdal, "TIME_LIMIT_S", 0)
    assert "takes over 0 s" in refusal(gpx(lines("", WAYPOINT)))

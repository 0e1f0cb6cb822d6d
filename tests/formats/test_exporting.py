"""Exports, read with the standard library and with our own readers."""

import csv
import io
import json
from xml.etree import ElementTree

import numpy as np
import pyogrio.raw
import pytest
import shapely

from tests.formats.gis_files import FAULTS
from tests.formats.site import DEGREES, METRES, lines, read
from uavnoma import InputError, Link, evaluate, export, read_points, scenario_from_points
from uavnoma.formats.exports.files import export_files
from uavnoma.model.geometry import positions_m

KML = {"": "http://www.opengis.net/kml/2.2"}
SITE = scenario_from_points(
    read(lines("name,lat,lon,rate (kbps)", "{n},{a},{b},250")), 1, mbs=(52.2, 5.2), altitude_m=110
)
LAMBERT = METRES + np.array((775_000, 6_279_000))
LINKS = [Link(user, 0, user, 0.001) for user in range(4)]
HOSTILE = ["=1+2", "+SUM(A1)", "-2", "@x", "'=quoted", '<img src="x"> & $[name]', "]]>", 'a,"b";c']


def table(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def features(files, kind):
    everything = json.loads(files["plan.geojson"])["features"]
    return [each for each in everything if each["properties"]["kind"] == kind]


def placemarks(files, folder):
    return ElementTree.fromstring(files["plan.kml"]).findall(
        f".//Folder[name='{folder}']/Placemark", KML
    )


def test_users_come_back_where_they_were():
    files = export_files(SITE, LINKS)
    in_csv = [
        [float(row["latitude"]), float(row["longitude"])] for row in table(files["users.csv"])
    ]
    in_geojson = [each["geometry"]["coordinates"][::-1] for each in features(files, "user")]
    in_kml = [
        [float(value) for value in each.findtext(".//coordinates", None, KML).split(",")[1::-1]]
        for each in placemarks(files, "Users")
    ]
    assert in_csv == in_geojson == in_kml == DEGREES.tolist()
    assert features(files, "mbs")[0]["geometry"]["coordinates"] == [5.2, 52.2]


def test_figures_are_those_of_evaluate():
    links = [*LINKS, Link(1, 0, 0, 0.002)]
    files, evaluation = export_files(SITE, links), evaluate(SITE, links)
    users, rows, (uav,) = (table(files[f"{name}.csv"]) for name in ("users", "links", "uavs"))
    assert [float(row["rate_mbps"]) for row in users] == evaluation.user_rate_mbps.tolist()
    assert [float(row["rate_mbps"]) for row in rows] == evaluation.links.rate_mbps.tolist()
    assert float(uav["power_w"]) == pytest.approx(0.1 + 0.006)
    assert {rows[0]["role"], rows[4]["role"]} == {"primary", "secondary"}
    assert rows[2]["user_latitude"] == users[2]["latitude"]


def test_links_run_from_the_uav_down_to_the_user():
    files = export_files(SITE, LINKS)
    ends = [features(files, kind)[0]["geometry"]["coordinates"] for kind in ("uav", "user")]
    assert features(files, "link")[0]["geometry"]["coordinates"] == ends
    corners = placemarks(files, "Links")[0].findtext(".//coordinates", None, KML).split()
    assert [corner.split(",")[2] for corner in corners] == ["110", "0"]


def test_an_infeasible_allocation_is_marked_in_every_file():
    assert "INFEASIBLE" not in "".join(export_files(SITE, LINKS).values())
    files = export_files(SITE, LINKS[:3])
    for name in ("users.csv", "uavs.csv", "links.csv"):
        assert {row["feasible"] for row in table(files[name])} == {"False"}
    users = table(files["users.csv"])
    assert [row["served"] for row in users] == ["True", "True", "True", "False"]
    assert users[3]["violations"].startswith("Minimum rate (C5): Stage gets 0 Mb/s")
    plan = json.loads(files["plan.geojson"])
    assert (plan["feasible"], plan["energy_efficiency_mbit_per_j"]) == (False, 0)
    assert plan["name"].startswith("INFEASIBLE")
    assert "<name>INFEASIBLE" in files["plan.kml"]


@pytest.mark.parametrize("links", [[], [Link(0, 0, 0, 0.0)]])
def test_an_allocation_that_carries_nothing(links):
    assert len(table(export_files(SITE, links)["links.csv"])) == len(links)


def test_users_left_out_of_a_plan_are_listed():
    files = export_files(SITE.replace(users=SITE.users[:3]), LINKS[:3], unserved=SITE.users[3:])
    last = table(files["users.csv"])[3]
    assert [last[key] for key in ("name", "served", "rate_mbps")] == ["Stage", "False", "0.0"]
    assert features(files, "user")[3]["geometry"]["coordinates"] == DEGREES[3, ::-1].tolist()
    assert placemarks(files, "Users")[3].findtext("styleUrl", None, KML) == "#alert"


def test_a_projected_system_is_given_back():
    given = LAMBERT
    files = export_files(scenario_from_points(read(lines("x,y", "{a},{b}", given), crs=2154), 1))
    back = [[float(row["easting"]), float(row["northing"])] for row in table(files["users.csv"])]
    assert back == given.tolist()
    assert json.loads(files["plan.geojson"])["easting_northing_crs"] == "EPSG:2154"


@pytest.mark.parametrize("given", [LAMBERT, METRES / 100])
def test_metres_are_given_back_as_they_came(given):
    files = export_files(scenario_from_points(read(lines("x_m,y_m", "{a},{b}", given)), 1))
    assert set(files) == {"users.csv", "uavs.csv", "plan.geojson"}
    for name in ("users.csv", "plan.geojson"):
        assert not read(files[name]).geographic
        np.testing.assert_allclose(read(files[name]).positions, given)


@pytest.mark.parametrize(
    ("users", "uavs"), [("users.csv", "uavs.csv"), ("plan.geojson",) * 2, ("plan.kml",) * 2]
)
def test_exports_read_back_in(users, uavs):
    files = export_files(SITE, LINKS)
    points = read(files[users]), read(files[uavs], "uavs")
    again = scenario_from_points(*points)
    assert points[0].warnings == points[1].warnings == ()
    assert again.users == SITE.users
    assert positions_m(again.uavs) == pytest.approx(positions_m(SITE.uavs), abs=0.01)
    assert again.uavs[0].replace(x_m=0, y_m=0) == SITE.uavs[0].replace(x_m=0, y_m=0, name="UAV 0")


def test_users_text_stays_text():
    users = [SITE.users[0].replace(name=name) for name in HOSTILE]
    uavs = [SITE.uavs[0].replace(name="=cmd\x00\x1b")]
    files = export_files(SITE.replace(name="<b>", users=users, uavs=uavs), LINKS)
    for name in ("users.csv", "uavs.csv", "links.csv"):
        texts = [
            cell
            for row in table(files[name])
            for column, cell in row.items()
            if column.endswith(("name", "served_by", "violations"))
        ]
        assert not any(text.startswith(("=", "+", "-", "@")) for text in texts)
    for name in ("users.csv", "plan.geojson", "plan.kml"):
        assert list(read(files[name]).names) == HOSTILE
    for description in ElementTree.fromstring(files["plan.kml"]).iterfind(".//description", KML):
        page = ElementTree.fromstring(f"<p>{description.text}</p>")
        assert {element.tag for element in page.iter()} == {"p", "b", "table", "tr", "td"}
        assert "$[" not in description.text


def test_a_folder_holds_one_export_and_loses_nothing_else(tmp_path):
    folder = tmp_path / "new" / "plan"
    assert len(export(folder, SITE, LINKS)) == 5
    assert sorted(export(folder, SITE)) == sorted(folder.iterdir())
    (tmp_path / "users.csv").write_text("my own list")
    with pytest.raises(InputError, match="would be overwritten"):
        export(tmp_path, SITE)
    assert (tmp_path / "users.csv").read_text() == "my own list"
    with pytest.raises(InputError, match="cannot export"):
        export(tmp_path / "users.csv", SITE)


@pytest.mark.parametrize("semicolons", [False, True])
def test_gdal_reads_every_file_back(semicolons, tmp_path):
    def layer(name, **options):
        meta, _, shapes, columns = pyogrio.raw.read(tmp_path / name, **options)
        return dict(zip(meta["fields"], map(list, columns), strict=True)), shapely.from_wkb(shapes)

    export(tmp_path, SITE, LINKS, semicolons=not semicolons)  # It is replaced.
    assert len(export(tmp_path, SITE, LINKS, semicolons=semicolons)) == 5
    assert ("52,101;5,2015;" in (tmp_path / "users.csv").read_text("utf-8")) == semicolons
    place = {"X_POSSIBLE_NAMES": "*longitude", "Y_POSSIBLE_NAMES": "*latitude"}
    users, in_csv = layer("users.csv", **place)
    uavs, links = layer("uavs.csv")[0], layer("links.csv", AUTODETECT_TYPE="YES")[0]
    plan, shapes = layer("plan.geojson")
    in_geojson = shapes[np.array(plan["kind"]) == "user"]
    for points in (in_csv, in_geojson, layer("plan.kml", layer="Users")[1]):
        assert shapely.get_coordinates(points)[:, ::-1] == pytest.approx(DEGREES, abs=1e-7)
    assert users["name"] == [user.name for user in SITE.users]
    assert links["rate_mbps"] == pytest.approx(evaluate(SITE, LINKS).user_rate_mbps)
    in_kml, aloft = layer("plan.kml", layer="UAVs")
    assert aloft[0].z == 110
    names = [*uavs["name"], *links["uav_name"], *users["served_by"], plan["name"][0]]
    assert {*names, *in_kml["Name"]} == {"UAV 0"}
    assert read_points(tmp_path / "users.csv").positions == pytest.approx(DEGREES, abs=1e-7)


def test_links_are_cut_at_180_degrees():
    scenario = scenario_from_points(read_points(FAULTS / "17-antimeridian.csv"), 1)
    files = export_files(scenario, [Link(user, 0, user % 4, 0.001) for user in range(5)])
    shapes = [shapely.geometry.shape(each["geometry"]) for each in features(files, "link")]
    assert shapely.get_num_geometries(shapes).tolist() == [1, 2, 1, 2, 1]
    for shape in shapes[1::2]:
        start, leaves, enters, end = shapely.get_coordinates(shape)
        assert (leaves[0], enters[0], leaves[1]) == (180, -180, enters[1])
        unwrapped = np.interp(180, [start[0], end[0] + 360], [start[1], end[1]])
        assert leaves[1] == pytest.approx(unwrapped, abs=1e-7)


def test_a_link_that_ends_on_the_180th_meridian_stays_whole():
    users, uavs = read("lat,lon\n-16.8,180"), read("lat,lon\n-16.8,-179.999", "uavs")
    (link,) = features(export_files(scenario_from_points(users, uavs), LINKS[:1]), "link")
    assert link["geometry"]["coordinates"] == [[-179.999, -16.8], [-180, -16.8]]

"""Whatever may change the meaning or the number of the points is used, or named in a warning."""

from pathlib import Path

import numpy as np
import pytest

from tests.formats.site import (
    DEGREES,
    METRES,
    NAMES,
    assert_is_site,
    doubts,
    lines,
    read,
    refusal,
    site_rows,
    xlsx,
)
from uavnoma import read_points, scenario_from_points

FAULTS = Path(__file__).parent / "faults"
SITE = [(52.43712, 5.76184), (52.43861, 5.76417), (52.43524, 5.76301), (52.43836, 5.75869)]
PLANE = [(120.5, 340.25), (800, 95.5), (455.75, 610), (30, 980)]
MELBOURNE = np.array(SITE) * (-1, 1) + (14.4, 139.5)


def fault(number, kind="users", **options):
    (path,) = FAULTS.glob(f"{number}-*")
    return read_points(path, kind, **options)


def assert_warns(points, *expected):
    assert len(points.warnings) == len(expected), points.warnings
    for warning, words in zip(points.warnings, expected, strict=True):
        assert words in warning


def with_column(header, value, kind="users", **options):
    return read(lines(f"name,lat,lon,{header}", "{n},{a},{b}," + value), kind, **options)


@pytest.mark.parametrize(
    ("number", "options", "positions", "warnings"),
    [
        ("01", {}, PLANE, []),
        ("01c", {}, PLANE, []),
        ("02", {}, MELBOURNE, []),
        ("02c", {}, MELBOURNE[:2], []),
        ("07", {}, SITE, ["'population' was not used: each row is one user"]),
        ("09", {}, PLANE, ["no header", "it numbers the columns"]),
        ("11", {}, SITE, []),
        ("11", {"crs": 32631}, SITE, []),
        ("12", {}, SITE, ["latitude was taken to come first"]),
        ("14", {}, SITE, []),
        ("18", {}, PLANE, ["'Rmin (bps/Hz)' was not used: it is not in Mb/s"]),
    ],
)
def test_reported_files_of_users(number, options, positions, warnings):
    points = fault(number, **options)
    np.testing.assert_allclose(points.positions, positions, rtol=0, atol=2e-7)
    assert not points.settings
    assert_warns(points, *warnings)


@pytest.mark.parametrize(
    ("number", "positions", "settings", "warnings"),
    [
        ("05", SITE, {}, ["'Altitude (m a.s.l.)' was not used"]),
        ("08", SITE, {"altitude_m": [60.96] * 4}, []),
        ("08b", SITE, {"altitude_m": [60] * 4, "max_power_dbm": [20] * 4}, []),
        ("08c", SITE[1:], {"altitude_m": [60, 80, 110]}, ["the home position"]),
    ],
)
def test_reported_files_of_uavs(number, positions, settings, warnings):
    points = fault(number, "uavs")
    np.testing.assert_allclose(points.positions, positions, rtol=0, atol=1e-9)
    assert {name: values.tolist() for name, values in points.settings.items()} == settings
    assert_warns(points, *warnings)


@pytest.mark.parametrize(
    "header", ["% x y", "// x y", "# columns: x y", "# x (m) y (m)", "x [m] y [m]", "#x y"]
)
def test_words_that_head_no_column(header):
    points = read(lines(header, "{a} {b}", METRES))
    assert_is_site(points, METRES)
    assert_warns(points)


def test_a_column_headed_by_a_hash_is_kept():
    assert_is_site(read(lines("#,x,y,notes", "7,{a},{b}", METRES)), METRES)
    assert_is_site(read(lines("# x y z ", "{a} {b} 0 ", METRES)), METRES)


def test_a_header_that_stays_too_wide_is_reported():
    assert "the header has 5 cells" in doubts(read(lines("Point no x y z", "7 {a} {b} 0", METRES)))


def test_a_grid_may_start_at_0_1():
    points = read("0,1\n2,3\n5,8\n")
    assert len(points) == 3
    assert "may only number the columns" in doubts(points)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("N/S,lat,E/W,lon", "S,{a},W,{b}"),
        ("lat,dir,lon,dir", "{a},S,{b},W"),
        ("lat,lon,Nord/Sud,Est/Ouest", "{a},{b},S,Ouest"),
        ("lat,lon,lon_dir,lat_dir", "{a},{b},west,south"),
        ("Latitud,Longitud,Hemisferio 1,Hemisferio 2", "{a},{b},Sur,Oeste"),
        ("Breite,Länge,Halbkugel,EW", "{a},{b},Süd,W"),
    ],
)
def test_hemispheres_in_any_column(header, row):
    np.testing.assert_allclose(read(lines(header, row)).positions, -DEGREES)


@pytest.mark.parametrize(
    ("header", "value", "kind"),
    [
        ("Side", "S", "users"),
        ("Hemisphere", "SW", "users"),
        ("E/O", "O", "users"),
        ("Est/Ouest", "O", "users"),
        ("lat_sign", "-1", "users"),
        ("EPSG", "4230", "users"),
        ("Datum", "ED50", "users"),
        ("Anzahl Haushalte", "40", "users"),
        ("Nombre d'habitants", "40", "users"),
        ("n_users", "40", "users"),
        ("人口", "40", "users"),
        ("Height (m)", "35", "users"),
        ("min rate (bps per Hz)", "1", "users"),
        ("Rmin_bps_Hz", "1", "users"),
        ("demand (GB/month)", "1", "users"),
        ("Quantity", "3", "uavs"),
        ("Höhe (m ü. M.)", "460", "uavs"),
        ("Altitud (msnm)", "460", "uavs"),
        ("Z (NAP)", "460", "uavs"),
        ("GPS Altitude", "460", "uavs"),
        ("height (m, ellipsoidal)", "460", "uavs"),
        ("mast height", "30", "uavs"),
        ("EIRP", "30", "uavs"),
        ("Puissance (W)", "2", "uavs"),
    ],
)
def test_a_column_that_may_matter_is_named(header, value, kind):
    points = read(lines(f'lat,lon,"{header}"', "{a},{b}," + value), kind)
    assert_is_site(points)
    assert not points.settings
    assert_warns(points, f"'{header}' was not used")


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Zone", "3"),
        ("Datum", "01.02.2024"),
        ("CRS", "EPSG:4326"),
        ("count", "1"),
        ("elevation", "460"),
        ("height", "1.5"),
        ("Side", "N"),
        ("Duration (h)", "8"),
    ],
)
def test_a_column_that_changes_nothing_raises_no_alarm(header, value):
    assert_warns(with_column(header, value))


@pytest.mark.parametrize(
    ("parameters", "limit_mw"),
    [({}, 200), ({"circuit_power_dbm": 10}, 110), ({"max_power_dbm": 30}, 1000)],
)
def test_a_transmit_power_is_what_the_limit_leaves_to_transmit(parameters, limit_mw):
    uav = scenario_from_points(3, fault("08b", "uavs"), **parameters).uavs[0]
    assert 10 ** (uav.max_power_dbm / 10) == pytest.approx(limit_mw)


def test_altitude_modes_are_followed_row_by_row():
    modes = ("relativeToGround", "absolute", "AGL", "clampToGround")
    rows = "".join(f"52.101,5.20{at}1,70,{mode}\n" for at, mode in enumerate(modes))
    points = read(f"lat,lon,altitude (m),altitudeMode\n{rows}", "uavs")
    np.testing.assert_array_equal(points.settings["altitude_m"], [70, np.nan, 70, np.nan])
    assert_warns(points, "not a height above the ground in lines 3, 5")
    assert not with_column("alt (m),Reference", "460,AMSL", "uavs").settings


def test_altitudes_of_unclear_meaning_are_reported():
    assert_warns(with_column("alt (m),altitudemode", "70,1", "uavs"), "'1' in 'altitudemode'")
    assert_warns(with_column("alt (m TAW)", "70", "uavs"), "check that its header means that")
    assert_warns(read(lines("WKT", "POINT Z ({b} {a} 70)"), "uavs"), "the third value")


@pytest.mark.parametrize("crs", [None, 32631, 25832])
def test_each_row_is_read_in_its_own_zone(crs):
    points = fault("10", crs=crs)
    assert points.centre == pytest.approx((52.437740, 6.001090), abs=2e-6)
    assert points.extent_m == pytest.approx((534, 375), abs=1)
    assert_warns(points)


@pytest.mark.parametrize(
    ("header", "zone", "latitude"),
    [("Zone", "31N", 45), ("UTM zone", "31 G", -45), ("Huso,Hemisferio", "31,S", -45)],
)
def test_zones_name_their_hemisphere(header, zone, latitude):
    northing = 4_982_950.4 if latitude > 0 else 10_000_000 - 4_982_950.4
    points = read(f"x,y,{header}\n500000,{northing},{zone}\n")
    assert points.centre == pytest.approx((latitude, 3), abs=1e-5)


def test_unclear_zones_are_reported():
    assert "'zone' was not used" in doubts(read("x,y,zone\n500000,4982950,31\n"))
    assert "'zone' was not used" in doubts(read("x,y,zone\n500000,4982950,32T\n", crs=32631))
    assert "S in 'zone' was read as the band" in doubts(read("x,y,zone\n500000,4000000,30S\n"))


def test_mgrs_is_refused_by_name():
    assert "MGRS grid references" in refusal((FAULTS / "10b-mgrs.csv").read_bytes())
    assert "MGRS grid references" in refusal("name,grid\nGate,31UFU8773013245\n")


def test_minutes_run_in_near_the_equator():
    points = read("lat,lon\n0012.0000,00930.0000\n-0006.0000,00930.0000\n")
    np.testing.assert_allclose(points.positions, [(0.2, 9.5), (-0.1, 9.5)])


def test_seconds_run_in_too_but_eastings_are_no_angles():
    assert read("lat,lon\n522630N,0054500W\n").centre == pytest.approx((52.441667, -5.75))
    assert "too large for degrees" in refusal("lat,lon\n5813245 N,687730 E\n")


def test_a_system_whose_x_is_the_northing():
    assert_warns(fault("06", crs=2180), "X is the northing")
    swapped = fault("06", crs=2180, swap=True)
    assert swapped.centre == pytest.approx((52.237740, 21.012425), abs=2e-6)
    assert_warns(swapped)
    assert_warns(read("easting,northing\n637334,487581\n", crs=2180))
    assert_warns(read("x,y\n3500000,5540000\n", crs=31467))  # The other way round is nowhere.


@pytest.mark.parametrize(
    "code",
    ["EPSG:27700+5701", "EPSG:27700+EPSG:5701", "urn:ogc:def:crs,crs:EPSG::27700,crs:EPSG::5701"],
)
def test_compound_systems_are_read_without_their_heights(code):
    points = read("easting,northing\n530268,179640\n", crs=code)  # Big Ben
    assert points.centre == pytest.approx((51.5007, -0.1246), abs=1e-4)
    assert points.crs == "EPSG:27700"
    assert_is_site(read(lines("x,y", "{b},{a}"), crs="urn:ogc:def:crs:OGC:0:CRS84h"))


def test_rough_conversions_are_said_to_be_so():
    assert "only good to about" in doubts(read("lat,lon\n-1.2921,36.8219\n", crs=4210))
    assert "the datum was ignored" in doubts(read("lat,lon\n52.101,5.201\n", crs=4007))
    assert "about 1 m" in read("x,y\n770215,6278596\n", crs=2154).summary()[-1]
    assert "good to" not in " ".join(read("x,y\n500000,4982950\n", crs=32631).summary())


@pytest.mark.parametrize(
    ("header", "row", "name"),
    [
        ("Title;First name;Surname", "Mr;{n};Lee", "Clinic Lee"),
        ("Name;Vorname", "Lee;{n}", "Clinic Lee"),
        ("Nombre;Apellidos", "{n};Lee", "Clinic Lee"),
        ("Name;Surname", "{n} Lee;Lee", "Clinic Lee"),
        ("Title;Surname", "Mr;{n}", "Clinic"),
        ("Site;Full name", "North;{n}", "Clinic"),
        ("Site;Contact name", "North;{n}", "Clinic"),
        ("Site;Owner name", "{n};Lee", "Clinic"),
    ],
)
def test_names_tell_the_points_apart(header, row, name):
    assert read(lines(f"{header};lat;lon", row + ";{a};{b}")).names[0] == name


def test_rows_of_another_kind_are_reported():
    points = read(lines("lat,lon,Role", "{a},{b},Medic") + "52.102,5.202,Drone\n")
    assert_is_site(points)
    assert_warns(points, "1 line of another kind left out, with 'Drone' under 'Role'")


def test_every_unread_sheet_that_may_hold_points_is_named():
    rows = site_rows()
    sheets = {"Users": rows, "Users south": rows, "Old": rows, "More": rows[1:], "UAVs east": rows}
    points = read(xlsx(sheets, hidden=["Old"]))
    assert_warns(points, "but 'Users south', 'Old', 'More' may hold points too")


def test_several_sheets_are_read_together():
    header, *rows = site_rows()
    south = [["Lon", "Lat", "Name", "Min rate (kbps)"], *([*row[::-1], 500] for row in rows[2:])]
    book = xlsx(
        {"North": [header, *rows[:2], ["Lost"]], "South": south, "Plan": [["x", "y"], [1, 2]]}
    )
    points = read(book, sheet=["North", 2, "north"])
    assert_is_site(points)
    assert points.names == NAMES
    np.testing.assert_array_equal(points.settings["min_rate_mbps"], [np.nan, np.nan, 0.5, 0.5])
    assert_warns(points, "takes its default in sheet 'North'", "row 4 (in sheet 'North', a coord")
    assert "sheet 'Plan' is in metres" in refusal(book, sheet=["North", "Plan"])


@pytest.mark.parametrize(
    ("place", "where"),
    [
        ((52.4371, 5.7618), "in Netherlands, at 52.44° N, 5.76° E"),
        ((40.4168, -3.7038), "in Spain, at 40.42° N, 3.70° W"),
        ((-1.2921, 36.8219), "in Kenya, at 1.29° S, 36.82° E"),
        ((-23.5505, -46.6333), "in Brazil, at 23.55° S, 46.63° W"),
    ],
)
def test_a_swap_into_the_sea_is_noticed(place, where):
    right, wrong = (f"{header}\n{place[0]},{place[1]}\n" for header in ("lat,lon", "lon,lat"))
    assert read(right).summary()[1] == read(wrong, swap=True).summary()[1] == where
    assert_warns(read(right))
    assert read(wrong).summary()[1].startswith("at sea, at ")
    assert_warns(read(wrong), f"they would be {where.partition(',')[0]}; if that is where")
    assert_warns(read(right, swap=True), "leave out `swap=True`")


@pytest.mark.parametrize(
    "place",
    [
        (54.182, 7.885),  # Heligoland
        (52.118, 4.279),  # The end of Scheveningen's pier
        (35.502, 12.606),  # Lampedusa, whose swap is in Sudan
        (43.695, 7.27),  # The shore at Nice, whose swap is in Ethiopia
        (-4.62, 55.455),  # Mahé
        (4.175, 73.509),  # Malé
        (54.5, 3.0),  # The North Sea, whose swap is at sea too
        (30.0, -78.0),  # The Atlantic, whose swap is in Antarctica
    ],
)
def test_coasts_islets_and_ships_raise_no_alarm(place):
    assert_warns(read(f"lat,lon\n{place[0]},{place[1]}\n"))


@pytest.mark.parametrize(
    ("header", "signs"),
    [
        ("Latitude Nord,Longitude Ouest", (1, -1)),
        ("Latitud Sur,Longitud Oeste", (-1, -1)),
        ("Latitud (Sur),Longitud (Oeste)", (-1, -1)),
        ("Latitude Sul,Longitude Leste", (-1, 1)),
        ("Südliche Breite,Westliche Länge", (-1, -1)),
        ("Latitude (Nord/Sud),Longitude (Est/Ouest)", (1, 1)),
    ],
)
def test_hemispheres_in_headers_of_other_languages(header, signs):
    points = read(f"{header}\n34.6,58.38\n34.602,58.383")
    np.testing.assert_allclose(points.positions[0], np.multiply(signs, (34.6, 58.38)))
    assert not [warning for warning in points.warnings if "unit" in warning]


@pytest.mark.parametrize(
    ("head", "tail", "kind", "words"),
    [
        ("Latitude (°N),Longitude (°O)", "", "users", "may be east or west"),
        ("Latitude (ED50),Longitude (ED50)", "", "users", "names 'ED50'"),
        ("lat_NAD27,lon_NAD27", "", "users", "names 'NAD27'"),
        ("Datum: ED 50\nlat,lon", "", "users", "names 'ED 50'"),
        ("Exported in EPSG:4230\nlat,lon", "", "users", "names 'EPSG:4230'"),
        ("lat,lon,Hem", ",SW", "users", "'Hem' was not used"),
        ("lat,lon,lat_sign", ",-", "users", "'lat_sign' was not used"),
        ("lat,lon,min rate,unit", ",500,kbps", "users", "'unit' was not used"),
        ("lat,lon,altitude (m)\n,,above sea level", ",160", "uavs", "says 'above sea level'"),
        ("Heights are above sea level\nlat,lon,altitude (m)", ",160", "uavs", "the file says"),
        ("lat,lon,Altitude (mAOD)", ",160", "uavs", "not above the sea"),
    ],
)
def test_words_around_the_values_that_change_their_meaning(head, tail, kind, words):
    points = read(f"{head}\n52.437,5.761{tail}\n52.439,5.763{tail}", kind)
    assert any(words in warning for warning in points.warnings), points.warnings


@pytest.mark.parametrize(
    ("head", "tail", "warnings"),
    [
        ("x,y,Einheit", ",ft", ["'Einheit' was not used"]),
        ("Coordinates in feet\nx,y", "", ["x and y were read in metres"]),
        ("x,y,unit", ",m", []),
        ("x,y,Unit", ",Engine 4", []),
        ("The 5 km race, surveyed 50 times\nx,y", "", []),
    ],
)
def test_a_length_unit_in_a_column_or_a_title(head, tail, warnings):
    assert_warns(read(f"{head}\n100,200{tail}\n900,700{tail}"), *warnings)

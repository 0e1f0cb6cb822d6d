"""A text file as people save it reads like a clean one."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.site import DEGREES, METRES, NAMES, assert_is_site, doubts, lines, read, refusal
from uavnoma import InputError

CLEAN = lines("name,latitude,longitude", "{n},{a},{b}")
HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS)


def with_decimal_commas(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text)


MESSY = {
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "semicolons, decimal commas": with_decimal_commas(CLEAN.replace(",", ";")),
    "quoted decimal commas": with_decimal_commas(lines(HEADER, '{n},"{a}","{b}"')),
    "Excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n \n,,\n"),
    "title": "Latitude and longitude of our users\n\nExported, by the office\n" + CLEAN,
    "offset": lines(",,\n,name,lat,lon,", ",{n},{a},{b},"),
    "group names": "Details,Position,\n" + CLEAN,
    "merged header": "name,Position,\n,latitude,longitude\n" + BODY,
    "row of units": f"{HEADER}\n,(deg),(deg)\n{BODY}",
    "code fence": f"```csv\n{CLEAN}```\n",
    "reversed": lines(" LNG , Lat ,NAME", "{b}, {a}, {n}"),
    "exponents": lines(HEADER, "{n},{a:.9e},{b:.9E}"),
    "full-width digits": CLEAN.replace("5", "\uff15").replace(".", "\uff0e"),
    "semicolons in a note": lines(f"{HEADER},note", "{n},{a},{b},a;b;c"),
    "line break in a note": lines(f"{HEADER},note", '{n},{a},{b},"one\n1,2,3"'),
    "unquoted line break": lines(f"{HEADER},note,seen", "{n},{a},{b},wet\n,1"),
    "whole lines in quotes": lines(f'"{HEADER}"', '"{n},{a},{b}"'),
    "values as formulas": lines(HEADER, '="{n}",="{a}",="{b}"'),
    "both frames": lines("name,x,y,lat,lon", "{n},1,2,{a},{b}"),
    "WKT": lines("name,geom", "{n},POINT ({b} {a})"),
    "WKT with a height": lines("name,shape", "{n},SRID=4326;POINT Z({b} {a} 7)"),
    "pair": lines('name,"Lat, Lon"', '{n},"{a}, {b}"'),
    "pair, longitude first": lines("name;lonlat", "{n};[{b},{a}]"),
    "pair with decimal commas": with_decimal_commas(lines("name;lat/long", "{n};{a} {b}")),
    "GeoJSON in a cell": lines("name\tgeo", '{n}\t{{"type": "Point", "coordinates": [{b}, {a}]}}'),
    "hemispheres": lines("name,where", "{n},{b}E {a}N"),
}


@pytest.mark.parametrize("text", MESSY.values(), ids=MESSY)
def test_messy_files_read_like_the_clean_one(text):
    points = read(text)
    assert_is_site(points)
    assert points.names == NAMES
    assert points.warnings == ()


@pytest.mark.parametrize(
    "header",
    [
        "Latitude (°),Longitude (°)",
        "LAT_DD,LONG_DD",
        "GPS Latitude [deg],GPS Longitude [deg]",
        "decimalLatitude,decimalLongitude",
        "Latitude (WGS 84),Longitude (WGS 84)",
        "Y (lat),X (lon)",
        "Breitengrad,Längengrad",
        "Latitud,Longitud",
        "stop_lat,stop_lon",
        "Lattitude (°N),Longtitude (°E)",
        "Широта,Долгота",
        "纬度,经度",
        "위도,경도",
    ],
)
def test_spellings_of_latitude_and_longitude(header):
    points = read(lines(header, "{a},{b}"))
    assert_is_site(points)
    assert points.warnings == ()


@pytest.mark.parametrize(
    ("header", "metres_per_unit"),
    [
        ("x_m,y_m", 1),
        ("X,Y", 1),
        ("Easting,Northing", 1),
        ("POINT_X,POINT_Y", 1),
        ("x / km,y / km", 1000),
        ("X in metres,Y in metres", 1),
        ("East [ft],North [ft]", 0.3048),
        ("xCoord,yCoord", 1),
        ("x,y\nkm,km", 1000),
    ],
)
def test_spellings_and_units_of_x_and_y(header, metres_per_unit):
    points = read(lines(header, "{a:.12f},{b:.12f}", METRES / metres_per_unit))
    assert_is_site(points, METRES)
    assert points.warnings == ()


@pytest.mark.parametrize(
    "written",
    [
        "33°51'54.0\"S",
        "33° 51\u2032 54\u2033 S",
        "S 33 51 54",
        "-33:51:54",
        "33d51m54s S",
        "33º51,9' S",
        "\u221233.865°",
        "33.865 south",
        "33-51-54S",
        "33°51'54''s",
    ],
)
def test_ways_to_write_an_angle(written):
    assert read(f"lat;lon\n{written};151.2").positions[0, 0] == pytest.approx(-33.865)


@pytest.mark.parametrize("written", ["33°75'00\"S", "-33.8 N", "33.5°30'", "33,8,6", "3_3", "inf"])
def test_impossible_angles_are_not_guessed_at(written):
    points = read(f"lat;lon\n{written};151.2\n-33.8;151.2")
    assert [row for row, _ in points.skipped] == [2]


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n-0°30',-70°15'",
        "lat,N/S,lon,E/W\n0.5,S,70.25,W",
        "Latitude (°S),Longitude W\n0.5,70.25",
        "lat deg,lat min,lat sec,lon deg,lon min,lon sec\n-0,30,0,-70,15,0",
        "place\n0°30'00\"S 70°15'00\"W",
        "place\n0° 30' 0\" S 70° 15' 0\" W",
        "place\nW 70° 15.000 S 0° 30.000",
    ],
)
def test_south_and_west_keep_their_sign(text):
    assert read(text).positions.tolist() == [[-0.5, -70.25]]


@pytest.mark.parametrize(
    "written",
    [
        "6,279,774.5",
        "6.279.774,5",
        "6 279 774,5",
        "6\u202f279\u202f774.5",
        "6'279'774.5",
        "62,79,774.5",
    ],
)
def test_grouped_digits(written):
    assert read(f"x\ty\n10\t{written}").positions.tolist() == [[10, 6279774.5]]


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "latin-1"]
)
def test_encodings(encoding):
    points = read(CLEAN.encode(encoding))
    assert_is_site(points)
    assert points.names == NAMES
    assert ("`encoding`" in doubts(points)) == (encoding in ("cp1252", "latin-1"))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ("Главная сцена", "Медицинский пункт", "Северные ворота")),
        ("cp932", ("救護テント", "メインステージ", "北の入り口")),
        ("gbk", ("医疗帐篷", "主舞台", "北门入口")),
        ("cp949", ("의료 텐트", "메인 무대", "북쪽 출입구")),
        ("cp1250", ("Główna scena", "Wejście północne", "Łąka")),
        ("cp1253", ("Κεντρική σκηνή", "Βόρεια πύλη", "Ιατρείο")),
        ("mac_roman", ("Café", "Entrée nord", "Grande scène")),
    ],
)
def test_other_legacy_encodings(encoding, names):
    content = "\n".join([HEADER, *(f"{name},52.101,5.201" for name in names)]).encode(encoding)
    assert read(content).names == names
    assert "`encoding`" in doubts(read(content))
    assert read(content, encoding=encoding).warnings == ()


@pytest.mark.parametrize("written", ["\u2212300.5", "(300.5)", "300.5-", "-0.3005 km", "'-300.5"])
def test_negative_lengths(written):
    assert read(f"x,y\n10,{written}").positions[0] == pytest.approx((10, -300.5))


def test_three_numbers_parted_by_spaces_are_three_columns():
    assert read("rate x y\n1.5 20.5 30.5").positions.tolist() == [[20.5, 30.5]]


def test_one_column_holds_the_whole_file():
    assert_is_site(read(lines("WKT", "POINT({b} {a})")))
    assert_is_site(read(lines("lat lon", "{a} {b}")))


@pytest.mark.parametrize(
    ("header", "cell", "rate_mbps"),
    [
        ("min_rate_mbps", "1.5", 1.5),
        ("Min. rate (kbps)", "1500", 1.5),
        ("minRateKbps", "1500", 1.5),
        ("REQUIRED THROUGHPUT [KBIT/S]", "1500", 1.5),
        ("rate_bit_per_s", "1500000", 1.5),
        ("Demand (MB/s)", "1.5", 12),
        ("Minimum rate", "750 kb/s", 0.75),
    ],
)
def test_minimum_rates_in_any_unit(header, cell, rate_mbps):
    points = read(f"x,y,{header}\n1,2,{cell}")
    assert points.settings["min_rate_mbps"].tolist() == [rate_mbps]
    assert points.warnings == ()


def test_settings_of_each_uav():
    header = "x,y,Height (ft),Max power (W),circuit_power_dbw,Backhaul (Gbps),Gain dBi"
    settings = read(f"{header}\n1,2,100,1,-10,0.5,3", "uavs").settings
    assert {name: values[0] for name, values in settings.items()} == {
        "altitude_m": 30.48,
        "max_power_dbm": 30,
        "circuit_power_dbm": 20,
        "capacity_mbps": 500,
        "antenna_gain_dbi": 3,
    }


def test_names_are_one_line_of_plain_text():
    text = f'name,x,y\n" Cafe\u0301\n\x1b[31mbar\x00 ",1,2\n{"a" * 300},1,2\n007,1,2\n,1,2'
    assert read(text).names == ("Café bar", "a" * 200, "007", None)


def test_a_stray_quote_cannot_swallow_rows():
    assert "line 3 opens a quotation mark" in refusal(CLEAN.replace("Café", '"Café'))


def test_short_rows_are_not_joined():
    points = read(lines("name,lat,lon,note,seen", "{n},{a},{b}"))
    np.testing.assert_array_equal(points.positions, DEGREES)


PIECES = ["lat", "lon", "x", "y", "name", "rate", "kind", "uav", "52.1", "-5,25", "1e999", "0", "N"]
PIECES += ["POINT (1 2)", "5°6'", '"', "", " ", "km", "1.500", "\n", "\n", ",", ",", ";", "\t"]


@settings(max_examples=300)
@given(
    st.sampled_from(["", "lat,lon,rate\n", "x;y\n"]), st.lists(st.sampled_from(PIECES), max_size=40)
)
def test_any_text_gives_finite_points_or_a_message(header, pieces):
    try:
        points = read(header + "".join(pieces))
    except InputError:
        return
    assert np.isfinite(points.positions).all()
    assert all(points.summary())
    assert all(points.warnings)

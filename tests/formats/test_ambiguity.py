"""What a file leaves unclear is refused or reported, with the option that settles it."""

import numpy as np
import pytest

from tests.formats.site import DEGREES, METRES, NAMES, assert_is_site, doubts, lines, read, refusal

CLEAN = lines("name,lat,lon", "{n},{a},{b}")
SYDNEY = DEGREES + np.array((-86, 146))


@pytest.mark.parametrize("header", ["lat_rad,lon_rad", "Latitude (radians),Longitude (radians)"])
def test_radians_are_not_taken_for_degrees(header):
    text = f"{header}\n0.9093,0.0907\n0.90931,0.09072\n0.90932,0.09071\n"
    assert "in radians" in refusal(text)
    assert "the extent is only" in doubts(read(text, units="deg"))


def test_axes_in_different_units_are_both_named():
    assert "x and y in km and m" in " ".join(read("x (km),y (m)\n0.1,20\n0.3,50\n").summary())


def test_no_header_with_degrees():
    points = read(lines("", "{n},{a},{b}"))
    assert_is_site(points)
    assert points.names == NAMES
    assert "no header" in doubts(points)
    assert "latitude was taken to come first" in doubts(points)
    assert_is_site(read(lines("", "{b},{a}"), swap=True))
    assert read(lines("", "{b},{a}"), columns={"latitude": 2, "longitude": "1"}).warnings == ()


def test_no_header_with_an_order_that_the_values_settle():
    points = read(lines("", "7,{b},{a}", SYDNEY))
    np.testing.assert_array_equal(points.positions, SYDNEY)
    assert "only longitudes can be beyond 90" in doubts(points)


def test_no_header_with_metres():
    points = read(lines("", "{a} {b}", METRES))
    assert_is_site(points, METRES)
    assert "no header, so x and y in m were taken from column 1 and column 2" in doubts(points)


def test_no_header_and_too_many_numbers():
    text = lines("", "1,{a},{b}", METRES)
    assert "no header, and 3 columns of numbers" in refusal(text)
    assert_is_site(read(text, columns={"x": 2, "y": 3}), METRES)


def test_unknown_headers_are_listed():
    text = lines("Survey\nnaam,boven,opzij", "{n},{a},{b}")
    assert "the columns are 'naam', 'boven', 'opzij'" in refusal(text)
    assert_is_site(read(text, columns={"lat": "BOVEN", "lon": "opzij"}))
    assert_is_site(read(text, columns={"lat": 2, "lon": 3}))


def test_one_coordinate_is_not_enough():
    assert "no pair of coordinates" in refusal(lines("lat,seats", "{a},40"))


def test_two_candidates_for_a_coordinate():
    text = lines("from_lat,from_lon,to_lat,to_lon", "1.5,2.5,{a},{b}")
    assert "could also be 'to_lat'; choose with `columns={'latitude': HEADER}`" in doubts(
        read(text)
    )
    assert_is_site(read(text, columns={"latitude": "to_lat", "longitude": "to_lon"}))


def test_swapped_columns_with_impossible_latitudes():
    text = lines("lat,lon", "{b},{a}", SYDNEY)
    assert "appear to be swapped" in refusal(text)
    np.testing.assert_array_equal(read(text, swap=True).positions, SYDNEY)
    assert "leave out `swap=True`" in refusal(lines("lat,lon", "{a},{b}", SYDNEY), swap=True)


def test_swapped_columns_that_land_in_antarctica():
    assert "may be swapped" in doubts(read("lat,lon\n-73.985,40.748\n-73.987,40.749"))


def test_hemispheres_outrank_swapped_headers():
    points = read(lines("lat,lon", "{b}E,{a}N"))
    assert_is_site(points)
    assert "swapped" in doubts(points)


def test_one_swapped_row_is_an_outlier_until_cropped():
    points = read(CLEAN + "Bar,5.2012,52.1012")
    assert "1 far outlier (line 6)" in doubts(points)
    assert "swapped there" in doubts(points)
    assert_is_site(points.within(1000))
    assert points.within(1000).warnings == ()


def test_an_extent_of_hundreds_of_kilometres():
    assert "the extent is 222 km" in doubts(read("lat,lon\n50.001,5\n51.001,5\n52.001,5"))


def test_degrees_under_x_and_y():
    text = lines("X,Y", "{b},{a}")
    assert_is_site(read(text))
    assert "look like degrees" in doubts(read(text))
    assert read(text, units="degrees").warnings == ()
    assert not read(text, units="m").geographic
    assert "`units='deg'`" in doubts(read(lines("x_m,y_m", "{b},{a}")))


@pytest.mark.parametrize("rows", ["10,20", "10.5,20.25\n10.5,20.25", "0,0\n30.5,12.25\n8,80"])
def test_small_metres_are_not_taken_for_degrees(rows):
    points = read(f"x,y\n{rows}")
    assert not points.geographic
    assert points.warnings == ()


def test_kilometres_without_a_unit():
    text = lines("x,y", "{a},{b}", METRES / 1000)
    assert "`units='km'`" in doubts(read(text))
    assert_is_site(read(text, units="km"), METRES)


def test_an_unknown_unit_is_not_passed_over_silently():
    assert "'gon' in 'Lat (gon)' is not a known unit" in doubts(read("Lat (gon),Lon\n0.909,0.091"))


def test_a_first_record_without_a_point_is_not_the_header():
    points = read(lines("name,location\nBar,unknown", "{n},POINT ({b} {a})"))
    assert (points.names, points.skipped) == (NAMES, ((2, "'unknown' is not a point"),))


def test_projected_values_under_latitude_and_longitude():
    text = "lat,lon\n5000000,500000"
    assert "too large for degrees" in refusal(text)
    assert read(text, units="m").positions.tolist() == [[500000, 5000000]]


@pytest.mark.parametrize(
    ("text", "options", "degrees"),
    [
        # Each system's false origin, from its definition.
        ("x,y\n700000,6600000", {"crs": 2154}, (46.5, 3)),
        ("x,y\n700,6600", {"crs": "epsg:2154", "units": "km"}, (46.5, 3)),
        ("wkt\nSRID=32631;POINT(500000 0)", {}, (0, 3)),
        ("x (ft),y (ft)\n984250,0", {"crs": "EPSG:2263"}, (40 + 10 / 60, -74)),
        ("x_m,y_m\n300000,0", {"crs": "EPSG:2263"}, (40 + 10 / 60, -74)),
    ],
)
def test_a_named_system_gives_latitude_and_longitude(text, options, degrees):
    points = read(text, **options)
    assert points.positions[0] == pytest.approx(degrees, abs=2e-5)
    assert points.warnings == ()


def test_large_offsets_stay_as_given():
    points = read("easting,northing\n700000.25,6600000\n700100,6600050")
    assert points.positions[0].tolist() == [700000.25, 6600000]
    assert "look projected" in doubts(points)


def test_the_wrong_system_is_noticed():
    assert "outside the area" in doubts(read("x,y\n6600000,700000", crs=2154))


def test_a_comma_that_may_part_thousands():
    text = 'x,y\n"1,250",40\n30,70'
    assert "line 2: '1,250' is ambiguous" in refusal(text)
    assert read(text, decimal="point").positions[0, 0] == 1250
    assert read(text, decimal="comma").positions[0, 0] == 1.25


def test_other_numbers_settle_a_mark():
    assert read("x;y\n1.250;40,5\n30;70").positions[0, 0] == 1250
    assert read("x;y\n1.250;40.5\n30;70").warnings == ()
    assert "was read as 1.25" in doubts(read("x;y\n1.250;40\n30;70"))


def test_unquoted_decimal_commas_are_not_read_as_columns():
    assert "more cells than the header" in refusal("lat,lon\n52,101,5,2015\n52,102,5,2035")


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("Bar,,5.2", "a coordinate is missing"),
        ("Bar,NaN,5.2", "a coordinate is missing"),
        ("Bar,about 52,5.2", "'about 52' is not a coordinate"),
        ("Bar,521.01,5.2", "latitude 521.01 is beyond 90 degrees"),
        ("Bar,0,0", "0, 0 stands for a missing position"),
        ("name,lat,lon", "it repeats the header; the rows below were read as one table"),
        ("Average,52.102,5.203", "it is a row of totals"),
    ],
)
def test_bad_rows_are_skipped_by_number(row, reason):
    points = read(f"{CLEAN}\n{row}")
    assert_is_site(points)
    assert points.skipped == ((7, reason),)
    assert f"line 7 ({reason})" in doubts(points)


def test_doubts_about_rates():
    points = read("x,y,rate\n0,0,2\n10,0,\n20,0,-1\n30,0,fast")
    np.testing.assert_array_equal(points.settings["min_rate_mbps"], [2, np.nan])
    assert [row for row, _ in points.skipped] == [4, 5]
    assert "no value in line 3" in doubts(points)
    assert "names no unit" in doubts(points)


def test_a_rate_under_another_name_is_pointed_out():
    text = "x,y,Bedarf (kbit/s)\n0,0,500"
    assert "`columns={'min_rate_mbps': HEADER}`" in doubts(read(text))
    assert read(text, columns={"min_rate_mbps": 3}).settings["min_rate_mbps"] == [0.5]


@pytest.mark.parametrize("header", ["Elevation", "Altitude (m ASL)", "height_msl"])
def test_height_above_the_sea_is_no_altitude(header):
    points = read(f"x,y,{header}\n0,0,540", "uavs")
    assert points.settings == {}
    assert "not above the sea" in doubts(points)


def test_users_and_uavs_in_one_table():
    text = "type,x,y\nuser,0,0\nDrone,50,60\nstaff,10,0\nMBS,900,0"
    assert read(text).positions.tolist() == [[0, 0], [10, 0]]
    assert read(text, "uavs").positions.tolist() == [[50, 60]]
    assert len(read(text, columns={"kind": None})) == 4
    assert "holds no users" in refusal("kind,x,y\nuav,0,0")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"lattitude": 1}}, "did you mean 'latitude'"),
        ({"columns": {"name": "title"}}, "there is no 'title'"),
        ({"columns": {"latitude": 2, "x": 3}}, "latitude and longitude, or x and y"),
        ({"columns": {"latitude": 2, "longitude": 2}}, "both coordinates have one column"),
        ({"units": "furlong"}, "`units` must be"),
        ({"crs": "+proj=utm +zone=31"}, "unknown coordinate system"),
        ({"crs": 5703}, "unknown coordinate system"),
        ({"crs": 4326, "units": "m"}, "is not in m"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"encoding": "punycode"}, "unknown encoding"),
        ({"encoding": "ascii"}, "it is not ascii text"),
        ({"decimal": ","}, "point or comma"),
        ({"sheet": "Users"}, "`sheet` is for workbooks"),
    ],
)
def test_bad_options(options, message):
    assert message in refusal(CLEAN, **options)

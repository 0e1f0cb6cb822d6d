"""Local metres, keeping fewer points, and building a scenario."""

import numpy as np
import pytest
from pyproj import Transformer

from tests.formats.site import DEGREES, METRES, NAMES, lines, read
from tests.support import ROOT
from uavnoma import InputError, read_points, scenario_from_points, solve
from uavnoma.formats.geodesy import to_degrees, to_metres
from uavnoma.model.geometry import positions_m
from uavnoma.model.origin import Origin

USERS = read(lines("name,lat,lon", "{n},{a},{b}"), name="fair.csv")
LOCAL = read(lines("x,y", "{a},{b}", METRES))
LINE = read("x,y,name,rate (Mb/s)\n" + "".join(f"{10 * n},0,p{n},{n}\n" for n in range(101)))


def distances(rows):
    return np.linalg.norm(rows[:, None] - rows, axis=-1)


@pytest.mark.parametrize("place", [(52.1, 5.2), (-37.8, 145), (0, 179.999), (78.2, 15.6), (90, 0)])
def test_local_metres_are_ground_metres(place):
    origin = Origin(latitude=place[0], longitude=place[1])
    xy_m = np.random.default_rng(0).uniform(-5000, 5000, (20, 2))
    degrees = to_degrees(origin, xy_m)
    # Straight lines through the Earth are within a millimetre of the ground's at this size.
    in_space = Transformer.from_crs(4979, 4978).transform(*degrees.T, np.zeros(20))
    assert distances(xy_m) == pytest.approx(distances(np.column_stack(in_space)), abs=0.005)
    assert to_metres(origin, degrees) == pytest.approx(xy_m, abs=1e-6)


def test_x_is_east_and_y_is_north():
    # A degree at the equator is 110,574 m of meridian, and 111,319 m of the equator itself.
    xy_m = to_metres(Origin(latitude=0, longitude=0), [(0.01, 0), (0, 0.01)])
    assert xy_m == pytest.approx(np.array([(0, 1105.74), (1113.19, 0)]), abs=0.01)


def test_a_site_on_the_180th_meridian():
    points = read("lat,lon\n0.001,179.999\n0.001,-179.999\n0.001,180.002")
    assert points.extent_m[0] == pytest.approx(334, abs=1)
    assert points.warnings == ()


def test_crop_and_nearest_keep_each_point_whole():
    assert LINE.within(20, (300, 0)).names == ("p28", "p29", "p30", "p31", "p32")
    nearest = LINE.nearest(3, "304, 0")
    assert nearest.names == ("p29", "p30", "p31")
    assert nearest.settings["min_rate_mbps"].tolist() == [29, 30, 31]
    assert nearest.rows.tolist() == [31, 32, 33]
    assert nearest.summary()[-1] == "kept 3 of 101: nearest to 304, 0, up to 14 m away"
    assert LINE.nearest(1).names == ("p50",)


def test_samples_repeat_and_nest():
    assert LINE.sample(10, 1).names == LINE.sample(10, 1).names != LINE.sample(10, 2).names
    assert set(LINE.sample(10).names) < set(LINE.sample(20).names)
    assert LINE.sample(500).names == LINE.names


def test_users_uavs_and_the_macro_station_share_an_origin():
    sites = read(lines("lat,lon,Altitude (m)", "{a},{b},80", DEGREES[1:3]), "uavs")
    scenario = scenario_from_points(USERS, sites, mbs=DEGREES[3], environment="urban")
    users_m = positions_m(scenario.users)
    assert to_degrees(scenario.origin, users_m) == pytest.approx(DEGREES, abs=1e-7)
    assert positions_m(scenario.uavs).tolist() == users_m[1:3].tolist()
    assert positions_m([scenario.mbs]).tolist() == users_m[3:].tolist()
    assert tuple(user.name for user in scenario.users) == NAMES
    assert (scenario.name, scenario.radio.environment) == ("fair", "urban")
    assert scenario.values_of("altitude_m") == [80, 80]


def test_metres_stay_as_given_and_there_is_no_macro_station():
    scenario = scenario_from_points(LOCAL, 1)
    assert positions_m(scenario.users).tolist() == METRES.tolist()
    assert (scenario.origin, scenario.mbs) == (None, None)
    assert positions_m(scenario.uavs)[0] == pytest.approx(METRES.mean(axis=0), abs=0.01)


def test_a_position_may_be_in_the_files_projected_system():
    users = read("x,y\n700000,6600000", crs=2154)
    scenario = scenario_from_points(users, 1, mbs=(700300, 6600000))
    assert (scenario.mbs.x_m, scenario.mbs.y_m) == pytest.approx((300, 0), abs=0.5)


def test_parameters_are_merged_before_a_uav_is_checked():
    sites = read("x,y,max power (dBm)\n0,0,15", "uavs", name="sites.csv")
    with pytest.raises(InputError, match=r"sites\.csv, row 2: circuit_power_dbm"):
        scenario_from_points(LOCAL, sites)
    assert scenario_from_points(LOCAL, sites, circuit_power_dbm=10).uavs[0].max_power_dbm == 15


def test_random_users_surround_far_off_uav_sites():
    scenario = scenario_from_points(6, read("x,y\n700000,6600000", "uavs"), outer_radius_m=300)
    distance_m = np.hypot(*(positions_m(scenario.users) - (700000, 6600000)).T)
    assert len(distance_m) == 6
    assert ((distance_m > 249.9) & (distance_m < 300.1)).all()


REFUSED = {
    "no point is within 5 m": lambda: LINE.within(5, (0, 40)),
    "must be a positive number": lambda: LINE.within(float("nan")),
    "must be a whole number": lambda: LINE.sample(0),
    "is not a position": lambda: LINE.nearest(1, "here"),
    "not a latitude and a longitude": lambda: USERS.nearest(1, (145, -37)),
    "two coordinates swapped": lambda: scenario_from_points(USERS, mbs=(5.2, 52.1)),
    "UAV sites of points are": lambda: scenario_from_points(USERS, read("lat,lon\n5,52", "uavs")),
    "metres from an unknown zero": lambda: scenario_from_points(USERS, read("x,y\n5,9", "uavs")),
    "read it with kind='uavs'": lambda: scenario_from_points(USERS, USERS),
    "result of read_points": lambda: scenario_from_points("users.csv"),
    "uavs: must be between": lambda: scenario_from_points(USERS, 0),
    "needs a macro station": lambda: scenario_from_points(USERS, mbs_power_dbm=30),
    "shapes a random drop": lambda: scenario_from_points(USERS, outer_radius_m=900),
    "2,001 users is over the limit": lambda: scenario_from_points(read("x,y" + "\n1,2" * 2001)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    with pytest.raises(InputError, match=message):
        REFUSED[message]()


def test_the_example_site_is_clean_and_feasible():
    points = read_points(ROOT / "examples" / "festival.csv")
    assert points.warnings == ()
    assert solve(scenario_from_points(points, 4), "iaspo-fdma").feasible

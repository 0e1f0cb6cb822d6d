import math

import pytest

from uavnoma import InputError, Plan, Scenario, plan_mission, solve

CRAFT = {"battery_wh": 100, "hover_power_w": 199.8, "launch_m": (0, 0), "climb_speed_m_per_s": 2}


def plan_at(sites, no_fly=()):
    """Each UAV is 120 m above its own user, and its radio draws 0.2 W."""
    scenario = Scenario(
        uavs=[{"x_m": x, "y_m": y, "altitude_m": 120, "pinned": bool(p)} for x, y, *p in sites],
        users=[{"x_m": x, "y_m": y, "min_rate_mbps": 0} for x, y, *_ in sites],
    )
    result = solve(scenario, lambda _: [(at, at, 0, 0.1) for at in range(len(sites))])
    options = {"no_fly": list(no_fly), "no_fly_margin_m": 0}
    return Plan(scenario=scenario, result=result, uavs_lower_bound=1, options=options, seconds=0)


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north]]


def test_one_site_agrees_with_a_calculation_by_hand():
    mission = plan_mission(plan_at([(720, 960)]), duration_h=6, **CRAFT)
    (site,) = mission.sites
    # 1,200 m at 10 m/s and 120 m at 2 m/s are 3 min. Both ways at 199.8 W take 19.98 Wh of the
    # 80 Wh above the reserve, and the other 60.02 Wh last 18.006 min at 200 W.
    assert (site.distance_m, site.transit_min) == pytest.approx((1200, 3))
    assert site.on_station_min == pytest.approx(18.006)
    assert site.sorties == 20  # 360 / 18.006 = 19.99
    # A craft is busy for 18 + 6 + 3 = 27 min in every 18, and a battery for 18 + 6 + 60 = 84.
    assert (mission.craft, mission.batteries) == (2, 5)
    assert "2 craft and 5 batteries, in 20 sorties" in mission.summary()


def test_sites_that_are_relieved_in_turn_share_their_spares():
    ring = [(1200, 0), (0, 1200), (-1200, 0), (0, -1200)]
    mission = plan_mission(plan_at(ring), duration_h=6, **CRAFT)
    # 4 x 27 / 18.006 = 5.998 craft, and 4 x 84 / 18.006 = 18.7 batteries; alone, 8 and 20.
    assert (mission.craft, mission.batteries) == (6, 19)
    assert [site.sorties for site in mission.sites] == [21, 21, 21, 20]


def test_a_mission_within_one_battery_needs_no_spare_and_a_mast_no_craft():
    mission = plan_mission(
        plan_at([(1200, 0), (50, 0, "pinned"), (0, 9)]), duration_h=0.25, **CRAFT
    )
    assert [site.uav for site in mission.sites] == [0, 2]
    assert (mission.craft, mission.batteries, mission.sorties) == (2, 2, 2)


def test_a_site_out_of_range_is_named():
    mission = plan_mission(plan_at([(100, 0), (7000, 0)]), **CRAFT)
    assert not mission.feasible
    assert "cannot be flown: 1 of 2" in mission.summary()
    assert "no time on station for UAV 1" in mission.notes[0]


def test_the_route_goes_round_every_zone_in_its_way():
    wall, beside = {"outline_m": box(400, -300, 800, 900)}, {"outline_m": box(150, -400, 200, -50)}
    (site,) = plan_mission(plan_at([(1200, 0)], [wall]), **CRAFT).sites
    assert site.distance_m == pytest.approx(500 + 400 + 500, abs=1)
    # Over the second zone's corner, which only the detour meets
    (site,) = plan_mission(plan_at([(1200, 0)], [wall, beside]), **CRAFT).sites
    assert site.distance_m == pytest.approx(math.hypot(200, 50) + math.hypot(200, 250) + 900, abs=1)


def test_a_launch_site_that_is_moved_out_of_a_zone_says_so():
    sites = [(-1000, 0), (1000, 0)]
    assert plan_mission(plan_at(sites)).notes[0].endswith("start from the users' centre.")
    mission = plan_mission(plan_at(sites, [{"outline_m": box(-500, -200, 500, 900)}]))
    assert mission.launch_m == pytest.approx((0, -200), abs=0.4)
    assert "clear of the no-fly zones, 200 m from the users' centre" in mission.notes[0]


def test_a_zone_with_thousands_of_corners_is_flown_round():
    turns = [2 * math.pi * step / 5000 for step in range(5000)]
    circle = {"outline_m": [[600 + 300 * math.cos(t), 300 * math.sin(t)] for t in turns]}
    (site,) = plan_mission(plan_at([(1200, 0)], [circle]), **CRAFT).sites
    shortest_m = 2 * math.sqrt(600**2 - 300**2) + 300 * math.pi / 3
    assert shortest_m <= site.distance_m <= 1.01 * shortest_m


def test_a_site_that_zones_close_in_cannot_be_flown():
    ring = {"outline_m": box(900, -300, 1500, 300), "holes_m": [box(1100, -100, 1300, 100)]}
    mission = plan_mission(plan_at([(1200, 0)], [ring]), **CRAFT)
    assert not mission.feasible
    assert mission.notes == ("No-fly zones leave no route to UAV 0.",)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"launch_m": (5, 5)}, "launch site lies in a no-fly zone"),
        ({"reserve": 20}, "reserve: must be between 0 and 0.9"),
        ({"duration": 6}, "did you mean 'duration_h'"),
    ],
)
def test_bad_fields_are_explained(fields, message):
    with pytest.raises(InputError, match=message):
        plan_mission(plan_at([(1200, 0)], [{"outline_m": box(0, 0, 10, 10)}]), **fields)

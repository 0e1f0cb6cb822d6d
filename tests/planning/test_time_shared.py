import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist
from scipy.stats import norm

from uavnoma import InputError, Plan, Scenario, evaluate, network_of, place, solve, with_profile
from uavnoma.model.geometry import positions_m
from uavnoma.planning import time_shared
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.coverage import kept_without, measure_coverage
from uavnoma.planning.limits import people_upper_bound, users_upper_bound
from uavnoma.planning.plan import PlacementOptions

QUICK = {"effort": 0.2, "draws": 20}


def crowd(users, uavs=((0, 0),), **parameters):
    users = [user if isinstance(user, dict) else {"x_m": user[0], "y_m": user[1]} for user in users]
    scenario = Scenario(users=users, uavs=[{"x_m": x_m, "y_m": y_m} for x_m, y_m in uavs])
    return with_profile(scenario, "lte-20").with_parameters(**parameters)


def village(x_m, count, **fields):
    return [{"x_m": x_m + 7 * at, "y_m": 0, **fields} for at in range(count)]


def scattered(users, uavs, **parameters):
    drop = Scenario.random(users, uavs, seed=81, layout="disc", environment="urban", **parameters)
    return with_profile(drop.replace(mbs=None), "lte-20")


def test_one_links_coverage_is_the_closed_forms():
    scenario = crowd([(400, 0)], environment="urban", min_rate_mbps=30, fade_margin_db=9)
    options = PlacementOptions(shadowing_db=6, position_error_m=0)
    measured = measure_coverage(scenario, np.full((1, 4), 0.25), options, draws=1000, stream=1)

    in_sight = 1 / (1 + 9.61 * np.exp(-0.16 * (np.degrees(np.arctan(100 / 400)) - 9.61)))
    free_space_db = 20 * np.log10(4 * np.pi * np.hypot(400, 100) / 0.12)
    snr_db = 30 - free_space_db - (-174 + 10 * np.log10(18e6) + 9)
    spare_db = snr_db - 10 * np.log10(2 ** (30 / 18 / 0.6) - 1)
    clear, blocked = norm.cdf((spare_db - np.array([1, 20])) / 6)
    expected = in_sight * clear + (1 - in_sight) * blocked
    low, high = measured.interval
    assert 0.3 < expected < 0.8
    assert measured.share == pytest.approx(expected, abs=0.05)
    assert high - low == pytest.approx(2 * 1.96 * np.sqrt(expected * (1 - expected) / 1000), 0.05)


def test_coverage_counts_people_and_a_lost_uav_costs_its_village():
    users = (
        village(0, 2, people=15, priority=1)
        + village(1e5, 1, people=10)
        + village(5e5, 1, people=10)
    )
    scenario = crowd(users, [(0, 0), (1e5, 0)], min_rate_mbps=0.1)
    power_w, options = np.full((2, 4), 0.25), PlacementOptions(coverage_target=0.75)
    measured = measure_coverage(scenario, power_w, options, draws=10, stream=1)
    assert (measured.share, measured.by_user) == (0.8, (1, 1, 1, 0))
    assert [tuple(dict(group).values()) for group in measured.by_priority] == [
        (1, 30, 1),
        (0, 20, 0.5),
    ]
    assert measured.meets_target
    assert kept_without(scenario, power_w, options, 3) == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize(("large", "explained"), [(1, True), (0, False)])
def test_a_plan_explains_why_a_lower_priority_is_served_before_a_large_group(large, explained):
    # A cell carries 79.2 Mb/s, so the row of 100 never fits.
    users = village(0, 1, people=100, priority=large) + village(9, 1, priority=1 - large)
    plan = place(crowd(users, min_rate_mbps=1), goal="most-users", effort=0.1, draws=10)
    assert plan.people_served == 1
    assert ("whole or not at all" in " ".join(plan.details())) == explained


def test_placing_beats_the_given_sites_and_solve_repeats_it():
    scenario = scattered(60, 3, min_rate_mbps=0.5)
    plan = place(scenario, **QUICK)
    assert plan.result.objective_value > 1.15 * solve(scenario, effort=0.2).objective_value
    assert solve(plan.scenario, effort=0.2).links == plan.result.links
    assert Plan.parse(plan.model_dump(mode="json")) == plan
    assert place(scenario, **QUICK).coverage == plan.coverage
    assert plan.summary().startswith("60 of 60 people served by 3 UAVs. Coverage ")
    assert len(plan.coverage.without_uav) == 3
    assert plan.noma_gain > 0


def test_the_fleet_is_sized_for_everyone_or_for_the_target_alone():
    scenario = crowd(village(0, 12) + village(8e4, 7) + village(2e5, 1))
    everyone = place(scenario, goal="fewest-uavs", **QUICK)
    assert (len(everyone.scenario.uavs), everyone.unserved) == (3, ())
    most = place(scenario, goal="coverage", coverage_target=0.9, **QUICK)
    assert (len(most.scenario.uavs), most.coverage.share) == (2, 0.95)
    assert [user.x_m for user in most.unserved] == [2e5]
    assert most.coverage.by_user[-1] == 0
    assert (most.target_missed, everyone.target_missed) == (False, False)


def test_the_target_holds_for_a_high_priority_too():
    scenario = crowd(village(0, 19) + village(2e5, 1, priority=1))
    plan = place(scenario, goal="coverage", coverage_target=0.9, **QUICK)
    assert (len(plan.scenario.uavs), plan.people_served) == (2, 20)


def test_a_fleet_that_fails_on_fresh_draws_grows_and_meets_others(monkeypatch):
    streams = []

    def unlucky_at_first(scenario, power_w, options, *, draws, stream):
        streams.append(stream)
        power_w = power_w * (len(streams) > 1)
        return measure_coverage(scenario, power_w, options, draws=draws, stream=stream)

    monkeypatch.setattr(time_shared, "measure_coverage", unlucky_at_first)
    plan = place(crowd(village(0, 5)), goal="fewest-uavs", **QUICK)
    assert (len(plan.scenario.uavs), plan.coverage.meets_target) == (2, True)
    assert streams == [1, 2]


def test_a_goal_that_cannot_be_met_gives_the_nearest_plan_and_says_so():
    scenario = crowd([*village(0, 30), {"x_m": 0, "y_m": 9, "min_rate_mbps": 500}])
    plan = place(scenario, goal="fewest-uavs", **QUICK)
    assert plan.target_missed
    assert (len(plan.scenario.uavs), plan.people_served) == (1, 30)
    assert "It is proved that none can serve everyone" in plan.notes[0]


def test_a_few_responders_go_before_a_crowd_elsewhere():
    scenario = crowd(village(0, 20) + village(1e5, 2, priority=2))
    plan = place(scenario, goal="most-users", **QUICK)
    assert plan.served_by_priority == {2: (2, 2), 0: (0, 20)}
    assert evaluate(plan.scenario, plan.result.links).feasible
    refused = place(scenario, **QUICK)
    assert (refused.result.feasible, refused.coverage) == (False, None)
    assert "2 of 22" in refused.notes[0]


def test_a_short_backhaul_goes_by_priority_and_then_to_the_most_people():
    users = village(0, 3, people=2, min_rate_mbps=1, priority=1)
    users += village(30, 4, people=5, min_rate_mbps=0.2) + village(60, 4, min_rate_mbps=0.9)
    plan = place(crowd(users, capacity_mbps=10.5), goal="most-users", **QUICK)
    assert plan.served_by_priority == {1: (6, 6), 0: (20, 24)}


def test_zones_pinned_sites_and_ties_hold():
    scenario = scattered(40, 4, min_rate_mbps=0.3)
    mast = scenario.uavs[0].replace(x_m=10.123, y_m=0, altitude_m=12, pinned=True)
    users = [scenario.users[0].replace(uav=2), *scenario.users[1:]]
    zone = shapely.box(-300, -300, 300, 600)
    plan = place(
        scenario.replace(uavs=[mast, *scenario.uavs[1:]], users=users),
        no_fly=[{"outline_m": zone.exterior.coords[:]}],
        no_fly_margin_m=25,
        min_separation_m=200,
        **QUICK,
    )
    assert plan.result.feasible
    assert plan.scenario.uavs[0] == mast
    assert zone.distance(shapely.MultiPoint(positions_m(plan.scenario.uavs[1:]))) >= 25
    assert pdist(positions_m(plan.scenario.uavs)).min() >= 200
    assert {link.uav for link in plan.result.links if link.user == 0} == {2}
    assert "3 UAVs and 1 pinned site" in plan.summary()


@pytest.mark.parametrize("goal", ["efficiency", "most-users", "fewest-uavs", "coverage"])
def test_a_zone_that_leaves_no_useful_site_says_so(goal):
    zone = {"outline_m": shapely.box(-6e4, -6e4, 6e4, 6e4).exterior.coords[:]}
    plan = place(crowd(village(0, 3)), goal=goal, no_fly=[zone], **QUICK)
    assert plan.result.stop_reason == "proved_infeasible"
    assert "leave no useful site: they keep UAVs at least 59,996 m" in " ".join(plan.notes)


def test_the_airtime_bound_is_met_where_every_link_is_at_its_best():
    scenario = crowd(village(0, 10, people=5), min_rate_mbps=2, capacity_mbps=1000)
    airspace = Airspace(scenario, PlacementOptions())
    assert network_of(scenario).rate_mbps(1e9) * 4 == pytest.approx(79.2)
    assert (users_upper_bound(airspace), people_upper_bound(airspace)) == (7, 39)
    assert place(scenario, goal="most-users", **QUICK).people_served == 35


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (Scenario.from_gains([[1e-9]]), {}, "has its own gain"),
        (crowd([(0, 0)], objective="sum-rate"), {}, "not for sum-rate; set objective"),
        (Scenario.random(), {"draws": 50}, "draws is for measured coverage, which needs time_sh"),
        (Scenario.random(), {"goal": "coverage"}, "needs time_sharing"),
        (crowd([(0, 0)]), {"coverage_target": 95}, "between 0 and 1"),
    ],
)
def test_what_is_not_covered_is_refused_by_name(scenario, options, message):
    with pytest.raises(InputError, match=message):
        place(scenario, **options)

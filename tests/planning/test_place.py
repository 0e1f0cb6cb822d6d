import numpy as np
import pytest
from scipy.spatial.distance import pdist

from uavnoma import InputError, Plan, Scenario, evaluate, place, solve
from uavnoma.model.channel import air_to_ground_gain
from uavnoma.model.clustering import kmeans_sites
from uavnoma.model.geometry import positions_m

QUICK = 0.1


def scenario_of(users, uavs, **parameters):
    def points(rows, third):
        return [dict(zip(("x_m", "y_m", third), row, strict=False)) for row in rows]

    data = {"users": points(users, "min_rate_mbps"), "uavs": points(uavs, "altitude_m")}
    return Scenario.parse(data).with_parameters(**parameters)


def efficiency(answer):
    return getattr(answer, "result", answer).energy_efficiency_mbit_per_j


def test_a_lone_user_gets_the_uav_overhead_and_as_low_as_allowed():
    scenario = scenario_of([(700_300, 6_279_774)], [(700_000, 6_279_000)], capacity_mbps=1e6)
    plan = place(scenario, min_altitude_m=45, effort=QUICK)
    (uav,) = plan.scenario.uavs
    assert (uav.x_m, uav.y_m, uav.altitude_m) == pytest.approx((700_300, 6_279_774, 45), abs=1)

    power_w = np.linspace(1e-4, 0.15, 20_000)
    snr = power_w / 4 * air_to_ground_gain(0, 45, scenario.radio) / 10 ** (-11.5)
    best = (40 * np.log2(1 + snr) / (power_w + 0.1)).max()
    assert efficiency(plan) == pytest.approx(best, rel=1e-3)


def test_one_uav_does_as_well_as_the_best_site_on_a_grid():
    users = [(0, 0), (60, 0), (700, 0)]
    scenario = scenario_of(users, [(0, 300)], capacity_mbps=1e6, subchannels=2)
    on_grid = (
        solve(scenario.replace(uavs=[{"x_m": x_m, "y_m": 0}]), effort=QUICK)
        for x_m in range(100, 601, 25)
    )
    plan = place(scenario, fixed_altitude=True, effort=0.3)
    assert efficiency(plan) >= 0.999 * max(map(efficiency, on_grid))


def test_beats_kmeans_sites_and_solve_gives_the_same_figure():
    scenario = Scenario.random(8, 3, seed=72)
    sites = [{"x_m": x, "y_m": y} for x, y in kmeans_sites(positions_m(scenario.users), 3)]
    plan = place(scenario, fixed_altitude=True, effort=0.2)
    assert efficiency(plan) > 1.04 * efficiency(solve(scenario.replace(uavs=sites)))
    assert plan.start_efficiency_mbit_per_j == efficiency(solve(scenario, effort=0.2))
    reread = Scenario.from_json(plan.scenario.to_json())
    assert solve(reread, effort=0.2).links == plan.result.links
    assert Plan.parse(plan.model_dump(mode="json")) == plan


def test_the_seed_repeats_it_and_placing_again_loses_nothing():
    scenario, shares = Scenario.random(5, 2, seed=73), []
    plan = place(scenario, seed=4, effort=QUICK, progress=lambda _, share: shares.append(share))
    assert place(scenario, seed=4, effort=QUICK).scenario == plan.scenario
    assert efficiency(place(plan.scenario, seed=5, effort=QUICK)) >= efficiency(plan)
    known = [share for share in shares if share is not None]
    assert known == sorted(known)
    assert 0 == known[0] < known[-1] <= 1


@pytest.mark.parametrize(
    "parameters",
    [
        {"strict_sic": True, "single_uav": True},
        {"users_per_subchannel": 1, "environment": "high-rise", "min_rate_mbps": 0.1},
        {"users_per_subchannel": 3, "subchannels": 2, "noise_dbm": [-85, -75], "capacity_mbps": 9},
    ],
)
def test_keeps_every_option_and_limit(parameters):
    scenario = Scenario.random(6, 3, seed=74, altitude_m=300, **parameters)
    limits = {"min_altitude_m": 60, "max_altitude_m": 90, "min_separation_m": 600}
    plan = place(scenario, effort=QUICK, **limits)
    assert evaluate(plan.scenario, plan.result.links).feasible
    assert pdist(positions_m(plan.scenario.uavs)).min() >= 600
    assert all(60 <= uav.altitude_m <= 90 for uav in plan.scenario.uavs)
    assert plan.scenario.replace(uavs=scenario.uavs) == scenario
    assert "altitude range" in plan.notes[0]


def test_fixed_altitude_keeps_each_uavs_own_and_parts_those_that_coincide():
    scenario = scenario_of([(0, 0)] * 2, [(5, 5, 150.125), (5, 5, 20), (5, 5, 80)])
    plan = place(scenario, fixed_altitude=True, effort=QUICK)
    assert plan.result.feasible
    assert [uav.altitude_m for uav in plan.scenario.uavs] == [150.125, 20, 80]
    assert pdist(positions_m(plan.scenario.uavs)).min() >= 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_altitude_m": 10}, "must not exceed"),
        ({"goal": "fewest"}, "fewest-uavs"),
        ({"min_separation": 5}, "min_separation_m"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        place(Scenario.random(), **options)


VILLAGES = [(x + dx, 0) for x, size in ((0, 3), (3e4, 2), (6e4, 1)) for dx in range(size)]


def test_villages_out_of_each_others_reach_take_a_uav_each():
    plan = place(scenario_of(VILLAGES, [(0, 0)]), goal="fewest-uavs", effort=QUICK)
    assert plan.result.feasible
    assert sorted(round(uav.x_m / 3e4) for uav in plan.scenario.uavs) == [0, 1, 2]
    assert plan.uavs_lower_bound == 1
    assert "found" in plan.notes[0]
    assert "at least 1" in plan.notes[0]


@pytest.mark.parametrize(
    ("parameters", "needed"), [({"subchannels": 1}, 3), ({"capacity_mbps": 3.5}, 2)]
)
def test_a_fleet_that_meets_the_count_of_seats_or_backhaul_is_proved_smallest(parameters, needed):
    scenario = Scenario.random(6, 5, seed=75, min_rate_mbps=1, **parameters)
    plan = place(scenario, goal="fewest-uavs", effort=QUICK)
    assert plan.result.feasible
    assert len(plan.scenario.uavs) == plan.uavs_lower_bound == needed
    assert "no smaller fleet can" in plan.notes[0]


def test_the_smallest_fleet_is_chosen_from_all_the_uavs_whatever_their_order():
    weak, strong = {"capacity_mbps": 0.01}, {"name": "strong"}
    uavs = [{"x_m": 50 * at, "y_m": 0, **uav} for at, uav in enumerate((weak, strong, weak))]
    scenario = scenario_of([(0, 0), (40, 0)], [(0, 0)]).replace(uavs=uavs)
    plan = place(scenario, goal="fewest-uavs", effort=QUICK)
    assert plan.result.feasible
    assert [uav.name for uav in plan.scenario.uavs] == ["strong"]
    assert plan.uavs_lower_bound == 1


def test_what_is_impossible_at_the_sites_tried_is_not_called_impossible():
    scenario = scenario_of([(0, 0, 20), (3e4, 0, 20)], [(1.5e4, 0)])
    assert solve(scenario, effort=QUICK).stop_reason == "proved_infeasible"
    plan = place(scenario, effort=QUICK)
    assert plan.result.stop_reason == "no_feasible_found"
    assert "No solution exists" not in " ".join(plan.notes + plan.result.notes)


def test_two_uavs_serve_the_two_largest_villages_and_the_rest_is_listed():
    plan = place(scenario_of(VILLAGES[::-1], [(0, 0), (50, 0)]), goal="most-users", effort=QUICK)
    assert evaluate(plan.scenario, plan.result.links).feasible
    assert [(user.name, user.x_m) for user in plan.unserved] == [("user 0", 6e4)]
    assert [user.name for user in plan.scenario.users] == [f"user {i}" for i in range(1, 6)]


def test_a_short_backhaul_goes_to_the_smallest_demands():
    users = [(10 * index, 0, rate) for index, rate in enumerate([6, 1, 2, 1e5, 3, 5])]
    plan = place(scenario_of(users, [(0, 0)], capacity_mbps=6.5), goal="most-users", effort=QUICK)
    assert plan.result.feasible
    assert [user.min_rate_mbps for user in plan.scenario.users] == [1, 2, 3]
    assert "no more" in plan.notes[0]


def test_an_allocation_that_solve_cannot_repeat_is_kept_and_said_to_be_so(monkeypatch):
    def finds_nothing(scenario, algorithm, effort):
        return solve(scenario, lambda scenario: [])

    monkeypatch.setattr("uavnoma.planning.finishing.solve", finds_nothing)
    plan = place(Scenario.random(3, 1, seed=78), effort=QUICK)
    assert evaluate(plan.scenario, plan.result.links).feasible
    assert plan.result.algorithm == "place"
    assert "from scratch" in plan.result.notes[0]


@pytest.mark.parametrize("goal", ["efficiency", "fewest-uavs", "most-users"])
def test_an_impossible_demand_is_an_ordinary_answer(goal):
    plan = place(Scenario.random(3, 2, min_rate_mbps=1e5), goal=goal, effort=QUICK)
    assert not plan.result.feasible
    assert efficiency(plan) == 0
    assert plan.uavs_lower_bound > 50
    assert plan.summary().startswith("No layout")


def with_users(scenario, **columns):
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    users = [user.replace(**row) for user, row in zip(scenario.users, rows, strict=True)]
    return scenario.replace(users=users)


def test_nobody_gives_way_to_a_lower_priority_and_what_is_left_is_used():
    users = [(10 * index, 0, rate) for index, rate in enumerate([1, 1, 1, 5, 4, 0.4])]
    scenario = scenario_of(users, [(0, 0)], capacity_mbps=6.5)
    plan = place(with_users(scenario, priority=[0, 0, 0, 2, 1, 0]), goal="most-users", effort=QUICK)
    assert evaluate(plan.scenario, plan.result.links).feasible
    assert [user.min_rate_mbps for user in plan.scenario.users] == [1, 5, 0.4]
    assert plan.served_by_priority == {2: (1, 1), 1: (0, 1), 0: (2, 4)}


@pytest.mark.parametrize("column", ["priority", "people"])
def test_one_uav_leaves_the_largest_village_for_a_priority_or_for_more_people(column):
    scenario = with_users(scenario_of(VILLAGES, [(0, 0)]), **{column: [1, 1, 1, 1, 1, 9]})
    plan = place(scenario, goal="most-users", effort=QUICK)
    assert plan.result.feasible
    assert [user.x_m for user in plan.scenario.users] == [6e4]


def test_a_uav_keeps_to_the_edge_of_a_zone_at_the_best_place_there():
    scenario = scenario_of([(30, 0)], [(0, 0)], capacity_mbps=1e6)
    zone = {"outline_m": [(-100, -500), (100, -500), (100, 500), (-100, 500)]}
    plan = place(scenario, no_fly=[zone], effort=QUICK)
    (uav,) = plan.scenario.uavs
    assert 110 <= uav.x_m < 110.5
    assert abs(uav.y_m) < 3
    assert plan.start_efficiency_mbit_per_j
    assert "given sites are in a no-fly zone" in plan.notes[0]
    assert Plan.parse(plan.model_dump(mode="json")).no_fly[0].outline_m[0] == (-100, -500)


def test_a_pinned_site_stays_and_saves_a_uav():
    scenario = scenario_of(VILLAGES, [(0, 0), (3e4, 5, 12)])
    mast = scenario.uavs[1].replace(pinned=True)
    plan = place(scenario.replace(uavs=[scenario.uavs[0], mast]), goal="fewest-uavs", effort=QUICK)
    assert plan.result.feasible
    assert plan.flying_count == 2
    assert [uav for uav in plan.scenario.uavs if uav.pinned] == [mast]


@pytest.mark.parametrize(
    "parameters",
    [
        {"objective": "min-power", "min_rate_mbps": 8, "amplifier_efficiency": 0.5},
        {"objective": "sum-rate", "sic_residual": 0.1, "backhaul": "throttle"},
        {"objective": "headroom", "fade_margin_db": 6, "rate_model": "attenuated"},
    ],
)
def test_one_uav_does_as_well_as_a_grid_under_other_objectives(parameters):
    users = [(0, 0), (300, 0), (380, 0)]
    scenario = scenario_of(users, [(0, 300)], capacity_mbps=1e3, subchannels=2, **parameters)
    on_grid = [
        solve(
            scenario.replace(uavs=[{**dict(scenario.uavs[0]), "x_m": x_m, "y_m": 0}]), effort=QUICK
        )
        for x_m in range(100, 401, 50)
    ]
    values = [result.objective_value for result in on_grid if result.feasible]
    # The sum rate has a peak near each of two users, and finding the higher takes several starts.
    value = place(scenario, fixed_altitude=True).result.objective_value
    if parameters["objective"] == "min-power":
        assert value <= 1.002 * min(values)
    else:
        assert value >= 0.998 * max(values)


def test_ties_follow_their_uavs_into_a_smaller_fleet():
    scenario = with_users(scenario_of([(0, 0), (30, 0)], [(0, 0)] * 3), uav=[2, None])
    uavs = [uav.replace(name=name) for uav, name in zip(scenario.uavs, "abc", strict=True)]
    plan = place(scenario.replace(uavs=uavs), goal="fewest-uavs", effort=QUICK)
    assert plan.result.feasible
    assert ([uav.name for uav in plan.scenario.uavs], plan.scenario.users[0].uav) == (["c"], 0)

"""Who is served when not everyone can be, by the solver and by the quick routine for draws."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.algorithms.time_sharing.cases import best_value, random_gain, rates_alone, scenario_of
from uavnoma import evaluate, solve
from uavnoma.algorithms.time_sharing.admission import people_served, serve
from uavnoma.algorithms.time_sharing.problem import problem_of

POWER_W = np.array([[0.8, 0.2], [0.2, 0.8]])


def served_by_solver(scenario):
    evaluation = evaluate(scenario, solve(scenario, effort=0.1))
    assert {violation.constraint for violation in evaluation.violations} == {"C5"}
    return evaluation.served


def served_at_full_power(scenario):
    problem = problem_of(scenario)
    return serve(problem, problem.even_power_w).served


both = pytest.mark.parametrize("served", [served_by_solver, served_at_full_power])


@both
def test_a_costly_user_of_high_priority_displaces_cheap_ones(served):
    """It needs 0.7 of the time, and each of the others 0.25."""
    scenario = scenario_of([[255]] * 4 + [[1]], [2] * 4 + [0.7], users=[{}] * 4 + [{"priority": 1}])
    assert (served(scenario)[:4].sum(), served(scenario)[4]) == (1, True)


@both
def test_people_count_and_not_rows(served):
    """Ten people take 0.9 of the time together, and two others 0.4 each."""
    scenario = scenario_of([[3]] * 3, [0.8, 0.18, 0.8], users=[{}, {"people": 10}])
    assert served(scenario).tolist() == [False, True, False]


@both
def test_a_user_who_cannot_be_served_costs_the_others_nothing(served):
    users = [{"priority": 2}, {"priority": 1}]
    scenario = scenario_of([[0.01], [3], [3], [3]], [0.1, 5, 0.5, 0.5], users=users)
    assert served(scenario.with_parameters(rate_model="cqi")).tolist() == [False, False, True, True]


@both
def test_the_backhaul_limits_who_is_served(served):
    users, uav = [{}, {}, {"priority": 1}], {"capacity_mbps": 2.5}
    got = served(scenario_of([[1000]] * 3, 1, users=users, uav=uav, backhaul="throttle"))
    assert (got.sum(), got[2]) == (2, True)


def test_a_neighbour_is_silenced_for_a_user_of_high_priority():
    """User 0 needs an SINR of 31, which it has only while UAV 1 is too quiet to serve the rest."""
    users = [{"priority": 1, "uav": 0}, {"uav": 1}, {"uav": 1}]
    scenario = scenario_of([[40, 40], [1, 40], [1, 40]], [5, 1, 1], users=users)
    assert served_by_solver(scenario).tolist() == [True, False, False]


def test_pairs_serve_a_user_who_would_be_left_out():
    """Taking turns gives both 2.28 Mb/s at most, and a pair 2.79."""
    scenario = scenario_of([[100], [10]], 2.6)
    assert served_by_solver(scenario).sum() == 1
    assert solve(scenario.with_parameters(users_per_subchannel=2), effort=0.1).feasible


def crowd(seed, single_uav):
    random = np.random.default_rng(seed)
    users = [
        {"priority": int(random.random() < 0.3), "people": int(random.integers(1, 3))}
        for _ in range(40)
    ]
    gain = random_gain(seed, 40, 2)
    return scenario_of(gain, 0.4, users=users, subchannels=2, single_uav=single_uav)


@pytest.mark.parametrize("seed", range(3))
def test_the_quick_routine_is_close_to_an_integer_program(seed):
    scenario = crowd(seed, single_uav=False)
    problem, rate = problem_of(scenario), rates_alone(scenario, POWER_W).reshape(40, 4)
    given = np.c_[np.kron(np.eye(40), np.ones(4)) * rate.ravel(), -np.diag(problem.demand_mbps)]
    time = np.c_[np.tile(np.eye(4), 40), np.zeros((4, 40))]
    best = milp(
        np.r_[np.zeros(160), -problem.people * 100.0**problem.priority],
        constraints=[LinearConstraint(given, lb=0), LinearConstraint(time, ub=1)],
        integrality=np.arange(200) >= 160,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    high, low = people_served(problem, best.x[160:] > 0.5)
    quick = people_served(problem, serve(problem, POWER_W).served)
    assert quick[0] == high
    assert low - 3 <= quick[1] <= low


@pytest.mark.parametrize("seed", range(3))
def test_those_whom_the_quick_routine_serves_really_fit(seed):
    scenario = crowd(seed, single_uav=True)
    service = serve(problem_of(scenario), POWER_W)
    assert 0 < service.served.sum() < 40
    users = [
        user.replace(uav=int(uav)) if uav >= 0 else user.replace(min_rate_mbps=0)
        for user, uav in zip(scenario.users, service.uav, strict=True)
    ]
    assert best_value(scenario.replace(users=users), POWER_W) >= 1 - 1e-6


def test_a_lost_uav_serves_nobody():
    problem = problem_of(crowd(0, single_uav=True))
    assert set(serve(problem, POWER_W * [[0], [1]]).uav) == {-1, 1}
    assert not serve(problem, 0 * POWER_W).served.any()

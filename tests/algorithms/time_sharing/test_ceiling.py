"""Each step of the proof for time-shared scenarios, against samples and a linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.algorithms.time_sharing.cases import random_gain, scenario_of
from uavnoma import evaluate, solve, upper_bound
from uavnoma.algorithms.time_sharing import ceiling
from uavnoma.algorithms.time_sharing.cuts import Cut, limit_of
from uavnoma.algorithms.time_sharing.goal import goal_of
from uavnoma.algorithms.time_sharing.pricing import Block, single_precision_bits
from uavnoma.algorithms.time_sharing.problem import problem_of
from uavnoma.model.rate_models import RateModel

MODELS = ["shannon", "attenuated", "cqi"]


@pytest.mark.parametrize("name", MODELS)
def test_the_proofs_rates_are_the_models(name):
    sinr, model = np.geomspace(1e-9, 1e9, 5001, dtype=np.float32), RateModel(name)
    assert single_precision_bits(model, sinr) == pytest.approx(model.bits(sinr), rel=2e-6)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("seats", [1, 3])
@pytest.mark.parametrize("power_price", [0.0, 1.5])
def test_no_powers_earn_more_than_pricing_proves(name, seats, power_price):
    """Turns may hold any users in any order, with any split of the power."""
    random, model = np.random.default_rng(0), RateModel(name)
    snr, worth = random_gain(7, 8, 2).T, random.uniform(0.5, 2, (2, 8))
    block = Block(np.arange(2), 1.0, 1, snr, snr, model, seats)
    proved = block.price(worth, np.full(2, power_price), 3e6, 1e-3).most

    power = np.minimum(10 ** random.uniform(-3, 0.5, (500, 2)), 1) * (random.random((500, 2)) < 0.9)
    earned = -power_price * power.sum(axis=1)
    for uav in range(2):
        alone = power[:, [uav]] * snr[uav] / (1 + power[:, [1 - uav]] * snr[1 - uav])
        users = random.random((200, 8)).argsort(axis=1)[:, :seats]
        part = random.dirichlet(np.full(seats, 0.3), 200)
        sinr = part * alone[:, users] / (1 + (part.cumsum(axis=1) - part) * alone[:, users])
        earned += (worth[uav, users] * model.bits(sinr)).sum(axis=2).max(axis=1)
    assert earned.max() <= proved <= (1.03 if seats == 1 else 1.7) * earned.max()


@pytest.mark.parametrize(
    "objective", ["paper", "min-rate", "headroom", "sum-rate", "global-efficiency", "min-power"]
)
def test_a_cut_bounds_each_goal_as_a_linear_program_does(objective):
    minima, users = np.array([0.2, 1.5, 0, 0.6]), [{"weight": 3}]
    uav = {"amplifier_efficiency": 0.5}
    problem = problem_of(
        scenario_of(random_gain(8, 4, 2), minima, objective=objective, users=users, uav=uav)
    )
    goal, cut = goal_of(problem, objective), Cut(np.array([1, 2, 0.5, 3]), np.array([40, 2]), 3.0)

    def best_at(power_w):
        """Variables are the rates, the transmit powers and t."""
        level = np.zeros(4) if goal.level is None else goal.level
        rows = [
            np.r_[cut.rate_price, -cut.power_price, 0],
            *np.c_[-np.eye(4), np.zeros((4, 2)), level],
        ]
        limits = [cut.constant, 0, 0, 0, 0]
        most_w = min(0.5, (power_w - 0.1) / 2) if goal.power == "peak" else 0.5
        if goal.power == "total":
            rows, limits = [*rows, [0, 0, 0, 0, 2, 2, 0]], [*limits, power_w - 0.2]
        gains = np.r_[np.zeros(6), 1] if goal.weight is None else np.r_[goal.weight, 0, 0, 0]
        t_range = (0, None if level.any() else 1)
        found = linprog(
            -gains, rows, limits, bounds=[*((m, None) for m in minima), *[(0, most_w)] * 2, t_range]
        )
        return 0 if found.status else -found.fun / power_w

    # A ratio of piecewise linear functions peaks at a corner, such as where t reaches a minimum.
    peaks_w = [*np.linspace(0.1, 1.1, 11), 0.1 + (1.5 * 6.5 - 3) / 21]
    corners_w = {None: [1], "peak": peaks_w, "total": np.linspace(0.2, 2.2, 21)}
    best = max(map(best_at, corners_w[goal.power]))
    assert best <= limit_of(problem, goal, [cut]).value <= 1.002 * best


@pytest.mark.parametrize("objective", ["headroom", "sum-rate", "min-power"])
def test_too_little_time_is_proved(objective):
    """Each user alone could have 2 Mb/s."""
    scenario = scenario_of([[3]] * 4, 0.52, objective=objective)
    assert upper_bound(scenario, effort=0.05).proves_infeasible
    assert not upper_bound(
        scenario.with_parameters(min_rate_mbps=0.5), effort=0.05
    ).proves_infeasible


def test_a_user_below_the_least_sinr_is_proved_out_of_reach():
    scenario = scenario_of([[0.09], [3]], 0.001, rate_model="attenuated")
    assert upper_bound(scenario).proves_infeasible
    idle = scenario.with_parameters(objective="min-rate", min_rate_mbps=0)
    assert (upper_bound(idle).objective_bound, upper_bound(idle).proves_infeasible) == (0, False)


def test_what_evaluate_lets_pass_is_under_the_ceiling():
    scenario = scenario_of([[3]], 1)
    value = evaluate(scenario, [(0, 0, 0, 1 + 9e-7, 0, 1 + 9e-7)]).objective_value
    assert 2 < value <= upper_bound(scenario, effort=0.05).objective_bound < 2.01


def test_grouped_uavs_and_merged_subchannels_only_raise_the_ceiling(monkeypatch):
    scenario = scenario_of(random_gain(9, 30, 3, 2), 0.1, subchannels=2)
    result = solve(scenario, certify=True, effort=0.05)
    monkeypatch.setattr(ceiling, "_GROUP", 2)
    monkeypatch.setattr(ceiling, "_KINDS", 1)
    coarse = upper_bound(scenario, effort=0.05)
    assert result.objective_value <= result.objective_bound < coarse.objective_bound
    assert len(coarse.notes) == 2

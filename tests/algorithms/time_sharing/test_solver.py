"""`joint` with time-sharing, against closed forms, a separate linear program and brute force."""

import csv
from pathlib import Path

import numpy as np
import pytest

from tests.algorithms.time_sharing.cases import best_value, brute_force, random_gain, scenario_of
from uavnoma import Scenario, evaluate, network_of, solve, upper_bound
from uavnoma.algorithms.time_sharing.load import Load
from uavnoma.algorithms.time_sharing.problem import problem_of
from uavnoma.algorithms.time_sharing.solver import schedule

pytestmark = pytest.mark.slow

CROWDS = Path(__file__).parents[3] / "benchmarks" / "cases" / "crowds"
WEIGHTS = [{"weight": 2}, {"uav": 1}]


def solved(scenario, effort=0.2):
    found = schedule(scenario, effort=effort)
    return found, evaluate(scenario, found.allocation)


@pytest.mark.parametrize(
    ("objective", "radio"),
    [
        ("headroom", {"rate_model": "attenuated"}),
        ("headroom", {"rate_model": "cqi", "single_uav": True}),
        ("paper", {}),
        ("min-rate", {"backhaul": "throttle"}),
        ("sum-rate", {"rate_model": "cqi"}),
        ("global-efficiency", {"rate_model": "attenuated"}),
        ("min-power", {}),
    ],
)
def test_brute_force_beats_neither_the_solver_nor_the_bound(objective, radio):
    uav = {"capacity_mbps": 3.5, "amplifier_efficiency": 0.5}
    scenario = scenario_of(
        random_gain(1, 3, 2), [0.3, 0.6, 0.3], objective=objective, users=WEIGHTS, uav=uav, **radio
    )
    levels = [0.1, 0.3, 1] if scenario.radio.single_uav else [0, *np.geomspace(0.002, 1, 7)]
    grid = brute_force(scenario, levels)
    value = solved(scenario)[1].objective_value
    bound = upper_bound(scenario, effort=0.05).objective_bound
    if objective == "min-power":
        grid, value, bound = 1 / grid, 1 / value, 1 / bound
    assert 0.999 * grid <= value <= bound <= 1.5 * value
    assert grid <= bound


def test_brute_force_over_subchannels_with_their_own_gains():
    scenario = scenario_of(random_gain(2, 3, 2, 2), 0.5, subchannels=2)
    grid, value = brute_force(scenario, [0, 0.1, 0.5, 0.9]), solved(scenario)[1].objective_value
    assert 0.999 * grid <= value <= upper_bound(scenario, effort=0.1).objective_bound < 1.1 * value


@pytest.mark.parametrize("objective", ["headroom", "min-rate", "sum-rate"])
@pytest.mark.parametrize("capacity_mbps", [7, 1000])
def test_the_shares_are_the_best_at_the_powers_found(objective, capacity_mbps):
    """So many users that turns are generated as they are needed."""
    random = np.random.default_rng(3)
    scenario = scenario_of(
        random_gain(3, 130, 3, 3),
        random.uniform(0.01, 0.15, 130),
        objective=objective,
        users=[{"weight": weight} for weight in random.uniform(1, 2, 130)],
        uav={"capacity_mbps": capacity_mbps},
        subchannels=3,
        rate_model="attenuated",
    )
    found, evaluation = solved(scenario, 0.01)
    best = best_value(scenario, found.slot_power_w)
    assert evaluation.objective_value == pytest.approx(best, rel=1e-5)


def test_one_slot_is_divided_by_need():
    snr, minima = np.array([3, 15, 255]), np.array([0.2, 0.4, 1.6])
    result = solve(scenario_of(snr[:, None], minima), certify=True, effort=0.1)
    assert result.objective_value == pytest.approx(1 / (0.2 / 2 + 0.4 / 4 + 1.6 / 8))
    assert [link.share for link in result.links] == pytest.approx([0.25, 0.25, 0.5])
    assert 0 <= result.gap < 0.005


def test_a_pair_reaches_the_closed_form_of_two_user_noma():
    scenario = scenario_of([[100], [10]], 0.1, objective="min-rate", users_per_subchannel=2)
    value = solved(scenario)[1].objective_value
    assert value == pytest.approx(2.7892519, rel=2e-3)
    assert 2.7892519 <= upper_bound(scenario, effort=0.1).objective_bound < 3


@pytest.mark.parametrize(
    "rules",
    [
        {"rate_model": "attenuated", "single_uav": True, "sic_residual": 0.001},
        {"rate_model": "cqi", "strict_sic": True},
    ],
)
def test_pairs_keep_the_rules_and_add_to_one_user_a_turn(rules):
    gain = random_gain(4, 30, 2) * 10 ** np.random.default_rng(4).uniform(-1, 0, (30, 1))
    gain[::2, 1] /= 100
    gain[1::2, 0] /= 100
    alone = scenario_of(gain, 0.05, subchannels=2, **rules)
    paired = alone.with_parameters(users_per_subchannel=2)
    evaluation = solved(paired)[1]
    assert evaluation.feasible
    assert evaluation.objective_value > 1.02 * solved(alone)[1].objective_value
    assert evaluation.objective_value <= upper_bound(paired, effort=0.02).objective_bound


def test_a_silent_slot_does_not_overload_a_backhaul():
    """The second UAV is of no use, and its silence raises the first one's rates."""
    scenario = scenario_of([[100, 30], [50, 20]], 0.1, uav={"capacity_mbps": 1})
    scenario = scenario.replace(users=[user.replace(uav=0) for user in scenario.users])
    assert solved(scenario)[1].objective_value == pytest.approx(5)


def test_many_subchannels_share_powers_in_bands():
    snr = np.array([63, 255, 1023]) * 128
    scenario = scenario_of(snr[:, None], 10, subchannels=128)
    expected = 128 / 10 / (1 / 6 + 1 / 8 + 1 / 10)
    assert solved(scenario, 0.01)[1].objective_value == pytest.approx(expected, rel=0.01)


def test_a_crowd_reaches_the_best_known_headroom():
    with (CROWDS / "reference.csv").open() as file:
        row = next(csv.DictReader(file))
    result = solve(Scenario.load(CROWDS / f"{row['scenario']}.json"), effort=0.3)
    assert result.objective_value >= float(row["best_known"])


@pytest.mark.parametrize(("capacity_mbps", "surplus_mbps"), [(1000, 0), (2, 0), (3, 1.5)])
def test_the_smoothed_load_has_the_gradient_that_it_reports(capacity_mbps, surplus_mbps):
    uav = {"capacity_mbps": capacity_mbps}
    problem = problem_of(scenario_of(random_gain(5, 12, 2), 0.2, uav=uav, subchannels=2))
    power_w, direction = np.array([[0.6, 0.1], [0.2, 0.5]]), np.array([[1, -2], [0.5, 1]])

    def at(step):
        moved_w = power_w * np.exp(step * direction)
        return Load(problem).at(moved_w, problem.demand_mbps, 20.0, surplus_mbps)

    slope = (at(0.01)[0].log_load - at(-0.01)[0].log_load) / 0.02
    assert (at(0)[1].sum(axis=2) * direction).sum() == pytest.approx(slope, abs=3e-3)


def test_the_smoothed_load_tends_to_the_linear_program():
    scenario = scenario_of(random_gain(6, 12, 2), 0.1, subchannels=2, rate_model="attenuated")
    power_w, load = np.array([[0.6, 0.1], [0.2, 0.5]]), Load(problem_of(scenario))
    for sharpness in (10.0, 100.0, 1000.0):
        priced = load.at(power_w, network_of(scenario).min_rate_mbps, sharpness)[0]
    assert np.exp(-priced.log_load) == pytest.approx(best_value(scenario, power_w), rel=2e-3)

"""Scenarios in which a search by single moves stops short, and special cases."""

import json
from unittest.mock import Mock

import pytest

from benchmarks.harness import CASES, cases
from benchmarks.small_scenarios import shortfall, small_scenario
from uavnoma import Scenario, evaluate, solve
from uavnoma.algorithms.joint import solver

HARD = {scenario.name: (scenario, best_known) for scenario, best_known in cases("hard")}


@pytest.mark.parametrize("name", ["backhaul-1", "backhaul-2", "backhaul-3"])
def test_users_change_uav_together_where_backhauls_differ(name):
    scenario, best_known = HARD[name]
    assert solve(scenario).objective_value >= 0.99 * best_known


def test_two_seeds_agree_on_a_large_fleet_with_few_users_each():
    scenario = Scenario.random(20, 8, seed=201)  # Without jumps, the second ends 4.6% lower.
    first, second = (solve(scenario, seed=seed).objective_value for seed in (201, 202))
    assert second == pytest.approx(first, rel=0.02)


@pytest.mark.parametrize(("single_uav", "searches"), [(False, 1), (True, 3)])
def test_full_and_equal_backhauls_cost_restarts_only_if_rates_cannot_be_split(
    monkeypatch, single_uav, searches
):
    monkeypatch.setattr(solver, "search", search := Mock(wraps=solver.search))
    scenario = Scenario.random(capacity_mbps=20, single_uav=single_uav)
    assert evaluate(scenario, solve(scenario, effort=0.3)).uav_load_mbps.max() > 19.9
    assert search.call_count == searches


def test_a_rate_curve_may_call_for_another_assignment_than_shannons():
    scenario = small_scenario(1035)  # Without jumps in the fit, these seeds end 8% apart.
    first, second = (solve(scenario, seed=seed).objective_value for seed in (0, 1))
    assert second == pytest.approx(first, rel=0.03)


def test_a_feasible_scenario_with_rates_of_1e_minus_20_is_solved():
    scenario = Scenario.load(CASES / "hard" / "extreme-1.json")
    witness = evaluate(scenario, json.loads((CASES / "hard" / "extreme-1.links.json").read_text()))
    assert solve(scenario).objective_value >= 0.99 * witness.objective_value > 0


def test_everyone_is_served_where_strict_cancellation_rules_out_the_greedy_start():
    result = solve(Scenario.load(CASES / "hard" / "extreme-2.json"))
    assert result.objective_value > 0
    assert not result.notes


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("stricter", [{"users_per_subchannel": 1}, {"single_uav": True}], ids=str)
def test_no_special_case_is_ahead_at_the_lowest_effort(seed, stricter):
    scenario = small_scenario(seed) if seed % 2 else Scenario.random(seed=seed)
    free, special = (
        solve(each, effort=0.01).objective_value
        for each in (scenario, scenario.with_parameters(**stricter))
    )
    assert shortfall(scenario, free, special) <= 0

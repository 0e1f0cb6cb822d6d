"""Scenarios in which a search by single moves stops short, and special cases."""

import json

import pytest

from benchmarks.harness import CASES, cases
from benchmarks.small_scenarios import shortfall, small_scenario
from uavnoma import Scenario, evaluate, solve

HARD = {scenario.name: (scenario, best_known) for scenario, best_known in cases("hard")}


@pytest.mark.parametrize("name", ["backhaul-1", "backhaul-2", "backhaul-3"])
def test_users_change_uav_together_where_backhauls_differ(name):
    scenario, best_known = HARD[name]
    assert solve(scenario).objective_value >= 0.99 * best_known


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

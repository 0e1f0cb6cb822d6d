"""Warm starts and the feasibility search, which placement builds on."""

import pytest

from uavnoma import Scenario, evaluate
from uavnoma.algorithms.joint.solver import improve, search
from uavnoma.model.allocation import Link
from uavnoma.model.network import network_of

SCENARIO = Scenario.random(seed=2)


def run(scenario, **options):
    found = search(network_of(scenario), scenario.radio, **options)
    evaluation = evaluate(scenario, found.allocation)
    assert found.feasible == evaluation.feasible
    assert found.efficiency_mbit_per_j == pytest.approx(evaluation.energy_efficiency_mbit_per_j)
    return found


@pytest.mark.parametrize("effort", [0, 0.02])
def test_a_start_with_the_right_assignment_and_wrong_powers_is_brought_back(effort):
    best = run(SCENARIO)
    start = tuple(link._replace(power_w=0.1) for link in best.allocation)
    assert not evaluate(SCENARIO, start).feasible
    found = run(SCENARIO, start=start, effort=effort)
    assert found.efficiency_mbit_per_j >= best.efficiency_mbit_per_j * (1 - 1e-4)


def test_a_start_may_break_the_rules_and_leave_users_out():
    scenario = SCENARIO.with_parameters(single_uav=True, users_per_subchannel=1, min_rate_mbps=0.1)
    start = tuple(Link(user, uav, n, 0.01) for user in (0, 1) for uav in range(4) for n in range(4))
    assert run(scenario, start=start, effort=0.2).efficiency_mbit_per_j > 0


def test_the_feasibility_search_stops_short_of_the_optimum():
    first = run(SCENARIO, until_feasible=True)
    assert 0 < first.efficiency_mbit_per_j < 0.9 * run(SCENARIO).efficiency_mbit_per_j


def test_the_shortfall_is_that_of_the_fairest_share():
    scenario = Scenario.random(4, 1, seed=0, capacity_mbps=0.3, min_rate_mbps=0.1)
    assert run(scenario).shortfall == pytest.approx(0.25, abs=1e-4)


def test_improving_takes_the_best_of_several_starts_wherever_it_stands():
    best, network = run(SCENARIO), network_of(SCENARIO)
    seats_only = tuple(link._replace(power_w=0.1) for link in best.allocation)
    poor = run(SCENARIO, until_feasible=True).allocation
    found = improve(network, SCENARIO.radio, [poor, seats_only, (Link(0, 0, 0, 1.0),)], effort=0)
    assert found.objective_value == pytest.approx(best.objective_value, rel=1e-4)
    kept = improve(network, SCENARIO.radio, [poor, best.allocation], effort=0)
    assert kept.objective_value >= best.objective_value

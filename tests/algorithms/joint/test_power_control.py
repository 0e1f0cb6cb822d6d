"""The interior-point method's linear algebra. It runs as Python here."""

from functools import partial

import numpy as np
import pytest

from uavnoma import Scenario, evaluate, network_of, solve
from uavnoma.algorithms.joint import formulas, power_control
from uavnoma.algorithms.joint.formulation import objective_problem
from uavnoma.algorithms.joint.seating import allocation_of, initial_state


def test_ldl_solves_an_indefinite_system_and_counts_its_negative_eigenvalues():
    rng = np.random.default_rng(0)
    matrix, right = rng.normal(size=(9, 9)), rng.normal(size=9)
    matrix += matrix.T
    work, solution = np.column_stack([np.triu(matrix), right]), np.zeros(9)
    negative = power_control.factorise_ldl(work, 9, 10)
    assert negative == np.count_nonzero(np.linalg.eigvalsh(matrix) < 0)
    power_control.back_substitute(work, 9, 9, solution)
    np.testing.assert_allclose(solution, np.linalg.solve(matrix, right))


NEW_OPTIONS = {"sic_residual": 0.05, "backhaul": "throttle", "capacity_mbps": 20}


@pytest.fixture(
    params=[
        {},
        {"strict_sic": True, "users_per_subchannel": 3},
        NEW_OPTIONS,
        NEW_OPTIONS | {"objective": "global-efficiency", "amplifier_efficiency": 0.5},
        {"objective": "min-power", "sic_residual": 0.05},
    ],
    ids=str,
)
def midway(request):
    """A scenario, its problem, and the state and workspace a few iterations into power control."""
    scenario = Scenario.random(6, 2, seed=1, subchannels=2, min_rate_mbps=0.1, **request.param)
    problem = objective_problem(network_of(scenario), scenario.radio)
    state = initial_state(problem, solve(scenario, effort=0.1).allocation)
    work = power_control.new_workspace(problem)
    assert not power_control.optimise_powers(problem, state, work, -np.inf, np.inf, 0, 4)
    return scenario, problem, state, work


def test_the_objective_that_it_reports_is_the_models(midway):
    scenario, problem, state, work = midway
    power_control.optimise_powers(problem, state, work, -np.inf, np.inf, 4, 60)
    value = evaluate(scenario, allocation_of(problem, state)).objective_value
    network, reported = network_of(scenario), np.exp(work.status[0].best_objective)
    expected = {
        "paper": 6 / 2 * network.mbps_per_nat * reported,
        "global-efficiency": network.mbps_per_nat * reported,
        "min-power": network.circuit_power_w.sum() + 1 / reported,
    }
    # The model throttles no more than it must; an interior point always a little more.
    assert expected[scenario.objective] == pytest.approx(value, rel=1e-6)


def test_the_step_solves_the_kkt_conditions_linearised_by_finite_differences(midway):
    _, problem, _, work = midway
    links, used = work.links[: work.starts[-1]], work.constraints["used"].copy()
    power_control.evaluate_constraints(problem, work)
    assert power_control.solve_kkt_system(problem, work, 0.0)
    constraints, prices = work.constraints[used], work.prices.copy()
    # Variables are measured relative to their present values.
    point = np.append(links["power_w"], work.epigraph)
    step = np.append(links["step_w"], work.solution[-len(work.epigraph) :]) / point

    def values(relative):
        links["power_w"], work.epigraph[:] = np.split(point * (1 + relative), [len(links)])
        power_control.evaluate_constraints(problem, work)
        return work.constraints["value"][used]

    def objective(relative):
        values(relative)
        return formulas.objective(problem, *work.epigraph[:2])

    def gradient(function, at):
        moves = 1e-4 * np.eye(len(at))
        return np.array([(function(at + move) - function(at - move)) / 2e-4 for move in moves])

    here = np.zeros(len(point))
    slopes = gradient(values, here)  # [variable, constraint]
    np.testing.assert_allclose(constraints["change"], step @ slopes, rtol=1e-5, atol=1e-8)

    def lagrangian(relative):  # With f linear in its sums, as the method takes it
        return values(relative) @ constraints["multiplier"] + prices @ work.totals

    hessian = gradient(partial(gradient, lagrangian), here)
    multipliers = constraints["estimate"] - constraints["sigma"] * constraints["change"]
    residual = gradient(objective, here) + slopes @ multipliers + hessian @ step
    assert np.abs(residual).max() < 1e-3 * np.abs(hessian @ step).max()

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


@pytest.fixture(params=[{}, {"strict_sic": True, "users_per_subchannel": 3}], ids=str)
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
    evaluation = evaluate(scenario, allocation_of(problem, state))
    mbps_per_nat, users_per_uav = network_of(scenario).rate_mbps(np.e - 1), 6 / 2
    efficiency = users_per_uav * mbps_per_nat * np.exp(work.status[0].best_objective)
    assert efficiency == pytest.approx(evaluation.energy_efficiency_mbit_per_j, rel=1e-10)


def test_the_step_solves_the_kkt_conditions_linearised_by_finite_differences(midway):
    _, problem, _, work = midway
    links, used = work.links[: work.starts[-1]], work.constraints["used"].copy()
    power_control.evaluate_constraints(problem, work)
    assert power_control.solve_kkt_system(problem, work, 0.0)
    constraints = work.constraints[used]
    # Variables are measured relative to their present values.
    point = np.append(links["power_w"], work.epigraph)
    step = np.append(links["step_w"], work.solution[-2:]) / point

    def values(relative):
        links["power_w"], work.epigraph[:] = np.split(point * (1 + relative), [-2])
        power_control.evaluate_constraints(problem, work)
        return work.constraints["value"][used]

    def objective(relative):
        return formulas.objective(problem, *(point * (1 + relative))[-2:])

    def gradient(function, at):
        moves = 1e-4 * np.eye(len(at))
        return np.array([(function(at + move) - function(at - move)) / 2e-4 for move in moves])

    here = np.zeros(len(point))
    slopes = gradient(values, here)  # [variable, constraint]
    np.testing.assert_allclose(constraints["change"], step @ slopes, rtol=1e-5, atol=1e-8)

    hessian = gradient(partial(gradient, values), here) @ constraints["multiplier"]
    multipliers = constraints["estimate"] - constraints["sigma"] * constraints["change"]
    residual = gradient(objective, here) + slopes @ multipliers + hessian @ step
    assert np.abs(residual).max() < 1e-3 * np.abs(hessian @ step).max()

"""Solvers that fail, mislead or run out: the best allocation survives, and the result says so."""

from itertools import count

import cvxpy as cp
import mip
import numpy as np
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain

from uavnoma import Scenario, solve
from uavnoma.algorithms.paper import cbc, conic, ilp
from uavnoma.algorithms.paper.iaspo import Iterate, passes_guard
from uavnoma.algorithms.paper.variables import NOBODY, Point

SCENARIO = Scenario.random(6, 3, seed=2)


def sabotage(monkeypatch, owner, name, after, instead):
    """Let a function work `after` times, and call `instead` from then on."""
    real, calls = getattr(owner, name), count()

    def sabotaged(*args, **kwargs):
        return (real if next(calls) < after else instead)(*args, **kwargs)

    monkeypatch.setattr(owner, name, sabotaged)


def raising(error):
    def fail(*args, **kwargs):
        raise error

    return fail


@pytest.fixture(scope="module")
def healthy():
    return solve(SCENARIO, "iaspo")


def test_a_failed_power_step_keeps_the_best_allocation(monkeypatch, healthy):
    sabotage(monkeypatch, SolvingChain, "solve_via_data", 2, raising(cp.SolverError()))
    result = solve(SCENARIO, "iaspo")
    assert result.stop_reason == "solver_failed"
    assert result.energy_efficiency_mbit_per_j >= healthy.history_mbit_per_j[1]
    assert any("Clarabel failed in iteration 3" in note for note in result.notes)


def test_without_any_power_step_the_first_assignment_remains(monkeypatch):
    sabotage(monkeypatch, SolvingChain, "solve_via_data", 0, raising(cp.SolverError()))
    result = solve(SCENARIO, "iaspo")
    assert result.stop_reason == "solver_failed"
    assert result.links == solve(SCENARIO, "asoo").links


@pytest.mark.parametrize("share", [-1.0, 1e-3, 1e6])
def test_a_wrong_answer_marked_optimal_is_not_taken(monkeypatch, healthy, share):
    sabotage(monkeypatch, conic, "optimum", 2, lambda _, variable: np.full(variable.size, share))
    result = solve(SCENARIO, "iaspo")
    assert result.energy_efficiency_mbit_per_j >= healthy.history_mbit_per_j[1]


@pytest.mark.parametrize(
    "instead", [lambda *_, **__: mip.OptimizationStatus.ERROR, raising(mip.InterfacingError())]
)
def test_the_power_steps_go_on_when_cbc_fails(monkeypatch, healthy, instead):
    sabotage(monkeypatch, mip.Model, "optimize", 4, instead)
    result = solve(SCENARIO, "iaspo")
    assert result.stop_reason == "solver_failed"
    assert result.energy_efficiency_mbit_per_j > healthy.history_mbit_per_j[0]
    assert result.details["ilps_failed"] > 0
    assert any("CBC failed" in note for note in result.notes)


@pytest.mark.parametrize("algorithm", ["iaspo", "iaspo-fdma", "asoo"])
def test_cbc_failing_from_the_start_is_a_result_too(monkeypatch, algorithm):
    sabotage(monkeypatch, mip.Model, "optimize", 0, raising(mip.InterfacingError()))
    result = solve(SCENARIO, algorithm)
    assert (result.stop_reason, result.feasible, result.links) == ("solver_failed", False, ())


@pytest.mark.parametrize("users", [6, 14])
def test_a_failed_secondary_stage_keeps_the_primary_one(monkeypatch, users):
    scenario = Scenario.random(users, 3, seed=2)
    calls_by_primary = 2 if users <= 12 else 1
    sabotage(monkeypatch, mip.Model, "optimize", calls_by_primary, raising(mip.InterfacingError()))
    result = solve(scenario, "asoo")
    assert len({link.user for link in result.links}) == min(users, 12)
    assert result.details["ilps_failed"] > 0


def test_the_node_limit_is_reported(monkeypatch):
    monkeypatch.setattr(ilp, "NODE_LIMITS", (1,))
    result = solve(Scenario.random(16, 5, seed=0), "asoo")
    stopped, ilps = result.details["ilps_at_node_limit"], result.details["ilps"]
    assert stopped > 0
    assert any(f"{stopped} of {ilps} ILPs stopped at the node limit" in n for n in result.notes)


def test_the_time_limit_is_reported(monkeypatch):
    monkeypatch.setattr(cbc, "BACKSTOP_SECONDS", 1e-9)
    result = solve(SCENARIO, "asoo")
    assert result.details["ilps_at_time_limit"] > 0
    assert any("another run may differ" in note for note in result.notes)


def test_the_guard_rejects_a_lower_rate_and_a_newly_broken_constraint():
    scenario = Scenario(
        uavs=[{"x_m": 0, "y_m": 0, "capacity_mbps": 1000}],
        users=[{"x_m": 0, "y_m": 0}, {"x_m": 100, "y_m": 0}],
        radio={"subchannels": 2},
    )

    def iterate(users, power_w):
        return Iterate.of(scenario, Point(np.array([users]), np.array([power_w])))

    alone = [[0, NOBODY], [1, NOBODY]]
    current = iterate(alone, [[0.001, 0], [0.001, 0]])
    assert passes_guard(iterate(alone, [[0.002, 0], [0.002, 0]]), current)
    assert not passes_guard(iterate(alone, [[0.002, 0], [0.0009, 0]]), current)
    against_c4 = iterate([[0, 1], [1, NOBODY]], [[0.002, 0.001], [0.002, 0]])
    assert against_c4.evaluation.min_rate_mbps > current.evaluation.min_rate_mbps
    assert not passes_guard(against_c4, current)

import json

import numpy as np
import pytest

from benchmarks.optima import interference_channel
from uavnoma import Bound, InputError, Link, Result, Scenario, evaluate, solve, upper_bound
from uavnoma.algorithms import gap_closing
from uavnoma.algorithms.interface import Outcome, Proof, ignore_progress
from uavnoma.cli.main import main
from uavnoma.model.objective import OBJECTIVES
from uavnoma.runtime.tasks import certified_task

pytestmark = pytest.mark.slow

SMALL = Scenario.random(users=3, uavs=2, subchannels=2, seed=1)


def tied(objective):
    gain = np.random.default_rng(2).exponential(size=(4, 4)) * (0.05 + np.eye(4))
    return interference_channel("tied", gain, 0.01, objective, min_rate_mbps=0.5)


def proof_at(value, starts=(), exhausted=True):
    digest = SMALL.digest
    bound = Bound(
        scenario_digest=digest, objective_bound=value, budget_exhausted=exhausted, seconds=1
    )
    return Proof(bound, starts)


@pytest.fixture
def proofs(monkeypatch):
    """Stands in for the proof: it gives the answers put in a list, and records each effort."""
    answers, efforts = [], []

    def prove(scenario, options, progress, incumbent=None):
        efforts.append(options.effort)
        return answers[len(efforts) - 1]

    monkeypatch.setattr(gap_closing, "prove", prove)
    return answers, efforts


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_target_is_met_for_every_objective_when_only_powers_are_free(objective):
    result = solve(tied(objective), target_gap=2e-5, effort=0.1)
    assert (result.stop_reason, result.details["target_gap_met"]) == ("converged", True)
    assert 0 <= result.gap <= 2e-5
    assert result.objective_value == evaluate(tied(objective), result).objective_value
    assert (result.objective_bound <= result.objective_value) == (objective == "min-power")
    assert result.objective_history[-1] == result.objective_value


def test_the_effort_rises_until_the_target_is_met(proofs):
    answers, efforts = proofs
    answers += [proof_at(3000), proof_at(300)]  # The optimum is near 210.
    result = solve(SMALL, target_gap=1, effort=0.05)
    assert efforts == [0.05, 0.2]
    assert (result.stop_reason, result.options["target_gap"]) == ("converged", 1)
    assert result.notes[-1].endswith("the target gap of 100% was met.")


def test_a_missed_target_is_reported_with_the_tightest_bound(proofs):
    answers, efforts = proofs
    answers += [proof_at(3000), proof_at(2000), proof_at(2500)]
    result = solve(SMALL, target_gap=0.1, effort=0.02)
    assert efforts == [0.02, 0.08, 0.32]
    assert (result.stop_reason, result.details["target_gap_met"]) == ("limit_reached", False)
    assert (result.feasible, result.objective_bound) == (True, 2000)
    assert result.notes[-1].startswith("The effort was spent before the target gap of 10%")


def test_a_proof_that_effort_cannot_tighten_is_not_repeated(proofs):
    answers, efforts = proofs
    answers.append(proof_at(3000, exhausted=False))
    assert solve(SMALL, target_gap=0.1, effort=0.02).stop_reason == "limit_reached"
    assert efforts == [0.02]


def test_the_proofs_suggestion_is_searched_from_when_joint_finds_nothing(proofs, monkeypatch):
    good = solve(SMALL)
    starved = tuple(Link(*link[:3], link.power_w / 1e4) for link in good.allocation)
    assert not evaluate(SMALL, starved).feasible
    proofs[0].append(proof_at(3000, (starved,)))
    nothing = Outcome((), "no_feasible_found", notes=("Nobody is served.",))
    monkeypatch.setattr("uavnoma.algorithms.joint.solver.joint", lambda *_: nothing)
    result = solve(SMALL, certify=True)
    assert result.objective_value == pytest.approx(good.objective_value, rel=1e-3)
    assert (result.stop_reason, result.notes) == ("converged", ())


def test_certifying_keeps_the_plain_bound_and_never_costs_value():
    result = solve(SMALL, certify=True, seed=3, effort=0.2)
    assert result.objective_bound == upper_bound(SMALL, effort=0.2).objective_bound
    assert result.objective_value >= solve(SMALL, seed=3, effort=0.2).objective_value
    assert "target_gap_met" not in result.details


@pytest.mark.parametrize("target_gap", [None, 0.004])
def test_python_the_command_line_and_the_task_agree(target_gap, tmp_path, capsys):
    options = {"seed": 2, "effort": 0.2}
    direct = [
        solve(SMALL, name, certify=True, target_gap=target_gap, **options).replace(seconds=0)
        for name in ("asoo", "joint")
    ]
    assert direct[0].links == solve(SMALL, "asoo", seed=2).links

    SMALL.save(tmp_path / "small.json")
    words = ["--target-gap", str(target_gap)] if target_gap else ["--certify"]
    words += ["--algorithm", "asoo", "--algorithm", "joint", "--seed", "2", "--effort", "0.2"]
    assert main(["solve", str(tmp_path / "small.json"), "--json", *words]) == 0
    printed = map(Result.from_json, capsys.readouterr().out.splitlines())
    assert [each.replace(seconds=0) for each in printed] == [r.replace(steps=()) for r in direct]

    task = certified_task(SMALL, options, target_gap)
    stored = task.read(json.loads(json.dumps(task.function(ignore_progress))))
    assert stored.result.replace(seconds=0) == direct[1]
    assert solve(SMALL, "asoo", seed=2).with_bound(stored.bound).replace(seconds=0) == direct[0]


def test_a_scenario_without_a_solution_is_not_said_to_have_run_out_of_effort():
    result = solve(SMALL.with_parameters(min_rate_mbps=5000), target_gap=0.01, effort=0.05)
    assert result.stop_reason == "proved_infeasible"
    assert not any("target gap" in note for note in result.notes)


@pytest.mark.parametrize("target_gap", [0, -1, 11, float("nan"), True, "tight"])
def test_a_target_that_is_no_share_is_refused_before_solving(target_gap):
    with pytest.raises(InputError, match="target_gap"):
        solve(SMALL, lambda scenario: pytest.fail("it ran"), target_gap=target_gap)


def test_an_own_function_keeps_its_own_option_of_that_name():
    result = solve(SMALL, lambda scenario, target_gap: [], target_gap="mine")
    assert (result.options, result.objective_bound) == ({"target_gap": "mine"}, None)

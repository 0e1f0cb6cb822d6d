import json
import subprocess
import sys

import numpy as np
import pytest

from tests.support import ROOT, SAMPLES, WORKED_EXAMPLE, drop
from uavnoma import Bound, InputError, Result, Scenario, evaluate, solve
from uavnoma.algorithms.interface import Outcome, Proof


def worked_example(scenario):
    return WORKED_EXAMPLE["links"]


def test_importing_the_package_loads_no_solver():
    code = "import sys, uavnoma; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split())
    assert "uavnoma.model.evaluation" in loaded
    assert not loaded & {
        "mip",
        "cvxpy",
        "numba",
        "highspy",
        "scipy",
        "plotly",
        "streamlit",
        "pandas",
    }


def test_an_own_function_is_scored_by_evaluate():
    result = solve(drop("u10-d4-s4-01"), worked_example)
    assert (result.algorithm, result.feasible) == ("worked_example", True)
    assert result.energy_efficiency_mbit_per_j == pytest.approx(233.87089)
    assert Result.from_json(result.to_json()) == result
    assert evaluate(drop("u10-d4-s4-01"), result).allocation == result.allocation


def test_an_algorithm_cannot_claim_a_proof_or_a_success():
    for claim in ("converged", "proved_infeasible"):
        result = solve(Scenario.random(), lambda scenario, claim=claim: Outcome((), claim))
        assert (result.stop_reason, result.energy_efficiency_mbit_per_j) == ("no_feasible_found", 0)


def test_a_counting_proof_is_reported():
    result = solve(Scenario.random(users=40), lambda scenario: [])
    assert result.stop_reason == "proved_infeasible"
    assert result.notes[0].startswith("No solution exists: 40 users")


def test_the_history_starts_at_the_first_feasible_step():
    links = WORKED_EXAMPLE["links"]
    result = solve(drop("u10-d4-s4-01"), lambda scenario: Outcome(links, steps=((), links)))
    assert result.history_mbit_per_j == pytest.approx([233.87089])
    assert Result.from_json(result.to_json(steps=True)).steps == (result.allocation,)


def test_the_gap_is_relative_and_tied_to_its_scenario():
    result = solve(drop("u10-d4-s4-01"), worked_example)
    bound = Bound(
        scenario_digest=result.scenario_digest, upper_bound_mbit_per_j=467.74178, seconds=0
    )
    assert result.with_bound(bound).gap == pytest.approx(1)
    with pytest.raises(InputError, match="another scenario"):
        result.with_bound(bound.replace(scenario_digest="other"))


def test_a_format_1_result_opens_whole():
    line = (SAMPLES / "result-format-1.json").read_text()
    result = Result.from_json(line)
    assert json.loads(result.to_json(steps=True)).items() >= json.loads(line).items()
    found = evaluate(Scenario.load(SAMPLES / "scenario-format-1.json"), result.links)
    assert found.energy_efficiency_mbit_per_j == pytest.approx(result.energy_efficiency_mbit_per_j)


@pytest.mark.parametrize(
    ("algorithm", "options", "parameters", "message"),
    [
        ("iaspoo", {}, {}, "did you mean 'iaspo'"),
        ("joint", {"efort": 2}, {}, "did you mean 'effort'"),
        ("iaspo", {}, {"users_per_subchannel": 3}, "does not cover.*users_per_subchannel"),
        ("asoo", {}, {"strict_sic": True}, "does not cover.*strict_sic"),
        ("iaspo-fdma", {}, {"single_uav": True}, "does not cover.*single_uav"),
        ("iaspo", {}, {"users": 500, "subchannels": 100}, "does not cover.*use joint"),
    ],
)
def test_refusals(algorithm, options, parameters, message):
    with pytest.raises(InputError, match=message):
        solve(Scenario.random(**parameters), algorithm, **options)


@pytest.mark.parametrize(
    ("value", "recorded"),
    [
        (np.ones(2), [1, 1]),
        (np.int64(3), 3),
        ((1, {"a": np.float32(0.5)}), [1, {"a": 0.5}]),
        (float("inf"), "inf"),
        ({(0, 1): 2}, "{(0, 1): 2}"),
        (range(3), "range(0, 3)"),
    ],
)
def test_an_option_that_is_not_json_does_not_cost_the_answer(value, recorded):
    def mine(scenario, weights):
        assert weights is value
        return Outcome(WORKED_EXAMPLE["links"], details={"used": weights})

    result = solve(drop("u10-d4-s4-01"), mine, weights=value)
    assert result.energy_efficiency_mbit_per_j == pytest.approx(233.87089)
    assert (result.options, result.details) == ({"weights": recorded}, {"used": recorded})
    assert Result.from_json(result.to_json()) == result


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "effort", "of_algorithm", "of_ceiling"),
    [
        ("joint", 0.1, 0.1, 0.1),
        ("asoo", 10, None, 10),
        (lambda scenario: [], 10, None, 10),
        (lambda scenario, **options: [], 10, 10, 10),
        (lambda scenario, effort: [], "high", "high", 1),
    ],
)
def test_the_effort_reaches_the_ceiling(monkeypatch, algorithm, effort, of_algorithm, of_ceiling):
    def echo(scenario, options, progress, incumbent=None):
        notes = [f"effort {options.effort:g}"]
        return Proof(
            Bound(scenario_digest=scenario.digest, objective_bound=1e6, seconds=0, notes=notes)
        )

    monkeypatch.setattr("uavnoma.algorithms.gap_closing.prove", echo)
    monkeypatch.setattr("uavnoma.solving.prove", echo)
    result = solve(Scenario.random(3, 1), algorithm, certify=True, effort=effort)
    assert result.options.get("effort") == of_algorithm
    assert result.notes[-1] == f"effort {of_ceiling:g}"


def test_an_effort_that_nothing_can_use_is_refused_before_solving():
    with pytest.raises(InputError, match="effort: must be between"):
        solve(Scenario.random(), lambda scenario: pytest.fail("it ran"), certify=True, effort=0)
    with pytest.raises(InputError, match="unknown field 'effort'"):
        solve(Scenario.random(), "asoo", effort=10)


def test_a_ceiling_that_an_allocation_exceeds_is_not_shown_as_a_proof():
    scenario = Scenario.random(3, 2, seed=1)
    result = solve(scenario, "asoo")
    ceiling = 0.9 * result.energy_efficiency_mbit_per_j
    low = Bound(scenario_digest=scenario.digest, upper_bound_mbit_per_j=ceiling, seconds=0)
    with pytest.raises(InputError, match="no proof"):
        result.with_bound(low)

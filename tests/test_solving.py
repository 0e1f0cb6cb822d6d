import json
import subprocess
import sys

import pytest

from tests.support import ROOT, SAMPLES, WORKED_EXAMPLE, drop
from uavnoma import Bound, InputError, Result, Scenario, evaluate, solve
from uavnoma.algorithms.interface import Outcome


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


def test_an_own_function_is_judged_by_evaluate():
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
    assert json.loads(result.to_json(steps=True)) == json.loads(line)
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

import subprocess
import sys

import numpy as np
import pytest

from uavnoma import Result
from uavnoma.algorithms.paper import highs
from uavnoma.algorithms.paper.program import Program

WITHOUT_MIP = """
import sys
sys.modules["mip"] = None
from uavnoma import Scenario, solve
print(solve(Scenario.random(4, 2, seed=1, subchannels=2), "iaspo").to_json())
"""


@pytest.mark.slow
def test_without_cbc_highs_solves_the_ilps_and_the_result_says_so():
    result = Result.from_json(subprocess.check_output([sys.executable, "-c", WITHOUT_MIP]))
    assert (result.feasible, result.details["ilp_solver"]) == (True, "HiGHS")
    assert any("HiGHS" in note for note in result.notes)


def test_highs_reports_a_node_limit_with_its_best_answer():
    weights = np.random.default_rng(0).integers(1000, 9999, (4, 30)).astype(float)
    knapsack = Program(weights.sum(axis=0), weights, weights.sum(axis=1) / 2, np.ones(30), 30)
    status, x = highs.maximise(knapsack, 1, 0)
    assert status == "node_limit"
    assert (weights @ x.round() <= knapsack.limits).all()

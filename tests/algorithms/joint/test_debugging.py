"""The kernels run as Python, and compiled with bounds checks, each in a process of its own."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from tests.support import ROOT
from uavnoma import Scenario, solve

SOLVE = """
import json, sys
from uavnoma import Scenario, solve

cases, effort = json.loads(sys.argv[1])
print(json.dumps([solve(Scenario.random(**case), effort=effort).allocation for case in cases]))
"""
# Shows that the checks are on, and that they reach the inlined functions.
OVERRUN = """
from uavnoma import network_of
from uavnoma.algorithms.joint.seating import initial_state
from uavnoma.algorithms.joint.formulation import objective_problem

scenario = Scenario.random()
problem = objective_problem(network_of(scenario), scenario.radio)
try:
    initial_state(problem._replace(background_w=problem.background_w[:-1]))
except IndexError:
    sys.exit(0)
sys.exit("An index out of bounds went unnoticed.")
"""
TINY = {"users": 3, "uavs": 2, "subchannels": 2, "seed": 1}


def assert_same_answers(script, cases, effort, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT), **variables}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    output = subprocess.check_output([*command, json.dumps([cases, effort])], env=environment)
    for case, allocation in zip(cases, json.loads(output), strict=True):
        expected = solve(Scenario.random(**case), effort=effort).allocation
        np.testing.assert_allclose(allocation, expected, rtol=1e-6, err_msg=str(case))


@pytest.mark.slow
def test_it_gives_the_same_answers_without_the_compiler():
    cases = [
        TINY | {"strict_sic": True, "single_uav": True},
        TINY | {"users_per_subchannel": 3, "min_rate_mbps": 1, "capacity_mbps": 1.2},
        TINY | {"objective": "sum-rate", "sic_residual": 0.02, "backhaul": "throttle"},
    ]
    assert_same_answers(SOLVE, cases, 0.01, NUMBA_DISABLE_JIT="1")


@pytest.mark.slow
def test_no_index_is_out_of_bounds():
    cases = [
        {},
        {"users": 1, "uavs": 1, "subchannels": 1},
        {"users_per_subchannel": 1},
        {"users_per_subchannel": 4, "strict_sic": True, "subchannels": 2},
        {"users_per_subchannel": 3, "single_uav": True, "capacity_mbps": 20},
        TINY | {"users_per_subchannel": 4},  # More seats on a slot than there are users
        {"users": 20, "uavs": 2, "min_rate_mbps": 0},  # More users than seats
        {"users": 30, "uavs": 5, "min_rate_mbps": 9},  # Infeasible
        {"objective": "sum-rate", "sic_residual": 0.02, "backhaul": "throttle", "min_rate_mbps": 0},
        {"users": 20, "uavs": 2, "min_rate_mbps": 0, "objective": "global-efficiency"},
        TINY | {"users_per_subchannel": 3, "rate_model": "cqi"},
    ]
    # Without optimisation it compiles sooner.
    assert_same_answers(SOLVE + OVERRUN, cases, 0.05, NUMBA_BOUNDSCHECK="1", NUMBA_OPT="0")

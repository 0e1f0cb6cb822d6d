"""The kernels run as Python, and compiled with bounds checks, each in a process of its own."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from tests.algorithms.bound.cases import extended_scenario, odd_scenario, relaxation_of
from tests.support import ROOT
from uavnoma import Scenario, network_of, upper_bound
from uavnoma.algorithms.bound.decomposition import Multipliers, ceiling_at

pytestmark = pytest.mark.slow


def ceilings(scenarios, effort):
    return [upper_bound(scenario, effort=effort).objective_bound for scenario in scenarios]


def tiny_ceilings():
    scenarios = [
        odd_scenario(seats, 2, 2, 2, users_per_subchannel=seats, single_uav=seats == 2)
        for seats in (1, 2, 3)
    ]
    return ceilings(scenarios, effort=0.01)


def varied_ceilings():
    """Every option, a proof of infeasibility, caps, a large group, and every aggregation."""
    scenarios = [
        odd_scenario(seats, 6, 3, 2, users_per_subchannel=seats, single_uav=one, strict_sic=one)
        for seats in (1, 2, 3, 4)
        for one in (False, True)
    ]
    scenarios += [extended_scenario(seed, 5, 2, 2) for seed in range(12)]
    noise_dbm = np.linspace(-90, -80, 16).tolist()
    scenarios += [
        Scenario.random(7, 2, users_per_subchannel=1),
        Scenario.random(4, 9, subchannels=2),
        Scenario.random(users=1, uavs=1, subchannels=1),
        Scenario.random(min_rate_mbps=45, capacity_mbps=1000, seed=1),
        Scenario.random(150, 7, subchannels=16, noise_dbm=noise_dbm, min_rate_mbps=0),
    ]
    return ceilings(scenarios, effort=0.05)


def checked_ceilings():
    """First shows that the checks are on, and that they reach inlined functions."""
    relaxation = relaxation_of(network_of(Scenario.random(2, 2)), seats=2)
    with pytest.raises(IndexError):
        ceiling_at(relaxation, Multipliers(np.ones(3), np.ones(3), np.ones(3)), 1.0)
    return varied_ceilings()


def in_another_process(function, **variables):
    """Numba reads its settings when it is imported."""
    script = f"from {__name__} import {function.__name__} as answer; print(answer())"
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=os.environ | variables))


def test_it_gives_the_same_ceilings_without_the_compiler():
    found = in_another_process(tiny_ceilings, NUMBA_DISABLE_JIT="1")
    assert found == pytest.approx(tiny_ceilings(), rel=1e-9)


def test_no_index_is_out_of_bounds():
    found = in_another_process(checked_ceilings, NUMBA_BOUNDSCHECK="1")
    assert found == pytest.approx(varied_ceilings(), rel=1e-9)

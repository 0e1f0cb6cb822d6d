"""The last bits of the arithmetic must not choose among an ILP's equal answers."""

import numpy as np
import pytest

from benchmarks.repeatability import CONDITIONS, measure, measure_under
from uavnoma import Scenario, solve
from uavnoma.algorithms.paper.rounding import rounded
from uavnoma.model.network import Network

NO_VECTOR_CODE = list(CONDITIONS)[1]


def test_rounding_agrees_with_single_precision_and_has_no_range():
    values = np.random.default_rng(0).normal(size=1000) * np.logspace(-30, 30, 1000)
    assert (rounded(values) == values.astype(np.float32)).all()
    assert (rounded(values * 2.0**-700) == rounded(values) * 2.0**-700).all()
    assert rounded([0, np.inf]).tolist() == [0, np.inf]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["iaspo", "iaspo-fdma"])
def test_rates_that_differ_in_their_last_bits_give_the_same_links(monkeypatch, algorithm):
    scenarios = [Scenario.random(seed=seed) for seed in range(3)]
    before = [solve(scenario, algorithm).allocation for scenario in scenarios]
    exact, rng = Network.rate_mbps, np.random.default_rng(0)

    def noisy(network, sinr):
        return exact(network, sinr) * (1 + rng.integers(-2, 3, np.shape(sinr)) * 2.0**-52)

    monkeypatch.setattr(Network, "rate_mbps", noisy)
    assert [solve(scenario, algorithm).allocation for scenario in scenarios] == before


@pytest.mark.slow
def test_another_blas_kernel_gives_the_same_assignment():
    here = np.array(measure("asoo", seed=5000, drops=6, shift_m=0))
    there = measure_under(NO_VECTOR_CODE, "asoo", seed=5000, drops=6)
    assert there[:, 0] == pytest.approx(here[:, 0], rel=1e-9)
    assert here[:, 0].any()

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.algorithms.bound.cases import odd_scenario
from uavnoma.algorithms.bound.certificate import ceiling_at
from uavnoma.algorithms.bound.problem import Prices
from uavnoma.algorithms.bound.relaxation import first_look, relax
from uavnoma.model.network import network_of
from uavnoma.model.nodes import Radio


def highest_ratio(relaxation, prices, earnings):
    """By a linear program in (t, 1, rates, powers), all over the peak power; None if infeasible."""
    users, uavs = relaxation.gain.shape
    t, one, rates, powers = np.split(np.eye(2 + users + uavs), [1, 2, 2 + users])
    fixed = earnings + prices.load @ relaxation.capacity_mbps
    rows = [
        (prices.rate @ rates - prices.power @ powers - fixed * one, 0),
        (t - rates, 0),
        (relaxation.min_rate_mbps[:, None] * one - rates, 0),
        (t - relaxation.most_rate_mbps * one, 0),
        (min(relaxation.min_rate_mbps.min(), relaxation.most_rate_mbps) * one - t, 0),
        (powers + relaxation.circuit_power_w[:, None] * one, 1),
        (powers - (relaxation.max_power_w - relaxation.circuit_power_w)[:, None] * one, 0),
        (relaxation.circuit_power_w.max() * one, 1),
        (-relaxation.max_power_w.max() * one, -1),
    ]
    limits = np.concatenate([np.full(len(row), limit) for row, limit in rows])
    answer = linprog(-t[0], np.vstack([row for row, _ in rows]), limits)
    return -answer.fun if answer.success else None


def test_the_ceiling_is_the_optimum_of_the_priced_inequality():
    outcomes = set()
    for seed in range(80):
        rng = np.random.default_rng(seed)
        network = network_of(odd_scenario(seed, 4, 3, 1).with_parameters(circuit_power_dbm=10))
        relaxation = relax(network, 2, first_look(network, Radio()), np.zeros(1, np.int64))
        relaxation = relaxation._replace(most_rate_mbps=float(rng.choice([1, 5, 1000])))
        sizes = ((1, 4), (0.002, 3), (30, 3))
        prices = Prices(*(rng.uniform(-size / 2, size, count).clip(0) for size, count in sizes))
        earnings = rng.uniform(-6, 6)
        expected, ceiling = (
            highest_ratio(relaxation, prices, earnings),
            ceiling_at(relaxation, prices, earnings),
        )
        outcomes.add(expected is None)
        if expected is None:
            assert ceiling < 0, seed
        else:
            assert ceiling == pytest.approx(expected, rel=1e-5), seed
    assert outcomes == {False, True}


def test_prices_that_are_not_numbers_prove_nothing():
    network = network_of(odd_scenario(1, 2, 1, 1))
    relaxation = relax(network, 2, first_look(network, Radio()), np.zeros(1, np.int64))
    prices = Prices(np.array([np.nan, 1]), np.zeros(1), np.ones(1))
    assert ceiling_at(relaxation, prices, 1.0) == np.inf

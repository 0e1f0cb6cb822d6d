"""The proof's own forms of the SINR, the rate and the objective, against the model's."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.algorithms.bound.cases import extended_scenario, odd_scenario, relaxation_of
from uavnoma import Scenario, evaluate
from uavnoma.algorithms.bound.decomposition import (
    Multipliers,
    ceiling_at,
    effective_background_w,
    effective_noise_w,
    fill_cross_gains,
    marginal_excess,
    mean_curvature,
    rate_nats,
)
from uavnoma.algorithms.bound.ratio import ratio_of
from uavnoma.model.network import network_of


def random_links(rng, users, uavs, subchannels):
    """Any users on any slots, with powers that give both tiny and large SINRs."""
    seated = np.argwhere(rng.random((users, uavs, subchannels)) < 0.6).tolist()
    return [(*seat, 10 ** rng.uniform(-6, -1)) for seat in seated]


@pytest.mark.parametrize("seed", range(9))
def test_the_rate_of_every_link_is_the_models(seed):
    scenario = odd_scenario(seed, 5, 3, 2)
    network, uavs = network_of(scenario), np.array([2, 0, 1])  # Slots need not be in UAVs' order.
    relaxation = relaxation_of(network, seats=4)
    links = evaluate(scenario, random_links(np.random.default_rng(seed), 5, 3, 2)).links
    total_w = np.zeros((2, 3))
    np.add.at(total_w, (links.subchannel, links.uav), links.power_w)

    for in_slot in links.slots:
        from_w = 0.0
        for link in in_slot:
            user, uav, subchannel = links.user[link], links.uav[link], links.subchannel[link]
            cross_gain, to_w = np.empty(3), from_w + links.power_w[link]
            fill_cross_gains(
                relaxation, subchannel, user, uavs, uavs.tolist().index(uav), cross_gain
            )
            background_w = effective_background_w(relaxation, subchannel, user, uav)
            noise_w = effective_noise_w(background_w, cross_gain, total_w[subchannel, uavs])
            rate_mbps = rate_nats(noise_w, from_w, to_w) * relaxation.mbps_per_nat
            assert noise_w * network.gain[user, uav] == pytest.approx(
                links.outside_w[link], rel=1e-12, abs=0
            )
            assert rate_mbps == pytest.approx(links.rate_mbps[link], rel=1e-9, abs=0)
            from_w = to_w


def slope(function, x, step=1e-5):
    return (function(x + step) - function(x - step)) / (2 * step)


@pytest.mark.parametrize("seed", range(6))
def test_the_derivatives_agree_with_finite_differences_of_the_models_rate(seed):
    network = network_of(odd_scenario(seed, 2, 1, 1))
    mbps_per_nat = relaxation_of(network, seats=2).mbps_per_nat
    rng = np.random.default_rng(seed)
    (v_1, v_2), (noise_1, noise_2), (a, b) = np.sort(rng.uniform(0.1, 2, (3, 2)))

    def stronger(z):
        return v_1 * network.rate_mbps(z / noise_1) / mbps_per_nat

    def pair(z):
        return stronger(z) + v_2 * network.rate_mbps((b - z) / (noise_2 + z)) / mbps_per_nat

    excess = marginal_excess(v_1, noise_1, v_2, noise_2) - (v_2 - v_1) * a
    assert excess / ((noise_1 + a) * (noise_2 + a)) == pytest.approx(slope(pair, a), rel=1e-6)
    assert mean_curvature(v_1, noise_1, a, b) == pytest.approx(
        (slope(stronger, a) - slope(stronger, b)) / (b - a), rel=1e-6
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_ratio_gives_the_models_objective(seed):
    rng, network = np.random.default_rng(seed), network_of(extended_scenario(seed, 7, 3, 1))
    rate_mbps, power_w, ratio = rng.uniform(1, 9, 7), rng.uniform(0.1, 0.3, 3), ratio_of(network)
    value, at = network.objective_value(rate_mbps, power_w), ratio.at(rate_mbps, power_w)
    assert (ratio.objective_of(at), ratio.of_objective(value)) == pytest.approx((value, at))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_certificate_is_tight_for_an_allocation_that_its_multipliers_single_out(seed):
    # Only the worst-off user and the peak-power UAV have multipliers, in the ratio that it attains.
    scenario = Scenario.random(3, 2, seed=seed, subchannels=3, min_rate_mbps=0, capacity_mbps=1e4)
    rng, network = np.random.default_rng(seed), network_of(scenario)
    links = [(user, uav, user, rng.uniform(0.005, 0.04)) for user in range(3) for uav in range(2)]
    evaluation = evaluate(scenario, links)
    worst, peak_uav = evaluation.user_rate_mbps.argmin(), evaluation.uav_power_w.argmax()
    cost_per_w = evaluation.min_rate_mbps / evaluation.peak_power_w
    multipliers = Multipliers(np.eye(4)[worst], np.zeros(2), np.eye(3)[peak_uav] * cost_per_w)
    sent_w = evaluation.peak_power_w - network.circuit_power_w[peak_uav]
    value = evaluation.min_rate_mbps - cost_per_w * sent_w

    ceiling = 3 / 2 * ceiling_at(relaxation_of(network, 2), multipliers, value)
    assert 1 <= ceiling / evaluation.energy_efficiency_mbit_per_j < 1 + 1e-7


def highest_ratio(network, most, least, multipliers, value):
    """By a linear program in (t, 1, rates, powers drawn), all over P; None if it is infeasible."""
    ratio, users = ratio_of(network), network.users
    t, one, rates, powers = np.split(np.eye(2 + users + network.uavs), [1, 2, 2 + users])
    circuit_w, most_w = network.circuit_power_w[:, None], network.max_power_w[:, None]
    weights = multipliers.rate[:-1] + multipliers.rate[-1] * ratio.coefficient
    costs = multipliers.power[:-1] + multipliers.power[-1]
    fixed = value + multipliers.load @ network.capacity_mbps
    rows = [
        (weights @ rates - costs @ powers - fixed * one, 0),
        (network.min_rate_mbps[:, None] * one - rates, 0),
        (t - most * one, 0),
        (least * one, 1),
        (powers - (most_w - circuit_w) * one, 0),
    ]
    if ratio.numerator == "least":
        rows.append((ratio.coefficient[:, None] * t - rates, 0))
    elif ratio.numerator == "sum":
        rows.append((t - ratio.coefficient @ rates, 0))
    if ratio.denominator == "peak":
        rows += [(powers + circuit_w * one, 1), (circuit_w * one, 1), (-most_w.max() * one, -1)]
    elif ratio.denominator == "total":
        rows += [(powers.sum(axis=0) + circuit_w.sum() * one, 1), (-most_w.sum() * one, -1)]
    else:
        rows += [(one, 1), (-one, -1)]
    limits = np.concatenate([np.full(len(row), limit) for row, limit in rows])
    answer = linprog(-t[0], np.vstack([row for row, _ in rows]), limits)
    return -answer.fun if answer.success else None


@pytest.mark.slow
def test_the_ceiling_is_the_optimum_of_the_certificate_as_a_linear_program():
    outcomes = set()
    for seed in range(150):
        rng = np.random.default_rng(seed)
        network = network_of(extended_scenario(seed, 4, 3, 1).with_parameters(circuit_power_dbm=10))
        ratio, relaxation = ratio_of(network), relaxation_of(network, seats=2)
        most = 1.0 if ratio.numerator == "one" else float(rng.choice([1, 5, 1000]))
        relaxation, least = relaxation._replace(most_numerator=most), relaxation.denominators[0]
        sizes = ((1, 5), (0.002, 3), (30, 4))
        multipliers = Multipliers(
            *(rng.uniform(-size / 2, size, count).clip(0) for size, count in sizes)
        )
        # With multipliers on both a sum and its terms, the certificate is weaker than the program.
        multipliers.rate[-1] *= ratio.numerator == "sum"
        multipliers.power[-1] *= ratio.denominator == "total"
        if ratio.numerator == "sum":
            multipliers.rate[[0, -1]], multipliers.rate[1:-1] = (0, 1), 0
        if ratio.denominator == "total":
            multipliers.power[:] = 0, 0, 0, rng.uniform(1, 30)
        value = rng.uniform(-6, 6) if ratio.numerator != "sum" else rng.uniform(60, 90)
        expected = highest_ratio(network, most, least, multipliers, value)
        ceiling = ceiling_at(relaxation, multipliers, value)
        outcomes.add(expected is None)
        if expected is None:
            assert ceiling < 0, seed
        else:
            assert ceiling == pytest.approx(expected, rel=1e-4), seed
    assert outcomes == {False, True}


@pytest.mark.slow
def test_multipliers_that_are_not_numbers_prove_nothing():
    network = network_of(odd_scenario(1, 2, 1, 1))
    relaxation = relaxation_of(network, seats=2)
    multipliers = Multipliers(np.array([np.nan, 1, 0]), np.zeros(1), np.ones(2))
    assert ceiling_at(relaxation, multipliers, 1.0) == np.inf

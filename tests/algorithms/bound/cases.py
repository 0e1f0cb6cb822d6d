"""Odd scenarios, and an exhaustive search that shares no code with the proof."""

from itertools import combinations, product

import numpy as np

from uavnoma import Scenario, evaluate
from uavnoma.algorithms.bound.closed_form import closed_form_bounds
from uavnoma.algorithms.bound.decomposition import relax
from uavnoma.model.network import network_of
from uavnoma.model.radio import Radio


def odd_scenario(seed, users, uavs, subchannels, **radio):
    """Unequal in every way that a scenario allows; every third one has equal gains."""
    rng = np.random.default_rng(seed)

    def place(symmetric):
        x_m, y_m = rng.choice([-150, 0, 150], 2) if symmetric else rng.uniform(-300, 300, 2)
        gain_dbi = 0 if symmetric else rng.uniform(-4, 6)
        return {"x_m": float(x_m), "y_m": float(y_m), "antenna_gain_dbi": gain_dbi}

    def levels(low, high):
        return rng.uniform(low, high, subchannels).tolist() if rng.random() < 0.5 else low

    symmetric, circuit_dbm = seed % 3 == 0, rng.choice([20, 20, 5, -55])
    rules = {
        "users_per_subchannel": int(rng.choice([1, 2, 2, 2, 3, 4])),
        "strict_sic": bool(rng.random() < 0.3),
        "single_uav": bool(rng.random() < 0.3),
    }
    return Scenario.parse(
        {
            "radio": {"subchannels": subchannels, "noise_dbm": levels(-92, -80), **rules, **radio},
            "mbs": {"x_m": 200, "power_dbm": levels(20, 35)} if rng.random() < 0.8 else None,
            "uavs": [
                {
                    **place(symmetric),
                    "altitude_m": 100 if symmetric else rng.uniform(60, 200),
                    "circuit_power_dbm": circuit_dbm - rng.uniform(0, 3),
                    "max_power_dbm": rng.uniform(21, 30),
                    "capacity_mbps": float(rng.choice([15, 60, 1000])),
                }
                for _ in range(uavs)
            ],
            "users": [
                {**place(symmetric), "min_rate_mbps": float(rng.choice([0, 0, 0.5, 2, 8]))}
                for _ in range(users)
            ],
        }
    )


def relaxation_of(network, seats):
    """With each subchannel a kind of its own."""
    closed, kind = closed_form_bounds(network, Radio()), np.arange(network.subchannels)
    return relax(network, seats, kind, closed.most_rate_mbps, closed.typical_w)


def link_rates_mbps(network, power_w, subchannels=slice(None)):
    """Rates [..., subchannel, user, uav] from powers with the same axes."""
    stronger = network.rank[None] < network.rank[:, None]
    below_w = np.einsum("ikj,...kj->...ij", stronger.astype(float), power_w)
    received_w = power_w.sum(axis=-2, keepdims=True) * network.gain
    others_w = received_w @ (1 - np.eye(network.uavs))
    noise_w = below_w * network.gain + others_w + network.background_w.T[subchannels, :, None]
    return network.subchannel_mhz * np.log2(1 + power_w * network.gain / noise_w), noise_w


def obeying_c4(network, power_w):
    """Deal each slot's powers out again, the least to its strongest user."""
    order = np.broadcast_to(np.argsort(network.rank, axis=0), power_w.shape)
    ranked_w = np.take_along_axis(power_w, order, axis=-2)
    ranked_w = np.where(ranked_w > 0, np.maximum.accumulate(ranked_w, axis=-2), 0)
    return np.take_along_axis(ranked_w, np.broadcast_to(network.rank, power_w.shape), axis=-2)


def brute_force(scenario):
    """The best efficiency found by trying every assignment, with a random search on its powers."""
    network, rng = network_of(scenario), np.random.default_rng(0)
    seated = _assignments(scenario)
    seated = np.repeat(seated, -(-400 // len(seated)), axis=0)
    power_w = seated * rng.uniform(1e-3, 0.05, seated.shape)
    for rounds, kept in ((50, 30), (120, 5), (200, 1)):
        score = np.full(len(power_w), -np.inf)
        for _ in range(rounds):
            stride = 10 ** rng.uniform(-2.5, 0.2, (len(power_w), 1, 1, 1))
            change = rng.normal(size=power_w.shape) + rng.normal(size=stride.shape)
            trial_w = obeying_c4(network, power_w * np.exp(stride * change))
            trial = _score(scenario, network, trial_w)
            power_w = np.where((trial > score)[:, None, None, None], trial_w, power_w)
            score = np.maximum(score, trial)
        power_w = np.repeat(power_w[np.argsort(-score)[:kept]], 150 // kept, axis=0)
    links = [(i, j, n, power_w[0, n, i, j]) for n, i, j in np.argwhere(power_w[0]).tolist()]
    return evaluate(scenario, links).energy_efficiency_mbit_per_j


def _assignments(scenario):
    """[assignment, subchannel, user, uav]."""
    users, uavs, radio = len(scenario.users), len(scenario.uavs), scenario.radio
    sizes = range(radio.users_per_subchannel + 1)
    slots = [np.isin(range(users), x) for k in sizes for x in combinations(range(users), k)]
    seated = np.array(list(product(slots, repeat=radio.subchannels * uavs)))
    seated = seated.reshape(-1, radio.subchannels, uavs, users).transpose(0, 1, 3, 2)
    serving = seated.any(axis=1).sum(axis=2)
    return seated[(serving.min(axis=1) > 0) & ((serving.max(axis=1) < 2) | (not radio.single_uav))]


def _score(scenario, network, power_w):
    """Least rate over peak power where feasible; otherwise minus the violation."""
    rate_mbps, noise_w = link_rates_mbps(network, power_w)
    user_mbps, uav_w = rate_mbps.sum(axis=(1, 3)), power_w.sum(axis=(1, 2))
    uav_w += network.circuit_power_w
    excess = (
        (network.min_rate_mbps - user_mbps).clip(0).sum(axis=1)
        + (rate_mbps.sum(axis=(1, 2)) - network.capacity_mbps).clip(0).sum(axis=1)
        + (uav_w / network.max_power_w - 1).clip(0).sum(axis=1) * 100
    )
    if scenario.radio.strict_sic:
        stronger = network.rank[None] < network.rank[:, None]
        own_w = np.einsum("ikj,...kj->...ij", stronger.astype(float), power_w)
        outside_w = noise_w / network.gain - own_w
        pairs = stronger & (power_w[:, :, :, None] > 0) & (power_w[:, :, None] > 0)
        reversal = np.log(outside_w[:, :, None] / outside_w[:, :, :, None]).clip(0)
        excess += (pairs * reversal).sum(axis=(1, 2, 3, 4))
    return np.where(excess > 0, -excess, user_mbps.min(axis=1) / uav_w.max(axis=1))

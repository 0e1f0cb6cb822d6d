"""Odd scenarios, and an exhaustive search that shares no code with the proof."""

from itertools import combinations, product

import numpy as np

from uavnoma import Scenario, evaluate
from uavnoma.algorithms.bound.closed_form import closed_form_bounds
from uavnoma.algorithms.bound.decomposition import relax
from uavnoma.algorithms.bound.ratio import ratio_of
from uavnoma.model.network import network_of
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.radio import Radio

# Limits in aggregation.py that make even a small network need every aggregation
COARSE = {
    "MOST_BY_CORNERS": 2,
    "MOST_IN_GROUP": 2,
    "_KINDS": 2,
    "_BLOCKS_WITH_UNLIKE_GAINS": 2,
    "_CLASSES": 6,
}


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


def extended_scenario(seed, users, uavs, subchannels, objective=None, **radio):
    """An odd scenario with a random choice of all that goes beyond the paper's problem."""
    rng = np.random.default_rng([seed, 1])
    rules = {
        "sic_residual": float(rng.choice([0, 0, 0.01, 0.1, 0.8])),
        "backhaul": str(rng.choice(["limit", "throttle"])),
        "rate_model": str(rng.choice(["shannon"] * 6 + ["attenuated", "cqi"])),
    }
    scenario = odd_scenario(seed, users, uavs, subchannels, **rules | radio)
    data, gain = scenario.model_dump(), network_of(scenario).slot_gain
    data["objective"] = objective or list(OBJECTIVES)[seed % len(OBJECTIVES)]
    if rng.random() < 0.7:
        data["gain"] = gain * rng.exponential(size=gain.shape) * (rng.random(gain.shape) > 0.1)
        data["gain"] = data["gain"].tolist()
    for user in data["users"]:
        user["weight"] = float(rng.choice([0, 0.5, 1, 3]))
        user["uav"] = int(rng.integers(uavs)) if rng.random() < 0.2 else None
    for uav in data["uavs"]:
        uav["amplifier_efficiency"] = float(rng.choice([1, 0.3]))
    data["radio"]["fade_margin_db"] = float(rng.choice([0, 0, 3]))
    if rng.random() < 0.3:
        data["radio"]["cqi_table"] = ((-10.0, 0.3), (5.0, 1.0), (15.0, 6.0))  # Above Shannon's
    data["users"][-1]["people"] = int(rng.choice([1, 1, 2]))
    data["users"][0].update({"min_rate_mbps": 1.0, "weight": 1.0})
    return Scenario.parse(data)


def closed_form_of(network):
    return closed_form_bounds(network, Radio(), ratio_of(network))


def relaxation_of(network, seats, kind=None):
    """With all UAVs in one group, and by default each subchannel a kind of its own."""
    closed, ratio = closed_form_of(network), ratio_of(network)
    kind = np.arange(network.subchannels) if kind is None else kind
    return relax(network, ratio, seats, kind, network.uavs, closed.limits, closed.typical_w)


def by_subchannel(values):
    """[user, uav, subchannel] as [subchannel, user, uav]."""
    return values.transpose(2, 0, 1)


def _stronger(network):
    """[subchannel, i, k, uav]: whether user k is stronger than user i."""
    rank = by_subchannel(network.slot_rank)
    return rank[:, None] < rank[:, :, None]


def link_rates_mbps(network, power_w):
    """Rates [..., subchannel, user, uav] from powers with the same axes, before any throttling;
    and the interference and noise from outside each slot."""
    gain, total_w = by_subchannel(network.slot_gain), power_w.sum(axis=-2, keepdims=True)
    below_w = np.einsum("nikj,...nkj->...nij", _stronger(network).astype(float), power_w)
    own_w = below_w + network.sic_residual * (total_w - below_w - power_w).clip(0)
    outside_w = (total_w * gain) @ (1 - np.eye(network.uavs)) + network.background_w.T[:, :, None]
    return network.rate_mbps(power_w * gain / (own_w * gain + outside_w)), outside_w


def obeying_c4(network, power_w):
    """Deal each slot's powers out again, the least to its strongest user."""
    rank = by_subchannel(network.slot_rank)
    order = np.broadcast_to(np.argsort(rank, axis=1), power_w.shape)
    ranked_w = np.take_along_axis(power_w, order, axis=-2)
    ranked_w = np.where(ranked_w > 0, np.maximum.accumulate(ranked_w, axis=-2), 0)
    return np.take_along_axis(ranked_w, np.broadcast_to(rank, power_w.shape), axis=-2)


def brute_force(scenario):
    """The best objective value found by trying every assignment, with a random search on its
    powers; None if none is feasible."""
    network, rng = network_of(scenario), np.random.default_rng(0)
    seated = _assignments(scenario)
    if not len(seated):
        return None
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
    return evaluate(scenario, links).objective_value


def _assignments(scenario):
    """[assignment, subchannel, user, uav]."""
    users, uavs, radio = len(scenario.users), len(scenario.uavs), scenario.radio
    sizes = range(radio.users_per_subchannel + 1)
    slots = [np.isin(range(users), x) for k in sizes for x in combinations(range(users), k)]
    seated = np.array(list(product(slots, repeat=radio.subchannels * uavs)))
    seated = seated.reshape(-1, radio.subchannels, uavs, users).transpose(0, 1, 3, 2)
    serving = seated.any(axis=1).sum(axis=2)
    network = network_of(scenario)
    needed = (network.min_rate_mbps > 0) | (scenario.objective in ("paper", "min-rate"))
    possible = (serving >= needed).all(axis=1) & (seated <= network.allowed).all(axis=(1, 2, 3))
    return seated[possible & ((serving.max(axis=1) < 2) | (not radio.single_uav))]


def _score(scenario, network, power_w):
    """Where feasible the objective, inverted if it is minimised; else minus the violation."""
    rate_mbps, outside_w = link_rates_mbps(network, power_w)
    load_mbps = rate_mbps.sum(axis=(1, 2), keepdims=True)
    if network.throttle:
        rate_mbps = rate_mbps / np.maximum(load_mbps / network.capacity_mbps, 1)
        load_mbps = 0 * load_mbps
    user_mbps, uav_w = rate_mbps.sum(axis=(1, 3)), network.uav_power_w(power_w.sum(axis=(1, 2)))
    excess = (
        (network.min_rate_mbps - user_mbps).clip(0).sum(axis=1)
        + (load_mbps - network.capacity_mbps).clip(0).sum(axis=(1, 2, 3))
        + (uav_w / network.max_power_w - 1).clip(0).sum(axis=1) * 100
    )
    if scenario.radio.strict_sic:
        noise_w = outside_w / by_subchannel(network.slot_gain).clip(1e-40)
        pairs = _stronger(network) & (power_w[:, :, :, None] > 0) & (power_w[:, :, None] > 0)
        reversal = np.log(noise_w[:, :, None] / noise_w[:, :, :, None]).clip(0)
        excess += (pairs * reversal).sum(axis=(1, 2, 3, 4))
    value = network.objective.formula(user_mbps, uav_w, network.weight, network.min_rate_mbps)
    return np.where(excess > 0, -excess, value if network.objective.maximised else 1 / value)

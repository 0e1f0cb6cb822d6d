"""Small time-shared scenarios, and a linear program and a brute force that share no solver code."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

from uavnoma import Scenario, network_of


def scenario_of(gain, minima, *, objective="headroom", users=(), uav=None, subchannels=1, **radio):
    """Gains are SNRs at 1 W. A subchannel has 1 MHz, and a UAV 1 W to send beside 0.1 W."""
    gain = np.asarray(gain, dtype=float)
    extras = [*users, *[{}] * (len(gain) - len(users))]
    minima = np.broadcast_to(minima, len(gain)).tolist()
    limits = {"circuit_power_dbm": 20, "max_power_dbm": 10 * np.log10(1100), "capacity_mbps": 1000}
    rules = {"time_sharing": True, "users_per_subchannel": 1, "noise_dbm": -90}
    return Scenario.parse(
        {
            "format": 1,
            "objective": objective,
            "gain": (gain * 1e-12).tolist(),
            "users": [{"min_rate_mbps": m} | e for m, e in zip(minima, extras, strict=True)],
            "uavs": [limits | (uav or {})] * gain.shape[1],
            "radio": {"bandwidth_mhz": subchannels, "subchannels": subchannels} | rules | radio,
        }
    )


def random_gain(seed, *shape):
    """Each user hears one UAV, in turn, about 15 dB better than the others."""
    gain = 10 ** np.random.default_rng(seed).uniform(0, 1.5, shape)
    users = np.arange(shape[0])
    gain[users, users % shape[1]] *= 30
    return gain


def rates_alone(scenario, power_w):
    """[user, uav, subchannel], the rate of a user who has a slot to itself."""
    network = network_of(scenario)
    sinr = np.zeros(network.slot_gain.shape)
    for uav in range(network.uavs):
        others = np.delete(network.slot_gain * power_w, uav, axis=1).sum(axis=1)
        sinr[:, uav] = network.slot_gain[:, uav] * power_w[uav] / (others + network.background_w)
    return network.rate_mbps(sinr) * network.allowed[:, :, None]


def best_value(scenario, power_w, attached=True):
    """The objective's best value at these powers, or None if the minima cannot be met."""
    network, name = network_of(scenario), scenario.objective
    rate = rates_alone(scenario, power_w) * np.atleast_3d(attached)
    user, uav, subchannel = (index.ravel() for index in np.indices(rate.shape))
    given = (user == np.c_[: network.users]) * rate.ravel()
    carried = (uav == np.c_[: network.uavs]) * rate.ravel()
    time = uav * network.subchannels + subchannel == np.c_[: power_w.size]
    level = network.min_rate_mbps if name == "headroom" else np.ones(network.users)
    rows = np.vstack([-given, -given, carried, time])
    limits = np.r_[0 * level, -network.min_rate_mbps, network.capacity_mbps, np.ones(len(time))]
    gains = np.r_[np.zeros(rate.size), 1]
    if name in ("sum-rate", "global-efficiency"):
        gains = np.r_[(network.weight if name == "sum-rate" else level) @ given, 0]
    lowest = np.r_[level, np.zeros(len(rows) - len(level))]
    found = linprog(-gains, np.c_[rows, lowest], limits)
    if found.status:
        return None
    return network.objective_value(given @ found.x[:-1], network.uav_power_w(power_w.sum(axis=1)))


def brute_force(scenario, levels):
    """The best value over a grid of powers, as shares of the budgets, and all attachments."""
    network = network_of(scenario)
    rows = [row for row in product(levels, repeat=network.subchannels) if sum(row) <= 1]
    attachments = [True]
    if scenario.radio.single_uav:
        choices = product(range(network.uavs), repeat=network.users)
        attachments = [np.eye(network.uavs)[list(each)] for each in choices]
    values = [
        best_value(scenario, np.array(shares) * network.transmit_budget_w[:, None], attached)
        for shares in product(rows, repeat=network.uavs)
        for attached in attachments
    ]
    return (max if network.objective.maximised else min)(v for v in values if v is not None)

"""The interference channel that a scenario with a fixed assignment reduces to.

Link i joins user i to its UAV. Powers are shares of the UAVs' budgets, every user's background is
1, and rates are in nats.
"""

from typing import NamedTuple

import numpy as np

from uavnoma.model.network import Network
from uavnoma.model.units import Floats, Ints

_BACK_OFFS = (0.0, *np.geomspace(1e-9, 1, 31))  # Of the SINR above each link's minimum


class Links(NamedTuple):
    """`SINR = snr * p / (1 + cross @ p)`, with `0 <= p <= 1` and each SINR within its limits."""

    snr: Floats  # [link]
    cross: Floats  # [victim, source], with a diagonal of zeros
    least_sinr: Floats  # [link], from the minimum rate
    most_sinr: Floats  # [link], from the backhaul; infinite where that cannot bind
    budget_w: Floats  # [link]


class Optimum(NamedTuple):
    """The end of a search, in the objective's unit."""

    power: Floats  # [link], the best powers found
    value: float
    bound: float
    complete: bool  # Whether the two are within the gap that was asked for


def has_fixed_assignment(network: Network) -> bool:
    """Whether each user has one slot of its own and can hear it, with Shannon rates."""
    if network.subchannels > 1 or network.time_sharing or network.rate_model.name != "shannon":
        return False
    allowed = network.allowed
    if (allowed.sum(axis=1) != 1).any() or (allowed.sum(axis=0) > 1).any():
        return False
    return bool((network.slot_gain[:, :, 0][allowed] > 0).all())


def uav_of(network: Network) -> Ints:
    """[link]: the UAV that sends it."""
    return np.asarray(network.allowed.argmax(axis=1))


def links_of(network: Network, slack: float = 0.0) -> Links:
    """The network's links, with every limit widened by the share `slack`."""
    uav = uav_of(network)
    spare_w = network.max_power_w * slack * network.amplifier_efficiency
    budget_w = (network.transmit_budget_w + spare_w)[uav]
    received = network.slot_gain[:, uav, 0] * budget_w / network.background_w
    snr = received.diagonal().copy()
    with np.errstate(over="ignore"):
        least = np.expm1(network.min_rate_mbps * (1 - slack) / network.mbps_per_nat)
        most = np.expm1(network.capacity_mbps[uav] * (1 + slack) / network.mbps_per_nat)
    cross = np.ascontiguousarray(received - np.diag(snr))
    return Links(snr, cross, least, np.where(most < snr, most, np.inf), budget_w)


def sinr_at(links: Links, power: Floats) -> Floats:
    """[link]"""
    return np.asarray(links.snr * power / (1 + links.cross @ power))


def uav_power_w(network: Network, links: Links, power: Floats) -> Floats:
    """[uav], what each draws. One without a user draws its circuit power."""
    transmit_w = np.zeros(network.uavs)
    transmit_w[uav_of(network)] = power * links.budget_w
    return network.uav_power_w(transmit_w)


def least_powers(links: Links, sinr: Floats) -> Floats | None:
    """The powers that give exactly these SINRs, or None if that breaks an upper limit.

    Any powers that give at least these SINRs are no lower on any link. The linear system has a
    positive solution if and only if its spectral radius is below 1 (Perron-Frobenius).
    """
    if (sinr > np.minimum(links.most_sinr, links.snr)).any():
        return None
    per_noise = sinr / links.snr
    try:
        noise = np.linalg.solve(np.eye(len(sinr)) - links.cross * per_noise, np.ones(len(sinr)))
    except np.linalg.LinAlgError:  # A spectral radius of 1 or more
        return None
    power = np.asarray(per_noise * noise)
    return power if (noise > 0).all() and (power <= 1).all() else None


def within_limits(links: Links, power: Floats) -> Floats | None:
    """Feasible powers with nearly the SINRs of these, or None if no powers are feasible."""
    power = np.clip(power, 0, 1)
    sinr = sinr_at(links, power)
    wanted = np.maximum(np.minimum(sinr, links.most_sinr), links.least_sinr)
    if (wanted == sinr).all() and (sinr <= links.most_sinr).all():
        return power
    for share in _BACK_OFFS:
        found = least_powers(links, wanted - share * (wanted - links.least_sinr))
        if found is not None:
            return found
    return None

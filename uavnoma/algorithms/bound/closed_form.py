"""Closed-form bounds, which need no search. See section 6 of docs/method/bound.md.

At a peak power P, the least rate t is at most any user's solo rate, which it would get with the
whole fleet to itself, and at most what the backhauls can give all users at once.
"""

from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.decomposition import ROUNDING, SLACK
from uavnoma.model.network import Network
from uavnoma.model.radio import Radio
from uavnoma.model.units import Floats

_PEAKS = 600  # Values of P at which t is bounded


class ClosedFormBounds(NamedTuple):
    """Two proved bounds, and two magnitudes by which the search scales its numbers."""

    ratio: float  # A ceiling on t / P, in Mb/s a watt
    most_rate_mbps: float  # A ceiling on t
    typical_w: float  # A guess at the best P
    solo_mbps: Floats  # [user]: the solo rates at that P


def closed_form_bounds(network: Network, radio: Radio) -> ClosedFormBounds:
    """Bound t on a grid of P. The bound rises with P, so between two neighbouring values t / P is
    at most the bound at the higher one, over the lower one."""
    max_power_w = network.max_power_w * (1 + SLACK)
    peaks_w = np.geomspace(network.circuit_power_w.max(), max_power_w.max(), _PEAKS)
    spare_w = np.minimum(peaks_w[:, None] * (1 + ROUNDING), max_power_w) - network.circuit_power_w
    sinr = spare_w @ network.gain.T / network.subchannels / network.background_w.min(axis=1)
    solo_mbps = network.subchannels * network.rate_mbps(sinr) * (1 + ROUNDING)  # [P, user]
    least_mbps = np.minimum(solo_mbps.min(axis=1), _backhaul_share_mbps(network, radio))
    ratios = least_mbps[1:] / peaks_w[:-1] * (1 + ROUNDING)
    meets_minima = (solo_mbps[1:] >= network.min_rate_mbps).all(axis=1)
    typical = 1 + int(np.argmax(ratios * meets_minima)) if meets_minima.any() else -1
    return ClosedFormBounds(
        ratio=float(ratios.max()),
        most_rate_mbps=float(least_mbps[-1]),
        typical_w=float(peaks_w[typical]),
        solo_mbps=solo_mbps[typical],
    )


def _backhaul_share_mbps(network: Network, radio: Radio) -> float:
    """The most that the backhauls can give every user at once. Each must have a seat."""
    capacity_mbps = network.capacity_mbps * (1 + SLACK)
    if not radio.single_uav:
        return float(capacity_mbps.sum() / network.users)
    # A UAV can take a k-th user only at a rate up to its capacity over k.
    served = np.arange(1, network.subchannels * radio.users_per_subchannel + 1)
    return float(np.sort(capacity_mbps[:, None] / served, axis=None)[-network.users])

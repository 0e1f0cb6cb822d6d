"""Closed-form bounds, which need no search. See section 8 of docs/method/bound.md.

At a given P, no user gets more than its solo rate, which it would get with the whole fleet to
itself, and no UAV carries more than its backhaul or its best user allows. That bounds t.
"""

from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.decomposition import (
    ROUNDING,
    SLACK,
    denominators_of,
    mbps_per_nat_of,
    supplied_w,
)
from uavnoma.algorithms.bound.ratio import Ratio
from uavnoma.model.network import Network
from uavnoma.model.radio import Radio
from uavnoma.model.units import Floats

_DENOMINATORS = 600  # Values of P at which t is bounded
_LEAST_SOLO_MBPS = 1e-60  # For scaling by, where a user hears nothing


class ClosedFormBounds(NamedTuple):
    """Three proved bounds, and the magnitudes by which the search scales its numbers."""

    ratio: float  # A ceiling on t / P
    most_numerator: float  # A ceiling on t
    least_denominator: float  # A floor on P
    typical_numerator: float  # A guess at the best t
    typical_denominator: float  # A guess at the best P
    typical_w: float  # The same if P is a power, and otherwise the highest power limit
    solo_mbps: Floats  # [user]: the solo rates at that P

    @property
    def limits(self) -> tuple[float, float]:
        return self.most_numerator, self.least_denominator


def closed_form_bounds(network: Network, radio: Radio, ratio: Ratio) -> ClosedFormBounds:
    """Bound t on a grid of P. The bound rises with P, so between two neighbouring values t / P is
    at most the bound at the higher one, over the lower one."""
    ends = denominators_of(network, ratio)
    denominators = np.geomspace(ends[0], ends[-1], _DENOMINATORS)
    drawn_w = supplied_w(network, ratio, denominators).T
    drawn_w = np.minimum(drawn_w[:, :-1], drawn_w[:, -1:])
    spread_w = drawn_w * network.amplifier_efficiency / network.subchannels  # [P, uav]
    snr_per_w = _best_snr_per_w(network)
    band_mbps = network.subchannels * mbps_per_nat_of(network) * (1 + ROUNDING)
    solo_mbps = band_mbps * np.log1p(spread_w @ snr_per_w.T)  # [P, user]

    numerators, crowding = ratio.numerator_at(solo_mbps), max(1, network.users / network.uavs)
    meets_minima = (solo_mbps[1:] >= network.min_rate_mbps).all(axis=1)
    limit = np.full(_DENOMINATORS, np.inf)
    if ratio.numerator == "least":
        limit[:] = _backhaul_share(network, radio, ratio)
    elif ratio.numerator == "sum":
        load_mbps = band_mbps * np.log1p(spread_w * snr_per_w.max(axis=0))
        load_mbps = np.minimum(load_mbps, network.capacity_mbps * (1 + SLACK))
        limit = load_mbps @ (ratio.coefficient[:, None] * network.allowed).max(axis=0)
    else:
        meets_minima = (solo_mbps[1:] >= crowding * network.min_rate_mbps).all(axis=1)
    most = np.minimum(numerators, limit)
    ratios = most[1:] / denominators[:-1] * (1 + ROUNDING)
    # P is above the highest value at which even a solo rate is short of its minimum.
    too_low = int((solo_mbps[1:-1] < network.min_rate_mbps * (1 - SLACK)).any(axis=1).sum())

    typical = 1 + int(np.argmax(ratios * meets_minima)) if meets_minima.any() else -1
    numerator = min(numerators[typical] / crowding, limit[typical]) / 2
    in_watts = ratio.denominator != "one"
    return ClosedFormBounds(
        ratio=float(ratios[too_low:].max()),
        most_numerator=float(most[-1]),
        least_denominator=float(denominators[too_low]),
        typical_numerator=1.0 if ratio.numerator == "one" else float(numerator),
        typical_denominator=float(denominators[typical]),
        typical_w=float(denominators[typical] if in_watts else network.max_power_w.max()),
        solo_mbps=np.maximum(solo_mbps[typical], _LEAST_SOLO_MBPS),
    )


def _best_snr_per_w(network: Network) -> Floats:
    """[user, uav]: on the best subchannel, and 0 where the UAV may not serve the user."""
    best = np.zeros((network.users, network.uavs))
    for subchannel in range(network.subchannels):
        snr_per_w = network.slot_gain[:, :, subchannel] / network.background_w[:, [subchannel]]
        np.maximum(best, snr_per_w, out=best)
    return np.asarray(best * network.allowed)


def _backhaul_share(network: Network, radio: Radio, ratio: Ratio) -> float:
    """The highest t at which the backhauls can give every user a_i t. Each must have a seat."""
    capacity_mbps = network.capacity_mbps * (1 + SLACK)
    share = float(capacity_mbps.sum() / ratio.coefficient.sum())
    if not radio.single_uav:
        return share
    # A UAV can take a k-th user only at a t up to its capacity over the k least coefficients.
    counted = np.sort(ratio.coefficient[ratio.coefficient > 0])
    needs = counted[: network.subchannels * radio.users_per_subchannel].cumsum()
    shares = np.sort(capacity_mbps[:, None] / needs, axis=None)
    return min(share, float(shares[-len(counted)])) if len(shares) >= len(counted) else 0.0

"""Set up the problem that is bounded: a superset of all that `evaluate` calls feasible."""

from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.problem import LEVELS, ROUNDING, Branch, Relaxation
from uavnoma.model.constraints import TOLERANCE
from uavnoma.model.network import Network
from uavnoma.model.nodes import Radio
from uavnoma.model.units import Floats, Ints

_SLACK = TOLERANCE + ROUNDING
_PEAK_STEPS = 600


class FirstLook(NamedTuple):
    """What follows from giving each user the whole fleet, and all of them the whole backhaul."""

    ceiling: float  # On the least rate over the peak power, in Mb/s a watt
    most_rate_mbps: float
    typical_w: float  # A guess at the best peak power, to scale numbers by
    solo_mbps: Floats  # [user]: at that power


def first_look(network: Network, radio: Radio) -> FirstLook:
    max_power_w = network.max_power_w * (1 + _SLACK)
    peaks_w = np.geomspace(network.circuit_power_w.max(), max_power_w.max(), _PEAK_STEPS)
    spare_w = np.minimum(peaks_w[:, None] * (1 + ROUNDING), max_power_w) - network.circuit_power_w
    sinr = spare_w @ network.gain.T / network.subchannels / network.background_w.min(axis=1)
    solo_mbps = network.subchannels * network.rate_mbps(sinr) * (1 + ROUNDING)
    least_mbps = np.minimum(solo_mbps.min(axis=1), _backhaul_share_mbps(network, radio))
    ratios = least_mbps[1:] / peaks_w[:-1] * (1 + ROUNDING)
    enough = (solo_mbps[1:] >= network.min_rate_mbps).all(axis=1)
    typical = 1 + int(np.argmax(ratios * enough)) if enough.any() else -1
    return FirstLook(
        float(ratios.max()), float(least_mbps[-1]), float(peaks_w[typical]), solo_mbps[typical]
    )


def _backhaul_share_mbps(network: Network, radio: Radio) -> float:
    """The most that the backhauls can give every user at once. Each must have a seat."""
    capacity_mbps = network.capacity_mbps * (1 + _SLACK)
    if not radio.single_uav:
        return float(capacity_mbps.sum() / network.users)
    # A UAV can take a k-th user only at a rate up to its capacity over k.
    served = np.arange(1, network.subchannels * radio.users_per_subchannel + 1)
    return float(np.sort(capacity_mbps[:, None] / served, axis=None)[-network.users])


def relax(network: Network, seats: int, look: FirstLook, kind: Ints) -> Relaxation:
    """Subchannels of one `kind` all get the least background that any of them has."""
    max_power_w = network.max_power_w * (1 + _SLACK)
    backgrounds_w = [network.background_w[:, kind == k].min(axis=1) for k in range(kind.max() + 1)]
    return Relaxation(
        gain=np.array(network.gain, order="C"),
        by_rank=np.ascontiguousarray(np.argsort(network.rank, axis=0).T),
        background_w=np.array(backgrounds_w),
        level_w=_power_levels_w(network, max_power_w - network.circuit_power_w, look.typical_w),
        mbps_per_nat=float(network.subchannel_mhz / np.log(2)),
        seats=seats,
        share_slack=(1 + _SLACK) ** (seats - 1),
        min_rate_mbps=network.min_rate_mbps * (1 - _SLACK),
        by_min_rate=np.argsort(network.min_rate_mbps, kind="stable"),
        # Loose on purpose: a cap that binds would make all poor prices look equally good.
        most_rate_mbps=look.most_rate_mbps * 100,
        capacity_mbps=network.capacity_mbps * (1 + _SLACK),
        circuit_power_w=np.array(network.circuit_power_w),
        max_power_w=max_power_w,
        peaks_w=np.unique(np.maximum([0, *max_power_w], network.circuit_power_w.max())),
    )


def _power_levels_w(network: Network, budget_w: Floats, typical_w: float) -> Floats:
    """[uav, level]: from 0 to the whole budget, evenly at first and then geometrically."""
    quietest_w = (network.background_w.min(axis=1)[:, None] / network.gain).min(axis=0)
    knee_w = np.minimum(quietest_w, typical_w / network.subchannels / 10)[:, None]
    level_w = knee_w * np.expm1(np.linspace(0, 1, LEVELS) * np.log1p(budget_w[:, None] / knee_w))
    level_w[:, -1] = budget_w
    return np.asarray(level_w)


def whole_problem(relaxation: Relaxation, groups: list[Ints], kind: Ints) -> Branch:
    """The branch that holds every allocation: a block for each group and kind of subchannel."""
    counts, slots = np.bincount(kind), max(len(group) for group in groups)
    padded = [np.pad(group, (0, slots - len(group)), constant_values=-1) for group in groups]
    uav = np.repeat(padded, len(counts), axis=0)
    may_lead = np.repeat(uav[:, :, None] >= 0, len(relaxation.gain), axis=2)
    return Branch(
        subchannels=np.tile(counts, len(groups)),
        kind=np.tile(np.arange(len(counts)), len(groups)),
        uav=np.maximum(uav, 0),
        low=np.zeros_like(uav),
        high=np.where(uav >= 0, LEVELS - 1, 0),
        may_lead=may_lead,
        may_join=may_lead & (relaxation.seats > 1),
    )

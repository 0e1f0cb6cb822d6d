"""The problem that is bounded: a superset of all that `evaluate` calls feasible."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.market import LEVELS, Block, Flags, Radios
from uavnoma.model.constraints import TOLERANCE
from uavnoma.model.network import Network
from uavnoma.model.parts import Radio
from uavnoma.model.units import Floats, Ints

ROUNDING = 1e-9  # A relative margin, far above the error of any floating-point sum here.
_SLACK = TOLERANCE + ROUNDING
_PEAK_STEPS = 600


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The network's limits, each widened by the judge's tolerance."""

    radios: Radios
    single_uav: bool
    mbps_per_nat: float
    min_rate_mbps: Floats  # [user]
    capacity_mbps: Floats  # [uav]
    circuit_power_w: Floats  # [uav]
    max_power_w: Floats  # [uav]
    most_rate_mbps: float  # No allocation's least rate is higher
    first_ceiling: float  # On the least rate over the peak power
    typical_w: float  # A guess at the best peak power, to scale numbers by


class SeatRules(NamedTuple):
    """Each says: this user has a seat on a near UAV, or the others give it all that it needs."""

    user: Ints  # [rule]
    near: Flags  # [rule, uav]


@dataclass(frozen=True, eq=False)
class Branch:
    """The allocations whose subchannels fit these blocks and whose least rate is in this range."""

    blocks: tuple[Block, ...]
    rate_range_mbps: tuple[float, float]
    rules: SeatRules

    def need_mbps(self, relaxation: Relaxation) -> Floats:
        """[user]: what it receives at least."""
        return np.maximum(relaxation.min_rate_mbps, self.rate_range_mbps[0])


def relax(network: Network, radio: Radio) -> Relaxation:
    max_power_w = network.max_power_w * (1 + _SLACK)
    capacity_mbps = network.capacity_mbps * (1 + _SLACK)
    mbps_per_nat = network.subchannel_mhz / np.log(2)

    # A user gets no more than with the whole fleet to itself, nor all more than the backhauls.
    peaks_w = np.geomspace(network.circuit_power_w.max(), max_power_w.max(), _PEAK_STEPS)
    spare_w = np.minimum(peaks_w[:, None] * (1 + ROUNDING), max_power_w) - network.circuit_power_w
    sinr = spare_w @ network.gain.T / network.subchannels / network.background_w.min(axis=1)
    solo_mbps = network.subchannels * network.rate_mbps(sinr) * (1 + ROUNDING)
    least_mbps = np.minimum(solo_mbps.min(axis=1), capacity_mbps.sum() / network.users)
    ratios = least_mbps[1:] / peaks_w[:-1] * (1 + ROUNDING)
    enough = (solo_mbps[1:] >= network.min_rate_mbps).all(axis=1)
    typical_w = float(peaks_w[1 + np.argmax(ratios * enough)] if enough.any() else peaks_w[-1])

    return Relaxation(
        radios=Radios(
            gain=np.array(network.gain),
            by_rank=np.ascontiguousarray(np.argsort(network.rank, axis=0).T),
            level_w=_power_levels_w(network, max_power_w - network.circuit_power_w, typical_w),
            seats=radio.users_per_subchannel,
            share_slack=(1 + _SLACK) ** (radio.users_per_subchannel - 1),
        ),
        single_uav=radio.single_uav,
        mbps_per_nat=float(mbps_per_nat),
        min_rate_mbps=network.min_rate_mbps * (1 - _SLACK),
        capacity_mbps=capacity_mbps,
        circuit_power_w=network.circuit_power_w,
        max_power_w=max_power_w,
        most_rate_mbps=float(least_mbps[-1]),
        first_ceiling=float(ratios.max()),
        typical_w=typical_w,
    )


def _power_levels_w(network: Network, budget_w: Floats, typical_w: float) -> Floats:
    """[uav, level]: from 0 to the whole budget, evenly at first and then geometrically."""
    quietest_w = (network.background_w.min(axis=1)[:, None] / network.gain).min(axis=0)
    knee_w = np.minimum(quietest_w, typical_w / network.subchannels / 10)[:, None]
    level_w = knee_w * np.expm1(np.linspace(0, 1, LEVELS) * np.log1p(budget_w[:, None] / knee_w))
    level_w[:, -1] = budget_w
    return np.asarray(level_w)


def whole_problem(network: Network, relaxation: Relaxation, group_size: int, kinds: int) -> Branch:
    """The branch that holds every allocation."""
    blocks = tuple(
        Block(
            subchannels=count,
            uavs=uavs,
            background_w=background_w,
            low=np.zeros(len(uavs), np.int64),
            high=np.full(len(uavs), LEVELS - 1),
            may_lead=np.ones((len(uavs), network.users), np.bool_),
            may_join=np.ones((len(uavs), network.users), np.bool_),
        )
        for uavs in _uav_groups(network, group_size)
        for count, background_w in _subchannel_kinds(network, kinds)
    )
    no_rules = SeatRules(np.zeros(0, np.int64), np.zeros((0, network.uavs), np.bool_))
    least_mbps = min(float(relaxation.min_rate_mbps.min()), relaxation.most_rate_mbps)
    return Branch(blocks, (least_mbps, relaxation.most_rate_mbps), no_rules)


def _subchannel_kinds(network: Network, most: int) -> list[tuple[int, Floats]]:
    """How many subchannels are of each kind, and its background: the least of theirs."""
    backgrounds_w, counts = np.unique(network.background_w.T, axis=0, return_counts=True)
    order = np.argsort(np.log(backgrounds_w).mean(axis=1), kind="stable")
    loudness = np.log(backgrounds_w[order]).mean(axis=1)
    kinds = [np.arange(len(order))]
    while len(kinds) < min(most, len(order)):
        widest = max(
            range(len(kinds)),
            key=lambda i: (np.ptp(loudness[kinds[i]]) + 1e-9) * (len(kinds[i]) - 1),
        )
        kind = kinds.pop(widest)
        cut = np.clip(np.searchsorted(loudness[kind], loudness[kind].mean()), 1, len(kind) - 1)
        kinds += [kind[:cut], kind[cut:]]
    return [(int(counts[order[k]].sum()), backgrounds_w[order[k]].min(axis=0)) for k in kinds]


def _uav_groups(network: Network, size: int) -> list[Ints]:
    """Groups of at most `size`. Interference between groups is ignored, so keep it low."""
    # What UAV k costs the users that hear UAV j best, at an even split of their budgets.
    heard = network.gain * network.transmit_budget_w / network.subchannels
    heard /= network.background_w.mean(axis=1)[:, None]
    harm = np.zeros((network.uavs, network.uavs))
    np.add.at(harm, heard.argmax(axis=1), np.log1p(heard) / np.log1p(heard.max(axis=1))[:, None])
    harm = harm + harm.T
    np.fill_diagonal(harm, 0)

    # Idle places pad the groups to one size; swap two members while that keeps more harm inside.
    count = -(-network.uavs // size)
    harm = np.pad(harm, (0, count * size - network.uavs))
    group = np.arange(count * size) % count
    for _ in range(10 * len(group)):
        pull = harm @ (group[:, None] == group)
        gain = pull - pull.diagonal()[:, None]
        gain = gain + gain.T - 2 * harm
        first, second = np.unravel_index(np.argmax(gain), gain.shape)
        if gain[first, second] <= 1e-9:
            break
        group[[first, second]] = group[[second, first]]
    members = (np.flatnonzero(group[: network.uavs] == index) for index in range(count))
    return [uavs for uavs in members if len(uavs)]

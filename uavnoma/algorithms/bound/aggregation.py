"""Take UAVs, subchannels and users together until a network fits the budget.

A coarser aggregation is valid but looser. See section 9 of docs/method/bound.md.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uavnoma.model.network import Network
from uavnoma.model.units import Floats, Ints

MOST_BY_CORNERS, MOST_IN_GROUP = 7, 12  # UAVs
_GROWTH = 12  # Of the corner search's work, for each further UAV in a group
_CLASSES, _KINDS, _BLOCKS = 120, 8, 32  # The most of each, at the default effort
_BLOCKS_WITH_UNLIKE_GAINS = 256  # Merging those loses far more.
_FIRST_STAGE_SHARE = 0.3
_LEAST_STEPS_A_USER = 2e6  # For a block of a large group; with fewer it gains nothing.
_TINY_GAIN = 1e-60  # In place of 0, under a logarithm


class Stage(NamedTuple):
    """One bound on the root. It starts from the multipliers of the stage before."""

    groups: list[Ints]  # Of UAVs; interference between groups is ignored
    share: float  # Of the budget left
    by_corners: bool = True


@dataclass(frozen=True, eq=False)
class Aggregation:
    """Which UAVs, subchannels and users are taken together."""

    stages: list[Stage]  # With ever larger groups
    kind: Ints  # [subchannel]: those of one kind are each taken to be as good as the best
    user_class: Ints  # [user]: the multipliers within a class are in fixed proportion
    merges_subchannels: bool  # Whether any kind holds unlike subchannels

    @property
    def merges_users(self) -> bool:
        return bool(self.user_class.max() + 1 < len(self.user_class))

    @property
    def can_be_finer(self) -> bool:
        """Whether more effort would undo some of it."""
        groups = self.stages[-1].groups
        fewest = math.ceil(sum(map(len, groups)) / MOST_IN_GROUP)
        return self.merges_subchannels or self.merges_users or len(groups) > fewest

    def notes(self, groups: int) -> Iterator[str]:
        """For a bound that came from so many groups."""
        if groups > 1:
            yield (
                f"The ceiling ignores interference between {groups} groups of UAVs, so "
                "it is valid but may be far above the best allocation."
            )
        if self.merges_subchannels:
            yield "The ceiling counts similar subchannels as equal to the best of them."


def aggregate(
    network: Network, typical_w: float, steps: float, large_steps: float, fineness: float
) -> Aggregation:
    """The finest aggregation whose root the corner search should prove in `steps`, and then larger
    groups for the monotonic search, if `large_steps` in all can pay for them.

    `fineness` scales the numbers of kinds and of classes that are allowed.
    """
    features, most_kinds = np.log(network.background_w.T), _BLOCKS / math.ceil(network.uavs / 4)
    most_kinds = min(_KINDS, most_kinds)
    if network.gain.ndim == 3:
        gains = np.log(np.maximum(network.gain, _TINY_GAIN)).reshape(-1, network.subchannels)
        features = np.hstack([features, gains.T])
        most_kinds = _BLOCKS_WITH_UNLIKE_GAINS / math.ceil(network.uavs / 4)
    kind = _clusters(features, max(round(most_kinds * fineness), 1))
    kinds = int(kind.max()) + 1
    merges_subchannels = bool((features != features[np.unique(kind, True)[1][kind]]).any())

    user_class = np.arange(network.users)
    if network.users > _CLASSES * fineness:
        snr = _mean_snr(network, typical_w)
        features = np.log(snr + snr.max(axis=1)[:, None] / 4)  # Faint UAVs hardly tell users apart.
        user_class = _clusters(features, round(_CLASSES * fineness))

    size = min(network.uavs, MOST_BY_CORNERS)
    while size > 1 and _block_steps(network, size) * math.ceil(network.uavs / size) * kinds > steps:
        size -= 1
    stages = [Stage(_uav_groups(network, size), 1.0)]
    count = math.ceil(network.uavs / MOST_IN_GROUP)
    large = math.ceil(network.uavs / count)
    if large > size and large_steps > _LEAST_STEPS_A_USER * network.users * count * kinds:
        first = stages[0]._replace(share=steps / large_steps / 2)
        stages = [first, Stage(_uav_groups(network, large), 1.0, by_corners=False)]
    if user_class.max() + 1 < network.users and 1 < len(stages[0].groups) < network.uavs:
        # With many users, the multipliers for groups may not settle in time, so lone UAVs go first.
        alone = list(np.arange(network.uavs)[:, None])
        stages.insert(0, Stage(alone, _FIRST_STAGE_SHARE * stages[0].share))
    return Aggregation(stages, kind, user_class, merges_subchannels)


def _block_steps(network: Network, size: int) -> float:
    """Roughly what it takes to estimate and prove one block of `size` UAVs."""
    return float(2 * network.users * (_GROWTH**size + 300 * size**2 * np.sqrt(network.users)))


def _mean_snr(network: Network, power_w: float | Floats) -> Floats:
    """[user, uav]: with each UAV's power spread evenly, over the user's mean background."""
    signal_w = (
        np.maximum(np.atleast_3d(network.gain).mean(axis=2), _TINY_GAIN)
        * power_w
        / network.subchannels
    )
    return np.asarray(signal_w / network.background_w.mean(axis=1)[:, None])


def _clusters(features: Floats, most: int) -> Ints:
    """[item]: labels of at most `most` clusters of features [item, feature], by divisive
    clustering. The most spread-out cluster is cut at the middle of its widest feature."""
    label = np.zeros(len(features), np.int64)
    spreads = [_spread(features)]
    while len(spreads) < most and max(spreads) > 0:
        widest = int(np.argmax(spreads))
        members = np.flatnonzero(label == widest)
        values = features[members, np.argmax(np.ptp(features[members], axis=0))]
        above = values > min((values.min() + values.max()) / 2, np.nextafter(values.max(), -np.inf))
        label[members[above]] = len(spreads)
        spreads[widest] = _spread(features[members[~above]])
        spreads.append(_spread(features[members[above]]))
    return label


def _spread(features: Floats) -> float:
    return float(np.ptp(features, axis=0).max() * np.sqrt(len(features)))


def _uav_groups(network: Network, size: int) -> list[Ints]:
    """Groups of at most `size` with little interference between them: a graph partition, improved
    by the best swap of two UAVs until none helps."""
    # Two UAVs are coupled by how well the users that hear one best also hear the other.
    heard = np.log1p(_mean_snr(network, network.transmit_budget_w))
    coupling = np.zeros((network.uavs, network.uavs))
    np.add.at(coupling, heard.argmax(axis=1), heard / heard.max(axis=1)[:, None])
    coupling = coupling + coupling.T
    np.fill_diagonal(coupling, 0)

    count = math.ceil(network.uavs / size)
    coupling = np.pad(coupling, (0, count * size - network.uavs))  # Dummies even out the groups.
    group = np.arange(count * size) % count
    for _ in range(10 * len(group)):
        to_group = coupling @ (group[:, None] == group)  # [a, b]: of a, to all in b's group
        move_gain = to_group - to_group.diagonal()[:, None]
        swap_gain = move_gain + move_gain.T - 2 * coupling
        first, second = np.unravel_index(np.argmax(swap_gain), swap_gain.shape)
        if swap_gain[first, second] <= 1e-9:
            break
        group[[first, second]] = group[[second, first]]
    members = (np.flatnonzero(group[: network.uavs] == index) for index in range(count))
    return [uavs for uavs in members if len(uavs)]

"""Fit the proof to its budget. Every choice made here is valid; a coarser one proves less."""

from dataclasses import dataclass

import numpy as np

from uavnoma.algorithms.bound.grouping import classes_of, uav_groups
from uavnoma.algorithms.bound.problem import LARGEST_GROUP
from uavnoma.model.network import Network
from uavnoma.model.units import Ints

_STEPS = 4.8e8  # At the default effort, for 10 users and 4 UAVs or fewer
_MOST_STEPS_FACTOR = 4  # For larger networks
_TOLERANCE = 1e-3
_FIRST_STAGE_SHARE = 0.3
_GROWTH = 12  # Of a proof's work, for each further UAV in a group
_CLASSES, _KINDS, _BLOCKS = 120, 8, 32


@dataclass(frozen=True, eq=False)
class Plan:
    steps: float
    tolerance: float  # How far above its estimate a proof may stop
    groups: list[Ints]  # Of UAVs; interference between groups is ignored
    kind: Ints  # [subchannel]: those of one kind get the least background of any of them
    user_class: Ints  # [user]: the prices within a class are in fixed proportion
    merges_subchannels: bool

    @property
    def merges_users(self) -> bool:
        return bool(self.user_class.max() + 1 < len(self.user_class))

    @property
    def stages(self) -> list[tuple[list[Ints], float]]:
        """The groups to prove a ceiling with in turn, each with its share of the budget left.

        With many users, prices for groups may not settle in time, so lone UAVs go first.
        """
        alone = list(np.concatenate(self.groups)[:, None])
        if self.merges_users and 1 < len(self.groups) < len(alone):
            return [(alone, _FIRST_STAGE_SHARE), (self.groups, 1.0)]
        return [(self.groups, 1.0)]


def plan_for(network: Network, typical_w: float, effort: float) -> Plan:
    size_factor = np.clip(np.sqrt(network.users * network.uavs / 40), 1, _MOST_STEPS_FACTOR)
    steps, fineness = float(_STEPS * effort * size_factor), effort**0.2

    backgrounds = np.log(network.background_w.T)
    fewest_groups = -(-network.uavs // 4)
    most_kinds = min(_KINDS, _BLOCKS / fewest_groups) * fineness
    kind = classes_of(backgrounds, max(round(most_kinds), 1))
    kinds, size = int(kind.max()) + 1, min(network.uavs, LARGEST_GROUP)
    while size > 1 and _group_steps(network, size) * -(-network.uavs // size) * kinds > steps:
        size -= 1

    user_class = np.arange(network.users)
    if network.users > _CLASSES * fineness:
        snr = (
            network.gain
            * typical_w
            / network.subchannels
            / network.background_w.mean(axis=1)[:, None]
        )
        user_class = classes_of(
            np.log(snr + snr.max(axis=1)[:, None] / 4), round(_CLASSES * fineness)
        )
    return Plan(
        steps=steps,
        tolerance=_TOLERANCE / fineness,
        groups=uav_groups(network, size),
        kind=kind,
        user_class=user_class,
        merges_subchannels=kinds < len(np.unique(backgrounds, axis=0)),
    )


def _group_steps(network: Network, size: int) -> float:
    """Roughly what it takes to find prices for one block and prove them."""
    return float(2 * network.users * (_GROWTH**size + 300 * size**2 * np.sqrt(network.users)))

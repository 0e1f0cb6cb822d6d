"""The records that the kernels read. Comments give each array's axes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavnoma.model.units import Floats, Ints

Flags = NDArray[np.bool_]

ROUNDING = 1e-9  # A relative margin, far above the floating-point error of any sum here.
LEVEL_BITS = 9
LEVELS = 1 << LEVEL_BITS
LARGEST_GROUP = 7  # Whose power levels fit in one 64-bit integer


class Relaxation(NamedTuple):
    """A network, with each limit widened by the judge's tolerance."""

    gain: Floats  # [user, uav]
    by_rank: Ints  # [uav, place]: users from the strongest to the weakest
    background_w: Floats  # [kind of subchannel, user]
    level_w: Floats  # [uav, level]: the powers at which boxes have corners, from 0 to the budget
    mbps_per_nat: float
    seats: int
    share_slack: float  # How far a slot's split may stray beyond C4, as a factor
    min_rate_mbps: Floats  # [user]
    by_min_rate: Ints  # Users from the lowest minimum rate to the highest
    most_rate_mbps: float  # No allocation's least rate is higher
    capacity_mbps: Floats  # [uav]
    circuit_power_w: Floats  # [uav]
    max_power_w: Floats  # [uav]
    peaks_w: Floats  # The least peak power, then each UAV's limit above it, rising


class Branch(NamedTuple):
    """A set of allocations: those whose subchannels can be dealt out to these blocks.

    A block is a number of alike subchannels of one group of UAVs, with what is allowed on them.
    A slot's lead is its weakest user, which has the most power; any others join it. Groups
    smaller than the largest are padded with slots that allow nothing.
    """

    subchannels: Ints  # [block]
    kind: Ints  # [block]
    uav: Ints  # [block, slot]
    low: Ints  # [block, slot]: the lowest power level
    high: Ints  # [block, slot]: the highest
    may_lead: Flags  # [block, slot, user]
    may_join: Flags  # [block, slot, user]


class Prices(NamedTuple):
    """Lagrange multipliers. Any that are not negative lead to a valid ceiling."""

    rate: Floats  # [user]: earned for each Mb/s that it receives
    load: Floats  # [uav]: paid for each Mb/s on its backhaul
    power: Floats  # [uav]: paid for each watt that it transmits


def packed(levels: Ints) -> Ints:
    """Points from power levels [..., slot]: each holds all of its levels in one integer."""
    return np.asarray((levels << LEVEL_BITS * np.arange(levels.shape[-1])).sum(axis=-1))


def unpacked(points: Ints, slots: int) -> Ints:
    """[point, slot]: the power levels."""
    return (points[:, None] >> LEVEL_BITS * np.arange(slots)) % LEVELS

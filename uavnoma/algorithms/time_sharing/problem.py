"""A time-shared scenario as arrays, whose gains and users can be swapped without a new scenario.

Both backhaul rules give the same problem. Scaling down an overloaded UAV's shares does to its
rates what `throttle` does, and changes no power, so C6 can always be kept.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from uavnoma.model.network import Network, network_of, ranks_of
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints

Bools = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Problem:
    """The arrays that the time-sharing solver reads, with their axes in brackets."""

    network: Network  #: For what concerns no user: the rate model, and the UAVs' limits
    gain: Floats  #: [user, uav, subchannel]
    background_w: Floats  #: [user, subchannel]
    demand_mbps: Floats  #: [user], the minimum rate of all its people
    weight: Floats  #: [user]
    priority: Ints  #: [user]
    people: Ints  #: [user]
    allowed: Bools  #: [user, uav]
    width: Floats  #: [subchannel], 1 except where `in_bands` has merged subchannels
    single_uav: bool
    strict_sic: bool

    @property
    def users(self) -> int:
        return int(self.gain.shape[0])

    @property
    def uavs(self) -> int:
        return int(self.gain.shape[1])

    @property
    def subchannels(self) -> int:
        return int(self.gain.shape[2])

    @property
    def slots(self) -> int:
        return self.uavs * self.subchannels

    @property
    def budget_w(self) -> Floats:
        """[uav], the most that its slots' powers may add up to."""
        return np.maximum(self.network.transmit_budget_w, 0)

    @property
    def capacity_mbps(self) -> Floats:
        """[uav]"""
        return self.network.capacity_mbps

    @property
    def even_power_w(self) -> Floats:
        """[uav, subchannel], full power spread evenly."""
        return np.outer(self.budget_w, self.width / self.width.sum())

    @property
    def reachable(self) -> Bools:
        """[user], whether some UAV could give it a rate, with all its power on one subchannel."""
        snr = self.gain * self.budget_w[:, None] / self.background_w[:, None]
        usable = self.allowed & (self.capacity_mbps > 0)
        return np.asarray(self.network.rate_mbps((snr.max(axis=2) * usable).max(axis=1)) > 0)

    @cached_property
    def rank(self) -> Ints:
        """[user, uav, subchannel], 0 for the slot's strongest user."""
        return ranks_of(self.gain)

    def drawn_w(self, slot_power_w: Floats) -> Floats:
        """[uav], the power of C8."""
        return self.network.uav_power_w(slot_power_w.sum(axis=1))

    def within_budget(self, slot_power_w: Floats) -> Floats:
        """The powers, with those of a UAV that is over its budget scaled down."""
        total_w = slot_power_w.sum(axis=1).clip(1e-300)
        return np.asarray(slot_power_w * (np.minimum(total_w, self.budget_w) / total_w)[:, None])

    def sinr(self, slot_power_w: Floats) -> Floats:
        """[user, uav, subchannel], of a user alone in a turn; 0 where it may not attach."""
        received_w = self.gain * slot_power_w
        others_w = np.maximum(received_w.sum(axis=1, keepdims=True) - received_w, 0)
        outside_w = others_w + self.background_w[:, None]
        return np.asarray(received_w / outside_w * self.allowed[:, :, None])

    def with_gains(self, gain: Floats, background_w: Floats | None = None) -> Self:
        """The same users and UAVs on other gains, as [user, uav] or [user, uav, subchannel]."""
        gain = np.broadcast_to(gain.reshape(self.users, self.uavs, -1), self.gain.shape)
        background_w = self.background_w if background_w is None else background_w
        return replace(self, gain=gain, background_w=background_w)

    def attached(self, uav: Ints) -> Self:
        """With each user tied to its entry of `uav` [user], unless that is -1."""
        tied = (uav[:, None] == np.arange(self.uavs)) | (uav[:, None] < 0)
        return replace(self, allowed=self.allowed & tied)

    def only(self, users: Ints | Bools) -> Self:
        """With some of the users, in their order."""
        by_user = ("gain", "background_w", "demand_mbps", "weight", "priority", "people", "allowed")
        return replace(self, **{name: getattr(self, name)[users] for name in by_user})

    def in_bands(self, bands: int) -> tuple[Self, Floats]:
        """With neighbouring subchannels merged into at most so many bands, at their mean gains.

        Also returns the matrix [band, subchannel] that spreads a band's power evenly.
        """
        if bands >= self.subchannels:
            return self, np.eye(self.subchannels)
        member = np.arange(self.subchannels) * bands // self.subchannels == np.c_[:bands]
        width = member.sum(axis=1).astype(np.float64)
        spread = member / width[:, None]
        gain, background_w = self.gain @ spread.T, self.background_w @ member.T
        return replace(self, gain=gain, background_w=background_w, width=width), spread


def problem_of(scenario: Scenario) -> Problem:
    """The arrays of a scenario."""
    network, radio = network_of(scenario), scenario.radio
    return Problem(
        network=network,
        gain=network.slot_gain,
        background_w=network.background_w,
        demand_mbps=network.min_rate_mbps,
        weight=network.weight,
        priority=network.priority,
        people=network.people,
        allowed=network.allowed,
        width=np.ones(network.subchannels),
        single_uav=radio.single_uav,
        strict_sic=radio.strict_sic,
    )

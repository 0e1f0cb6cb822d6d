"""Link rates as a smooth function of the sites and the powers, with its gradient.

In `gradient`, each `by_x` is the derivative by x of the caller's objective, worked out from the
outputs backwards. That costs about as much as the rates themselves, at any size.
"""

import numpy as np

from uavnoma.model.allocation import Allocation
from uavnoma.model.channel import air_to_ground_gain
from uavnoma.model.rates import link_budgets
from uavnoma.model.units import Floats
from uavnoma.planning.airspace import Airspace

TINY = 1e-30
_STEP_M = 1e-4  # The channel's slopes come from differences, so its formula stays in one place.
_GROUND_STEPS_M, _ALTITUDE_STEPS_M = _STEP_M * np.eye(3)[1:, :, None, None]


class Assignment:
    """An allocation's links, slot by slot and strongest user first. That order then stays fixed."""

    def __init__(self, airspace: Airspace, sites_m: Floats, allocation: Allocation) -> None:
        self.network = airspace.network_at(sites_m)
        links = link_budgets(self.network, allocation)
        order = np.array([link for slot in links.slots for link in slot])
        self.user, self.uav = links.user[order], links.uav[order]
        self.subchannel, self.power_w = links.subchannel[order], links.power_w[order]
        position = links.position[order]
        self.behind = np.flatnonzero(position)  # The links that follow a stronger user's
        self._layers = [np.flatnonzero(position == k) for k in range(1, position.max() + 1)]
        self._users_m, self._radio = airspace.users_m, airspace.scenario.radio
        self._log_antennas = np.log(self.network.gain) - self._log_channel(sites_m)[0]

    def sum_ahead(self, values: Floats) -> Floats:
        """[link]: each value plus those of its slot's stronger users."""
        totals = values.copy()
        for links in self._layers:
            totals[links] += totals[links - 1]
        return totals

    def sum_behind(self, values: Floats) -> Floats:
        """[link]: each value plus those of its slot's weaker users."""
        totals = values.copy()
        for links in reversed(self._layers):
            totals[links - 1] += totals[links]
        return totals

    def log_gains(self, sites_m: Floats) -> tuple[Floats, Floats]:
        """[link, uav] log gains to the link's user, and their slopes [coordinate, link, uav]."""
        log_channel, slope = self._log_channel(sites_m)
        return (log_channel + self._log_antennas)[self.user], slope[:, self.user]

    def _log_channel(self, sites_m: Floats) -> tuple[Floats, Floats]:
        offset_m = sites_m.T[:2, None] - self._users_m.T[..., None]
        ground_m = np.hypot(*offset_m) + TINY
        here, further, higher = np.log(
            air_to_ground_gain(
                ground_m + _GROUND_STEPS_M, sites_m[:, 2] + _ALTITUDE_STEPS_M, self._radio
            )
        )
        rise = np.concatenate([offset_m / ground_m * (further - here), [higher - here]])
        return here, rise / _STEP_M


class Reception:
    """What each link receives at some sites and powers."""

    def __init__(self, links: Assignment, sites_m: Floats, power_w: Floats) -> None:
        network, self._links = links.network, links
        self._own = np.arange(len(power_w)), links.uav
        self._slot = links.subchannel * network.uavs + links.uav
        log_gains, self._slope = links.log_gains(sites_m)
        slot_w = np.bincount(self._slot, power_w, network.subchannels * network.uavs)
        self._cross_gain = np.exp(log_gains)
        self._cross_gain[self._own] = 0
        self._interference_w = self._cross_gain * slot_w.reshape(-1, network.uavs)[links.subchannel]
        background_w = network.background_w[links.user, links.subchannel]
        self._outside_w = self._interference_w.sum(axis=1) + background_w
        self._through_w = links.sum_ahead(power_w)
        self._ahead_w = np.maximum(self._through_w - power_w, 0)

        self.log_gain = log_gains[self._own]
        self.log_quality = self.log_gain - np.log(self._outside_w)  # Gain over all it cannot cancel
        self._quality = np.exp(self.log_quality)
        sinr = power_w * self._quality / (1 + self._ahead_w * self._quality)
        self.rate_mbps = network.rate_mbps(sinr)

    def gradient(
        self, by_rate: Floats, by_log_gain: Floats, by_log_quality: Floats
    ) -> tuple[Floats, Floats]:
        """From derivatives by the three outputs to those by the sites and by the powers."""
        links, network, quality = self._links, self._links.network, self._quality
        # A rate is log(1 + through * quality) - log(1 + ahead * quality), scaled.
        by_log = by_rate * network.subchannel_mhz / np.log(2) * quality
        by_through = by_log / (1 + self._through_w * quality)
        by_ahead = -by_log / (1 + self._ahead_w * quality)
        by_log_quality = by_log_quality + by_through * self._through_w + by_ahead * self._ahead_w
        by_outside = (-by_log_quality / self._outside_w)[:, None]

        by_log_gains = by_outside * self._interference_w
        by_log_gains[self._own] = by_log_gain + by_log_quality
        by_slot = np.zeros((network.subchannels, network.uavs))
        np.add.at(by_slot, links.subchannel, by_outside * self._cross_gain)
        by_power = links.sum_behind(by_through + by_ahead) - by_ahead + by_slot.ravel()[self._slot]
        return np.einsum("lu,klu->uk", by_log_gains, self._slope), by_power

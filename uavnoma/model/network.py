"""A scenario as read-only arrays in linear units: what the judge and every algorithm work on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from uavnoma.model.channel import air_to_ground_gain, macro_gain
from uavnoma.model.nodes import Mbs, Uav, User
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints, dbm_to_w, from_db


@dataclass(frozen=True, eq=False)
class Network:
    """The numbers of one problem, as read-only NumPy arrays with the axes given in brackets."""

    gain: Floats  #: [user, uav], antennas included; the same on every subchannel
    rank: Ints  #: [user, uav]: 0 for the UAV's strongest user; equal gains go by user index
    mbs_gain: Floats  #: [user]; zero without a macro station
    mbs_power_w: Floats  #: [subchannel]
    noise_w: Floats  #: [subchannel]
    background_w: Floats  #: [user, subchannel]: the macro station's interference plus noise
    min_rate_mbps: Floats  #: [user]
    circuit_power_w: Floats  #: [uav]
    max_power_w: Floats  #: [uav], circuit power included
    capacity_mbps: Floats  #: [uav]
    subchannel_mhz: float  #: The width of one subchannel

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def users(self) -> int:
        return int(self.gain.shape[0])

    @property
    def uavs(self) -> int:
        return int(self.gain.shape[1])

    @property
    def subchannels(self) -> int:
        return len(self.noise_w)

    @property
    def transmit_budget_w(self) -> Floats:
        """[uav]: what C8 leaves for transmitting."""
        return self.max_power_w - self.circuit_power_w

    def rate_mbps(self, sinr: Floats) -> Floats:
        """The Shannon rate of one subchannel, equation (11)."""
        return np.asarray(self.subchannel_mhz / np.log(2) * np.log1p(sinr))


def positions_m(points: Sequence[User | Uav | Mbs]) -> Floats:
    """[point, 2]: x and y."""
    return np.array([(point.x_m, point.y_m) for point in points])


def ground_distances_m(from_m: Floats, to_m: Floats) -> Floats:
    """[from, to]: horizontal distances between two sets of positions."""
    offset_m = from_m[:, None] - to_m[None, :]
    return np.asarray(np.hypot(offset_m[..., 0], offset_m[..., 1]))


@lru_cache(maxsize=16)
def network_of(scenario: Scenario) -> Network:
    """The scenario's arrays."""
    radio, mbs, uavs, users = scenario.radio, scenario.mbs, scenario.uavs, scenario.users
    users_m = positions_m(users)
    receive_gain = from_db([user.antenna_gain_dbi for user in users])
    gain = air_to_ground_gain(
        ground_distances_m(users_m, positions_m(uavs)), [uav.altitude_m for uav in uavs], radio
    ) * np.outer(receive_gain, from_db([uav.antenna_gain_dbi for uav in uavs]))

    noise_w = np.full(radio.subchannels, dbm_to_w(radio.noise_dbm))
    mbs_gain, mbs_power_w = np.zeros(len(users)), np.zeros(radio.subchannels)
    if mbs is not None:
        distance_m = ground_distances_m(users_m, positions_m([mbs]))[:, 0]
        mbs_gain = macro_gain(distance_m, mbs.path_loss_exponent, radio)
        mbs_gain = mbs_gain * receive_gain * from_db(mbs.antenna_gain_dbi)
        mbs_power_w = np.full(radio.subchannels, dbm_to_w(mbs.power_dbm))

    return Network(
        gain=gain,
        rank=np.argsort(np.argsort(-gain, axis=0, kind="stable"), axis=0),
        mbs_gain=mbs_gain,
        mbs_power_w=mbs_power_w,
        noise_w=noise_w,
        background_w=np.outer(mbs_gain, mbs_power_w) + noise_w,
        min_rate_mbps=np.array([user.min_rate_mbps for user in users]),
        circuit_power_w=dbm_to_w([uav.circuit_power_dbm for uav in uavs]),
        max_power_w=dbm_to_w([uav.max_power_dbm for uav in uavs]),
        capacity_mbps=np.array([uav.capacity_mbps for uav in uavs]),
        subchannel_mhz=radio.bandwidth_mhz / radio.subchannels,
    )

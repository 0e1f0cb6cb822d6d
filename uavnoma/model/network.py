"""A scenario as read-only arrays in linear units, for `evaluate` and every algorithm."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from uavnoma.arguments import require_type
from uavnoma.model.channel import Channel
from uavnoma.model.geometry import positions_m
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints, dbm_to_w


@dataclass(frozen=True, eq=False)
class Network:
    """The numbers of one problem, as read-only NumPy arrays with the axes given in brackets.

    Gains are linear power ratios. A network keeps copies of the arrays that it is made from.

    Examples
    --------
    The rate of user 0, alone on subchannel 0 of UAV 1 with 10 mW:

    >>> from uavnoma import Scenario, network_of
    >>> network = network_of(Scenario.random(seed=1))
    >>> snr = 0.01 * network.gain[0, 1] / network.background_w[0, 0]
    >>> print(f"{network.rate_mbps(snr):.2f} Mb/s")
    0.75 Mb/s
    """

    gain: Floats  #: [user, uav], antennas included; the same on every subchannel
    rank: Ints  #: [user, uav], 0 for the UAV's strongest user; equal gains go by user index
    mbs_gain: Floats  #: [user]; zero without a macro station
    mbs_power_w: Floats  #: [subchannel]
    noise_w: Floats  #: [subchannel]
    background_w: Floats  #: [user, subchannel], the macro station's interference plus noise
    min_rate_mbps: Floats  #: [user]
    circuit_power_w: Floats  #: [uav]
    max_power_w: Floats  #: [uav], circuit power included
    capacity_mbps: Floats  #: [uav]
    subchannel_mhz: float  #: The width of one subchannel

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                own = np.array(value)
                own.flags.writeable = False
                object.__setattr__(self, name, own)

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
        """[uav], what C8 leaves for transmitting."""
        return self.max_power_w - self.circuit_power_w

    @property
    def mbps_per_nat(self) -> float:
        """The subchannel's width over `ln 2`, which turns `ln(1 + SINR)` into a rate."""
        return float(self.subchannel_mhz / np.log(2))

    def rate_mbps(self, sinr: Floats) -> Floats:
        """The Shannon rate of one subchannel, equation (11).

        Parameters
        ----------
        sinr : array of any shape
            Signal over interference plus noise, as a linear ratio.

        Returns
        -------
        array of the same shape
            The rate in Mb/s.

        Examples
        --------
        >>> from uavnoma import Scenario, network_of
        >>> network_of(Scenario.random()).rate_mbps([0, 1, 3])
        array([ 0., 10., 20.])
        """
        return np.asarray(self.mbps_per_nat * np.log1p(sinr))


def network_of(scenario: Scenario) -> Network:
    """Turn a scenario's positions and decibels into the arrays that an algorithm needs.

    Parameters
    ----------
    scenario : Scenario
        The users, UAVs and radio parameters.

    Returns
    -------
    Network
        Linear power gains, powers in W and rates in Mb/s.

    Examples
    --------
    >>> from uavnoma import Scenario, network_of
    >>> network = network_of(Scenario.random(users=6, uavs=3))
    >>> network.gain.shape, network.subchannel_mhz
    ((6, 3), 10.0)
    """
    require_type("scenario", scenario, Scenario)
    return _network_of(scenario)


@lru_cache(maxsize=16)
def _network_of(scenario: Scenario) -> Network:
    radio, mbs, uavs, users = scenario.radio, scenario.mbs, scenario.uavs, scenario.users
    gain, mbs_gain = Channel(scenario).gains_at(positions_m(users))
    noise_w = np.full(radio.subchannels, dbm_to_w(radio.noise_dbm))
    mbs_power_w = np.full(radio.subchannels, dbm_to_w(mbs.power_dbm) if mbs else 0.0)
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

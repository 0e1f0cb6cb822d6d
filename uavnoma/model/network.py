"""A scenario as read-only arrays in linear units, for `evaluate` and every algorithm."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavnoma.arguments import require_type
from uavnoma.model.channel import Channel
from uavnoma.model.geometry import positions_m
from uavnoma.model.objective import ENERGY_EFFICIENCY, OBJECTIVES, Objective
from uavnoma.model.rate_models import CQI_TABLE, RateModel
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints, dbm_to_w, from_db

EQUAL_GAINS = 1e-9  # Gains this close, relatively, differ only by rounding.


def _unset() -> Any:
    return np.empty(0)  # `__post_init__` knows the size, and puts the paper's values here.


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

    #: [user, uav], antennas included; [user, uav, subchannel] if the scenario's own gains are
    gain: Floats
    rank: Ints  #: Shaped like `gain`: 0 for the strongest user; equal gains go by user index
    mbs_gain: Floats  #: [user], from the first macro station; zero without one
    mbs_power_w: Floats  #: [subchannel], of the first macro station
    noise_w: Floats  #: [subchannel]
    background_w: Floats  #: [user, subchannel], all macro stations' interference plus noise
    min_rate_mbps: Floats  #: [user], for all the people that it stands for
    circuit_power_w: Floats  #: [uav]
    max_power_w: Floats  #: [uav], circuit power included
    capacity_mbps: Floats  #: [uav]
    subchannel_mhz: float  #: The width of one subchannel
    weight: Floats = field(default_factory=_unset)  #: [user], in the objective sum-rate
    people: Ints = field(default_factory=_unset)  #: [user]
    priority: Ints = field(default_factory=_unset)  #: [user], higher is served first
    allowed: NDArray[np.bool_] = field(default_factory=_unset)  #: [user, uav], given ties
    amplifier_efficiency: Floats = field(default_factory=_unset)  #: [uav]
    sic_residual: float = 0.0  #: The share of a cancelled signal that is still heard
    throttle: bool = False  #: Whether rates are scaled down to fit the backhaul, in place of C6
    time_sharing: bool = False  #: Whether a slot's time may be divided into turns
    rate_model: RateModel = field(default_factory=RateModel)  #: From SINR to bit/s/Hz
    objective: Objective = ENERGY_EFFICIENCY  #: What is optimised

    def __post_init__(self) -> None:
        paper = {
            "weight": np.ones(self.users),
            "people": np.ones(self.users, dtype=np.int64),
            "priority": np.zeros(self.users, dtype=np.int64),
            "allowed": np.ones((self.users, self.uavs), dtype=np.bool_),
            "amplifier_efficiency": np.ones(self.uavs),
        }
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                own = np.array(value if value.size else paper.get(name, value))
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
        return (self.max_power_w - self.circuit_power_w) * self.amplifier_efficiency

    @cached_property
    def slot_gain(self) -> Floats:
        """[user, uav, subchannel], whichever shape `gain` has."""
        return self._by_slot(self.gain)

    @cached_property
    def slot_rank(self) -> Ints:
        """[user, uav, subchannel], whichever shape `rank` has."""
        return self._by_slot(self.rank)

    def _by_slot(self, values: NDArray[Any]) -> NDArray[Any]:
        shape = (self.users, self.uavs, self.subchannels)
        return np.broadcast_to(np.atleast_3d(values), shape)

    def uav_power_w(self, transmit_w: Floats) -> Floats:
        """What the UAVs draw.

        Parameters
        ----------
        transmit_w : array [..., uav]
            What each transmits over all its subchannels.
        """
        return transmit_w / self.amplifier_efficiency + self.circuit_power_w

    def objective_value(self, user_rate_mbps: Floats, uav_power_w: Floats) -> float:
        """The objective's value, whether or not the constraints hold.

        Parameters
        ----------
        user_rate_mbps : array [user]
        uav_power_w : array [uav]
            Circuit power included.
        """
        return self.objective.value(user_rate_mbps, uav_power_w, self.weight, self.min_rate_mbps)

    @property
    def mbps_per_nat(self) -> float:
        """The subchannel's width over `ln 2`, which turns `ln(1 + SINR)` into a rate."""
        return float(self.subchannel_mhz / np.log(2))

    def rate_mbps(self, sinr: Floats) -> Floats:
        """The rate of one subchannel: Shannon's, equation (11), unless the rate model is another.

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
        if self.rate_model.name != "shannon":
            return self.subchannel_mhz * self.rate_model.bits(sinr)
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


def ranks_of(gain: Floats) -> Ints:
    """Each user's place by gain along the first axis, from 0 for the strongest.

    Gains that are equal but for rounding go by user index, so that every computer agrees.
    """
    order = np.argsort(-gain, axis=0, kind="stable")
    falling = np.take_along_axis(gain, order, axis=0)
    steps = np.zeros(gain.shape, dtype=np.int64)
    steps[1:] = falling[1:] < falling[:-1] * (1 - EQUAL_GAINS)
    level = np.empty_like(steps)
    np.put_along_axis(level, order, steps.cumsum(axis=0), axis=0)
    return np.argsort(np.argsort(level, axis=0, kind="stable"), axis=0)


@lru_cache(maxsize=16)
def _network_of(scenario: Scenario) -> Network:
    radio, mbs, uavs, users = scenario.radio, scenario.mbs, scenario.uavs, scenario.users
    if scenario.has_positions:
        channel, users_m = Channel(scenario), positions_m(users)
        gain, mbs_gain = channel.gains_at(users_m)
        background_w = channel.background_w(users_m)
    else:
        mbs_gain, background_w = np.zeros(len(users)), np.tile(radio.noise_w, (len(users), 1))
    if scenario.gain is not None:
        gain = np.array(scenario.gain) / from_db(radio.fade_margin_db)
    tied_to = np.array([[-1 if user.uav is None else user.uav] for user in users])
    return Network(
        gain=gain,
        rank=ranks_of(gain),
        mbs_gain=mbs_gain,
        mbs_power_w=mbs.power_w(radio.subchannels) if mbs else np.zeros(radio.subchannels),
        noise_w=radio.noise_w,
        background_w=background_w,
        min_rate_mbps=np.array([user.min_rate_mbps * user.people for user in users]),
        circuit_power_w=dbm_to_w([uav.circuit_power_dbm for uav in uavs]),
        max_power_w=np.array([uav.max_power_w for uav in uavs]),
        capacity_mbps=np.array([uav.capacity_mbps for uav in uavs]),
        subchannel_mhz=radio.subchannel_mhz,
        weight=np.array([user.weight for user in users]),
        people=np.array([user.people for user in users]),
        priority=np.array([user.priority for user in users]),
        allowed=(tied_to < 0) | (tied_to == np.arange(len(uavs))),
        amplifier_efficiency=np.array([uav.amplifier_efficiency for uav in uavs]),
        sic_residual=radio.sic_residual,
        throttle=radio.backhaul == "throttle",
        time_sharing=radio.time_sharing,
        rate_model=RateModel(radio.rate_model, radio.cqi_table or CQI_TABLE),
        objective=OBJECTIVES[scenario.objective],
    )

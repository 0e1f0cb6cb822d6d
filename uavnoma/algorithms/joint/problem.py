"""Every objective as one problem: its data and its variables, as arrays.

    maximise    alpha ln t - omega ln z
    subject to  R_i >= R_i^min,   p_j + p_j^c <= p_j^max,   L_j <= C_j^max

The *level* t is either the lowest R_i / d_i or the sum of d_i R_i. The *power* z is either the
highest p_j + p_j^c or their sum. A lowest or highest value is an epigraph variable, with a
constraint for each user or UAV. The code holds z as its *excess* y over its value with no link in
use, since transmit powers may be tiny beside circuit powers.

The rates R_i, powers p_j and loads L_j are the *totals*. Rates are in nats, that is ln(1 + SINR).
Powers are those that the amplifiers draw, and their efficiencies are part of the gains.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavnoma.algorithms.compiled import inlined
from uavnoma.model.units import Floats, Ints

Records = Any  # An array of records, or one record. Its fields are read as attributes.
Indices = NDArray[np.uint32]  # Unsigned, so that compiled code need not test for negative ones.

TINY = 1e-100  # Keeps the level and the excess positive
FORBIDDEN = -1  # The rank of a user on a slot that may not serve it
_MIN_POWER_PENALTY_WEIGHT = 0.1  # A budget must hold, however small it is beside the peak power.


class Problem(NamedTuple):
    """The data. Comments give each array's axes and symbol."""

    user_ids: Ints  # [user]: the scenario's index of each user that takes part
    gain: Floats  # [layer, user, uav]: h_ij. See `layer`.
    rank: Ints  # [layer, user, uav]: 0 for the slot's strongest user, and so on, or FORBIDDEN
    background_w: Floats  # [user, subchannel]: noise plus the macro stations' interference
    demand: Floats  # [user]: d_i, the rate that it needs for a unit of level, or its weight
    min_rate_nats: Floats  # [user]: R_i^min
    amplifier_efficiency: Floats  # [uav]
    circuit_gap_w: Floats  # [uav]: how far its circuit power is below the highest
    budget_w: Floats  # [uav]: the most that its amplifier may draw
    capacity_nats: Floats  # [uav]: C_j^max
    user_proposals: Indices  # [uav, draw]: users, each as often as a move should try it there
    uav_proposals: Indices  # [user, draw]: likewise, UAVs
    idle_w: float  # z - y
    min_power_scale_w: float  # Lets a UAV start to transmit, even when the excess has shrunk to 0
    rate_weight: float  # alpha
    power_weight: float  # omega
    residual: float  # epsilon: the share of a cancelled signal that is still heard
    seats: int  # The most users on one slot
    sums_rates: bool  # Whether t is a sum
    sums_powers: bool  # Whether z is a sum
    strict_sic: bool
    single_uav: bool
    throttle: bool


@inlined
def layer(gain: Floats, subchannel: int) -> int:
    """A subchannel's layer of the gains and ranks. Where all are the same, only one is stored."""
    return min(subchannel, len(gain) - 1)


def record(**fields: str) -> np.dtype[Any]:
    """A structured type whose fields are attributes in Python, as they are in compiled code."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


LINK_FIELDS = {
    "user": "u4",
    "rank": "i4",
    "power_w": "f8",  # p
    "inside_w": "f8",  # q: the power of the slot's other users that it cannot cancel
    "outside_w": "f8",  # a: noise and interference from outside the slot, over the link's gain
    "inverse_gain": "f8",
    "rate_nats": "f8",  # r
}
# The trial fields are what a move on another UAV's slot would make of the link.
_LINK = record(**LINK_FIELDS, trial_outside_w="f8", trial_rate_nats="f8")
_SLOT = record(
    count="i8",  # Of its links
    power_w="f8",
    interference_price="f8",  # The penalty that one more watt would add at the other UAVs
)
_TOTAL = record(
    value="f8",
    target="f8",  # The right-hand side of its constraint
    scale="f8",  # The unit in which a violation is measured
    multiplier="f8",  # lambda: an estimate of the constraint's Lagrange multiplier,
    unit="f8",  # for a change of this much in the total
    typical="f8",  # The size of the changes that moves propose
    offset="f8",  # Its penalty is max(0, offset + slope * value) ** 4.
    slope="f8",
    price="f8",  # The derivative of -f by it, if it is in one of f's sums
)
LEVEL, EXCESS = 0, 1  # The places of t and y among the epigraph variables


class State(NamedTuple):
    """The variables: an allocation under search. Comments give each array's axes."""

    links: Records  # [subchannel, uav, position], strongest user first
    slots: Records  # [subchannel, uav]
    totals: Records  # [total]: a user's index is that of its rate; see `power_index`, `load_index`
    epigraph: Floats  # [LEVEL or EXCESS]

    def copy(self) -> "State":
        # Bytes are copied many times faster than records.
        return State(*(part.view(np.uint8).copy().view(part.dtype) for part in self))


def empty_state(problem: Problem) -> State:
    """A state with no links."""
    _, users, uavs = problem.gain.shape
    slots = (problem.background_w.shape[1], uavs)
    return State(
        links=np.zeros((*slots, problem.seats), _LINK),
        slots=np.zeros(slots, _SLOT),
        totals=np.zeros(users + 2 * uavs, _TOTAL),
        epigraph=np.zeros(2),
    )


@inlined
def power_index(gain: Floats, uav: int) -> int:
    """Where a UAV's transmit power is among the totals: after every user's rate."""
    return int(gain.shape[-2] + uav)


@inlined
def load_index(gain: Floats, uav: int) -> int:
    """Where a UAV's load is among the totals: after every UAV's transmit power."""
    return int(gain.shape[-2] + gain.shape[-1] + uav)


@inlined
def set_targets(problem: Problem, state: State) -> None:
    """Set each total's target and sizes, from the epigraph variables and the limits."""
    _, users, uavs = problem.gain.shape
    level, excess_w = state.epigraph[LEVEL], state.epigraph[EXCESS]
    for user in range(users):
        rate, least = state.totals[user], problem.min_rate_nats[user]
        if problem.sums_rates:
            rate.target = least
            rate.typical = max(least, problem.rate_weight * 2 * level / min(users, uavs))
            rate.scale = least if least > 0 else rate.typical
        else:
            rate.target = rate.scale = rate.typical = max(problem.demand[user] * level, least)
        rate.unit = rate.scale
    for uav in range(uavs):
        power, budget_w = state.totals[power_index(problem.gain, uav)], problem.budget_w[uav]
        allowed_w = excess_w + problem.circuit_gap_w[uav]
        power.typical = min(max(allowed_w, problem.min_power_scale_w), budget_w)
        if problem.sums_powers:
            power.target = power.scale = power.unit = budget_w
        else:  # The objective counts a watt relative to the peak power.
            power.target, power.scale = min(allowed_w, budget_w), power.typical
            power.unit = min(excess_w + problem.idle_w, budget_w / _MIN_POWER_PENALTY_WEIGHT)
        load = state.totals[load_index(problem.gain, uav)]
        load.target = load.scale = load.unit = problem.capacity_nats[uav]

"""The max-min problem in epigraph form: its data and its variables, as arrays.

    maximise    ln t - omega ln z
    subject to  R_i >= max(d_i t, R_i^min)        for each user i
                p_j + p_j^c <= min(z, p_j^max)    for each UAV j
                L_j <= C_j^max                    for each UAV j

The *level* t and the *peak power* z are the epigraph variables, which stand in for the objective's
minimum and maximum. The code holds z as its *excess* y over the highest circuit power, since
transmit powers may be tiny beside circuit powers. The rates R_i, transmit powers p_j and loads L_j
are the *totals*. Rates are in nats, that is ln(1 + SINR).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavnoma.algorithms.compiled import inlined
from uavnoma.model.allocation import Allocation, Link
from uavnoma.model.network import Network
from uavnoma.model.radio import Radio
from uavnoma.model.units import Floats, Ints

Records = Any  # An array of records, or one record. Its fields are read as attributes.
Indices = NDArray[np.uint32]  # Unsigned, so that compiled code need not test for negative ones.

_FEASIBILITY_POWER_WEIGHT = 1e-4  # Just enough to keep the peak power a well-posed variable.
_MIN_PROPOSAL_ODDS = 0.01  # Any pairing is tried now and then: a full backhaul may call for it.


class Problem(NamedTuple):
    """The data. Comments give each array's axes and symbol."""

    user_ids: Ints  # [user]: the scenario's index of each user that takes part
    gain: Floats  # [user, uav]: h_ij
    rank: Ints  # [user, uav]: 0 for the UAV's strongest user, and so on
    background_w: Floats  # [user, subchannel]: noise plus the macro station's interference
    demand: Floats  # [user]: d_i, the rate that it needs for each unit of the level
    min_rate_nats: Floats  # [user]: R_i^min
    circuit_w: Floats  # [uav]: p_j^c
    circuit_gap_w: Floats  # [uav]: how far its circuit power is below the highest
    budget_w: Floats  # [uav]: p_j^max - p_j^c, the most that it may transmit
    capacity_nats: Floats  # [uav]: C_j^max
    user_proposals: Indices  # [uav, draw]: users, each as often as a move should try it there
    uav_proposals: Indices  # [user, draw]: likewise, UAVs
    min_power_scale_w: float  # Lets a UAV start to transmit, even when the excess has shrunk to 0
    power_weight: float  # omega
    seats: int  # The most users on one slot
    strict_sic: bool
    single_uav: bool


def efficiency_problem(network: Network, radio: Radio) -> Problem:
    """The paper's problem: d_i = 1 and omega = 1, so the level is the lowest rate."""
    return _problem(network, radio, _users_with_seats(network, radio, np.arange(network.users)))


def feasibility_problem(network: Network, radio: Radio, user_ids: Ints) -> Problem:
    """The level is the share of its minimum rate that each of these users gets; 1 is feasible."""
    problem = _problem(network, radio, user_ids)
    return problem._replace(
        demand=problem.min_rate_nats,
        min_rate_nats=np.zeros(len(user_ids)),
        power_weight=_FEASIBILITY_POWER_WEIGHT,
    )


def users_with_minimum_rates(network: Network, radio: Radio) -> Ints:
    """The users with a minimum rate, or as many of them as there are seats."""
    return _users_with_seats(network, radio, np.flatnonzero(network.min_rate_mbps))


def _users_with_seats(network: Network, radio: Radio, user_ids: Ints) -> Ints:
    """As many of these users as there are seats: first those with a minimum rate, then the near."""
    seats = network.uavs * network.subchannels * radio.users_per_subchannel
    best_gain, optional = network.gain[user_ids].max(axis=1), network.min_rate_mbps[user_ids] == 0
    return np.sort(user_ids[np.lexsort((-best_gain, optional))[:seats]])


def _problem(network: Network, radio: Radio, user_ids: Ints) -> Problem:
    nats_per_mbps = np.log(2) / network.subchannel_mhz
    gain = network.gain[user_ids]
    odds = (gain / gain.max(axis=1, keepdims=True)) ** 0.7 + _MIN_PROPOSAL_ODDS
    circuit_gap_w = network.circuit_power_w.max() - network.circuit_power_w
    return Problem(
        user_ids=user_ids,
        gain=np.ascontiguousarray(gain),
        rank=np.ascontiguousarray(network.rank[user_ids]),
        background_w=np.ascontiguousarray(network.background_w[user_ids]),
        demand=np.ones(len(user_ids)),
        min_rate_nats=network.min_rate_mbps[user_ids] * nats_per_mbps,
        circuit_w=network.circuit_power_w.copy(),
        circuit_gap_w=circuit_gap_w,
        budget_w=network.transmit_budget_w,
        capacity_nats=network.capacity_mbps * nats_per_mbps,
        user_proposals=_sampling_table(odds.T),
        uav_proposals=_sampling_table(odds),
        min_power_scale_w=float(np.minimum(circuit_gap_w, network.transmit_budget_w).mean() / 2),
        power_weight=1.0,
        seats=radio.users_per_subchannel,
        strict_sic=radio.strict_sic,
        single_uav=radio.single_uav,
    )


def _sampling_table(odds: Floats) -> Indices:
    """Rows of column numbers, each at least once and otherwise in proportion to its odds."""
    columns = odds.shape[1]
    quantiles = (np.arange(15 * columns) + 0.5) / (15 * columns)
    cumulative = np.cumsum(odds, axis=1) / odds.sum(axis=1, keepdims=True)
    rows = [np.append(np.searchsorted(row, quantiles), np.arange(columns)) for row in cumulative]
    return np.array(rows, dtype=np.uint32)


def record(**fields: str) -> np.dtype[Any]:
    """A structured type whose fields are attributes in Python, as they are in compiled code."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


LINK_FIELDS = {
    "user": "u4",
    "rank": "u4",
    "power_w": "f8",  # p
    "stronger_w": "f8",  # q: the power of the slot's stronger users, which it cannot cancel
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
    multiplier="f8",  # lambda: an estimate of the constraint's Lagrange multiplier
    offset="f8",  # Its penalty is max(0, offset + slope * value) ** 4.
    slope="f8",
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
    users, uavs = problem.gain.shape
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
    return len(gain) + uav


@inlined
def load_index(gain: Floats, uav: int) -> int:
    """Where a UAV's load is among the totals: after every UAV's transmit power."""
    return int(len(gain) + gain.shape[1] + uav)


@inlined
def set_targets(problem: Problem, state: State) -> None:
    """Set each total's target and scale, from the epigraph variables and the limits."""
    users, uavs = problem.gain.shape
    for user in range(users):
        demanded_nats = problem.demand[user] * state.epigraph[LEVEL]
        rate = state.totals[user]
        rate.target = rate.scale = max(demanded_nats, problem.min_rate_nats[user])
    for uav in range(uavs):
        power, budget_w = state.totals[power_index(problem.gain, uav)], problem.budget_w[uav]
        power.target = min(state.epigraph[EXCESS] + problem.circuit_gap_w[uav], budget_w)
        power.scale = min(max(power.target, problem.min_power_scale_w), budget_w)
        load = state.totals[load_index(problem.gain, uav)]
        load.target = load.scale = problem.capacity_nats[uav]


def allocation_of(problem: Problem, state: State) -> Allocation:
    """The state's links, in the scenario's numbering."""
    in_use = np.arange(problem.seats) < state.slots["count"][..., None]
    subchannel, uav, _ = np.nonzero(in_use)
    user, power_w = problem.user_ids[state.links["user"][in_use]], state.links["power_w"][in_use]
    links = map(Link, user.tolist(), uav.tolist(), subchannel.tolist(), power_w.tolist())
    return tuple(sorted(links))

"""The problem as the compiled code sees it.

It maximises `log(level) - power_weight * log(peak power)`, where every user gets at least
`share * level` and at least its floor. Rates are in nats, that is `log(1 + SINR)`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavnoma.algorithms.compiled import inlined
from uavnoma.model.network import Network
from uavnoma.model.nodes import Radio
from uavnoma.model.units import Floats, Ints

Records = Any  # A structured array, or one of its rows: compiled code reads fields as attributes.
Indices = NDArray[np.uint32]  # Unsigned, so that compiled code need not test for negative ones.

_FEASIBILITY_POWER_WEIGHT = 1e-4  # Just enough to keep the peak power a well-posed variable.
_LEAST_AFFINITY = 0.01  # Any pairing is tried now and then: a full backhaul may call for it.


class Problem(NamedTuple):
    """Comments give each array's axes."""

    user_ids: Ints  # [user]: the scenario's index of each user that takes part
    gain: Floats  # [user, uav]
    rank: Ints  # [user, uav]
    background_w: Floats  # [user, subchannel]
    share: Floats  # [user]
    floor_nats: Floats  # [user]
    circuit_w: Floats  # [uav]
    lead_w: Floats  # [uav]: how far its circuit power is below the highest
    budget_w: Floats  # [uav]: the most that it may transmit
    capacity_nats: Floats  # [uav]
    likely_users: Indices  # [uav, draw]: users, each as often as it is worth trying there
    likely_uavs: Indices  # [user, draw]
    least_span_w: float  # Lets a UAV start to transmit, even when the headroom has shrunk to 0
    power_weight: float
    seats: int  # Users a slot
    strict_sic: bool
    single_uav: bool


@inlined
def peak_w(problem: Problem, headroom_w: float) -> float:
    """The peak power that is this far above the highest circuit power."""
    return float(headroom_w + problem.lead_w[0] + problem.circuit_w[0])


def _seatable(network: Network, radio: Radio, user_ids: Ints) -> Ints:
    """As many of these users as there are seats: first those with a minimum rate, then the near."""
    seats = network.uavs * network.subchannels * radio.users_per_subchannel
    best_gain, optional = network.gain[user_ids].max(axis=1), network.min_rate_mbps[user_ids] == 0
    return np.sort(user_ids[np.lexsort((-best_gain, optional))[:seats]])


def users_in_need(network: Network, radio: Radio) -> Ints:
    """The users with a minimum rate, or as many of them as there are seats."""
    return _seatable(network, radio, np.flatnonzero(network.min_rate_mbps))


def efficiency_problem(network: Network, radio: Radio) -> Problem:
    """The paper's problem: the level is the lowest rate."""
    return _problem(network, radio, _seatable(network, radio, np.arange(network.users)))


def feasibility_problem(network: Network, radio: Radio, user_ids: Ints) -> Problem:
    """The level is the share of its minimum rate that each of these users gets; 1 is feasible."""
    problem = _problem(network, radio, user_ids)
    return problem._replace(
        share=problem.floor_nats,
        floor_nats=np.zeros(len(user_ids)),
        power_weight=_FEASIBILITY_POWER_WEIGHT,
    )


def feasible_objective(problem: Problem) -> float:
    """An objective of the feasibility problem that takes a level of 1, whatever the peak power."""
    return float(-problem.power_weight * np.log(problem.circuit_w.max()))


def _problem(network: Network, radio: Radio, user_ids: Ints) -> Problem:
    nats_per_mbps = np.log(2) / network.subchannel_mhz
    gain = network.gain[user_ids]
    affinity = (gain / gain.max(axis=1, keepdims=True)) ** 0.7 + _LEAST_AFFINITY
    lead_w = network.circuit_power_w.max() - network.circuit_power_w
    return Problem(
        user_ids=user_ids,
        gain=np.ascontiguousarray(gain),
        rank=np.ascontiguousarray(network.rank[user_ids]),
        background_w=np.ascontiguousarray(network.background_w[user_ids]),
        share=np.ones(len(user_ids)),
        floor_nats=network.min_rate_mbps[user_ids] * nats_per_mbps,
        circuit_w=network.circuit_power_w.copy(),
        lead_w=lead_w,
        budget_w=network.transmit_budget_w,
        capacity_nats=network.capacity_mbps * nats_per_mbps,
        likely_users=_draw_table(affinity.T),
        likely_uavs=_draw_table(affinity),
        least_span_w=float(np.minimum(lead_w, network.transmit_budget_w).mean() / 2),
        power_weight=1.0,
        seats=radio.users_per_subchannel,
        strict_sic=radio.strict_sic,
        single_uav=radio.single_uav,
    )


def _draw_table(odds: Floats) -> Indices:
    """Rows of column numbers, each at least once and otherwise in proportion to its odds."""
    columns = odds.shape[1]
    quantiles = (np.arange(15 * columns) + 0.5) / (15 * columns)
    edges = np.cumsum(odds, axis=1) / odds.sum(axis=1, keepdims=True)
    rows = [np.append(np.searchsorted(row, quantiles), np.arange(columns)) for row in edges]
    return np.array(rows, dtype=np.uint32)

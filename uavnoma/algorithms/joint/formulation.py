"""From a network, its rules and its objective to the `Problem` that the kernels solve."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavnoma.algorithms.joint.problem import FORBIDDEN, TINY, Indices, Problem
from uavnoma.algorithms.joint.seating import Seating
from uavnoma.model.network import Network
from uavnoma.model.radio import Radio
from uavnoma.model.units import Floats, Ints

_TIE_BREAK = 1e-6  # The omega of an objective without power: of equal answers, the frugal one wins.
_MIN_PROPOSAL_ODDS = 0.01  # Any pairing is tried now and then: a full backhaul may call for it.
_MIN_POWER_SCALE = 0.1  # Of the circuit power. Less transmit power hardly moves an efficiency.
_NEGLIGIBLE_SNR = 1e-60  # At full power. The squares of weaker links' reciprocals would overflow.


class _Form(NamedTuple):
    """An objective as alpha ln t - omega ln z."""

    rate_weight: float
    power_weight: float
    sums_rates: bool
    sums_powers: bool


_FORMS: dict[str, _Form] = {
    "paper": _Form(1.0, 1.0, sums_rates=False, sums_powers=False),
    "min-rate": _Form(1.0, _TIE_BREAK, sums_rates=False, sums_powers=True),
    "headroom": _Form(1.0, _TIE_BREAK, sums_rates=False, sums_powers=True),
    "sum-rate": _Form(1.0, _TIE_BREAK, sums_rates=True, sums_powers=True),
    "global-efficiency": _Form(1.0, 1.0, sums_rates=True, sums_powers=True),
    "min-power": _Form(0.0, 1.0, sums_rates=True, sums_powers=True),
}


def objective_problem(network: Network, radio: Radio) -> Problem | None:
    """The network's own problem, or None if no link could add to its objective."""
    name = network.objective.name
    if name in ("headroom", "min-power"):  # These gain nothing from a user with no minimum rate.
        user_ids = users_with_minimum_rates(network, radio)
    elif _FORMS[name].sums_rates:  # The search itself chooses among those with none.
        user_ids = np.flatnonzero(usable_slots(network).any(axis=(0, 2)))
    else:
        user_ids = users_with_seats(network, radio, np.arange(network.users))
    return _problem(network, radio, user_ids, name) if len(user_ids) else None


def feasibility_problem(network: Network, radio: Radio, user_ids: Ints) -> Problem:
    """The level is the share of its minimum rate that each of these users gets; 1 is feasible."""
    problem = _problem(network, radio, user_ids, "headroom")
    return problem._replace(min_rate_nats=np.zeros(len(user_ids)))


def users_with_minimum_rates(network: Network, radio: Radio) -> Ints:
    """The users with a minimum rate, or as many of them as can have a seat."""
    return users_with_seats(network, radio, np.flatnonzero(network.min_rate_mbps))


def usable_slots(network: Network) -> NDArray[np.bool_]:
    """[layer, user, uav]: whether the user may be on that UAV, and could get a rate from it."""
    received_w = _layers(network.gain) * network.transmit_budget_w
    least_snr = max(float(network.rate_model.least_sinr(TINY)), _NEGLIGIBLE_SNR)
    heard = received_w >= least_snr * network.background_w.min(axis=1, keepdims=True)
    return np.asarray(heard & network.allowed)


def users_with_seats(
    network: Network, radio: Radio, user_ids: Ints, seated: Ints | None = None
) -> Ints:
    """Those already `seated`, and as many of these users as can have a seat beside them.

    Those with a minimum rate go first, and then by priority, by people and by gain.
    """
    best_gain = _layers(network.gain)[:, user_ids].max(axis=(0, 2))
    optional = network.min_rate_mbps[user_ids] == 0
    keys = (-best_gain, -network.people[user_ids], -network.priority[user_ids], optional)
    in_order = user_ids[np.lexsort(keys)]
    if seated is not None:
        in_order = np.append(seated, in_order)
    if len(in_order) == 0 or usable_slots(network).all():
        return np.sort(in_order[: network.uavs * network.subchannels * radio.users_per_subchannel])
    seating = Seating(_problem(network, radio, in_order, "min-rate"))
    return np.sort(in_order[[seating.seat(user) for user in range(len(in_order))]])


def _problem(network: Network, radio: Radio, user_ids: Ints, objective: str) -> Problem:
    form, efficiency = _FORMS[objective], network.amplifier_efficiency
    nats_per_mbps = 1 / network.mbps_per_nat / network.rate_model.shannon_factor
    min_rate_nats = network.min_rate_mbps[user_ids] * nats_per_mbps
    demand = np.ones(len(user_ids))
    if objective == "headroom":
        demand = min_rate_nats
    elif objective == "sum-rate" and network.weight[user_ids].any():
        demand = network.weight[user_ids] / network.weight[user_ids].max()

    gain, usable = _layers(network.gain)[:, user_ids], usable_slots(network)[:, user_ids]
    usable_gain = (gain * usable).mean(axis=0) + np.finfo(float).tiny
    odds = (usable_gain / usable_gain.max(axis=1, keepdims=True)) ** 0.7
    odds += _MIN_PROPOSAL_ODDS * usable.any(axis=0)

    circuit_w, budget_w = network.circuit_power_w, network.transmit_budget_w / efficiency
    if not form.sums_powers:
        idle_w, circuit_gap_w = circuit_w.max(), circuit_w.max() - circuit_w
    else:  # Without rates in the objective, a constant would only flatten it.
        idle_w, circuit_gap_w = circuit_w.sum() * form.rate_weight, np.zeros(network.uavs)
    free_w = np.minimum(circuit_gap_w, budget_w).mean() / 2
    return Problem(
        user_ids=user_ids,
        gain=np.ascontiguousarray(gain * efficiency),
        rank=np.ascontiguousarray(np.where(usable, _layers(network.rank)[:, user_ids], FORBIDDEN)),
        background_w=np.ascontiguousarray(network.background_w[user_ids]),
        demand=demand,
        min_rate_nats=min_rate_nats,
        amplifier_efficiency=efficiency.copy(),
        circuit_gap_w=circuit_gap_w,
        budget_w=budget_w,
        capacity_nats=network.capacity_mbps * nats_per_mbps,
        user_proposals=_sampling_table(odds.T),
        uav_proposals=_sampling_table(odds),
        idle_w=float(idle_w),
        min_power_scale_w=float(
            budget_w.max()
            if form.power_weight == _TIE_BREAK
            else max(free_w, _MIN_POWER_SCALE * min(idle_w, circuit_w.max()))
        ),
        rate_weight=form.rate_weight,
        power_weight=form.power_weight,
        residual=float(network.sic_residual),
        seats=radio.users_per_subchannel,
        sums_rates=form.sums_rates,
        sums_powers=form.sums_powers,
        strict_sic=radio.strict_sic,
        single_uav=radio.single_uav,
        throttle=network.throttle,
    )


def _layers(values: Floats | Ints) -> Floats:
    """From [user, uav] or [user, uav, subchannel] to [layer, user, uav]."""
    return np.moveaxis(np.atleast_3d(values), 2, 0)


def _sampling_table(odds: Floats) -> Indices:
    """Rows of column numbers, each at least once and otherwise in proportion to its odds."""
    columns = odds.shape[1]
    quantiles = (np.arange(15 * columns) + 0.5) / (15 * columns)
    cumulative = np.cumsum(odds, axis=1) / odds.sum(axis=1, keepdims=True)
    rows = [np.append(np.searchsorted(row, quantiles), np.arange(columns)) for row in cumulative]
    return np.array(rows, dtype=np.uint32)

"""`evaluate` for many allocations at once, as training a policy needs it.

A compiled loop finds each allocation's links, their order and their SINRs. Rates, throttling,
powers and the objective then come from the model's own functions.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uavnoma.algorithms.compiled import kernel
from uavnoma.errors import InputError
from uavnoma.model.constraints import TOLERANCE, below_minimum
from uavnoma.model.gains import MAX_GAIN, real_array
from uavnoma.model.network import EQUAL_GAINS, Network, network_of
from uavnoma.model.radio import Radio
from uavnoma.model.rates import throttling_of
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints, from_db

_CONSTRAINTS = ("C1", "C4", "C5", "C6", "C8", "C9", "strict_sic", "single_uav", "tied_uav")
_C1, _C4, _C5, _C6, _C8, _C9, _STRICT_SIC, _SINGLE_UAV, _TIED_UAV = range(len(_CONSTRAINTS))
_CHUNK_POWERS = 2**17  # So many powers are handled at a time, to stay in the processor's cache.
_MAX_POWER_W = 1e12


@dataclass(frozen=True, eq=False)
class BatchEvaluation:
    """What each allocation of a batch achieves, as arrays with the axes given in brackets.

    `missed` is 0 where a constraint holds. Elsewhere it adds up what is over or under each limit:

    ============== ===============================================================
    `C1`           users too many on their slots
    `C4`           W by which a stronger user's power exceeds the next weaker one's
    `C5`           Mb/s short of the minimum rates
    `C6`           Mb/s over the backhaul capacities
    `C8`           W over the power limits
    `C9`           W below zero
    `strict_sic`   1 minus the quality ratio of each undecodable pair
    `single_uav`   UAVs too many for their users
    `tied_uav`     UAVs that serve a user who is tied to another
    ============== ===============================================================

    Examples
    --------
    >>> import numpy as np
    >>> from uavnoma import Scenario, evaluate_batch
    >>> batch = evaluate_batch(Scenario.random(min_rate_mbps=2), np.zeros((1, 10, 4, 4)))
    >>> batch.feasible, batch.missed["C5"]
    (array([False]), array([20.]))
    """

    user_rate_mbps: Floats  #: [batch, user]
    uav_load_mbps: Floats  #: [batch, uav]
    uav_power_w: Floats  #: [batch, uav], transmit plus circuit power
    unconstrained_value: Floats  #: [batch], the objective whether or not the constraints hold
    missed: dict[str, Floats]  #: [batch] by constraint, how far it is missed
    feasible: NDArray[np.bool_]  #: [batch], whether every constraint holds

    @property
    def objective_value(self) -> Floats:
        """[batch], the value of the scenario's objective; NaN where infeasible."""
        return np.where(self.feasible, self.unconstrained_value, np.nan)


def evaluate_batch(
    scenario: Scenario, power_w: ArrayLike, gain: ArrayLike | None = None
) -> BatchEvaluation:
    """Evaluate many allocations at once, given as dense arrays of powers.

    Each gets the values that `evaluate` gives its links. The first call after installation
    compiles a loop, which takes a few seconds.

    Parameters
    ----------
    scenario : Scenario
        The problem that the allocations are for.
    power_w : array [batch, user, uav, subchannel]
        Transmit powers in W. Every entry other than 0 is a link, however small. A link is on all
        the time, even where the scenario allows time-sharing.
    gain : array [batch, user, uav] or [batch, user, uav, subchannel], optional
        Linear power gains for each allocation, which act as the scenario's own gains would: they
        set the decoding order, and the fade margin lowers them.

    Returns
    -------
    BatchEvaluation
        Rates, powers, the objective, and how far each constraint is missed.

    Raises
    ------
    InputError
        If an array has the wrong shape or holds NaN, or a gain is negative.

    Examples
    --------
    >>> import numpy as np
    >>> from uavnoma import Scenario, evaluate_batch
    >>> scenario = Scenario.random(users=2, uavs=1, seed=1)
    >>> power_w = np.zeros((2, 2, 1, 4))
    >>> power_w[:, 0, 0, 0] = power_w[:, 1, 0, 1] = [0.05, 0.1]
    >>> batch = evaluate_batch(scenario, power_w)
    >>> batch.feasible, batch.missed["C8"].round(3)
    (array([ True, False]), array([0.   , 0.049]))
    """
    network = network_of(scenario)
    power_w, gain = _shaped(network, power_w, gain)
    count, size = len(power_w), max(1, _CHUNK_POWERS // int(np.prod(power_w.shape[1:])))
    # The batch is the last axis in memory, since NumPy reduces a short last axis slowly.
    rate_mbps, missed = np.empty((network.users, count)), np.zeros((len(_CONSTRAINTS), count))
    load_mbps, drawn_w = np.empty((2, network.uavs, count))
    for start in range(0, count, size):
        chunk = slice(start, start + size)
        _check_range("power_w", power_w[chunk], start, -_MAX_POWER_W, _MAX_POWER_W)
        if gain is None:
            gains, margin = np.atleast_3d(network.gain)[None], 1.0
        else:
            gains, margin = gain[chunk], float(from_db(scenario.radio.fade_margin_db))
            _check_range("gain", gains, start, 0, MAX_GAIN)
        rate_mbps[:, chunk], load_mbps[:, chunk], drawn_w[:, chunk], missed[:, chunk] = _evaluate(
            network, scenario.radio, power_w[chunk], gains, margin
        )
    rate_mbps, load_mbps, drawn_w = rate_mbps.T, load_mbps.T, drawn_w.T
    short = below_minimum(network, rate_mbps)
    missed[_C5] = ((network.min_rate_mbps - rate_mbps) * short).sum(axis=1)
    missed[_C6] = _excess(load_mbps, network.capacity_mbps)
    missed[_C8] = _excess(drawn_w, network.max_power_w)
    return BatchEvaluation(
        rate_mbps,
        load_mbps,
        drawn_w,
        network.objective.formula(rate_mbps, drawn_w, network.weight, network.min_rate_mbps),
        dict(zip(_CONSTRAINTS, missed, strict=True)),
        np.asarray(~missed.any(axis=0)),
    )


def _evaluate(
    network: Network, radio: Radio, power_w: Floats, gain: Floats, margin: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Rates [user, batch], loads and powers [uav, batch], and the kernel's `missed`."""
    count = len(power_w)
    sinr, user_cell, uav_cell, transmit_w, missed = _link_sinrs(
        _read_only(power_w),
        _read_only(gain),
        _read_only(network.background_w * margin),  # The same as lowering every gain
        _read_only(network.allowed),
        float(network.sic_residual),
        radio.users_per_subchannel,
        radio.strict_sic,
        radio.single_uav,
    )

    def totals(cell: Ints, owners: int) -> Floats:
        sums = np.bincount(cell, rate_mbps, owners * count).reshape(owners, count)
        return sums.astype(np.float64, copy=False)

    rate_mbps = network.rate_mbps(sinr)
    load_mbps = totals(uav_cell, network.uavs)
    if network.throttle:
        throttling = throttling_of(network, load_mbps.T).T
        rate_mbps, load_mbps = rate_mbps * throttling.ravel()[uav_cell], load_mbps * throttling
    return totals(user_cell, network.users), load_mbps, network.uav_power_w(transmit_w.T).T, missed


@kernel
def _link_sinrs(
    power_w: Floats,
    gain: Floats,
    background_w: Floats,
    allowed: NDArray[np.bool_],
    residual: float,
    users_per_subchannel: int,
    strict_sic: bool,
    single_uav: bool,
) -> tuple[Floats, Ints, Ints, Floats, Floats]:
    """`rates.link_budgets` and the constraints on slots, for the links of a whole batch.

    `gain` is [batch or 1, user, uav, subchannel or 1]. It returns, by link, the SINR and the flat
    index of its cell in [user, batch] and in [uav, batch]; then the transmit powers [uav, batch]
    and what is missed [constraint, batch].
    """
    count, users, uavs, subchannels = power_w.shape
    slots, links = uavs * subchannels, 0
    sinr = np.empty(power_w.size)
    user_cell, uav_cell = np.empty(power_w.size, np.int64), np.empty(power_w.size, np.int64)
    transmit_w, missed = np.zeros((uavs, count)), np.zeros((_TIED_UAV + 1, count))
    by_slot_w = power_w.reshape(count, users, slots)
    slot_w, quality = np.empty(slots), np.empty(users)
    members, last_uav = np.empty(users + 1, np.int64), np.empty(users, np.int64)
    by_uav = single_uav or not allowed.all()

    for batch in range(count):
        draw = min(batch, len(gain) - 1)
        for slot in range(slots):
            slot_w[slot] = 0.0
        for user in range(users):
            last_uav[user] = -1
            for slot in range(slots):  # slot_w = maximum(power_w, 0).sum(over users)
                slot_w[slot] += max(by_slot_w[batch, user, slot], 0.0)

        for uav in range(uavs):
            for subchannel in range(subchannels):
                slot, column = uav * subchannels + subchannel, min(subchannel, gain.shape[3] - 1)
                transmit_w[uav, batch] += slot_w[slot]
                size = 0
                for user in range(users):  # members = flatnonzero(power_w), without a branch
                    members[size] = user
                    size += by_slot_w[batch, user, slot] != 0
                for place in range(1, size):  # Insertion sort: strongest first, ties by index
                    user = members[place]
                    beaten = gain[draw, user, uav, column] * (1 - EQUAL_GAINS)
                    while place > 0 and gain[draw, members[place - 1], uav, column] < beaten:
                        members[place] = members[place - 1]
                        place -= 1
                    members[place] = user
                missed[_C1, batch] += max(size - users_per_subchannel, 0)

                stronger_w = previous_w = 0.0
                for place in range(size):
                    user = members[place]
                    link_w, own_gain = by_slot_w[batch, user, slot], gain[draw, user, uav, column]
                    if link_w < 0:  # It radiates nothing.
                        missed[_C9, batch] -= link_w
                        link_w = 0.0
                    out_of_order = previous_w > link_w * (1 + TOLERANCE)
                    missed[_C4, batch] += out_of_order * (previous_w - link_w)

                    outside_w = background_w[user, subchannel]
                    for other in range(uavs):
                        sent_w = (other != uav) * slot_w[other * subchannels + subchannel]
                        outside_w += gain[draw, user, other, column] * sent_w
                    weaker_w = max(slot_w[slot] - stronger_w - link_w, 0.0)
                    own_slot_w = (stronger_w + residual * weaker_w) * own_gain
                    sinr[links] = link_w * own_gain / (own_slot_w + outside_w)
                    user_cell[links], uav_cell[links] = user * count + batch, uav * count + batch
                    links += 1
                    stronger_w, previous_w = stronger_w + link_w, link_w

                    if strict_sic:
                        quality[place] = own_gain / outside_w
                        for earlier in range(place if link_w > 0 else 0):
                            if quality[earlier] < quality[place] * (1 - TOLERANCE):
                                missed[_STRICT_SIC, batch] += 1 - quality[earlier] / quality[place]
                    if by_uav and last_uav[user] != uav:
                        missed[_SINGLE_UAV, batch] += single_uav and last_uav[user] >= 0
                        missed[_TIED_UAV, batch] += not allowed[user, uav]
                        last_uav[user] = uav
    return sinr[:links], user_cell[:links], uav_cell[:links], transmit_w, missed


def _shaped(
    network: Network, power_w: ArrayLike, gain: ArrayLike | None
) -> tuple[Floats, Floats | None]:
    """Both arrays with four axes, or an error that says which shape is needed."""
    sizes = (network.users, network.uavs, network.subchannels)
    powers = real_array(power_w, "power_w")
    if powers.shape[1:] != sizes:
        remedy = "; for one allocation, pass power_w[None]" * (powers.shape == sizes)
        raise InputError(
            "power_w must have the axes [batch, user, uav, subchannel], here "
            f"(batch, {', '.join(map(str, sizes))}), but has the shape {powers.shape}{remedy}"
        )
    if gain is None:
        return powers, None
    gains = real_array(gain, "gain")
    if gains.shape not in (powers.shape, powers.shape[:3]):
        raise InputError(
            f"gain must have the shape {powers.shape} of power_w, or {powers.shape[:3]} if it is "
            f"the same on every subchannel, but has the shape {gains.shape}"
        )
    return powers, gains if gains.ndim == 4 else gains[..., None]


def _check_range(name: str, values: Floats, start: int, low: float, high: float) -> None:
    if not low <= values.min() <= values.max() <= high:  # NaN fails too.
        index = np.argwhere(~((low <= values) & (values <= high)))[0]
        value, index[0] = values[tuple(index)], index[0] + start
        hint = "; give linear power gains, not dB" * bool(low == 0 and value < 0)
        raise InputError(
            f"{name}{index.tolist()}: must be between {low:g} and {high:g}, not {value:g}{hint}"
        )


def _excess(values: Floats, limits: Floats) -> Floats:
    return np.asarray(((values - limits) * (values > limits * (1 + TOLERANCE))).sum(axis=1))


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Numba would compile again for each mix of layouts and of writable arrays."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view

"""Who is served at given powers, in order of priority: quick enough to run for every draw.

Matrix scaling (Sinkhorn's iteration) prices each slot's time. Users then take the cheapest time
that is left, one after another. Whoever is called served has really been given its whole demand,
so the count is never too high. It is typically within a few percent of the best possible.
"""

from dataclasses import dataclass

import numpy as np

from uavnoma.algorithms.time_sharing.problem import Bools, Problem
from uavnoma.model.units import Floats, Ints

_SHARPNESSES, _SCALINGS = (3, 6, 12, 24, 48), 12


@dataclass(frozen=True, eq=False)
class Service:
    """Who gets its minimum rate, and from where."""

    served: Bools  #: [user]; one without a minimum is served if it could have any rate
    uav: Ints  #: [user], -1 if it is not served


@dataclass(frozen=True, eq=False)
class _Packing:
    uav: Ints  # [user]
    time_left: Floats  # [slot]
    backhaul_left_mbps: Floats  # [uav]


def serve(problem: Problem, slot_power_w: Floats) -> Service:
    """Attach users and divide time at fixed powers [uav, subchannel], with one user a turn.

    Within a priority it serves as many people as it can. A lower priority gets only what the higher
    ones cannot use.
    """
    rate_mbps = problem.network.rate_mbps(problem.sinr(slot_power_w))
    by_uav = np.minimum(rate_mbps.sum(axis=2), problem.capacity_mbps)
    most_mbps = by_uav.max(axis=1) if problem.single_uav else by_uav.sum(axis=1)
    rate_mbps = rate_mbps.reshape(problem.users, -1)

    asks_nothing = (problem.demand_mbps == 0) & (most_mbps > 0)
    uav = np.where(asks_nothing, by_uav.argmax(axis=1), -1)
    state = _Packing(uav, np.ones(problem.slots), problem.capacity_mbps)
    waiting = np.flatnonzero((problem.demand_mbps > 0) & (most_mbps >= problem.demand_mbps))
    while len(waiting):
        # Prices that count lower priorities stand only if they cost no higher one its place.
        users = waiting
        while True:
            packed = _pack(problem, rate_mbps, users, state)
            priority = problem.priority[users]
            highest_left_out = priority[packed.uav[users] < 0].max(initial=priority.min())
            if highest_left_out == priority.min():
                break
            users = users[priority >= highest_left_out]
        state, waiting = packed, waiting[problem.priority[waiting] < priority.min()]
        waiting = waiting[rate_mbps[waiting] @ state.time_left >= problem.demand_mbps[waiting]]
    return Service(state.uav >= 0, state.uav)


def people_served(problem: Problem, served: Bools) -> tuple[int, ...]:
    """By priority, the highest first, so that the greater tuple is the better."""
    level = np.unique(-problem.priority, return_inverse=True)[1]
    return tuple(np.bincount(level, problem.people * served).astype(int).tolist())


def _pack(problem: Problem, rate_mbps: Floats, users: Ints, state: _Packing) -> _Packing:
    """Give each of the users in turn its whole demand, from the cheapest time that is left."""
    rate_mbps, demand_mbps = rate_mbps[users], problem.demand_mbps[users]
    priority, subchannels = problem.priority[users], problem.subchannels
    worth = np.where(priority > priority.min(), np.inf, problem.people[users] / demand_mbps)
    per_price, dear = _price(problem, rate_mbps, demand_mbps, worth, state)

    # Those with a good second choice wait, since they lose least if their first is gone.
    best = per_price.argmax(axis=1)
    ranked = np.sort(per_price, axis=1)
    second = ranked[:, max(-2, -problem.slots)] / ranked[:, -1].clip(1e-300)
    per_person = ranked[:, -1] * problem.people[users] / demand_mbps
    order = np.lexsort((np.where(dear, -per_person, second), dear, -priority))

    time_left, backhaul_left = state.time_left.tolist(), state.backhaul_left_mbps.tolist()
    best_time = demand_mbps / rate_mbps[np.arange(len(users)), best].clip(1e-200)
    uav = state.uav.copy()
    for index, slot, time, demand in zip(
        *(column.tolist() for column in (order, best[order], best_time[order], demand_mbps[order])),
        strict=True,
    ):
        if time <= time_left[slot] and demand <= backhaul_left[slot // subchannels]:
            time_left[slot] -= time
            backhaul_left[slot // subchannels] -= demand
            uav[users[index]] = slot // subchannels
        elif rate_mbps[index] @ time_left >= demand:
            slots = np.argsort(-per_price[index]).tolist()
            rates = rate_mbps[index].tolist()
            uav[users[index]] = _spread(problem, demand, slots, rates, time_left, backhaul_left)
    return _Packing(uav, np.array(time_left), np.array(backhaul_left))


def _spread(
    problem: Problem,
    demand_mbps: float,
    slots: list[int],
    rate_mbps: list[float],
    time_left: list[float],
    backhaul_left: list[float],
) -> int:
    """Take one user's demand from several slots, best first, if it fits. Returns a UAV, or -1."""
    subchannels = problem.subchannels
    choices: dict[int, list[int]] = {}
    for slot in slots:
        if rate_mbps[slot] > 0 and time_left[slot] > 0:
            choices.setdefault(slot // subchannels * problem.single_uav, []).append(slot)
    for choice in choices.values():
        missing, backhaul, taken = demand_mbps, backhaul_left.copy(), []
        for slot in choice:
            given = min(missing, rate_mbps[slot] * time_left[slot], backhaul[slot // subchannels])
            backhaul[slot // subchannels] -= given
            missing -= given
            taken.append((given, slot))
            if missing <= 1e-9 * demand_mbps:
                for given, used in taken:
                    time_left[used] -= given / rate_mbps[used]
                backhaul_left[:] = backhaul
                return max(taken)[1] // subchannels
    return -1


def _price(
    problem: Problem, rate_mbps: Floats, demand_mbps: Floats, worth: Floats, state: _Packing
) -> tuple[Floats, Bools]:
    """Each rate over its slot's price [user, slot], and who costs more than a Mb/s is `worth`.

    A user chooses among slots, and staying out, in proportion to a power of what a price buys. Each
    scaling raises the price of what is overloaded, and lowers the others'.
    """
    uav_of = np.arange(problem.slots) // problem.subchannels
    time, backhaul = state.time_left.clip(1e-9), state.backhaul_left_mbps.clip(1e-9)
    log_rate = np.log(rate_mbps * (time > 1e-9) + 1e-30)
    time_needed = demand_mbps[:, None] / rate_mbps.clip(1e-30) * (log_rate > -60)
    log_out = -np.log(worth.clip(max=1e60))
    log_price = np.full(
        problem.slots, np.quantile((log_rate.max(1) - log_out)[worth < np.inf], 0.1)
    )
    for sharpness in _SHARPNESSES:
        score = log_rate - log_price
        top = np.maximum(score.max(axis=1), log_out)
        kernel = np.exp(np.maximum(sharpness * (score - top[:, None]), -200))
        out = np.exp(np.maximum(sharpness * (log_out - top), -200))
        timed, scale = kernel * time_needed, np.ones(problem.slots)
        for _ in range(_SCALINGS):
            part = 1 / (kernel @ scale + out)
            load = scale * (part @ timed) / time
            carried = np.bincount(uav_of, scale * ((part * demand_mbps) @ kernel)) / backhaul
            scale /= np.minimum(np.maximum(np.maximum(load, carried[uav_of]), 0.05), 20)
        log_price -= np.log(scale) / sharpness
    score = log_rate - log_price
    best = score.max(axis=1)
    return np.exp(score), best < log_out

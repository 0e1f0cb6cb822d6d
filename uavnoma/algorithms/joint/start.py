"""A first state: the links of a given allocation, with a seat found for whoever has none."""

from collections import defaultdict

import numpy as np

from uavnoma.algorithms.compiled import kernel
from uavnoma.algorithms.joint.problem import Problem
from uavnoma.algorithms.joint.state import HEADROOM, LEVEL, SEAT, SLOT, TOTAL, State, refresh
from uavnoma.model.allocation import Allocation

_Slots = defaultdict[tuple[int, int], dict[int, float]]  # By subchannel and UAV: each user's power


def starting_state(problem: Problem, allocation: Allocation = ()) -> State:
    """Links that the problem does not allow are left out. There must be a seat for every user."""
    slots = _allowed_links(problem, allocation)
    _seat_the_rest(problem, slots)

    users, uavs = problem.gain.shape
    shape = (problem.background_w.shape[1], uavs)
    state = State(
        seats=np.zeros((*shape, problem.seats), SEAT),
        slots=np.zeros(shape, SLOT),
        totals=np.zeros(users + 2 * uavs, TOTAL),
        aims=np.zeros(2),
    )
    for (subchannel, uav), powers_w in slots.items():
        size = state.slots["taken"][subchannel, uav] = len(powers_w)
        seats = state.seats[subchannel, uav, :size]
        seats["user"] = sorted(powers_w, key=problem.rank[:, uav].__getitem__)
        seats["power_w"] = sorted(powers_w.values())
    _refresh(problem, state)

    rate_nats, power_w, _ = np.split(state.totals["value"], [users, users + uavs])
    backhaul_level = problem.capacity_nats.sum() / problem.share.sum()
    state.aims[LEVEL] = min(np.median(rate_nats / problem.share), backhaul_level)
    state.aims[HEADROOM] = power_w.max()
    state.totals["weight"] = np.repeat([1 / users, 1 / uavs, 0.1 / uavs], [users, uavs, uavs])
    return state


@kernel
def _refresh(problem: Problem, state: State) -> None:
    refresh(problem, state)


def _allowed_links(problem: Problem, allocation: Allocation) -> _Slots:
    users = {user_id: user for user, user_id in enumerate(problem.user_ids.tolist())}
    slots: _Slots = defaultdict(dict)
    serving: dict[int, int] = {}
    spare = problem.seats * problem.gain.shape[1] * problem.background_w.shape[1] - len(users)
    for user_id, uav, subchannel, power_w in allocation:
        slot = slots[subchannel, uav]
        if user_id not in users or power_w <= 0 or len(slot) == problem.seats:
            continue
        if user_id in serving:
            if spare == 0 or (problem.single_uav and serving[user_id] != uav):
                continue
            spare -= 1
        serving[user_id] = uav
        slot[users[user_id]] = power_w
    return slots


def _seat_the_rest(problem: Problem, slots: _Slots) -> None:
    """Weakest first, each takes the emptiest slot of its best UAV that has room."""
    subchannels = problem.background_w.shape[1]
    sizes = np.zeros((problem.gain.shape[1], subchannels), dtype=np.int64)
    for (subchannel, uav), slot in slots.items():
        sizes[uav, subchannel] = len(slot)
    seated = {user for slot in slots.values() for user in slot}
    power_w = np.minimum(problem.budget_w, problem.circuit_w.max()) / subchannels / problem.seats
    for user in np.argsort(problem.gain.max(axis=1), kind="stable").tolist():
        if user not in seated:
            uav = int(np.argmax(problem.gain[user] * (sizes.min(axis=1) < problem.seats)))
            subchannel = int(np.argmin(sizes[uav] + sizes.sum(axis=0) / (1 + sizes.sum())))
            slots[subchannel, uav][user] = power_w[uav]
            sizes[uav, subchannel] += 1

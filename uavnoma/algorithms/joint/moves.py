"""The annealer's moves. Each fills in the draft, and returns how many slots it edits (0 to 2)."""

import math

from uavnoma.algorithms.compiled import inlined
from uavnoma.algorithms.joint.arithmetic import Dice, pick, uniform
from uavnoma.algorithms.joint.draft import Draft, join, leave, open_slot, place_of
from uavnoma.algorithms.joint.problem import Problem, Records
from uavnoma.algorithms.joint.state import State


@inlined
def propose(
    problem: Problem, state: State, draft: Draft, dice: Dice, kind: int, stride: float
) -> int:
    """Draft a move of one kind on a random slot. `stride` is the size of a step in power."""
    subchannels, uavs = state.slots.shape
    open_slot(state, draft, 0, pick(dice, subchannels), pick(dice, uavs))
    if kind == 0:
        return _admit(problem, state, draft, dice)
    if draft.edits[0].size == 0:
        return 0
    if kind == 1:
        return _nudge(draft, dice, stride)
    if kind == 2:
        return _dismiss(draft, dice)
    if kind == 3:
        return _transfer(problem, state, draft, dice)
    if subchannels == 1:
        return 0
    other = (draft.edits[0].subchannel + 1 + pick(dice, subchannels - 1)) % subchannels
    open_slot(state, draft, 1, other, draft.edits[0].uav)
    if kind == 4:
        return _shift_power(draft, dice, stride)
    return _swap_slots(problem, state, draft, dice)


@inlined
def _let_power_follow(edit: Records, share: float) -> None:
    edit.scale, edit.follow = 1 - share, share


@inlined
def _some_share(dice: Dice) -> float:
    """None, all or anything between: keep the slot's power, keep its SINRs, or compromise."""
    return min(max(3 * uniform(dice) - 1, 0.0), 1.0)


@inlined
def _nudge(draft: Draft, dice: Dice, stride: float) -> int:
    """Change the slot's power, its split, or one user's rate alone."""
    edit = draft.edits[0]
    step = stride * (uniform(dice) - 0.5)
    factor = (2 + step) / (2 - step)
    way = pick(dice, 3)
    if way == 0 or edit.size == 1:
        edit.scale = factor
    else:
        draft.guests[0, pick(dice, edit.size)].sinr *= factor
        _let_power_follow(edit, way - 1.0)
    return 1


@inlined
def _shift_power(draft: Draft, dice: Dice, stride: float) -> int:
    """Move power between two slots of one UAV."""
    first, second = draft.edits[0], draft.edits[1]
    first.extra_w = stride * (uniform(dice) - 0.5) * min(first.old_w, second.old_w)
    second.extra_w = -first.extra_w
    return 2 if second.size > 0 else 0


@inlined
def _admit(problem: Problem, state: State, draft: Draft, dice: Dice) -> int:
    """Seat a user, beside the slot's users or in place of one."""
    edit = draft.edits[0]
    user = problem.likely_users[edit.uav, pick(dice, problem.likely_users.shape[1])]
    if place_of(draft, 0, user) >= 0:
        return 0
    place = pick(dice, min(edit.size + 1, problem.seats))
    wanted_nats = state.totals[user].target * uniform(dice) * uniform(dice)
    sinr = wanted_nats * (1 + wanted_nats / 2)
    if place < edit.size:
        if uniform(dice) < 0.6:
            sinr = draft.guests[0, place].sinr
        leave(draft, 0, place)
    join(problem, state, draft, 0, user, sinr)
    _let_power_follow(edit, _some_share(dice))
    if edit.old_w == 0 and uniform(dice) < 0.5:
        allowed_w = state.totals[len(problem.gain) + edit.uav].target
        edit.follow, edit.extra_w = 0.0, uniform(dice) * allowed_w / len(state.slots)
    return 1


@inlined
def _dismiss(draft: Draft, dice: Dice) -> int:
    """Unseat a user."""
    leave(draft, 0, pick(dice, draft.edits[0].size))
    _let_power_follow(draft.edits[0], _some_share(dice))
    return 1


@inlined
def _transfer(problem: Problem, state: State, draft: Draft, dice: Dice) -> int:
    """Carry all or part of a link's rate to another slot, whose user may move the other way."""
    source, goal = draft.edits[0], draft.edits[1]
    place = pick(dice, source.size)
    guest = draft.guests[0, place]
    user, sinr = guest.user, guest.sinr
    uav = problem.likely_uavs[user, pick(dice, problem.likely_uavs.shape[1])]
    open_slot(state, draft, 1, pick(dice, len(state.slots)), uav)
    if goal.uav == source.uav and goal.subchannel == source.subchannel:
        return 0
    if uniform(dice) < 0.25:
        sinr *= uniform(dice)
        guest.sinr = (guest.sinr - sinr) / (1 + sinr)
    else:
        leave(draft, 0, place)
    place = pick(dice, min(goal.size + 1, problem.seats))
    if place < goal.size and place_of(draft, 1, user) < 0:
        ousted = draft.guests[1, place]
        room = source.size < problem.seats or place_of(draft, 0, ousted.user) >= 0
        if room and uniform(dice) < 0.8:
            join(problem, state, draft, 0, ousted.user, ousted.sinr)
        leave(draft, 1, place)
    join(problem, state, draft, 1, user, sinr)
    share = _some_share(dice)
    _let_power_follow(source, share)
    _let_power_follow(goal, share)
    if goal.uav == source.uav and (source.size == 0 or goal.old_w == 0):
        _let_power_follow(source, 1.0)
        _let_power_follow(goal, 1.0)
    return 2


@inlined
def _swap_slots(problem: Problem, state: State, draft: Draft, dice: Dice) -> int:
    """Exchange the users of two slots of one UAV."""
    share = _some_share(dice)
    for side in range(2):
        edit, other = draft.edits[side], draft.edits[1 - side]
        edit.size = 0
        for place in range(state.slots[other.subchannel, other.uav].size):
            seat = state.seats[other.subchannel, other.uav, place]
            sinr = seat.power_w / (seat.stronger_w + seat.outside_w)
            join(problem, state, draft, side, seat.user, sinr)
        edit.scale, edit.follow, edit.extra_w = 0.0, share, (1 - share) * other.old_w
    return 2

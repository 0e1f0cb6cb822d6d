"""The annealer's moves. Each fills in the draft, and returns how many slots it edits (0 to 2)."""

from uavnoma.algorithms.compiled import inlined
from uavnoma.algorithms.joint.arithmetic import Dice, pick, uniform
from uavnoma.algorithms.joint.draft import Draft, join, leave, open_slot, place_of
from uavnoma.algorithms.joint.problem import Problem, Records
from uavnoma.algorithms.joint.state import State

_ADMIT, NUDGE, _DISMISS, _TRANSFER, SHIFT, _SWAP = range(6)
MOVES_A_SLOT = (1.6, 1.5, 0.3, 1.7, 0.4, 0.3)  # Of each kind, in one sweep


@inlined
def propose(
    problem: Problem, state: State, draft: Draft, dice: Dice, kind: int, stride: float
) -> int:
    """Draft a move of one kind on a random slot. `stride` is the size of a step in power."""
    subchannels, uavs = state.slots.shape
    open_slot(state, draft, 0, pick(dice, subchannels), pick(dice, uavs))
    if kind == _ADMIT:
        return _admit(problem, state, draft, dice)
    if draft.edits[0].taken == 0:
        return 0
    if kind == NUDGE:
        return _nudge(draft, dice, stride)
    if kind == _DISMISS:
        return _dismiss(draft, dice)
    if kind == _TRANSFER:
        return _transfer(problem, state, draft, dice)
    if subchannels == 1:
        return 0
    other = (draft.edits[0].subchannel + 1 + pick(dice, subchannels - 1)) % subchannels
    open_slot(state, draft, 1, other, draft.edits[0].uav)
    if kind == SHIFT:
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
    if way == 0 or edit.taken == 1:
        edit.scale = factor
    else:
        draft.guests[0, pick(dice, edit.taken)].sinr *= factor
        _let_power_follow(edit, way - 1.0)
    return 1


@inlined
def _shift_power(draft: Draft, dice: Dice, stride: float) -> int:
    """Move power between two slots of one UAV."""
    first, second = draft.edits[0], draft.edits[1]
    first.extra_w = stride * (uniform(dice) - 0.5) * min(first.old_w, second.old_w)
    second.extra_w = -first.extra_w
    return 2 if second.taken > 0 else 0


@inlined
def _admit(problem: Problem, state: State, draft: Draft, dice: Dice) -> int:
    """Seat a user, beside the slot's users or in place of one."""
    edit = draft.edits[0]
    user = problem.likely_users[edit.uav, pick(dice, problem.likely_users.shape[1])]
    if place_of(draft, 0, user) >= 0:
        return 0
    place = pick(dice, min(edit.taken + 1, problem.seats))
    wanted_nats = state.totals[user].target * uniform(dice) * uniform(dice)
    sinr = wanted_nats * (1 + wanted_nats / 2)  # Near enough to exp - 1, and never huge
    if place < edit.taken:
        if uniform(dice) < 0.5:
            sinr = draft.guests[0, place].sinr
        leave(draft, 0, place)
    join(problem, state, draft, 0, user, sinr)
    _let_power_follow(edit, _some_share(dice))
    if edit.old_w == 0 and uniform(dice) < 0.5:
        allowed_w = state.totals[len(problem.gain) + edit.uav].span
        edit.follow, edit.extra_w = 0.0, uniform(dice) * allowed_w / len(state.slots)
    return 1


@inlined
def _dismiss(draft: Draft, dice: Dice) -> int:
    """Unseat a user."""
    leave(draft, 0, pick(dice, draft.edits[0].taken))
    _let_power_follow(draft.edits[0], _some_share(dice))
    return 1


@inlined
def _transfer(problem: Problem, state: State, draft: Draft, dice: Dice) -> int:
    """Carry all or part of a link's rate to another slot, whose user may move the other way."""
    source, goal = draft.edits[0], draft.edits[1]
    place = pick(dice, source.taken)
    guest = draft.guests[0, place]
    user, sinr = guest.user, guest.sinr
    uav = problem.likely_uavs[user, pick(dice, problem.likely_uavs.shape[1])]
    open_slot(state, draft, 1, pick(dice, len(state.slots)), uav)
    if goal.uav == source.uav and goal.subchannel == source.subchannel:
        return 0
    if uniform(dice) < 1 / 3:
        sinr *= uniform(dice)
        guest.sinr = (guest.sinr - sinr) / (1 + sinr)
    else:
        leave(draft, 0, place)
    place = pick(dice, min(goal.taken + 1, problem.seats))
    if place < goal.taken and place_of(draft, 1, user) < 0:
        ousted = draft.guests[1, place]
        room = source.taken < problem.seats or place_of(draft, 0, ousted.user) >= 0
        if room:
            join(problem, state, draft, 0, ousted.user, ousted.sinr)
        leave(draft, 1, place)
    join(problem, state, draft, 1, user, sinr)
    opens_or_closes = source.taken == 0 or goal.old_w == 0
    share = 1.0 if opens_or_closes and goal.uav == source.uav else _some_share(dice)
    _let_power_follow(source, share)
    _let_power_follow(goal, share)
    return 2


@inlined
def _swap_slots(problem: Problem, state: State, draft: Draft, dice: Dice) -> int:
    """Exchange the users of two slots of one UAV."""
    share = _some_share(dice)
    for side in range(2):
        edit, other = draft.edits[side], draft.edits[1 - side]
        edit.taken = 0
        for place in range(state.slots[other.subchannel, other.uav].taken):
            seat = state.seats[other.subchannel, other.uav, place]
            sinr = seat.power_w / (seat.stronger_w + seat.outside_w)
            join(problem, state, draft, side, seat.user, sinr)
        edit.scale, edit.follow, edit.extra_w = 0.0, share, (1 - share) * other.old_w
    return 2

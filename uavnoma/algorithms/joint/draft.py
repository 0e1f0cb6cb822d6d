"""A move in the making: new contents for one or two slots.

A move says who sits in a slot and what SINR each should get. The powers follow in closed form.
"""

from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.compiled import inlined
from uavnoma.algorithms.joint.problem import Problem, Records
from uavnoma.algorithms.joint.state import SEAT, State, outside_w

_EDIT = np.dtype(
    [
        ("subchannel", "i8"),
        ("uav", "i8"),
        ("taken", "i8"),  # How many seats
        ("old_w", "f8"),
        ("new_w", "f8"),
        ("scale", "f8"),  # The slot's new power is this much of its old power,
        ("follow", "f8"),  # plus this much of what the wanted SINRs need,
        ("extra_w", "f8"),  # plus this.
    ],
    align=True,
)
_GUEST = np.dtype([*SEAT.descr[:-2], ("sinr", "f8")], align=True)
_UNDO = np.dtype([("total", "u4"), ("value", "f8")], align=True)


class Draft(NamedTuple):
    """Comments give each array's axes."""

    edits: Records  # [edit]
    guests: Records  # [edit, place]: the slot's seats as they would be
    journal: Records  # The totals that the trial changed, with their old values
    links: Records  # [user, uav]: how many links join them; only kept up under `single_uav`


def new_draft(problem: Problem) -> Draft:
    """Room for any move on this problem."""
    return Draft(
        edits=np.zeros(2, _EDIT),
        guests=np.zeros((2, problem.seats), _GUEST),
        journal=np.zeros(4 * (problem.gain.shape[1] + 2) * (problem.seats + 1), _UNDO),
        links=np.zeros(problem.gain.shape, np.int32),
    )


@inlined
def open_slot(state: State, draft: Draft, side: int, subchannel: int, uav: int) -> None:
    """Begin an edit with the slot as it is."""
    edit, slot = draft.edits[side], state.slots[subchannel, uav]
    edit.subchannel, edit.uav, edit.taken, edit.old_w = subchannel, uav, slot.taken, slot.power_w
    edit.scale, edit.follow, edit.extra_w = 1.0, 0.0, 0.0
    for place in range(slot.taken):
        seat, guest = state.seats[subchannel, uav, place], draft.guests[side, place]
        guest.user, guest.rank = seat.user, seat.rank
        guest.outside_w, guest.inverse_gain = seat.outside_w, seat.inverse_gain
        guest.sinr = seat.power_w / (seat.stronger_w + seat.outside_w)


@inlined
def leave(draft: Draft, side: int, place: int) -> None:
    """Take a user out of the slot."""
    edit = draft.edits[side]
    edit.taken -= 1
    for later in range(place, edit.taken):
        draft.guests[side, later] = draft.guests[side, later + 1]


@inlined
def place_of(draft: Draft, side: int, user: int) -> int:
    """Where a user sits in the slot, or -1."""
    found = -1
    for place in range(draft.edits[side].taken):
        if draft.guests[side, place].user == user:
            found = place
    return found


@inlined
def join(problem: Problem, state: State, draft: Draft, side: int, user: int, sinr: float) -> None:
    """Give a user the rate of this SINR in the slot, on top of any that it has there."""
    edit, place = draft.edits[side], place_of(draft, side, user)
    if place >= 0:
        guest = draft.guests[side, place]
        guest.sinr += sinr * (1 + guest.sinr)
        return
    rank, place = problem.rank[user, edit.uav], edit.taken
    while place > 0 and draft.guests[side, place - 1].rank > rank:
        draft.guests[side, place] = draft.guests[side, place - 1]
        place -= 1
    edit.taken += 1
    guest = draft.guests[side, place]
    guest.user, guest.rank, guest.sinr = user, rank, sinr
    guest.inverse_gain = 1 / problem.gain[user, edit.uav]
    heard_w = outside_w(problem, state, user, edit.uav, edit.subchannel)
    guest.outside_w = heard_w * guest.inverse_gain


@inlined
def fit_powers(draft: Draft, side: int) -> None:
    """Set the powers that give the wanted SINRs, raised to meet C4, and scaled as the edit asks."""
    edit = draft.edits[side]
    needed_w, power_w = 0.0, 0.0
    for place in range(edit.taken):
        guest = draft.guests[side, place]
        power_w = max(power_w, guest.sinr * (needed_w + guest.outside_w))
        guest.power_w, guest.stronger_w = power_w, needed_w
        needed_w += power_w
    asked_w = edit.scale * edit.old_w + edit.follow * needed_w + edit.extra_w
    edit.new_w = asked_w if asked_w > 0 and edit.taken > 0 else needed_w
    for place in range(edit.taken):
        guest = draft.guests[side, place]
        guest.power_w *= edit.new_w / needed_w
        guest.stronger_w *= edit.new_w / needed_w

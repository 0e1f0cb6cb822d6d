"""What a drafted move would cost, and carrying it out or taking it back.

Totals are changed in place, and noted in the draft's journal. The pair that these functions
pass along is the cost so far and the number of notes.
"""

from uavnoma.algorithms.compiled import inlined
from uavnoma.algorithms.joint.arithmetic import shannon_nats
from uavnoma.algorithms.joint.draft import Draft
from uavnoma.algorithms.joint.problem import Problem
from uavnoma.algorithms.joint.state import State
from uavnoma.algorithms.joint.weights import cost

Tally = tuple[float, int]

_NOT_NEGATIVE = 0x7FFFFFFF  # Masking an index spares compiled code the test for negative ones.


@inlined
def _add(state: State, draft: Draft, tally: Tally, index: int, change: float) -> Tally:
    total, note = state.totals[index], draft.journal[tally[1] & _NOT_NEGATIVE]
    old = total.value
    note.total, note.value, total.value = index, old, old + change
    return tally[0] + (cost(total, old + change) - cost(total, old)), tally[1] + 1


@inlined
def _undecodable(stronger_outside_w: float, weaker_outside_w: float) -> float:
    """0 where the stronger user can cancel the weaker one's signal, and up to 1 where not."""
    excess = 1 - weaker_outside_w / stronger_outside_w
    return 0.1 + 0.9 * excess if excess > 1e-9 else 0.0


@inlined
def try_own_slot(
    problem: Problem, state: State, draft: Draft, side: int, tally: Tally, sic_cost: float
) -> Tally:
    """Add what an edit does to its own slot's users and UAV."""
    users, uavs = problem.gain.shape
    edit, load_nats, undecodable = draft.edits[side], 0.0, 0.0
    for place in range(state.slots[edit.subchannel, edit.uav].taken):
        seat = state.seats[edit.subchannel, edit.uav, place]
        load_nats -= seat.nats
        tally = _add(state, draft, tally, seat.user, -seat.nats)
        if problem.strict_sic and place > 0:
            stronger = state.seats[edit.subchannel, edit.uav, place - 1]
            undecodable -= _undecodable(stronger.outside_w, seat.outside_w)
    for place in range(edit.taken):
        guest = draft.guests[side, place]
        guest.nats = shannon_nats(guest.power_w, guest.stronger_w + guest.outside_w)
        load_nats += guest.nats
        tally = _add(state, draft, tally, guest.user, guest.nats)
        if problem.strict_sic and place > 0:
            undecodable += _undecodable(draft.guests[side, place - 1].outside_w, guest.outside_w)
    tally = _add(state, draft, tally, users + edit.uav, edit.new_w - edit.old_w)
    tally = _add(state, draft, tally, users + uavs + edit.uav, load_nats)
    return tally[0] + sic_cost * undecodable, tally[1]


@inlined
def strands_a_user(state: State, draft: Draft, edits: int) -> bool:
    """Whether the edits, once tried on their own slots, have left some user with no rate."""
    stranded = False
    for side in range(edits):
        edit = draft.edits[side]
        for place in range(state.slots[edit.subchannel, edit.uav].taken):
            seat = state.seats[edit.subchannel, edit.uav, place]
            stranded |= state.totals[seat.user].value < 1e-4 * seat.nats
    return stranded


@inlined
def hear_each_other(problem: Problem, draft: Draft) -> None:
    """Let two edits on one subchannel feel each other's change of power."""
    for side in range(2):
        other = draft.edits[1 - side]
        for place in range(draft.edits[side].taken):
            guest = draft.guests[side, place]
            change_w = (other.new_w - other.old_w) * problem.gain[guest.user, other.uav]
            guest.outside_w = abs(guest.outside_w + change_w * guest.inverse_gain)


@inlined
def try_neighbours(
    problem: Problem,
    state: State,
    draft: Draft,
    side: int,
    twin: int,
    tally: Tally,
    sic_cost: float,
) -> Tally:
    """Add what an edit does to the rest of its subchannel, along with its twin's there, if any."""
    users, uavs = problem.gain.shape
    edit, other, undecodable = draft.edits[side], draft.edits[twin], 0.0
    change_w, other_w = edit.new_w - edit.old_w, (other.new_w - other.old_w) * (twin != side)
    subchannel, first, second = edit.subchannel, edit.uav, other.uav
    for uav in range(uavs):
        size = state.slots[subchannel, uav].taken
        if (uav - first) * (uav - second) * size == 0:  # Edited, or empty
            continue
        load_nats = 0.0
        for place in range(size):
            seat = state.seats[subchannel, uav, place]
            heard_w = change_w * problem.gain[seat.user, first]
            heard_w += other_w * problem.gain[seat.user, second]
            seat.trial_outside_w = abs(seat.outside_w + heard_w * seat.inverse_gain)
            seat.trial_nats = shannon_nats(seat.power_w, seat.stronger_w + seat.trial_outside_w)
            load_nats += seat.trial_nats - seat.nats
            tally = _add(state, draft, tally, seat.user, seat.trial_nats - seat.nats)
            if problem.strict_sic and place > 0:
                stronger = state.seats[subchannel, uav, place - 1]
                undecodable += _undecodable(stronger.trial_outside_w, seat.trial_outside_w)
                undecodable -= _undecodable(stronger.outside_w, seat.outside_w)
        tally = _add(state, draft, tally, users + uavs + uav, load_nats)
    return tally[0] + sic_cost * undecodable, tally[1]


@inlined
def take_back(state: State, draft: Draft, notes: int) -> None:
    """Restore the totals."""
    for count in range(notes):
        note = draft.journal[(notes - 1 - count) & _NOT_NEGATIVE]
        state.totals[note.total].value = note.value


@inlined
def keep_neighbours(state: State, subchannel: int) -> None:
    """Make a subchannel's trial values its real ones. The edited slots must be kept after this."""
    for uav in range(state.slots.shape[1]):
        for place in range(state.slots[subchannel, uav].taken):
            seat = state.seats[subchannel, uav, place]
            seat.outside_w, seat.nats = seat.trial_outside_w, seat.trial_nats


@inlined
def keep_own_slot(state: State, draft: Draft, side: int) -> None:
    """Write an edit into its slot."""
    edit = draft.edits[side]
    slot = state.slots[edit.subchannel, edit.uav]
    slot.taken, slot.power_w = edit.taken, edit.new_w
    for place in range(edit.taken):
        seat, guest = state.seats[edit.subchannel, edit.uav, place], draft.guests[side, place]
        seat.user, seat.rank, seat.inverse_gain = guest.user, guest.rank, guest.inverse_gain
        seat.power_w, seat.stronger_w = guest.power_w, guest.stronger_w
        seat.outside_w, seat.nats = guest.outside_w, guest.nats


@inlined
def count_links(state: State, draft: Draft, edits: int, sign: int) -> None:
    """Apply the edits to the draft's count of links, or with a sign of -1 take them back."""
    for side in range(edits):
        edit = draft.edits[side]
        for place in range(state.slots[edit.subchannel, edit.uav].taken):
            draft.links[state.seats[edit.subchannel, edit.uav, place].user, edit.uav] -= sign
        for place in range(edit.taken):
            draft.links[draft.guests[side, place].user, edit.uav] += sign


@inlined
def splits_a_user(state: State, draft: Draft, edits: int) -> bool:
    """Whether the edits would leave some user with two UAVs."""
    count_links(state, draft, edits, 1)
    foreign = 0
    for side in range(edits):
        edit = draft.edits[side]
        for place in range(edit.taken):
            for uav in range(draft.links.shape[1]):
                foreign += draft.links[draft.guests[side, place].user, uav] * (uav != edit.uav)
    count_links(state, draft, edits, -1)
    return foreign > 0

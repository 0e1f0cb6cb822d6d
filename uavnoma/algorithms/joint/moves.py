"""The neighbourhood of the simulated annealing: six kinds of random move.

A move edits one slot or two. It says which users each should hold, and the SINR gamma_k that each
should get. The powers then follow in closed form, in `set_powers`. Nothing here changes the state.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavnoma.algorithms.compiled import inlined
from uavnoma.algorithms.joint import formulas
from uavnoma.algorithms.joint.problem import (
    FORBIDDEN,
    LINK_FIELDS,
    Problem,
    Records,
    State,
    layer,
    power_index,
    record,
)

INSERT, PERTURB, REMOVE, RELOCATE, SHIFT, SWAP = range(6)
MOVES_PER_SLOT = (1.6, 1.5, 0.3, 1.7, 0.4, 0.3)  # Of each kind, in one sweep
_RESIDUAL_STEPS = 3

_EDIT = record(
    subchannel="i8",
    uav="i8",
    count="i8",  # Of the slot's links after the move
    old_w="f8",  # The slot's power before the move
    new_w="f8",  # Its power after the move, which is
    old_share="f8",  # this share of its old power,
    needed_share="f8",  # plus this share of what the SINRs need,
    extra_w="f8",  # plus this.
    forbidden="?",  # Whether it adds a user that the slot may not serve
)
_PROPOSED_LINK = record(**LINK_FIELDS, sinr="f8")


class Move(NamedTuple):
    """A proposed move. Comments give each array's axes."""

    edits: Records  # [side]: the first slot that it edits, and the second
    links: Records  # [side, position]: each slot's links as they would be, strongest user first


def new_move(problem: Problem) -> Move:
    """Room for any move on this problem."""
    return Move(edits=np.zeros(2, _EDIT), links=np.zeros((2, problem.seats), _PROPOSED_LINK))


# Random numbers, from a linear congruential generator with Knuth's MMIX constants. A draw is
# inlined, and costs a nanosecond or two.

Rng = NDArray[np.uint64]  # One number: the generator's state

_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


def new_rng(seed: int) -> Rng:
    """A generator whose numbers depend on the seed alone."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def _random_bits(rng: Rng) -> int:
    rng[0] = rng[0] * _MULTIPLIER + _INCREMENT
    return int(np.int64(rng[0] >> np.uint64(32)))  # The low bits are far from random.


@inlined
def _integer(rng: Rng, count: int) -> int:
    """A whole number from 0 to `count - 1`. The mask shows the compiler that it is not negative."""
    return ((_random_bits(rng) * count) >> 32) & 0x7FFFFFFF


@inlined
def uniform(rng: Rng) -> float:
    """A number strictly between 0 and 1."""
    return (_random_bits(rng) + 0.5) * 2.0**-32


# The moves. Each returns how many slots it edits, which is 0 if it does not apply.


@inlined
def propose(
    problem: Problem, state: State, move: Move, rng: Rng, kind: int, step_size: float
) -> int:
    """Propose a move of one kind on a random slot. `step_size` is for relative changes of power."""
    subchannels, uavs = state.slots.shape
    _begin_edit(state, move, 0, _integer(rng, subchannels), _integer(rng, uavs))
    if kind == INSERT:
        return _insert(problem, state, move, rng)
    if move.edits[0].count == 0:
        return 0
    if kind == PERTURB:
        return _perturb(move, rng, step_size)
    if kind == REMOVE:
        return _remove(move, rng)
    if kind == RELOCATE:
        return _relocate(problem, state, move, rng)
    if subchannels == 1:
        return 0
    other = (move.edits[0].subchannel + 1 + _integer(rng, subchannels - 1)) % subchannels
    _begin_edit(state, move, 1, other, move.edits[0].uav)
    if kind == SHIFT:
        return _shift(move, rng, step_size)
    return _swap(problem, state, move, rng)


@inlined
def _insert(problem: Problem, state: State, move: Move, rng: Rng) -> int:
    """Add a user to the slot, beside its users or in place of one."""
    edit = move.edits[0]
    user = problem.user_proposals[edit.uav, _integer(rng, problem.user_proposals.shape[1])]
    if _position_of(move, 0, user) >= 0:
        return 0
    position = _integer(rng, min(edit.count + 1, problem.seats))
    sinr = formulas.rough_sinr_for_rate(state.totals[user].typical * uniform(rng) * uniform(rng))
    if position < edit.count:
        if uniform(rng) < 0.5:
            sinr = move.links[0, position].sinr
        _drop_link(move, 0, position)
    _add_link(problem, state, move, 0, user, sinr)
    _blend_power(edit, _random_blend(rng))
    if edit.old_w == 0 and uniform(rng) < 0.5:
        uav_w = state.totals[power_index(problem.gain, edit.uav)].typical
        edit.needed_share, edit.extra_w = 0.0, uniform(rng) * uav_w / len(state.slots)
    return 1


@inlined
def _remove(move: Move, rng: Rng) -> int:
    """Take a user out of the slot."""
    _drop_link(move, 0, _integer(rng, move.edits[0].count))
    _blend_power(move.edits[0], _random_blend(rng))
    return 1


@inlined
def _relocate(problem: Problem, state: State, move: Move, rng: Rng) -> int:
    """Carry all or part of a link's rate to another slot, whose user may move the other way."""
    source, destination = move.edits[0], move.edits[1]
    position = _integer(rng, source.count)
    link = move.links[0, position]
    user, sinr = link.user, link.sinr
    uav = problem.uav_proposals[user, _integer(rng, problem.uav_proposals.shape[1])]
    _begin_edit(state, move, 1, _integer(rng, len(state.slots)), uav)
    if destination.uav == source.uav and destination.subchannel == source.subchannel:
        return 0
    if uniform(rng) < 1 / 3:
        sinr *= uniform(rng)
        link.sinr = formulas.sinr_of_rate_difference(link.sinr, sinr)
    else:
        _drop_link(move, 0, position)
    position = _integer(rng, min(destination.count + 1, problem.seats))
    if position < destination.count and _position_of(move, 1, user) < 0:
        displaced = move.links[1, position]
        if source.count < problem.seats or _position_of(move, 0, displaced.user) >= 0:
            _add_link(problem, state, move, 0, displaced.user, displaced.sinr)
        _drop_link(move, 1, position)
    _add_link(problem, state, move, 1, user, sinr)
    opens_or_closes_a_slot = source.count == 0 or destination.old_w == 0
    blend = 1.0 if opens_or_closes_a_slot and destination.uav == source.uav else _random_blend(rng)
    _blend_power(source, blend)
    _blend_power(destination, blend)
    return 2


@inlined
def _swap(problem: Problem, state: State, move: Move, rng: Rng) -> int:
    """Exchange the users of two slots of one UAV."""
    blend = _random_blend(rng)
    for side in range(2):
        edit, other = move.edits[side], move.edits[1 - side]
        edit.count = 0
        for position in range(state.slots[other.subchannel, other.uav].count):
            link = state.links[other.subchannel, other.uav, position]
            _add_link(problem, state, move, side, link.user, formulas.link_sinr(link))
        edit.old_share, edit.needed_share, edit.extra_w = 0.0, blend, (1 - blend) * other.old_w
    return 2


@inlined
def _perturb(move: Move, rng: Rng, step_size: float) -> int:
    """Change the slot's power (way 0), its split among users (1), or one user's rate alone (2)."""
    edit = move.edits[0]
    step = step_size * (uniform(rng) - 0.5)
    factor = (2 + step) / (2 - step)  # The opposite step gives the reciprocal.
    way = _integer(rng, 3)
    if way == 0 or edit.count == 1:
        edit.old_share = factor
    else:
        move.links[0, _integer(rng, edit.count)].sinr *= factor
        _blend_power(edit, way - 1.0)
    return 1


@inlined
def _shift(move: Move, rng: Rng, step_size: float) -> int:
    """Move power between two slots of one UAV."""
    first, second = move.edits[0], move.edits[1]
    first.extra_w = step_size * (uniform(rng) - 0.5) * min(first.old_w, second.old_w)
    second.extra_w = -first.extra_w
    return 2 if second.count > 0 else 0


# The steps that moves are made of


@inlined
def _begin_edit(state: State, move: Move, side: int, subchannel: int, uav: int) -> None:
    """Begin one side of the move with a slot as it is."""
    edit, slot = move.edits[side], state.slots[subchannel, uav]
    edit.subchannel, edit.uav, edit.count, edit.old_w = subchannel, uav, slot.count, slot.power_w
    edit.old_share, edit.needed_share, edit.extra_w, edit.forbidden = 1.0, 0.0, 0.0, False
    for position in range(slot.count):
        link, proposed = state.links[subchannel, uav, position], move.links[side, position]
        proposed.user, proposed.rank = link.user, link.rank
        proposed.outside_w, proposed.inverse_gain = link.outside_w, link.inverse_gain
        proposed.sinr = formulas.link_sinr(link)


@inlined
def _position_of(move: Move, side: int, user: int) -> int:
    """A user's position in the slot, or -1."""
    found = -1
    for position in range(move.edits[side].count):
        if move.links[side, position].user == user:
            found = position
    return found


@inlined
def _drop_link(move: Move, side: int, position: int) -> None:
    edit = move.edits[side]
    edit.count -= 1
    for later in range(position, edit.count):
        move.links[side, later] = move.links[side, later + 1]


@inlined
def _add_link(
    problem: Problem, state: State, move: Move, side: int, user: int, sinr: float
) -> None:
    """Give a user the rate of this SINR in the slot, on top of any that it has there."""
    edit, position = move.edits[side], _position_of(move, side, user)
    if position >= 0:
        link = move.links[side, position]
        link.sinr = formulas.sinr_of_rate_sum(link.sinr, sinr)
        return
    gain = problem.gain[layer(problem.gain, edit.subchannel)]
    rank, position = problem.rank[layer(problem.gain, edit.subchannel), user, edit.uav], edit.count
    edit.forbidden |= rank == FORBIDDEN
    while position > 0 and move.links[side, position - 1].rank > rank:
        move.links[side, position] = move.links[side, position - 1]
        position -= 1
    edit.count += 1
    link = move.links[side, position]
    link.user, link.rank, link.sinr = user, rank, sinr
    link.inverse_gain = 1 / gain[user, edit.uav]
    received_w = formulas.received_outside_w(gain, state.slots[edit.subchannel], user, edit.uav)
    link.outside_w = (received_w + problem.background_w[user, edit.subchannel]) * link.inverse_gain


@inlined
def _blend_power(edit: Records, blend: float) -> None:
    """At 0 the slot keeps its power, and at 1 it gets what its SINRs need."""
    edit.old_share, edit.needed_share = 1 - blend, blend


@inlined
def _random_blend(rng: Rng) -> float:
    """0, 1 or anything between, each a third of the time."""
    return min(max(3 * uniform(rng) - 1, 0.0), 1.0)


@inlined
def set_powers(move: Move, side: int, residual: float) -> None:
    """Set p_k = max(p_(k-1), gamma_k (q_k + a_k)), strongest user first, then scale them together.

    These are the least powers that give the SINRs and meet C4. The edit says what they add up to.
    """
    edit = move.edits[side]
    if residual > 0 and edit.count > 1:
        needed_w = _powers_with_residual(move.links[side], edit.count, residual, edit.old_w)
    else:
        needed_w, power_w = 0.0, 0.0
        for position in range(edit.count):
            link = move.links[side, position]
            power_w = max(power_w, formulas.power_for_sinr(link.sinr, needed_w + link.outside_w))
            link.power_w, link.inside_w = power_w, needed_w
            needed_w += power_w
    asked_w = edit.old_share * edit.old_w + edit.needed_share * needed_w + edit.extra_w
    edit.new_w = asked_w if asked_w > 0 and edit.count > 0 else needed_w
    for position in range(edit.count):
        link = move.links[side, position]
        link.power_w *= edit.new_w / needed_w
        link.inside_w *= edit.new_w / needed_w


@inlined
def _powers_with_residual(links: Records, count: int, residual: float, slot_w: float) -> float:
    """Set the links' p and q, and return the slot's power.

    With a residual, each q depends on the slot's power. A few fixed-point steps from its former
    value are near enough for a proposal, and exact if the SINRs have not changed.
    """
    for _ in range(_RESIDUAL_STEPS):
        stronger_w, power_w = 0.0, 0.0
        for position in range(count):
            link = links[position]
            heard = residual * (position < count - 1)
            # The slot's power less the stronger users' still holds the link's own.
            interference_w = formulas.inside_w(heard, stronger_w, max(slot_w - stronger_w, 0.0))
            sinr = link.sinr / (1 + heard * link.sinr)
            power_w = max(power_w, formulas.power_for_sinr(sinr, interference_w + link.outside_w))
            link.power_w, link.inside_w = power_w, stronger_w
            stronger_w += power_w
        slot_w = stronger_w
    for position in range(count):
        link = links[position]
        weaker_w = slot_w - (link.inside_w + link.power_w)
        link.inside_w = formulas.inside_w(residual, link.inside_w, weaker_w)
    return slot_w

"""Ruin and recreate: changes of assignment that are too large for the annealer's moves.

The annealer moves one link at a time, at the rates and powers of the allocation that it is in. It
therefore cannot reach an allocation that is better only once several users have all changed UAV,
or once one UAV has fallen silent and another taken its place. These perturbations jump there.
"""

import math
from random import Random

import numpy as np

from uavnoma.algorithms.joint.problem import FORBIDDEN, LEVEL, Problem, State, layer
from uavnoma.algorithms.joint.seating import Seating, Slot, links_of

USERS, UAV, EXCHANGE, SUBCHANNEL, EVERYTHING = range(5)
ODDS = [4, 1.5, 1.5, 1, 1]


def perturbed(problem: Problem, state: State, random: Random) -> State:
    """A new state, in which part of this one's links are removed and their users seated afresh."""
    seating, links = Seating(problem), links_of(state)
    (kind,) = random.choices(range(len(ODDS)), ODDS)
    _, first, subchannel, _ = random.choice(links)
    second = (first + 1 + random.randrange(max(seating.uavs - 1, 1))) % seating.uavs
    # Some of the users all go to one UAV, since they would interfere from two.
    favoured = second if random.random() < 0.5 else None
    leaving = {random.choice(links)[0] for _ in range(random.randint(1, 3))}
    everywhere = random.random() < 0.5

    left: dict[int, int] = {}  # The UAV of each user that loses a link
    for user, uav, on, power_w in links:
        if kind == EXCHANGE and uav in (first, second) and (everywhere or on == subchannel):
            left[user] = uav
            _add(seating, state, user, (on, first + second - uav), random)
        elif (
            kind == EVERYTHING
            or (kind == USERS and user in leaving)
            or (kind == UAV and uav == first)
            or (kind == SUBCHANNEL and on == subchannel)
        ):
            left[user] = uav
        else:
            seating.add(user, (on, uav), power_w)

    waiting = [user for user in left if seating.required[user] or kind == SUBCHANNEL]
    if problem.sums_rates and problem.rate_weight and kind != EXCHANGE:
        waiting = [user for user in waiting if seating.required[user]]
        waiting += [random.randrange(len(problem.demand)) for _ in range(random.randint(1, 2))]
    elif kind != SUBCHANNEL:
        waiting = [user for user in waiting if not seating.slots_of[user]]
    random.shuffle(waiting)
    for user in waiting:
        avoided = left.get(user) if kind in (USERS, UAV) else None
        _seat_at_random(seating, state, user, favoured, avoided, random)
    seating.seat_the_rest()
    new = seating.state()
    if not problem.sums_rates:
        new.epigraph[LEVEL] = state.epigraph[LEVEL]
    return new


def _seat_at_random(
    seating: Seating,
    state: State,
    user: int,
    favoured: int | None,
    avoided: int | None,
    random: Random,
) -> None:
    """Seat a user on a random UAV, in one of its emptiest slots, in another's place if need be."""
    problem = seating.problem
    for attempt in range(8):
        if attempt == 0 and favoured is not None:
            uav = favoured
        elif random.random() < 0.5:
            uav = random.randrange(seating.uavs)
        else:
            uav = int(problem.uav_proposals[user, random.randrange(problem.uav_proposals.shape[1])])
        slots = [(random.randrange(seating.subchannels), uav) for _ in range(2)]
        slot = min(slots, key=seating.counts.__getitem__)
        if (uav == avoided and attempt < 4) or seating.rank(user, slot) == FORBIDDEN:
            continue
        if seating.counts[slot] == problem.seats:
            if attempt < 2:
                continue
            seating.remove(random.choice(list(seating.powers_w[slot])), slot)
        _add(seating, state, user, slot, random)
        return


def _add(seating: Seating, state: State, user: int, slot: Slot, random: Random) -> None:
    """Add a link with about the power that gives its user's former target."""
    problem, (subchannel, uav) = seating.problem, slot
    if seating.rank(user, slot) == FORBIDDEN:
        return
    gain = problem.gain[layer(problem.gain, subchannel), user]
    received_w = problem.background_w[user, subchannel]
    for other in np.flatnonzero(seating.counts[subchannel]).tolist():
        received_w += gain[other] * sum(seating.powers_w[subchannel, other].values())
    power_w = problem.budget_w[uav] / seating.subchannels
    if problem.sums_rates and problem.rate_weight:
        power_w = state.totals["typical"][len(problem.demand) + uav] / seating.subchannels
    else:
        sinr = math.expm1(min(state.totals["target"][user], 30))
        power_w = min(power_w, sinr * received_w / gain[uav])
    seating.add(user, slot, power_w)

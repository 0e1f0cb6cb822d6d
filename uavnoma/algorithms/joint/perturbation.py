"""Ruin and recreate: changes of assignment that are too large for the annealer's moves.

The annealer moves one link at a time, at the rates and powers of the allocation that it is in. It
therefore cannot reach an allocation that is better only once several users have all changed UAV,
or once one UAV has fallen silent and another taken its place. These perturbations jump there.
"""

import math
from random import Random

import numpy as np

from uavnoma.algorithms.joint.problem import FORBIDDEN, LEVEL, Problem, State, layer, power_index
from uavnoma.algorithms.joint.seating import Seating, Slot, initial_state, links_of

_MOST_USERS = 3  # That one perturbation picks to move
_ATTEMPTS = 8  # To find a user a random seat. The later ones are less choosy.
_MAX_NATS = 30.0  # Of a link's first rate


def perturbed(problem: Problem, state: State, random: Random) -> State:
    """A new state, in which part of this one's links are removed and their users seated afresh."""
    if not state.slots["count"].any():  # An annealer may remove every link, to save power.
        return initial_state(problem)
    change = _Perturbation(problem, state, random)
    odds = {
        change.move_users: 4.0,
        change.empty_uav: 1.5,
        change.exchange_uavs: 1.5,
        change.empty_subchannel: 1.0,
        change.restart: 1.0,
    }
    random.choices(list(odds), list(odds.values()))[0]()
    change.seating.seat_the_rest()
    new = change.seating.state()
    if not problem.sums_rates:  # The new assignment is to match the old one's level.
        new.epigraph[LEVEL] = state.epigraph[LEVEL]
    return new


class _Perturbation:
    """The five kinds of perturbation, each of which fills `seating` from a state."""

    def __init__(self, problem: Problem, state: State, random: Random) -> None:
        self.seating = Seating(problem)
        self._problem, self._totals, self._random = problem, state.totals, random
        self._links = links_of(state)
        # A UAV and a subchannel that are in use, and any other UAV
        _, self._uav, self._subchannel, _ = random.choice(self._links)
        uavs = self.seating.uavs
        self._other_uav = (self._uav + 1 + random.randrange(max(uavs - 1, 1))) % uavs
        self._rates_add_up = problem.sums_rates and problem.rate_weight > 0

    def move_users(self) -> None:
        """A few users leave their UAVs, with all their links."""
        count = self._random.randint(1, _MOST_USERS)
        users = {self._random.choice(self._links)[0] for _ in range(count)}
        self._recreate(self._ruin([link[0] in users for link in self._links]), elsewhere=True)

    def empty_uav(self) -> None:
        """All users leave one UAV."""
        self._recreate(self._ruin([link[1] == self._uav for link in self._links]), elsewhere=True)

    def exchange_uavs(self) -> None:
        """Two UAVs exchange their users, on one subchannel or on all."""
        pair, everywhere = (self._uav, self._other_uav), self._random.random() < 0.5
        moved = [
            uav in pair and (everywhere or subchannel == self._subchannel)
            for _, uav, subchannel, _ in self._links
        ]
        self._ruin(moved)
        for (user, uav, subchannel, _), is_moved in zip(self._links, moved, strict=True):
            if is_moved:
                self._add(user, (subchannel, sum(pair) - uav))

    def empty_subchannel(self) -> None:
        """Each user of one subchannel takes a random seat instead."""
        left = self._ruin([link[2] == self._subchannel for link in self._links])
        self._recreate(left, again=True)

    def restart(self) -> None:
        """Every user takes a random seat."""
        self._recreate(self._ruin([True] * len(self._links)))

    def _ruin(self, removed: list[bool]) -> dict[int, int]:
        """Keep the links that are not removed. Return the UAV of each user that loses one."""
        left = {}
        for (user, uav, subchannel, power_w), is_removed in zip(self._links, removed, strict=True):
            if is_removed:
                left[user] = uav
            else:
                self.seating.add(user, (subchannel, uav), power_w)
        return left

    def _recreate(self, left: dict[int, int], again: bool = False, elsewhere: bool = False) -> None:
        """Seat the users who now lack a link or, with `again`, all who lost one."""
        random, seating = self._random, self.seating
        waiting = [u for u in left if seating.required[u] and (again or not seating.slots_of[u])]
        if self._rates_add_up:  # Any user might add more than those who left.
            waiting += random.choices(range(len(seating.required)), k=random.randint(1, 2))
        random.shuffle(waiting)
        # Half the time all go to one UAV, since they would interfere from two.
        favoured = self._other_uav if random.random() < 0.5 else None
        for user in waiting:
            self._seat_at_random(user, favoured, left.get(user) if elsewhere else None)

    def _seat_at_random(self, user: int, favoured: int | None, avoided: int | None) -> None:
        """Seat a user in one of a random UAV's emptier slots, in another's place if need be."""
        random, seating = self._random, self.seating
        for attempt in range(_ATTEMPTS):
            if attempt == 0 and favoured is not None:
                uav = favoured
            elif random.random() < 0.5:
                uav = random.randrange(seating.uavs)
            else:
                likely = self._problem.uav_proposals[user]
                uav = int(likely[random.randrange(len(likely))])
            slots = [(random.randrange(seating.subchannels), uav) for _ in range(2)]
            slot = min(slots, key=lambda each: seating.counts[each])
            full = seating.counts[slot] == self._problem.seats
            unwanted = (full and attempt < 2) or (uav == avoided and attempt < _ATTEMPTS / 2)
            if not unwanted and seating.rank(user, slot) != FORBIDDEN:
                if full:
                    seating.remove(random.choice(list(seating.powers_w[slot])), slot)
                self._add(user, slot)
                return

    def _add(self, user: int, slot: Slot) -> None:
        """Add a link with about the power that gives its user's former target."""
        problem, seating, (subchannel, uav) = self._problem, self.seating, slot
        if seating.rank(user, slot) == FORBIDDEN:
            return
        if self._rates_add_up:
            power_w = self._totals["typical"][power_index(problem.gain, uav)] / seating.subchannels
        else:
            gain = problem.gain[layer(problem.gain, subchannel), user]
            received_w = problem.background_w[user, subchannel]
            for other in np.flatnonzero(seating.counts[subchannel]).tolist():
                received_w += gain[other] * sum(seating.powers_w[subchannel, other].values())
            sinr = math.expm1(min(self._totals["target"][user], _MAX_NATS))
            power_w = min(
                sinr * received_w / gain[uav], problem.budget_w[uav] / seating.subchannels
            )
        seating.add(user, slot, power_w)

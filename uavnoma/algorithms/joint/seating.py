"""Build the state that a search begins from: a given allocation, repaired and completed."""

import math
from collections import deque

import numpy as np

from uavnoma.algorithms.compiled import kernel
from uavnoma.algorithms.joint import formulas
from uavnoma.algorithms.joint.problem import (
    EXCESS,
    FORBIDDEN,
    LEVEL,
    TINY,
    Problem,
    State,
    empty_state,
    layer,
)
from uavnoma.model.allocation import Allocation, Link

Slot = tuple[int, int]  # A subchannel and a UAV


class Seating:
    """Which users are on which slots, with what powers. It keeps C1, C2 and the users' ties."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        _, users, self.uavs = problem.gain.shape
        self.subchannels = problem.background_w.shape[1]
        self.powers_w: dict[Slot, dict[int, float]] = {}  # By slot in use, then by user
        self.slots_of: list[list[Slot]] = [[] for _ in range(users)]
        self.counts = np.zeros((self.subchannels, self.uavs), dtype=np.int64)
        #: [user]: whether it must have a link
        self.required = (problem.min_rate_nats > 0) | (not problem.sums_rates)
        useful_w = problem.budget_w
        if problem.idle_w > 0:
            useful_w = np.minimum(useful_w, problem.idle_w / problem.power_weight)
        self._first_w = useful_w / self.subchannels / problem.seats
        self._closed: set[Slot] = set()  # No augmenting path leads through these.

    def add(self, user: int, slot: Slot, power_w: float | None = None) -> None:
        """Add a link, if the rules allow it."""
        mine = self.slots_of[user]
        if self.problem.single_uav and mine and mine[0][1] != slot[1]:
            return
        if slot in mine or self.counts[slot] == self.problem.seats:
            return
        if self.rank(user, slot) != FORBIDDEN:
            self.powers_w.setdefault(slot, {})[user] = power_w or self._first_w[slot[1]]
            mine.append(slot)
            self.counts[slot] += 1

    def remove(self, user: int, slot: Slot) -> float:
        """Take a link away, and return its power."""
        self.slots_of[user].remove(slot)
        self.counts[slot] -= 1
        return self.powers_w[slot].pop(user)

    def rank(self, user: int, slot: Slot) -> int:
        """The user's place by gain on the slot, or FORBIDDEN."""
        return int(self.problem.rank[layer(self.problem.gain, slot[0]), user, slot[1]])

    def seat(self, user: int) -> bool:
        """Give a user the emptiest slot of its best UAV with room, or else make room for it."""
        problem = self.problem
        room = (problem.rank[:, user] != FORBIDDEN) & (self.counts < problem.seats)
        if not room.any():
            return self._augment(user)
        gain = problem.gain[:, user] * room
        uav = int(np.argmax(gain.max(axis=0) * self._first_w))
        crowding = self.counts[:, uav] + self.counts.sum(axis=1) / (1 + self.counts.sum())
        self.add(user, (int(np.argmin(np.where(room[:, uav], crowding, math.inf))), uav))
        return True

    def seat_the_rest(self) -> None:
        """Seat every user who must have a link and has none, those who need most power first."""
        problem = self.problem
        need = problem.min_rate_nats if problem.sums_rates else problem.demand
        ease = (problem.gain * (problem.rank != FORBIDDEN) * self._first_w).max(axis=(0, 2))
        for user in np.argsort(-need / ease, kind="stable").tolist():
            if self.required[user] and not self.slots_of[user]:
                self.seat(user)
        if not self.counts.any():  # A sum of rates has a logarithm only with a link.
            self.seat(int(np.argmax(ease * problem.demand)))

    def _augment(self, user: int) -> bool:
        """Move users along the shortest augmenting path, as in bipartite matching.

        The path ends at a free seat, or at a link that its user can do without.
        """
        shape = self.counts.shape
        arrivals: dict[Slot, int] = {}  # Who would move to each slot
        queue = deque([user])
        while queue:
            mover = queue.popleft()
            allowed = np.broadcast_to(self.problem.rank[:, mover] != FORBIDDEN, shape)
            for subchannel, uav in np.argwhere(allowed).tolist():
                slot = (subchannel, uav)
                if slot in arrivals or slot in self._closed:
                    continue
                arrivals[slot] = mover
                if self._frees_a_seat(slot):
                    while (mover := arrivals[slot]) != user:
                        left = self.slots_of[mover][0]
                        self.remove(mover, left)
                        self.add(mover, slot)
                        slot = left
                    self.add(user, slot)
                    return True
                queue.extend(self.powers_w[slot])
        self._closed.update(arrivals)
        return False

    def _frees_a_seat(self, slot: Slot) -> bool:
        if self.counts[slot] < self.problem.seats:
            return True
        for user in self.powers_w[slot]:
            if len(self.slots_of[user]) > 1 or not self.required[user]:
                self.remove(user, slot)
                return True
        return False

    def state(self) -> State:
        """These links as a state, with first guesses of the multipliers, the level and excess."""
        problem, state = self.problem, empty_state(self.problem)
        state.slots["count"] = self.counts
        user_at, power_at = state.links["user"], state.links["power_w"]
        for slot, powers_w in self.powers_w.items():
            ranked = sorted((self.rank(user, slot), user) for user in powers_w)
            user_at[slot][: len(ranked)] = [user for _, user in ranked]
            power_at[slot][: len(ranked)] = sorted(powers_w.values())  # This meets C4.
        recompute(problem, state)

        users, uavs = len(self.slots_of), self.uavs
        rate_nats, power_w = state.totals["value"][:users], state.totals["value"][users:-uavs]
        if problem.sums_rates:
            level = rate_nats @ problem.demand
        else:
            level = np.sort(rate_nats / problem.demand)[users // 2]
            level = min(level, problem.capacity_nats.sum() / problem.demand.sum())
        state.epigraph[LEVEL] = max(level, TINY)
        state.epigraph[EXCESS] = power_w.sum() if problem.sums_powers else power_w.max()
        multipliers = state.totals["multiplier"]
        multipliers[:users], multipliers[users:-uavs] = 1 / users, 1 / uavs
        multipliers[-uavs:] = 0.1 / uavs
        return state


@kernel
def recompute(problem: Problem, state: State) -> None:
    """`formulas.recompute`, which would run as Python if it were called directly."""
    formulas.recompute(problem, state)


def initial_state(problem: Problem, allocation: Allocation = ()) -> State:
    """Those of the allocation's links that the problem allows, and one for each user who needs one.

    The problem must have a seat for each of those users.
    """
    seating = Seating(problem)
    users = {user_id: user for user, user_id in enumerate(problem.user_ids.tolist())}
    for user_id, uav, subchannel, power_w, *_ in allocation:
        if user_id in users and power_w > 0:
            drawn_w = power_w / problem.amplifier_efficiency[uav]
            seating.add(users[user_id], (subchannel, uav), drawn_w)
    seating.seat_the_rest()
    return seating.state()


def links_of(state: State) -> list[tuple[int, int, int, float]]:
    """The state's links as user, UAV, subchannel and power, in the problem's own terms."""
    in_use = np.arange(state.links.shape[2]) < state.slots["count"][..., None]
    subchannel, uav, _ = np.nonzero(in_use)
    user, power_w = state.links["user"][in_use], state.links["power_w"][in_use]
    return list(
        zip(user.tolist(), uav.tolist(), subchannel.tolist(), power_w.tolist(), strict=True)
    )


def allocation_of(problem: Problem, state: State) -> Allocation:
    """The state's links, in the scenario's numbering and with the powers that are transmitted."""
    user_ids, efficiency = problem.user_ids.tolist(), problem.amplifier_efficiency.tolist()
    links = (
        Link(user_ids[user], uav, subchannel, drawn_w * efficiency[uav])
        for user, uav, subchannel, drawn_w in links_of(state)
    )
    return tuple(sorted(links))

"""When not every minimum rate can be met: greedy user removal, one priority at a time."""

import math

import numpy as np

from uavnoma.algorithms.interface import Progress
from uavnoma.algorithms.joint.formulas import feasible_objective
from uavnoma.algorithms.joint.formulation import feasibility_problem, users_with_seats
from uavnoma.algorithms.joint.local_search import (
    Candidate,
    LocalSearch,
    backhaul_shares,
    brief_schedule,
)
from uavnoma.algorithms.joint.moves import new_rng
from uavnoma.algorithms.joint.problem import LEVEL, State
from uavnoma.algorithms.joint.rate_curve import curve_of
from uavnoma.algorithms.joint.seating import allocation_of, initial_state
from uavnoma.model.allocation import Allocation
from uavnoma.model.network import Network
from uavnoma.model.radio import Radio
from uavnoma.model.units import Floats, Ints

_NEARLY_FEASIBLE_LEVEL = 0.95  # The annealer's level is only an estimate.
_MAX_SETTLED_LOAD = 1.5  # Of a backhaul's capacity
_MOST_PASSES = 4
_FITTING_EFFORT = 0.1  # Of the whole, for each set of users that is tried under a rate curve


class Admission:
    """The users who get their minimum rates so far, and an allocation that shows it."""

    def __init__(
        self, network: Network, radio: Radio, effort: float, seed: int, progress: Progress
    ) -> None:
        self._network, self._radio, self._effort = network, radio, effort
        self._rng, self._progress = new_rng(seed), progress
        self._admitted: Ints = np.zeros(0, dtype=np.int64)
        self._allocation: Allocation = ()

    def serve_most_people(self, start: Allocation) -> Allocation:
        """Admit users by falling priority, so that none makes room for one of lower priority.

        If nobody can be served, the answer is the start.
        """
        network = self._network
        needy = network.min_rate_mbps > 0
        priorities = np.unique(network.priority[needy])[::-1]
        self._effort /= len(priorities)
        for priority in priorities:
            waiting = np.flatnonzero(needy & (network.priority == priority))
            # Small groups go first to make room for a large one, which may still not fit. They
            # then get another chance, without it.
            for _ in range(_MOST_PASSES if np.ptp(network.people[waiting]) else 1):
                refused_last = self._admit(waiting, self._allocation or start)
                waiting = np.setdiff1d(waiting, np.append(self._admitted, refused_last))
        return self._allocation or start

    def _admit(self, waiting: Ints, allocation: Allocation) -> Ints:
        """Remove the waiting users who cost most for their people, until the rest fit.

        Return those who were removed last.
        """
        network, radio, admitted = self._network, self._radio, self._admitted
        user_ids = users_with_seats(network, radio, waiting, seated=admitted)
        everyone, refused = len(user_ids), waiting[:0]
        while len(user_ids) > len(admitted):
            problem = feasibility_problem(network, radio, user_ids)
            local = LocalSearch(
                problem, self._rng, self._progress, "Serving as many users as possible"
            )
            state = initial_state(problem, allocation)
            local.anneal(state, brief_schedule(problem, self._effort))
            if fitting := self._fitting(local, state):
                self._admitted, self._allocation = user_ids, allocation_of(problem, fitting)
                break
            allocation = allocation_of(problem, state)
            shares = state.totals["multiplier"][: len(user_ids)]
            shares = shares / shares.sum()
            order = np.argsort(-shares / network.people[user_ids], kind="stable")
            order = order[~np.isin(user_ids[order], admitted)]
            fewest = _fewest_to_remove(shares[order], state.epigraph[LEVEL])
            # Removing more each time keeps the repeats few when hundreds must go.
            count = max(min(fewest, (len(order) + 1) // 2), (everyone - len(user_ids)) // 10)
            refused = user_ids[order[:count]]
            user_ids = np.setdiff1d(user_ids, refused)
        return refused

    def _fitting(self, local: LocalSearch, state: State) -> State | None:
        """An allocation near an annealed one that meets all its minimum rates, if one is found."""
        target = feasible_objective(local.problem)
        # A brief annealing may leave a new link's rate far above what its backhaul carries.
        settled = backhaul_shares(local.problem, state).max() < _MAX_SETTLED_LOAD
        if settled and state.epigraph[LEVEL] <= _NEARLY_FEASIBLE_LEVEL:
            return None
        cutoff = target if settled else -math.inf
        best = Candidate(local.optimise_powers(state, cutoff, target), state)
        if best.objective >= target and (curve := curve_of(self._network.rate_model)):
            best = local.fit(curve, state, _FITTING_EFFORT * self._effort, target)
        return best.state if best.objective >= target else None


def _fewest_to_remove(shares: Floats, level: float) -> int:
    """Enough to go half way to a level of 1: a removal adds about its share of the multipliers."""
    return 1 + int(np.searchsorted(np.cumsum(shares), (1 - level) / 2))

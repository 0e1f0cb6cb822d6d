"""One search from end to end: a two-phase method.

Phase 1 looks for a feasible allocation, by maximising the share t of its minimum rate that every
user gets. Phase 2 optimises the objective from there. Both run the same iterated local search.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from uavnoma.algorithms.interface import Progress
from uavnoma.algorithms.joint.formulas import feasible_objective
from uavnoma.algorithms.joint.formulation import (
    feasibility_problem,
    objective_problem,
    users_with_minimum_rates,
)
from uavnoma.algorithms.joint.found import Found, best_of, found_from
from uavnoma.algorithms.joint.local_search import Candidate, LocalSearch, jump_count, plan_stages
from uavnoma.algorithms.joint.moves import new_rng
from uavnoma.algorithms.joint.rate_curve import Curve, curve_of
from uavnoma.algorithms.joint.seating import allocation_of, initial_state
from uavnoma.model.allocation import Allocation
from uavnoma.model.constraints import TOLERANCE
from uavnoma.model.network import Network
from uavnoma.model.radio import Radio
from uavnoma.model.rates import link_budgets

_QUICK_EFFORT = 0.02  # Of the whole. Phase 1 tries it first, as most scenarios are easily feasible.
_POLISH_EFFORT = 0.25  # Of the whole, for the stages that follow a successful perturbation
_LEAST_FITTING_EFFORT = 0.005  # Rounding down to the curve's steps is seldom enough.
_NOTABLE_GAIN = 1e-4  # The history leaves out smaller relative gains.
_NEGLIGIBLE_LINK = 1e-4  # Of its user's rate


class TwoPhases:
    """The search on one network.

    Under `attenuated` or `cqi`, a phase searches with the least multiple of Shannon's curve that is
    nowhere below the true one, and then fits its answer to the true one.
    """

    def __init__(
        self, network: Network, radio: Radio, effort: float, seed: int, progress: Progress
    ) -> None:
        self._network, self._radio, self._effort = network, radio, effort
        self._rng, self._progress = new_rng(seed), progress
        self._curve = curve_of(network.rate_model)

    def feasible(self, start: Allocation = ()) -> Found:
        """Phase 1: give all users their minimum rates, or else as large a share as possible."""
        user_ids = users_with_minimum_rates(self._network, self._radio)
        if len(user_ids) == 0:
            return self._found([()])
        problem, effort = feasibility_problem(self._network, self._radio, user_ids), self._effort
        local = LocalSearch(
            problem, self._rng, self._progress, "Searching for a feasible allocation"
        )
        state, target = initial_state(problem, start), feasible_objective(problem)
        best = Candidate(-math.inf, state)
        if start or effort == 0:
            best = Candidate(local.optimise_powers(state, target=target), state)
        for share in (_QUICK_EFFORT, 1.0):
            if best.objective < target:
                stages = plan_stages(problem, share * effort, warm_start=bool(start))
                *_, best = best, *local.improvements([best], stages, target)
        if best.objective < target:
            *_, best = best, *local.jumps(best, jump_count(problem, best, effort), target)
        if self._curve:
            best = local.fit(self._curve, best.state, max(effort, _LEAST_FITTING_EFFORT), target)
        return self._found([allocation_of(problem, best.state) if best.feasible else ()])

    def best(self, starts: Sequence[Allocation] = ()) -> Found:
        """Both phases, or phase 2 alone if power control makes one of the starts feasible."""
        problem = objective_problem(self._network, self._radio)
        if problem is None:
            return self.feasible()
        local = LocalSearch(problem, self._rng, self._progress, "Searching assignments and powers")
        states = (initial_state(problem, start) for start in starts)
        pool = [Candidate(local.optimise_powers(state), state) for state in states]
        fairest = None
        if not any(candidate.feasible for candidate in pool):
            fairest = self.feasible(starts[0] if starts else ())
            if not fairest.feasible:
                return fairest
            state = initial_state(problem, fairest.allocation)
            scored = starts or self._effort == 0
            pool.insert(0, Candidate(local.optimise_powers(state) if scored else -math.inf, state))
        steps = self._phase_two(local, pool, warm_start=bool(starts))
        if self._curve:
            return self._fitted(local, self._curve, steps[-1] if steps else (), fairest)
        return fairest if fairest and not steps else self._found(steps)

    def _fitted(
        self, local: LocalSearch, curve: Curve, smooth: Allocation, fairest: Found | None
    ) -> Found:
        """The best allocation under the true rate curve, from the best under the smooth one."""
        network, problem = self._network, local.problem
        sinr = link_budgets(network, smooth).sinr
        if curve.smooth and smooth and np.all(np.clip(sinr, *curve.thresholds) == sinr):
            return self._found([smooth])  # The two curves agree on all its links.
        effort = max(self._effort, _LEAST_FITTING_EFFORT)
        fitted = local.fit(curve, initial_state(problem, smooth), effort)
        if not fitted.feasible:
            fairest = fairest or self.feasible(smooth)
            if not fairest.feasible:
                return fairest
            fitted = local.fit(curve, initial_state(problem, fairest.allocation), effort)
        answers = [fairest.allocation if fairest else ()]
        if fitted.feasible:
            answers.append(allocation_of(problem, fitted.state))
            if curve.smooth:  # Power control is more precise, if it stays where the curves agree.
                local.optimise_powers(fitted.state)
                answers.append(allocation_of(problem, fitted.state))
        return best_of(network, (self._found([answer]) for answer in answers))

    def _phase_two(
        self, local: LocalSearch, pool: list[Candidate], warm_start: bool
    ) -> list[Allocation]:
        """Ever better feasible allocations, if there are any."""
        problem, effort = local.problem, self._effort
        first = max(pool, key=lambda candidate: candidate.objective)
        history = [first] if first.feasible else []

        def record(improvements: Iterable[Candidate]) -> Candidate:
            for better in improvements:
                if history and better.objective < history[-1].objective + _NOTABLE_GAIN:
                    history.pop()
                history.append(better)
            return history[-1] if history else first

        settled = record(local.improvements(pool, plan_stages(problem, effort, warm_start)))
        best = record(local.jumps(settled, jump_count(problem, settled, effort)))
        if best.objective > settled.objective + _NOTABLE_GAIN:
            stages = plan_stages(problem, _POLISH_EFFORT * effort, warm_start=True)
            best = record(local.improvements([best], stages))
        steps = [allocation_of(problem, candidate.state) for candidate in history]
        if steps:
            steps[-1] = self._without_negligible_links(local, steps[-1], best.objective)
        return steps

    def _without_negligible_links(
        self, local: LocalSearch, links: Allocation, objective: float
    ) -> Allocation:
        """An interior-point method takes an unwanted link's power near zero, but never to it."""
        network, budgets = self._network, link_budgets(self._network, links)
        rate_mbps = np.bincount(budgets.user, budgets.rate_mbps, network.users)
        if local.problem.sums_rates:  # A user with no minimum may be unwanted altogether.
            rate_mbps = np.where(network.min_rate_mbps > 0, rate_mbps, rate_mbps.mean())
        useful = budgets.rate_mbps > _NEGLIGIBLE_LINK * rate_mbps[budgets.user]
        if useful.all():
            return links
        state = initial_state(local.problem, tuple(compress(links, useful)))
        as_good = local.optimise_powers(state) > objective - TOLERANCE
        return allocation_of(local.problem, state) if as_good else links

    def _found(self, steps: Sequence[Allocation]) -> Found:
        return found_from(self._network, self._radio, steps)

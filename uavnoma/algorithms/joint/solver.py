"""The solver from end to end: a two-phase method, with greedy user removal if phase 1 fails.

Phase 1 looks for a feasible allocation, by maximising the share t of its minimum rate that every
user gets. Phase 2 maximises the efficiency from there. Both run the same iterated local search.
"""

import math
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from uavnoma.algorithms.compiled import compilation
from uavnoma.algorithms.interface import EffortOptions, Outcome, Progress, ignore_progress
from uavnoma.algorithms.joint.formulas import feasible_objective
from uavnoma.algorithms.joint.local_search import (
    Candidate,
    LocalSearch,
    brief_schedule,
    initial_state,
    plan_stages,
)
from uavnoma.algorithms.joint.moves import Rng, new_rng
from uavnoma.algorithms.joint.problem import (
    LEVEL,
    allocation_of,
    efficiency_problem,
    feasibility_problem,
    users_with_minimum_rates,
)
from uavnoma.model.allocation import Allocation
from uavnoma.model.constraints import TOLERANCE, below_minimum
from uavnoma.model.network import Network, network_of
from uavnoma.model.objective import ENERGY_EFFICIENCY
from uavnoma.model.radio import Radio
from uavnoma.model.rates import LinkBudgets, link_budgets
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats

_QUICK_EFFORT = 0.02  # Of the whole. Phase 1 tries it first, as most scenarios are easily feasible.
_NOTABLE_GAIN = 1e-4  # The history leaves out smaller relative gains.
_NEGLIGIBLE_LINK = 1e-4  # Of its user's rate
_NEARLY_FEASIBLE_LEVEL = 0.95  # The annealer's level is only an estimate.


@dataclass(frozen=True)
class Found:
    """A search's answer. When it is not feasible, only minimum rates are broken."""

    allocation: Allocation
    efficiency_mbit_per_j: float  # 0 when it is not feasible
    shortfall: float  # The largest share of its minimum rate that any user lacks
    steps: tuple[Allocation, ...]  # Ever better allocations, ending in this one

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return self.shortfall == 0


def joint(scenario: Scenario, options: EffortOptions, progress: Progress) -> Outcome:
    """Search assignment and powers together. This is what the table of algorithms calls."""
    network, radio = network_of(scenario), scenario.radio
    effort, seed = options.effort, options.seed
    run = partial(search, network, radio, effort=effort, seed=seed, progress=progress)
    with compilation(progress) as setup:
        found = run()
        attempt = found.allocation
        if not found.feasible:
            attempt = _serve_most_users(network, radio, attempt, effort, seed, progress)
            if _users_satisfied(network, attempt) == network.users:  # Phase 1 only just missed it.
                found = run(start=attempt)
    if found.feasible:
        notes = _unserved_notes(network, found.allocation)
        return Outcome(found.allocation, "converged", found.steps, notes, {}, setup.seconds)
    notes = _shortfall_notes(network, found, attempt)
    return Outcome(attempt, "no_feasible_found", (), notes, {}, setup.seconds)


def search(
    network: Network,
    radio: Radio,
    *,
    effort: float = 1.0,
    seed: int = 0,
    start: Allocation = (),
    until_feasible: bool = False,
    progress: Progress = ignore_progress,
) -> Found:
    """The most efficient allocation found or, if none is feasible, the one that falls least short.

    Time is about proportional to `effort`. A `start`, which need not be feasible or serve every
    user, has its powers optimised and is then searched around; an effort of 0 only optimises its
    powers. `until_feasible` stops after phase 1.
    """
    rng, warm_start = new_rng(seed), bool(start)
    if until_feasible:
        return _found(network, [_phase_one(network, radio, start, effort, rng, progress)])

    problem = efficiency_problem(network, radio)
    local = LocalSearch(problem, rng, progress, "Searching assignments and powers")
    if warm_start:
        state = initial_state(problem, start)
        first = Candidate(local.optimise_powers(state), state)
        if first.objective > -math.inf:
            return _found(network, _phase_two(network, local, first, effort, warm_start))

    fairest = _found(network, [_phase_one(network, radio, start, effort, rng, progress)])
    if not fairest.feasible:
        return fairest
    state = initial_state(problem, fairest.allocation)
    objective = local.optimise_powers(state) if warm_start or effort == 0 else -math.inf
    steps = _phase_two(network, local, Candidate(objective, state), effort, warm_start)
    return _found(network, steps) if steps else fairest


def _phase_one(
    network: Network, radio: Radio, start: Allocation, effort: float, rng: Rng, progress: Progress
) -> Allocation:
    """Give all users their minimum rates, or else as large a share of them as possible."""
    user_ids = users_with_minimum_rates(network, radio)
    if len(user_ids) == 0:
        return ()
    problem = feasibility_problem(network, radio, user_ids)
    local = LocalSearch(problem, rng, progress, "Searching for a feasible allocation")
    state, target = initial_state(problem, start), feasible_objective(problem)
    objective = local.optimise_powers(state, target=target) if start or effort == 0 else -math.inf
    best = Candidate(objective, state)
    for share in (_QUICK_EFFORT, 1.0):
        if best.objective < target:
            stages = plan_stages(problem, share * effort, warm_start=bool(start))
            *_, best = best, *local.improvements(best, stages, target)
    return allocation_of(problem, best.state) if best.objective > -math.inf else ()


def _phase_two(
    network: Network, local: LocalSearch, first: Candidate, effort: float, warm_start: bool
) -> list[Allocation]:
    """Ever more efficient feasible allocations, if there are any."""
    history = [first] if first.objective > -math.inf else []
    for better in local.improvements(first, plan_stages(local.problem, effort, warm_start)):
        if history and better.objective < history[-1].objective + _NOTABLE_GAIN:
            history.pop()
        history.append(better)
    steps = [allocation_of(local.problem, candidate.state) for candidate in history]
    if steps:
        steps[-1] = _without_negligible_links(network, local, steps[-1], history[-1].objective)
    return steps


def _without_negligible_links(
    network: Network, local: LocalSearch, links: Allocation, objective: float
) -> Allocation:
    """An interior-point method takes an unwanted link's power near zero, but never to it."""
    budgets = link_budgets(network, links)
    useful = budgets.rate_mbps > _NEGLIGIBLE_LINK * _user_rate_mbps(network, budgets)[budgets.user]
    if useful.all():
        return links
    state = initial_state(local.problem, tuple(compress(links, useful)))
    as_good = local.optimise_powers(state) > objective - TOLERANCE
    return allocation_of(local.problem, state) if as_good else links


def _serve_most_users(
    network: Network, radio: Radio, start: Allocation, effort: float, seed: int, progress: Progress
) -> Allocation:
    """Remove the users with the highest multipliers until the rest get their minimum rates."""
    rng, user_ids = new_rng(seed), users_with_minimum_rates(network, radio)
    allocation, everyone = start, len(user_ids)
    while len(user_ids) > 0:
        problem = feasibility_problem(network, radio, user_ids)
        local = LocalSearch(problem, rng, progress, "Serving as many users as possible")
        state, target = initial_state(problem, allocation), feasible_objective(problem)
        local.anneal(state, brief_schedule(problem, effort))
        nearly_feasible = state.epigraph[LEVEL] > _NEARLY_FEASIBLE_LEVEL
        if nearly_feasible and local.optimise_powers(state, target, target) >= target:
            return allocation_of(problem, state)
        allocation = allocation_of(problem, state)
        multipliers = state.totals["multiplier"][: len(user_ids)]
        # Removing more each time keeps the repeats few when hundreds must go.
        removed = everyone - len(user_ids)
        count = max(_fewest_to_remove(multipliers, state.epigraph[LEVEL]), removed // 10)
        user_ids = np.sort(user_ids[np.argsort(-multipliers, kind="stable")[count:]])
    return start


def _fewest_to_remove(multipliers: Floats, level: float) -> int:
    """Enough to go half way to a level of 1: removing a user raises it by about its multiplier."""
    rise = np.cumsum(np.sort(multipliers)[::-1]) / multipliers.sum()
    return 1 + int(np.searchsorted(rise, (1 - level) / 2))


# Answers are evaluated by the model, not by the solver's own formulas.


def _found(network: Network, steps: list[Allocation]) -> Found:
    allocation = steps[-1]
    budgets = link_budgets(network, allocation)
    rate_mbps = _user_rate_mbps(network, budgets)
    short = below_minimum(network, rate_mbps)
    if short.any():
        shortfall = 1 - (rate_mbps[short] / network.min_rate_mbps[short]).min()
        return Found(allocation, 0.0, float(shortfall), tuple(steps))
    power_w = np.bincount(budgets.uav, budgets.power_w, network.uavs) + network.circuit_power_w
    efficiency = ENERGY_EFFICIENCY.value(rate_mbps, power_w)
    return Found(allocation, efficiency, 0.0, tuple(steps if efficiency else steps[-1:]))


def _user_rate_mbps(network: Network, budgets: LinkBudgets) -> Floats:
    return np.bincount(budgets.user, budgets.rate_mbps, network.users).astype(np.float64)


def _users_satisfied(network: Network, allocation: Allocation) -> int:
    """How many users get their minimum rates."""
    rate_mbps = _user_rate_mbps(network, link_budgets(network, allocation))
    return int(np.count_nonzero(~below_minimum(network, rate_mbps)))


def _unserved_notes(network: Network, allocation: Allocation) -> tuple[str, ...]:
    unserved = network.users - len({link.user for link in allocation})
    if unserved == 0:
        return ()
    return (
        f"The efficiency is 0: {unserved} of {network.users} users have no link, which their "
        "minimum rate of 0 allows. Add UAVs or subchannels to serve everyone.",
    )


def _shortfall_notes(network: Network, fairest: Found, attempt: Allocation) -> tuple[str, ...]:
    met = _users_satisfied(network, attempt)
    notes = [f"This attempt meets the minimum rates of {met} of {network.users} users."]
    if percent := int(100 * (1 - fairest.shortfall)):
        notes.append(f"Alternatively, every user can have {percent}% of its minimum rate.")
    return tuple(notes)

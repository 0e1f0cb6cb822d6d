"""The search from end to end: first a feasible allocation, then the most efficient one."""

import math
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from uavnoma.algorithms.interface import Progress, ignore_progress
from uavnoma.algorithms.joint.arithmetic import Dice, new_dice
from uavnoma.algorithms.joint.climber import Candidate, Climber
from uavnoma.algorithms.joint.effort import stages
from uavnoma.algorithms.joint.problem import (
    efficiency_problem,
    feasibility_problem,
    feasible_objective,
    users_in_need,
)
from uavnoma.algorithms.joint.start import starting_state
from uavnoma.algorithms.joint.state import allocation_of
from uavnoma.model.allocation import Allocation
from uavnoma.model.constraints import TOLERANCE
from uavnoma.model.network import Network
from uavnoma.model.nodes import Radio
from uavnoma.model.rates import link_budgets
from uavnoma.model.units import Floats

_QUICK_EFFORT = 0.02  # Of the whole: most scenarios are easily feasible.
_NOTABLE_GAIN = 1e-4
_NEGLIGIBLE_LINK = 1e-4  # Of its user's rate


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

    Time is about proportional to `effort`. A `start`, which need not be feasible or seat every
    user, has its powers tuned and is then searched around; an effort of 0 only tunes it.
    """
    dice, warm = new_dice(seed), bool(start)
    if not until_feasible:
        problem = efficiency_problem(network, radio)
        climber = Climber(problem, dice, progress, "Searching assignments and powers")
        if warm:
            state = starting_state(problem, start)
            first = Candidate(climber.polish(state), state)
            if first.objective > -math.inf:
                return _found(network, _optimise(network, climber, first, effort, warm))

    fairest = _found(network, [_meet_minima(network, radio, start, effort, dice, progress)])
    if until_feasible or not fairest.feasible:
        return fairest
    state = starting_state(problem, fairest.allocation)
    first = Candidate(climber.polish(state) if warm or effort == 0 else -math.inf, state)
    steps = _optimise(network, climber, first, effort, warm)
    return _found(network, steps) if steps else fairest


def _meet_minima(
    network: Network,
    radio: Radio,
    start: Allocation,
    effort: float,
    dice: Dice,
    progress: Progress,
) -> Allocation:
    """Give all users their minimum rates, or else as large a share of them as possible."""
    user_ids = users_in_need(network, radio)
    if len(user_ids) == 0:
        return ()
    problem = feasibility_problem(network, radio, user_ids)
    climber = Climber(problem, dice, progress, "Searching for a feasible allocation")
    enough = feasible_objective(problem)
    state = starting_state(problem, start)
    tuned = climber.polish(state, enough=enough) if start or effort == 0 else -math.inf
    best = Candidate(tuned, state)
    for share in (_QUICK_EFFORT, 1.0):
        if best.objective < enough:
            plan = stages(problem, share * effort, warm=bool(start))
            *_, best = best, *climber.improvements(best, plan, enough)
    return allocation_of(problem, best.state) if best.objective > -math.inf else ()


def _optimise(
    network: Network, climber: Climber, first: Candidate, effort: float, warm: bool
) -> list[Allocation]:
    """Ever more efficient feasible allocations, if there are any."""
    problem = climber.problem
    kept = [first] if first.objective > -math.inf else []
    for better in climber.improvements(first, stages(problem, effort, warm)):
        if kept and better.objective < kept[-1].objective + _NOTABLE_GAIN:
            kept.pop()
        kept.append(better)
    steps = [allocation_of(problem, candidate.state) for candidate in kept]
    if steps:
        steps[-1] = _tidied(network, climber, steps[-1], kept[-1].objective)
    return steps


def _tidied(network: Network, climber: Climber, links: Allocation, objective: float) -> Allocation:
    """Without the links that the polish was turning off: it nears zero, but never gets there."""
    budgets = link_budgets(network, links)
    user_mbps = np.bincount(budgets.user, budgets.rate_mbps)[budgets.user]
    useful = budgets.rate_mbps > _NEGLIGIBLE_LINK * user_mbps
    if useful.all():
        return links
    state = starting_state(climber.problem, tuple(compress(links, useful)))
    as_good = climber.polish(state) > objective - TOLERANCE
    return allocation_of(climber.problem, state) if as_good else links


def short_users(network: Network, allocation: Allocation) -> NDArray[np.bool_]:
    """[user]: whether it gets less than its minimum rate."""
    return _below_minimum(network, _user_rates_mbps(network, allocation))


def _below_minimum(network: Network, rate_mbps: Floats) -> NDArray[np.bool_]:
    return rate_mbps < network.min_rate_mbps * (1 - TOLERANCE)


def _user_rates_mbps(network: Network, allocation: Allocation) -> Floats:
    budgets = link_budgets(network, allocation)
    return np.bincount(budgets.user, budgets.rate_mbps, network.users).astype(np.float64)


def _found(network: Network, steps: list[Allocation]) -> Found:
    allocation, minimum_mbps = steps[-1], network.min_rate_mbps
    rate_mbps = _user_rates_mbps(network, allocation)
    short = _below_minimum(network, rate_mbps)
    if short.any():
        shortfall = 1 - (rate_mbps[short] / minimum_mbps[short]).min()
        return Found(allocation, 0.0, float(shortfall), tuple(steps))
    power_w = network.circuit_power_w.copy()
    for link in allocation:
        power_w[link.uav] += link.power_w
    efficiency = network.users / network.uavs * rate_mbps.min() / power_w.max()
    return Found(allocation, float(efficiency), 0.0, tuple(steps if efficiency else steps[-1:]))

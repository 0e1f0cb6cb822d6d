"""`joint` for time-shared scenarios: powers from the smoothed load, then exact shares."""

from dataclasses import dataclass, replace

import numpy as np

from uavnoma.algorithms.interface import EffortOptions, Outcome, Progress, ignore_progress
from uavnoma.algorithms.time_sharing.admission import people_served
from uavnoma.algorithms.time_sharing.goal import goal_of, headroom_goal
from uavnoma.algorithms.time_sharing.problem import Problem, problem_of
from uavnoma.algorithms.time_sharing.search import MET, Scored, Search
from uavnoma.algorithms.time_sharing.shares import Division
from uavnoma.algorithms.time_sharing.shortage import admitted
from uavnoma.model.allocation import Allocation, TimedLink
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints

_FOR_MINIMA_ALONE = ("headroom", "min-power")  # They give nothing to a user without a minimum.
_PAIRS_ONLY = "A turn was given at most two users, although the scenario allows more."
_SHORTAGE = (
    "No way was found to give everyone the minimum rate. Users are served in order of priority, "
    "and those who do not fit have no link."
)


@dataclass(frozen=True, eq=False)
class Schedule:
    """An allocation of timed links, and its slots' powers [uav, subchannel]."""

    allocation: Allocation
    slot_power_w: Floats
    in_shortage: bool = False  #: Whether some user with a minimum rate was left out


def time_shared_joint(scenario: Scenario, options: EffortOptions, progress: Progress) -> Outcome:
    """The entry in the table of algorithms."""
    found = schedule(scenario, effort=options.effort, seed=options.seed, progress=progress)
    notes = (_SHORTAGE,) * found.in_shortage
    notes += (_PAIRS_ONLY,) * (scenario.radio.users_per_subchannel > 2)
    return Outcome(found.allocation, steps=(found.allocation,), notes=notes)


def schedule(
    scenario: Scenario,
    *,
    start_w: Floats | None = None,
    effort: float = 1.0,
    seed: int = 0,
    progress: Progress = ignore_progress,
) -> Schedule:
    """Optimise the slots' powers, the attachments and the shares for the scenario's objective.

    `start_w` [uav, subchannel] is tried first. Where NOMA is allowed, the whole search for one user
    a turn comes first, with the same random numbers, and pairs can then only improve on it.
    """
    everyone, random = problem_of(scenario), np.random.default_rng(seed)
    objective, needs = scenario.objective, everyone.demand_mbps > 0
    passes = (False, True) if scenario.radio.users_per_subchannel > 1 else (False,)
    users = np.flatnonzero(everyone.reachable & (needs | (objective not in _FOR_MINIMA_ALONE)))
    if not len(users):
        return Schedule((), np.zeros(everyone.gain.shape[1:]), bool(needs.any()))
    problem = everyone.only(users)
    needing = np.flatnonzero(problem.demand_mbps > 0)
    complete = len(needing) == np.count_nonzero(needs)

    def search(problem: Problem, objective: str, pairs: bool, share: float = 1.0) -> Search:
        return Search(problem, goal_of(problem, objective), pairs, effort * share, random)

    safe = best = None
    short: tuple[Ints, Scored] | None = None
    for pairs in passes:
        progress("Trying NOMA pairs" if pairs else "Tuning powers and shares", 0.7 * pairs)
        if len(needing) and (best is None or objective == "headroom"):
            share = 1.0 if objective == "headroom" else 0.3
            first = search(problem, "headroom", pairs, share)
            safe = first.run(start_w) if safe is None else first.improve(safe)
        if complete and (safe is None or safe.value >= MET):
            if objective == "headroom":
                best = safe
            elif best is None:
                best = search(problem, objective, pairs).run(start_w, safe)
            else:
                best = search(problem, objective, pairs).improve(best, safe)
        elif safe is not None:
            progress("Serving by priority", 0.5 + 0.4 * pairs)
            short = _in_shortage(problem, safe, short, pairs, effort, random)

    if best is not None:
        return _as_schedule(best.division, users)
    if short is None:
        return Schedule((), np.zeros(everyone.gain.shape[1:]), in_shortage=True)
    served, found = short
    return replace(_as_schedule(found.division, users[served]), in_shortage=True)


def _in_shortage(
    problem: Problem,
    safe: Scored,
    before: tuple[Ints, Scored] | None,
    pairs: bool,
    effort: float,
    random: np.random.Generator,
) -> tuple[Ints, Scored] | None:
    """Those who can be served, and the division with the most headroom for them."""
    needs = problem.demand_mbps > 0
    uav, power_w = np.where(needs, safe.division.uav, -1), safe.division.power_w
    if safe.value < MET:  # Otherwise only those out of reach are left out.
        start_w = power_w if before is None else before[1].division.power_w
        uav[needs], power_w = admitted(problem.only(needs), start_w, pairs, effort, random)
    served = np.flatnonzero(uav >= 0)
    if not len(served):
        return before
    chosen = problem.only(served)
    search = Search(chosen, headroom_goal(chosen), pairs, 0.1 * effort, random)
    found = search.improve(search.divide(power_w, uav[served]))
    if before is None:
        return served, found

    def merit(users: Ints, found: Scored) -> tuple[tuple[int, ...], float]:
        met = users[found.division.rate_mbps.sum(1) >= problem.demand_mbps[users] * (1 - 1e-6)]
        return people_served(problem, np.isin(np.arange(problem.users), met)), found.value

    return max(before, (served, found), key=lambda each: merit(*each))


def _as_schedule(division: Division, users: Ints) -> Schedule:
    """Links for the turns in use. `users` are the scenario's indices of the division's users."""
    power_w = division.power_w
    links, turns_so_far = [], dict[int, int]()
    turns = (column.tolist() for column in (*division.turns, division.share))
    for slot, strong, weak, split, share in sorted(zip(*turns, strict=True)):
        uav, subchannel = divmod(slot, power_w.shape[1])
        turn = turns_so_far[slot] = turns_so_far.get(slot, -1) + 1
        for user, part in ((strong, split), (weak, 1 - split)):
            if part > 0:
                sent_w = part * float(power_w[uav, subchannel])
                links.append(TimedLink(int(users[user]), uav, subchannel, sent_w, turn, share))
    return Schedule(tuple(links), power_w)

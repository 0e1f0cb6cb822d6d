"""When not everyone fits: the powers that serve the most people, one priority after another."""

import numpy as np

from uavnoma.algorithms.time_sharing.admission import people_served, serve
from uavnoma.algorithms.time_sharing.goal import Goal, headroom_goal
from uavnoma.algorithms.time_sharing.load import Load
from uavnoma.algorithms.time_sharing.power_control import COARSE, PowerControl
from uavnoma.algorithms.time_sharing.problem import Bools, Problem
from uavnoma.algorithms.time_sharing.search import MET, Search
from uavnoma.algorithms.time_sharing.shares import ShareProgram
from uavnoma.model.units import Floats, Ints

_TRIALS = 30  # At the default effort
_FULL_SEARCHES = 3
_PARTS = (1.0, 0.3, 0.1, 0.0)  # Of those left out, the part for which powers are tuned next


def admitted(
    problem: Problem, start_w: Floats, pairs: bool, effort: float, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """Each user's UAV, or -1 if it is left out, and the powers. All users have a minimum rate."""
    power_w = start_w if pairs else _tuned(problem, start_w, effort, random)
    source = random if pairs else None
    uav = _admitted_at(problem, power_w, source)

    # Before a lower priority is served, the whole solver tries to fit all of a higher one.
    above = np.inf
    for _ in range(_FULL_SEARCHES):
        missed = problem.priority[(uav < 0) & (problem.priority < above)]
        if not len(missed) or missed.max() == problem.priority.min():
            break
        above = missed.max()
        wanted = (problem.priority == above) | ((problem.priority > above) & (uav >= 0))
        chosen = problem.only(wanted)
        found = Search(chosen, headroom_goal(chosen), pairs, effort / 2, random).run(power_w)
        if found.value >= MET:
            kept = np.full(problem.users, -1)
            kept[wanted] = found.division.uav
            tied = problem.attached(kept) if problem.single_uav else problem
            power_w = found.division.power_w
            uav = _most(problem, kept, _admitted_at(tied, power_w, source))
    return uav, power_w


def _admitted_at(problem: Problem, power_w: Floats, pairs: np.random.Generator | None) -> Ints:
    """Each user's UAV or -1, by the linear program or by `serve`, whichever serves more."""
    quick, nothing = serve(problem, power_w).uav, np.zeros(problem.users)

    def exact(problem: Problem) -> Ints:
        program = ShareProgram(problem, Goal(nothing, weight=nothing), power_w, pairs)
        return np.where(program.admit(), program.division().uav, -1)

    uav = exact(problem)
    if problem.single_uav:  # It may have split a few users, so it is solved again with all tied.
        likely = np.where(quick < 0, problem.sinr(power_w).max(axis=2).argmax(axis=1), quick)
        uav = exact(problem.attached(np.where(uav < 0, likely, uav)))
    return _most(problem, uav, quick)


def _most(problem: Problem, *attachments: Ints) -> Ints:
    return max(attachments, key=lambda uav: people_served(problem, uav >= 0))


def _tuned(problem: Problem, start_w: Floats, effort: float, random: np.random.Generator) -> Floats:
    """Tune powers for those who are served and the cheapest of the rest, while that serves more."""

    def tried(power_w: Floats) -> tuple[tuple[int, ...], Floats, Bools]:
        served = serve(problem, power_w).served
        return people_served(problem, served), power_w, served

    best = max(tried(start_w), tried(problem.even_power_w), key=lambda each: each[0])
    trials = max(4, round(_TRIALS * effort**0.5))
    for priority in np.unique(problem.priority)[::-1]:
        members, failures = problem.priority == priority, 0
        while trials and failures < len(_PARTS) and not best[2][members].all():
            _, power_w, served = best
            waiting = np.flatnonzero(members & ~served)
            waiting = waiting[np.argsort(_cost_a_person(problem, power_w, served)[waiting])]
            wanted = served & (problem.priority >= priority)
            wanted[waiting[: max(1, round(_PARTS[failures] * len(waiting)))]] = True
            chosen = problem.only(wanted)
            # The newcomers may need a slot that is now almost off.
            lifted_w = power_w + 0.003 * problem.even_power_w * random.lognormal(
                0, 1, power_w.shape
            )
            control = PowerControl(chosen, headroom_goal(chosen))
            trial = tried(control.descend(lifted_w, COARSE, steps=25).power_w)
            best, failures = (trial, failures) if trial[0] > best[0] else (best, failures + 1)
            trials -= 1
    return best[1]


def _cost_a_person(problem: Problem, power_w: Floats, served: Bools) -> Floats:
    """[user], the load that it would add for each of its people, at the prices of those served."""
    banded, spread = problem.in_bands(16)
    demand_mbps = problem.demand_mbps * (served | ~served.any())
    priced = Load(banded).at(power_w @ (spread.T > 0), demand_mbps, COARSE[0])[0]
    return np.asarray(priced.cost * problem.demand_mbps / problem.people)

"""How much work a search does, and how it is spread. Work is counted, never timed.

The constants were tuned on random drops of many kinds, none of them a benchmark drop.
"""

import math
from typing import NamedTuple

from uavnoma.algorithms.joint.annealing import Schedule, between
from uavnoma.algorithms.joint.problem import Problem

_PAPER_SLOTS, _PAPER_SIZE = 16, 160  # Size is users times slots.
_PAPER_SWEEPS = 6000  # At an effort of 1
_MOST_WORK = 6e9  # Likewise. A unit of work takes a nanosecond or two.
_PAPER_CANDIDATES = 10
_LEGS_A_CANDIDATE = 25
_SHORTEST_LEG, _LONGEST_LEG = 16, 600  # Sweeps
_POLISH_ITERATIONS = 15  # Typically
_STAGES = 8

# The temperatures that a leg starts and ends at, in the first stage and in the last.
_COLD_START, _WARM_START, _LAST_START = 0.3, 0.06, 0.025
_FIRST_END, _LAST_END = 0.02, 0.004
_SCATTER_START = 2.0
_STIFFNESS = (3.8, 9.5)  # At a leg's start and end


class Stage(NamedTuple):
    """Each of the best few candidates runs some legs: a cooling, then a polish."""

    candidates: int
    legs: int
    schedule: Schedule


def sweep_work(problem: Problem) -> float:
    """The work of one sweep of the annealer."""
    return float(_slots(problem) * (400 + 15 * problem.gain.shape[1] * problem.seats))


def iteration_work(problem: Problem) -> float:
    """The work of one iteration of the polish."""
    (users, uavs), subchannels = problem.gain.shape, problem.background_w.shape[1]
    totals, block = users + 2 * uavs, uavs * min(problem.seats, 1.5)
    return float(totals**2 * (totals / 30 + 4) + subchannels * block**2 * (block / 2 + 40))


def stages(problem: Problem, effort: float, warm: bool) -> list[Stage]:
    """A search that cools from stage to stage, keeping ever fewer candidates."""
    sweeps = _sweeps(problem, effort)
    legs = math.ceil(sweeps / _leg_sweeps(problem))
    affordable = _PAPER_CANDIDATES * _PAPER_SLOTS / _slots(problem) * math.sqrt(effort)
    most = max(1.0, min(affordable, legs / _LEGS_A_CANDIDATE))
    count = min(_STAGES, legs)

    plan = []
    if not warm and count == _STAGES:
        # Quenches from a great heat land far apart, which cooler stages cannot do.
        scattered = max(round(2 * most), min(6, legs // count))
        length = math.ceil(sweeps / count / scattered)
        plan.append(Stage(scattered, 1, Schedule(length, _SCATTER_START, _FIRST_END, *_STIFFNESS)))
    for stage in range(count):
        done = stage / max(count - 1, 1)
        candidates = round(between(most, min(2, most), done))
        each = max(1, round(legs / count / candidates))
        schedule = Schedule(
            math.ceil(sweeps / count / candidates / each),
            between(_WARM_START if warm else _COLD_START, _LAST_START, done),
            between(_FIRST_END, _LAST_END, done if count > 1 else 1.0),
            *_STIFFNESS,
        )
        plan.append(Stage(candidates, each, schedule))
    return plan


def brief_cooling(problem: Problem, effort: float) -> Schedule:
    """One cooling from a warm start, with just enough sweeps for the weights to settle."""
    return Schedule(max(_sweeps(problem, effort / 40), 60), _WARM_START, _LAST_END, *_STIFFNESS)


def _slots(problem: Problem) -> int:
    return int(problem.gain.shape[1] * problem.background_w.shape[1])


def _relative_size(problem: Problem) -> float:
    """At least 1: smaller problems are cheap to sweep, and no less rugged."""
    return max(len(problem.gain) * _slots(problem) / _PAPER_SIZE, 1)


def _sweeps(problem: Problem, effort: float) -> int:
    wanted = _PAPER_SWEEPS * math.pow(_relative_size(problem), 0.35)
    return math.ceil(effort * min(wanted, _MOST_WORK / sweep_work(problem)))


def _leg_sweeps(problem: Problem) -> float:
    """Larger problems need slower coolings, and a polish should not outlast its cooling."""
    wanted = min(_SHORTEST_LEG * math.pow(_relative_size(problem), 1.3), _LONGEST_LEG)
    return max(wanted, _POLISH_ITERATIONS * iteration_work(problem) / sweep_work(problem))

"""How much work a search does, and how it is spread. Work is counted, never timed."""

import math
from typing import NamedTuple

from uavnoma.algorithms.joint.annealing import Schedule
from uavnoma.algorithms.joint.problem import Problem

# Work is in units of roughly a nanosecond. These are for an effort of 1.
_LEAST_WORK, _MOST_WORK = 3e7, 2e10
_WORK_PER_SQUARED_SIZE = 4e5

_STAGES = 8
_SHORTEST_LEG = 15  # Sweeps
_POLISH_SHARE = 0.3
_HOT, _WARM, _COLD = 0.1, 0.04, 0.03


class Stage(NamedTuple):
    """Each of the best few candidates runs some legs: a cooling, then a polish."""

    candidates: int
    legs: int
    schedule: Schedule


def sweep_work(problem: Problem) -> float:
    """The work of one sweep of the annealer."""
    uavs, subchannels = problem.gain.shape[1], problem.background_w.shape[1]
    return float(uavs * subchannels * (400 + 15 * uavs * problem.seats))


def iteration_work(problem: Problem) -> float:
    """The work of one iteration of the polish."""
    (users, uavs), subchannels = problem.gain.shape, problem.background_w.shape[1]
    totals, block = users + 2 * uavs, uavs * min(problem.seats, 1.5)
    return float(totals**2 * (totals / 30 + 4) + subchannels * block**2 * (block / 2 + 40))


def stages(problem: Problem, effort: float, warm: bool) -> list[Stage]:
    """A search that cools from stage to stage, keeping ever fewer candidates."""
    if effort == 0:
        return []
    users, slots = len(problem.gain), problem.gain.shape[1] * problem.background_w.shape[1]
    work = effort * min(max(_WORK_PER_SQUARED_SIZE * users * slots, _LEAST_WORK), _MOST_WORK)
    sweeps = math.ceil(work / sweep_work(problem))
    leg = max(_SHORTEST_LEG, 15 * iteration_work(problem) / _POLISH_SHARE / sweep_work(problem))
    legs = math.ceil(sweeps / leg)
    count = min(_STAGES, legs)
    most = max(1.0, min(legs / 50, 128 / slots * effort**0.5))
    first = _WARM if warm else _HOT
    plan = []
    for stage in range(count):
        done = stage / max(count - 1, 1)
        candidates = round(most * (min(2, most) / most) ** done)
        each = max(1, round(legs / count / candidates))
        temperature = first * (_COLD / first) ** done
        length = math.ceil(sweeps / count / candidates / each)
        plan.append(
            Stage(candidates, each, Schedule(length, temperature, temperature / 4, 2.5, 6.0, 0.05))
        )
    return plan

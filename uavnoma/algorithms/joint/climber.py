"""Drive the compiled annealer and polish, in pieces short enough to be interrupted."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from uavnoma.algorithms.interface import Progress
from uavnoma.algorithms.joint.annealing import Schedule, anneal
from uavnoma.algorithms.joint.arithmetic import Dice
from uavnoma.algorithms.joint.draft import new_draft
from uavnoma.algorithms.joint.effort import Stage, iteration_work, sweep_work
from uavnoma.algorithms.joint.interior import new_interior
from uavnoma.algorithms.joint.polish import polish
from uavnoma.algorithms.joint.problem import Problem
from uavnoma.algorithms.joint.state import State

_PIECE_WORK = 1e8
_REPORT_WORK = 2e7
_MOST_ITERATIONS = 60


class Candidate(NamedTuple):
    """A polished state and its objective, which is minus infinity if it is not feasible."""

    objective: float
    state: State


class Climber:
    """The search for one problem."""

    def __init__(self, problem: Problem, dice: Dice, progress: Progress, message: str) -> None:
        self.problem = problem
        self._dice, self._progress, self._message = dice, progress, message
        self._draft, self._interior = new_draft(problem), new_interior(problem)
        self._sweep_work, self._iteration_work = sweep_work(problem), iteration_work(problem)
        self._share: float | None = None
        self._unreported = 0.0

    def cool(self, state: State, schedule: Schedule) -> None:
        """Anneal the state."""
        for start, stop in self._pieces(schedule.sweeps, self._sweep_work):
            anneal(self.problem, state, self._draft, self._dice, schedule, start, stop)

    def polish(self, state: State, rival: float = -math.inf, enough: float = math.inf) -> float:
        """Tune the state's powers, and return its objective; see `polish.polish`."""
        for start, stop in self._pieces(_MOST_ITERATIONS, self._iteration_work):
            if polish(self.problem, state, self._interior, rival, enough, start, stop):
                break
        return float(self._interior.run["best"][0])

    def improvements(
        self, start: Candidate, stages: list[Stage], enough: float = math.inf
    ) -> Iterator[Candidate]:
        """Run the stages, and yield every candidate that beats all before it."""
        record, done = start.objective, 0
        legs = sum(stage.candidates * stage.legs for stage in stages)
        # Only one has the start's score, or all would fall back on it and the search stay near.
        unscored = Candidate(-math.inf, start.state)
        pool = [start] + [unscored] * max((stage.candidates for stage in stages), default=0)
        for stage in stages:
            pool = sorted(pool, key=lambda each: -each.objective)[: stage.candidates]
            for index, best in enumerate(pool):
                state = best.state.copy()
                for _ in range(stage.legs):
                    self._share, done = done / legs, done + 1
                    self.cool(state, stage.schedule)
                    objective = self.polish(state, best.objective, enough)
                    if objective > best.objective:
                        best = Candidate(objective, state.copy())
                    if objective > record:
                        record = objective
                        yield best
                    if record >= enough:
                        return
                pool[index] = best if best.objective > -math.inf else Candidate(-math.inf, state)

    def _pieces(self, count: int, work_each: float) -> Iterator[tuple[int, int]]:
        length = math.ceil(_PIECE_WORK / work_each)
        for start in range(0, count, length):
            stop = min(start + length, count)
            self._unreported += (stop - start) * work_each
            if self._unreported > _REPORT_WORK:
                self._unreported = 0.0
                self._progress(self._message, self._share)
            yield start, stop

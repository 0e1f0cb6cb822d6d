"""Solve the ILPs of one run, searching only for answers better than those at hand."""

from collections.abc import Callable

import numpy as np

from uavnoma.algorithms.paper import cbc
from uavnoma.algorithms.paper.cbc import GAP, IlpStatus, Program
from uavnoma.algorithms.paper.counting import plainly_infeasible
from uavnoma.algorithms.paper.formulation import (
    Columns,
    feasibility_program,
    max_min_program,
    seating_program,
)
from uavnoma.algorithms.paper.seating import NOBODY
from uavnoma.algorithms.paper.stages import Stage
from uavnoma.model.constraints import TOLERANCE
from uavnoma.model.units import Ints

# For a run's searches in turn; after them, an ILP gets its root node only. The first assignment
# matters most, new ones are accepted early if at all, and some runs take hundreds of iterations.
NODE_LIMITS = (500,) * 2 + (50,) * 8

Answer = tuple[IlpStatus, Ints | None]  # How the search ended, and the newcomers, if any


class IlpSolver:
    """A `StageSolver`. It remembers its last primary answer, which is often still the best."""

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed
        self._last_primary: Ints | None = None
        self._node_limits = iter(NODE_LIMITS)

    def __call__(self, stage: Stage, to_beat_mbps: float = 0.0) -> Answer:
        """The best answer found whose lowest rate is above `to_beat_mbps`."""
        primary = (stage.holder == NOBODY).all()
        at_hand = np.full_like(stage.holder, NOBODY)
        if primary and self._last_primary is not None:
            at_hand = self._last_primary
        at_hand_mbps = _lowest_rate_mbps(stage, at_hand)

        floor_mbps = max(to_beat_mbps, at_hand_mbps) * (1 + GAP)
        status, newcomer = self._best(stage.demanding(floor_mbps))
        if newcomer is None and at_hand_mbps > to_beat_mbps:
            return "optimal" if status == "infeasible" else status, at_hand
        if primary and newcomer is not None:
            self._last_primary = newcomer
        return status, newcomer

    def _best(self, stage: Stage) -> Answer:
        if stage.overcrowded:
            return self._search(stage, seating_program, min(NODE_LIMITS))
        # After the first iteration most have no answer, and that shows sooner with no objective.
        status, any_answer = self._search(stage, feasibility_program, 0)
        if status in ("infeasible", "time_limit"):
            return status, any_answer
        if not (max_nodes := next(self._node_limits, 0)):
            return "failed" if status == "failed" else "node_limit", any_answer
        status, best = self._search(stage, max_min_program, max_nodes)
        return status, any_answer if best is None else best

    def _search(
        self, stage: Stage, formulate: Callable[[Stage, Columns], Program], max_nodes: int
    ) -> Answer:
        if plainly_infeasible(stage):
            return "infeasible", None
        columns = Columns.of(stage)
        if not len(columns.user):
            return "optimal", np.full_like(stage.holder, NOBODY)
        status, solution = cbc.maximise(formulate(stage, columns), max_nodes, self._seed)
        return status, None if solution is None else columns.newcomers(solution)


def _lowest_rate_mbps(stage: Stage, newcomer: Ints) -> float:
    """An answer's objective, or 0 if it breaks C5 or C6."""
    rate_mbps, load_mbps = stage.rates_and_loads_mbps(newcomer)
    short = rate_mbps < stage.min_rate_mbps * (1 - TOLERANCE)
    over = load_mbps > stage.capacity_mbps * (1 + TOLERANCE)
    return 0.0 if short.any() or over.any() else float(rate_mbps.min())

"""Line 4 of Algorithm 1: the primary stage, then the secondary, at fixed powers."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from uavnoma.algorithms.paper.cbc import IlpStatus
from uavnoma.algorithms.paper.seating import Seating
from uavnoma.algorithms.paper.stages import Stage, primary_stage, seat_pairs, secondary_stage
from uavnoma.model.network import Network
from uavnoma.model.units import Ints

StageSolver = Callable[[Stage], tuple[IlpStatus, Ints | None]]


@dataclass
class Assigner:
    """Assigns users for one run, and counts how its ILPs ended."""

    network: Network
    solve_stage: StageSolver
    endings: Counter[IlpStatus] = field(default_factory=Counter)
    relaxed: bool = False  # Whether the first assignment had to leave out C5 and C6

    def first(self, start: Seating) -> Seating | None:
        """The assignment at the starting powers; without C5 and C6 if it has none with them."""
        seating = self._assign(start, relax=False)
        if seating is None:
            self.relaxed = True
            seating = self._assign(start, relax=True)
        return seating

    def next(self, current: Seating) -> Seating | None:
        """The assignment at tuned powers, if there is one. It is never relaxed."""
        return self._assign(current, relax=False)

    def _assign(self, current: Seating, relax: bool) -> Seating | None:
        holder = self._solve(primary_stage(self.network, current.power_w), relax)
        if holder is None:
            return None
        if current.user.shape[2] == 1:
            return current.with_users(holder[:, :, None])
        newcomer = self._solve(secondary_stage(self.network, current.power_w, holder), relax)
        if newcomer is None:
            return None
        return current.with_users(seat_pairs(self.network, holder, newcomer))

    def _solve(self, stage: Stage, relax: bool) -> Ints | None:
        status, newcomer = self.solve_stage(stage.relaxed() if relax else stage)
        self.endings[status] += 1
        return newcomer

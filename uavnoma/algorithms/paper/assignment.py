"""Line 4 of Algorithm 1: the primary stage, then the secondary, at fixed powers."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from uavnoma.algorithms.paper.cbc import IlpStatus
from uavnoma.algorithms.paper.seating import NOBODY, Seating
from uavnoma.algorithms.paper.stages import Stage, primary_stage, seat_pairs, secondary_stage
from uavnoma.model.network import Network
from uavnoma.model.units import Ints

# Also given the lowest rate that an answer has to beat to be of any use, which it may ignore.
StageSolver = Callable[[Stage, float], tuple[IlpStatus, Ints | None]]


@dataclass
class Assigner:
    """Assigns users for one run, and counts how its ILPs ended."""

    network: Network
    solve_stage: StageSolver
    endings: Counter[IlpStatus] = field(default_factory=Counter)
    relaxed: bool = False  # Whether the first assignment had to leave out C5 and C6

    def first(self, start: Seating) -> Seating | None:
        """The assignment at the starting powers; without C5 and C6 if it has none with them."""
        seating = self._assign(start)
        if seating is None:
            self.relaxed = True
            seating = self._assign(start, relax=True)
        return seating

    def next(self, current: Seating, to_beat_mbps: float) -> Seating | None:
        """The assignment at tuned powers, if there is one. It is never relaxed."""
        return self._assign(current, to_beat_mbps)

    def _assign(
        self, current: Seating, to_beat_mbps: float = 0.0, *, relax: bool = False
    ) -> Seating | None:
        network, power_w, paired = self.network, current.power_w, current.user.shape[2] == 2
        holder = self._solve(primary_stage(network, power_w), 0 if paired else to_beat_mbps, relax)
        if holder is None:
            return None
        if not paired:
            return current.with_users(holder[:, :, None])
        newcomer = self._solve(secondary_stage(network, power_w, holder), to_beat_mbps, relax)
        if newcomer is None:
            if not relax:
                return None
            newcomer = np.full_like(holder, NOBODY)  # The last resort keeps what it has.
        return current.with_users(seat_pairs(network, holder, newcomer))

    def _solve(self, stage: Stage, to_beat_mbps: float, relax: bool) -> Ints | None:
        status, newcomer = self.solve_stage(stage.relaxed() if relax else stage, to_beat_mbps)
        self.endings[status] += 1
        return newcomer

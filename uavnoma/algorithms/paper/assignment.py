"""Line 4 of Algorithm 1: the two-stage assignment at fixed powers, equations (24) to (31).

Each stage is a max-min assignment problem, an integer linear program (ILP): every slot takes at
most one newcomer, so as to maximise the lowest rate within C5 and C6. The primary stage is the
secondary stage of a network in which no slot has a holder yet. This module computes the ILPs'
coefficients and runs the stages in turn; `ilp` solves them.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavnoma.algorithms.paper.program import IlpStatus
from uavnoma.algorithms.paper.rounding import rounded
from uavnoma.algorithms.paper.variables import NOBODY, Point
from uavnoma.model.constraints import TOLERANCE
from uavnoma.model.network import Network
from uavnoma.model.units import Floats, Ints

# Solves a stage. It is also given the lowest rate that an answer has to beat, and may ignore that.
StageSolver = Callable[["Stage", float], tuple[IlpStatus, Ints | None]]


@dataclass(frozen=True, eq=False)
class Stage:
    """One ILP. Its answer is a newcomer, or NOBODY, for each [uav, subchannel]."""

    holder: Ints  # [uav, subchannel]: whom the primary stage seated there
    newcomer_mbps: Floats  # [user, uav, subchannel]: its rate on joining; 0 if it may not
    holder_change_mbps: Floats  # [user, uav, subchannel]: what its joining does to the holder
    held_rate_mbps: Floats  # [user]: from the primary stage
    held_load_mbps: Floats  # [uav]: from the primary stage
    min_rate_mbps: Floats  # [user]
    capacity_mbps: Floats  # [uav]
    needs_seat: Floats  # [user]: 1 where the scenario sets a minimum rate, and otherwise 0
    last_resort: bool = False  # Whether it must have an answer, even one that leaves users out

    @property
    def unseated(self) -> Ints:
        """The users who hold no slot."""
        return np.setdiff1d(np.arange(len(self.held_rate_mbps)), self.holder)

    @property
    def overcrowded(self) -> bool:
        """Whether someone must be left without a seat, which ties every answer at a rate of 0."""
        if len(self.unseated) > self.holder.size:
            return True
        if not self.last_resort:
            return False
        # Gains of zero can leave a user without a seat, however many are free.
        usable = self.newcomer_mbps.reshape(-1, self.holder.size)[self.unseated] > 0
        return not usable.all() and not _has_full_matching(usable)

    def relaxed(self) -> "Stage":
        """The same ILP without C5 and C6."""
        return replace(
            self,
            min_rate_mbps=np.zeros_like(self.min_rate_mbps),
            capacity_mbps=np.full_like(self.capacity_mbps, np.inf),
            last_resort=True,
        )

    def rates_and_loads_mbps(self, newcomer: Ints) -> tuple[Floats, Floats]:
        """[user] and [uav] under an answer: with the changes (29) and (30) that it brings."""
        uav, subchannel = slots = np.nonzero(newcomer != NOBODY)
        joined_mbps = self.newcomer_mbps[newcomer[slots], uav, subchannel]
        change_mbps = self.holder_change_mbps[newcomer[slots], uav, subchannel]
        rate_mbps, load_mbps = self.held_rate_mbps.copy(), self.held_load_mbps.copy()
        np.add.at(rate_mbps, newcomer[slots], joined_mbps)
        np.add.at(rate_mbps, self.holder[slots], change_mbps)  # Adds 0 where there is no holder.
        np.add.at(load_mbps, uav, joined_mbps + change_mbps)
        return rate_mbps, load_mbps

    def held_rate_range_mbps(self) -> tuple[Floats, Floats]:
        """[user], twice: the least and the most that newcomers can leave of its held rate."""
        least_mbps, most_mbps = self.held_rate_mbps.copy(), self.held_rate_mbps.copy()
        np.add.at(least_mbps, self.holder, self.holder_change_mbps.min(axis=0, initial=0))
        np.add.at(most_mbps, self.holder, self.holder_change_mbps.max(axis=0, initial=0))
        return least_mbps, most_mbps

    def rounded(self) -> "Stage":
        """The same ILP, with numbers that do not depend on the processor."""
        names = (each.name for each in fields(self) if each.name.endswith("_mbps"))
        changes: dict[str, Any] = {name: rounded(getattr(self, name)) for name in names}
        return replace(self, **changes)

    def demanding(self, rate_mbps: float) -> "Stage":
        """The same ILP, but for answers that give every user at least this rate."""
        return replace(self, min_rate_mbps=np.maximum(self.min_rate_mbps, rate_mbps))

    def tie_break_objective(self) -> Floats:
        """[user, uav, subchannel]: the objective that breaks the tie in an overcrowded stage.

        A seat counts 1, or 2 if its user has a minimum rate. The rates, which together weigh less
        than one seat, only settle who sits where.
        """
        total_mbps = self.newcomer_mbps.max(axis=0).sum()
        rate_share = self.newcomer_mbps / (2 * total_mbps or 1.0)
        return np.asarray(1 + self.needs_seat[:, None, None] + rate_share)


def _has_full_matching(usable: NDArray[np.bool_]) -> bool:
    """Whether each row can have a usable column of its own."""
    from scipy.optimize import linear_sum_assignment  # Slow to load, and seldom needed.

    return bool(usable[linear_sum_assignment(usable, maximize=True)].all())


def primary_stage(network: Network, power_w: Floats) -> Stage:
    """The ILP (24) at the given powers, [uav, subchannel, seat]."""
    return secondary_stage(network, power_w, np.full(power_w.shape[:2], NOBODY))


def secondary_stage(network: Network, power_w: Floats, holder: Ints) -> Stage:
    """The ILP (31), once the primary stage has seated `holder`."""
    as_primary_mbps, as_secondary_mbps = seat_rates_mbps(network, power_w)
    uav, subchannel = np.indices(holder.shape)
    held = holder != NOBODY
    held_mbps = np.where(held, as_primary_mbps[holder, uav, subchannel], 0)
    demotion_mbps = as_secondary_mbps[holder, uav, subchannel] - held_mbps  # (27)

    # A slot that lost its secondary power takes no newcomer: the pair would break C4.
    pairable = held & (power_w[:, :, 0] <= power_w[:, :, -1] * (1 + TOLERANCE))
    rank, holder_rank = network.slot_rank, network.slot_rank[holder, uav, subchannel]
    stronger, weaker = pairable & (rank < holder_rank), pairable & (rank > holder_rank)
    return Stage(
        holder=holder,
        # (25), (26) and (28). The holder itself is no candidate.
        newcomer_mbps=np.select([~held | stronger, weaker], [as_primary_mbps, as_secondary_mbps]),
        holder_change_mbps=np.where(stronger, demotion_mbps, 0),
        held_rate_mbps=np.bincount(holder[held], held_mbps[held], network.users).astype(float),
        held_load_mbps=held_mbps.sum(axis=1),
        min_rate_mbps=network.min_rate_mbps,
        capacity_mbps=network.capacity_mbps,
        needs_seat=np.sign(network.min_rate_mbps),
    )


def seat_rates_mbps(network: Network, power_w: Floats) -> tuple[Floats, Floats]:
    """[user, uav, subchannel], twice: the rate as that slot's primary user, and as its secondary.

    Every power interferes, whether or not its seat ends up taken.
    """
    gain = network.slot_gain
    received_w = gain * power_w.sum(axis=2)
    outside_w = (1 - np.eye(network.uavs)) @ received_w + network.background_w[:, None, :]
    primary_w, secondary_w = gain * power_w[:, :, 0], gain * power_w[:, :, 1:].sum(axis=2)
    return (
        network.rate_mbps(primary_w / outside_w),
        network.rate_mbps(secondary_w / (primary_w + outside_w)),
    )


def seat_pairs(network: Network, holder: Ints, newcomer: Ints) -> Ints:
    """[uav, subchannel, seat]: the users of both stages, the stronger of each slot first."""
    both = np.stack([holder, newcomer], axis=2)
    uav, subchannel, _ = np.indices(both.shape)
    rank = network.slot_rank[both, uav, subchannel]
    order = np.argsort(np.where(both == NOBODY, network.users, rank), axis=2)
    return np.take_along_axis(both, order, axis=2)


@dataclass
class Assigner:
    """Assigns users for one run, and counts how its ILPs ended."""

    network: Network
    solve_stage: StageSolver
    endings: Counter[IlpStatus] = field(default_factory=Counter)
    relaxed: bool = False  # Whether the first assignment had to leave out C5 and C6

    def first(self, start: Point) -> Point | None:
        """The assignment at the starting powers; without C5 and C6 if it has none with them."""
        point = self._assign(start)
        if point is None:
            self.relaxed = True
            point = self._assign(start, relax=True)
        return point

    def next(self, current: Point, to_beat_mbps: float) -> Point | None:
        """The assignment at tuned powers, if there is one. It is never relaxed."""
        return self._assign(current, to_beat_mbps)

    def _assign(
        self, current: Point, to_beat_mbps: float = 0.0, *, relax: bool = False
    ) -> Point | None:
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

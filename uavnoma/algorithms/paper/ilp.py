"""The assignment ILPs (24) and (31), solved by branch and cut.

Three standard steps make them quick for CBC and leave the optimum as it is: interchangeable slots
are aggregated into integer counts, which removes symmetry; coefficients are tightened; and counting
bounds detect infeasibility before any search. The best answer at hand is an objective cutoff.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from uavnoma.algorithms.paper.assignment import Stage
from uavnoma.algorithms.paper.program import GAP, IlpStatus, Program
from uavnoma.algorithms.paper.rounding import rounded
from uavnoma.algorithms.paper.variables import NOBODY
from uavnoma.model.constraints import TOLERANCE
from uavnoma.model.units import Floats, Ints

ILP_SOLVER = "CBC" if find_spec("mip") else "HiGHS"  # CBC is installed only where it has a wheel.
if ILP_SOLVER == "CBC":
    from uavnoma.algorithms.paper.cbc import maximise
else:
    from uavnoma.algorithms.paper.highs import maximise

# For a run's searches in turn; after them, an ILP gets its root node only. The first assignment
# matters most, new ones are accepted early if at all, and some runs take hundreds of iterations.
NODE_LIMITS = (500,) * 2 + (50,) * 8

Answer = tuple[IlpStatus, Ints | None]  # How the search ended, and the newcomers, if any

_SCALE = 100.0  # CBC's tolerances are absolute, so every limit and optimum is brought near this.

Rows = tuple[Floats, Floats]  # [row, column] and [row], for `rows @ x <= limits`

_ROUND_OFF = 1e-9


class IlpSolver:
    """A `StageSolver`. It remembers its last primary answer, which is often still the best."""

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed
        self._last_primary: Ints | None = None
        self._node_limits = iter(NODE_LIMITS)

    def __call__(self, stage: Stage, to_beat_mbps: float = 0.0) -> Answer:
        """The best answer found whose lowest rate is above `to_beat_mbps`."""
        stage, to_beat_mbps = stage.rounded(), float(rounded(to_beat_mbps))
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
            return self._search(stage, tie_break_program, min(NODE_LIMITS))
        # After the first iteration most have no answer, and that shows sooner with no objective.
        status, any_answer = self._search(stage, feasibility_program, 0)
        if status in ("infeasible", "time_limit"):
            return status, any_answer
        if not (max_nodes := next(self._node_limits, 0)):
            return "failed" if status == "failed" else "node_limit", any_answer
        status, best = self._search(stage, max_min_program, max_nodes)
        return status, any_answer if best is None else best

    def _search(
        self, stage: Stage, formulate: Callable[[Stage, "Columns"], Program], max_nodes: int
    ) -> Answer:
        if plainly_infeasible(stage):
            return "infeasible", None
        columns = Columns.of(stage)
        if not len(columns.user):
            return "optimal", np.full_like(stage.holder, NOBODY)
        status, solution = maximise(formulate(stage, columns), max_nodes, self._seed)
        return status, None if solution is None else columns.newcomers(solution)


def _lowest_rate_mbps(stage: Stage, newcomer: Ints) -> float:
    """An answer's objective, or 0 if it breaks C5 or C6."""
    rate_mbps, load_mbps = stage.rates_and_loads_mbps(newcomer)
    short = rate_mbps < stage.min_rate_mbps * (1 - TOLERANCE)
    over = load_mbps > stage.capacity_mbps * (1 + TOLERANCE)
    return 0.0 if short.any() or over.any() else float(rate_mbps.min())


@dataclass(frozen=True, eq=False)
class Columns:
    """The integer variables: how many of a group of interchangeable slots a user joins."""

    group_of_slot: Ints  # [uav, subchannel]
    group_size: Ints  # [group]
    user: Ints  # [column]
    group: Ints  # [column]
    uav: Ints  # [column]
    subchannel: Ints  # [column]: the group's first

    @classmethod
    def of(cls, stage: Stage) -> "Columns":
        """Group the slots of a UAV that offer the same, and leave out joins that give no rate."""
        groups: dict[tuple[int, int, bytes], int] = {}
        group_of_slot = np.empty_like(stage.holder)
        offers_mbps = np.concatenate([stage.newcomer_mbps, stage.holder_change_mbps])
        for (uav, subchannel), holder in np.ndenumerate(stage.holder):
            key = (uav, int(holder), offers_mbps[:, uav, subchannel].tobytes())
            group_of_slot[uav, subchannel] = groups.setdefault(key, len(groups))
        _, first, size = np.unique(group_of_slot, return_index=True, return_counts=True)
        uavs, subchannels = np.unravel_index(first, stage.holder.shape)
        user, group = np.nonzero(stage.newcomer_mbps[:, uavs, subchannels] > 0)
        return cls(group_of_slot, size, user, group, uavs[group], subchannels[group])

    def pick(self, values: Floats) -> Floats:
        """[column], from [user, uav, subchannel]."""
        return values[self.user, self.uav, self.subchannel]

    def newcomers(self, solution: Floats) -> Ints:
        """[uav, subchannel]: each group's slots, dealt out in the order of the users."""
        counts = np.rint(solution[: len(self.user)]).astype(np.int64)
        newcomer = np.full(self.group_of_slot.size, NOBODY)
        for group in range(len(self.group_size)):
            users = np.repeat(self.user, counts * (self.group == group))
            newcomer[np.flatnonzero(self.group_of_slot == group)[: len(users)]] = users
        return newcomer.reshape(self.group_of_slot.shape)


def max_min_program(stage: Stage, columns: Columns) -> Program:
    """The ILP itself. Its last variable is the lowest rate, in hundredths of its ceiling."""
    ceiling_mbps = np.full(len(stage.held_rate_mbps), rate_ceiling_mbps(stage))
    reach, reach_limits = _rate_rows(stage, columns, ceiling_mbps)
    rows, limits = _stack(_limit_rows(stage, columns), _seat_everyone(stage, columns))
    return Program(
        objective=np.append(np.zeros(len(columns.user)), 1),
        rows=np.block([[rows, np.zeros((len(rows), 1))], [reach, np.ones((len(reach), 1))]]),
        limits=np.concatenate([limits, reach_limits + _SCALE]),
        upper=np.append(columns.group_size[columns.group], _SCALE),
        integers=len(columns.user),
    )


def feasibility_program(stage: Stage, columns: Columns) -> Program:
    """The ILP's constraints alone: any answer will do."""
    upper = columns.group_size[columns.group].astype(np.float64)
    rows, limits = _stack(_limit_rows(stage, columns), _seat_everyone(stage, columns))
    return Program(np.zeros_like(upper), rows, limits, upper, len(upper))


def tie_break_program(stage: Stage, columns: Columns) -> Program:
    """For an overcrowded stage: seat as many more users as possible."""
    users = np.arange(len(stage.held_rate_mbps))
    one_seat_each = (_member(users, columns.user), np.isin(users, stage.unseated).astype(float))
    rows, limits = _stack(_limit_rows(stage, columns), one_seat_each)
    upper = columns.group_size[columns.group].astype(np.float64)
    return Program(
        _SCALE * columns.pick(stage.tie_break_objective()), rows, limits, upper, len(upper)
    )


def _limit_rows(stage: Stage, columns: Columns) -> Rows:
    """One newcomer a slot, C5 and C6."""
    groups = np.arange(len(columns.group_size))
    uavs = np.flatnonzero(np.isfinite(stage.capacity_mbps))
    load_mbps = columns.pick(stage.newcomer_mbps + stage.holder_change_mbps)
    per_mbps = _SCALE / stage.capacity_mbps[uavs]
    return _stack(
        (_member(groups, columns.group), columns.group_size.astype(np.float64)),
        _rate_rows(stage, columns, stage.min_rate_mbps),
        (
            _member(uavs, columns.uav) * np.outer(per_mbps, load_mbps),
            _SCALE - per_mbps * stage.held_load_mbps[uavs],
        ),
    )


def _rate_rows(stage: Stage, columns: Columns, target_mbps: Floats) -> Rows:
    """Each user that could miss its target reaches it.

    A join that reaches the target alone counts for just that much. No whole answer notices, but
    the linear relaxation can no longer get by on a sliver of a strong slot.
    """
    least_mbps, _ = stage.held_rate_range_mbps()
    users = np.flatnonzero((least_mbps < target_mbps) & (target_mbps > 0))
    holder = stage.holder[columns.uav, columns.subchannel]
    gain_mbps = _member(users, columns.user) * columns.pick(stage.newcomer_mbps)
    gain_mbps += _member(users, holder) * columns.pick(stage.holder_change_mbps)
    gain_mbps = np.minimum(gain_mbps, (target_mbps - least_mbps)[users, None])
    per_mbps = _SCALE / target_mbps[users]
    return -gain_mbps * per_mbps[:, None], per_mbps * stage.held_rate_mbps[users] - _SCALE


def _seat_everyone(stage: Stage, columns: Columns) -> Rows:
    """Any answer above 0 seats everyone. C5 already says so of those with a minimum rate."""
    users = stage.unseated[stage.min_rate_mbps[stage.unseated] == 0]
    return -_member(users, columns.user), -np.ones(len(users))


def _member(owners: Ints, owner_of_column: Ints) -> Floats:
    """[owner, column]: 1 where the column is that owner's."""
    return np.asarray(owners[:, None] == owner_of_column, dtype=np.float64)


def _stack(*blocks: Rows) -> Rows:
    rows, limits = zip(*blocks, strict=True)
    return np.concatenate(rows), np.concatenate(limits)


def rate_ceiling_mbps(stage: Stage) -> float:
    """A bound on the optimum: any higher rate takes more slots, or backhaul, than there is."""
    best_mbps = _best_rates_mbps(stage)
    by_slots_mbps = np.sort(best_mbps, axis=None)[stage.holder.size]
    return float(min(by_slots_mbps, stage.capacity_mbps.sum() / len(best_mbps)))


def plainly_infeasible(stage: Stage) -> bool:
    """Whether the minimum rates alone take more slots, or backhaul, than there is."""
    needed_mbps = stage.min_rate_mbps * (1 - _ROUND_OFF)
    slots_needed = np.count_nonzero(_best_rates_mbps(stage) < needed_mbps[:, None])
    return bool(slots_needed > stage.holder.size or needed_mbps.sum() > stage.capacity_mbps.sum())


def _best_rates_mbps(stage: Stage) -> Floats:
    """[user, k]: the most that the user can have after joining k slots, for k from 0."""
    _, held_mbps = stage.held_rate_range_mbps()
    best_first_mbps = -np.sort(-stage.newcomer_mbps.reshape(len(held_mbps), -1), axis=1)
    return np.cumsum(np.column_stack([held_mbps, best_first_mbps]), axis=1)

"""A stage's ILP, rewritten so that CBC solves it quickly. No rewriting changes its optimum."""

from dataclasses import dataclass

import numpy as np

from uavnoma.algorithms.paper import cbc
from uavnoma.algorithms.paper.cbc import IlpStatus, Program
from uavnoma.algorithms.paper.seating import NOBODY
from uavnoma.algorithms.paper.stages import Stage
from uavnoma.model.units import Floats, Ints

MAX_NODES = 200
_SCALE = 100.0  # CBC's tolerances are absolute, so every row and objective is brought to this.


@dataclass(frozen=True, eq=False)
class Columns:
    """The integer variables: how many slots of a group of interchangeable ones a user takes."""

    group_of_slot: Ints  # [uav, subchannel]
    group_size: Ints  # [group]
    user: Ints  # [column]
    group: Ints  # [column]
    uav: Ints  # [column]
    subchannel: Ints  # [column]: the group's first

    def pick(self, values: Floats) -> Floats:
        """[column], from [user, uav, subchannel]."""
        return values[self.user, self.uav, self.subchannel]

    def newcomers(self, counts: Floats) -> Ints:
        """[uav, subchannel]: each group's slots, dealt out in the order of the users."""
        newcomer = np.full(self.group_of_slot.size, NOBODY)
        for group in range(len(self.group_size)):
            own = self.group == group
            users = np.repeat(self.user[own], np.rint(counts[: len(own)][own]).astype(int))
            newcomer[np.flatnonzero(self.group_of_slot == group)[: len(users)]] = users
        return newcomer.reshape(self.group_of_slot.shape)


def solve_stage(stage: Stage, seed: int = 0) -> tuple[IlpStatus, Ints | None]:
    """How the search ended, and the best newcomers that it found, if any."""
    columns = merge_slots(stage)
    ceiling_mbps = rate_ceiling_mbps(stage)
    if _slots_needed(stage, stage.min_rate_mbps).sum() > stage.holder.size:
        return "infeasible", None
    status, counts = cbc.maximise(_program(stage, columns, ceiling_mbps), MAX_NODES, seed)
    return status, None if counts is None else columns.newcomers(counts)


def merge_slots(stage: Stage) -> Columns:
    """Group the slots of a UAV that offer the same, and leave out choices that give no rate."""
    groups: dict[tuple[int, int, bytes], list[int]] = {}
    group_of_slot = np.empty_like(stage.holder)
    for (uav, subchannel), holder in np.ndenumerate(stage.holder):
        offer = np.stack([stage.newcomer_mbps, stage.holder_change_mbps])[:, :, uav, subchannel]
        groups.setdefault((uav, int(holder), offer.tobytes()), []).append(subchannel)
    for index, ((uav, _, _), subchannels) in enumerate(groups.items()):
        group_of_slot[uav, subchannels] = index
    _, first, size = np.unique(group_of_slot, return_index=True, return_counts=True)
    uavs, firsts = np.unravel_index(first, stage.holder.shape)
    user, group = np.nonzero(stage.newcomer_mbps[:, uavs, firsts] > 0)
    return Columns(group_of_slot, size, user, group, uavs[group], firsts[group])


def _best_rates_mbps(stage: Stage) -> Floats:
    """[user, k]: no answer that gives the user k more slots, from 0 up, gives it a higher rate."""
    users = len(stage.held_rate_mbps)
    held = stage.holder != NOBODY
    windfall_mbps = stage.holder_change_mbps.max(axis=0, initial=0)[held]
    start_mbps = stage.held_rate_mbps + np.bincount(stage.holder[held], windfall_mbps, users)
    best_first_mbps = -np.sort(-stage.newcomer_mbps.reshape(users, -1), axis=1)
    return np.cumsum(np.column_stack([start_mbps, best_first_mbps]), axis=1)


def _slots_needed(stage: Stage, rate_mbps: Floats) -> Ints:
    return (_best_rates_mbps(stage) < rate_mbps[:, None] * (1 - 1e-9)).sum(axis=1)


def rate_ceiling_mbps(stage: Stage) -> float:
    """A bound on the optimum: for any higher rate, the users need more slots than there are."""
    best_mbps = _best_rates_mbps(stage)
    by_counting = np.sort(best_mbps, axis=None)[stage.holder.size]
    return float(min(by_counting, stage.capacity_mbps.sum() / len(best_mbps)))


def _program(stage: Stage, columns: Columns, ceiling_mbps: float) -> Program:
    users, count = len(stage.held_rate_mbps), len(columns.user)
    every = np.arange(count)
    own, change = columns.pick(stage.newcomer_mbps), columns.pick(stage.holder_change_mbps)
    rate = np.zeros((users, count))
    rate[stage.holder[columns.uav, columns.subchannel], every] = change
    rate[columns.user, every] = own
    upper = columns.group_size[columns.group].astype(float)
    held = stage.holder != NOBODY
    loss = stage.holder_change_mbps.min(axis=0, initial=0)[held]
    worst = stage.held_rate_mbps + np.bincount(stage.holder[held], loss, users)
    rows, limits = [], []

    def add(row, limit, eta=0.0):
        rows.append(np.append(row, eta))
        limits.append(limit)

    for group, size in enumerate(columns.group_size):
        add(columns.group == group, size)
    for uav in np.flatnonzero(np.isfinite(stage.capacity_mbps)):
        unit = stage.capacity_mbps[uav] / _SCALE
        add((own + change) * (columns.uav == uav) / unit, _SCALE - stage.held_load_mbps[uav] / unit)
    for user in np.flatnonzero(worst < stage.min_rate_mbps):
        need = stage.min_rate_mbps[user]
        unit = need / _SCALE
        add(
            -np.minimum(rate[user], need - worst[user]) / unit,
            (stage.held_rate_mbps[user] - need) / unit,
        )
    objective = np.zeros(count + 1)
    if stage.overcrowded:
        objective[:-1] = _SCALE * columns.pick(stage.seating_worth())
        for user in range(users):
            add(columns.user == user, user in stage.unseated)
    else:
        objective[-1] = 1
        unit = (ceiling_mbps or 1.0) / _SCALE
        for user in np.flatnonzero(worst < ceiling_mbps):
            add(
                -np.minimum(rate[user], ceiling_mbps - worst[user]) / unit,
                stage.held_rate_mbps[user] / unit,
                1,
            )
        if ceiling_mbps > 0 and stage.min_rate_mbps.max() == 0:
            for user in stage.unseated:
                add(-1.0 * (columns.user == user), -1)
    return Program(
        objective, np.array(rows), np.array(limits, dtype=float), np.append(upper, _SCALE), count
    )

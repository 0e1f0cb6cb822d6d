"""What follows for an ILP from counting slots, without solving it."""

import numpy as np

from uavnoma.algorithms.paper.stages import Stage
from uavnoma.model.units import Floats

_ROUND_OFF = 1e-9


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

"""From proved inequalities between rates and powers to a bound on a goal. No solver is trusted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uavnoma.algorithms.time_sharing.goal import Goal
from uavnoma.algorithms.time_sharing.problem import Problem
from uavnoma.model.impossibility import PROOF_SLACK
from uavnoma.model.units import Floats

_LEVELS = 20_000


@dataclass(frozen=True, eq=False)
class Cut:
    """Every feasible allocation has `rate_price @ rates <= constant + power_price @ sent`."""

    rate_price: Floats  #: [user], for a Mb/s
    power_price: Floats  #: [uav], for a W transmitted
    constant: float


@dataclass(frozen=True)
class Limit:
    """What some cuts prove about a goal."""

    value: float  #: At most this, in the goal's terms; -1 if no allocation is feasible
    rate: float = 0.0  #: The goal's rate where that value is not yet ruled out
    least_w: float = 0.0  #: The goal's power is at least this


def most_sent_w(problem: Problem) -> Floats:
    """[uav], the budgets, with what `evaluate` lets pass."""
    network = problem.network
    spare_w = network.max_power_w * PROOF_SLACK - network.circuit_power_w
    return np.asarray(spare_w.clip(1e-300) * network.amplifier_efficiency)


def power_range_w(problem: Problem, goal: Goal) -> tuple[float, float]:
    """The goal's power with all UAVs silent, and with all at their budgets."""
    network = problem.network
    return goal.divisor(network.circuit_power_w), goal.divisor(
        network.uav_power_w(most_sent_w(problem))
    )


def sent_under_peak_w(problem: Problem, peak_w: Floats) -> Floats:
    """[level, uav], the most that each UAV can transmit if none draws more than `peak_w`."""
    network = problem.network
    sent_w = (peak_w[:, None] - network.circuit_power_w) * network.amplifier_efficiency
    return np.asarray(sent_w.clip(0, most_sent_w(problem)))


def limit_of(problem: Problem, goal: Goal, cuts: Sequence[Cut]) -> Limit:
    """The most that the goal can be under all the cuts.

    The range of the goal's power is divided into short steps. On each, the rate is at most what the
    cuts allow at its top, and the power at least its bottom.
    """
    idle_w, full_w = power_range_w(problem, goal)
    tops_w = np.array([full_w])
    if goal.power is not None:
        parts = np.geomspace(min(1, 1e-7 * idle_w / max(full_w - idle_w, 1e-300)), 1, _LEVELS)
        tops_w = idle_w + (full_w - idle_w) * parts
    bottoms_w = np.r_[idle_w, tops_w[:-1]]
    rate = np.min([_most_rate(problem, goal, cut, tops_w) for cut in cuts], axis=0)
    if rate[-1] < 0:
        return Limit(-1.0)
    best = (rate / bottoms_w).argmax()
    return Limit(
        *map(float, (rate[best] / bottoms_w[best], rate[best], bottoms_w[(rate >= 0).argmax()]))
    )


def _most_rate(problem: Problem, goal: Goal, cut: Cut, power_w: Floats) -> Floats:
    """[level]: the most that the goal's rate can be, or -1 where the minima cannot be met."""
    price, floor = cut.rate_price, goal.floor_mbps / PROOF_SLACK
    supply = cut.constant + _power_worth(problem, goal, cut.power_price, power_w)
    rate = np.ones(len(supply))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if goal.weight is not None:
            best = np.where(goal.weight > 0, goal.weight / price, 0).max()
            rate = goal.weight @ floor + best * (supply - price @ floor)
        elif goal.level is not None:
            # For any set of users held at their floors, the others' `t * level` fits in the rest.
            order = np.argsort(np.where(goal.level > 0, floor / goal.level, np.inf))
            rising = np.cumsum((price * goal.level)[order])
            held = np.r_[np.cumsum((price * floor)[order][::-1])[::-1][1:], 0]
            needed = rising * np.nan_to_num(floor / goal.level)[order] + held
            piece = np.maximum(np.searchsorted(needed, supply, side="right") - 1, 0)
            rate = (supply - held[piece]) / rising[piece]
    rate = np.where(np.isnan(rate), np.inf, rate)
    return np.where(supply >= price @ (problem.demand_mbps / PROOF_SLACK), rate, -1.0)


def _power_worth(problem: Problem, goal: Goal, price: Floats, power_w: Floats) -> Floats:
    """[level]: the most that `price @ sent` can be if the goal's power is at most `power_w`."""
    network, budget_w = problem.network, most_sent_w(problem)
    if goal.power == "peak":
        return np.asarray(sent_under_peak_w(problem, power_w) @ price)
    if goal.power is None:
        return np.array([price @ budget_w])
    order = np.argsort(-price * network.amplifier_efficiency)  # A fractional knapsack
    drawn_w = np.r_[0, np.cumsum((budget_w / network.amplifier_efficiency)[order])]
    worth = np.r_[0, np.cumsum((price * budget_w)[order])]
    return np.asarray(np.interp(power_w - network.circuit_power_w.sum(), drawn_w, worth))

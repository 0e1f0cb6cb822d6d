"""Lagrange multipliers that make a cut tight. Any choice is valid, so nothing here is a proof.

They minimise a smoothed form of the bound over a pool of power patterns, to which each round of
pricing adds: a cutting-plane method with a trust region.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from uavnoma.algorithms.time_sharing.cuts import (
    Limit,
    most_sent_w,
    power_range_w,
    sent_under_peak_w,
)
from uavnoma.algorithms.time_sharing.goal import Goal
from uavnoma.algorithms.time_sharing.power_control import PowerControl
from uavnoma.algorithms.time_sharing.pricing import Block
from uavnoma.algorithms.time_sharing.problem import Problem
from uavnoma.model.units import Floats


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Prices in one arbitrary currency."""

    rate: Floats  #: [user], for a Mb/s
    backhaul: Floats  #: [uav], for a Mb/s
    budget: Floats  #: [uav], for a W transmitted
    total: float  #: For a W drawn by any UAV

    def power(self, problem: Problem) -> Floats:
        """[uav], all that a transmitted W costs."""
        return np.asarray(self.budget + self.total / problem.network.amplifier_efficiency)

    def worth(self, block: Block) -> Floats:
        """[uav, user], of a bit/s/Hz on one of the block's subchannels."""
        return np.asarray(block.mhz * (self.rate - self.backhaul[block.uavs, None]).clip(0))


def first_multipliers(problem: Problem, goal: Goal) -> tuple[Multipliers, Floats, Limit]:
    """The prices at a local optimum of the smoothed problem, its powers, and its rate and power."""
    control = PowerControl(problem, goal)
    tuned = control.search(None, 0, 1, np.random.default_rng(0))[0]
    divisor = goal.divisor(problem.drawn_w(tuned.power_w))
    rate = max(float(np.exp(tuned.merit)) * divisor, 1e-6 * problem.network.subchannel_mhz)
    demand, surplus = goal.floor_mbps, 0.0
    if goal.level is not None:
        demand = np.maximum(demand, rate * goal.level)
    elif goal.weight is not None:
        surplus = max(rate - float(goal.weight @ demand), 0.01 * rate)
    priced, gradient = control.load.at(control.by_band(tuned.power_w), demand, 32.0, surplus)

    price, backhaul = priced.cost, np.zeros(problem.uavs)
    if len(priced.price) > control.load.problem.slots:
        backhaul = priced.price[-problem.uavs :] / problem.capacity_mbps.clip(1e-12)
    elasticity = -gradient.sum(axis=(1, 2)) * np.exp(priced.log_load)
    elasticity = elasticity.clip(1e-3 * np.exp(priced.log_load) / problem.uavs)
    sent_w = tuned.power_w.sum(axis=1)
    budget, total = elasticity / sent_w.clip(sent_w.mean() + 1e-300), 0.0
    if goal.power == "total":
        total = elasticity.sum() / max(
            (sent_w / problem.network.amplifier_efficiency).sum(), 1e-300
        )
        budget = 0.1 * elasticity / most_sent_w(problem)
    scale = 1.0 if goal.weight is None else float((goal.weight / price).max())
    price = price * scale  # With weights, the currency is the goal's own.
    # A user who need not be served has the lowest price that the goal allows.
    lowest = 1e-9 * price.min() + (0 if goal.weight is None else goal.weight)
    found = Multipliers(
        np.where(demand > 0, price, lowest), backhaul * scale, budget * scale, total * scale
    )
    return found, tuned.power_w, Limit(rate / divisor, rate, divisor)


def improved(
    problem: Problem,
    goal: Goal,
    pools: list[tuple[Block, Floats, Floats]],
    start: Multipliers,
    limit: Limit,
    radius: float,
    sharpness: float,
) -> Multipliers:
    """Better multipliers, within a factor of `exp(radius)` for the users'.

    A pool is a block with its patterns' own and interfering powers [pattern, uav], as shares of the
    budgets. Each maximum, over users, patterns and power levels, is smoothed with `sharpness`.
    """
    users, uavs, budget_w = problem.users, problem.uavs, most_sent_w(problem)
    earnings = [_Earnings(*pool, start, budget_w, sharpness) for pool in pools]
    ceiling = _Ceiling(problem, goal, limit)
    stretch = np.sqrt(uavs / users)  # A UAV's variable moves as much as all its users' together.
    backhaul_unit = stretch * np.quantile(start.rate, 0.75)

    def multipliers(x: Floats) -> Multipliers:
        rate, backhaul, budget, total = np.split(x, [users, users + uavs, users + 2 * uavs])
        return Multipliers(
            start.rate * np.exp(rate),
            backhaul * backhaul_unit,
            start.budget * np.exp(budget),
            start.total * float(np.exp(total[0])),
        )

    def objective(x: Floats) -> tuple[float, Floats]:
        now = multipliers(x)
        constant = float(now.backhaul @ problem.capacity_mbps)
        given, carried, sent_w = np.zeros(users), np.zeros(uavs), np.zeros(uavs)
        for each in earnings:
            earned, rate_mbps, power_w = each.at(now, now.power(problem))
            constant += earned
            given += rate_mbps.sum(axis=0)
            carried[each.block.uavs] += rate_mbps.sum(axis=1)
            sent_w[each.block.uavs] += power_w
        value, slope, wanted, allowed_w, total_w = ceiling.at(now, constant)
        gradient = np.r_[
            (given - wanted) * now.rate,
            (problem.capacity_mbps - carried) * backhaul_unit,
            (allowed_w - sent_w) * now.budget,
            (total_w - (sent_w / problem.network.amplifier_efficiency).sum()) * now.total,
        ]
        return users * value, users * slope * gradient

    lowest = np.full(users, -radius)
    if goal.weight is not None:
        lowest = np.log(goal.weight.clip(1e-300) / start.rate).clip(-radius, 0)
    centre, reach = start.backhaul / backhaul_unit, radius / stretch
    lower = np.r_[lowest, (centre - reach).clip(0), np.full(uavs + 1, -3 * radius)]
    upper = np.r_[np.full(users, radius), centre + reach, np.full(uavs + 1, 3 * radius)]
    x = np.r_[np.zeros(users), centre, np.zeros(uavs + 1)]
    options = {"maxfun": 60, "maxiter": 50, "ftol": 1e-9}
    found = minimize(
        objective, x, jac=True, method="L-BFGS-B", bounds=np.c_[lower, upper], options=options
    )
    return multipliers(found.x) if np.isfinite(found.x).all() else start


class _Earnings:
    """A block's smoothed earnings. A p-norm over users makes each evaluation a matrix product."""

    def __init__(
        self,
        block: Block,
        own: Floats,
        others: Floats,
        start: Multipliers,
        budget_w: Floats,
        sharpness: float,
    ) -> None:
        self.block, self._sharpness = block, sharpness
        self._softness = 0.0
        self._power_w = others * budget_w[block.uavs]
        self._unit = start.worth(block).clip(0.1 * block.mhz * start.rate)
        earned = block.rates(own, others) * self._unit[:, None]
        self._top = earned.max(axis=2).clip(1e-300)
        self._powers = (earned / self._top[:, :, None]).clip(np.exp(-200 / sharpness)) ** sharpness

    def at(self, now: Multipliers, power_price: Floats) -> tuple[float, Floats, Floats]:
        """The earnings, and the rates [uav, user] and powers [uav] that bring them."""
        block, sharpness = self.block, self._sharpness
        worth = now.worth(block).clip(1e-9 * self._unit)
        log_ratio = np.log(worth / self._unit)
        highest = log_ratio.max(axis=1, keepdims=True)
        weights = np.exp((sharpness * (log_ratio - highest)).clip(-300))
        total = (self._powers @ weights[:, :, None])[:, :, 0]
        earned = self._top * np.exp(highest) * total ** (1 / sharpness)
        gross = earned.sum(axis=0).reshape(len(self._power_w), -1).sum(axis=1)
        net = gross - self._power_w @ power_price[block.uavs]
        if not self._softness:  # It is fixed at the first multipliers.
            self._softness = max(gross[net.argmax()], 1e-3 * gross.max(), 1e-300) / sharpness / 2
        value = self._softness * logsumexp(net / self._softness)
        chance = np.exp(((net - value) / self._softness).clip(-100))
        pull = np.repeat(chance, block.layers) * earned / total
        rate_mbps = (pull[:, None] @ self._powers)[:, 0] * weights / worth * block.mhz
        return block.count * value, block.count * rate_mbps, block.count * chance @ self._power_w


class _Ceiling:
    """ln of the bound that a cut gives, as a smooth function of it near the present limit."""

    def __init__(self, problem: Problem, goal: Goal, limit: Limit) -> None:
        floor, zeros = goal.floor_mbps, np.zeros(problem.users)
        idle_w, full_w = power_range_w(problem, goal)
        self._power_w = np.array([limit.least_w if goal.power else full_w])
        if goal.power and not goal.is_power_alone:
            spare_w = max(limit.least_w - idle_w, 1e-6 * (full_w - idle_w))
            self._power_w = idle_w + np.geomspace(spare_w, full_w - idle_w, 40)
        self._total_w = (self._power_w - idle_w) * (goal.power == "total")
        self._sent_w = np.tile(most_sent_w(problem), (len(self._power_w), 1))
        if goal.power == "peak":
            self._sent_w = sent_under_peak_w(problem, self._power_w)
        # The rate is base + (supply - price @ held) / (price @ rising + fixed).
        self._base, self._held, self._rising, self._fixed = 0.0, zeros, floor, 0.0
        if goal.weight is not None:
            self._base, self._fixed = float(goal.weight @ floor), 1.0
            self._held, self._rising = floor, zeros
        elif goal.level is not None:
            rises = 1.001 * limit.rate * goal.level >= floor
            self._held, self._rising = floor * ~rises, goal.level * rises
        self._least = 1e-3 * max(limit.rate, 1e-300)

    def at(self, now: Multipliers, constant: float) -> tuple[float, float, Floats, Floats, float]:
        """The value, its slope in the constant, and the rates and powers at which it is reached."""
        supply = constant + self._sent_w @ now.budget + self._total_w * now.total
        per_unit = max(now.rate @ self._rising + self._fixed, 1e-300)
        extra = (supply - now.rate @ self._held) / per_unit
        rate = np.maximum(self._base + extra, self._least)
        score = 200 * np.log(rate / self._power_w)
        value = logsumexp(score)
        slope = np.exp(score - value) / rate / per_unit
        part = slope / slope.sum()
        wanted = self._held + part @ extra * self._rising
        return value / 200, slope.sum(), wanted, part @ self._sent_w, part @ self._total_w

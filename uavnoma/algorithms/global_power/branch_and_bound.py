"""Maximise the weighted sum rate or the global efficiency by branch and bound on the powers.

The open boxes are rows of one array. Each round hands the most promising to the kernel in
boxes.py, so the ceiling falls steadily and is valid whenever the budget ends.
"""

import numpy as np

from uavnoma.algorithms.global_power.boxes import (
    BOUND,
    HEAD,
    SPLIT_LINK,
    UNSPLIT,
    Ratio,
    new_work,
    split_boxes,
)
from uavnoma.algorithms.global_power.links import (
    Links,
    Optimum,
    sinr_at,
    uav_of,
    within_limits,
)
from uavnoma.algorithms.interface import Progress
from uavnoma.model.network import Network
from uavnoma.model.units import Floats

_STEPS = 1e9  # At the default effort. A pass over a box of n links counts (n + 10)^2.
_FEWEST_AT_A_TIME, _MOST_AT_A_TIME = 16, 8192  # Boxes
_MOST_OPEN_BYTES = 40e6  # Beyond this, the newest boxes go first, which keeps their number level.
_LEAST_WEIGHT = 1e-12  # Of the largest. The proof needs positive weights; more is still a bound.


def search_boxes(
    network: Network, links: Links, least: Floats, gap: float, effort: float, progress: Progress
) -> Optimum:
    """Optimise `sum-rate` or `global-efficiency`, given the least feasible powers."""
    size, best = len(least), _Incumbent(links, _ratio_of(network, links), least)
    boxes, work, point = _root_boxes(links, best.ratio), new_work(size), np.zeros(size)
    steps, rounds, settled = 0.0, 0, 0.0
    while len(boxes) and steps < _STEPS * effort:
        progress("Proving the best powers", steps / (_STEPS * effort))
        parents, boxes = _take_next(boxes)
        children = np.empty((2 * len(parents), boxes.shape[1]))
        threshold = best.value * (1 + gap)
        count, passes, value = split_boxes(
            links, best.ratio, threshold, parents, children, point, work
        )
        children, steps, rounds = children[:count], steps + passes * (size + 10) ** 2, rounds + 1
        if value > best.value:
            best.offer(point)
        if count and rounds.bit_count() == 1:
            best.search_near(children[children[:, BOUND].argmax(), HEAD:].reshape(2, size).mean(0))

        points = children[:, SPLIT_LINK] == UNSPLIT
        settled = children[points, BOUND].max(initial=settled)
        boxes = np.concatenate([boxes, children[~points]])
        boxes = boxes[boxes[:, BOUND] > best.value * (1 + gap)]
    bound = boxes[:, BOUND].max(initial=max(settled, best.value * (1 + gap)))
    return Optimum(best.power, best.value, float(bound), complete=len(boxes) == 0)


def _ratio_of(network: Network, links: Links) -> Ratio:
    weight = np.full(network.users, network.mbps_per_nat)
    if network.objective.name == "sum-rate":
        weight *= np.maximum(network.weight, _LEAST_WEIGHT * network.weight.max())
        cost, static = np.zeros(network.users), 1.0
    else:
        cost = links.budget_w / network.amplifier_efficiency[uav_of(network)]
        static = float(network.circuit_power_w.sum())
    return Ratio(weight, cost, static, weight[None].copy(), np.zeros(1))


def _root_boxes(links: Links, ratio: Ratio) -> Floats:
    """All powers; or, if scaling them all up can only help, the faces where one is at its limit."""
    size = len(links.snr)
    scalable = not ratio.cost.any() and np.isinf(links.most_sinr).all()
    low = np.eye(size) if scalable else np.zeros((1, size))
    boxes = np.hstack([np.zeros((len(low), HEAD)), low, np.ones_like(low)])
    boxes[:, BOUND] = 2 * ratio.weight @ np.log1p(links.snr) / ratio.static
    boxes[:, SPLIT_LINK] = UNSPLIT
    return boxes


def _take_next(boxes: Floats) -> tuple[Floats, Floats]:
    """The boxes to split now, and the rest in their order."""
    count = min(max(len(boxes) // 4, _FEWEST_AT_A_TIME), _MOST_AT_A_TIME, len(boxes))
    if boxes.nbytes > _MOST_OPEN_BYTES:
        return boxes[-count:], boxes[:-count]
    taken = np.zeros(len(boxes), dtype=np.bool_)
    taken[np.argsort(-boxes[:, BOUND], kind="stable")[:count]] = True
    return boxes[taken], boxes[~taken]


class _Incumbent:
    """The best feasible powers so far, and the objective relaxed with their multipliers."""

    def __init__(self, links: Links, ratio: Ratio, power: Floats) -> None:
        self.links, self.ratio = links, ratio
        self.power, self.value = power, self._value_at(power)
        self._polished = -np.inf  # The value of the local optimum that gave the multipliers
        # Each rate limit as `sign * (rate[link] - limit) >= 0`
        floors, caps = np.flatnonzero(links.least_sinr), np.flatnonzero(links.most_sinr < np.inf)
        self._link = np.concatenate([floors, caps])
        self._sign = np.concatenate([np.ones(len(floors)), -np.ones(len(caps))])
        self._limit = np.log1p(np.concatenate([links.least_sinr[floors], links.most_sinr[caps]]))

    def offer(self, power: Floats) -> float:
        """Move some powers within the limits, keep them if they are best, and give their value."""
        feasible = within_limits(self.links, power)
        if feasible is None:
            return -np.inf
        if (value := self._value_at(feasible)) > self.value:
            self.power, self.value = feasible, value
        return value

    def search_near(self, power: Floats) -> None:
        """With rate limits, the kernel's points are seldom feasible, and its bounds need
        multipliers. A local solver gives both."""
        if len(self._link):
            self._polish(power)
            if self.value > self._polished * (1 + 1e-6):
                self._polish(self.power)

    def _value_at(self, power: Floats) -> float:
        rate = np.log1p(sinr_at(self.links, power))
        return float(self.ratio.weight @ rate / (self.ratio.static + self.ratio.cost @ power))

    def _polish(self, start: Floats) -> None:
        """Sequential quadratic programming, in `log(1 + received power)` for the sake of scale."""
        from scipy.optimize import minimize  # Slow to load.

        links, ratio = self.links, self.ratio
        loudest = np.maximum(links.snr, links.cross.max(axis=0))
        scale = max(self.value, self._value_at(start), np.finfo(float).tiny)

        def rates(level: Floats) -> tuple[Floats, Floats, Floats]:
            """The powers, the rates, and the rates' derivatives [link, level]."""
            power = np.expm1(level) / loudest
            noise = 1 + links.cross @ power
            total = noise + links.snr * power
            by_power = np.diag(links.snr / total) + links.cross * (1 / total - 1 / noise)[:, None]
            return power, np.log(total / noise), by_power * (power + 1 / loudest)

        def loss(level: Floats) -> tuple[float, Floats]:
            power, rate, slope = rates(level)
            cost = ratio.static + ratio.cost @ power
            value = ratio.weight @ rate / cost
            gradient = (ratio.weight @ slope - value * ratio.cost * (power + 1 / loudest)) / cost
            return float(-value / scale), -gradient / scale

        limits = {
            "type": "ineq",
            "fun": lambda level: self._sign * (rates(level)[1][self._link] - self._limit),
            "jac": lambda level: self._sign[:, None] * rates(level)[2][self._link],
        }
        found = minimize(
            loss,
            np.log1p(start * loudest),
            method="SLSQP",
            jac=True,
            bounds=[(0, top) for top in np.log1p(loudest)],
            constraints=limits,
            options={"ftol": 1e-11},
        )
        if not (np.isfinite(found.x).all() and np.isfinite(found.multipliers).all()):
            return
        power = rates(found.x)[0]
        if (value := self.offer(power)) > self._polished:
            self._polished = value
            self._relax(found.multipliers * scale * (ratio.static + ratio.cost @ power))

    def _relax(self, multipliers: Floats) -> None:
        """Move the rate limits into the weights. Any multipliers give a valid bound."""
        links, weight = self.links, self.ratio.weight
        shift = np.bincount(self._link, self._sign * np.maximum(multipliers, 0), len(weight))
        shifted = np.maximum(weight + shift, _LEAST_WEIGHT * weight)
        limit = np.log1p(np.where(shifted < weight, links.most_sinr, links.least_sinr))
        rows, offset = np.array([shifted, weight]), np.array([(weight - shifted) @ limit, 0.0])
        self.ratio = self.ratio._replace(relaxed_weight=rows, offset=offset)

"""Slot powers for a goal: quasi-Newton descents on the smoothed load, and iterated local search."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from uavnoma.algorithms.time_sharing.goal import Goal
from uavnoma.algorithms.time_sharing.load import Load
from uavnoma.algorithms.time_sharing.problem import Problem
from uavnoma.model.units import Floats

COARSE, FINE = (10.0, 32.0), (100.0, 400.0)  # The sharpness of successive descents
MOST_SLOTS = 96  # With more, neighbouring subchannels share one power.
_LOWEST = -30.0  # ln of the least share of its budget that a UAV sends


@dataclass(frozen=True, eq=False)
class Tuned:
    """Powers [uav, subchannel], and the logarithm of the goal's smoothed value there."""

    power_w: Floats
    merit: float


class PowerControl:
    """Descents for one problem and goal, in variables that keep every UAV within its budget.

    A UAV's powers are `budget * exp(a) * softmax(y)`, with `a <= 0`.
    """

    def __init__(self, problem: Problem, goal: Goal) -> None:
        self.problem, self.goal = problem, goal
        self._banded, self._spread = problem.in_bands(max(4, MOST_SLOTS // problem.uavs))
        self.load = Load(self._banded, goal.weight)
        self._budget_w = np.maximum(problem.budget_w, 1e-300)

    def descend(
        self,
        power_w: Floats,
        sharpnesses: Sequence[float],
        *,
        steps: int = 50,
        most_load: float = 1.0,
    ) -> Tuned:
        """A local optimum near the powers. `most_load` corrects for the smoothing's error."""
        share = np.maximum(self.by_band(power_w) / self._budget_w[:, None], 1e-20)
        total = np.clip(np.log(share.sum(axis=1)), _LOWEST, 0)
        x, merit = np.r_[total, np.log(share).ravel()], -np.inf
        for sharpness in sharpnesses:
            if self.goal.is_headroom:
                x, merit = self._lower_load(x, sharpness, steps)
            else:
                x, merit = self._raise_value(x, sharpness, steps, np.log(most_load))
        return Tuned(self._powers(x) @ self._spread * (self.problem.budget_w > 0)[:, None], merit)

    def search(
        self, start_w: Floats | None, work: float, tries: int, random: np.random.Generator
    ) -> list[Tuned]:
        """Local optima, best first, from new starts and from shaking the best so far."""
        problem, until = self.problem, self.load.work + work
        found = [] if start_w is None else [self.descend(start_w, COARSE)]
        while not found or (self.load.work < until and len(found) < tries):
            if len(found) < 3:
                power_w = problem.even_power_w * random.lognormal(0, 1, problem.gain.shape[1:])
            else:
                power_w = shaken(found[0].power_w, random)
            found.append(self.descend(power_w, COARSE))
            found.sort(key=lambda tuned: -tuned.merit)
        return found

    def by_band(self, power_w: Floats) -> Floats:
        """Powers [uav, subchannel] as `load` takes them."""
        return np.asarray(power_w @ (self._spread.T > 0))

    def _powers(self, x: Floats) -> Floats:
        uavs = self.problem.uavs
        y = x[uavs : uavs + self._banded.slots].reshape(uavs, -1)
        part = np.exp(y - y.max(axis=1, keepdims=True))
        return np.asarray(part * (self._budget_w * np.exp(x[:uavs]) / part.sum(axis=1))[:, None])

    def _chain(self, power_w: Floats, gradient: Floats) -> Floats:
        """From a gradient in ln(power) [uav, band] to one in the variables."""
        total = gradient.sum(axis=1)
        within = gradient - power_w * (total / power_w.sum(axis=1))[:, None]
        return np.concatenate([total, within.ravel()])

    def _bounds(self) -> list[tuple[float | None, float | None]]:
        return [(_LOWEST, 0.0)] * self.problem.uavs + [(None, None)] * self._banded.slots

    def _lower_load(self, x: Floats, sharpness: float, steps: int) -> tuple[Floats, float]:
        """L-BFGS-B on ln(load), scaled so that each slot's gradient is of order 1."""
        scale, level = self._banded.slots, self.goal.level
        assert level is not None

        def objective(x: Floats) -> tuple[float, Floats]:
            power_w = self._powers(x)
            priced, gradient = self.load.at(power_w, level, sharpness)
            return scale * (priced.log_load - first), scale * self._chain(power_w, gradient.sum(2))

        first = self.load.at(self._powers(x), level, sharpness)[0].log_load
        options = {"maxfun": steps, "ftol": scale * 2e-4 / sharpness, "gtol": 1e-4, "maxcor": 20}
        found = minimize(
            objective, x, jac=True, method="L-BFGS-B", bounds=self._bounds(), options=options
        )
        return found.x, -first - found.fun / scale

    def _raise_value(
        self, x: Floats, sharpness: float, steps: int, most_log_load: float
    ) -> tuple[Floats, float]:
        """SLSQP on the goal, with the load as a constraint.

        Two more variables are the logarithms of the rate to raise and of the peak power.
        """
        goal, problem, scale = self.goal, self.problem, self._banded.slots
        efficiency = problem.network.amplifier_efficiency
        floor_value = 0.0 if goal.weight is None else float(goal.weight @ goal.floor_mbps)
        has_rate = not goal.is_power_alone
        last: dict[bytes, tuple[float, Floats]] = {}

        def spare(z: Floats) -> tuple[float, Floats]:
            """ln(most load / load), and its gradient."""
            if z.tobytes() not in last:
                power_w, rate, demand = self._powers(z), np.exp(z[-2]), goal.floor_mbps
                if goal.level is not None:
                    demand = np.maximum(demand, rate * goal.level)
                surplus = 0.0 if goal.weight is None else max(rate - floor_value, 1e-9 * rate)
                priced, gradient = self.load.at(power_w, demand, sharpness, surplus)
                in_rate = priced.spending @ (demand > goal.floor_mbps)
                if surplus:
                    in_rate = rate * priced.surplus_cost / np.exp(priced.log_load)
                slope = np.r_[self._chain(power_w, gradient.sum(axis=2)), in_rate, 0]
                last.clear()
                last[z.tobytes()] = (most_log_load - priced.log_load, -slope)
            return last[z.tobytes()]

        def loss(z: Floats) -> tuple[float, Floats]:
            slope = np.zeros(len(z))
            value, slope[-2] = -z[-2] * has_rate, -1.0 * has_rate
            if goal.power == "peak":
                value, slope[-1] = value + z[-1], 1
            elif goal.power == "total":
                sent_w = self._budget_w * np.exp(z[: problem.uavs]) / efficiency
                # Alone, the power is best measured without the part that cannot change.
                total_w = sent_w.sum() + has_rate * problem.network.circuit_power_w.sum()
                value, slope[: problem.uavs] = value + np.log(total_w), sent_w / total_w
            return scale * value, scale * slope

        def below_peak(z: Floats) -> Floats:
            return np.asarray(z[-1] - np.log(problem.drawn_w(self._powers(z))))

        def below_peak_slope(z: Floats) -> Floats:
            drawn_w, slope = problem.drawn_w(self._powers(z)), np.zeros((problem.uavs, len(z)))
            slope[:, : problem.uavs] = np.diag(problem.network.circuit_power_w / drawn_w - 1)
            slope[:, -1] = 1
            return slope

        constraints = [{"type": "ineq", "fun": lambda z: spare(z)[0], "jac": lambda z: spare(z)[1]}]
        if goal.power == "peak":
            constraints.append({"type": "ineq", "fun": below_peak, "jac": below_peak_slope})
        least = np.log(max(floor_value, 1e-12))
        z = np.r_[x, 0.0, np.log(problem.drawn_w(self._powers(x)).max())]
        if has_rate:
            z[-2] = max(least, np.log(max(problem.network.subchannel_mhz, 2 * floor_value)))
            for _ in range(3):  # Newton's method on the rate alone, to start near the constraint
                room, slope = spare(z)
                z[-2] = max(least, z[-2] + np.clip(room / max(-slope[-2], 0.2), -10, 10))
        found = minimize(
            loss,
            z,
            jac=True,
            method="SLSQP",
            bounds=[*self._bounds(), (least, 60), (-60, 60)],
            constraints=constraints,
            options={"maxiter": steps, "ftol": scale * 2e-4 / sharpness},
        )
        z = found.x if np.isfinite(found.x).all() else z
        return np.asarray(z[:-2]), -loss(z)[0] / scale + 100 * min(0.0, spare(z)[0] + 1e-3)


def shaken(power_w: Floats, random: np.random.Generator) -> Floats:
    """Powers with one or two UAVs' slots shuffled, and none so low that it cannot recover."""
    uavs, subchannels = power_w.shape
    power_w = np.maximum(power_w, 0.01 * power_w.max(axis=1, keepdims=True) + 1e-4 * power_w.max())
    for uav in random.choice(uavs, min(uavs, random.integers(1, 3)), replace=False):
        row = random.permutation(power_w[uav]) * random.lognormal(0, 1, subchannels)
        power_w[uav] = row * max(1, 0.3 * power_w.max() / max(row.max(), 1e-300))
    return np.asarray(power_w)

"""The load of the busiest slot, as a smooth function of the slots' powers.

At given powers, the least possible load of the busiest slot or backhaul is a linear program in the
shares. Its dual has a price `mu` for each slot's time and `beta` for each backhaul:

    load = max sum_i demand_i * cost_i,  with sum(mu) + sum(beta) = 1,
    cost_i = min over slots s, of UAV j, of  mu_s / rate_is + beta_j / capacity_j.

Here the minimum is replaced by a power mean with exponent `-sharpness`. Newton's method then finds
the prices, and the envelope theorem gives the gradient in the powers.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from uavnoma.algorithms.time_sharing.problem import Problem
from uavnoma.model.rate_models import RateModel
from uavnoma.model.units import Floats

_STEP, _LOWEST, _HIGHEST = 0.004, -40.0, 40.0  # The table of rates, over ln(SINR)
_BLUR = 2.0  # Over the sharpness: the scale, in ln(SINR), on which steps in the rate are rounded
_FORBIDDEN = -100.0  # Added to ln(rate) where a user may not attach
_BARRIER = 0.02  # Over the sharpness: the weight that keeps prices above 0
_NEWTON_STEPS, _NEWTON_TOLERANCE = 40, 1e-4
_OVERHEAD = 6000  # What NumPy's calls cost in one pass, counted in array entries


@dataclass(frozen=True, eq=False)
class Priced:
    """The smoothed load at one set of powers."""

    log_load: float
    price: (
        Floats  #: [slot, then backhaul if one can bind]; slots are in the order [uav, subchannel]
    )
    cost: Floats  #: [user], the load that each further Mb/s adds
    choice: Floats  #: [slot, user], the share of the user's spending
    spending: Floats  #: [user], its share of the load, with its part of the surplus
    surplus_cost: float  #: The load that each further weighted Mb/s of surplus adds
    rate_gradient: Floats  #: [slot, user], of `log_load` in ln(rate)


class Load:
    """The smoothed load of one problem. Each call starts from the prices of the last."""

    def __init__(self, problem: Problem, weight: Floats | None = None) -> None:
        self.problem = problem
        self._weight = np.ones(problem.users) if weight is None else np.maximum(weight, 1e-30)
        self.work = 0  # Array entries visited, which stands in for time and repeats exactly
        self._gain = np.ascontiguousarray(problem.gain.transpose(1, 2, 0))
        self._background_w = np.ascontiguousarray(problem.background_w.T)
        usable = problem.allowed & (problem.capacity_mbps > 0)
        width_mhz = problem.width * problem.network.subchannel_mhz
        self._offset = np.log(width_mhz)[:, None] + _FORBIDDEN * ~usable.T[:, None]
        snr = (problem.gain / problem.background_w[:, None]).max(axis=0)
        most_mbps = problem.network.rate_mbps(snr * problem.budget_w[:, None]) @ problem.width
        self._backhauls = bool((problem.capacity_mbps < most_mbps).any())
        self._per_capacity = 1 / np.maximum(problem.capacity_mbps, 1e-12)
        prices = problem.slots + problem.uavs * self._backhauls
        self.price = np.full(prices, 1 / prices)

    def at(
        self, slot_power_w: Floats, demand_mbps: Floats, sharpness: float, surplus_mbps: float = 0.0
    ) -> tuple[Priced, Floats]:
        """The load, and the gradient of ln(load) in ln(received power) [uav, subchannel, user].

        `surplus_mbps` is a weighted rate to carry beyond the demands, for whoever is cheapest.
        """
        received_w = self._gain * slot_power_w[:, :, None]
        outside_w = np.maximum(received_w.sum(axis=0) - received_w, 0) + self._background_w
        table, slopes = _rate_table(self.problem.network.rate_model, sharpness)
        place = (np.log(received_w / outside_w + 1e-300) - _LOWEST) * (1 / _STEP)
        np.clip(place, 0, len(table) - 2, out=place)
        cell = place.astype(np.intp)
        slope = slopes[cell]
        log_rate = table[cell] + (place - cell) * _STEP * slope + self._offset
        self.work += 3 * (log_rate.size + _OVERHEAD)

        priced = self._solve(
            log_rate.reshape(self.problem.slots, -1), demand_mbps, surplus_mbps, sharpness
        )
        own = priced.rate_gradient.reshape(slope.shape) * slope
        per_w = own / outside_w
        return priced, own - received_w * (per_w.sum(axis=0) - per_w)

    def _solve(self, log_rate: Floats, demand: Floats, surplus: float, sharpness: float) -> Priced:
        """Maximise `ln(sum of demand * cost) - sum(price) + barrier * sum(ln price)`."""
        problem, slots = self.problem, self.problem.slots
        barrier = _BARRIER / sharpness / len(self.price)
        time_per_mbit = np.exp(-log_rate) if self._backhauls else log_rate

        def value_at(price: Floats) -> tuple[float, Floats, Floats, Floats | None, Floats, float]:
            self.work += log_rate.size * (1 + self._backhauls) + _OVERHEAD
            if self._backhauls:
                for_time = price[:slots, None] * time_per_mbit
                for_backhaul = np.repeat(price[slots:] * self._per_capacity, problem.subchannels)
                whole = for_time + for_backhaul[:, None]
                log_cost, time_part = np.log(whole), for_time / whole
            else:
                log_cost, time_part = np.log(price)[:, None] - log_rate, None
            cost, choice = _soft_minimum(log_cost, sharpness)
            surplus_cost, receiver = 0.0, np.zeros(0)
            if surplus:
                per_weight = np.log(cost / self._weight)
                cheapest, receiver = _soft_minimum(per_weight, sharpness)
                surplus_cost = float(cheapest)
            total = float(demand @ cost) + surplus * surplus_cost
            value = np.log(total) + 1 - price.sum() + barrier * np.log(price).sum()
            return float(value), cost, choice, time_part, receiver, surplus_cost

        price = self.price
        state = value_at(price)
        for steps_left in range(_NEWTON_STEPS, -1, -1):
            value, cost, choice, time_part, receiver, surplus_cost = state
            total = float(demand @ cost) + surplus * surplus_cost
            on_demand, on_surplus = demand * cost / total, surplus * surplus_cost / total
            spending = on_demand + on_surplus * receiver if surplus else on_demand
            use, curvature = self._use(choice, time_part, spending)
            spent = use @ spending
            gradient = spent - price + barrier
            hessian = curvature - (use * on_demand) @ use.T
            if surplus:
                hessian -= on_surplus * np.outer(use @ receiver, use @ receiver)
            # The gradient on the diagonal damps the step, as in Levenberg-Marquardt.
            damping = np.diag(np.abs(gradient) + barrier)
            hessian = (sharpness + 1) * hessian + spent[:, None] * spent + damping
            step = np.linalg.solve(hessian, gradient)
            if gradient @ step < _NEWTON_TOLERANCE / sharpness**2 or not steps_left:
                break
            length = min(1.0, 5 / np.abs(step).max())
            while length > 1e-6:
                trial = price * np.exp(length * step)
                trial *= (1 + barrier * len(price)) / trial.sum()
                state = value_at(trial)
                if state[0] > value:
                    break
                length /= 3
            else:
                break
            price = trial
        self.price = price
        on_time = choice if time_part is None else choice * time_part
        return Priced(value, price, cost, choice, spending, surplus_cost, -on_time * spending)

    def _use(
        self, choice: Floats, time_part: Floats | None, spending: Floats
    ) -> tuple[Floats, Floats]:
        """Each user's spending by price [price, user], and the second moments of all spending."""
        if time_part is None:
            return choice, np.diag(choice @ spending)
        problem = self.problem
        on_time = choice * time_part
        on_backhaul = choice - on_time
        owner = np.repeat(np.eye(problem.uavs), problem.subchannels, axis=1)
        mixed = owner * ((on_backhaul * time_part) @ spending)
        curvature = np.block(
            [
                [np.diag((on_time * time_part) @ spending), mixed.T],
                [mixed, np.diag(owner @ ((on_backhaul * (1 - time_part)) @ spending))],
            ]
        )
        return np.vstack([on_time, owner @ on_backhaul]), curvature


def _soft_minimum(log_value: Floats, sharpness: float) -> tuple[Floats, Floats]:
    """`(sum of value ** -sharpness) ** (-1 / sharpness)` along axis 0, and each one's part."""
    least = log_value.min(axis=0)
    part = least - log_value
    part *= sharpness
    np.exp(np.maximum(part, -50, out=part), out=part)  # Denormal numbers are slow.
    total = part.sum(axis=0)
    part /= total
    return np.exp(least - np.log(total) / sharpness), part


@lru_cache(maxsize=32)
def _rate_table(model: RateModel, sharpness: float) -> tuple[Floats, Floats]:
    """ln(bit/s/Hz) and its slope over ln(SINR), with the model's steps and corners rounded off."""
    sinr = np.exp(np.arange(_LOWEST, _HIGHEST, _STEP))
    # An exponential kernel, so that ln(rate) has a slope well below the least usable SINR.
    scale = _BLUR / sharpness / _STEP
    reach = int(12 * scale) + 1
    kernel = np.exp(-np.abs(np.arange(-reach, reach + 1)) / scale)
    rate = np.convolve(np.pad(model.bits(sinr), reach, "edge"), kernel / kernel.sum(), "valid")
    table = np.log(rate + 1e-4 * np.log1p(sinr))
    return table, np.diff(table) / _STEP

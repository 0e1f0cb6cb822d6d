"""The smooth problem that is left once every user's slots are chosen.

The variables are the sites, the links' log powers, a floor `t` under every user's log rate and a
roof `s` over every UAV's log power. The aim is the largest `t - s`, which is the log of the
efficiency up to a constant. Every constraint is a log ratio that must not be above 0.
"""

from typing import NamedTuple

import numpy as np

from uavnoma.model.allocation import Allocation, Link
from uavnoma.model.units import Floats, Ints
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.reception import TINY, Assignment, Reception

_MARGIN = 2e-3  # Kept from the limits that a change of powers cannot repair afterwards.
_SEPARATION_MARGIN = 0.01
_POWER_RANGE = 30.0  # How far, in natural logs, a power may fall below its UAV's budget.
_FREE = (-np.inf, np.inf)


class Constraints(NamedTuple):
    """One number for each constraint: its value or its weight. Minus infinity is never active."""

    floor: Floats  # [user]
    min_rate: Floats  # [user], C5
    roof: Floats  # [uav]
    power_limit: Floats  # [uav], C8
    backhaul: Floats  # [uav], C6
    order: Floats  # [link behind another]: the stronger user stays the stronger
    cancellation: Floats  # [link behind another], under strict cancellation
    separation: Floats  # [pair of UAVs]


class State(NamedTuple):
    """The constraints at one point, and what their gradient needs."""

    constraints: Constraints
    reception: Reception
    power_w: Floats  # [link]
    rate_mbps: Floats  # [user]
    load_mbps: Floats  # [uav]
    drawn_w: Floats  # [uav]
    repulsion: Floats  # [pair, 2]: the slope of its log distance by the first UAV's position


class Relaxation:
    """Constraints and their gradients for one assignment. Users without a link are ignored.

    With `for_margin`, the floor lies under each rate over its minimum and power costs nothing,
    which leads towards feasibility rather than efficiency.
    """

    def __init__(
        self, airspace: Airspace, sites_m: Floats, allocation: Allocation, *, for_margin: bool
    ) -> None:
        self._airspace, self._for_margin = airspace, for_margin
        self._links = links = Assignment(airspace, sites_m, allocation)
        self._pairs = np.triu_indices(len(sites_m), 1)
        self._seated = np.bincount(links.user, minlength=links.network.users) > 0
        self._log_min_rate = np.log(links.network.min_rate_mbps + TINY)
        # In units of a typical link's length, a step in a site matters as much as one in a power.
        ground_m = np.hypot(*(sites_m[links.uav, :2] - airspace.users_m[links.user]).T)
        self._length_m = float(np.median(np.hypot(ground_m, sites_m[links.uav, 2])))
        self.start, self.bounds = self._variables(sites_m)
        self.objective = np.zeros(len(self.start))  # Minimise its product with the point.
        self.objective[-2:] = -1, not for_margin

    def sites_m(self, point: Floats) -> Floats:
        """The sites that a point stands for."""
        return point[: 3 * self._links.network.uavs].reshape(-1, 3) * self._length_m

    def allocation(self, point: Floats) -> Allocation:
        """The links that a point stands for."""
        columns = self._links.user, self._links.uav, self._links.subchannel, self._power_w(point)
        return tuple(map(Link, *(column.tolist() for column in columns)))

    def state(self, point: Floats) -> State:
        """The constraints' values at a point."""
        links, network, behind = self._links, self._links.network, self._links.behind
        sites_m, power_w = self.sites_m(point), self._power_w(point)
        reception = Reception(links, sites_m, power_w)
        rate_mbps = _totals(links.user, reception.rate_mbps, network.users)
        load_mbps = _totals(links.uav, reception.rate_mbps, network.uavs)
        drawn_w = _totals(links.uav, power_w, network.uavs) + network.circuit_power_w
        apart_m = sites_m[self._pairs[0], :2] - sites_m[self._pairs[1], :2]
        squared_m2 = (apart_m**2).sum(axis=1) + TINY

        log_rate = np.where(self._seated, np.log(rate_mbps), np.inf)
        shortfall = self._log_min_rate - log_rate
        sic_margin = _MARGIN if self._airspace.scenario.radio.strict_sic else -np.inf
        separation_m = self._airspace.options.min_separation_m * (1 + _SEPARATION_MARGIN)
        constraints = Constraints(
            floor=point[-2] + (shortfall if self._for_margin else -log_rate),
            min_rate=shortfall - (np.inf if self._for_margin else 0),
            roof=np.log(drawn_w) - point[-1],
            power_limit=np.log(drawn_w / network.max_power_w),
            backhaul=np.log(load_mbps / network.capacity_mbps),
            order=reception.log_gain[behind] - reception.log_gain[behind - 1] + _MARGIN,
            cancellation=np.diff(reception.log_quality)[behind - 1] + sic_margin,
            separation=np.log(separation_m**2 / squared_m2 + TINY) / 2,
        )
        repulsion = apart_m / squared_m2[:, None]
        return State(constraints, reception, power_w, rate_mbps, load_mbps, drawn_w, repulsion)

    def gradient(self, state: State, weight: Constraints) -> Floats:
        """The gradient of the constraints' weighted sum."""
        links = self._links
        by_user = (weight.floor + weight.min_rate) / state.rate_mbps
        by_site, by_power = state.reception.gradient(
            (weight.backhaul / state.load_mbps)[links.uav] - by_user[links.user],
            self._by_link(weight.order),
            self._by_link(weight.cancellation),
        )
        by_power += ((weight.roof + weight.power_limit) / state.drawn_w)[links.uav]
        push = weight.separation[:, None] * state.repulsion
        np.subtract.at(by_site[:, :2], self._pairs[0], push)
        np.add.at(by_site[:, :2], self._pairs[1], push)
        by_steps = links.sum_behind(by_power * state.power_w)
        by_levels = [weight.floor.sum(), -weight.roof.sum()]
        return np.concatenate([by_site.ravel() * self._length_m, by_steps, by_levels])

    def _variables(self, sites_m: Floats) -> tuple[Floats, Floats]:
        """The starting point, and [variable, 2] bounds.

        A link behind another holds its log power over that one's, so that C4 is a plain bound.
        """
        links, behind = self._links, self._links.behind
        log_budget = np.log(links.network.transmit_budget_w)[links.uav]
        step_bounds = np.column_stack([log_budget - _POWER_RANGE, log_budget])
        steps = np.clip(np.log(np.maximum(links.power_w, TINY)), *step_bounds.T)
        steps[behind] = np.maximum(steps[behind] - steps[behind - 1], 0)
        step_bounds[behind] = 0, _POWER_RANGE
        site_bounds = np.column_stack([limit_m.ravel() for limit_m in self._airspace.limits_m])
        bounds = np.vstack([site_bounds / self._length_m, step_bounds, _FREE, _FREE])
        start = np.concatenate([sites_m.ravel() / self._length_m, steps, [0, 0]])
        constraints = self.state(start).constraints
        start[-2:] = -constraints.floor.max(), constraints.roof.max()
        return start, bounds

    def _power_w(self, point: Floats) -> Floats:
        return np.exp(self._links.sum_ahead(point[3 * self._links.network.uavs : -2]))

    def _by_link(self, weight: Floats) -> Floats:
        """[link]: the gradient of weighted differences between a link and the one ahead of it."""
        by_link = np.zeros(len(self._links.user))
        by_link[self._links.behind] = weight
        by_link[self._links.behind - 1] -= weight
        return by_link


def _totals(owner: Ints, values: Floats, owners: int) -> Floats:
    """Each owner's sum, kept above 0 so that it has a logarithm."""
    return np.asarray(np.bincount(owner, values, owners) + TINY, dtype=np.float64)

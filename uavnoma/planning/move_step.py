"""The move step: optimise sites and powers together, for a fixed assignment.

The variables are the sites, the links' log powers, and two epigraph variables: `t` under every
user's log rate and `s` over every UAV's log power. The aim is the largest `t - s`, which is
`ln f_EE` up to a constant. Every constraint is a log ratio that must not be above 0. Other
objectives put `t` under a sum of rates or `s` over the sum of powers, or drop one of the two.

The method is the augmented Lagrangian (the method of multipliers), with L-BFGS-B for the inner
minimisation. Gradients come from reverse-mode differentiation, which costs about as much as the
rates themselves at any size.
"""

from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from uavnoma.model.allocation import Allocation, Link
from uavnoma.model.rates import link_budgets
from uavnoma.model.units import Floats, Ints
from uavnoma.planning.airspace import Airspace

_TINY = 1e-30

_MARGIN = 2e-3  # Kept from the limits that a change of powers cannot repair afterwards.
_SEPARATION_MARGIN = 0.01
_POWER_RANGE = 30.0  # How far, in natural logs, a power may fall below its UAV's budget.
_LEAST_SCALE = 0.05  # A link that carries nothing yet must still gain from a better signal.
_FREE = (-np.inf, np.inf)

_FIRST_PENALTY = 20.0  # A constraint is first violated by about one part in this many.
_PENALTY_GROWTH = 1.5


class _Aim(NamedTuple):
    """An objective as a rate term over a power term, either of which may be missing."""

    rate: Literal["lowest", "ratio", "weighted-sum", "sum"] | None
    power: Literal["peak", "sum"] | None


_AIMS = {
    "paper": _Aim("lowest", "peak"),
    "min-rate": _Aim("lowest", None),
    "headroom": _Aim("ratio", None),
    "sum-rate": _Aim("weighted-sum", None),
    "global-efficiency": _Aim("sum", "sum"),
    "min-power": _Aim(None, "sum"),
}


class FixedAssignment:
    """An allocation's links, slot by slot and strongest user first. That order then stays fixed."""

    def __init__(self, airspace: Airspace, sites_m: Floats, allocation: Allocation) -> None:
        self.network = airspace.network_at(sites_m)
        links = link_budgets(self.network, allocation)
        order = np.array([link for slot in links.slots for link in slot])
        self.user, self.uav = links.user[order], links.uav[order]
        self.subchannel, self.power_w = links.subchannel[order], links.power_w[order]
        # Real rates have steps and corners. Shannon's, scaled to match them here, stand in.
        self.rate_scale = np.ones(len(order))
        if self.network.rate_model.name != "shannon":
            sinr = links.sinr[order]
            shannon_mbps = self.network.mbps_per_nat * np.log1p(sinr) + _TINY
            self.rate_scale = np.maximum(self.network.rate_mbps(sinr) / shannon_mbps, _LEAST_SCALE)
        position = links.position[order]
        self.behind = np.flatnonzero(position)  # The links that follow a stronger user's
        self._layers = [np.flatnonzero(position == k) for k in range(1, position.max() + 1)]
        self._airspace = airspace

    def sum_ahead(self, values: Floats) -> Floats:
        """[link]: each value plus those of its slot's stronger users."""
        totals = values.copy()
        for links in self._layers:
            totals[links] += totals[links - 1]
        return totals

    def sum_behind(self, values: Floats) -> Floats:
        """[link]: each value plus those of its slot's weaker users."""
        totals = values.copy()
        for links in reversed(self._layers):
            totals[links - 1] += totals[links]
        return totals

    def log_gains(self, sites_m: Floats) -> tuple[Floats, Floats]:
        """[link, uav] log gains to the link's user, and their slopes [coordinate, link, uav]."""
        log_gain, slope = self._airspace.log_gains(sites_m)
        return log_gain[self.user], slope[:, self.user]


class LinkRates:
    """The model's link rates at some sites and powers, in a form that can be differentiated.

    With `quality` a link's gain over the interference and noise from outside its slot, its SINR
    is `p * quality / (1 + q * quality)`, where `q` is the power of the slot's stronger users
    plus the residual of its weaker ones.
    """

    def __init__(self, links: FixedAssignment, sites_m: Floats, power_w: Floats) -> None:
        network, self._links = links.network, links
        self._own = np.arange(len(power_w)), links.uav
        self._slot = links.subchannel * network.uavs + links.uav
        log_gains, self._slope = links.log_gains(sites_m)
        slot_w = np.bincount(self._slot, power_w, network.subchannels * network.uavs)
        self._cross_gain = np.exp(log_gains)
        self._cross_gain[self._own] = 0
        self._interference_w = self._cross_gain * slot_w.reshape(-1, network.uavs)[links.subchannel]
        background_w = network.background_w[links.user, links.subchannel]
        self._outside_w = self._interference_w.sum(axis=1) + background_w
        residual_w = network.sic_residual * (links.sum_behind(power_w) - power_w)
        self._through_w = links.sum_ahead(power_w) + residual_w
        self._ahead_w = np.maximum(self._through_w - power_w, 0)

        self.log_gain = log_gains[self._own]
        self.log_quality = self.log_gain - np.log(self._outside_w)  # Gain over all it cannot cancel
        self._quality = np.exp(self.log_quality)
        sinr = power_w * self._quality / (1 + self._ahead_w * self._quality)
        self.rate_mbps = links.rate_scale * network.mbps_per_nat * np.log1p(sinr)

    def gradient(
        self, by_rate: Floats, by_log_gain: Floats, by_log_quality: Floats
    ) -> tuple[Floats, Floats]:
        """From derivatives by the three outputs to those by the sites and by the powers.

        Each `by_x` is the derivative by x of the caller's function.
        """
        links, network, quality = self._links, self._links.network, self._quality
        # A rate is log(1 + through * quality) - log(1 + ahead * quality), scaled.
        by_log = by_rate * links.rate_scale * network.subchannel_mhz / np.log(2) * quality
        by_through = by_log / (1 + self._through_w * quality)
        by_ahead = -by_log / (1 + self._ahead_w * quality)
        by_log_quality = by_log_quality + by_through * self._through_w + by_ahead * self._ahead_w
        by_outside = (-by_log_quality / self._outside_w)[:, None]

        by_log_gains = by_outside * self._interference_w
        by_log_gains[self._own] = by_log_gain + by_log_quality
        by_slot = np.zeros((network.subchannels, network.uavs))
        np.add.at(by_slot, links.subchannel, by_outside * self._cross_gain)
        by_both = by_through + by_ahead
        by_power = links.sum_behind(by_both) - by_ahead + by_slot.ravel()[self._slot]
        by_power += network.sic_residual * (links.sum_ahead(by_both) - by_both)
        return np.einsum("lu,klu->uk", by_log_gains, self._slope), by_power


class Constraints(NamedTuple):
    """One number for each constraint: its value or its weight. Minus infinity is never active."""

    lowest_rate: Floats  # [user]: t is under its log rate; or one for a sum of rates
    min_rate: Floats  # [user], C5
    peak_power: Floats  # [uav]: s is over its log power; or one for the sum
    power_limit: Floats  # [uav], C8
    backhaul: Floats  # [uav], C6
    order: Floats  # [link behind another]: the stronger user stays the stronger
    cancellation: Floats  # [link behind another], under strict cancellation
    separation: Floats  # [pair of UAVs]
    no_fly: Floats  # [UAV that can move], if there are zones: it stays behind the nearest's tangent


class State(NamedTuple):
    """The constraints at one point, and what their gradient needs."""

    constraints: Constraints
    link_rates: LinkRates
    power_w: Floats  # [link]
    rate_mbps: Floats  # [user]
    load_mbps: Floats  # [uav]
    drawn_w: Floats  # [uav]
    distance_slope: Floats  # [pair, 2]: the slope of its log distance by the first UAV's position


class MoveProblem:
    """Constraints and their gradients for one assignment. Users without a link are ignored.

    With `for_margin`, `t` lies under each log of a rate over its minimum, and power costs nothing,
    which leads towards feasibility rather than efficiency.
    """

    def __init__(
        self, airspace: Airspace, sites_m: Floats, allocation: Allocation, *, for_margin: bool
    ) -> None:
        self._airspace, self._for_margin = airspace, for_margin
        self._aim = _AIMS["headroom" if for_margin else airspace.scenario.objective]
        self._links = links = FixedAssignment(airspace, sites_m, allocation)
        self._pairs = airspace.pairs
        self._weight = links.network.weight if self._aim.rate == "weighted-sum" else 1.0
        self._fenced, self._away, self._fence_m = _fences(airspace, sites_m)
        self._has_link = np.bincount(links.user, minlength=links.network.users) > 0
        self._log_min_rate = np.log(links.network.min_rate_mbps + _TINY)
        # In units of a typical link's length, a step in a site matters as much as one in a power.
        ground_m = np.hypot(*(sites_m[links.uav, :2] - airspace.users_m[links.user]).T)
        self._length_m = float(np.median(np.hypot(ground_m, sites_m[links.uav, 2])))
        self.start, self.bounds = self._variables(sites_m)
        self.objective = np.zeros(len(self.start))  # Minimise its product with the point.
        self.objective[-2:] = -bool(self._aim.rate), bool(self._aim.power)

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
        link_rates = LinkRates(links, sites_m, power_w)
        rate_mbps = _totals(links.user, link_rates.rate_mbps, network.users)
        load_mbps = _totals(links.uav, link_rates.rate_mbps, network.uavs)
        drawn_w = network.uav_power_w(_totals(links.uav, power_w, network.uavs))
        apart_m = sites_m[self._pairs[0], :2] - sites_m[self._pairs[1], :2]
        squared_m2 = (apart_m**2).sum(axis=1) + _TINY

        log_rate = np.where(self._has_link, np.log(rate_mbps), np.inf)
        shortfall = self._log_min_rate - log_rate
        sic_margin = _MARGIN if self._airspace.scenario.radio.strict_sic else -np.inf
        separation_m = self._airspace.options.min_separation_m * (1 + _SEPARATION_MARGIN)
        level = -shortfall if self._aim.rate == "ratio" else log_rate
        if self._aim.rate in ("sum", "weighted-sum"):
            level = np.log([(self._weight * rate_mbps).sum() + _TINY])
        level_w = drawn_w.sum(keepdims=True) if self._aim.power == "sum" else drawn_w
        room_m = (self._away * sites_m[self._fenced, :2]).sum(axis=1) - self._fence_m
        constraints = Constraints(
            lowest_rate=point[-2] - level,
            min_rate=shortfall - (np.inf if self._for_margin else 0),
            peak_power=np.log(level_w) - point[-1],
            power_limit=np.log(drawn_w / network.max_power_w),
            backhaul=np.log(load_mbps / network.capacity_mbps),
            order=link_rates.log_gain[behind] - link_rates.log_gain[behind - 1] + _MARGIN,
            cancellation=np.diff(link_rates.log_quality)[behind - 1] + sic_margin,
            separation=np.log(separation_m**2 / squared_m2 + _TINY) / 2,
            no_fly=-room_m / self._length_m,
        )
        distance_slope = apart_m / squared_m2[:, None]
        return State(
            constraints, link_rates, power_w, rate_mbps, load_mbps, drawn_w, distance_slope
        )

    def gradient(self, state: State, weight: Constraints) -> Floats:
        """The gradient of the constraints' weighted sum."""
        links = self._links
        by_user = (weight.lowest_rate + weight.min_rate) / state.rate_mbps
        if self._aim.rate in ("sum", "weighted-sum"):
            total_mbps = (self._weight * state.rate_mbps).sum() + _TINY
            by_total = weight.lowest_rate * self._weight / total_mbps
            by_user = by_total + weight.min_rate / state.rate_mbps
        by_drawn = (weight.peak_power + weight.power_limit) / state.drawn_w
        if self._aim.power == "sum":
            by_drawn = weight.peak_power / state.drawn_w.sum() + weight.power_limit / state.drawn_w
        by_site, by_power = state.link_rates.gradient(
            (weight.backhaul / state.load_mbps)[links.uav] - by_user[links.user],
            self._by_link(weight.order),
            self._by_link(weight.cancellation),
        )
        by_power += (by_drawn / links.network.amplifier_efficiency)[links.uav]
        by_site[self._fenced, :2] -= weight.no_fly[:, None] * self._away / self._length_m
        by_first_site = weight.separation[:, None] * state.distance_slope
        np.subtract.at(by_site[:, :2], self._pairs[0], by_first_site)
        np.add.at(by_site[:, :2], self._pairs[1], by_first_site)
        by_steps = links.sum_behind(by_power * state.power_w)
        by_levels = [weight.lowest_rate.sum(), -weight.peak_power.sum()]
        return np.concatenate([by_site.ravel() * self._length_m, by_steps, by_levels])

    def _variables(self, sites_m: Floats) -> tuple[Floats, Floats]:
        """The starting point, and [variable, 2] bounds.

        A link behind another holds its log power over that one's, so that C4 is a plain bound.
        """
        links, behind = self._links, self._links.behind
        log_budget = np.log(links.network.transmit_budget_w)[links.uav]
        step_bounds = np.column_stack([log_budget - _POWER_RANGE, log_budget])
        steps = np.clip(np.log(np.maximum(links.power_w, _TINY)), *step_bounds.T)
        steps[behind] = np.maximum(steps[behind] - steps[behind - 1], 0)
        step_bounds[behind] = 0, _POWER_RANGE
        site_bounds = np.column_stack([limit_m.ravel() for limit_m in self._airspace.limits_m])
        bounds = np.vstack([site_bounds / self._length_m, step_bounds, _FREE, _FREE])
        start = np.concatenate([sites_m.ravel() / self._length_m, steps, [0, 0]])
        constraints = self.state(start).constraints
        start[-2:] = -constraints.lowest_rate.max(), constraints.peak_power.max()
        return start, bounds

    def _power_w(self, point: Floats) -> Floats:
        return np.exp(self._links.sum_ahead(point[3 * self._links.network.uavs : -2]))

    def _by_link(self, weight: Floats) -> Floats:
        """[link]: the gradient of weighted differences between a link and the one ahead of it."""
        by_link = np.zeros(len(self._links.user))
        by_link[self._links.behind] = weight
        by_link[self._links.behind - 1] -= weight
        return by_link


def _fences(airspace: Airspace, sites_m: Floats) -> tuple[Ints, Floats, Floats]:
    """The UAVs that zones restrict, and for each a half-plane `direction . site >= offset`."""
    if airspace.restricted is None:
        return np.zeros(0, dtype=np.int64), np.zeros((0, 2)), np.zeros(0)
    uavs = np.flatnonzero(~airspace.pinned)
    away, room_m = airspace.restricted.tangents(sites_m[uavs, :2])
    return uavs, away, (away * sites_m[uavs, :2]).sum(axis=1) - room_m


def _totals(owner: Ints, values: Floats, owners: int) -> Floats:
    """Each owner's sum, kept above 0 so that it has a logarithm."""
    return np.asarray(np.bincount(owner, values, owners) + _TINY, dtype=np.float64)


def move(
    airspace: Airspace,
    sites_m: Floats,
    allocation: Allocation,
    *,
    for_margin: bool,
    rounds: int,
    steps: int,
) -> tuple[Floats, Allocation]:
    """Better sites and powers, by `rounds` of the augmented Lagrangian method of `steps` each.

    The sites are allowed. The powers meet the constraints only nearly, and are a solver's start.
    """
    problem = MoveProblem(airspace, sites_m, allocation, for_margin=for_margin)
    point, objective = problem.start, problem.objective
    values = problem.state(point).constraints
    ends = np.cumsum([len(group) for group in values]).tolist()
    groups = list(map(slice, [0, *ends], ends))
    multipliers = np.zeros(ends[-1])
    # The multipliers of the users' constraints add up to about 1, and so do the UAVs'.
    penalty = np.full(ends[-1], _FIRST_PENALTY / len(values.min_rate))
    penalty[ends[1] : ends[4]] = _FIRST_PENALTY / len(values.power_limit)
    penalty[groups[0]] = _FIRST_PENALTY / len(values.lowest_rate)
    penalty[groups[2]] = _FIRST_PENALTY / len(values.peak_power)

    def weights(values: Constraints) -> Floats:
        return np.asarray(np.maximum(multipliers + penalty * np.concatenate(values), 0))

    def lagrangian(point: Floats) -> tuple[float, Floats]:
        state = problem.state(point)
        weight = weights(state.constraints)
        value = objective @ point + (weight**2 / penalty).sum() / 2
        grouped = Constraints(*(weight[group] for group in groups))
        return float(value), objective + problem.gradient(state, grouped)

    for _ in range(rounds):
        point = minimize(
            lagrangian,
            point,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(*problem.bounds.T),
            options={"maxiter": steps, "ftol": 1e-6},
        ).x
        multipliers = weights(problem.state(point).constraints)
        penalty = penalty * _PENALTY_GROWTH
    return airspace.admit(problem.sites_m(point)), problem.allocation(point)

"""Line 9 of Algorithm 1: one step of successive convex approximation (SCA), (32) to (53).

A link's rate is `b ln T - b ln U`, a difference of concave functions: `U` is its interference plus
noise, `T` the same plus its signal, and both are affine in the powers. Replacing `ln U` by its
tangent gives a concave lower bound, and replacing `ln T` a convex upper bound. The step maximises
`eta_R - eta_EE * eta_P` under these bounds, which is Dinkelbach's parametric form of the ratio.
While C5 or C6 is broken, it minimises their violation instead, as a phase I.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import multiply
from cvxpy.atoms.elementwise.log import log
from cvxpy.atoms.elementwise.pos import pos

from uavnoma.algorithms.paper import conic
from uavnoma.algorithms.paper.rounding import FINE_BITS, rounded
from uavnoma.algorithms.paper.variables import Point
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.network import Network
from uavnoma.model.units import Floats

Values = TypeVar("Values", Floats, cp.Parameter)

_MOST_DRIFT = 30  # The factor by which powers may move before their unit is chosen again


class Expansion(NamedTuple, Generic[Values]):
    """[link]: what the bounds need to know of the point that they are expanded about."""

    per_heard: Values  # 1 / T_0
    per_unwanted: Values  # 1 / U_0
    rate_mbps: Values  # r_0


@dataclass(frozen=True, eq=False)
class LinkModel:
    """The links of one assignment, in units that a solver can take.

    A link's power is a share of `unit_w`. What it hears is in units of its background, the noise
    plus the macro station.
    """

    unit_w: Floats  # [link]: what the busiest UAV transmits, or its own UAV's budget if less
    signal: Floats  # [link]: heard from its own share
    interference: Floats  # [link, link]: heard from each other link's share, and not cancelled
    mbps_per_nat: float

    @classmethod
    def of(cls, network: Network, point: Point) -> "LinkModel":
        """The model of an assignment. Its powers only set the unit."""
        uav, subchannel, seat = taken = point.taken
        user = point.user[taken]
        unit_w = np.minimum(network.transmit_budget_w[uav], point.peak_transmit_w or np.inf)
        background_w = network.background_w[user, subchannel]
        gain = network.slot_gain[user[:, None], uav, subchannel[:, None]]
        heard = rounded(gain * unit_w / background_w[:, None])
        uncancelled = (uav[:, None] != uav) | (seat[:, None] > seat)
        interferes = (subchannel[:, None] == subchannel) & uncancelled
        return cls(unit_w, heard.diagonal(), heard * interferes, network.mbps_per_nat)

    def expand(self, share: Floats) -> Expansion[Floats]:
        """The expansion about these power shares."""
        signal, unwanted = self.signal * share, self.interference @ share + 1
        rate_mbps = self.mbps_per_nat * np.log1p(signal / unwanted)
        exact = 1 / (signal + unwanted), 1 / unwanted, rate_mbps
        return Expansion(*(rounded(each, FINE_BITS) for each in exact))

    def bounds_mbps(
        self, share: cp.Expression, about: Expansion[Values]
    ) -> tuple[cp.Expression, cp.Expression]:
        """[link], twice: the lower and the upper bound on its rate."""
        # Each is relative to its value at the expansion point, so every log's argument is near 1.
        heard = multiply(about.per_heard, (self.interference + np.diag(self.signal)) @ share + 1)
        unwanted = multiply(about.per_unwanted, self.interference @ share + 1)
        return (
            about.rate_mbps + self.mbps_per_nat * (log(heard) - (unwanted - 1)),
            about.rate_mbps + self.mbps_per_nat * ((heard - 1) - log(unwanted)),
        )


def dinkelbach_price(evaluation: Evaluation) -> float:
    """`eta_EE` at the current point, in Mbit/J: `f_EE` without its constant factor."""
    return float(rounded(evaluation.min_rate_mbps / evaluation.peak_power_w))


class PowerProblems:
    """The convex problems of one assignment."""

    def __init__(self, network: Network, point: Point) -> None:
        self.network, self.point = network, point
        self.links = LinkModel.of(network, point)
        uav, _, seat = point.taken
        self.of_user = np.eye(network.users)[:, point.user[point.taken]]  # [user, link]
        self.of_uav = np.eye(network.uavs)[:, uav]  # [uav, link]
        self.of_budget = self.of_uav * self.links.unit_w / network.transmit_budget_w[:, None]
        self.secondary = np.flatnonzero(seat)  # Each follows its slot's primary link.
        self.share = cp.Variable(len(uav))

    def efficiency(self, about: Expansion[Values], price: float | cp.Parameter) -> cp.Problem:
        """Problem (53), its objective in units of `mbps_per_nat`. `price` is `eta_EE`."""
        network, unit_mbps = self.network, self.links.mbps_per_nat
        rate_mbps, load_mbps = self._bounds_mbps(about)
        unit_w = network.circuit_power_w.max() + self.links.unit_w.max()
        drawn_w = self.of_uav * self.links.unit_w @ self.share + network.circuit_power_w
        rate, lowest, peak = cp.Variable(network.users), cp.Variable(), cp.Variable()
        constraints = [
            rate <= rate_mbps / unit_mbps,
            rate >= network.min_rate_mbps / unit_mbps,
            rate >= lowest,
            load_mbps / network.capacity_mbps <= 1,
            drawn_w / unit_w <= peak,
        ]
        objective = lowest - price * (unit_w / unit_mbps * peak)
        return cp.Problem(cp.Maximize(objective), constraints + self._power_limits())

    def shortfall(self, about: Expansion[Values]) -> cp.Problem:
        """Minimise the sum of what C5 and C6 are missed by, each as a share of its limit."""
        network = self.network
        rate_mbps, load_mbps = self._bounds_mbps(about)
        missed = pos(load_mbps / network.capacity_mbps - 1).sum()
        if len(demanding := np.flatnonzero(network.min_rate_mbps)):
            missed += pos(1 - rate_mbps[demanding] / network.min_rate_mbps[demanding]).sum()
        return cp.Problem(cp.Minimize(missed), self._power_limits())

    def expand(self, point: Point) -> Expansion[Floats]:
        """The expansion about a point's powers."""
        return self.links.expand(point.power_w[point.taken] / self.links.unit_w)

    def solve(self, problem: cp.Problem) -> Point | None:
        """The optimal powers, with round-off past C4, C8 and C9 removed; None on a failure."""
        share = conic.optimum(problem, self.share)
        if share is None:
            return None
        share = np.maximum(share, 0)
        share[self.secondary] = np.maximum(share[self.secondary], share[self.secondary - 1])
        share /= np.maximum(self.of_budget @ share, 1) @ self.of_uav
        return self.point.with_link_powers(rounded(share * self.links.unit_w))

    def _bounds_mbps(self, about: Expansion[Values]) -> tuple[cp.Expression, cp.Expression]:
        """Each user's rate from below (51), and each UAV's load from above (52)."""
        lower_mbps, upper_mbps = self.links.bounds_mbps(self.share, about)
        return lower_mbps @ self.of_user.T, upper_mbps @ self.of_uav.T

    def _power_limits(self) -> list[cp.Constraint]:
        """C4, C8 and C9. C3 holds because a free seat has no variable."""
        limits = [self.share >= 0, self.share @ self.of_budget.T <= 1]
        if len(self.secondary):
            limits.append(self.share[self.secondary - 1] <= self.share[self.secondary])
        return limits


class _CompiledProblems(PowerProblems):
    """Compiled once: the expansion point and the price are parameters."""

    def __init__(self, network: Network, point: Point) -> None:
        super().__init__(network, point)
        self.about = Expansion(*(cp.Parameter(self.share.size) for _ in Expansion._fields))
        self.price = cp.Parameter()

    @cached_property
    def _efficiency(self) -> cp.Problem:
        return self.efficiency(self.about, self.price)

    @cached_property
    def _shortfall(self) -> cp.Problem:
        return self.shortfall(self.about)

    def suits(self, point: Point) -> bool:
        """Whether it is the same assignment, at powers that these units still resolve."""
        compiled_w, now_w = self.point.peak_transmit_w, point.peak_transmit_w
        near = max(compiled_w, now_w) <= _MOST_DRIFT * min(compiled_w, now_w)
        return near and np.array_equal(self.point.user, point.user)

    def step(self, point: Point, evaluation: Evaluation) -> Point | None:
        for parameter, value in zip(self.about, self.expand(point), strict=True):
            parameter.value = value
        self.price.value = dinkelbach_price(evaluation)
        return self.solve(self._efficiency if evaluation.feasible else self._shortfall)


class PowerStep:
    """The power steps of one run. They share a compiled problem for as long as it suits."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._problems: _CompiledProblems | None = None

    def __call__(self, point: Point, evaluation: Evaluation) -> Point | None:
        """One SCA step: for efficiency from a feasible point, and towards one otherwise."""
        kept = self._problems
        if kept and kept.suits(point) and (tuned := kept.step(point, evaluation)):
            return tuned
        # Also a second try after a failure, since the units then fit this very point.
        self._problems = _CompiledProblems(self._network, point)
        return self._problems.step(point, evaluation)

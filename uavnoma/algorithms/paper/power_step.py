"""Line 9 of Algorithm 1: the convex problem (53), and its stand-in while C5 or C6 is broken."""

from functools import cached_property

import cvxpy as cp
import numpy as np
from cvxpy.atoms.elementwise.pos import pos

from uavnoma.algorithms.paper import conic
from uavnoma.algorithms.paper.rate_bounds import Expansion, LinkModel, Values
from uavnoma.algorithms.paper.seating import Seating
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.network import Network
from uavnoma.model.units import Floats

_MOST_DRIFT = 30  # The factor by which powers may move before their unit is chosen again


class PowerProblems:
    """The convex problems of one assignment."""

    def __init__(self, network: Network, seating: Seating) -> None:
        self.network, self.seating = network, seating
        self.links = LinkModel.of(network, seating)
        uav, _, seat = seating.taken
        self.of_user = np.eye(network.users)[:, seating.user[seating.taken]]  # [user, link]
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
        if len(needy := np.flatnonzero(network.min_rate_mbps)):
            missed += pos(1 - rate_mbps[needy] / network.min_rate_mbps[needy]).sum()
        return cp.Problem(cp.Minimize(missed), self._power_limits())

    def expand(self, seating: Seating) -> Expansion[Floats]:
        """The expansion about a seating's powers."""
        return self.links.expand(seating.power_w[seating.taken] / self.links.unit_w)

    def solve(self, problem: cp.Problem) -> Seating | None:
        """The optimal powers, with round-off past C4, C8 and C9 removed; None on a failure."""
        share = conic.optimum(problem, self.share)
        if share is None:
            return None
        share = np.maximum(share, 0)
        share[self.secondary] = np.maximum(share[self.secondary], share[self.secondary - 1])
        share /= np.maximum(self.of_budget @ share, 1) @ self.of_uav
        return self.seating.with_link_powers(share * self.links.unit_w)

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

    def __init__(self, network: Network, seating: Seating) -> None:
        super().__init__(network, seating)
        self.about = Expansion(*(cp.Parameter(self.share.size) for _ in Expansion._fields))
        self.price = cp.Parameter()

    @cached_property
    def _efficiency(self) -> cp.Problem:
        return self.efficiency(self.about, self.price)

    @cached_property
    def _shortfall(self) -> cp.Problem:
        return self.shortfall(self.about)

    def suits(self, seating: Seating) -> bool:
        """Whether it is the same assignment, at powers that these units still resolve."""
        compiled_w, now_w = self.seating.peak_transmit_w, seating.peak_transmit_w
        near = max(compiled_w, now_w) <= _MOST_DRIFT * min(compiled_w, now_w)
        return near and np.array_equal(self.seating.user, seating.user)

    def step(self, seating: Seating, evaluation: Evaluation) -> Seating | None:
        for parameter, value in zip(self.about, self.expand(seating), strict=True):
            parameter.value = value
        self.price.value = evaluation.min_rate_mbps / evaluation.peak_power_w
        return self.solve(self._efficiency if evaluation.feasible else self._shortfall)


class PowerStep:
    """The power steps of one run. They share a compiled problem for as long as it suits."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._problems: _CompiledProblems | None = None

    def __call__(self, seating: Seating, evaluation: Evaluation) -> Seating | None:
        """One SCA step: for efficiency from a feasible point, and towards one otherwise."""
        kept = self._problems
        if kept and kept.suits(seating) and (tuned := kept.step(seating, evaluation)):
            return tuned
        # Also a second try after a failure, since the units then fit this very point.
        self._problems = _CompiledProblems(self._network, seating)
        return self._problems.step(seating, evaluation)

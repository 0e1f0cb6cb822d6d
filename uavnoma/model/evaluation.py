"""The one judge. Every figure that a user sees comes from `evaluate`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from uavnoma.model import constraints
from uavnoma.model.allocation import Allocation, as_allocation
from uavnoma.model.network import network_of
from uavnoma.model.rates import LinkBudgets, link_budgets
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints
from uavnoma.model.violation import UndecodablePair, Violation


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What an allocation achieves in a scenario, and every constraint that it breaks."""

    allocation: Allocation  #: The links that were judged
    links: LinkBudgets  #: Arrays by link: `sinr`, `rate_mbps`, and `position` in the slot
    user_rate_mbps: Floats  #: [user]
    uav_load_mbps: Floats  #: [uav]
    uav_power_w: Floats  #: [uav]: transmit plus circuit power
    violations: tuple[Violation, ...]  #: Each can `describe(scenario)` itself
    undecodable_pairs: tuple[UndecodablePair, ...]  #: Violations only under `strict_sic`

    @property
    def feasible(self) -> bool:
        """Whether C1 to C9 and the scenario's options hold."""
        return not self.violations

    @property
    def min_rate_mbps(self) -> float:
        """The rate of the worst-off user."""
        return float(self.user_rate_mbps.min())

    @property
    def peak_power_w(self) -> float:
        """The radio power of the UAV that draws the most."""
        return float(self.uav_power_w.max())

    @property
    def energy_efficiency_mbit_per_j(self) -> float:
        """`f_EE` of equation (17), for radio power only; 0 when the allocation is infeasible."""
        if not self.feasible:
            return 0.0
        users_per_uav = len(self.user_rate_mbps) / len(self.uav_power_w)
        return users_per_uav * self.min_rate_mbps / self.peak_power_w


def evaluate(scenario: Scenario, allocation: Iterable[Any]) -> Evaluation:
    """Judge a list of links by the paper's equations.

    A link is a `Link`, four values in its order, or a mapping or object with its names.
    """
    links = as_allocation(scenario, allocation)
    network = network_of(scenario)
    budgets = link_budgets(network, links)
    user_rate_mbps = _totals(budgets.user, budgets.rate_mbps, network.users)
    uav_load_mbps = _totals(budgets.uav, budgets.rate_mbps, network.uavs)
    uav_power_w = _totals(budgets.uav, budgets.power_w, network.uavs) + network.circuit_power_w
    undecodable = tuple(constraints.undecodable_pairs(network, budgets))
    violations = (
        *constraints.sharing_violations(scenario.radio, links, budgets),
        *constraints.limit_violations(network, user_rate_mbps, uav_load_mbps, uav_power_w),
        *constraints.option_violations(scenario.radio, links, undecodable),
    )
    return Evaluation(
        links, budgets, user_rate_mbps, uav_load_mbps, uav_power_w, violations, undecodable
    )


def _totals(owner: Ints, values: Floats, owners: int) -> Floats:
    return np.bincount(owner, weights=values, minlength=owners).astype(np.float64)

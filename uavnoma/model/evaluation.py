"""Rates, powers, constraints and the objective of an allocation: the source of every figure."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavnoma.model import constraints
from uavnoma.model.allocation import Allocation, as_allocation
from uavnoma.model.network import network_of
from uavnoma.model.nodes import User
from uavnoma.model.objective import ENERGY_EFFICIENCY
from uavnoma.model.rates import LinkBudgets, link_budgets
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints
from uavnoma.model.violation import UndecodablePair, Violation


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What an allocation achieves in a scenario, and every constraint that it breaks.

    `evaluate` returns one. Arrays have the axes given in brackets.

    Examples
    --------
    >>> from uavnoma import Scenario, evaluate
    >>> scenario = Scenario.random(users=2, uavs=1, seed=1)
    >>> evaluation = evaluate(scenario, [(0, 0, 0, 0.05)])
    >>> evaluation.served.tolist()
    [True, False]
    >>> [(broken.constraint, broken.user) for broken in evaluation.violations]
    [('C5', 1)]
    """

    allocation: Allocation  #: The links that were evaluated
    links: LinkBudgets  #: Arrays by link, such as `sinr`, `rate_mbps` and `position` in the slot
    user_rate_mbps: Floats  #: [user]
    uav_load_mbps: Floats  #: [uav]
    uav_power_w: Floats  #: [uav], transmit plus circuit power
    violations: tuple[Violation, ...]  #: Each can `describe(scenario)` itself
    undecodable_pairs: tuple[UndecodablePair, ...]  #: Violations only under `strict_sic`

    @property
    def feasible(self) -> bool:
        """Whether C1 to C9 and the scenario's options hold."""
        return not self.violations

    @property
    def served(self) -> NDArray[np.bool_]:
        """[user], whether it has a link that carries a positive rate, and meets its minimum."""
        short = [each.user for each in self.violations if each.constraint == "C5"]
        served = self.user_rate_mbps > 0
        served[np.array(short, dtype=np.int64)] = False
        return served

    @property
    def connected(self) -> NDArray[np.bool_]:
        """[user, uav], whether a link between the two carries a positive rate."""
        connected = np.zeros((len(self.user_rate_mbps), len(self.uav_power_w)), dtype=np.bool_)
        carrying = self.links.rate_mbps > 0
        connected[self.links.user[carrying], self.links.uav[carrying]] = True
        return connected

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
        return ENERGY_EFFICIENCY.value(self.user_rate_mbps, self.uav_power_w)


def evaluate(scenario: Scenario, allocation: Iterable[Any]) -> Evaluation:
    """Compute the rates, powers and efficiency of a list of links, and check C1 to C9.

    Parameters
    ----------
    scenario : Scenario
        The problem that the links are for.
    allocation : iterable of links
        Each is a `Link`, its four values `(user, uav, subchannel, power_w)`, or a mapping or
        object with those names. Indices count from 0, and the transmit power is in W. A `Result`
        stands for its links.

    Returns
    -------
    Evaluation
        An allocation that breaks a constraint is no error: see `feasible` and `violations`.

    Raises
    ------
    InputError
        If a link is malformed, or names a user, UAV or subchannel that does not exist.

    Examples
    --------
    >>> from uavnoma import Scenario, evaluate
    >>> scenario = Scenario.random(users=2, uavs=1, seed=1)
    >>> evaluation = evaluate(scenario, [(0, 0, 0, 0.05), (1, 0, 1, 0.05)])
    >>> evaluation.feasible, round(evaluation.peak_power_w, 3)
    (True, 0.2)
    """
    network = network_of(scenario)
    links = as_allocation(scenario, allocation)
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


def users_not_served(scenario: Scenario, evaluation: Evaluation) -> tuple[User, ...]:
    """The scenario's users that the allocation does not serve, each with its label as its name."""
    return tuple(
        scenario.users[user].model_copy(update={"name": scenario.user_label(user)})
        for user in np.flatnonzero(~evaluation.served).tolist()
    )


def _totals(owner: Ints, values: Floats, owners: int) -> Floats:
    return np.bincount(owner, weights=values, minlength=owners).astype(np.float64)

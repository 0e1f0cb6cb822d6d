"""Rates, powers, constraints and the objective of an allocation: the source of every value."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavnoma.model import constraints
from uavnoma.model.allocation import Allocation, as_allocation
from uavnoma.model.network import Network, network_of
from uavnoma.model.nodes import User
from uavnoma.model.objective import ENERGY_EFFICIENCY, OBJECTIVES
from uavnoma.model.radio import Radio
from uavnoma.model.rates import LinkBudgets, link_budgets
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints
from uavnoma.model.violation import UndecodablePair, Violation

#: What every result reports, whatever was optimised. `Evaluation` and `Result` have each by name.
MEASURES = (
    "energy_efficiency_mbit_per_j",
    "min_rate_mbps",
    "sum_rate_mbps",
    "peak_power_w",
    "total_power_w",
    "global_efficiency_mbit_per_j",
    "jain_index",
)
IDLE_SHARE = 0.01  # Of its user's rate
IDLE_MBPS = 1e-6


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
    network: Network | None = None  #: Gives the objective, which is otherwise the paper's

    @property
    def feasible(self) -> bool:
        """Whether C1 to C9 and the scenario's options hold."""
        return not self.violations

    @property
    def idle(self) -> NDArray[np.bool_]:
        """[link], whether it carries next to nothing: 1% of its user's rate, or 1 bit/s, at most.

        A power step turns links down, but keeps them. A user with over 50 links needs each for
        little, so there the limit is half of its mean link.
        """
        user = self.links.user
        share = np.minimum(IDLE_SHARE, 0.5 / np.bincount(user)[user])
        return self.links.rate_mbps <= np.maximum(share * self.user_rate_mbps[user], IDLE_MBPS)

    @property
    def served(self) -> NDArray[np.bool_]:
        """[user], whether it has a link that is not idle, and meets its minimum."""
        short = [each.user for each in self.violations if each.constraint == "C5"]
        served = np.asarray(self.connected.any(axis=1))
        served[np.array(short, dtype=np.int64)] = False
        return served

    @property
    def connected(self) -> NDArray[np.bool_]:
        """[user, uav], whether the two have a link that is not idle."""
        connected = np.zeros((len(self.user_rate_mbps), len(self.uav_power_w)), dtype=np.bool_)
        carrying = ~self.idle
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

    @property
    def sum_rate_mbps(self) -> float:
        """All users' rates together, without their weights."""
        return float(self.user_rate_mbps.sum())

    @property
    def total_power_w(self) -> float:
        """The radio power of all UAVs together."""
        return float(self.uav_power_w.sum())

    @property
    def global_efficiency_mbit_per_j(self) -> float:
        """The sum rate over the total power; 0 when the allocation is infeasible."""
        if not self.feasible:
            return 0.0
        return OBJECTIVES["global-efficiency"].value(self.user_rate_mbps, self.uav_power_w)

    @property
    def jain_index(self) -> float:
        """Jain's fairness index: 1 if all rates are equal, and 0 if nobody receives anything."""
        return float(jain_index(self.user_rate_mbps))

    @property
    def measures(self) -> dict[str, float]:
        """The values that every result reports, by name."""
        return {name: getattr(self, name) for name in MEASURES}

    @property
    def objective_value(self) -> float | None:
        """The value of the scenario's objective; None when the allocation is infeasible."""
        if not self.feasible:
            return None
        if self.network is None:
            return self.energy_efficiency_mbit_per_j
        return self.network.objective_value(self.user_rate_mbps, self.uav_power_w)


def evaluate(scenario: Scenario, allocation: Iterable[Any]) -> Evaluation:
    """Compute the rates, powers and objective of a list of links, and check C1 to C9.

    Parameters
    ----------
    scenario : Scenario
        The problem that the links are for.
    allocation : iterable of links
        Each is a `Link`, its four values `(user, uav, subchannel, power_w)`, or a mapping or
        object with those names. Indices count from 0, and the transmit power is in W. A `Result`
        stands for its links. With time-sharing, a link may also have a `turn` and a `share`.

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
    return evaluate_on(network_of(scenario), scenario.radio, as_allocation(scenario, allocation))


def evaluate_on(network: Network, radio: Radio, links: Allocation) -> Evaluation:
    """`evaluate` for links that are known to be well formed, on any network."""
    budgets = link_budgets(network, links)
    user_rate_mbps = _totals(budgets.user, budgets.rate_mbps, network.users)
    uav_load_mbps = _totals(budgets.uav, budgets.rate_mbps, network.uavs)
    if network.time_sharing:
        transmit_w = budgets.slot_power_w.sum(axis=0)
    else:
        transmit_w = _totals(budgets.uav, budgets.power_w, network.uavs)
    uav_power_w = network.uav_power_w(transmit_w)
    undecodable = tuple(constraints.undecodable_pairs(budgets))
    violations = (
        *constraints.sharing_violations(radio, links, budgets),
        *constraints.limit_violations(network, user_rate_mbps, uav_load_mbps, uav_power_w),
        *constraints.option_violations(radio, links, undecodable),
        *constraints.tie_violations(network, budgets),
        *(constraints.timing_violations(links, budgets) if network.time_sharing else ()),
    )
    return Evaluation(
        links, budgets, user_rate_mbps, uav_load_mbps, uav_power_w, violations, undecodable, network
    )


def jain_index(user_rate_mbps: Floats) -> Floats:
    """[...], Jain's fairness index of the rates [..., user]; 0 if nobody receives anything."""
    squares = user_rate_mbps.shape[-1] * np.square(user_rate_mbps).sum(axis=-1)
    return np.asarray(user_rate_mbps.sum(axis=-1) ** 2 / np.where(squares > 0, squares, 1))


def users_not_served(scenario: Scenario, evaluation: Evaluation) -> tuple[User, ...]:
    """The scenario's users that the allocation does not serve, each with its label as its name."""
    return tuple(
        scenario.users[user].model_copy(update={"name": scenario.user_label(user)})
        for user in np.flatnonzero(~evaluation.served).tolist()
    )


def _totals(owner: Ints, values: Floats, owners: int) -> Floats:
    return np.bincount(owner, weights=values, minlength=owners).astype(np.float64)

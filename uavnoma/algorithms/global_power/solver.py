"""Prove the best powers of a scenario whose assignment is fixed, and give them too."""

import math
import time

from uavnoma.algorithms.global_power.common_rate import search_common_rate
from uavnoma.algorithms.global_power.links import (
    Links,
    Optimum,
    has_fixed_assignment,
    least_powers,
    links_of,
    sinr_at,
    uav_of,
    uav_power_w,
    within_limits,
)
from uavnoma.algorithms.interface import Progress, Proof
from uavnoma.model.allocation import Allocation, Link
from uavnoma.model.constraints import TOLERANCE
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.network import Network, network_of
from uavnoma.model.result import Bound
from uavnoma.model.scenario import Scenario

DEFAULT_GAP = 1e-4
_SLACK = 1.01 * TOLERANCE  # The proof covers all that `evaluate` lets pass, and rounding.
_SEARCH_SHARE = 0.5  # Of the gap. The rest is for bringing the powers back within the limits.
_NO_POWERS = (
    "no powers give every user its minimum rate from its UAV, within the power limits and backhaul "
    "capacities; lower the minima, or untie the users"
)


def prove_powers(scenario: Scenario, gap: float, effort: float, progress: Progress) -> Proof | None:
    """A bound and an allocation within `gap` of it, unless the effort runs out first.

    None if the scenario is not a problem of power control alone.
    """
    started, network = time.perf_counter(), network_of(scenario)
    if not has_fixed_assignment(network):
        return None
    if network.objective.name == "sum-rate" and not network.weight.any():
        return None
    widened = links_of(network, _SLACK)
    least = least_powers(widened, widened.least_sinr)
    gap *= _SEARCH_SHARE
    if least is None:
        found = Optimum(0 * widened.snr, 0.0, 0.0, complete=True)
    elif network.objective.name in ("sum-rate", "global-efficiency"):
        # Slow to load.
        from uavnoma.algorithms.compiled import compilation
        from uavnoma.algorithms.global_power.branch_and_bound import search_boxes

        with compilation(progress) as setup:
            found = search_boxes(network, widened, least, gap, effort, progress)
        started += setup.seconds
    else:
        found = search_common_rate(network, widened, least, gap, effort)
    if least is not None and not _model_agrees(network, widened, found):
        return None

    reasons = impossibility_proofs(scenario) or (_NO_POWERS,) if least is None else ()
    starts = _allocations(network, widened, found)
    bound = Bound(
        scenario_digest=scenario.digest,
        objective=scenario.objective,
        objective_bound=found.bound,
        proves_infeasible=least is None,
        budget_exhausted=not found.complete,
        notes=tuple(f"No solution exists: {why}." for why in reasons),
        seconds=time.perf_counter() - started,
    )
    return Proof(bound, starts)


def _model_agrees(network: Network, links: Links, found: Optimum) -> bool:
    """False if the model's rates or objective have been edited away from the forms used here."""
    rate_mbps = network.rate_mbps(sinr_at(links, found.power))
    value = network.objective_value(rate_mbps, uav_power_w(network, links, found.power))
    return math.isclose(value, found.value, rel_tol=1e-6, abs_tol=1e-9)


def _allocations(network: Network, widened: Links, found: Optimum) -> tuple[Allocation, ...]:
    """The best powers, moved within the scenario's own limits if that can be done."""
    exact = links_of(network)
    power = within_limits(exact, found.power * widened.budget_w / exact.budget_w)
    if power is None:
        return ()
    sent = zip(uav_of(network).tolist(), (power * exact.budget_w).tolist(), strict=True)
    return (tuple(Link(user, uav, 0, watts) for user, (uav, watts) in enumerate(sent) if watts),)

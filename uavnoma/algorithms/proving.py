"""Choose the proof that suits a scenario. Each is imported on first use, being slow to load."""

from uavnoma.algorithms.global_power.solver import DEFAULT_GAP, prove_powers
from uavnoma.algorithms.interface import CertifyOptions, Progress, Proof
from uavnoma.model.network import network_of
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.result import Bound
from uavnoma.model.scenario import Scenario


def prove(
    scenario: Scenario, options: CertifyOptions, progress: Progress, incumbent: float | None = None
) -> Proof:
    """A bound on the scenario's objective. The seed plays no part.

    With a target gap, the proof may stop once it is that close to `incumbent`, a feasible value.
    """
    if scenario.radio.time_sharing:
        from uavnoma.algorithms.bound.model_check import require_same_model
        from uavnoma.algorithms.time_sharing.ceiling import prove_time_shared

        require_same_model(network_of(scenario))
        return Proof(prove_time_shared(scenario, options, progress))
    exact = prove_powers(scenario, options.target_gap or DEFAULT_GAP, options.effort, progress)
    if exact and not exact.bound.budget_exhausted:
        return exact

    from uavnoma.algorithms.bound.ceiling import prove as branch_and_price

    general = branch_and_price(
        scenario, options, progress, incumbent=incumbent, target_gap=options.target_gap
    )
    if exact is None:
        return general
    bound = tighter(exact.bound, general.bound).replace(budget_exhausted=True)
    return Proof(bound, exact.starts + general.starts)


def tighter(first: Bound, second: Bound) -> Bound:
    """The better of two bounds on one scenario, with the time that both took."""
    objective = OBJECTIVES[first.objective]
    keep_first = first.proves_infeasible or (
        not second.proves_infeasible
        and objective.is_better(second.objective_bound, first.objective_bound)
    )
    return (first if keep_first else second).replace(seconds=first.seconds + second.seconds)

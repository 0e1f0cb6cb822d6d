"""Prove a ceiling for a scenario."""

import time

import numpy as np

from uavnoma.algorithms.bound.budget import Budget
from uavnoma.algorithms.bound.generation import Generation, idle_columns, prove
from uavnoma.algorithms.bound.relaxation import relax, whole_problem
from uavnoma.algorithms.compiled import compilation
from uavnoma.algorithms.interface import EffortOptions, Progress
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.network import network_of
from uavnoma.model.result import Bound
from uavnoma.model.scenario import Scenario


def prove_bound(scenario: Scenario, options: EffortOptions, progress: Progress) -> Bound:
    """A ceiling on the efficiency of every allocation that `evaluate` calls feasible."""
    started = time.perf_counter()
    reasons, ceiling = impossibility_proofs(scenario), 0.0
    with compilation(progress) as setup:
        if not reasons:
            network = network_of(scenario)
            relaxation = relax(network, scenario.radio)
            whole = whole_problem(network, relaxation, 5 if network.users <= 200 else 2, 4)
            budget = Budget(5e8 * options.effort, lambda _: progress("Proving a ceiling", None))
            unit_mbps = relaxation.first_ceiling * relaxation.typical_w / 4
            rng = np.random.default_rng(options.seed)
            generation = Generation(relaxation, whole, idle_columns(whole), unit_mbps, rng)
            generation.improve(budget.part(0.5), 5e-4)
            ratio = relaxation.first_ceiling
            if generation.best is not None:
                proved = prove(relaxation, whole, generation.best, -np.inf, 1e-3, budget)[0]
                ratio = min(ratio, proved)
            if ratio < 0:
                reasons = ("the minimum rates cannot all be met within the limits",)
            ceiling = max(ratio, 0) * network.users / network.uavs
    return Bound(
        scenario_digest=scenario.digest,
        upper_bound_mbit_per_j=ceiling,
        proves_infeasible=bool(reasons),
        notes=tuple(f"No solution exists: {why}." for why in reasons),
        seconds=time.perf_counter() - started - setup.seconds,
    )

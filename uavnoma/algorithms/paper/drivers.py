"""The three algorithms, put together from the same parts."""

import time
from dataclasses import replace

from uavnoma.algorithms.interface import Outcome, PaperOptions, Progress
from uavnoma.algorithms.paper.alternation import alternate, assign_once
from uavnoma.algorithms.paper.ilp import IlpSolver
from uavnoma.model.network import network_of
from uavnoma.model.scenario import Scenario


def iaspo(scenario: Scenario, options: PaperOptions, progress: Progress) -> Outcome:
    """Algorithm 1: both assignment stages and a power step, until the efficiency settles."""
    return _with_power_control(scenario, options, progress, seats=2)


def iaspo_fdma(scenario: Scenario, options: PaperOptions, progress: Progress) -> Outcome:
    """Algorithm 1 with one user on a slot, and so without the secondary stage."""
    return _with_power_control(scenario, options, progress, seats=1)


def asoo(scenario: Scenario, options: PaperOptions, progress: Progress) -> Outcome:
    """Both assignment stages once, at the starting powers."""
    return assign_once(scenario, IlpSolver(options.seed), progress)


def _with_power_control(
    scenario: Scenario, options: PaperOptions, progress: Progress, seats: int
) -> Outcome:
    started = time.perf_counter()
    from uavnoma.algorithms.paper.power_step import PowerStep  # Slow to load; ASOO does without.

    setup_seconds = time.perf_counter() - started
    outcome = alternate(
        scenario,
        options,
        progress,
        seats=seats,
        solve_stage=IlpSolver(options.seed),
        tune_powers=PowerStep(network_of(scenario)),
    )
    return replace(outcome, setup_seconds=setup_seconds)

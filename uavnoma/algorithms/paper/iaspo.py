"""The paper's Algorithm 1, IASPO, and its two benchmarks, IASPO-FDMA and ASOO.

The method is alternating optimisation (block coordinate ascent). The assignment is chosen at fixed
powers by two ILPs, kept only if it passes the guard, and followed by one step of successive convex
approximation on the powers. `alternate` takes both solvers as arguments, so that a benchmark can
run the same loop with others.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from pydantic import JsonValue

from uavnoma.algorithms.interface import Outcome, PaperOptions, Progress
from uavnoma.algorithms.paper.assignment import Assigner, StageSolver
from uavnoma.algorithms.paper.ilp import ILP_SOLVER, IlpSolver
from uavnoma.algorithms.paper.rounding import FINE_BITS, rounded
from uavnoma.algorithms.paper.variables import Point, starting_point
from uavnoma.model.evaluation import Evaluation, evaluate
from uavnoma.model.network import network_of
from uavnoma.model.result import StopReason
from uavnoma.model.scenario import Scenario
from uavnoma.model.violation import shortfall

# New powers for the same assignment, or None if the solver failed.
PowerSolver = Callable[[Point, Evaluation], Point | None]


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
    from uavnoma.algorithms.paper.power_control import PowerStep  # Slow to load; ASOO does without.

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


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point, and what `evaluate` says of it."""

    point: Point
    evaluation: Evaluation

    @classmethod
    def of(cls, scenario: Scenario, point: Point) -> "Iterate":
        """Evaluate a point."""
        return cls(point, evaluate(scenario, point.allocation))

    @property
    def merit(self) -> float:
        """The efficiency if feasible; otherwise minus the shortfall, so always less."""
        if self.evaluation.feasible:
            return self.evaluation.energy_efficiency_mbit_per_j
        return -shortfall(self.evaluation.violations)

    @property
    def broken(self) -> set[tuple[str, int | None, int | None, int | None]]:
        """Each constraint that it breaks, with whom that concerns."""
        return {(v.constraint, v.user, v.uav, v.subchannel) for v in self.evaluation.violations}


def passes_guard(candidate: Iterate, current: Iterate) -> bool:
    """Line 5: a new assignment must not lower the lowest rate, nor break anything more."""
    return (
        candidate.evaluation.min_rate_mbps >= current.evaluation.min_rate_mbps
        and candidate.broken <= current.broken
    )


def assign_once(scenario: Scenario, solve_stage: StageSolver, progress: Progress) -> Outcome:
    """ASOO: the first assignment, at the starting powers."""
    assigner = Assigner(network_of(scenario), solve_stage)
    first = _first_iterate(scenario, assigner, 2, progress)
    if first is None:
        return _outcome(assigner, 2, [], "solver_failed")
    return _outcome(assigner, 2, [first], "converged")


def alternate(
    scenario: Scenario,
    options: PaperOptions,
    progress: Progress,
    *,
    seats: int,
    solve_stage: StageSolver,
    tune_powers: PowerSolver,
) -> Outcome:
    """IASPO with `seats` users on a slot: 2 for NOMA, 1 for FDMA."""
    assigner = Assigner(network_of(scenario), solve_stage)
    current = _first_iterate(scenario, assigner, seats, progress)
    if current is None:
        return _outcome(assigner, seats, [], "solver_failed")
    if not current.point.allocation:
        return _outcome(assigner, seats, [current], "converged")

    iterates: list[Iterate] = []
    for iteration in range(1, options.max_iterations + 1):
        before = current
        if iterates:
            current = _reassigned(scenario, assigner, current)
        tuned = tune_powers(current.point, current.evaluation)
        if tuned is not None:
            # An exact step never loses, but an inaccurate one can.
            current = max(
                current,
                Iterate.of(scenario, tuned),
                key=lambda each: float(rounded(each.merit, FINE_BITS)),
            )
        iterates.append(current)
        progress(f"Iteration {iteration}: {_status(current)}", None)
        if tuned is None:
            return _outcome(assigner, seats, iterates, "solver_failed")
        settled = abs(current.merit - before.merit) <= options.tolerance * abs(before.merit)
        if settled and iteration > 1:
            return _outcome(assigner, seats, iterates, "converged")
    return _outcome(assigner, seats, iterates, "limit_reached")


def _first_iterate(
    scenario: Scenario, assigner: Assigner, seats: int, progress: Progress
) -> Iterate | None:
    progress("Assigning users at the starting powers", None)
    point = assigner.first(starting_point(assigner.network, seats))
    return None if point is None else Iterate.of(scenario, point)


def _reassigned(scenario: Scenario, assigner: Assigner, current: Iterate) -> Iterate:
    point = assigner.next(current.point, current.evaluation.min_rate_mbps)
    if point is None:
        return current
    candidate = Iterate.of(scenario, point)
    return candidate if passes_guard(candidate, current) else current


def _status(current: Iterate) -> str:
    if current.evaluation.feasible:
        return f"{current.merit:.2f} Mbit/J"
    return "looking for a feasible point"


def _outcome(
    assigner: Assigner, seats: int, iterates: list[Iterate], stop_reason: StopReason
) -> Outcome:
    best = max(reversed(iterates), key=lambda each: each.merit, default=None)
    return Outcome(
        allocation=best.evaluation.allocation if best else (),
        stop_reason="solver_failed" if assigner.endings["failed"] else stop_reason,
        steps=tuple(each.evaluation.allocation for each in iterates),
        notes=tuple(_notes(assigner, seats, len(iterates), stop_reason)),
        details=_details(assigner, len(iterates)),
    )


def _details(assigner: Assigner, iterations: int) -> dict[str, JsonValue]:
    """The run's counters."""
    endings = assigner.endings
    return {
        "iterations": iterations,
        "first_assignment_relaxed": assigner.relaxed,
        "ilp_solver": ILP_SOLVER,
        "ilps": endings.total(),
        "ilps_at_node_limit": endings["node_limit"],
        "ilps_at_time_limit": endings["time_limit"],
        "ilps_failed": endings["failed"],
    }


def _notes(
    assigner: Assigner, seats: int, iterations: int, stop_reason: StopReason
) -> Iterator[str]:
    """Whatever a reader needs in order to take the result rightly."""
    network, endings = assigner.network, assigner.endings
    slots = network.uavs * network.subchannels
    if seats == 1 and network.users > slots:
        demanding = np.count_nonzero(network.min_rate_mbps)
        outcome = "it cannot be feasible" if demanding > slots else "some get no rate"
        yield (
            f"FDMA seats one user on a slot, and there are {network.users} users for {slots} slots "
            f"(UAVs x subchannels), so {outcome}. "
            "Add UAVs or subchannels, or let users share a slot."
        )
    if ILP_SOLVER != "CBC":
        yield "CBC is not installed, so HiGHS solved the ILPs. It breaks ties in another way."
    if assigner.relaxed:
        yield (
            "At the starting powers no primary assignment was found that meets the minimum rates "
            "and capacities (C5, C6), so the first assignment ignored them."
        )
    of_all = f"of {endings.total()} ILPs"
    if stopped := endings["node_limit"]:
        yield f"{stopped} {of_all} stopped at the node limit, before proving an answer optimal."
    if stopped := endings["time_limit"]:
        yield f"{stopped} {of_all} stopped at the time limit, so another run may differ."
    if failed := endings["failed"]:
        yield f"{ILP_SOLVER} failed on {failed} {of_all}."
    if stop_reason == "solver_failed" and iterations:
        yield f"Clarabel failed in iteration {iterations}. This is the best allocation until then."
    if stop_reason == "limit_reached":
        yield f"Stopped at the iteration limit ({iterations}) before converging."

"""Algorithm 1: assign users, tune powers, and repeat. The solvers are handed in."""

from collections.abc import Callable
from dataclasses import dataclass

from uavnoma.algorithms.interface import Outcome, PaperOptions, Progress
from uavnoma.algorithms.paper.assignment import Assigner, StageSolver
from uavnoma.algorithms.paper.remarks import details, notes
from uavnoma.algorithms.paper.seating import Seating, starting_point
from uavnoma.model.evaluation import Evaluation, evaluate
from uavnoma.model.network import network_of
from uavnoma.model.result import StopReason
from uavnoma.model.scenario import Scenario

# New powers for the same assignment, or None if the solver failed.
PowerSolver = Callable[[Seating, Evaluation], Seating | None]


@dataclass(frozen=True, eq=False)
class Iterate:
    """A seating, and what `evaluate` says of it."""

    seating: Seating
    evaluation: Evaluation

    @classmethod
    def of(cls, scenario: Scenario, seating: Seating) -> "Iterate":
        """Judge a seating."""
        return cls(seating, evaluate(scenario, seating.allocation))

    @property
    def merit(self) -> float:
        """The efficiency if feasible; otherwise minus the shortfall, so always less."""
        if self.evaluation.feasible:
            return self.evaluation.energy_efficiency_mbit_per_j
        return -sum(abs(v.value / v.limit - 1) for v in self.evaluation.violations)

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
    if not current.seating.allocation:
        return _outcome(assigner, seats, [current], "converged")

    iterates: list[Iterate] = []
    for iteration in range(1, options.max_iterations + 1):
        before = current
        if iterates:
            current = _reassigned(scenario, assigner, current)
        tuned = tune_powers(current.seating, current.evaluation)
        if tuned is not None:
            # An exact step never loses, but an inaccurate one can.
            current = max(current, Iterate.of(scenario, tuned), key=lambda each: each.merit)
        iterates.append(current)
        progress(f"Iteration {iteration}: {_standing(current)}", None)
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
    seating = assigner.first(starting_point(assigner.network, seats))
    return None if seating is None else Iterate.of(scenario, seating)


def _reassigned(scenario: Scenario, assigner: Assigner, current: Iterate) -> Iterate:
    seating = assigner.next(current.seating, current.evaluation.min_rate_mbps)
    if seating is None:
        return current
    candidate = Iterate.of(scenario, seating)
    return candidate if passes_guard(candidate, current) else current


def _standing(current: Iterate) -> str:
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
        notes=tuple(notes(assigner, seats, len(iterates), stop_reason)),
        details=details(assigner, len(iterates)),
    )

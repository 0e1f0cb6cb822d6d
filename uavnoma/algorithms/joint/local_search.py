"""Multi-start iterated local search, from a greedy initial allocation.

In each *round*, a short annealing perturbs a candidate, and power control then takes it to a local
optimum. Rounds are grouped in *stages*. Each stage is cooler than the last, drops the worst
candidates, and restarts the others from their best allocations. *Jumps* follow the stages: each is
a ruin-and-recreate perturbation of the best allocation, and then a few cool rounds.

Work is counted, never timed, so a seed repeats its result. The constants were tuned on random drops
of many kinds, none of them a benchmark drop.
"""

import math
from collections.abc import Iterator
from functools import partial
from random import Random
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.interface import Progress
from uavnoma.algorithms.joint import annealing, power_control, rate_curve
from uavnoma.algorithms.joint.annealing import Schedule, geometric
from uavnoma.algorithms.joint.moves import Rng, new_move
from uavnoma.algorithms.joint.perturbation import perturbed
from uavnoma.algorithms.joint.problem import FORBIDDEN, Problem, State, set_targets
from uavnoma.model.units import Floats

# A unit of work takes a nanosecond or two.
_WORK_PER_CALL = 1e8  # A kernel cannot be interrupted, so each call is kept short.
_WORK_PER_REPORT = 2e7
_MAX_ANNEALING_WORK = 6e9  # At an effort of 1
_TYPICAL_ITERATIONS, _MAX_ITERATIONS = 15, 60  # Of power control

# For a scenario of the paper's size, at an effort of 1. Size is users times slots.
_PAPER_SLOTS, _PAPER_SIZE = 16, 160
_PAPER_SWEEPS, _PAPER_CANDIDATES = 6000, 10

_STAGES = 8
_MIN_ROUNDS_PER_CANDIDATE = 25
_MIN_ROUND_SWEEPS, _MAX_ROUND_SWEEPS = 16, 600

# The temperatures that a round begins and ends at, in the first stage and in the last.
_FIRST_BEGIN, _FIRST_BEGIN_FROM_WARM_START, _LAST_BEGIN = 0.3, 0.06, 0.025
_FIRST_END, _LAST_END = 0.02, 0.004
_DIVERSIFYING_BEGIN = 2.0
_COOLER_FOR_SUMS = 0.15
_RHO = (3.8, 9.5)  # The penalty parameter at a round's beginning and end

_JUMPS_PER_ROUND = 0.4  # Jumps for each round of the stages
_MAX_SIZE_FOR_ALL_JUMPS = 4  # Relative. In a larger problem, one user's UAV matters less.
_JUMP_BEGIN, _JUMP_END = 0.06, 0.01  # Cool, so that a round seldom undoes its jump
# How far below the best objective each round after a jump may end, for another to follow
_JUMP_MARGINS = (1.0, 0.3, 0.1, 0.05, 0.05)
_JUMP_TEMPERATURE = 0.02
_NEARLY_FULL_BACKHAUL, _NEARLY_FULL_SEATS = 0.99, 0.75
_SMALL_FLEET, _FEW_USERS_EACH = 4, 4

# Of the fit to a rate curve, at an effort of 1
_FITTING_SWEEPS, _SWEEPS_PER_FITTING, _MAX_FITTING_WORK = 6000, 300, 4e9
_FITTING_JUMPS, _SWEEPS_PER_JUMP, _MAX_JUMPING_WORK = 120, 100, 1.5e8


class Candidate(NamedTuple):
    """A state after power control, and its objective: minus infinity if it is not feasible."""

    objective: float
    state: State

    @property
    def feasible(self) -> bool:
        """Whether power control met every constraint."""
        return self.objective > -math.inf


class Stage(NamedTuple):
    """Each of the best few candidates runs some rounds, all on one cooling schedule."""

    candidates: int
    rounds: int
    schedule: Schedule


class LocalSearch:
    """The search on one problem. It holds the kernels' working arrays, and reports progress."""

    def __init__(self, problem: Problem, rng: Rng, progress: Progress, message: str) -> None:
        self.problem = problem
        self._rng, self._progress, self._message = rng, progress, message
        self._move, self._annealing = new_move(problem), annealing.new_workspace(problem)
        self._power_control = power_control.new_workspace(problem)
        self._sweep_work, self._iteration_work = _sweep_work(problem), _iteration_work(problem)
        self._share_done: float | None = None
        self._unreported_work = 0.0

    def improvements(
        self, starts: list[Candidate], stages: list[Stage], target: float = math.inf
    ) -> Iterator[Candidate]:
        """Run the stages, and yield each candidate that beats all before it, up to the target."""
        start = max(starts, key=lambda each: each.objective)
        incumbent, done = start.objective, 0
        rounds = sum(stage.candidates * stage.rounds for stage in stages)
        # Only one has the start's score, or all would fall back on it and the search stay near.
        unscored = Candidate(-math.inf, start.state)
        pool = starts + [unscored] * max((stage.candidates for stage in stages), default=0)
        for stage in stages:
            pool = sorted(pool, key=lambda each: -each.objective)[: stage.candidates]
            for index, best in enumerate(pool):
                state = best.state.copy()
                for _ in range(stage.rounds):
                    self._share_done, done = done / rounds, done + 1
                    self.anneal(state, stage.schedule)
                    objective = self.optimise_powers(state, best.objective, target)
                    if objective > best.objective:
                        best = Candidate(objective, state.copy())
                    if objective > incumbent:
                        incumbent = objective
                        yield best
                    if incumbent >= target:
                        return
                pool[index] = best if best.feasible else Candidate(-math.inf, state)

    def jumps(self, start: Candidate, count: int, target: float = math.inf) -> Iterator[Candidate]:
        """Ruin and recreate, and yield each candidate that beats all before it, up to the target.

        The next jump starts from this one's end if that is nearly as good as the best, by the
        Metropolis rule, so that two jumps in a row can cross a plateau.
        """
        random = Random(int(self._rng[0]))
        sweeps = math.ceil(_sweeps_per_round(self.problem))
        temperatures = _cool_temperatures(self.problem, _JUMP_BEGIN, _JUMP_END)
        schedule = Schedule(sweeps, *temperatures, *_RHO)
        incumbent, current = start.objective, start
        for done in range(count):
            self._share_done = done / count
            state = perturbed(self.problem, current.state, random)
            best = Candidate(-math.inf, state)
            for margin in _JUMP_MARGINS:
                self.anneal(state, schedule)
                cutoff = max(best.objective, incumbent - margin)
                objective = self.optimise_powers(state, cutoff, target)
                if objective > best.objective:
                    best = Candidate(objective, state.copy())
                if objective < cutoff:
                    break
            if best.objective >= incumbent + _JUMP_TEMPERATURE * math.log(1 - random.random()):
                current = best
            if best.objective > incumbent:
                incumbent = best.objective
                yield best
            if incumbent >= target:
                return

    def fit(
        self, curve: rate_curve.Curve, start: State, effort: float, target: float = math.inf
    ) -> Candidate:
        """The best allocation found under the true rate curve, from one for the smooth curve.

        Short coolings after jumps come last, since the two curves may favour different UAVs.
        """
        problem, work = self.problem, rate_curve.new_workspace(self.problem, start)
        sweep_work = _fitting_work(problem)
        sweeps = effort * min(_FITTING_SWEEPS, _MAX_FITTING_WORK / sweep_work)
        coolings = math.ceil(sweeps / _SWEEPS_PER_FITTING)
        jumps = int(effort * min(_FITTING_JUMPS, _MAX_JUMPING_WORK / sweep_work / _SWEEPS_PER_JUMP))
        anneal = partial(rate_curve.anneal_targets, problem, curve)
        state, random = start.copy(), Random(int(self._rng[0]))
        anneal(state, work, self._rng, 0, 0, 0)  # With no sweeps, it rounds down to the thresholds.
        for done in range(coolings + jumps):
            if work.best_objective[0] >= target:
                break
            self._share_done, length = done / (coolings + jumps), math.ceil(sweeps / coolings)
            if done >= coolings:
                set_targets(problem, state)
                state, length = perturbed(problem, state, random), _SWEEPS_PER_JUMP
            for first, stop in self._calls(length, sweep_work):
                anneal(state, work, self._rng, length, first, stop)
            if done % 2 == 0 and work.best_objective[0] > -math.inf:
                state = work.best.copy()
        if work.best_objective[0] == -math.inf:
            return Candidate(-math.inf, state)
        return Candidate(float(work.best_objective[0]), work.best)

    def anneal(self, state: State, schedule: Schedule) -> None:
        """Run one cooling on the state."""
        for start, stop in self._calls(schedule.sweeps, self._sweep_work):
            annealing.anneal(
                self.problem, state, self._move, self._annealing, self._rng, schedule, start, stop
            )

    def optimise_powers(
        self, state: State, cutoff: float = -math.inf, target: float = math.inf
    ) -> float:
        """Run `power_control.optimise_powers` on the state, and return its objective."""
        work = self._power_control
        for start, stop in self._calls(_MAX_ITERATIONS, self._iteration_work):
            if power_control.optimise_powers(
                self.problem, state, work, cutoff, target, start, stop
            ):
                break
        return float(work.status["best_objective"][0])

    def _calls(self, steps: int, work_each: float) -> Iterator[tuple[int, int]]:
        """Split a kernel's steps into ranges, and report progress between them."""
        length = math.ceil(_WORK_PER_CALL / work_each)
        for start in range(0, steps, length):
            stop = min(start + length, steps)
            self._unreported_work += (stop - start) * work_each
            if self._unreported_work > _WORK_PER_REPORT:
                self._unreported_work = 0.0
                self._progress(self._message, self._share_done)
            yield start, stop


# How much work to do, and how to spread it


def plan_stages(problem: Problem, effort: float, warm_start: bool) -> list[Stage]:
    """Stages that grow cooler, and keep ever fewer candidates."""
    sweeps = _total_sweeps(problem, effort)
    rounds = math.ceil(sweeps / _sweeps_per_round(problem))
    affordable = _PAPER_CANDIDATES * _PAPER_SLOTS / _slot_count(problem) * math.sqrt(effort)
    most_candidates = max(1.0, min(affordable, rounds / _MIN_ROUNDS_PER_CANDIDATE))
    count = min(_STAGES, rounds)

    stages = []
    if not warm_start and count == _STAGES:
        # Quenches from a high temperature land far apart, which cooler stages cannot do.
        starts = max(round(2 * most_candidates), min(6, rounds // count))
        length = math.ceil(sweeps / count / starts)
        stages.append(Stage(starts, 1, Schedule(length, _DIVERSIFYING_BEGIN, _FIRST_END, *_RHO)))
    first_begin = _FIRST_BEGIN_FROM_WARM_START if warm_start else _FIRST_BEGIN
    last_begin, last_end = _cool_temperatures(problem, _LAST_BEGIN, _LAST_END)
    for stage in range(count):
        done = stage / max(count - 1, 1)
        candidates = round(geometric(most_candidates, min(2, most_candidates), done))
        rounds_each = max(1, round(rounds / count / candidates))
        schedule = Schedule(
            math.ceil(sweeps / count / candidates / rounds_each),
            geometric(first_begin, last_begin, done),
            geometric(_FIRST_END, last_end, done if count > 1 else 1.0),
            *_RHO,
        )
        stages.append(Stage(candidates, rounds_each, schedule))
    return stages


def jump_count(problem: Problem, settled: Candidate, effort: float) -> int:
    """How many jumps to try, once the stages have ended in the `settled` candidate."""
    if effort == 0 or (settled.feasible and _single_moves_suffice(problem, settled.state)):
        return 0
    rounds = _total_sweeps(problem, effort) / _sweeps_per_round(problem)
    share = min(1.0, _MAX_SIZE_FOR_ALL_JUMPS / _relative_size(problem))
    return int(_JUMPS_PER_ROUND * share * rounds)


def _single_moves_suffice(problem: Problem, state: State) -> bool:
    """Whether the objective is max-min, and the UAVs are alike, with seats to spare.

    Each user then belongs near its best UAV, and jumps were measured to gain nothing. The exception
    is a large fleet with few users for each UAV, where it matters which UAVs transmit at all.
    """
    _, users, uavs = problem.gain.shape
    return (
        not problem.sums_rates
        and _uavs_are_alike(problem)
        and not is_hard_to_pack(problem, backhaul_shares(problem, state))
        and users <= _NEARLY_FULL_SEATS * problem.seats * _slot_count(problem)
        and (uavs <= _SMALL_FLEET or users > _FEW_USERS_EACH * uavs)
    )


def backhaul_shares(problem: Problem, state: State) -> Floats:
    """[uav]: its load over its capacity."""
    return np.asarray(state.totals["value"][-len(problem.budget_w) :] / problem.capacity_nats)


def is_hard_to_pack(problem: Problem, shares: Floats) -> bool:
    """Whether a backhaul is full, and its excess cannot simply be spread over the other UAVs.

    Spreading needs equal UAVs, enough slots, and users who may split their rates between UAVs.
    """
    few_slots = _slot_count(problem) < _PAPER_SLOTS
    spreads = _uavs_are_alike(problem) and not problem.single_uav and not few_slots
    return bool(shares.max() >= _NEARLY_FULL_BACKHAUL and not spreads)


def _uavs_are_alike(problem: Problem) -> bool:
    """Whether they have the same limits, and any user may be on any of them."""
    limits = (problem.circuit_gap_w, problem.budget_w, problem.capacity_nats)
    return not any(map(np.ptp, limits)) and bool((problem.rank != FORBIDDEN).all())


def brief_schedule(problem: Problem, effort: float) -> Schedule:
    """One cooling from a warm start, with just enough sweeps for the multipliers to settle."""
    sweeps = max(_total_sweeps(problem, effort / 40), 60)
    return Schedule(sweeps, _FIRST_BEGIN_FROM_WARM_START, _LAST_END, *_RHO)


def _cool_temperatures(problem: Problem, begin: float, end: float) -> tuple[float, float]:
    """Lower still for a sum, to which rival users for a seat may add nearly the same."""
    cooler = _COOLER_FOR_SUMS if problem.sums_rates else 1.0
    return begin * math.sqrt(cooler), end * cooler


def _total_sweeps(problem: Problem, effort: float) -> int:
    wanted = _PAPER_SWEEPS * math.pow(_relative_size(problem), 0.35)
    return math.ceil(effort * min(wanted, _MAX_ANNEALING_WORK / _sweep_work(problem)))


def _sweeps_per_round(problem: Problem) -> float:
    """Larger problems need slower coolings, and power control should not outlast its cooling."""
    wanted = min(_MIN_ROUND_SWEEPS * math.pow(_relative_size(problem), 1.3), _MAX_ROUND_SWEEPS)
    return max(wanted, _TYPICAL_ITERATIONS * _iteration_work(problem) / _sweep_work(problem))


def _sweep_work(problem: Problem) -> float:
    """The work of one sweep of the annealer."""
    return float(_slot_count(problem) * (400 + 15 * len(problem.budget_w) * problem.seats))


def _fitting_work(problem: Problem) -> float:
    """The work of one sweep of the fit to a rate curve, whose moves each sum all the links."""
    (_, users, uavs), slots = problem.gain.shape, _slot_count(problem)
    links = uavs * min(problem.seats, 1 + users / slots)  # On one subchannel
    return float(slots * (1000 + max(100 * uavs**2, 2 * links**3) + 30 * slots + 80 * users))


def _iteration_work(problem: Problem) -> float:
    """The work of one iteration of power control: the Schur complement's, plus the blocks'."""
    (_, users, uavs), subchannels = problem.gain.shape, problem.background_w.shape[1]
    totals, block = users + 2 * uavs, uavs * min(problem.seats, 1.5)
    return float(totals**2 * (totals / 30 + 4) + subchannels * block**2 * (block / 2 + 40))


def _relative_size(problem: Problem) -> float:
    """At least 1: smaller problems are cheap to sweep, and have as many local optima."""
    return max(len(problem.demand) * _slot_count(problem) / _PAPER_SIZE, 1)


def _slot_count(problem: Problem) -> int:
    return len(problem.budget_w) * int(problem.background_w.shape[1])

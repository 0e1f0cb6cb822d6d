"""The search for one goal: smoothed powers, exact shares at those powers, and exact polishing."""

from dataclasses import dataclass

import numpy as np

from uavnoma.algorithms.time_sharing.goal import Goal, headroom_goal
from uavnoma.algorithms.time_sharing.power_control import COARSE, FINE, PowerControl, Tuned, shaken
from uavnoma.algorithms.time_sharing.problem import Problem
from uavnoma.algorithms.time_sharing.shares import Division, ShareProgram
from uavnoma.model.units import Floats, Ints

# At the default effort. Work is counted as `Load` counts it; 1e8 takes about a second.
_WORK, _STARTS = 1e8, 16
_TYPICAL_SIZE = 12_000  # Users times slots, above which the work grows in proportion
_FEW_USERS_A_UAV = 8  # With no more, rounding and the rate's steps are worth a search of their own.
_MOVES, _TRIALS, _PROGRAM_STEPS = 16, 200, 8
MET = 1 - 2e-7  # A minimum is met at this share of it, well within the tolerance of `evaluate`.

Sharpnesses = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Scored:
    """A division, and its exact value for a goal."""

    division: Division
    floors_met: float  #: The lowest ratio of a rate to its floor, which may be above 1
    value: float

    @property
    def merit(self) -> tuple[float, float]:
        """The greater is the better: feasibility first."""
        return (1.0, self.value) if self.floors_met >= MET else (self.floors_met, 0.0)


class Search:
    """Searches for one problem and goal, with or without NOMA pairs."""

    def __init__(
        self, problem: Problem, goal: Goal, pairs: bool, effort: float, random: np.random.Generator
    ) -> None:
        self._problem, self._goal, self._effort, self._random = problem, goal, effort, random
        self._spent = 0
        self._pairs = random if pairs else None
        size = problem.users * problem.slots
        self._work = _WORK * effort * max(1, size / _TYPICAL_SIZE) ** 0.8
        self._is_small = problem.users <= _FEW_USERS_A_UAV * problem.uavs and size <= _TYPICAL_SIZE
        self._scale = effort * min(1, 1000 / size)  # Of the searches for small problems

    def run(self, start_w: Floats | None, safe: Scored | None = None) -> Scored:
        """Search from scratch. `safe` is a division that is known to meet the floors."""
        control = PowerControl(self._problem, self._goal)
        if safe is not None and start_w is None:
            start_w = safe.division.power_w
        found = control.search(start_w, self._work, round(_STARTS * self._effort), self._random)
        if self._is_small:  # Its last descents are cheap, and may change the order.
            finer = (control.descend(each.power_w, FINE) for each in found[:4])
            found = sorted(finer, key=lambda each: -each.merit)
        best = self.divide(control.descend(found[0].power_w, FINE[self._is_small :]).power_w)
        if safe is not None:
            best = _better(best, self._scored(safe.division))
        return self.improve(best, safe, found[0].power_w)

    def improve(
        self, best: Scored, safe: Scored | None = None, start_w: Floats | None = None
    ) -> Scored:
        """Search around a division, or around `start_w`. The answer is never worse than `best`."""
        problem, power_w = self._problem, best.division.power_w if start_w is None else start_w
        latest = self.divide(power_w) if self._pairs or start_w is not None else best
        if self._pairs is not None and self._goal.power is None:
            latest = self._follow_program(latest)
            best = _better(best, latest)
        if not (self._pairs and self._goal.is_headroom):
            latest = _better(latest, self._retune(latest.division.power_w, latest.division.uav))
        if latest.floors_met < MET and safe is not None:
            latest = _better(latest, self._repair(latest.division.power_w, safe))
        best = _better(best, latest)
        if self._is_small:
            if problem.single_uav and self._pairs is None:
                best = self._move_users(best)
            best = self._direct_search(best)
        return best

    def divide(
        self, power_w: Floats, uav: Ints | None = None, like: Scored | None = None
    ) -> Scored:
        """The best shares at these powers. Under `single_uav`, users keep their `uav` if given."""
        problem = self._tied(uav)
        known = like.division.turns if like and self._pairs else None
        while True:
            program = ShareProgram(problem, self._goal, power_w, self._pairs, known)
            if problem.single_uav:
                program.attach()
            else:
                program.solve()
            division = program.division()
            if np.array_equal(division.sent_w, power_w):
                return self._scored(division)
            # An idle slot is silent, which changes the others' rates and their backhauls' loads.
            power_w, known = division.sent_w, division.turns

    def _tied(self, uav: Ints | None) -> Problem:
        problem = self._problem
        return problem.attached(uav) if problem.single_uav and uav is not None else problem

    def _descend(
        self, control: PowerControl, power_w: Floats, sharpnesses: Sharpnesses, load: float = 1.0
    ) -> Tuned:
        self._spent -= control.load.work
        tuned = control.descend(power_w, sharpnesses, steps=30, most_load=load)
        self._spent += control.load.work
        return tuned

    def _scored(self, division: Division) -> Scored:
        goal, rate_mbps = self._goal, division.rate_mbps.sum(axis=1)
        rate = 1.0
        if goal.level is not None:
            rate = _lowest_ratio(rate_mbps, goal.level)
        elif goal.weight is not None:
            rate = float(goal.weight @ rate_mbps)
        value = rate / goal.divisor(self._problem.drawn_w(division.power_w))
        return Scored(division, _lowest_ratio(rate_mbps, goal.floor_mbps), value)

    def _retune(
        self,
        power_w: Floats,
        uav: Ints,
    ) -> Scored:
        """Tune the powers for given attachments, and correct the load for what smoothing missed."""
        control, most_load = PowerControl(self._tied(uav), self._goal), 1.0
        sharpnesses: Sharpnesses = FINE
        best = None
        for _ in range(4):
            power_w = self._descend(control, power_w, sharpnesses, most_load).power_w
            found, sharpnesses = self.divide(power_w, uav), FINE[-1:]
            best = found if best is None else _better(best, found)
            spare = found.floors_met if self._goal.is_power_alone else min(found.floors_met, 1)
            if MET <= spare < 1.0005 or spare < 0.5:
                break
            most_load *= spare * 0.9998
        assert best is not None
        return best

    def _repair(self, power_w: Floats, safe: Scored) -> Scored:
        """Bisect between powers that miss the floors and those of a division that meets them."""
        best, low, high = self._scored(safe.division), 0.0, 1.0
        for _ in range(8):
            middle = (low + high) / 2
            between_w = power_w + middle**3 * (safe.division.power_w - power_w)
            found = self.divide(between_w, safe.division.uav, safe)
            low, high = (low, middle) if found.floors_met >= MET else (middle, high)
            best = _better(best, found)
        return best

    def _follow_program(self, best: Scored) -> Scored:
        """Sequential linear programming in a trust region, which alone sees what pairs gain."""
        step = 0.25
        for _ in range(max(1, round(_PROGRAM_STEPS * self._effort**0.5))):
            now = best.division
            program = ShareProgram(self._tied(now.uav), self._goal, now.power_w, None, now.turns)
            program.solve()
            found = self.divide(program.better_powers(step), now.uav, best)
            if found.merit <= best.merit:
                step /= 3
            best = _better(best, found)
        return best

    def _move_users(self, best: Scored) -> Scored:
        """Move one or two users to other UAVs and tune the powers again, while that helps."""
        problem, random = self._problem, self._random
        tried = {best.division.uav.tobytes()}
        until = self._spent + self._work
        for _ in range(round(_MOVES * self._scale)):
            now = best.division
            power_w, uav = shaken(now.power_w, random), now.uav
            appeal = problem.gain.mean(axis=2) * problem.allowed
            appeal = np.sqrt(appeal / appeal.max(axis=1, keepdims=True))
            appeal[np.arange(problem.users), uav] = 0
            if not appeal.any() or self._spent > until:
                break
            for _ in range(10):
                uav = now.uav
                moves = random.choice(appeal.size, random.integers(1, 3), p=_shares(appeal.ravel()))
                uav[moves // problem.uavs] = moves % problem.uavs
                if uav.tobytes() not in tried:
                    break
            tried.add(uav.tobytes())
            tied = self._tied(uav)
            if self._goal.floor_mbps.any():  # This is the quick way to see that they cannot be met.
                tuned = self._descend(PowerControl(tied, headroom_goal(tied)), power_w, COARSE)
                if tuned.merit < -0.05:
                    continue
                power_w = tuned.power_w
            tuned = self._descend(PowerControl(tied, self._goal), power_w, COARSE)
            rough = self.divide(tuned.power_w, uav)
            if rough.value * min(1, 1.1 * rough.floors_met) > 0.95 * best.merit[1]:
                best = _better(best, _better(rough, self._retune(tuned.power_w, uav)))
        return best

    def _direct_search(self, best: Scored) -> Scored:
        """Random steps in the powers, judged exactly, which smoothing cannot mislead."""
        problem, random = self._problem, self._random
        shape = problem.gain.shape[1:]
        for _ in range(round(_TRIALS * self._scale / (4 if self._pairs else 1))):
            now, step = best.division, 10 ** random.uniform(-2.5, 0.5)
            # One step for all, for some UAVs, for some subchannels, or for some slots.
            size = [each if random.random() < 0.7 else 1 for each in shape]
            moved = random.normal(0, step, size) * (
                random.random(size) < max(0.3, 1 / np.prod(size))
            )
            if moved.any():
                revived_w = np.where(
                    now.power_w > 0, now.power_w, 0.1 * now.power_w.max() * (moved > 0)
                )
                power_w = problem.within_budget(revived_w * np.exp(moved))
                uav = now.uav if random.random() < 0.7 else None
                best = _better(best, self.divide(power_w, uav, best))
        return best


def _better(one: Scored, other: Scored) -> Scored:
    return other if other.merit > one.merit else one


def _lowest_ratio(rate_mbps: Floats, wanted: Floats) -> float:
    return float((rate_mbps[wanted > 0] / wanted[wanted > 0]).min(initial=np.inf))


def _shares(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum())

"""The six objectives in one form: a rate to raise, a power to lower, or the ratio of the two."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from uavnoma.algorithms.time_sharing.problem import Bools, Problem
from uavnoma.model.units import Floats


@dataclass(frozen=True, eq=False)
class Goal:
    """An objective, up to a constant factor. Arrays are [user].

    The rate to raise is the largest `t` with `rate >= t * level`, or else `weight @ rate`.
    """

    floor_mbps: Floats
    level: Floats | None = None
    weight: Floats | None = None
    power: Literal["peak", "total"] | None = None  #: Of the UAVs' powers, what to divide by

    @property
    def is_headroom(self) -> bool:
        """Whether all demands grow in proportion, so that the value is 1 over the load."""
        return self.level is not None and self.power is None and not self.floor_mbps.any()

    @property
    def is_power_alone(self) -> bool:
        """Whether there is no rate to raise."""
        return self.level is None and self.weight is None

    def only(self, users: Bools) -> "Goal":
        """The same for some of the users."""
        level, weight = (
            None if each is None else each[users] for each in (self.level, self.weight)
        )
        return Goal(self.floor_mbps[users], level, weight, self.power)

    def divisor(self, drawn_w: Floats) -> float:
        """What the rate is divided by, from the UAVs' powers [uav]."""
        if self.power is None:
            return 1.0
        return float(drawn_w.max() if self.power == "peak" else drawn_w.sum())


def headroom_goal(problem: Problem) -> Goal:
    """The headroom, which may be below 1."""
    return Goal(np.zeros(problem.users), level=problem.demand_mbps)


def goal_of(problem: Problem, objective: str) -> Goal:
    """The goal for one of `OBJECTIVES`."""
    floor, ones = problem.demand_mbps, np.ones(problem.users)
    return {
        "paper": Goal(floor, level=ones, power="peak"),
        "min-rate": Goal(floor, level=ones),
        "headroom": headroom_goal(problem),
        "sum-rate": Goal(floor, weight=problem.weight),
        "global-efficiency": Goal(floor, weight=ones, power="total"),
        "min-power": Goal(floor, power="total"),
    }[objective]

"""A quick estimate of the headroom, with its gradient in the gains, for placement."""

from dataclasses import dataclass

import numpy as np

from uavnoma.algorithms.time_sharing.goal import headroom_goal
from uavnoma.algorithms.time_sharing.power_control import COARSE, PowerControl
from uavnoma.algorithms.time_sharing.problem import Problem
from uavnoma.model.units import Floats, Ints

_WORK, _TRIES = 2e7, 8  # At the default effort
_SHARPNESS = 64.0


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The smoothed optimum, in which a user may be split between UAVs. It is not a solution."""

    headroom: float  #: A few percent too high at most; near 0 if a user is out of reach
    slot_power_w: Floats  #: [uav, subchannel]
    user_price: Floats  #: [user], the load that each further Mb/s for it adds
    uav: Ints  #: [user], the UAV that it uses most
    gain_gradient: Floats  #: [user, uav], of ln(headroom) in ln(gain)


def relaxed_headroom(
    problem: Problem, start_w: Floats | None = None, effort: float = 1.0
) -> Relaxed:
    """Optimise powers and attachments for the headroom. Some user must have a minimum rate.

    Below an effort of 0.25 it makes one descent, from `start_w` if that is given.
    """
    control = PowerControl(problem, headroom_goal(problem))
    random = np.random.default_rng(0)
    if start_w is not None and effort < 0.25:
        power_w = control.descend(start_w, COARSE[-1:], steps=3 + int(100 * effort)).power_w
    else:
        work = _WORK * effort * max(1, problem.users * problem.slots / 10_000)
        power_w = control.search(start_w, work, int(_TRIES * effort), random)[0].power_w
    priced, gradient = control.load.at(control.by_band(power_w), problem.demand_mbps, _SHARPNESS)
    return Relaxed(
        headroom=float(np.exp(-priced.log_load)),
        slot_power_w=power_w,
        user_price=priced.cost,
        uav=priced.choice.reshape(problem.uavs, -1, problem.users).sum(axis=1).argmax(axis=0),
        gain_gradient=-gradient.sum(axis=1).T,
    )

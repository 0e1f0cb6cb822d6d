"""The exact power problem for fixed seats, as an interior-point method holds it.

Every constraint is a row that must not be negative. A total (a user's rate, or minus a UAV's
power or load) has a *tied* row against the level or the headroom, and a *fixed* row against its
limit; a load's tied row is idle. A link has an *order* row for C4 or C9, and a *decoding* row
that is idle unless cancellation is strict.
"""

import math
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.compiled import inlined
from uavnoma.algorithms.joint.problem import Problem, Records, peak_w
from uavnoma.algorithms.joint.state import HEADROOM, LEVEL
from uavnoma.model.units import Floats, Ints

DECODING_LEEWAY = 1 + 2e-7  # Users with equal gains would otherwise leave no interior.
_LIMIT_LEEWAY = 1e-8

_LINK = np.dtype(
    [("user", "u4"), ("uav", "u4"), ("place", "i8")]
    + [(name, "f8") for name in ("power_w", "step_w", "inverse_gain", "outside_w", "noise_w")],
    align=True,
)
_ROW = np.dtype(
    [("used", "?")]
    + [
        (name, "f8")
        for name in (
            "value",
            "scale",  # A size typical of the value
            "slack",  # Positive, and equal to the value in the end
            "dual",
            "stiffness",  # The next dual is `push - stiffness * change`,
            "push",
            "change",  # where this is the value's change along the step.
        )
    ],
    align=True,
)
_RUN = np.dtype(
    [
        ("best", "f8"),  # The highest objective of a feasible iterate
        ("barrier", "f8"),
        ("damping", "f8"),
        ("stride", "f8"),  # How much of the last step was taken,
        ("gain", "f8"),  # and what all of it would have changed the objective by
    ],
    align=True,
)


class Interior(NamedTuple):
    """Comments give each array's axes."""

    links: Records  # By subchannel, then UAV, then strongest user first
    starts: Ints  # [subchannel + 1]: where each subchannel's links begin
    rows: Records  # Each total's tied and fixed row, then each link's order and decoding row
    totals: Floats  # [total], signed so that more is better
    aims: Floats  # As in `State`
    blocks: Floats  # [subchannel, link, column]: see newton.py
    system: Floats  # [total or aim, total or aim or right-hand side]
    solution: Floats  # [total or aim]: the totals' next duals, and the aims' steps
    scratch: Floats
    run: Records  # One record, of the method's progress


def new_interior(problem: Problem) -> Interior:
    """Room for any seating of this problem."""
    users, uavs = problem.gain.shape
    subchannels, totals = problem.background_w.shape[1], users + 2 * uavs
    block = uavs * min(problem.seats, users)
    width = 2 * block + 2 * uavs + 1
    return Interior(
        links=np.zeros(subchannels * block, _LINK),
        starts=np.zeros(subchannels + 1, np.int64),
        rows=np.zeros(2 * (totals + subchannels * block), _ROW),
        totals=np.zeros(totals),
        aims=np.zeros(2),
        blocks=np.zeros((subchannels, block, width)),
        system=np.zeros((totals + 2, totals + 3)),
        solution=np.zeros(totals + 2),
        scratch=np.zeros(width),
        run=np.zeros(1, _RUN),
    )


@inlined
def order_row(work: Interior, link: int) -> int:
    """The index of a link's order row. Its decoding row is the next."""
    return 2 * (len(work.totals) + link)


@inlined
def coupling(problem: Problem, link: Records, other: Records) -> float:
    """How much of another link's power, on the same subchannel, adds to this one's `outside_w`."""
    return float(problem.gain[link.user, other.uav] * link.inverse_gain * (other.uav != link.uav))


@inlined
def measure(problem: Problem, work: Interior) -> float:
    """Set the totals and rows. Return the objective, or minus infinity if a limit is broken."""
    users, uavs = problem.gain.shape
    feasible = _measure_links(problem, work)
    level, headroom_w = math.inf, 0.0
    for index in range(len(work.totals)):
        total, tied, fixed = work.totals[index], work.rows[2 * index], work.rows[2 * index + 1]
        if index < users:
            level = min(level, total / problem.share[index])
            tied.scale, limit = problem.share[index] * work.aims[LEVEL], problem.floor_nats[index]
            tied.value = total - tied.scale
        elif index < users + uavs:
            lead_w = problem.lead_w[index - users]
            headroom_w = max(headroom_w, -total - lead_w)
            tied.scale, limit = work.aims[HEADROOM] + lead_w, -problem.budget_w[index - users]
            tied.value = total + tied.scale
        else:
            limit = -problem.capacity_nats[index - users - uavs]
        fixed.value, fixed.scale = total - limit, abs(limit)
        feasible &= fixed.value >= -_LIMIT_LEEWAY * fixed.scale
    return objective(problem, level, headroom_w) if feasible else -math.inf


@inlined
def objective(problem: Problem, level: float, headroom_w: float) -> float:
    """What is maximised."""
    return math.log(level) - problem.power_weight * math.log(peak_w(problem, headroom_w))


@inlined
def _measure_links(problem: Problem, work: Interior) -> bool:
    users, uavs = problem.gain.shape
    feasible = True
    for index in range(len(work.totals)):
        work.totals[index] = 0.0
    for subchannel in range(len(work.blocks)):
        start, stop = work.starts[subchannel], work.starts[subchannel + 1]
        stronger_w = 0.0
        for index in range(start, stop):
            link, row = work.links[index], order_row(work, index)
            order, decoding = work.rows[row], work.rows[row + 1]
            outside_w = problem.background_w[link.user, subchannel] * link.inverse_gain
            for other in range(start, stop):
                outside_w += coupling(problem, link, work.links[other]) * work.links[other].power_w
            order.value = link.power_w
            if link.place == 0:
                stronger_w = 0.0
            else:
                order.value -= work.links[index - 1].power_w
                decoding.value = outside_w * DECODING_LEEWAY - work.links[index - 1].outside_w
                decoding.scale = outside_w
                feasible &= not decoding.used or decoding.value >= -_LIMIT_LEEWAY * outside_w
            feasible &= order.value >= -_LIMIT_LEEWAY * link.power_w
            link.outside_w, link.noise_w = outside_w, outside_w + stronger_w
            stronger_w += link.power_w
            nats = math.log1p(link.power_w / link.noise_w)
            work.totals[link.user] += nats
            work.totals[users + link.uav] -= link.power_w
            work.totals[users + uavs + link.uav] -= nats
    return feasible

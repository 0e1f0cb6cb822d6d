"""IASPO transcribed straight from the paper, as a yardstick for the package's speed-ups.

It runs the package's own loop and guard. Each ILP has a binary for every user and slot, and is
solved with CBC's defaults, to optimality or for 20 s. The convex problem is built anew in every
iteration. Use it as `solve(scenario, direct_iaspo)`.
"""

from functools import partial

import mip
import numpy as np

from uavnoma import Scenario
from uavnoma.algorithms.interface import Outcome, PaperOptions, ignore_progress
from uavnoma.algorithms.paper.assignment import Stage
from uavnoma.algorithms.paper.iaspo import alternate
from uavnoma.algorithms.paper.ilp import Answer
from uavnoma.algorithms.paper.power_control import PowerProblems, dinkelbach_price
from uavnoma.algorithms.paper.variables import NOBODY, Point
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.network import Network, network_of

SECONDS_AN_ILP = 20

_ENDINGS = {
    mip.OptimizationStatus.OPTIMAL: "optimal",
    mip.OptimizationStatus.INFEASIBLE: "infeasible",
    mip.OptimizationStatus.INT_INFEASIBLE: "infeasible",
    mip.OptimizationStatus.FEASIBLE: "time_limit",
    mip.OptimizationStatus.NO_SOLUTION_FOUND: "time_limit",
}


def direct_iaspo(scenario: Scenario) -> Outcome:
    """Algorithm 1 with none of the speed-ups."""
    return alternate(
        scenario,
        PaperOptions(),
        ignore_progress,
        seats=2,
        solve_stage=solve_as_printed,
        tune_powers=partial(rebuilt_power_step, network_of(scenario)),
    )


def solve_as_printed(stage: Stage, to_beat_mbps: float = 0.0) -> Answer:
    """The ILP (24) or (31). It makes no use of the rate to beat."""
    model = mip.Model(solver_name="CBC")
    model.verbose = 0
    users, uavs, _ = shape = stage.newcomer_mbps.shape
    joins = {
        (user, uav, subchannel): model.add_var(var_type=mip.BINARY)
        for user, uav, subchannel in np.ndindex(shape)
        if stage.newcomer_mbps[user, uav, subchannel] > 0
    }
    if not joins:
        return "optimal", np.full_like(stage.holder, NOBODY)
    rate = [mip.LinExpr(const=held) for held in stage.held_rate_mbps.tolist()]
    load = [mip.LinExpr(const=held) for held in stage.held_load_mbps.tolist()]
    for index, join in joins.items():
        joined, change = float(stage.newcomer_mbps[index]), float(stage.holder_change_mbps[index])
        rate[index[0]] += joined * join
        load[index[1]] += (joined + change) * join
        if change:
            rate[stage.holder[index[1:]]] += change * join

    lowest = model.add_var()
    for slot in np.ndindex(stage.holder.shape):
        model += mip.xsum(join for index, join in joins.items() if index[1:] == slot) <= 1
    for user in range(users):
        model += rate[user] >= float(stage.min_rate_mbps[user])
        model += rate[user] >= lowest
    for uav in range(uavs):
        if np.isfinite(stage.capacity_mbps[uav]):
            model += load[uav] <= float(stage.capacity_mbps[uav])
    model.objective = mip.maximize(lowest)
    if stage.overcrowded:
        _break_tie(model, stage, joins)

    ending = _ENDINGS.get(model.optimize(max_seconds=SECONDS_AN_ILP), "failed")
    if not model.num_solutions:
        return ending, None
    newcomer = np.full_like(stage.holder, NOBODY)
    for (user, uav, subchannel), join in joins.items():
        if join.x > 0.5:
            newcomer[uav, subchannel] = user
    return ending, newcomer


def _break_tie(model: mip.Model, stage: Stage, joins: dict[tuple[int, ...], mip.Var]) -> None:
    """With more users than slots, seat as many as possible."""
    for user in range(len(stage.held_rate_mbps)):
        seats = mip.xsum(join for index, join in joins.items() if index[0] == user)
        model += seats <= int(user in stage.unseated)
    worth = stage.tie_break_objective()
    model.objective = mip.maximize(mip.xsum(float(worth[i]) * join for i, join in joins.items()))


def rebuilt_power_step(network: Network, point: Point, evaluation: Evaluation) -> Point | None:
    """Problem (53), built from this iteration's numbers."""
    problems = PowerProblems(network, point)
    about = problems.expand(point)
    if not evaluation.feasible:
        return problems.solve(problems.shortfall(about))
    return problems.solve(problems.efficiency(about, dinkelbach_price(evaluation)))

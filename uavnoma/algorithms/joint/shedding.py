"""The best attempt when not every minimum rate can be met: meet as many as possible."""

import numpy as np

from uavnoma.algorithms.interface import Progress
from uavnoma.algorithms.joint.arithmetic import new_dice
from uavnoma.algorithms.joint.climber import Climber
from uavnoma.algorithms.joint.effort import brief_cooling
from uavnoma.algorithms.joint.problem import feasibility_problem, feasible_objective, users_in_need
from uavnoma.algorithms.joint.start import starting_state
from uavnoma.algorithms.joint.state import LEVEL, allocation_of
from uavnoma.model.allocation import Allocation
from uavnoma.model.network import Network
from uavnoma.model.nodes import Radio
from uavnoma.model.units import Floats

_WORTH_POLISHING = 0.95  # The annealer's level is only an estimate.


def serve_most(
    network: Network, radio: Radio, start: Allocation, effort: float, seed: int, progress: Progress
) -> Allocation:
    """Leave out the costliest users until the rest get their minimum rates."""
    dice, user_ids = new_dice(seed), users_in_need(network, radio)
    allocation, everyone = start, len(user_ids)
    while len(user_ids) > 0:
        problem = feasibility_problem(network, radio, user_ids)
        climber = Climber(problem, dice, progress, "Serving as many users as possible")
        state, enough = starting_state(problem, allocation), feasible_objective(problem)
        climber.cool(state, brief_cooling(problem, effort))
        if state.aims[LEVEL] > _WORTH_POLISHING and climber.polish(state, enough, enough) >= enough:
            return allocation_of(problem, state)
        allocation = allocation_of(problem, state)
        weights = state.totals["weight"][: len(user_ids)]
        # Leaving out more each time keeps the rounds few when hundreds must go.
        count = max(_fewest_to_leave(weights, state.aims[LEVEL]), (everyone - len(user_ids)) // 10)
        user_ids = np.sort(user_ids[np.argsort(-weights, kind="stable")[count:]])
    return start


def _fewest_to_leave(weights: Floats, level: float) -> int:
    """A user's weight is about the share by which leaving it out raises the level. Go half way."""
    relief = np.cumsum(np.sort(weights)[::-1]) / weights.sum()
    return 1 + int(np.searchsorted(relief, (1 - level) / 2))

"""Move the UAVs and tune the powers together, for a fixed assignment."""

import numpy as np
from scipy.optimize import Bounds, minimize

from uavnoma.model.allocation import Allocation
from uavnoma.model.units import Floats
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.relaxation import Constraints, Relaxation

_STIFFNESS = 20.0  # A constraint is first overstepped by about one part in this many.
_STIFFENING = 1.5


def move(
    airspace: Airspace,
    sites_m: Floats,
    allocation: Allocation,
    *,
    for_margin: bool,
    rounds: int,
    steps: int,
) -> tuple[Floats, Allocation]:
    """Better sites and powers, by `rounds` of the augmented Lagrangian method of `steps` each.

    The sites are allowed. The powers meet the constraints only nearly, and are a solver's start.
    """
    problem = Relaxation(airspace, sites_m, allocation, for_margin=for_margin)
    point, objective = problem.start, problem.objective
    values = problem.state(point).constraints
    ends = np.cumsum([len(group) for group in values]).tolist()
    groups = list(map(slice, [0, *ends], ends))
    multipliers = np.zeros(ends[-1])
    # The multipliers of the users' constraints add up to about 1, and so do the UAVs'.
    stiffness = np.full(ends[-1], _STIFFNESS / len(values.floor))
    stiffness[ends[1] : ends[4]] = _STIFFNESS / len(values.roof)

    def weights(values: Constraints) -> Floats:
        return np.asarray(np.maximum(multipliers + stiffness * np.concatenate(values), 0))

    def lagrangian(point: Floats) -> tuple[float, Floats]:
        state = problem.state(point)
        weight = weights(state.constraints)
        value = objective @ point + (weight**2 / stiffness).sum() / 2
        grouped = Constraints(*(weight[group] for group in groups))
        return float(value), objective + problem.gradient(state, grouped)

    for _ in range(rounds):
        point = minimize(
            lagrangian,
            point,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(*problem.bounds.T),
            options={"maxiter": steps, "ftol": 1e-6},
        ).x
        multipliers = weights(problem.state(point).constraints)
        stiffness = stiffness * _STIFFENING
    return airspace.admit(problem.sites_m(point)), problem.allocation(point)

"""What every plan goes through once its sites are chosen."""

from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.limits import users_upper_bound
from uavnoma.planning.plan import PlacementOptions
from uavnoma.solving import solve


def solve_afresh(scenario: Scenario, options: PlacementOptions) -> Result:
    """What `solve` gives for the placed scenario, so that anyone can repeat it."""
    return solve(scenario, "joint", effort=min(options.effort, 1.0))


def for_any_sites(failed: Result, airspace: Airspace) -> Result:
    """Without the proofs of `solve`, which lead its notes and take the UAVs' sites as fixed."""
    notes = failed.notes[len(impossibility_proofs(airspace.scenario)) :]
    proved = users_upper_bound(airspace) < len(airspace.scenario.users)
    stop_reason = "proved_infeasible" if proved else "no_feasible_found"
    return failed.model_copy(update={"notes": notes, "stop_reason": stop_reason})

"""The entry point of placement."""

from typing import Any

from uavnoma.algorithms.interface import Progress, ignore_progress
from uavnoma.arguments import require_function, require_type
from uavnoma.model.scenario import Scenario
from uavnoma.planning.plan import PlacementOptions, Plan


def place(scenario: Scenario, *, progress: Progress | None = None, **options: Any) -> Plan:
    """Choose the UAVs' sites and altitudes together with the allocation.

    Parameters
    ----------
    scenario : Scenario
        The users, and the fleet at its starting sites.
    progress : function, optional
        Called with a message and the share done, from 0 to 1 or None.
    goal : str, default "efficiency"
        "efficiency" serves everyone with this fleet, "fewest-uavs" serves everyone with as few
        UAVs as can be found, and "most-users" serves as many users as this fleet can.
    min_altitude_m : float, default 30
        The lowest altitude, in m above the ground.
    max_altitude_m : float, default 120
        The highest altitude, in m above the ground.
    fixed_altitude : bool, default False
        Whether each UAV keeps the altitude that the scenario gives it instead.
    min_separation_m : float, default 20
        The least horizontal distance between two UAVs, in m.
    seed : int, default 0
        The same seed gives the same plan.
    effort : float, default 1
        The work to do, relative to the default, from 0.01 to 1000.

    Returns
    -------
    Plan
        Finding no feasible plan is an ordinary answer: see `plan.result.feasible`.

    Examples
    --------
    >>> from uavnoma import Scenario, place
    >>> plan = place(Scenario.random(users=4, uavs=2, seed=1), max_altitude_m=90, effort=0.1)
    >>> plan.result.feasible, max(uav.altitude_m for uav in plan.scenario.uavs) <= 90
    (True, True)
    """
    require_type("scenario", scenario, Scenario)
    require_function("progress", progress)
    settings = PlacementOptions.parse(options)
    from uavnoma.planning.planner import make_plan  # Slow to load.

    return make_plan(scenario, settings, progress or ignore_progress)

"""The entry point of placement."""

from typing import Any

from uavnoma.algorithms.interface import Progress, ignore_progress
from uavnoma.algorithms.registry import algorithm_named
from uavnoma.arguments import require_function, require_type
from uavnoma.errors import InputError, Message, Option
from uavnoma.model.radio import Radio
from uavnoma.model.scenario import Scenario
from uavnoma.planning.plan import COVERAGE_OPTIONS, PlacementOptions, Plan

_PROFILE = Option("radio", in_python="with_profile")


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
        UAVs as can be found, and "most-users" serves as many people as this fleet can, in order
        of priority. With time-sharing, "fewest-uavs" must also reach `coverage_target`, and
        "coverage" asks for that alone.
    min_altitude_m : float, default 30
        The lowest altitude, in m above the ground.
    max_altitude_m : float, default 120
        The highest altitude, in m above the ground.
    fixed_altitude : bool, default False
        Whether each UAV keeps the altitude that the scenario gives it instead.
    min_separation_m : float, default 20
        The least horizontal distance between two UAVs, in m.
    no_fly : list of zones, optional
        Polygons over which no UAV may hover: the `zones` of `read_no_fly`, or dictionaries with
        an `outline_m` of x and y in the scenario. Pinned sites stay where they are.
    no_fly_margin_m : float, default 10
        The least horizontal distance from a UAV to a zone, in m.
    coverage_target : float, default 0.95
        The share of people to serve over random channels. This and the next three need a
        time-shared scenario, such as `with_profile` gives.
    draws : int, default 200
        The number of random channels that coverage is measured over.
    shadowing_db : float, default 4
        The standard deviation of each link's shadowing in those draws, in dB.
    position_error_m : float, default 10
        That of each user's position along each axis, in m.
    seed : int, default 0
        The same seed gives the same plan.
    effort : float, default 1
        The work to do, relative to the default, from 0.01 to 1000.

    Returns
    -------
    Plan
        Finding no feasible plan is an ordinary answer: see `plan.result.feasible`, and with
        time-sharing also `plan.target_missed`.

    Raises
    ------
    InputError
        For an option or a setting of the scenario that placement does not cover.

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
    require_cover(scenario, settings)
    if scenario.radio.time_sharing:
        from uavnoma.planning.time_shared import make_time_shared_plan  # Slow to load.

        return make_time_shared_plan(scenario, settings, progress or ignore_progress)
    from uavnoma.planning.planner import make_plan  # Slow to load.

    return make_plan(scenario, settings, progress or ignore_progress)


def require_cover(scenario: Scenario, options: PlacementOptions) -> None:
    """Raise `InputError`, naming the cause, unless placement can do all that is asked."""
    sharing = Radio.spec("time_sharing").ref()
    if scenario.gain is not None:
        raise InputError(
            "placement moves UAVs, so it needs gains that follow from positions; this scenario "
            "has its own ",
            Scenario.spec("gain").ref(),
        )
    if reason := algorithm_named("joint").refusal(scenario):
        raise InputError("placement does not cover this scenario: ", reason)
    if any(zone.origin and zone.origin != scenario.origin for zone in options.no_fly):
        raise InputError("the no-fly zones were read for another scenario; read them for this one")
    if scenario.radio.time_sharing:
        if scenario.objective != "headroom":
            objective = Scenario.spec("objective").ref()
            raise InputError(
                Message("with ", sharing, ", sites are chosen for headroom, not for "),
                Message(f"{scenario.objective}; set ", objective, " to headroom"),
            )
        return
    remedy = Message("; choose a radio profile with ", _PROFILE)
    if options.goal == "coverage":
        raise InputError("the goal coverage needs ", sharing, remedy)
    for spec in map(options.spec, COVERAGE_OPTIONS):
        if getattr(options, spec.name) != spec.default:
            raise InputError(spec.ref(), " is for measured coverage, which needs ", sharing, remedy)

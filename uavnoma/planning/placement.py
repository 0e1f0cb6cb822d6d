"""The entry point of placement."""

from typing import Any

from uavnoma.algorithms.interface import Progress, ignore_progress
from uavnoma.model.scenario import Scenario
from uavnoma.planning.plan import PlacementOptions, Plan


def place(scenario: Scenario, *, progress: Progress | None = None, **options: Any) -> Plan:
    """Choose the UAVs' sites and altitudes together with the allocation.

    `goal` is "efficiency" (serve everyone with this fleet), "fewest-uavs" (serve everyone with as
    few UAVs as can be found) or "most-users" (serve as many as this fleet can). Altitudes lie from
    `min_altitude_m` to `max_altitude_m`, or stay as given with `fixed_altitude=True`. UAVs keep
    `min_separation_m` apart. `seed` and `effort` steer the search, and `progress` is called with
    a message and the share done. Finding no feasible plan is an ordinary answer: see
    `plan.result.feasible`.
    """
    settings = PlacementOptions.parse(options)
    from uavnoma.planning.planner import make_plan  # Slow to load.

    return make_plan(scenario, settings, progress or ignore_progress)

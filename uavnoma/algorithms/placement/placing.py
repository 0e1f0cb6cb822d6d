"""The entry point of placement."""

from typing import Any

from uavnoma.algorithms.interface import Progress, ignore_progress
from uavnoma.algorithms.placement.plan import PlacementOptions, Plan
from uavnoma.model.scenario import Scenario


def place(scenario: Scenario, *, progress: Progress | None = None, **options: Any) -> Plan:
    """Choose the UAVs' sites and altitudes together with the allocation.

    `goal` is "efficiency" (this fleet, everyone), "fewest-uavs" or "most-users". The other
    options are `fixed_altitude`, `min_altitude_m`, `max_altitude_m`, `min_separation_m`, `seed`
    and `effort`. Finding no feasible plan is an ordinary answer: see `plan.result.feasible`.
    """
    settings = PlacementOptions.parse(options)
    from uavnoma.algorithms.placement.driver import make_plan  # Slow to load.

    return make_plan(scenario, settings, progress or ignore_progress)

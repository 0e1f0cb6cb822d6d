"""The fewest UAVs found that serve everyone."""

import numpy as np

from uavnoma.algorithms.interface import Progress
from uavnoma.model.nodes import MAX_UAVS
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.limits import uavs_lower_bound, with_fleet
from uavnoma.planning.search import Layout, LayoutSearch


def fewest_uavs(
    airspace: Airspace, rng: np.random.Generator, progress: Progress
) -> tuple[Airspace, Layout] | None:
    """The smallest fleet found with a feasible layout for it, or None if no fleet was found.

    A spare UAV can stay silent, so a larger fleet is never worse: sizes are tried in growing
    steps from the proved bound, and then by bisection.
    """

    def attempt(count: int) -> tuple[Airspace, Layout] | None:
        progress(f"Trying a fleet of {count}", None)
        fleet = Airspace(with_fleet(airspace.scenario, count), airspace.options)
        given = [(fleet.admit(fleet.given_m), ())] if count == len(airspace.given_m) else []
        layout = LayoutSearch(fleet, rng, until_feasible=True).find_feasible(given)
        return (fleet, layout) if layout.found.feasible else None

    too_few = enough = uavs_lower_bound(airspace) - 1
    best, step = None, 1
    while best is None:
        if enough >= MAX_UAVS:
            return None
        too_few, enough = enough, min(enough + step, MAX_UAVS)
        if too_few < len(airspace.given_m) < enough:
            enough = len(airspace.given_m)  # The given layout may be the only feasible one known.
        best, step = attempt(enough), 2 * step
    while enough - too_few > 1:
        count = (too_few + enough) // 2
        if smaller := attempt(count):
            best, enough = smaller, count
        else:
            too_few = count
    return best

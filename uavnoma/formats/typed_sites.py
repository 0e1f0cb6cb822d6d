"""Masts and macro stations at positions that are typed, in the coordinates of the users' file."""

from uavnoma.errors import InputError
from uavnoma.formats.geodesy import to_degrees
from uavnoma.formats.no_fly import position_m
from uavnoma.model.nodes import Mbs, Uav
from uavnoma.model.scenario import Scenario
from uavnoma.planning.plan import MAST_HEIGHT_M


def mast_at(scenario: Scenario, site: str) -> Uav:
    """A pinned site with the fleet's radio. `site` is a position, and perhaps a height in m."""
    uavs = scenario.uavs
    position, _, height = site.rpartition(",") if site.count(",") == 2 else (site, "", "")
    x_m, y_m = position_m(scenario, position)
    names = (f"mast {number}" for number in range(1, len(uavs) + 2))
    name = next(name for name in names if all(uav.name != name for uav in uavs))
    last = next((uav for uav in reversed(uavs) if not uav.pinned), uavs[-1])
    altitude_m = height.strip() or MAST_HEIGHT_M
    return last.replace(x_m=x_m, y_m=y_m, altitude_m=altitude_m, name=name, pinned=True)


def macro_station_at(scenario: Scenario, position: str) -> Mbs:
    """A further macro station, like the scenario's first."""
    x_m, y_m = position_m(scenario, position)
    if any((mbs.x_m, mbs.y_m) == (x_m, y_m) for mbs in scenario.macro_stations):
        raise InputError("there is a macro station at that position already")
    return (scenario.mbs or Mbs()).replace(x_m=x_m, y_m=y_m, name=None)


def as_typed(scenario: Scenario, site: Uav | Mbs) -> str:
    """A site's position as it would be typed."""
    x_m, y_m = site.x_m or 0.0, site.y_m or 0.0
    if scenario.origin is None:
        return f"{x_m:z.0f}, {y_m:z.0f}"
    return "{:.5f}, {:.5f}".format(*to_degrees(scenario.origin, (x_m, y_m))[0])

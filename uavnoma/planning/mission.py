"""The mission: each site's time on station, and the craft and batteries that keep it filled.

Every sortie leaves the launch site, relieves the craft on station, and is itself relieved. The
rota is a set of time intervals, so the craft that it needs are the most that overlap at once.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from uavnoma.arguments import require_type
from uavnoma.errors import InputError, Option
from uavnoma.model.evaluation import evaluate
from uavnoma.model.geometry import positions_m
from uavnoma.model.units import Floats
from uavnoma.planning.flight import Aircraft
from uavnoma.planning.no_fly import RestrictedArea
from uavnoma.planning.plan import PlacementOptions, Plan
from uavnoma.schema.fields import Record, declare
from uavnoma.wording import counted, listed

_LEAST_STAY_MIN = 1.0  # A craft that cannot stay this long does not fill its site.
_ROUNDING_MIN = 1e-6


class MissionOptions(Record):
    """How long the sites must be filled, from where, and how fast craft are turned round."""

    duration_h: float = declare(
        6.0, "Duration", "How long every site must be filled.", unit="h", within=(0.01, 720)
    )
    launch_m: tuple[float, float] | None = declare(
        None,
        "Launch site",
        "Where craft take off and batteries are charged. Without one, the users' centre.",
        unit="m",
        within=(-2e7, 2e7),
    )
    cruise_speed_m_per_s: float = declare(
        10.0, "Cruise speed", "Over the ground, to a site and back.", unit="m/s", within=(0.1, 100)
    )
    climb_speed_m_per_s: float = declare(
        3.0, "Climb speed", "Up to a site's altitude, and down.", unit="m/s", within=(0.1, 100)
    )
    reserve: float = declare(
        0.2, "Reserve", "The share of the battery that is left on landing.", within=(0, 0.9)
    )
    charging_min: float = declare(
        60.0,
        "Charging time",
        "From a battery's landing until it can fly again.",
        unit="min",
        within=(0, 10_000),
    )
    swap_min: float = declare(
        3.0,
        "Battery swap",
        "From a craft's landing until it can take off with another battery.",
        unit="min",
        within=(0, 10_000),
    )


class SiteRota(Record):
    """How one site is kept filled."""

    uav: int = declare(..., "UAV", "Its index in the plan's scenario.")
    route_m: tuple[tuple[float, float], ...] = declare(
        ..., "Route", "From the launch site, round any no-fly zones; empty if none.", unit="m"
    )
    distance_m: float = declare(..., "Distance", "The length of that route.", unit="m")
    transit_min: float = declare(..., "Transit", "One way, with the climb.", unit="min")
    on_station_min: float = declare(
        ..., "Time on station", "The longest stay on one battery; 0 if out of range.", unit="min"
    )
    relief_min: float = declare(0.0, "Relieved every", "The stay in the rota.", unit="min")
    sorties: int = declare(0, "Sorties", "Flights to this site during the mission.")


class Mission(Record):
    """What it takes to keep a plan's sites filled. The counts are for the sites within range."""

    options: MissionOptions = declare(..., "Options", "The mission that was asked for.")
    aircraft: Aircraft = declare(..., "Aircraft", "The craft that flies it.")
    launch_m: tuple[float, float] = declare(..., "Launch site", "As x and y.", unit="m")
    sites: tuple[SiteRota, ...] = declare(..., "Sites", "One for each UAV that is not pinned.")
    craft: int = declare(..., "Craft", "Those on station, and the spares that all sites share.")
    batteries: int = declare(..., "Batteries", "In the air and on charge, all full at the start.")
    notes: tuple[str, ...] = declare((), "Notes", "Plain-text remarks.")

    @property
    def feasible(self) -> bool:
        """Whether every site is within range."""
        return all(site.on_station_min > 0 for site in self.sites)

    @property
    def sorties(self) -> int:
        """The flights to all sites."""
        return sum(site.sorties for site in self.sites)

    def summary(self) -> str:
        """What the mission takes, in one or two sentences of plain text."""
        if not self.sites:
            return "Every site is pinned, so nothing has to fly."
        if not self.feasible:
            missed = sum(site.on_station_min == 0 for site in self.sites)
            return (
                f"The mission cannot be flown: {missed} of {counted(len(self.sites), 'site')} "
                "cannot be reached from the launch site."
            )
        stays = sorted(site.on_station_min for site in self.sites)
        stay = " to ".join(dict.fromkeys(f"{each:.0f}" for each in (stays[0], stays[-1])))
        batteries = f"{self.batteries:,} {'battery' if self.batteries == 1 else 'batteries'}"
        return (
            f"Filling {counted(len(self.sites), 'site')} for {self.options.duration_h:g} h takes "
            f"{self.craft:,} craft and {batteries}, in {counted(self.sorties, 'sortie')}. "
            f"A battery gives {stay} min on station."
        )


class _Rota(NamedTuple):
    craft: int
    batteries: int
    sorties: list[int]  # [site]
    relief_min: list[float]  # [site]


def plan_mission(plan: Plan, **fields: Any) -> Mission:
    """The time on station at each site of a plan, and the craft and batteries to keep all filled.

    Pinned sites are not flown. Routes go round the plan's no-fly zones.

    Parameters
    ----------
    plan : Plan
        What `place` gave.
    duration_h : float, default 6
        How long every site must be filled, in hours.
    launch_m : pair of float, optional
        The launch site's x and y in the scenario, in m. By default, the users' centre.
    cruise_speed_m_per_s, climb_speed_m_per_s : float, default 10 and 3
        The speeds over the ground, and up and down, in m/s.
    reserve : float, default 0.2
        The share of the battery that is left on landing.
    charging_min, swap_min : float, default 60 and 3
        The minutes from landing until the battery, and the craft, can fly again.
    **fields
        The craft, as for `flight_energy`. Here `battery_wh` is a full battery's energy.

    Returns
    -------
    Mission
        It has `craft`, `batteries`, `sorties`, `sites`, `notes` and `summary()`. A site out of
        range is an ordinary answer: see `feasible`.

    Examples
    --------
    >>> from uavnoma import Scenario, place, plan_mission
    >>> plan = place(Scenario.random(users=4, uavs=2, seed=1), effort=0.1)
    >>> mission = plan_mission(plan, duration_h=6, battery_wh=200)
    >>> mission.feasible, mission.craft
    (True, 3)
    """
    require_type("plan", plan, Plan)
    aircraft = Aircraft.parse({k: v for k, v in fields.items() if k in Aircraft.model_fields})
    options = MissionOptions.parse(
        {k: v for k, v in fields.items() if k not in Aircraft.model_fields}
    )
    scenario, placement = plan.scenario, PlacementOptions.parse(plan.options)
    area = RestrictedArea(placement.no_fly, placement.no_fly_margin_m)
    check_launch(options, placement)
    notes = []
    if options.launch_m is None:
        centre_m = positions_m(plan.everyone).mean(axis=0, keepdims=True)
        launch_m = area.nearest_clear(centre_m)[0]
        where = "the users' centre"
        if moved_m := float(np.hypot(*(launch_m - centre_m[0]))):
            where = f"the nearest place clear of the no-fly zones, {moved_m:,.0f} m from {where}"
        notes.append(f"No launch site was given, so craft start from {where}.")
    else:
        launch_m = np.array(options.launch_m)

    radio_w = evaluate(scenario, plan.result.allocation).uav_power_w
    sites = [
        _site(index, area.route(launch_m, site_m), uav.altitude_m, power_w, options, aircraft)
        for index, (uav, site_m, power_w) in enumerate(
            zip(scenario.uavs, positions_m(scenario.uavs), radio_w.tolist(), strict=True)
        )
        if not uav.pinned
    ]
    in_range = [site for site in sites if site.on_station_min]
    rota = min(_rota(in_range, options, staggered=staggered) for staggered in (False, True))
    flown = {
        site.uav: site.replace(sorties=sorties, relief_min=relief_min)
        for site, sorties, relief_min in zip(in_range, rota.sorties, rota.relief_min, strict=True)
    }
    return Mission(
        options=options,
        aircraft=aircraft,
        launch_m=tuple(launch_m.tolist()),
        sites=tuple(flown.get(site.uav, site) for site in sites),
        craft=rota.craft,
        batteries=rota.batteries,
        notes=(*notes, *_range_notes(plan, sites)),
    )


def check_mission(mission: Mission | None, plan: Plan | None) -> None:
    """Refuse a mission that flies to other sites than the plan's."""
    if mission is None:
        return
    require_type("mission", mission, Mission)
    if plan is None:
        raise InputError("a mission goes with its plan; pass the plan itself")
    flown = {at: (u.x_m, u.y_m) for at, u in enumerate(plan.scenario.uavs) if not u.pinned}
    if [site.uav for site in mission.sites] != list(flown) or any(
        site.route_m and site.route_m[-1] != flown[site.uav] for site in mission.sites
    ):
        raise InputError("this mission was planned for another plan")


def check_launch(options: MissionOptions, placement: PlacementOptions) -> None:
    """Refuse a launch site from which nothing may take off."""
    if options.launch_m and not RestrictedArea(placement.no_fly).clear(np.array(options.launch_m)):
        raise InputError(
            "the launch site lies in a no-fly zone; change ", Option("launch", in_python="launch_m")
        )


def _site(
    uav: int,
    route_m: Floats | None,
    altitude_m: float,
    radio_w: float,
    options: MissionOptions,
    aircraft: Aircraft,
) -> SiteRota:
    if route_m is None:
        return SiteRota(uav=uav, route_m=(), distance_m=0, transit_min=0, on_station_min=0)
    distance_m = float(np.hypot(*np.diff(route_m, axis=0).T).sum())
    transit_s = distance_m / options.cruise_speed_m_per_s + altitude_m / options.climb_speed_m_per_s
    # Cruising at a moderate speed takes a rotary-wing craft no more power than hovering.
    left_j = 3600 * aircraft.battery_wh * (1 - options.reserve) - 2 * transit_s * aircraft.hover_w
    stay_min = left_j / (aircraft.hover_w + radio_w) / 60
    return SiteRota(
        uav=uav,
        route_m=route_m.tolist(),
        distance_m=distance_m,
        transit_min=transit_s / 60,
        on_station_min=stay_min if stay_min >= _LEAST_STAY_MIN else 0.0,
    )


def _rota(sites: list[SiteRota], options: MissionOptions, *, staggered: bool) -> _Rota:
    """Every craft stays as long as it can, or the sites are relieved in turn at one pace.

    In turn, each site's first stay is cut short so that the reliefs are evenly spaced. One spare
    craft can then relieve several sites.
    """
    if not sites:
        return _Rota(0, 0, [], [])
    duration_min, shortest_min = 60 * options.duration_h, min(s.on_station_min for s in sites)
    take_offs, landings, reliefs_min = [], [], []
    for turn, site in enumerate(sites, start=1):
        stay_min = shortest_min if staggered else site.on_station_min
        first_min = stay_min * turn / len(sites) if staggered else stay_min
        reliefs = max(0, math.ceil((duration_min - first_min - _ROUNDING_MIN) / stay_min))
        changes_min = np.r_[0, first_min + stay_min * np.arange(reliefs), duration_min]
        take_offs.append(changes_min[:-1] - site.transit_min)
        landings.append(changes_min[1:] + site.transit_min)
        reliefs_min.append(min(stay_min, duration_min))
    up_min, down_min = np.concatenate(take_offs), np.concatenate(landings)
    return _Rota(
        craft=_most_at_once(up_min, down_min + options.swap_min),
        batteries=_most_at_once(up_min, down_min + max(options.charging_min, options.swap_min)),
        sorties=list(map(len, take_offs)),
        relief_min=reliefs_min,
    )


def _most_at_once(starts: Floats, ends: Floats) -> int:
    """The most intervals that overlap. One that ends as another starts does not overlap it."""
    ended = np.searchsorted(np.sort(ends), np.sort(starts) + _ROUNDING_MIN)
    return int((np.arange(1, len(starts) + 1) - ended).max())


def _range_notes(plan: Plan, sites: list[SiteRota]) -> list[str]:
    label = plan.scenario.uav_label
    notes = []
    if closed_in := [label(site.uav) for site in sites if not site.route_m]:
        notes.append(f"No-fly zones leave no route to {listed(closed_in)}.")
    if too_far := [label(site.uav) for site in sites if site.route_m and not site.on_station_min]:
        notes.append(
            f"The flight there and back leaves no time on station for {listed(too_far)}. "
            "Launch nearer, or use a larger battery."
        )
    return notes

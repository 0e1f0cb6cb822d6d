"""`uavnoma place`: write a scenario with better UAV sites. Everything else goes to stderr."""

import argparse
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from uavnoma.cli.arguments import (
    add_field_argument,
    add_set_argument,
    parse_settings,
    read_scenario,
)
from uavnoma.cli.deliverables import (
    add_deliverable_arguments,
    check_deliverables,
    deliverable_files,
    write_deliverables,
)
from uavnoma.cli.outputs import refuse_overwrites, require_writable
from uavnoma.cli.radio import add_radio_argument, before_radio, with_radio
from uavnoma.cli.terminal import (
    EXIT_INFEASIBLE,
    EXIT_OK,
    progress_display,
    tell,
    warn,
    write_output,
)
from uavnoma.errors import InputError
from uavnoma.model.nodes import MAX_USERS, Uav, User
from uavnoma.model.scenario import Scenario
from uavnoma.planning.flight import Aircraft
from uavnoma.planning.mission import Mission, MissionOptions, check_launch, plan_mission
from uavnoma.planning.no_fly import NoFlyZone
from uavnoma.planning.placement import place
from uavnoma.planning.plan import (
    COVERAGE_OPTIONS,
    MAST_HEIGHT_M,
    MODEL_LIMITS,
    PlacementOptions,
    Plan,
    percent,
)
from uavnoma.wording import counted, listed

_NUMBERS = ("min_altitude_m", "max_altitude_m", "min_separation_m", "seed", "effort")
_MISSION = tuple(name for name in MissionOptions.model_fields if name != "launch_m")
_GOALS = {
    "--fewest-uavs": ("fewest-uavs", "serve everyone with as few UAVs as can be found"),
    "--most-users": ("most-users", "serve as many as this fleet can, by priority; list the rest"),
    "--for-coverage": ("coverage", "reach the coverage target with the fewest UAVs found"),
}
_MOST_NAMED = 50  # Of a crowd; the exports and the report list everyone.


def configure(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse would take "-37.8,144.9" for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument("file", metavar="FILE", help="a scenario file; - reads stdin")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="the placed scenario (default: stdout)"
    )
    goals = parser.add_mutually_exclusive_group()
    for name, (goal, summary) in _GOALS.items():
        goals.add_argument(name, dest="goal", action="store_const", const=goal, help=summary)
    parser.add_argument(
        "--fixed-altitude", action="store_true", help=PlacementOptions.spec("fixed_altitude").help
    )
    for name in _NUMBERS:
        add_field_argument(parser, PlacementOptions.spec(name))
    add_radio_argument(parser)
    add_set_argument(parser)

    group = parser.add_argument_group("where UAVs may be")
    group.add_argument(
        "--no-fly",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="keep clear of the polygons in a GeoJSON, KML or KMZ file; repeatable",
    )
    add_field_argument(group, PlacementOptions.spec("no_fly_margin_m"))
    group.add_argument(
        "--pin",
        action="append",
        default=[],
        metavar="SITE",
        help="a site that serves but is not moved: one of the scenario's UAVs by name or number, "
        f"or a new one at POSITION[,HEIGHT] ({MAST_HEIGHT_M:g} m by default); repeatable",
    )
    group = parser.add_argument_group("measured coverage, with a radio profile")
    for name in COVERAGE_OPTIONS:
        add_field_argument(group, PlacementOptions.spec(name))
    group = parser.add_argument_group("the mission, which any of these flags asks for")
    group.add_argument(
        "--launch",
        metavar="POSITION",
        help="the launch site, as LATITUDE,LONGITUDE or X,Y like the users (default: their centre)",
    )
    for name in _MISSION:
        add_field_argument(group, MissionOptions.spec(name))
    add_deliverable_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    options = _options(arguments)
    scenario = _scenario(arguments)
    _check_files(arguments, scenario)
    options["no_fly"] = _no_fly(arguments, scenario)
    flown = _mission_fields(arguments, scenario, PlacementOptions.parse(options))

    with progress_display(scenario.name) as progress:
        plan = place(scenario, progress=progress, **options)
    if not plan.result.feasible:
        _summarise(scenario, plan)
        tell("Nothing was written.")
        if not arguments.goal:
            _offer_other_goals(scenario, options)
        return EXIT_INFEASIBLE

    if arguments.output:
        plan.scenario.save(arguments.output)
    mission = None
    try:
        mission = plan_mission(plan, **flown) if flown else None
        closing_lines = write_deliverables(arguments, plan.scenario, plan.result, plan, mission)
    finally:  # A file that cannot be written must not cost the plan.
        _summarise(scenario, plan)
        _list_sites(plan)
        _list_unserved(plan.not_served, _MOST_NAMED if plan.coverage else MAX_USERS)
        if mission:
            _list_mission(plan, mission)
        if not arguments.output:
            write_output(plan.scenario.to_json(), None)
    tell(*closing_lines)
    if plan.no_fly:
        tell("A scenario file holds no no-fly zones: give --no-fly again if you place it again.")
    if plan.coverage:
        tell(MODEL_LIMITS)
    elif plan.beyond_handsets:
        tell("To plan for ordinary handsets, add a radio profile such as --radio lte-20.")
    return EXIT_INFEASIBLE if plan.target_missed or (mission and not mission.feasible) else EXIT_OK


def _scenario(arguments: argparse.Namespace) -> Scenario:
    scenario, parameters = read_scenario(arguments.file), parse_settings(arguments.set)
    scenario = scenario.with_parameters(**before_radio(arguments.radio, parameters))
    if arguments.radio is not None:
        scenario = with_radio(scenario, arguments.radio, parameters)
    for site in arguments.pin:
        scenario = scenario.replace(uavs=_with_pinned(scenario, site.strip()))
    return scenario


def _with_pinned(scenario: Scenario, site: str) -> list[Uav]:
    """The UAVs with one of them pinned, or with a mast added that has the last one's radio."""
    from uavnoma.formats.typed_sites import mast_at  # Slow to load.

    uavs = scenario.uavs
    labels = list(map(scenario.uav_label, range(len(uavs))))
    named = [at for at, label in enumerate(labels) if label == site]
    if chosen := named or [at for at in range(len(uavs)) if str(at) == site]:
        return [uav.replace(pinned=True) if at in chosen else uav for at, uav in enumerate(uavs)]
    try:
        return [*uavs, mast_at(scenario, site)]
    except InputError as error:
        raise InputError(f"--pin takes a UAV ({listed(labels)}) or a site: ", error) from None


def _no_fly(arguments: argparse.Namespace, scenario: Scenario) -> list[NoFlyZone]:
    if arguments.no_fly_margin_m is not None and not arguments.no_fly:
        raise InputError("--no-fly-margin-m needs --no-fly")
    zones: list[NoFlyZone] = []
    for path in arguments.no_fly:
        from uavnoma.formats.no_fly import read_no_fly  # Slow to load.

        file = read_no_fly(path, scenario)
        zones += file.zones
        tell(f"{path.name}: {counted(len(file.zones), 'no-fly zone')}")
        for warning in file.warnings:
            warn(f"{path.name}: {warning}")
    return zones


def _mission_fields(
    arguments: argparse.Namespace, scenario: Scenario, placement: PlacementOptions
) -> dict[str, Any]:
    """The arguments of `plan_mission`, checked before the search; none if none is asked for."""
    fields = _given(arguments, _MISSION)
    if arguments.launch is not None:
        from uavnoma.formats.no_fly import position_m  # Slow to load.

        try:
            fields["launch_m"] = position_m(scenario, arguments.launch)
        except InputError as error:
            raise InputError("--launch: ", error) from None
    check_launch(MissionOptions.parse(fields), placement)
    return fields and fields | _given(arguments, Aircraft.model_fields)


def _given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _check_files(arguments: argparse.Namespace, scenario: Scenario) -> None:
    deliverables = deliverable_files(arguments)
    refuse_overwrites(deliverables, [arguments.file, *arguments.no_fly])
    if arguments.output:
        refuse_overwrites([("-o", arguments.output)], arguments.no_fly)
        # The plan is a scenario too, and may take the place of the one given.
        refuse_overwrites([("-o", arguments.output), *deliverables])
        require_writable(arguments.output)
    check_deliverables(arguments, scenario)


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("goal", "fixed_altitude", "no_fly_margin_m", *_NUMBERS, *COVERAGE_OPTIONS)
    options = _given(arguments, names)
    if arguments.fixed_altitude and {"min_altitude_m", "max_altitude_m"} & set(options):
        raise InputError(
            "--fixed-altitude keeps the scenario's altitudes, so it takes no altitude range; "
            "use --set altitude_m=N to change them"
        )
    PlacementOptions.parse(options)
    return options


def _offer_other_goals(scenario: Scenario, options: dict[str, Any]) -> None:
    """Say what each of the other goals achieves, so that the answer is a plan and not a verdict."""
    from uavnoma.planning.goals import settle_goal  # Slow to load.

    if scenario.radio.time_sharing:  # Its notes already say how many this fleet serves.
        tell("Add --most-users to plan for those who fit, or --fewest-uavs to size the fleet.")
        return
    for goal in ("most-users", "fewest-uavs"):
        with progress_display(f"{scenario.name}, {goal}") as progress:
            settled = settle_goal(
                scenario, PlacementOptions.parse({**options, "goal": goal}), progress
            )
        advice = f" Add --{goal} to write that plan." if settled.layout else ""
        tell(" ".join(settled.notes) + advice)
        _list_unserved(settled.unserved)


def _summarise(scenario: Scenario, plan: Plan) -> None:
    tell(f"{scenario.name}: {plan.summary()}", *plan.notes, *plan.result.notes)
    tell(*plan.details())


def _list_sites(plan: Plan) -> None:
    for index, uav in enumerate(plan.scenario.uavs):
        users = len(
            {link.user for link in plan.result.links if link.uav == index and link.rate_mbps}
        )
        line = (
            f"  {plan.scenario.uav_label(index)}: x {uav.x_m:,.0f} m, y {uav.y_m:,.0f} m, "
            f"altitude {uav.altitude_m:,.0f} m, users {users}{', pinned' if uav.pinned else ''}"
        )
        if plan.coverage:
            line += f"; coverage without it {percent(plan.coverage.without_uav[index])}"
        tell(line)


def _list_unserved(users: tuple[User, ...], most: int = MAX_USERS) -> None:
    if users:
        tell(f"Not served: {listed([user.name for user in users], most)}")


def _list_mission(plan: Plan, mission: Mission) -> None:
    tell(mission.summary(), *mission.notes)
    for site in mission.sites:
        if site.route_m:
            tell(
                f"  {plan.scenario.uav_label(site.uav)}: {site.distance_m:,.0f} m away, "
                f"{site.transit_min:.1f} min each way, {site.on_station_min:.1f} min on station, "
                f"{counted(site.sorties, 'sortie')}"
            )

"""`uavnoma place`: write a scenario with better UAV sites. Everything else goes to stderr."""

import argparse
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
from uavnoma.cli.terminal import EXIT_INFEASIBLE, EXIT_OK, progress_display, tell, write_output
from uavnoma.errors import InputError
from uavnoma.model.nodes import User
from uavnoma.model.scenario import Scenario
from uavnoma.planning.placement import place
from uavnoma.planning.plan import PlacementOptions, Plan

_NUMBERS = ("min_altitude_m", "max_altitude_m", "min_separation_m", "seed", "effort")
_GOALS = {
    "fewest-uavs": "serve everyone with as few UAVs as can be found",
    "most-users": "serve as many users as this fleet can, and list the rest",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a scenario file; - reads stdin")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="the placed scenario (default: stdout)"
    )
    goals = parser.add_mutually_exclusive_group()
    for goal, summary in _GOALS.items():
        goals.add_argument(f"--{goal}", dest="goal", action="store_const", const=goal, help=summary)
    parser.add_argument(
        "--fixed-altitude", action="store_true", help=PlacementOptions.spec("fixed_altitude").help
    )
    for name in _NUMBERS:
        add_field_argument(parser, PlacementOptions.spec(name))
    add_set_argument(parser)
    add_deliverable_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    options = _options(arguments)
    scenario = read_scenario(arguments.file).with_parameters(**parse_settings(arguments.set))
    _check_files(arguments, scenario)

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
    try:
        closing_lines = write_deliverables(arguments, plan.scenario, plan.result, plan)
    finally:  # A file that cannot be written must not cost the plan.
        _summarise(scenario, plan)
        _list_sites(plan)
        _list_unserved(plan.not_served)
        if not arguments.output:
            write_output(plan.scenario.to_json(), None)
    tell(*closing_lines)
    return EXIT_OK


def _check_files(arguments: argparse.Namespace, scenario: Scenario) -> None:
    deliverables = deliverable_files(arguments)
    refuse_overwrites(deliverables, [arguments.file])
    if arguments.output:
        # The plan is a scenario too, and may take the place of the one given.
        refuse_overwrites([("-o", arguments.output), *deliverables])
        require_writable(arguments.output)
    check_deliverables(arguments, scenario)


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name) for name in ("goal", "fixed_altitude", *_NUMBERS)}
    options = {name: value for name, value in given.items() if value is not None}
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


def _list_sites(plan: Plan) -> None:
    for index, uav in enumerate(plan.scenario.uavs):
        users = len(
            {link.user for link in plan.result.links if link.uav == index and link.rate_mbps}
        )
        tell(
            f"  {plan.scenario.uav_label(index)}: x {uav.x_m:,.0f} m, y {uav.y_m:,.0f} m, "
            f"altitude {uav.altitude_m:,.0f} m, users {users}"
        )


def _list_unserved(users: tuple[User, ...]) -> None:
    if users:
        tell(f"Not served: {', '.join(str(user.name) for user in users)}")

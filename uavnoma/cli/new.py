"""`uavnoma new`: write a scenario, from a random drop, point files or gains."""

import argparse
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uavnoma.cli.arguments import add_set_argument, parse_settings
from uavnoma.cli.outputs import refuse_overwrites, require_writable
from uavnoma.cli.own_gains import (
    READING_FLAGS,
    add_gains_arguments,
    scenario_of_gains,
    with_cqi_table,
)
from uavnoma.cli.radio import add_radio_argument, before_radio, with_radio
from uavnoma.cli.terminal import EXIT_OK, tell, warn, write_output
from uavnoma.cli.wording import Flags, flag
from uavnoma.errors import InputError, Option
from uavnoma.model.drops import Drop
from uavnoma.model.parameters import parameter
from uavnoma.model.plausibility import scenario_warnings
from uavnoma.model.scenario import Scenario

if TYPE_CHECKING:
    from uavnoma.formats.points.options import Kind
    from uavnoma.formats.points.point_set import Points

_READING: dict[str, dict[str, Any]] = {
    "sheet": {
        "metavar": "NAME",
        "action": "append",
        "help": "the worksheet or layer, by name or number; repeat it to read several together",
    },
    "column": {
        "metavar": "ROLE=HEADER",
        "action": "append",
        "help": "the column, by header or number, of latitude, longitude, x, y, position, name, "
        "kind or a setting such as min_rate_mbps; repeatable",
    },
    "units": {"metavar": "UNIT", "help": "of the coordinates: deg, m, km, ft, yd or mi"},
    "crs": {"metavar": "CODE", "help": "their coordinate system, such as EPSG:2154"},
    "swap": {"action": "store_true", "default": None, "help": "exchange the two coordinates"},
    "encoding": {"metavar": "NAME", "help": "of a text file, such as cp1252"},
    "decimal": {"choices": ("point", "comma"), "help": "the decimal mark, in numbers like 1,500"},
}
_NO_MBS = "none"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's arguments."""
    # Before Python 3.14, argparse would take "-37.8,144.9" for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    formats = "CSV, Excel, GeoJSON or KML"
    for kind, plural, how in (
        ("users", "users", "at random"),
        ("uavs", "UAVs", "at random, or at k-means sites among a file's users"),
    ):
        either = parser.add_mutually_exclusive_group()
        count = f"place N {plural} {how} (default: {Drop.spec(kind).default})"
        either.add_argument(f"--{kind}", type=int, metavar="N", help=count)
        either.add_argument(
            f"--{kind}-file", type=Path, metavar="FILE", help=f"read {plural} from {formats}"
        )
    parser.add_argument(
        "--mbs",
        metavar="POSITION",
        action="append",
        help="an interfering macro station, as LATITUDE,LONGITUDE or X,Y like the file's points, "
        "or none; repeatable (default: none with a file, and 0,0 in a random drop)",
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="S", help="of drops, samples and sites (default: 0)"
    )
    add_radio_argument(parser)
    add_set_argument(parser)
    parser.add_argument("--name", help="what to call the scenario in results")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write here, not to standard output"
    )
    add_gains_arguments(parser)
    _add_file_arguments(parser)


def _add_file_arguments(parser: argparse.ArgumentParser) -> None:
    fewer = parser.add_argument_group("keeping fewer points, in this order")
    fewer.add_argument(
        "--around", metavar="POSITION", help="the place to measure from (default: their centre)"
    )
    fewer.add_argument("--radius", type=float, metavar="M", help="keep points within M metres")
    fewer.add_argument("--nearest", type=int, metavar="N", help="keep the N nearest users")
    fewer.add_argument("--sample", type=int, metavar="N", help="keep N users at random")
    fewer.add_argument("--uavs-nearest", type=int, metavar="N", help="keep the N nearest UAV sites")
    users = parser.add_argument_group("reading the users' file, where it is unclear")
    uavs = parser.add_argument_group("reading the UAVs' file")
    for name, settings in _READING.items():
        users.add_argument(f"--{name}", **settings)
        uavs.add_argument(f"--uavs-{name}", **{**settings, "help": f"like --{name}"})


def run(arguments: argparse.Namespace) -> int:
    """Write the scenario."""
    _refuse_idle_flags(arguments)
    parameters = parse_settings(arguments.set)
    for kind in ("users", "uavs"):
        if kind in parameters:
            raise InputError(f"give the number of {kind} as --{kind} N, not with --set")
    if arguments.output:
        inputs = [*_files(arguments), *filter(None, (arguments.gains_file, arguments.cqi_table))]
        refuse_overwrites([("-o", arguments.output)], inputs)
        require_writable(arguments.output)
    make = _from_gains if arguments.gains_file else _from_files if _files(arguments) else _at_random
    scenario = make(arguments, before_radio(arguments.radio, parameters))
    if arguments.radio is not None:
        scenario = with_radio(scenario, arguments.radio, parameters)
    if arguments.cqi_table:
        scenario = with_cqi_table(scenario, arguments.cqi_table, parameters)
    for warning in scenario_warnings(scenario):
        warn(Flags().of(warning))
    if arguments.name:
        scenario = scenario.replace(name=arguments.name)
    write_output(scenario.to_json(), arguments.output)
    return EXIT_OK


def _files(arguments: argparse.Namespace) -> list[Path]:
    return [path for path in (arguments.users_file, arguments.uavs_file) if path]


def _refuse_idle_flags(arguments: argparse.Namespace) -> None:
    needs = {
        "--users-file": (arguments.users_file, [*_READING, "nearest", "sample"]),
        "--uavs-file": (arguments.uavs_file, [f"uavs_{name}" for name in (*_READING, "nearest")]),
        "--gains-file": (arguments.gains_file, list(READING_FLAGS)),
        "--users-file or --uavs-file": (_files(arguments), ["radius"]),
        "--radius, --nearest or --uavs-nearest": (
            {arguments.radius, arguments.nearest, arguments.uavs_nearest} != {None},
            ["around"],
        ),
    }
    for needed, (given, names) in needs.items():
        for name in names:
            if not given and getattr(arguments, name) is not None:
                raise InputError(f"{flag(name)} needs {needed}")


def _count(arguments: argparse.Namespace, kind: str) -> int:
    count: int | None = getattr(arguments, kind)
    return Drop.spec(kind).default if count is None else count


def _at_random(arguments: argparse.Namespace, parameters: dict[str, Any]) -> Scenario:
    users, uavs = _count(arguments, "users"), _count(arguments, "uavs")
    scenario = Scenario.random(users, uavs, arguments.seed, **parameters)
    if arguments.mbs is None:
        return scenario
    from uavnoma.formats.points.point_set import parse_position

    return _with_stations(scenario, [parse_position(each) for each in _stations(arguments)])


def _from_gains(arguments: argparse.Namespace, parameters: dict[str, Any]) -> Scenario:
    if len(_files(arguments)) < 2:
        if _files(arguments) or _stations(arguments):
            raise InputError(
                "with --gains-file, positions and --mbs need both --users-file and --uavs-file"
            )
        return scenario_of_gains(arguments, parameters)
    gains, placed = scenario_of_gains(arguments, {}), _from_files(arguments, parameters)
    radio = placed.radio
    if len(gains.gain_shape) == 3:
        radio = radio.replace(subchannels=gains.radio.subchannels)
    return placed.replace(gain=gains.gain, radio=radio).with_parameters(**parameters)


def _stations(arguments: argparse.Namespace) -> list[str]:
    given = [each for each in arguments.mbs or () if each.lower() != _NO_MBS]
    if given and len(given) < len(arguments.mbs):
        raise InputError("--mbs none leaves no macro station, so it cannot go with another --mbs")
    return given


def _with_stations(scenario: Scenario, positions: list[tuple[float, float]]) -> Scenario:
    """With a macro station like its first at each position."""
    if (first := scenario.mbs) is None or not positions:
        return scenario.replace(mbs=None)
    if len(set(positions)) < len(positions):
        raise InputError("--mbs gives one position twice; give each macro station once")
    stations = [first.replace(x_m=x_m, y_m=y_m) for x_m, y_m in positions]
    return scenario.replace(mbs=stations[0], other_mbs=stations[1:])


def _from_files(arguments: argparse.Namespace, parameters: dict[str, Any]) -> Scenario:
    from uavnoma.formats.points.building import scenario_from_points
    from uavnoma.formats.points.selection import Selection

    selection = Selection(
        arguments.around,
        arguments.radius,
        arguments.nearest,
        arguments.sample,
        arguments.uavs_nearest,
        arguments.seed,
    )
    users, uavs = selection.apply(_read(arguments, "users"), _read(arguments, "uavs"))
    for points in filter(None, (users, uavs)):
        _report(points, parameters)
    stations = _stations(arguments)
    scenario = scenario_from_points(
        users or _count(arguments, "users"),
        uavs or _count(arguments, "uavs"),
        mbs=stations[0] if stations else None,
        seed=arguments.seed,
        **parameters,
    )
    if len(stations) > 1:
        from uavnoma.formats.no_fly import position_m

        scenario = _with_stations(scenario, [position_m(scenario, each) for each in stations])
    if not uavs:
        tell("UAVs: at the users' k-means sites; `uavnoma place` improves on them")
    if arguments.mbs is None:
        tell("Macro station: none; place one with --mbs")
    return scenario


def _read(arguments: argparse.Namespace, kind: "Kind") -> "Points | None":
    from uavnoma.formats.points.reading import read_points

    path = getattr(arguments, f"{kind}_file")
    if path is None:
        return None
    prefix = "uavs_" if kind == "uavs" else ""
    options = {name: getattr(arguments, prefix + name) for name in _READING}
    options["swap"] = bool(options["swap"])
    try:
        columns = dict(map(_role_and_header, options.pop("column") or ()))
        return read_points(path, kind, columns=columns, **options)
    except InputError as error:
        raise InputError(_flags_for(kind).of(error)) from None


def _role_and_header(choice: str) -> tuple[str, str]:
    role, equals, header = choice.partition("=")
    if not equals:
        raise InputError(
            Option("column"), f" needs ROLE=HEADER, such as latitude=Y, not {choice!r}"
        )
    return role.strip(), header


def _flags_for(kind: "Kind") -> Flags:
    return Flags(renamed={name: f"uavs_{name}" for name in _READING if kind == "uavs"})


def _report(points: "Points", parameters: dict[str, Any]) -> None:
    headline, *details = points.summary()
    tell("\n  ".join([f"{points.source}: {headline}", *details]))
    for warning in points.warnings:
        warn(f"{points.source}: {_flags_for(points.kind).of(warning)}")
    for name in parameters:
        target = parameter(name)
        if target.section == points.kind and target.field in points.settings:
            warn(f"{points.source}: --set {name} takes the place of the file's own values")

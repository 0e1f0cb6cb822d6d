"""Exports, the report and flight figures: the flags that `solve` and `place` share."""

import argparse
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from uavnoma.cli.terminal import tell, warn
from uavnoma.cli.wording import flag
from uavnoma.errors import InputError
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.planning.flight import Aircraft, flight_energy
from uavnoma.planning.plan import Plan
from uavnoma.schema.json_file import write_whole


def add_deliverable_arguments(parser: argparse.ArgumentParser) -> None:
    """`--export`, `--report`, and a flag for each field of the aircraft."""
    group = parser.add_argument_group("files to hand on")
    group.add_argument(
        "--export",
        type=Path,
        metavar="FOLDER",
        help="write users, UAVs and links as CSV, GeoJSON and KML",
    )
    group.add_argument(
        "--report", type=Path, metavar="FILE", help="write one HTML report that needs no network"
    )
    group = parser.add_argument_group("flight energy")
    for spec in map(Aircraft.spec, Aircraft.model_fields):
        default = "" if spec.default is None else f" Default: {spec.default:g}."
        group.add_argument(flag(spec.name), type=float, metavar="N", help=spec.help + default)


def wants_deliverables(arguments: argparse.Namespace, others: Iterable[str | Path] = ()) -> bool:
    """Whether any of these flags is given. Call it first: it refuses those that cannot work.

    `others` are the files that the command reads or writes besides.
    """
    aircraft = _aircraft(arguments)
    Aircraft.parse(aircraft)
    if arguments.export and arguments.export.exists() and not arguments.export.is_dir():
        raise InputError(f"--export needs a folder, and {arguments.export} is a file")
    if arguments.report:
        _refuse_overwriting(arguments.report, others)
    # The export makes its folder, so the report may go there.
    if arguments.report and arguments.report.parent != arguments.export:
        require_writable(arguments.report)
    return bool(arguments.export or arguments.report or aircraft)


def require_writable(path: Path) -> None:
    """Refuse a file that could not be written, before the work that is to fill it."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; give a file's name")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


def write_deliverables(
    arguments: argparse.Namespace, scenario: Scenario, result: Result, plan: Plan | None = None
) -> None:
    """Give the flight figures on standard error, and write the files asked for."""
    aircraft = _aircraft(arguments)
    if result.feasible:
        flight = flight_energy(scenario, result, **aircraft)
        tell(
            f"With flight: {flight.efficiency_with_flight_mbit_per_j:.4g} Mbit/J. Hovering takes "
            f"{flight.hover_power_w:.5g} W a UAV, and {flight.aircraft.battery_wh:g} Wh lasts "
            f"{flight.endurance_min:.1f} min."
        )
    if arguments.export:
        from uavnoma.formats.exports.files import export  # Slow to load.

        if not result.feasible:
            warn("no feasible allocation was found, so the export holds positions only")
        links = result.links if result.feasible else None
        paths = export(arguments.export, scenario, links, unserved=plan.unserved if plan else ())
        tell(f"Wrote {', '.join(path.name for path in paths)} in {arguments.export}")
    if arguments.report:
        from uavnoma.figures.report import html_report  # Slow to load.

        write_whole(arguments.report, html_report(scenario, plan or result, **aircraft))
        tell(f"Wrote {arguments.report}")


def _refuse_overwriting(report: Path, others: Iterable[str | Path]) -> None:
    for other in map(Path, others):
        both_exist = report.exists() and other.exists()
        same = report.samefile(other) if both_exist else report.resolve() == other.resolve()
        if same:
            raise InputError(f"--report would overwrite {other}; choose another name")


def _aircraft(arguments: argparse.Namespace) -> dict[str, Any]:
    values = {name: getattr(arguments, name) for name in Aircraft.model_fields}
    return {name: value for name, value in values.items() if value is not None}

"""Exports, the report and flight energy: the flags that `solve` and `place` share."""

import argparse
import os
from pathlib import Path
from typing import Any

from uavnoma.cli.outputs import Output, real_path, require_writable
from uavnoma.cli.wording import flag
from uavnoma.errors import InputError
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.planning.flight import Aircraft, flight_energy
from uavnoma.planning.mission import Mission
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
        "--semicolons", action="store_true", help="write CSV with semicolons and decimal commas"
    )
    group.add_argument(
        "--report", type=Path, metavar="FILE", help="write one HTML report that needs no network"
    )
    group = parser.add_argument_group("flight energy")
    for spec in map(Aircraft.spec, Aircraft.model_fields):
        default = "" if spec.default is None else f" Default: {spec.default:g}."
        group.add_argument(flag(spec.name), type=float, metavar="N", help=spec.help + default)


def wants_deliverables(arguments: argparse.Namespace) -> bool:
    """Whether any of these flags is given."""
    return bool(
        arguments.export or arguments.semicolons or arguments.report or _aircraft(arguments)
    )


def deliverable_files(arguments: argparse.Namespace) -> list[Output]:
    """All that these flags may write or delete, with the folders that the export has to make."""
    outputs = []
    if arguments.export:
        from uavnoma.formats.exports.files import FILE_NAMES  # Slow to load.

        files = [arguments.export / name for name in FILE_NAMES]
        outputs = [("--export", path) for path in (*_new_folders(arguments.export), *files)]
    return [*outputs, *([("--report", arguments.report)] if arguments.report else [])]


def check_deliverables(arguments: argparse.Namespace, scenario: Scenario) -> None:
    """Refuse those of these flags that cannot work."""
    Aircraft.parse(_aircraft(arguments))
    if arguments.semicolons and not arguments.export:
        raise InputError("--semicolons needs --export")
    if arguments.export:
        _check_export(arguments.export, scenario)
    # The export makes its folder, so the report may go there.
    to_be_made = _new_folders(arguments.export) if arguments.export else []
    if arguments.report and real_path(arguments.report.parent) not in to_be_made:
        require_writable(arguments.report)


def write_deliverables(
    arguments: argparse.Namespace,
    scenario: Scenario,
    result: Result,
    plan: Plan | None = None,
    mission: Mission | None = None,
) -> list[str]:
    """Write the files asked for. Gives lines to tell: the flight energy, and what was written."""
    aircraft, lines = _aircraft(arguments), []
    if result.feasible:
        flight = flight_energy(scenario, result, **aircraft)
        efficiency = f"With flight: {flight.efficiency_with_flight_mbit_per_j:.4g} Mbit/J. "
        lines.append(
            f"{efficiency if scenario.objective == 'paper' else ''}Hovering takes "
            f"{flight.hover_power_w:.5g} W a UAV, and {flight.aircraft.battery_wh:g} Wh lasts "
            f"{flight.endurance_min:.1f} min."
        )
    if arguments.export:
        from uavnoma.formats.exports.files import export  # Slow to load.

        answer = (plan or result.links) if result.feasible else None
        paths = export(
            arguments.export, scenario, answer, semicolons=arguments.semicolons, mission=mission
        )
        if not result.feasible:
            lines.append(
                "warning: no feasible allocation was found, so the export holds positions only"
            )
        lines.append(f"Wrote {', '.join(path.name for path in paths)} in {arguments.export}")
    if arguments.report:
        from uavnoma.figures.report import html_report  # Slow to load.

        page = html_report(scenario, plan or result, mission=mission, **aircraft)
        write_whole(arguments.report, page)
        lines.append(f"Wrote {arguments.report}")
    return lines


def _check_export(folder: Path, scenario: Scenario) -> None:
    from uavnoma.formats.exports.files import FILE_NAMES, refuse_foreign_files  # Slow to load.

    new = _new_folders(folder)
    existing = new[-1].parent if new else folder
    if not existing.is_dir():
        raise InputError(f"--export needs a folder, and {existing} is a file")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot export to {folder}: permission denied")
    refuse_foreign_files(
        folder, (name for name in FILE_NAMES if name != "plan.kml" or scenario.origin)
    )


def _new_folders(folder: Path) -> list[Path]:
    """The folder and those around it, as far as they do not exist yet."""
    real = real_path(folder)
    return [path for path in (real, *real.parents) if not path.exists()]


def _aircraft(arguments: argparse.Namespace) -> dict[str, Any]:
    values = {name: getattr(arguments, name) for name in Aircraft.model_fields}
    return {name: value for name, value in values.items() if value is not None}

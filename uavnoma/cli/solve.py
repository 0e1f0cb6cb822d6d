"""`uavnoma solve`: run algorithms on scenario files."""

import argparse
from collections.abc import Iterable, Iterator
from typing import Any

from uavnoma.algorithms.registry import DEFAULT_ALGORITHMS, Algorithm, algorithm_named
from uavnoma.cli.arguments import (
    add_algorithm_argument,
    add_option_arguments,
    add_set_argument,
    parse_options,
    parse_settings,
    read_scenario,
)
from uavnoma.cli.comparison import show_comparison, show_links
from uavnoma.cli.deliverables import (
    add_deliverable_arguments,
    check_deliverables,
    deliverable_files,
    wants_deliverables,
    write_deliverables,
)
from uavnoma.cli.outputs import refuse_overwrites
from uavnoma.cli.terminal import EXIT_INFEASIBLE, EXIT_OK, progress_display, tell, warn
from uavnoma.errors import InputError
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.solving import solve, upper_bound


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="scenario files; - reads stdin")
    add_algorithm_argument(parser)
    parser.add_argument(
        "--certify", action="store_true", help="prove a ceiling, and give each algorithm's gap"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON result a line")
    parser.add_argument("--links", action="store_true", help="also print each allocation's links")
    add_set_argument(parser)
    add_option_arguments(parser)
    add_deliverable_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    # Everything is checked first, so that a slip in the last file costs no waiting.
    options = parse_options(arguments)
    named = [algorithm_named(name) for name in dict.fromkeys(arguments.algorithm)]
    settings = parse_settings(arguments.set)
    scenarios = [read_scenario(file).with_parameters(**settings) for file in arguments.files]
    if wants_deliverables(arguments) and len(scenarios) > 1:
        raise InputError("exports, a report and flight figures are for one scenario; give one file")
    refuse_overwrites(deliverable_files(arguments), arguments.files)
    check_deliverables(arguments, scenarios[0])
    plans = [
        (scenario, _covering(file, scenario, named))
        for file, scenario in zip(arguments.files, scenarios, strict=True)
    ]

    code = EXIT_OK
    for scenario, algorithms in plans:
        solving = _results(scenario, algorithms, options, arguments.certify)
        results = (_deliver if wants_deliverables(arguments) else _show)(
            arguments, scenario, solving
        )
        if not any(result.feasible for result in results):
            code = EXIT_INFEASIBLE
    return code


def _deliver(
    arguments: argparse.Namespace, scenario: Scenario, solving: Iterable[Result]
) -> list[Result]:
    """Write the best result's files before printing, since nobody may be reading."""
    results = list(solving)
    try:
        closing_lines = write_deliverables(arguments, scenario, max(results, key=_merit))
    finally:  # A file that cannot be written must not cost the results.
        _show(arguments, scenario, results)
    tell(*closing_lines)
    return results


def _show(
    arguments: argparse.Namespace, scenario: Scenario, solving: Iterable[Result]
) -> list[Result]:
    """Print JSON as each result comes, or else tables at the end."""
    results = []
    for result in solving:
        results.append(result)
        if arguments.json:
            print(result.to_json(), flush=True)
    if not arguments.json:
        show_comparison(scenario, results)
        if arguments.links:
            for result in results:
                show_links(scenario, result)
    return results


def _merit(result: Result) -> tuple[int, float]:
    return -len(result.violations), result.energy_efficiency_mbit_per_j


def _covering(file: str, scenario: Scenario, named: list[Algorithm]) -> list[Algorithm]:
    """The algorithms to run: those named, which must cover the scenario, or else all that do."""
    try:
        for algorithm in named:
            algorithm.require_cover(scenario)
    except InputError as error:
        raise InputError(f"{file}: ", error) from None
    if named:
        return named
    covering = []
    for algorithm in DEFAULT_ALGORITHMS.values():
        if reason := algorithm.refusal(scenario):
            warn(f"{file}: skipping {algorithm.name}: {reason}")
        else:
            covering.append(algorithm)
    return covering


def _results(
    scenario: Scenario, algorithms: list[Algorithm], options: dict[str, Any], certify: bool
) -> Iterator[Result]:
    bound = None
    if certify:
        with progress_display(f"{scenario.name}, ceiling") as progress:
            bound = upper_bound(scenario, effort=options.get("effort", 1.0), progress=progress)
    for algorithm in algorithms:
        with progress_display(f"{scenario.name}, {algorithm.name}") as progress:
            own_options = algorithm.options_from(options)
            result = solve(scenario, algorithm.name, progress=progress, **own_options)
        yield result if bound is None else result.with_bound(bound)

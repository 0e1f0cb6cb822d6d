"""`uavnoma solve`: run algorithms on scenario files."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from uavnoma.algorithms.interface import EffortOptions, PaperOptions
from uavnoma.algorithms.registry import ALGORITHMS, Algorithm, algorithm_named
from uavnoma.algorithms.solving import solve, upper_bound
from uavnoma.cli.arguments import (
    add_algorithm_argument,
    add_field_argument,
    add_set_argument,
    parse_settings,
)
from uavnoma.cli.comparison import show_comparison, show_links
from uavnoma.cli.terminal import EXIT_INFEASIBLE, EXIT_OK, progress_display, warn
from uavnoma.errors import InputError
from uavnoma.model.json_file import MAX_FILE_BYTES
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario

_OPTIONS = {name: kind for kind in (PaperOptions, EffortOptions) for name in kind.model_fields}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="scenario files; - reads stdin")
    add_algorithm_argument(parser)
    parser.add_argument(
        "--certify", action="store_true", help="prove a ceiling, and give each algorithm's gap"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON result a line")
    parser.add_argument("--links", action="store_true", help="also print each allocation's links")
    add_set_argument(parser)
    for name, kind in _OPTIONS.items():
        add_field_argument(parser, kind.spec(name))


def run(arguments: argparse.Namespace) -> int:
    # Everything is checked first, so that a slip in the last file costs no waiting.
    options = _options(arguments)
    named = [algorithm_named(name) for name in dict.fromkeys(arguments.algorithm)]
    settings = parse_settings(arguments.set)
    scenarios = [_read(file).with_parameters(**settings) for file in arguments.files]
    plans = [(scenario, _covering(scenario, named)) for scenario in scenarios]

    code = EXIT_OK
    for scenario, algorithms in plans:
        results = []
        for result in _results(scenario, algorithms, options, arguments.certify):
            results.append(result)
            if arguments.json:
                print(result.to_json(), flush=True)
        if not arguments.json:
            show_comparison(scenario, results)
            if arguments.links:
                for result in results:
                    show_links(scenario, result)
        if not any(result.feasible for result in results):
            code = EXIT_INFEASIBLE
    return code


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    for name, value in options.items():
        _OPTIONS[name].parse({name: value})
    return options


def _read(file: str) -> Scenario:
    if file == "-":
        return Scenario.from_json(sys.stdin.buffer.read(MAX_FILE_BYTES + 1))
    return Scenario.load(Path(file))


def _covering(scenario: Scenario, named: list[Algorithm]) -> list[Algorithm]:
    """The algorithms to run: those named, which must cover the scenario, or else all that do."""
    try:
        for algorithm in named:
            algorithm.require_cover(scenario)
    except InputError as error:
        raise InputError(f"{scenario.name}: {error}") from None
    if named:
        return named
    covering = []
    for algorithm in ALGORITHMS.values():
        if reason := algorithm.refusal(scenario):
            warn(f"{scenario.name}: skipping {algorithm.name}: {reason}")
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
            own_options = algorithm.own_options(options)
            result = solve(scenario, algorithm.name, progress=progress, **own_options)
        yield result if bound is None else result.with_bound(bound)

"""`uavnoma solve`: run algorithms on scenario files."""

import argparse
from collections.abc import Iterable, Iterator
from typing import Any

from uavnoma.algorithms.interface import CertifyOptions
from uavnoma.algorithms.registry import DEFAULT_ALGORITHMS, Algorithm, algorithm_named
from uavnoma.cli.arguments import (
    add_algorithm_argument,
    add_option_arguments,
    add_set_argument,
    add_target_gap_argument,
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
from uavnoma.cli.wording import Flags
from uavnoma.errors import InputError
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.plausibility import scenario_warnings
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.solving import certified, solve, upper_bound


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="scenario files; - reads stdin")
    add_algorithm_argument(parser)
    parser.add_argument(
        "--certify", action="store_true", help="prove a bound, and give each algorithm's gap"
    )
    add_target_gap_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON result a line")
    parser.add_argument("--links", action="store_true", help="also print each allocation's links")
    add_set_argument(parser)
    add_option_arguments(parser)
    add_deliverable_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    # Everything is checked first, so that a slip in the last file costs no waiting.
    options = parse_options(arguments)
    proof = _proof_options(arguments, options)
    named = [algorithm_named(name) for name in dict.fromkeys(arguments.algorithm)]
    settings = parse_settings(arguments.set)
    scenarios = [read_scenario(file).with_parameters(**settings) for file in arguments.files]
    if wants_deliverables(arguments) and len(scenarios) > 1:
        raise InputError("exports, a report and flight energy are for one scenario; give one file")
    refuse_overwrites(deliverable_files(arguments), arguments.files)
    check_deliverables(arguments, scenarios[0])
    plans = [
        (scenario, _covering(file, scenario, named))
        for file, scenario in zip(arguments.files, scenarios, strict=True)
    ]
    for file, scenario in zip(arguments.files, scenarios, strict=True):
        for warning in scenario_warnings(scenario):
            warn(Flags().of(f"{file}: ", warning))

    code = EXIT_OK
    for scenario, algorithms in plans:
        solving = _results(scenario, algorithms, options, proof)
        results = (_deliver if wants_deliverables(arguments) else _show)(
            arguments, scenario, solving
        )
        if not any(result.feasible for result in results):
            code = EXIT_INFEASIBLE
    return code


def _proof_options(arguments: argparse.Namespace, options: dict[str, Any]) -> CertifyOptions | None:
    if not arguments.certify and arguments.target_gap is None:
        return None
    shared = algorithm_named("joint").options_from(options)
    return CertifyOptions.parse({**shared, "target_gap": arguments.target_gap})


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
    value = result.objective_value or 0.0
    return -len(result.violations), value if OBJECTIVES[result.objective].maximised else -value


def _covering(file: str, scenario: Scenario, named: list[Algorithm]) -> list[Algorithm]:
    """The algorithms to run: those named, which must cover the scenario, or else all that do."""
    defaults = {} if named else DEFAULT_ALGORITHMS
    reasons = {name: each.refusal(scenario) for name, each in defaults.items()}
    covering = named or [defaults[name] for name in reasons if not reasons[name]]
    try:
        for algorithm in covering or [algorithm_named("joint")]:
            algorithm.require_cover(scenario)
    except InputError as error:
        raise InputError(f"{file}: ", error) from None
    for name, reason in reasons.items():
        if reason:
            warn(Flags().of(f"{file}: skipping {name}: ", reason))
    return covering


def _results(
    scenario: Scenario,
    algorithms: list[Algorithm],
    options: dict[str, Any],
    proof: CertifyOptions | None,
) -> Iterator[Result]:
    bound, ready = None, {}
    if proof is not None:
        with progress_display(f"{scenario.name}, certifying") as progress:
            if proof.target_gap or any(each.name == "joint" for each in algorithms):
                found = certified(scenario, proof, progress)
                bound, ready["joint"] = found.bound, found.result
            else:
                bound = upper_bound(scenario, effort=proof.effort, progress=progress)
    for algorithm in algorithms:
        if algorithm.name in ready:
            yield ready[algorithm.name]
            continue
        with progress_display(f"{scenario.name}, {algorithm.name}") as progress:
            own_options = algorithm.options_from(options)
            result = solve(scenario, algorithm.name, progress=progress, **own_options)
        yield result if bound is None else result.with_bound(bound)

"""`uavnoma study`: average algorithms over many random drops."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from uavnoma.algorithms.baselines.scope import SplitOptions
from uavnoma.algorithms.interface import EffortOptions, Options, PaperOptions
from uavnoma.cli.arguments import (
    add_algorithm_argument,
    add_field_argument,
    add_set_argument,
    add_target_gap_argument,
    parse_settings,
    texts_by_parameter,
)
from uavnoma.cli.outputs import refuse_overwrites, require_writable
from uavnoma.cli.terminal import EXIT_INFEASIBLE, EXIT_OK, progress_display, tell, warn
from uavnoma.cli.wording import flag
from uavnoma.errors import InputError
from uavnoma.model.drops import Drop
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.user_algorithms.naming import is_user_algorithm
from uavnoma.runtime.user_algorithms.snapshot import Snapshot
from uavnoma.runtime.user_algorithms.sources import locate
from uavnoma.studies.definition import DEFAULT_TIME_LIMIT_S, Study
from uavnoma.studies.measures import CHARTS, MEASURE_NAMES
from uavnoma.studies.paper.figures import PAPER_DROPS, paper_studies
from uavnoma.studies.sweep import parameter, parse_values

# Not the solvers' seed: here --seed chooses the drops.
_OPTIONS: dict[str, type[Options]] = {
    "max_iterations": PaperOptions,
    "tolerance": PaperOptions,
    "effort": EffortOptions,
    "decay_factor": SplitOptions,
}
_OUTPUTS = ("csv", "summary", "figure", "save")
_CHART_CHOICES = ("chart", "against")


def configure(parser: argparse.ArgumentParser) -> None:
    what = parser.add_argument_group("what to run")
    what.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="a parameter to sweep, such as users=6,8,10 or altitude_m=50:200:25; at most twice",
    )
    for spec in (Drop.spec("users"), Drop.spec("uavs"), Study.spec("drops"), Study.spec("seed")):
        add_field_argument(what, spec)
    add_set_argument(what)
    what.add_argument(
        "--scenario",
        action="extend",
        nargs="+",
        default=[],
        type=Path,
        metavar="FILE",
        help="use your own scenarios, such as those with their own gains, as the drops",
    )
    add_algorithm_argument(what, ", or your own as module:function")
    for name, kind in _OPTIONS.items():
        add_field_argument(what, kind.spec(name))
    what.add_argument(
        "--certify", action="store_true", help="prove a bound for each drop, and give the gaps"
    )
    add_target_gap_argument(what)
    what.add_argument(
        "--load", type=Path, metavar="FILE", help="start from a saved study; other flags change it"
    )
    what.add_argument(
        "--paper",
        nargs="?",
        const="",
        metavar="FILE",
        help=f"run the paper's three figures ({PAPER_DROPS} drops) and test its claims; with "
        "FILE, also write the results and their provenance as JSON",
    )
    _add_report_arguments(parser.add_argument_group("what to report"))
    where = parser.add_argument_group("where to run").add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument(
        "--time-limit",
        type=float,
        default=DEFAULT_TIME_LIMIT_S,
        metavar="SECONDS",
        help="retry a solve that takes longer, then record it as failed (default: %(default)g)",
    )


def _add_report_arguments(group: Any) -> None:
    group.add_argument(
        "--baseline", metavar="NAME", help="give gains over this (default: iaspo, or the first)"
    )
    group.add_argument(
        "--common",
        action="store_true",
        help="average only the drops on which every algorithm is feasible (default: count "
        "infeasible drops as zero, or at the power limit)",
    )
    group.add_argument(
        "--measure",
        metavar="NAME",
        help=f"what the table and the chart show: {', '.join(MEASURE_NAMES)} (default: objective)",
    )
    group.add_argument(
        "--chart",
        choices=CHARTS,
        help="draw the measure's mean, its gain over the baseline, or its distribution over the "
        "drops (default: mean)",
    )
    group.add_argument("--against", metavar="NAME", help="put this measure on the chart's x axis")
    for option, summary in (
        ("--csv", "write a row for each point, drop and algorithm; - is standard output"),
        (
            "--summary",
            "write the statistics as CSV, or as LaTeX if FILE is .tex; - is standard output",
        ),
        ("--figure", "write the chart as .pdf, .svg or .png at IEEE column width, or as .html"),
        ("--save", "write the study with its positions, for --load"),
    ):
        group.add_argument(option, type=Path, metavar="FILE", help=summary)
    group.add_argument(
        "--semicolons", action="store_true", help="write CSV with semicolons and decimal commas"
    )


def run(arguments: argparse.Namespace) -> int:
    # Everything is checked first, so that a slip costs no waiting.
    studies = {"": _study(arguments)} if arguments.paper is None else _paper_studies(arguments)
    _check_files(arguments)
    # These load pandas and Plotly, which --help and a slip should not wait for.
    from uavnoma.cli.study_report import check_choices, report
    from uavnoma.studies.execution import run_study

    for study in studies.values():
        check_choices(study, arguments)
        if arguments.save:
            study.save(arguments.save)
    results = {}
    for number, (key, study) in enumerate(studies.items(), 1):
        with progress_display(f"figure {number} of {len(studies)}" if key else "study") as progress:
            results[key] = run_study(
                study,
                workers=arguments.workers,
                scheduler=arguments.scheduler,
                time_limit_s=arguments.time_limit,
                progress=progress,
                warn=warn,
            )
    solved, reused, failed = (
        sum(getattr(result, count) for result in results.values())
        for count in ("solved", "reused", "failed")
    )
    tell(f"{solved} solved, {reused} reused from the store, {failed} failed")
    report(results, arguments)

    unsolved = sum(result.unsolved_drops for result in results.values())
    if unsolved:
        warn(f"no algorithm found a feasible allocation on {unsolved} of the drops")
    return EXIT_INFEASIBLE if unsolved else EXIT_OK


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _study(arguments: argparse.Namespace) -> Study:
    fixed, sizes = parse_settings(arguments.set, parameter), _given(arguments, "users", "uavs")
    if twice := [name for name in sizes if name in fixed]:
        raise InputError(f"--{twice[0]} and --set both give {twice[0]}; keep one")
    fixed |= sizes
    vary = _varied(arguments.vary)
    chosen = vary or fixed or arguments.load or arguments.algorithm or arguments.scenario
    if not chosen and arguments.drops is None:
        raise InputError("say what to study, such as --vary users=6,8,10, or --paper")
    start = Study.load(arguments.load) if arguments.load else Study()
    fields = dict(start) | {
        "vary": {name: values for name, values in start.vary.items() if name not in fixed} | vary,
        "fixed": {name: value for name, value in start.fixed.items() if name not in vary} | fixed,
        "algorithms": tuple(dict.fromkeys(arguments.algorithm)) or start.algorithms,
        "options": {**start.options, **_given(arguments, *_OPTIONS)},
        "certify": arguments.certify or start.certify,
    }
    if arguments.scenario:
        fields["scenarios"] = tuple(map(Scenario.load, arguments.scenario))
        del fields["drops"]  # Their number decides it.
    return Study.parse(fields | _given(arguments, "drops", "seed", "target_gap"))


def _varied(words: list[str]) -> dict[str, list[Any]]:
    texts = texts_by_parameter(words, "--vary", "NAME=VALUES, such as users=6,8,10", parameter)
    return {name: parse_values(name, text) for name, text in texts.items()}


def _paper_studies(arguments: argparse.Namespace) -> dict[str, Study]:
    given = [name for name in ("vary", "set", "algorithm", "scenario") if getattr(arguments, name)]
    given += _given(arguments, "users", "uavs", "load", "save", "target_gap", *_OPTIONS)
    given += _given(arguments, "measure", *_CHART_CHOICES)
    if given:
        raise InputError(
            f"--paper runs the paper's own settings, so it does not take {flag(given[0])}"
        )
    return paper_studies(certify=arguments.certify, **_given(arguments, "drops", "seed"))


def _check_files(arguments: argparse.Namespace) -> None:
    paths = _given(arguments, *_OUTPUTS) | (
        {"paper": Path(arguments.paper)} if arguments.paper else {}
    )
    is_latex = arguments.summary and arguments.summary.suffix.lower() == ".tex"
    if arguments.semicolons and not (arguments.csv or (arguments.summary and not is_latex)):
        raise InputError("--semicolons needs --csv, or --summary as CSV")
    if not arguments.figure and (choices := _given(arguments, *_CHART_CHOICES)):
        raise InputError(f"{flag(next(iter(choices)))} needs --figure")
    if arguments.csv == arguments.summary == Path("-"):
        raise InputError("--csv and --summary cannot both go to standard output")
    outputs = [
        (flag(name), path)
        for name, path in paths.items()
        if not (path == Path("-") and name in ("csv", "summary"))
    ]
    refuse_overwrites(outputs, [*arguments.scenario, *_source_files(arguments.algorithm)])
    if arguments.load:  # The saved study may take the place of the one that was loaded.
        refuse_overwrites([each for each in outputs if each[0] != "--save"], [arguments.load])
    for option, path in outputs:
        if path == Path("-") or path.is_dir():
            raise InputError(f"{option} needs a file's name, not {path}")
        require_writable(path)


def _source_files(algorithms: list[str]) -> Iterator[str]:
    """The files of own algorithms, and of the researcher's modules that those import."""
    for reference in filter(is_user_algorithm, algorithms):
        for module in (
            reference.partition(":")[0],
            *Snapshot.of(reference).fingerprint.user_modules,
        ):
            if (spec := locate(module)) and spec.origin:
                yield spec.origin

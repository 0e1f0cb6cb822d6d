"""What `uavnoma study` prints and writes once its results are in."""

import argparse
from collections.abc import Iterator, Mapping
from pathlib import Path
from textwrap import fill

import pandas as pd

from uavnoma.cli.terminal import show, show_table, write_output
from uavnoma.figures.printing import MEDIA_TYPES, require_printable
from uavnoma.figures.study import check_chart, study_chart
from uavnoma.figures.study_paper import paper_figures
from uavnoma.figures.study_print import figure_file, figure_format
from uavnoma.schema.json_file import write_whole
from uavnoma.studies.definition import Study
from uavnoma.studies.export import csv_text
from uavnoma.studies.latex import latex_table
from uavnoma.studies.measures import chosen_measure
from uavnoma.studies.paper.claims import claims_table
from uavnoma.studies.paper.stored import PaperResults, Provenance
from uavnoma.studies.readable import averaging_note, description, readable_summary
from uavnoma.studies.results import StudyResult, chosen_baseline

_WIDTH = 110  # Of the terminal, in characters
_GUTTER = 3


def check_choices(study: Study, arguments: argparse.Namespace) -> None:
    """Refuse, before the study is run, a report that it could not give."""
    chosen_baseline(study, arguments.baseline)
    chosen_measure(study, arguments.measure, for_chart=bool(arguments.figure))
    if not arguments.figure:
        return
    check_chart(study, arguments.chart or "mean", arguments.against)
    chosen_measure(study, arguments.against, for_chart=True)
    if figure_format(arguments.figure) in MEDIA_TYPES:
        panels = max(map(len, list(study.vary.values())[1:]), default=1)
        require_printable(len(study.points) if arguments.chart == "distribution" else panels)


def report(results: Mapping[str, StudyResult], arguments: argparse.Namespace) -> None:
    """Write the files asked for, then print the summary. The paper's results have three keys."""
    summaries = {
        key: result.summary(arguments.baseline, common=arguments.common, measure=arguments.measure)
        for key, result in results.items()
    }
    study, paper = next(iter(results.values())).study, None
    if arguments.paper is not None:
        paper = PaperResults(Provenance.now(study, bool(arguments.scheduler)), results)
    if paper and arguments.paper:
        write_output(paper.to_json(), Path(arguments.paper))
    tables = {}
    if arguments.csv:
        rows = {key: result.rows() for key, result in results.items()}
        tables[arguments.csv] = _csv(rows, arguments.semicolons)
    if arguments.summary and arguments.summary.suffix.lower() == ".tex":
        tables[arguments.summary] = "\n".join(
            latex_table(results[key].study, each, arguments.common)
            for key, each in summaries.items()
        )
    elif arguments.summary:
        tables[arguments.summary] = _csv(summaries, arguments.semicolons)
    printed = tables.pop(Path("-"), None)
    for path, text in tables.items():
        write_output(text, path)
    if arguments.figure:
        _write_figure(results, paper, arguments)
    if printed is not None:
        write_output(printed, None)
        return
    for key, result in results.items():
        if key:
            show(result.study.name)
        _show_summary(result.study, summaries[key])
    note = averaging_note(study, arguments.common, chosen_measure(study, arguments.measure))
    show(fill(note, _WIDTH))
    if paper:
        _show_claims(results)


def _write_figure(
    results: Mapping[str, StudyResult], paper: PaperResults | None, arguments: argparse.Namespace
) -> None:
    first = next(iter(results.values()))
    measure = chosen_measure(first.study, arguments.measure, for_chart=True)
    if paper:
        charts = paper_figures(paper, arguments.common)
    else:
        choices = {name: getattr(arguments, name) for name in ("against", "baseline", "common")}
        charts = {"": study_chart(first, measure, chart=arguments.chart or "mean", **choices)}
    captioned = {description(results[key].study): chart for key, chart in charts.items()}
    note = averaging_note(first.study, arguments.common, measure)
    write_whole(arguments.figure, figure_file(captioned, note, figure_format(arguments.figure)))


def _csv(tables: Mapping[str, pd.DataFrame], semicolons: bool) -> str:
    if "" in tables:
        return csv_text(tables[""], semicolons=semicolons)
    return csv_text(
        pd.concat(tables, names=["figure"]).reset_index("figure"), semicolons=semicolons
    )


def _show_summary(study: Study, summary: pd.DataFrame) -> None:
    table, labels = readable_summary(study, summary, brief=True), len(study.vary) + 1
    for part in _narrow_parts(table, labels):
        show_table(list(part.columns), part.to_numpy(), labels)
        show()


def _narrow_parts(table: pd.DataFrame, labels: int) -> Iterator[pd.DataFrame]:
    """A table that is too wide gets headings on two lines, and then goes on below itself."""

    def width(part: pd.DataFrame) -> int:
        lines = ([*name.splitlines(), *part[name]] for name in part)
        return sum(max(map(len, each)) + _GUTTER for each in lines) - _GUTTER

    if width(table) > _WIDTH:
        table = table.rename(
            columns=lambda name: fill(
                name, max(table[name].str.len().max(), len(name) // 2 + 2), break_long_words=False
            )
        )
    names, taken = list(table.columns), list[str]()
    for name in names[labels:]:
        if taken and width(table[[*names[:labels], *taken, name]]) > _WIDTH:
            yield table[[*names[:labels], *taken]]
            taken = []
        taken.append(name)
    yield table[[*names[:labels], *taken]]


def _show_claims(results: Mapping[str, StudyResult]) -> None:
    show("\nThe paper's claims")
    for statement, verdict, evidence, otherwise in claims_table(results).to_numpy():
        aside = "" if otherwise == verdict else f"; on feasible drops only: {otherwise}"
        show(f"{verdict:>13}  {statement}\n{'':15}{evidence}{aside}")

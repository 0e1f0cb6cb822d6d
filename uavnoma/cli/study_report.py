"""What `uavnoma study` prints and writes once its results are in."""

import argparse
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from uavnoma.cli.terminal import show, show_table, write_output
from uavnoma.figures.study import sweep_chart
from uavnoma.figures.study_paper import paper_figures
from uavnoma.figures.study_print import print_page
from uavnoma.studies.export import csv_text
from uavnoma.studies.paper.claims import claims_table
from uavnoma.studies.paper.stored import PaperResults, Provenance
from uavnoma.studies.readable import averaging_note, description, readable_summary
from uavnoma.studies.results import StudyResult


def report(results: Mapping[str, StudyResult], arguments: argparse.Namespace) -> None:
    """Write the files asked for, then print the summary. The paper's results have three keys."""
    summaries = {
        key: result.summary(arguments.baseline, common=arguments.common)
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
    if arguments.summary:
        tables[arguments.summary] = _csv(summaries, arguments.semicolons)
    printed = tables.pop(Path("-"), None)
    for path, text in tables.items():
        write_output(text, path)
    if arguments.figure:
        charts = (
            paper_figures(paper, arguments.common)
            if paper
            else {"": sweep_chart(study, summaries[""])}
        )
        captioned = {description(results[k].study): c for k, c in charts.items()}
        write_output(print_page(captioned, averaging_note(arguments.common)), arguments.figure)
    if printed is not None:
        write_output(printed, None)
        return
    _show_summaries(results, summaries, arguments.common)
    if paper:
        _show_claims(results)


def _csv(tables: Mapping[str, pd.DataFrame], semicolons: bool) -> str:
    if "" in tables:
        return csv_text(tables[""], semicolons=semicolons)
    return csv_text(
        pd.concat(tables, names=["figure"]).reset_index("figure"), semicolons=semicolons
    )


def _show_summaries(
    results: Mapping[str, StudyResult], summaries: Mapping[str, pd.DataFrame], common: bool
) -> None:
    for key, result in results.items():
        if key:
            show(result.study.name)
        table = readable_summary(result.study, summaries[key])
        show_table(list(table.columns), table.to_numpy(), len(result.study.vary) + 1)
        show()
    show(averaging_note(common))


def _show_claims(results: Mapping[str, StudyResult]) -> None:
    show("\nThe paper's claims")
    for statement, verdict, evidence, otherwise in claims_table(results).to_numpy():
        aside = "" if otherwise == verdict else f"; on feasible drops only: {otherwise}"
        show(f"{verdict:>13}  {statement}\n{'':15}{evidence}{aside}")

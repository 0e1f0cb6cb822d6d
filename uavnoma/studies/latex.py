"""A study's summary as a LaTeX table that needs no package."""

import re
from collections.abc import Iterator
from math import isnan
from typing import Any

import pandas as pd

from uavnoma.algorithms.registry import ALGORITHMS
from uavnoma.formats.cells import without_controls
from uavnoma.studies.definition import Study
from uavnoma.studies.measures import has_one_unit, measure_at
from uavnoma.studies.readable import (
    averaging_note,
    bound_label,
    description,
    gain_heading,
    measure_heading,
    settings_text,
)

_ESCAPES = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    # After the end of a row, these would be read as its arguments.
    **{letter: f"{{{letter}}}" for letter in "[*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_HEADING_BREAK = re.compile(r" (?=\()|(?<=over) |(?<=from) ")


def escaped(text: str) -> str:
    """Text on one line, in which LaTeX finds no command."""
    return without_controls(" ".join(text.split())).translate(str.maketrans(_ESCAPES))


def latex_table(study: Study, summary: pd.DataFrame, common: bool) -> str:
    """A row for each point and algorithm, and for the bound where it holds."""
    records, count = summary.to_dict("records"), len(study.algorithm_names)
    measure = records[0]["measure"]
    groups = [
        list(_rows(study, point, records[point * count : (point + 1) * count]))
        for point in range(len(study.points))
    ]
    headings = list(dict.fromkeys(name for rows in groups for row in rows for name in row))
    caption = f"{description(study)}. {averaging_note(study, common, measure)}"
    lines = [
        r"\begin{table}[t]",
        rf"\caption{{{escaped(caption)}}}",
        r"\centering\footnotesize\setlength{\tabcolsep}{2pt}",
        rf"\begin{{tabular}}{{l{'r' * (len(headings) - 1)}}}",
        r"\hline",
        _line(list(map(_stacked, headings))),
    ]
    for point, rows in zip(study.points, groups, strict=True):
        lines.append(r"\hline")
        if point:  # On a line of its own, since a column for it would not fit.
            title = rf"\textit{{{escaped(settings_text(point))}}}"
            lines.append(_line([rf"\multicolumn{{{len(headings)}}}{{l}}{{{title}}}"]))
        lines += [_line([row.get(name, "") for name in headings]) for row in rows]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def _rows(study: Study, point: int, records: list[dict[str, Any]]) -> Iterator[dict[str, str]]:
    shown = measure_at(study, records[0]["measure"], point)
    heading = measure_heading(study, shown.name)
    unit = "" if has_one_unit(study, shown.name) else f" {shown.unit}".rstrip()
    for record in records:
        cells = {"Algorithm": escaped(_label(record["algorithm"]))}
        if not record["covered"]:
            yield cells | {heading: "not covered"}
            continue
        style = shown.style_for(record["mean"])
        mean, low, high = (_number(record[f"mean{end}"], style) for end in ("", "_low", "_high"))
        cells[heading] = f"{mean}{unit}" + (
            "" if isnan(record["mean_low"]) else f" ({low}--{high})"
        )
        if len(records) > 1:
            gain = gain_heading(study, shown.name, _label(record["baseline"]))
            cells[gain] = _number(record["gain"], "+.1%")
        if study.sweep.is_random:
            cells.setdefault("Outage", _number(record["mean_outage"], ".1%"))
        yield cells | {"Feasible": f"{record['feasible']}/{record['drops']}"}
    for bound in [each["bound"] for each in records if pd.notna(each.get("bound"))][:1]:
        value = _number(bound, shown.style_for(bound))
        yield {"Algorithm": bound_label(study), heading: f"{value}{unit}"}


def _label(algorithm: str) -> str:
    return ALGORITHMS[algorithm].label if algorithm in ALGORITHMS else algorithm


def _number(value: float, style: str) -> str:
    return "--" if isnan(value) else escaped(f"{value:{style}}").replace("-", "$-$")


def _stacked(heading: str) -> str:
    """A heading on two lines, so that the table fits a column."""
    lines = list(map(escaped, _HEADING_BREAK.split(heading, maxsplit=1)))
    body = r"\\".join(lines)
    return body if len(lines) == 1 else rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{body}\end{{tabular}}"


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"

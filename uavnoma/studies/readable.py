"""A study's results as text for people, the same on a terminal and on a page."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from uavnoma.model.violation import CONSTRAINT_NAMES
from uavnoma.studies.definition import Study
from uavnoma.studies.intervals import Estimate
from uavnoma.studies.sweep import parameter_label, value_label
from uavnoma.studies.table import split_violations_note


def readable_summary(
    study: Study, summary: pd.DataFrame, label: Callable[[str], str] = str
) -> pd.DataFrame:
    """The summary's main figures, with units and 95% intervals. `label` names the algorithms."""
    named = summary.assign(**{name: summary[name].map(label) for name in ("algorithm", "baseline")})
    return pd.DataFrame([_row(study, row) for row in named.to_dict("records")]).fillna("")


def rows_at(table: pd.DataFrame, point: Mapping[str, Any]) -> pd.DataFrame:
    """The rows of one of a result's tables that belong to a point."""
    for name, value in point.items():
        table = table[table[name] == value]
    return table


def drop_cells(rows: pd.DataFrame) -> pd.Series:
    """For each of a result's `rows()`, its efficiency in Mbit/J, or why it has none.

    An error in a failed row may hold users' text, so escape it wherever markup is read.
    """
    cells = map(_drop_cell, rows["status"], rows["energy_efficiency_mbit_per_j"], rows["note"])
    return pd.Series(cells, index=rows.index, dtype=str)


def settings_text(settings: Mapping[str, Any]) -> str:
    """Such as `Users: 6, 8; Altitude (m): 120`."""
    listed = {k: v if isinstance(v, tuple) else (v,) for k, v in settings.items()}
    return "; ".join(
        f"{parameter_label(name)}: {', '.join(map(value_label, values))}"
        for name, values in listed.items()
    )


def description(study: Study) -> str:
    """One line that says what a study covers."""
    settings = settings_text({**study.vary, **study.fixed})
    return f"{settings}; Drops: {study.drops:,}; Seed: {study.seed}".removeprefix("; ")


def averaging_note(common: bool) -> str:
    """What the means are taken over."""
    rule = (
        "Efficiencies are over the drops on which every algorithm is feasible"
        if common
        else "Infeasible and failed drops count as zero"
    )
    return f"{rule}. Intervals are 95%. Efficiency counts radio power only, not flight power."


def _drop_cell(status: str, efficiency_mbit_per_j: float, note: str) -> str:
    if status == "feasible":
        return f"{efficiency_mbit_per_j:.1f}"
    if status == "infeasible":
        constraints, rest = split_violations_note(note)
        names = ", ".join(CONSTRAINT_NAMES.get(each, each) for each in constraints)
        note = "; ".join(filter(None, [names and f"{names} not met", rest]))
    heading = status.replace("_", " ").capitalize()
    return f"{heading}: {note}" if note else heading


def _row(study: Study, row: dict[str, Any]) -> dict[str, str]:
    def estimate(name: str, style: str, unit: str = "") -> str:
        ends = (row[f"{name}{end}{unit}"] for end in ("", "_low", "_high"))
        return Estimate(*ends).text(style, missing="")

    cells = {parameter_label(name): value_label(row[name]) for name in study.vary}
    cells["Algorithm"] = row["algorithm"]
    if not row["covered"]:
        return cells | {"Efficiency (Mbit/J)": "not covered"}
    cells["Efficiency (Mbit/J)"] = estimate("mean", ".1f", "_mbit_per_j")
    if len(study.algorithm_names) > 1:
        cells[f"Gain over {row['baseline']}"] = estimate("gain", "+.1%")
    if study.certify:
        cells["Gap to ceiling"] = estimate("gap", ".1%")
    cells["Feasible"] = f"{row['feasible']} of {row['drops']}"
    cells["Time (s)"] = "" if pd.isna(row["seconds"]) else f"{row['seconds']:.3f}"
    if row["counted"] != row["drops"]:
        cells["Drops averaged"] = str(row["counted"])
    if row["failed"]:
        cells["Failed"] = str(row["failed"])
    return cells

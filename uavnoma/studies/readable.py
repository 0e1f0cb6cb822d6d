"""A study's summary as text for people, the same on a terminal and on a page."""

from typing import Any

import pandas as pd

from uavnoma.studies.definition import Study
from uavnoma.studies.intervals import Estimate
from uavnoma.studies.sweep import point_label, value_label


def readable_summary(study: Study, summary: pd.DataFrame) -> pd.DataFrame:
    """The summary's main figures, each with its unit and its 95% interval."""
    return pd.DataFrame([_row(study, row) for row in summary.to_dict("records")]).fillna("")


def description(study: Study) -> str:
    """One line that says what a study covers."""
    parts = [f"{name}={','.join(map(value_label, values))}" for name, values in study.vary.items()]
    parts += [point_label(study.fixed), f"{study.drops:,} drops of seed {study.seed}"]
    return "; ".join(filter(None, parts))


def averaging_note(common: bool) -> str:
    """What the means are taken over."""
    rule = (
        "Efficiencies are over the drops on which every algorithm is feasible"
        if common
        else "Infeasible and failed drops count as zero"
    )
    return f"{rule}. Intervals are 95%. Efficiency counts radio power only, not flight power."


def _row(study: Study, row: dict[str, Any]) -> dict[str, str]:
    def estimate(name: str, style: str, unit: str = "") -> str:
        ends = (row[f"{name}{end}{unit}"] for end in ("", "_low", "_high"))
        return Estimate(*ends).text(style, missing="")

    cells = {name: value_label(row[name]) for name in study.vary} | {"Algorithm": row["algorithm"]}
    if not row["covered"]:
        return cells | {"Efficiency (Mbit/J)": "not covered"}
    cells["Efficiency (Mbit/J)"] = estimate("mean", ".1f", "_mbit_per_j")
    if len(study.algorithm_names) > 1:
        cells[f"Gain over {row['baseline']}"] = estimate("gain", "+.1%")
    if study.certify:
        cells["Gap to ceiling"] = estimate("gap", ".1%")
    cells["Feasible"] = f"{row['feasible']} of {row['drops']}"
    cells["Time (s)"] = Estimate(row["seconds"]).text(".3f", missing="")
    if row["counted"] != row["drops"]:
        cells["Drops averaged"] = str(row["counted"])
    if row["failed"]:
        cells["Failed"] = str(row["failed"])
    return cells

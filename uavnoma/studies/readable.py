"""A study's results as text for people, the same on a terminal and on a page."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.violation import CONSTRAINT_NAMES
from uavnoma.studies.definition import Study
from uavnoma.studies.intervals import Estimate
from uavnoma.studies.measures import MEASURES, Measure, has_one_unit, measure_at
from uavnoma.studies.sweep import parameter_label, value_label
from uavnoma.studies.table import split_violations_note
from uavnoma.wording import counted, gap_text

_COUNTS_AS = {
    "zero": "zero",
    "everyone": "an outage of every user",
    "fleet limit": "the most that the fleet may draw",
    "highest limit": "the most that a UAV may draw",
}
_KNOWS = {
    "mean": "the mean channel",
    "drawn": "the drawn channel",
    "estimated": "an estimate of the drawn channel",
}


def readable_summary(
    study: Study, summary: pd.DataFrame, label: Callable[[str], str] = str, *, brief: bool = False
) -> pd.DataFrame:
    """The summary's main values, with units and 95% intervals.

    `label` names the algorithms. A `brief` table has no interval for the gap.
    """
    named = summary.assign(**{name: summary[name].map(label) for name in ("algorithm", "baseline")})
    rows = [
        _row(study, index // len(study.algorithm_names), row, brief)
        for index, row in enumerate(named.to_dict("records"))
    ]
    return pd.DataFrame(rows).fillna("")


def measure_heading(study: Study, measure: str) -> str:
    """What a table calls a measure. Where the objective varies, each cell has its own unit."""
    return measure_at(study, measure).heading if has_one_unit(study, measure) else "Its value"


def gain_heading(study: Study, measure: str, baseline: str) -> str:
    """What the ratio to the baseline's mean is called. Where less is better, more is no gain."""
    shown = (measure_at(study, measure, point) for point in range(len(study.points)))
    return f"{'Gain over' if all(each.maximised for each in shown) else 'Change from'} {baseline}"


def bound_label(study: Study) -> str:
    """What charts and tables call the proved bound."""
    labels = {OBJECTIVES[name].bound_label for name in study.sweep.objectives}
    if len(labels) > 1:
        return "Proved bound"
    return f"Proved {labels.pop().lower()}"


def rows_at(table: pd.DataFrame, point: Mapping[str, Any]) -> pd.DataFrame:
    """The rows of one of a result's tables that belong to a point."""
    for name, value in point.items():
        table = table[table[name] == value]
    return table


def drop_cells(rows: pd.DataFrame, measure: Measure = MEASURES["efficiency"]) -> pd.Series:
    """For each of a result's `rows()`, a measure in its unit, or why it has none.

    An error in a failed row may hold users' text, so escape it wherever markup is read.
    """
    cells = [
        measure.text(value) if status == "feasible" else _why_not(status, note)
        for status, value, note in rows[["status", measure.column, "note"]].to_numpy()
    ]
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
    own = study.scenarios
    parts = [
        f"Scenario: {own[0].name}" if len(own) == 1 else own and counted(len(own), "scenario"),
        settings_text({**study.vary, **study.fixed}),
        f"Drops: {study.drops:,}; Seed: {study.seed}",
    ]
    return "; ".join(part for part in parts if part)


def infeasible_rule(study: Study, measure: str, common: bool) -> str:
    """What becomes of infeasible drops in the statistics of a measure, as a sentence."""
    if measure in ("feasible", "time"):
        return "All drops count."
    if common:
        return "Only the drops on which every algorithm is feasible count."
    if measure == "gap":
        return "Only feasible drops count."
    shown = (measure_at(study, measure, point) for point in range(len(study.points)))
    rules = sorted({_COUNTS_AS[each.worst] for each in shown if each.worst}, reverse=True)
    return f"Infeasible and failed drops count as {', or under min-power as '.join(rules)}."


def averaging_note(study: Study, common: bool = False, measure: str = "objective") -> str:
    """What was optimised, what the means are taken over, and on which channel."""
    sentences = [infeasible_rule(study, measure, common), "Intervals are 95%."]
    objectives = set(study.sweep.objectives)
    if len(objectives) == 1 and (objectives != {"paper"} or measure != "objective"):
        aim = measure_at(study, "objective")
        verb = "maximise" if aim.maximised else "minimise"
        sentences.append(f"The objective is to {verb} {aim.heading[0].lower()}{aim.heading[1:]}.")
    if study.sweep.is_random:
        sentences += _channel_sentences(study, measure)
        if not common and measure != "outage":
            sentences.append("With no feasible plan, every user is in outage.")
    return " ".join([*sentences, "Only radio power counts, not flight power."])


def _channel_sentences(study: Study, measure: str) -> list[str]:
    told = dict.fromkeys(_KNOWS[each.knowledge.knowledge] for each in study.sweep.randomness)
    basis = "Planned values are for that channel"
    if measure != "planned":
        basis = "Values are those delivered on the true one"
    sentences = [f"Solvers know {' or '.join(told)}. {basis}."]
    if study.certify and not all(map(study.sweep.plans_on_truth, range(len(study.points)))):
        sentences.append("Bounds and gaps concern the planned values.")
    return sentences


def _why_not(status: str, note: str) -> str:
    if status == "infeasible":
        constraints, rest = split_violations_note(note)
        names = ", ".join(CONSTRAINT_NAMES.get(each, each) for each in constraints)
        note = "; ".join(filter(None, [names and f"{names} not met", rest]))
    heading = status.replace("_", " ").capitalize()
    return f"{heading}: {note}" if note else heading


def _row(study: Study, point: int, row: dict[str, Any], brief: bool) -> dict[str, str]:
    def estimate(name: str) -> Estimate:
        return Estimate(*(row[f"{name}{end}"] for end in ("", "_low", "_high")))

    def single(measure: str, value: float) -> str:
        return "" if pd.isna(value) else f"{value:{MEASURES[measure].style}}"

    shown, heading = (
        measure_at(study, row["measure"], point),
        measure_heading(study, row["measure"]),
    )
    cells = {parameter_label(name): value_label(row[name]) for name in study.vary}
    cells["Algorithm"] = row["algorithm"]
    if not row["covered"]:
        return cells | {heading: "not covered"}
    unit = "" if has_one_unit(study, shown.name) else f" {shown.unit}".rstrip()
    cells[heading] = estimate("mean").text(shown.style_for(row["mean"]), unit, missing="")
    if len(study.algorithm_names) > 1:
        gain = gain_heading(study, shown.name, row["baseline"])
        cells[gain] = estimate("gain").text("+.1%", missing="")
    if study.sweep.is_random:
        cells.setdefault("Outage", single("outage", row["mean_outage"]))
    if study.certify and shown.name != "gap":
        gap = estimate("gap").text(MEASURES["gap"].style_for(row["gap"]), missing="")
        if brief and row["gap"] >= 0:
            gap = gap_text(row["gap"])
        cells[f"Gap to {bound_label(study).split()[-1]}"] = gap
    cells["Feasible"] = f"{row['feasible']} of {row['drops']}"
    cells.setdefault("Time (s)", single("time", row["seconds"]))
    if row["counted"] != row["drops"]:
        cells["Drops averaged"] = str(row["counted"])
    if row["failed"]:
        cells["Failed"] = str(row["failed"])
    return cells

"""What a study measures on each drop, and what an infeasible drop counts as."""

from dataclasses import dataclass, replace
from typing import Literal

from uavnoma.errors import InputError, Option, unknown_name
from uavnoma.model.objective import OBJECTIVES
from uavnoma.studies.definition import Study

# What a drop with no feasible allocation counts as: the worst that the measure can be. A measure
# of the solve, such as its time, has no such rule.
Worst = Literal["zero", "everyone", "fleet limit", "highest limit", None]


@dataclass(frozen=True)
class Measure:
    """One column of a study's rows. A unit of `%` stands for a share."""

    name: str
    column: str
    label: str
    unit: str
    decimals: int
    worst: Worst = "zero"
    maximised: bool = True

    @property
    def heading(self) -> str:
        """The label, with the unit."""
        return self.label if self.unit in ("", "%") else f"{self.label} ({self.unit})"

    @property
    def style(self) -> str:
        """How its values are formatted, in Python and in Plotly."""
        return f".{self.decimals}{'%' if self.unit == '%' else 'f'}"

    def style_for(self, value: float) -> str:
        """The same, with more digits for a value that would show too few."""
        if self.unit == "%":
            return ".3%" if 0 < abs(value) < 1e-3 else self.style
        return "#.3g" if 0 < abs(value) < 10 ** (2 - self.decimals) else self.style

    def text(self, value: float) -> str:
        """A value, without its unit."""
        return f"{value:{self.style_for(value)}}"


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("efficiency", "energy_efficiency_mbit_per_j", "Efficiency", "Mbit/J", 1),
        Measure(
            "global-efficiency", "global_efficiency_mbit_per_j", "Global efficiency", "Mbit/J", 1
        ),
        Measure("sum-rate", "sum_rate_mbps", "Sum rate", "Mb/s", 1),
        Measure("lowest-rate", "lowest_rate_mbps", "Lowest rate", "Mb/s", 2),
        Measure("total-power", "total_power_w", "Total power", "W", 3, "fleet limit", False),
        Measure("peak-power", "peak_power_w", "Peak power", "W", 3, "highest limit", False),
        Measure("jain", "jain_index", "Jain's index", "", 3),
        Measure("outage", "outage", "Outage", "%", 1, "everyone", False),
        Measure("feasible", "feasible", "Feasible share", "%", 0, None),
        Measure("time", "seconds", "Time", "s", 3, None, False),
        Measure("gap", "gap", "Gap to the bound", "%", 1, None, False),
    )
}
#: The objective, as delivered on the true channel and as planned on the one that the solver knew.
OBJECTIVE_COLUMNS = {"objective": "objective_value", "planned": "planned_value"}
CHARTS = ("mean", "gain", "distribution")
MEASURE_NAMES = (*OBJECTIVE_COLUMNS, *MEASURES)
#: The measure that is an objective under another name. For `sum-rate`, only without weights.
SAME_AS_OBJECTIVE = {
    "paper": "efficiency",
    "min-rate": "lowest-rate",
    "sum-rate": "sum-rate",
    "global-efficiency": "global-efficiency",
    "min-power": "total-power",
}
_BY_COLUMN = {each.column: name for name, each in MEASURES.items()} | {
    column: name for name, column in OBJECTIVE_COLUMNS.items()
}


def measure_at(study: Study, name: str, point: int = 0) -> Measure:
    """A measure by name. The objective's label, unit and sense are those of the point."""
    if name not in OBJECTIVE_COLUMNS:
        return MEASURES[name]
    objective = OBJECTIVES[study.sweep.objectives[point]]
    measure = MEASURES.get(SAME_AS_OBJECTIVE.get(objective.name, "")) or Measure(
        name, "", objective.label, objective.unit, 2
    )
    label = measure.label
    if objective.name == "sum-rate" and study.sweep.has_weights:
        label = "Weighted sum rate"
    if name == "planned":
        label = f"Planned {label.lower()}"
    return replace(measure, name=name, column=OBJECTIVE_COLUMNS[name], label=label)


def has_one_unit(study: Study, name: str) -> bool:
    """Whether a measure is the same quantity at every point, and so fits on one axis."""
    return name not in OBJECTIVE_COLUMNS or len(set(study.sweep.objectives)) == 1


def offered_measures(study: Study) -> list[str]:
    """The names of those that this study has."""
    absent = {"gap": not study.certify} | dict.fromkeys(
        ("outage", "planned"), not study.sweep.is_random
    )
    return [name for name in MEASURE_NAMES if not absent.get(name)]


def chosen_measure(study: Study, given: str | None, *, for_chart: bool = False) -> str:
    """The name of a measure that is given by its name or its column. By default, the objective.

    Different objectives cannot share an axis, so their chart shows global efficiency by default.
    """
    if given is None:
        mixed = for_chart and not has_one_unit(study, "objective")
        return "global-efficiency" if mixed else "objective"
    name = _BY_COLUMN.get(str(given), str(given))
    if name not in MEASURE_NAMES:
        raise InputError(unknown_name("measure", name, MEASURE_NAMES))
    if name not in offered_measures(study):
        if name == "gap":
            raise InputError("the measure gap needs a bound; add ", Option("certify", True))
        raise InputError(f"the measure {name} needs a random channel, such as fading=rayleigh")
    if for_chart and not has_one_unit(study, name):
        raise InputError(
            "this study varies the objective, and different objectives cannot share an axis; "
            "choose a measure that they all have, such as ",
            Option("measure", "sum-rate"),
        )
    return name

"""What a study found: its rows, and statistics over them."""

from dataclasses import dataclass, field
from math import nan
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from uavnoma.errors import InputError, unknown_name
from uavnoma.model.display import Displayed, notebook
from uavnoma.model.units import Floats
from uavnoma.studies.definition import Study
from uavnoma.studies.intervals import Estimate, gain_of, mean_of, share_of
from uavnoma.studies.latex import latex_table
from uavnoma.studies.measures import MEASURES, chosen_measure, measure_at, offered_measures
from uavnoma.studies.table import Table

_QUANTILES = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
_TIE = 1e-6  # Relative differences below the tolerance of `evaluate` are not wins.


def chosen_baseline(study: Study, baseline: str | None = None) -> str:
    """The algorithm that gains are measured against: by default IASPO, or else the first."""
    names = study.algorithm_names
    if baseline is None:
        return "iaspo" if "iaspo" in names else names[0]
    if baseline not in names:
        raise InputError(unknown_name("baseline", str(baseline), names))
    return baseline


@dataclass(frozen=True, repr=False)
class StudyResult(Displayed):
    """A study's results, as `run_study` returns them. Its tables are pandas data frames.

    Attributes
    ----------
    solved : int
        How many solves and proofs this run computed.
    reused : int
        How many came from the store.
    failed : int
        How many raised an error, crashed or ran out of time.

    Examples
    --------
    >>> from uavnoma import Study, run_study
    >>> study = Study(vary={"users": [2, 3]}, drops=2, algorithms=["asoo"])
    >>> run_study(study, workers=1).summary()[["users", "algorithm", "drops"]]
       users algorithm  drops
    0      2      asoo      2
    1      3      asoo      2
    """

    table: Table = field(repr=False)
    solved: int = 0
    reused: int = 0
    failed: int = 0

    @property
    def study(self) -> Study:
        """What was run."""
        return self.table.study

    @property
    def unsolved_drops(self) -> int:
        """On how many drops, over all points, no algorithm that ran found a feasible allocation."""
        table = self.table
        ran = table.finished & table.covered.any(axis=1, keepdims=True)
        return int(np.sum(ran & ~(table.status == "feasible").any(axis=2)))

    def rows(self) -> pd.DataFrame:
        """A row for each point, drop and algorithm, in that order."""
        return self.table.rows()

    def summary(
        self, baseline: str | None = None, *, common: bool = False, measure: str | None = None
    ) -> pd.DataFrame:
        """A row for each point and algorithm: means with 95% intervals, and paired gains.

        Gains, gaps and outage are shares: 0.05 is 5%. Columns that end in `_mbit_per_j` without
        naming a measure are of the paper's efficiency, whatever the objective.

        Parameters
        ----------
        baseline : str, optional
            The algorithm that gains are measured against. By default IASPO, or else the first.
        common : bool, default False
            Whether to take means over only the drops on which every algorithm that covers the
            point is feasible. Otherwise an infeasible or failed drop counts as the worst value
            possible: zero, or for a power the limit.
        measure : str, optional
            What `mean`, `gain` and `bound` are of, such as `"sum-rate"` or `"outage"`. By
            default, the objective.
        """
        table, study = self.table, self.study
        reference = table.algorithms.index(chosen_baseline(study, baseline))
        name = self.checked_measure(measure)
        finished, counted, covered = table.finished, table.counted(common), table.covered
        efficiency, chosen, gap = map(table.values, ("efficiency", name, "gap"))
        others = {
            f"mean_{each.column}": table.values(each.name)
            for each in MEASURES.values()
            if each.worst and each.name != "efficiency" and each.name in offered_measures(study)
        }
        ceiling, bounds = table.bounds("efficiency"), table.bounds(name)
        places, records = list(np.ndindex(covered.shape)), []
        for point, algorithm in places:
            shown = measure_at(study, name, point)
            # An algorithm that does not cover the point has no drops, so all its values are NaN.
            ran, used = (drops[point] & covered[point, algorithm] for drops in (finished, counted))
            taken = ran if name in ("feasible", "time") else used
            compared = covered[point, reference] & (algorithm != reference)
            own, base = chosen[point, taken & compared][:, [algorithm, reference]].T
            both = ~np.isnan(own + base)
            own, base = own[both], base[both]
            lead = efficiency[point, :, algorithm] - efficiency[point, :, reference]
            record = {
                "algorithm": table.algorithms[algorithm],
                "covered": covered[point, algorithm],
                **_counts(table.status[point, ran, algorithm]),
                "counted": int(used.sum()),
                **_levels(efficiency[point, used, algorithm], "_mbit_per_j"),
                "baseline": table.algorithms[reference],
                **_columns("gain", gain_of(own, base)),
                **_columns("difference", mean_of(lead[used & compared]), "_mbit_per_j"),
                "win_share": _win_share(*((own, base) if shown.maximised else (base, own))),
                "seconds": mean_of(_known(table.seconds[point, ran, algorithm])).value,
            }
            if study.certify:
                record["upper_bound_mbit_per_j"] = mean_of(ceiling[point, used]).value
                record |= _columns("gap", mean_of(_known(gap[point, used, algorithm]), least=0))
            record |= {
                "objective": study.sweep.objectives[point],
                "measure": name,
                "unit": shown.unit.replace("%", "share"),
                **_levels(_known(chosen[point, taken, algorithm])),
                **_columns("difference", mean_of(own - base)),
            }
            if name == "feasible":
                record |= _columns("mean", share_of(record["feasible"], record["drops"]))
            elif name in ("outage", "jain"):
                record["mean_high"] = float(np.minimum(record["mean_high"], 1))
            if study.certify:
                record["bound"] = mean_of(bounds[point, used]).value
            for column, values in others.items():
                record[column] = mean_of(values[point, used, algorithm]).value
            records.append(record)
        return self._framed([point for point, _ in places], records)

    def checked_measure(self, given: str | None, *, for_chart: bool = False) -> str:
        """The name of a measure that these results have."""
        name = chosen_measure(self.study, given, for_chart=for_chart)
        if not self.table.has(name):
            raise InputError(f"these results were saved without {name}; run the study again")
        return name

    def to_latex(
        self, baseline: str | None = None, *, common: bool = False, measure: str | None = None
    ) -> str:
        """The summary as a LaTeX table, which needs no package. Names are escaped.

        Parameters
        ----------
        baseline, common, measure
            As in `summary`.

        Examples
        --------
        >>> from uavnoma import Study, run_study
        >>> result = run_study(Study(vary={"users": [2, 3]}, drops=2, algorithms=["asoo"]))
        >>> print(result.to_latex().splitlines()[0])
        \\begin{table}[t]
        """
        summary = self.summary(baseline, common=common, measure=measure)
        return latex_table(self.study, summary, common)

    def plot(
        self,
        measure: str | None = None,
        *,
        chart: str = "mean",
        against: str | None = None,
        baseline: str | None = None,
        common: bool = False,
    ) -> Any:
        """An interactive Plotly chart, which a notebook shows by itself.

        Parameters
        ----------
        measure : str, optional
            What to show, such as `"sum-rate"` or `"outage"`. By default, the objective.
        chart : {"mean", "gain", "distribution"}, default "mean"
            Its mean or its gain over the baseline, against the first varied parameter; or its
            distribution over the drops, in a panel for each point.
        against : str, optional
            Another measure, whose mean takes the varied parameter's place on the x axis.
        baseline, common
            As in `summary`.

        Examples
        --------
        >>> from uavnoma import Study, run_study
        >>> result = run_study(Study(vary={"users": [2, 3]}, drops=2, algorithms=["asoo"]))
        >>> result.plot("sum-rate").layout.yaxis.title.text
        'Sum rate (Mb/s)'
        """
        choices = {"chart": chart, "against": against, "baseline": baseline, "common": common}
        return notebook().study_plot(self, measure, **choices)

    def save_figure(
        self, path: str | PathLike[str], measure: str | None = None, **choices: Any
    ) -> None:
        """Write the chart of `plot` for a paper, at the width of an IEEE column.

        Parameters
        ----------
        path : str or path-like
            It ends in `.pdf`, `.svg`, `.png` or `.html`.
        measure, **choices
            As in `plot`.

        Examples
        --------
        >>> from uavnoma import Study, run_study
        >>> result = run_study(Study(vary={"users": [2, 3]}, drops=2, algorithms=["asoo"]))
        >>> result.save_figure("rates.pdf", "lowest-rate", chart="distribution")
        """
        notebook().save_study_plot(self, path, measure, **choices)

    def convergence(self, *, common: bool = False) -> pd.DataFrame:
        """Mean efficiency in Mbit/J after each iteration, from each drop's first feasible one.

        A drop that has stopped keeps its last value, so that every mean is over the same drops.
        Iterations are recorded for the paper's objective on the mean channel only.

        Parameters
        ----------
        common : bool, default False
            As in `summary`.
        """
        table, points, records = self.table, [], []
        counted = table.counted(common)
        for point, algorithm in zip(*np.nonzero(table.covered), strict=True):
            if not counted[point].any():
                continue
            for iteration, values in enumerate(histories(table, point, algorithm, counted[point])):
                points.append(point)
                name = {"algorithm": table.algorithms[algorithm], "iteration": iteration + 1}
                records.append(name | _columns("mean", mean_of(values, least=0), "_mbit_per_j"))
        columns = ["algorithm", "iteration", *_columns("mean", Estimate(), "_mbit_per_j")]
        return self._framed(points, pd.DataFrame(records, columns=columns))

    def _framed(self, points: list[int], records: Any) -> pd.DataFrame:
        return pd.DataFrame({**self.table.point_columns(points), **pd.DataFrame(records)})


def histories(table: Table, point: int, algorithm: int, drops: Any) -> Floats:
    """[iteration, drop]: the efficiency so far, on the chosen drops."""
    final = table.efficiency[point, drops, algorithm]
    recorded = [() if each is None else each for each in table.history[point, drops, algorithm]]
    values = np.tile(final, (max([1, *map(len, recorded)]), 1))
    for drop, history in enumerate(recorded):
        values[: len(history), drop] = history
    return values


def _counts(status: Any) -> dict[str, Any]:
    feasible = int(np.sum(status == "feasible"))
    return {
        "drops": len(status),
        "feasible": feasible,
        "failed": int(np.sum(status == "failed")),
        **_columns("feasible_share", share_of(feasible, len(status))),
    }


def _levels(values: Floats, unit: str = "") -> dict[str, float]:
    levels = np.quantile(values if len(values) else [nan], list(_QUANTILES.values())).tolist()
    quantiles = {f"{name}{unit}": level for name, level in zip(_QUANTILES, levels, strict=True)}
    return _columns("mean", mean_of(values, least=0), unit) | quantiles


def _win_share(values: Floats, others: Floats) -> float:
    return share_of(int(np.sum(values > others * (1 + _TIE))), len(values)).value


def _columns(name: str, estimate: Estimate, unit: str = "") -> dict[str, float]:
    names = f"{name}{unit}", f"{name}_low{unit}", f"{name}_high{unit}"
    return dict(zip(names, estimate, strict=True))


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]

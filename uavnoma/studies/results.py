"""What a study found: its rows, and statistics over them."""

from dataclasses import dataclass, field
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from uavnoma.errors import InputError, unknown_name
from uavnoma.model.units import Floats
from uavnoma.studies.definition import Study
from uavnoma.studies.intervals import Estimate, gain_of, mean_of, share_of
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


@dataclass(frozen=True)
class StudyResult:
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

    def summary(self, baseline: str | None = None, *, common: bool = False) -> pd.DataFrame:
        """A row for each point and algorithm: means with 95% intervals, and paired gains.

        Efficiencies are in Mbit/J, and gains and gaps are shares: 0.05 is 5%.

        Parameters
        ----------
        baseline : str, optional
            The algorithm that gains are measured against. By default IASPO, or else the first.
        common : bool, default False
            Whether to take efficiencies over only the drops on which every algorithm that covers
            the point is feasible. Otherwise, infeasible and failed drops count as zero.
        """
        table = self.table
        reference = table.algorithms.index(chosen_baseline(self.study, baseline))
        finished, counted, covered = table.finished, table.counted(common), table.covered
        gap, places = table.gap, list(np.ndindex(covered.shape))
        records = []
        for point, algorithm in places:
            # An algorithm that does not cover the point has no drops, so all its figures are NaN.
            ran, used = (drops[point] & covered[point, algorithm] for drops in (finished, counted))
            values = table.efficiency[point, used, algorithm]
            paired = used & covered[point, reference] & (algorithm != reference)
            record = {
                "algorithm": table.algorithms[algorithm],
                "covered": covered[point, algorithm],
                **_counts(table.status[point, ran, algorithm]),
                "counted": len(values),
                **_levels(values),
                "baseline": table.algorithms[reference],
                **_gains(*table.efficiency[point, paired][:, [algorithm, reference]].T),
                "seconds": mean_of(_known(table.seconds[point, ran, algorithm])).value,
            }
            if self.study.certify:
                record["upper_bound_mbit_per_j"] = mean_of(table.ceiling[point, used]).value
                record |= _columns("gap", mean_of(_known(gap[point, used, algorithm]), least=0))
            records.append(record)
        return self._framed([point for point, _ in places], records)

    def convergence(self, *, common: bool = False) -> pd.DataFrame:
        """Mean efficiency in Mbit/J after each iteration, from each drop's first feasible one.

        A drop that has stopped keeps its last value, so that every mean is over the same drops.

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


def _levels(values: Floats) -> dict[str, float]:
    quantiles = {
        f"{name}_mbit_per_j": float(np.quantile(values, share)) if len(values) else nan
        for name, share in _QUANTILES.items()
    }
    return _columns("mean", mean_of(values, least=0), "_mbit_per_j") | quantiles


def _gains(values: Floats, baseline: Floats) -> dict[str, float]:
    wins = int(np.sum(values > baseline * (1 + _TIE)))
    return {
        **_columns("gain", gain_of(values, baseline)),
        **_columns("difference", mean_of(values - baseline), "_mbit_per_j"),
        "win_share": share_of(wins, len(values)).value,
    }


def _columns(name: str, estimate: Estimate, unit: str = "") -> dict[str, float]:
    names = f"{name}{unit}", f"{name}_low{unit}", f"{name}_high{unit}"
    return dict(zip(names, estimate, strict=True))


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]

"""A study's values as they arrive: a few numbers for each solve, and no allocations."""

import sys
from collections.abc import Iterable, Mapping
from math import nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.units import Floats
from uavnoma.studies.definition import Study
from uavnoma.studies.measures import OBJECTIVE_COLUMNS, SAME_AS_OBJECTIVE, measure_at

#: The columns that an `Answer` holds in `measures`.
MEASURE_COLUMNS = (
    *("objective_value", "sum_rate_mbps", "total_power_w", "global_efficiency_mbit_per_j"),
    *("jain_index", "planned_value", "outage"),
)
_RANDOM_ONLY = ("planned_value", "outage")
_BREAKS = "breaks "
_ROUNDING = 1e-9


class Answer(NamedTuple):
    """What one solve gave. `status` is feasible, infeasible or failed.

    A proof's bound is its `objective_value`. For the paper's objective, `efficiency` is enough.
    """

    status: str
    efficiency: float
    lowest_rate_mbps: float = nan
    peak_power_w: float = nan
    seconds: float = nan
    stop_reason: str = ""
    note: str = ""
    history: tuple[float, ...] = ()
    measures: Mapping[str, float] = {}

    @property
    def objective_value(self) -> float:
        """In the objective's unit."""
        return self.measures.get("objective_value", self.efficiency)


class Table:
    """Arrays over [point, drop, algorithm], which are NaN where a value is unknown."""

    def __init__(self, study: Study) -> None:
        self.study, self.points, self.algorithms = study, study.points, study.algorithm_names
        shape = len(self.points), study.drops, len(self.algorithms)
        self.efficiency, self.seconds = np.full(shape, nan), np.full(shape, nan)
        #: By the column of `rows`
        self.numbers = {"energy_efficiency_mbit_per_j": self.efficiency, "seconds": self.seconds}
        for column in ("lowest_rate_mbps", "peak_power_w", *MEASURE_COLUMNS):
            if study.sweep.is_random or column not in _RANDOM_ONLY:
                self.numbers[column] = np.full(shape, nan)
        self.status, self.stop_reason, self.note = (_texts(shape) for _ in range(3))
        self.history = np.full(shape, None, dtype=object)
        #: [point, drop]: the proved bound on the objective, for the channel that the solver knew
        self.ceiling = np.full(shape[:2], nan)
        self.proof_status, self.proof_note = _texts(shape[:2]), _texts(shape[:2])
        for algorithm, name in enumerate(self.algorithms):
            for point, reason in enumerate(study.refusals(name)):
                if reason:
                    self.status[point, :, algorithm] = "not_covered"
                    self.note[point, :, algorithm] = reason

    def set_answer(self, point: int, drop: int, algorithm: int, answer: Answer) -> None:
        """Record one solve."""
        place = point, drop, algorithm
        numbers = {
            "energy_efficiency_mbit_per_j": answer.efficiency,
            "lowest_rate_mbps": answer.lowest_rate_mbps,
            "peak_power_w": answer.peak_power_w,
            "seconds": answer.seconds,
            **answer.measures,
            "objective_value": answer.objective_value if answer.status == "feasible" else nan,
        }
        for column, values in self.numbers.items():
            values[place] = numbers.get(column, nan)
        for name in ("status", "stop_reason", "note"):
            getattr(self, name)[place] = sys.intern(str(getattr(answer, name)))
        if len(answer.history) > 1:
            self.history[place] = np.array(answer.history)

    def set_ceiling(self, point: int, drop: int, answer: Answer) -> None:
        """Record one proof."""
        self.proof_status[point, drop] = answer.status
        if answer.status == "failed":
            self.proof_note[point, drop] = f"no ceiling: {answer.note}"
        elif answer.status == "infeasible":
            self.ceiling[point, drop] = self._worst("objective", point)[drop]
        else:
            self.ceiling[point, drop] = answer.objective_value

    @property
    def covered(self) -> NDArray[np.bool_]:
        """[point, algorithm]: whether the algorithm runs there."""
        return np.asarray(self.status[:, 0] != "not_covered")

    @property
    def finished(self) -> NDArray[np.bool_]:
        """[point, drop]: whether all of the drop is in, so that the algorithms can be compared."""
        solved = (self.status != "").all(axis=2)
        needs_proof = self.study.certify & self.covered.any(axis=1, keepdims=True)
        return np.asarray(solved & ((self.proof_status != "") | ~needs_proof))

    def has_histories(self, point: int) -> bool:
        """Whether any solve at a point has more than one iteration on record."""
        return any(each is not None for each in self.history[point].flat)

    def counted(self, common: bool) -> NDArray[np.bool_]:
        """[point, drop]: the drops that means are taken over."""
        usable = (self.status == "feasible") | (self.status == "not_covered")
        return self.finished & usable.all(axis=2) if common else self.finished

    def values(self, measure: str) -> Floats:
        """A measure as statistics take it: a drop with no solution has the worst value possible."""
        if measure == "gap":
            return self.gap
        unsolved = (self.status == "infeasible") | (self.status == "failed")
        if measure == "feasible":
            return np.where(self.status == "feasible", 1.0, np.where(unsolved, 0.0, nan))
        shown = measure_at(self.study, measure)
        if shown.worst is None:
            return self.numbers[shown.column]
        worst = np.array([self._worst(measure, point) for point in range(len(self.points))])
        return np.where(unsolved, worst[:, :, None], self.numbers[shown.column])

    def has(self, measure: str) -> bool:
        """Whether every solution has the measure. Those that an earlier release saved have few."""
        known = ~np.isnan(self.values(measure)[self.status == "feasible"])
        return measure_at(self.study, measure).worst is None or bool(known.all())

    def bounds(self, measure: str) -> Floats:
        """[point, drop]: the proved bound on a measure, and NaN at points where none holds.

        A proof concerns the objective, on the channel that the solver knew. It says nothing of
        another measure, nor of what is delivered on another channel.
        """
        study, bounds = self.study, np.full_like(self.ceiling, nan)
        for point, name in enumerate(study.sweep.objectives):
            same = measure == SAME_AS_OBJECTIVE.get(name)
            same &= not (name == "sum-rate" and study.sweep.has_weights)
            if measure == "planned" or (
                (same or measure == "objective") and self._bounds_delivered(point)
            ):
                bounds[point] = self.ceiling[point]
        return bounds

    @property
    def gap(self) -> Floats:
        """The larger of the bound and the planned objective over the smaller, minus 1, or NaN."""
        planned = self.numbers[
            OBJECTIVE_COLUMNS["planned" if self.study.sweep.is_random else "objective"]
        ]
        bound = np.broadcast_to(self.ceiling[:, :, None], planned.shape)
        maximised = np.array([OBJECTIVES[name].maximised for name in self.study.sweep.objectives])
        larger, smaller = np.where(maximised[:, None, None], [bound, planned], [planned, bound])
        return np.asarray(larger / np.where(smaller > 0, smaller, nan) - 1)

    def point_columns(self, points: Any, drops: Any = None) -> dict[str, Any]:
        """`users`, `uavs` and the varied parameters, for each of these points' indices.

        Without `drops`, a size in which the user's own scenarios differ is their mean.
        """
        sizes = {}
        for name in ("users", "uavs"):
            counts = np.array(
                [[len(getattr(s, name)) for s in at] for at in self.study.sweep.samples]
            )
            if drops is None and np.ptp(counts, axis=1).any():
                sizes[name] = counts.mean(axis=1)[points]
            else:
                sizes[name] = counts[points, 0 if drops is None else drops % counts.shape[1]]
        varied = pd.DataFrame(list(map(dict, self.points)), index=range(len(self.points)))
        return sizes | dict(varied.iloc[points].reset_index(drop=True))

    def rows(self) -> pd.DataFrame:
        """A row for each point, finished drop and algorithm, in that order."""
        place = np.nonzero(np.broadcast_to(self.finished[:, :, None], self.status.shape))
        point, drop, algorithm = place
        status, proof = self.status[place], self.proof_status[point, drop]
        proved = (proof == "infeasible") & (status == "infeasible")
        notes = zip(self.note[place], self.proof_note[point, drop], strict=True)
        numbers = {column: values[place] for column, values in self.numbers.items()}
        certified, bounds = {}, {}
        if self.study.certify:
            ceiling = self.bounds("efficiency")[point, drop]
            certified = {"upper_bound_mbit_per_j": ceiling, "gap": self.gap[place]}
            for name in ("objective", "planned")[: 1 + self.study.sweep.is_random]:
                bounds[f"{name}_bound"] = self.bounds(name)[point, drop]
        return pd.DataFrame(
            {
                **self.point_columns(point, drop),
                "drop": drop,
                "algorithm": np.array(self.algorithms, dtype=object)[algorithm],
                "feasible": status == "feasible",
                "energy_efficiency_mbit_per_j": numbers.pop("energy_efficiency_mbit_per_j"),
                **certified,
                "lowest_rate_mbps": numbers.pop("lowest_rate_mbps"),
                "peak_power_w": numbers.pop("peak_power_w"),
                "status": status,
                "stop_reason": np.where(proved, "proved_infeasible", self.stop_reason[place]),
                "note": ["; ".join(filter(None, pair)) for pair in notes],
                "seconds": numbers.pop("seconds"),
                "objective": np.array(self.study.sweep.objectives, dtype=object)[point],
                **numbers,
                **bounds,
            }
        )

    def _bounds_delivered(self, point: int) -> bool:
        if not self.study.sweep.is_random:
            return True
        # A failed cancellation lowers rates, but may leave a throttled backhaul to other users.
        sense = 1 if OBJECTIVES[self.study.sweep.objectives[point]].maximised else -1
        delivered, bound = self.numbers["objective_value"][point], self.ceiling[point][:, None]
        beyond = sense * (delivered - bound) > _ROUNDING * bound
        return self.study.sweep.plans_on_truth(point) and not beyond.any()

    def _worst(self, measure: str, point: int) -> Floats:
        """[drop]"""
        worst = measure_at(self.study, measure, point).worst
        if worst in ("fleet limit", "highest limit"):
            combine, samples = sum if worst == "fleet limit" else max, self.study.sweep.samples
            limits_w = [combine(uav.max_power_w for uav in each.uavs) for each in samples[point]]
            return np.resize(limits_w, self.study.drops)
        return np.full(self.study.drops, float(worst == "everyone"))


def violations_note(constraints: Iterable[str]) -> str:
    """Such as `breaks C5, C6`. Programs read this form in the CSV, and saved studies hold it."""
    listed = ", ".join(dict.fromkeys(constraints))
    return f"{_BREAKS}{listed}" if listed else ""


def split_violations_note(note: str) -> tuple[list[str], str]:
    """The constraints that an infeasible row's note lists, and the rest of the note."""
    if not note.startswith(_BREAKS):
        return [], note
    listed, _, rest = note.removeprefix(_BREAKS).partition("; ")
    return listed.split(", "), rest


def _texts(shape: tuple[int, ...]) -> NDArray[np.object_]:
    return np.full(shape, "", dtype=object)

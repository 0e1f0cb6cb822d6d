"""A study's figures as they arrive: a few numbers for each solve, and no allocations."""

import sys
from collections.abc import Iterable
from math import nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uavnoma.model.drops import Drop
from uavnoma.studies.definition import Study

_NUMBERS = ("efficiency", "lowest_rate_mbps", "peak_power_w", "seconds")
_BREAKS = "breaks "


class Answer(NamedTuple):
    """What one solve gave. `status` is feasible, infeasible or failed."""

    status: str
    efficiency: float
    lowest_rate_mbps: float = nan
    peak_power_w: float = nan
    seconds: float = nan
    stop_reason: str = ""
    note: str = ""
    history: tuple[float, ...] = ()


class Table:
    """Arrays over [point, drop, algorithm]. Efficiencies are in Mbit/J, and NaN where unknown."""

    def __init__(self, study: Study) -> None:
        self.study, self.points, self.algorithms = study, study.points, study.algorithm_names
        shape = len(self.points), study.drops, len(self.algorithms)
        self.efficiency, self.lowest_rate_mbps, self.peak_power_w, self.seconds = (
            np.full(shape, nan) for _ in _NUMBERS
        )
        self.status, self.stop_reason, self.note = (_texts(shape) for _ in range(3))
        self.history = np.full(shape, None, dtype=object)
        self.ceiling, self.proof_status = np.full(shape[:2], nan), _texts(shape[:2])
        self.proof_note = _texts(shape[:2])
        for algorithm, name in enumerate(self.algorithms):
            for point, reason in enumerate(study.refusals(name)):
                if reason:
                    self.status[point, :, algorithm] = "not_covered"
                    self.note[point, :, algorithm] = reason

    def set_answer(self, point: int, drop: int, algorithm: int, answer: Answer) -> None:
        """Record one solve."""
        place = point, drop, algorithm
        for name in _NUMBERS:
            getattr(self, name)[place] = getattr(answer, name)
        for name in ("status", "stop_reason", "note"):
            getattr(self, name)[place] = sys.intern(str(getattr(answer, name)))
        if len(answer.history) > 1:
            self.history[place] = np.array(answer.history)

    def set_ceiling(self, point: int, drop: int, answer: Answer) -> None:
        """Record one proof."""
        self.proof_status[point, drop] = answer.status
        if answer.status == "failed":
            self.proof_note[point, drop] = f"no ceiling: {answer.note}"
        else:
            self.ceiling[point, drop] = answer.efficiency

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

    @property
    def gap(self) -> NDArray[np.float64]:
        """The ceiling over the efficiency, minus 1; NaN without both."""
        efficiency = np.where(self.efficiency > 0, self.efficiency, nan)
        return self.ceiling[:, :, None] / efficiency - 1

    def point_columns(self, points: Any) -> dict[str, Any]:
        """`users`, `uavs` and the varied parameters, for each of these points' indices."""
        sizes = {
            name: self.study.fixed.get(name, Drop.spec(name).default) for name in ("users", "uavs")
        }
        return dict(
            pd.DataFrame([{**sizes, **point} for point in self.points])
            .iloc[points]
            .reset_index(drop=True)
        )

    def rows(self) -> pd.DataFrame:
        """A row for each point, finished drop and algorithm, in that order."""
        place = np.nonzero(np.broadcast_to(self.finished[:, :, None], self.status.shape))
        point, drop, algorithm = place
        status, proof = self.status[place], self.proof_status[point, drop]
        proved = (proof == "infeasible") & (status == "infeasible")
        notes = zip(self.note[place], self.proof_note[point, drop], strict=True)
        certified = {"upper_bound_mbit_per_j": self.ceiling[point, drop], "gap": self.gap[place]}
        return pd.DataFrame(
            {
                **self.point_columns(point),
                "drop": drop,
                "algorithm": np.array(self.algorithms, dtype=object)[algorithm],
                "feasible": status == "feasible",
                "energy_efficiency_mbit_per_j": self.efficiency[place],
                **(certified if self.study.certify else {}),
                "lowest_rate_mbps": self.lowest_rate_mbps[place],
                "peak_power_w": self.peak_power_w[place],
                "status": status,
                "stop_reason": np.where(proved, "proved_infeasible", self.stop_reason[place]),
                "note": ["; ".join(filter(None, pair)) for pair in notes],
                "seconds": self.seconds[place],
            }
        )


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

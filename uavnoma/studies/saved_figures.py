"""A finished study's figures as plain data, so that a link shows the same ones after an upgrade."""

from collections.abc import Iterable
from math import isnan, nan
from typing import Literal, Self

from uavnoma.errors import InputError
from uavnoma.schema.fields import Record, declare
from uavnoma.studies.definition import Study
from uavnoma.studies.results import StudyResult
from uavnoma.studies.schedule import Entry, table_of
from uavnoma.studies.table import Answer
from uavnoma.version import __version__


class _Row(Record):
    """An `Entry` in the names of the saved format. A proof has no algorithm, and fewer figures."""

    point: int
    drop: int
    algorithm: int | None
    status: Literal["feasible", "infeasible"]
    efficiency_mbit_per_j: float
    lowest_rate_mbps: float | None
    peak_power_w: float | None
    seconds: float | None
    stop_reason: str
    note: str
    history_mbit_per_j: tuple[float, ...]
    measures: dict[str, float] = declare({}, "Measures", "By column.", written_if_set=True)

    @classmethod
    def of(cls, entry: Entry) -> Self:
        answer = entry.answer
        return cls.parse(
            {
                "point": entry.point,
                "drop": entry.drop,
                "algorithm": entry.algorithm,
                "status": answer.status,
                "efficiency_mbit_per_j": answer.efficiency,
                "lowest_rate_mbps": _known(answer.lowest_rate_mbps),
                "peak_power_w": _known(answer.peak_power_w),
                "seconds": _known(answer.seconds),
                "stop_reason": answer.stop_reason,
                "note": answer.note,
                "history_mbit_per_j": answer.history,
                "measures": dict(answer.measures),
            }
        )

    def entry(self) -> Entry:
        answer = Answer(
            status=self.status,
            efficiency=self.efficiency_mbit_per_j,
            lowest_rate_mbps=_or_nan(self.lowest_rate_mbps),
            peak_power_w=_or_nan(self.peak_power_w),
            seconds=_or_nan(self.seconds),
            stop_reason=self.stop_reason,
            note=self.note,
            history=self.history_mbit_per_j,
            measures=self.measures,
        )
        return Entry(self.point, self.drop, self.algorithm, answer)


class SavedFigures(Record):
    """Every solve and proof of a study in which none failed, and the release that made them."""

    version: str
    rows: tuple[_Row, ...]

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> Self:
        """From all the entries of a study that this release has run."""
        rows = (_Row.of(part) for entry in entries for part in entry.parts())
        return cls(version=__version__, rows=tuple(rows))

    def result(self, study: Study) -> StudyResult:
        """The result of the study that these are the figures of."""
        try:
            table = table_of(study, (row.entry() for row in self.rows))
        except IndexError:
            raise InputError("the saved figures do not fit their study") from None
        # What was not solved was not covered then, whatever a later release covers.
        table.status[table.status == ""] = "not_covered"
        table.proof_status[table.proof_status == ""] = "not_covered"
        return StudyResult(table)


def _known(value: float) -> float | None:
    return None if isnan(value) else value


def _or_nan(value: float | None) -> float:
    return nan if value is None else value

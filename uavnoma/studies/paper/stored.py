"""The file of the paper's figures that ships in the package: results, and where they came from.

It keeps each drop's efficiency beside the means, so that every statistic and verdict can be derived
again; it keeps no allocations.
"""

import json
import platform
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from math import isnan, nan
from pathlib import Path
from typing import Any, Self

import numpy as np
import psutil

from uavnoma.algorithms.registry import DEFAULT_ALGORITHMS
from uavnoma.schema.fields import Record
from uavnoma.schema.json_file import dumps_by_rows, parse_versioned
from uavnoma.solving import BOUND_REVISION
from uavnoma.studies.definition import Study
from uavnoma.studies.paper.claims import judge_claims
from uavnoma.studies.results import StudyResult
from uavnoma.studies.table import Answer, Table
from uavnoma.version import __version__

SHIPPED_FILE = Path(__file__).with_name("results.json")
_FORMAT = 1
_LIBRARIES = ("numpy", "scipy", "mip", "cvxpy", "clarabel", "numba")
_DIGITS = 9  # Finer than the tolerance of `evaluate`, so rounding changes no verdict.


class Provenance(Record):
    """How a set of results was made. It names no path, host or person."""

    command: str
    version: str
    revisions: dict[str, int]
    date: str
    hardware: str
    software: str
    drops: int
    seed: int

    @classmethod
    def now(cls, study: Study, on_cluster: bool) -> Self:
        """For results computed just now, by this machine or a cluster."""
        flags = f"--drops {study.drops} --seed {study.seed}" + " --certify" * study.certify
        revisions = {name: each.revision for name, each in DEFAULT_ALGORITHMS.items()}
        libraries = [f"{name} {metadata.version(name)}" for name in _LIBRARIES if find_spec(name)]
        return cls(
            command=f"uavnoma study --paper {SHIPPED_FILE.name} {flags}",
            version=__version__,
            revisions=revisions | ({"ceiling": BOUND_REVISION} if study.certify else {}),
            date=datetime.now(UTC).date().isoformat(),
            hardware="a Dask cluster" if on_cluster else _hardware(),
            software=", ".join([f"Python {platform.python_version()}", *libraries]),
            drops=study.drops,
            seed=study.seed,
        )

    def lines(self) -> dict[str, str]:
        """Each fact, under a heading."""
        revisions = ", ".join(f"{name} {number}" for name, number in self.revisions.items())
        return {
            "Command": self.command,
            "Drops": f"{self.drops} at each point, seed {self.seed}",
            "Version": f"uavnoma {self.version}; algorithm revisions: {revisions}",
            "Date": self.date,
            "Hardware": self.hardware,
            "Software": self.software,
        }


@dataclass(frozen=True)
class PaperResults:
    """The results of `paper_studies`, under the same keys."""

    provenance: Provenance
    results: Mapping[str, StudyResult]

    def to_json(self) -> str:
        """The content of the file."""
        data: dict[str, Any] = {
            "format": _FORMAT,
            "provenance": self.provenance.model_dump(),
            "claims": [vars(claim) for claim in judge_claims(self.results)],
        }
        for key, result in self.results.items():
            data[key] = list(_series(result, with_histories=key == "convergence"))
        data["studies"] = [
            {"key": key, "study": json.loads(result.study.to_json())}
            for key, result in self.results.items()
        ]
        return dumps_by_rows(data)

    @classmethod
    def from_json(cls, content: str | bytes) -> Self:
        """Read what `to_json` wrote."""
        data = parse_versioned(content, "paper results", _FORMAT)
        results = {
            each["key"]: _result(Study.parse(each["study"]), data[each["key"]])
            for each in data["studies"]
        }
        return cls(Provenance.parse(data["provenance"]), results)


@cache
def shipped_results() -> PaperResults:
    """The results that ship with the package."""
    return PaperResults.from_json(SHIPPED_FILE.read_bytes())


def _series(result: StudyResult, with_histories: bool) -> Iterator[dict[str, Any]]:
    table = result.table
    summaries = result.summary().to_dict("records")
    for (point, algorithm), summary in zip(np.ndindex(table.covered.shape), summaries, strict=True):
        place = point, slice(None), algorithm
        names = "feasible_share", "mean_mbit_per_j", "mean_low_mbit_per_j", "mean_high_mbit_per_j"
        series = {name: summary[name] for name in ("users", "uavs", "algorithm")}
        series |= dict(zip(names, _rounded([summary[name] for name in names], 5), strict=True))
        series["efficiency_mbit_per_j"] = _rounded(table.efficiency[place], _DIGITS)
        series["seconds"] = _rounded(table.seconds[place], 3)
        for status in ("infeasible", "failed"):
            series[f"{status}_drops"] = np.flatnonzero(table.status[place] == status).tolist()
        if result.study.certify:
            series["upper_bound_mbit_per_j"] = _rounded(table.ceiling[point], _DIGITS)
        if with_histories:
            recorded = (() if each is None else each for each in table.history[place])
            series["history_mbit_per_j"] = [_rounded(each, _DIGITS) for each in recorded]
        yield series


def _result(study: Study, all_series: list[dict[str, Any]]) -> StudyResult:
    table = Table(study)
    for (point, algorithm), series in zip(np.ndindex(table.covered.shape), all_series, strict=True):
        statuses = {drop: s for s in ("infeasible", "failed") for drop in series[f"{s}_drops"]}
        recorded = series.get("history_mbit_per_j") or [()] * study.drops
        for drop, efficiency in enumerate(series["efficiency_mbit_per_j"]):
            seconds = series["seconds"][drop]
            answer = Answer(
                statuses.get(drop, "feasible"),
                efficiency,
                seconds=nan if seconds is None else seconds,
                history=tuple(recorded[drop]),
            )
            table.set_answer(point, drop, algorithm, answer)
        for drop, ceiling in enumerate(series.get("upper_bound_mbit_per_j", ())):
            proof = Answer("failed", nan) if ceiling is None else Answer("feasible", ceiling)
            table.set_ceiling(point, drop, proof)
    return StudyResult(table)


def _rounded(values: Any, digits: int) -> list[float | None]:
    return [None if isnan(value) else float(f"{value:.{digits}g}") for value in values]


def _hardware() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                processor = line.partition(":")[2].strip()
    return f"{processor}, {psutil.cpu_count()} logical cores, {platform.system()}"

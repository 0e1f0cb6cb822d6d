"""A study as a stream of tasks, and each finished task as a small entry."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from uavnoma.model.result import Bound, Result
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.tasks import Task, bound_task, solve_task
from uavnoma.runtime.user_algorithms.naming import is_user_algorithm, name_of
from uavnoma.runtime.user_algorithms.snapshot import Snapshot
from uavnoma.runtime.workers import Finished
from uavnoma.studies.definition import Study
from uavnoma.studies.table import Answer, Table, violations_note


class Entry(NamedTuple):
    """One finished task. `algorithm` is None for the proof of a ceiling."""

    point: int
    drop: int
    algorithm: int | None
    answer: Answer

    def add_to(self, table: Table) -> None:
        """Put it in its place."""
        if self.algorithm is None:
            table.set_ceiling(self.point, self.drop, self.answer)
        else:
            table.set_answer(self.point, self.drop, self.algorithm, self.answer)


def table_of(study: Study, entries: Iterable[Entry]) -> Table:
    """A study's table, with these entries in their places."""
    table = Table(study)
    for entry in entries:
        entry.add_to(table)
    return table


class Schedule:
    """Tasks go drop by drop across all points, so that every mean fills in at the same pace."""

    def __init__(self, study: Study) -> None:
        self.study = study
        user_algorithms = filter(is_user_algorithm, study.algorithms)
        self.snapshots = {name_of(each): Snapshot.of(each) for each in user_algorithms}
        self._names = study.algorithm_names
        refusals = [study.refusals(name) for name in self._names]
        self._steps: list[tuple[int, int | None]] = []  # The tasks of one drop.
        for point in range(len(study.points)):
            covering = [index for index, reasons in enumerate(refusals) if not reasons[point]]
            self._steps += [(point, algorithm) for algorithm in covering]
            if study.certify and covering:
                self._steps.append((point, None))

    def __len__(self) -> int:
        return self.study.drops * len(self._steps)

    def tasks(self) -> Iterator[Task[Any]]:
        """Every task, made only when it is asked for."""
        points = self.study.points
        for drop in range(self.study.drops):
            current = None
            for point, algorithm in self._steps:
                if point != current:
                    current, scenario = point, self.study.scenario(drop, **points[point])
                yield self._task(scenario, algorithm)

    def entry(self, finished: Finished[Any]) -> Entry:
        """What a table keeps of a finished task."""
        drop, step = divmod(finished.index, len(self._steps))
        point, algorithm = self._steps[step]
        return Entry(point, drop, algorithm, _answer(finished))

    def _task(self, scenario: Scenario, algorithm: int | None) -> Task[Any]:
        if algorithm is None:
            return bound_task(scenario, self.study.options.get("effort", 1.0))
        name = self._names[algorithm]
        if name in self.snapshots:
            return self.snapshots[name].task(scenario)
        return solve_task(scenario, name, self.study.options)


def _answer(finished: Finished[Any]) -> Answer:
    value = finished.value
    if isinstance(value, Bound):
        status = "infeasible" if value.proves_infeasible else "feasible"
        return Answer(status, value.objective_bound)
    if not isinstance(value, Result):
        return Answer("failed", 0.0, note=finished.error or "")
    return Answer(
        "feasible" if value.feasible else "infeasible",
        value.energy_efficiency_mbit_per_j,
        value.min_rate_mbps,
        value.peak_power_w,
        value.seconds,
        value.stop_reason,
        violations_note(each.constraint for each in value.violations),
        value.history_mbit_per_j,
    )

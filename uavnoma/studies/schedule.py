"""A study as a stream of tasks, and each finished task as a small entry."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from uavnoma.model.result import Bound, Result
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.tasks import Task, bound_task, certified_task, solve_task
from uavnoma.runtime.user_algorithms.naming import is_user_algorithm, name_of
from uavnoma.runtime.user_algorithms.snapshot import Snapshot
from uavnoma.runtime.workers import Finished
from uavnoma.solving import Certified
from uavnoma.studies.definition import Study
from uavnoma.studies.table import MEASURE_COLUMNS, Answer, Table, violations_note


class Entry(NamedTuple):
    """One finished task. `algorithm` is None for the proof of a bound alone.

    `proof` is the bound that came with the answer, where one task found both.
    """

    point: int
    drop: int
    algorithm: int | None
    answer: Answer
    proof: Answer | None = None

    def parts(self) -> Iterator["Entry"]:
        """The solve and the proof, each as an entry of its own."""
        yield self._replace(proof=None)
        if self.proof is not None:
            yield Entry(self.point, self.drop, None, self.proof)

    def add_to(self, table: Table) -> None:
        """Put it in its place."""
        for point, drop, algorithm, answer, _ in self.parts():
            if algorithm is None:
                table.set_ceiling(point, drop, answer)
            else:
                table.set_answer(point, drop, algorithm, answer)


class _Step(NamedTuple):
    """One task of every drop: a solve, a proof, or `joint` together with the proof."""

    point: int
    algorithm: int | None
    proves: bool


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
        self._steps: list[_Step] = []
        for point in range(len(study.points)):
            covering = [index for index, reasons in enumerate(refusals) if not reasons[point]]
            proves = study.certify and bool(covering)
            steps = [_Step(point, i, proves and self._names[i] == "joint") for i in covering]
            if proves and not any(step.proves for step in steps):
                steps.append(_Step(point, None, True))
            self._steps += steps

    def __len__(self) -> int:
        return self.study.drops * len(self._steps)

    def tasks(self) -> Iterator[Task[Entry]]:
        """Every task, made only when it is asked for.

        The store keeps the solve alone. It is evaluated when it is read, so that studies which
        differ only in what the solver does not know share their solves.
        """
        study, points = self.study, self.study.points
        for drop in range(study.drops):
            current = None
            for step in self._steps:
                if step.point != current:
                    current, mean = step.point, study.mean_scenario(drop, points[step.point])
                    known = study.sweep.randomness[current].known(mean, study.seed, drop)
                task = self._task(known, step)
                yield replace(task, read=partial(self._read, task, step, drop, mean, known))

    def entry(self, finished: Finished[Entry]) -> Entry:
        """What a table keeps of a finished task."""
        if finished.value is not None:
            return finished.value
        drop, index = divmod(finished.index, len(self._steps))
        point, algorithm, proves = self._steps[index]
        failed = Answer("failed", 0.0, note=finished.error or "")
        proof = failed if proves and algorithm is not None else None
        return Entry(point, drop, algorithm, failed, proof)

    def _task(self, scenario: Scenario, step: _Step) -> Task[Any]:
        study = self.study
        if step.algorithm is None and study.target_gap is None:
            return bound_task(scenario, study.options.get("effort", 1.0))
        if step.algorithm is None or step.proves:
            return certified_task(scenario, study.options, study.target_gap)
        name = self._names[step.algorithm]
        if name in self.snapshots:
            return self.snapshots[name].task(scenario)
        return solve_task(scenario, name, study.options)

    def _read(
        self, task: Task[Any], step: _Step, drop: int, mean: Scenario, known: Scenario, payload: Any
    ) -> Entry:
        study, found = self.study, task.read(payload)
        result, bound = (
            (found.result, found.bound) if isinstance(found, Certified) else (found,) * 2
        )
        if step.algorithm is None:
            return Entry(step.point, drop, None, _proof(bound))
        answer = _answer(result)
        if study.sweep.is_random and result.feasible:
            channel = study.sweep.randomness[step.point]
            answer = _judged(answer, channel.delivered(mean, known, result, study.seed, drop))
        elif study.sweep.is_random:
            answer = answer._replace(measures={**answer.measures, "outage": 1.0})
        return Entry(
            step.point, drop, step.algorithm, answer, _proof(bound) if step.proves else None
        )


def _proof(bound: Bound) -> Answer:
    if bound.proves_infeasible:
        return Answer("infeasible", 0.0)
    return Answer("feasible", 0.0, measures={"objective_value": bound.objective_bound})


def _answer(result: Result) -> Answer:
    measures = {column: getattr(result, column, None) for column in MEASURE_COLUMNS}
    return Answer(
        "feasible" if result.feasible else "infeasible",
        result.energy_efficiency_mbit_per_j,
        result.min_rate_mbps,
        result.peak_power_w,
        result.seconds,
        result.stop_reason,
        violations_note(each.constraint for each in result.violations),
        # It is the efficiency's, which converges only where it is what the solver aims for.
        result.history_mbit_per_j if result.objective == "paper" else (),
        {column: value for column, value in measures.items() if value is not None},
    )


def _judged(planned: Answer, delivered: dict[str, float]) -> Answer:
    """The answer with what the true channel delivers. Powers do not depend on the channel."""
    measures = {**planned.measures, **delivered, "planned_value": planned.objective_value}
    return planned._replace(
        efficiency=measures.pop("energy_efficiency_mbit_per_j"),
        lowest_rate_mbps=measures.pop("lowest_rate_mbps"),
        history=(),
        measures=measures,
    )

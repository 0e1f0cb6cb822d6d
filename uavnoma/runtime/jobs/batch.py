"""A study's many tasks, as one job."""

import threading
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from typing import Any

from uavnoma.runtime.jobs.job import Job, visitor_error
from uavnoma.runtime.jobs.status import BatchStatus
from uavnoma.runtime.store import Store
from uavnoma.runtime.tasks import Task
from uavnoma.runtime.workers import Finished, Tally
from uavnoma.runtime.workers.dispatch import run_on
from uavnoma.runtime.workers.executor import BACKGROUND, Executor, StoppedError


class Batch(Job):
    """Keeps a small row for each task that has ended; the answers stay in the store."""

    def __init__(
        self, total: int, summarise: Callable[[Finished[Any]], Any], time_limit_s: float
    ) -> None:
        super().__init__(time_limit_s, BACKGROUND)
        self.state = "running"
        self._summarise, self._tally = summarise, Tally(total)
        self._rows: list[Any] = []
        self._lock = threading.Lock()

    def work_through(self, tasks: Iterable[Task[Any]], executor: Executor, store: Store) -> None:
        """Answer every task."""
        with closing(run_on(executor, tasks, store, self.terms)) as run:
            for finished in run:
                if finished.error is not None:
                    error = visitor_error(finished.error, finished.trace)
                    finished = replace(finished, error=error, trace="")
                self._add(finished)

    def read_through(self, tasks: Iterable[Task[Any]], store: Store) -> None:
        """Take the answers that are stored, and run nothing."""
        for index, task in enumerate(tasks):
            if self.terms.stop.is_set():
                raise StoppedError
            if (value := store.results.answer(task)) is not None:
                self._add(Finished(index, task, value, stored=True))

    def _add(self, finished: Finished[Any]) -> None:
        row = self._summarise(finished)
        with self._lock:
            self._rows.append(row)
            self._tally.count(finished)
        self.report = ("", None)

    def status(self, visitor: str) -> BatchStatus[Any]:
        """The batch now. Once everyone has cancelled, it says so without waiting for workers."""
        state = self.state  # Read first, so that an ended batch is never short of rows.
        if state == "running" and not self.visitors:
            state = "cancelled"
        with self._lock:
            return BatchStatus(
                state=state,
                message=self.report[0] if state == "running" else "",
                error=self.error,
                elapsed_s=self.elapsed_s,
                rows=tuple(self._rows),
                total=self._tally.total,
                done=self._tally.done,
                solved=self._tally.solved,
                failed=self._tally.failed,
                remaining_s=self._tally.remaining_s,
                mine=visitor in self.visitors,
            )

"""The one service behind every page. Its work goes on whatever the pages do."""

import threading
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import partial
from typing import Any

from uavnoma.runtime.jobs.batch import Batch
from uavnoma.runtime.jobs.job import Job, JobTable
from uavnoma.runtime.jobs.private import PrivateJob
from uavnoma.runtime.jobs.status import BatchStatus, JobStatus, Refused, Row
from uavnoma.runtime.settings import Settings, home_folder
from uavnoma.runtime.store import Store
from uavnoma.runtime.tasks import Task, Value
from uavnoma.runtime.workers import Finished
from uavnoma.runtime.workers.cluster import ClusterExecutor
from uavnoma.runtime.workers.dispatch import compute
from uavnoma.runtime.workers.local import LocalExecutor

ENDED_JOBS_KEPT, ENDED_BATCHES_KEPT = 1000, 16
_CLOSE_LIMIT_S = 10.0
_MOST_READINGS = 32
_READING_WAIT_S = 0.5  # Most readings end within this, and need no progress bar.
_SERVER = "server"  # A reading is nobody's to cancel.
_NICENESS = 5  # With every core busy, a redraw goes before a solve.


class JobService:
    """Single jobs and studies in one pool. A visitor is any string that tells people apart."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self.store, self.settings = store, settings
        self._pool = LocalExecutor(settings.pool_size, reserved=1, niceness=_NICENESS)
        self._jobs: JobTable[Job] = JobTable(
            "jobs", settings.jobs_per_visitor, settings.max_jobs, ENDED_JOBS_KEPT
        )
        self._batches: JobTable[Batch] = JobTable(
            "studies", settings.studies_per_visitor, settings.max_studies, ENDED_BATCHES_KEPT
        )
        self._readings: JobTable[Batch] = JobTable(
            "readings of stopped studies", _MOST_READINGS, _MOST_READINGS, ENDED_BATCHES_KEPT
        )

    def status(self, task: Task[Value], visitor: str) -> JobStatus[Value] | None:
        """How a task stands for a visitor; None if it is neither stored nor asked for."""
        job = self._jobs.get(task.key)
        state = job and job.state  # Read before the store, which is written before the state.
        if (value := self.store.results.answer(task)) is not None:
            return JobStatus(state="done", value=value)
        if self._jobs.has_left(task.key, visitor):
            return JobStatus(state="cancelled")
        if job is None or state == "done":  # Done but not stored: it has been pruned since.
            return None
        # Forgetting a failure would let two open pages restart the job for each other for ever.
        concerned = visitor in job.visitors or (state == "failed" and visitor in job.let_down)
        return _status_of(job) if concerned else None

    def submit(self, task: Task[Value], visitor: str) -> JobStatus[Value]:
        """Ask for a task without waiting for it. Raises `Refused` past a limit."""
        if (value := self.store.results.answer(task)) is not None:
            return JobStatus(state="done", value=value)
        job = self._jobs.join(task.key, visitor, partial(self._start_job, task))
        return self.status(task, visitor) or _status_of(job)

    def cancel(self, task: Task[Any], visitor: str) -> None:
        """Withdraw a visitor's request. The job goes on if another visitor wants it."""
        self._jobs.leave(task.key, visitor)

    def wait(self, task: Task[Value], visitor: str, timeout_s: float) -> JobStatus[Value] | None:
        """The task's status once it has ended, or after `timeout_s`."""
        job = self._jobs.get(task.key)
        if job is not None and visitor in job.visitors:
            job.ended.wait(timeout_s)
        return self.status(task, visitor)

    def start_private(self, function: Callable[[], object], visitor: str) -> PrivateJob:
        """Call a function in a worker, as one of a visitor's jobs. May raise `Refused`.

        Only the caller keeps the job, and so its answer. Setting `terms.stop` cancels it.
        """
        job = PrivateJob(self.settings.time_limit_s)

        def work() -> None:
            try:
                job.call(function, self._pool)
            finally:
                self._jobs.forget(job.key)

        def start(already_held: int) -> Job:
            job.start(work)
            return job

        self._jobs.join(job.key, visitor, start)
        return job

    def start_batch(
        self,
        key: str,
        tasks: Iterable[Task[Value]],
        total: int,
        summarise: Callable[[Finished[Value]], Row],
        visitor: str,
    ) -> BatchStatus[Row]:
        """Start a study of `total` tasks, or join the one with this key. May raise `Refused`."""
        self._check_size(total)

        def start(already_held: int) -> Batch:
            batch = Batch(total, summarise, self.settings.time_limit_s)
            batch.start(partial(self._run_batch, batch, tasks))
            return batch

        batch = self._batches.join(key, visitor, start)
        self._readings.forget(key)
        return batch.status(visitor)

    def read_batch(
        self,
        key: str,
        tasks: Iterable[Task[Value]],
        total: int,
        summarise: Callable[[Finished[Value]], Row],
    ) -> BatchStatus[Row]:
        """Collect what the store holds of a study that is not running. It solves nothing."""
        self._check_size(total)

        def start(already_held: int) -> Batch:
            batch = Batch(total, summarise, self.settings.time_limit_s)
            batch.start(partial(batch.read_through, tasks, self.store))
            return batch

        reading = self._readings.join(key, _SERVER, start)
        reading.ended.wait(_READING_WAIT_S)
        return reading.status(_SERVER)

    def stored_batch(self, key: str) -> BatchStatus[Any] | None:
        """What `read_batch` has collected; None if it has not been asked since the study ran."""
        reading = self._readings.get(key)
        return reading.status(_SERVER) if reading else None

    def batch_status(self, key: str, visitor: str) -> BatchStatus[Any] | None:
        """How a study stands; None if this server does not remember running it."""
        batch = self._batches.get(key)
        return batch.status(visitor) if batch else None

    def cancel_batch(self, key: str, visitor: str) -> None:
        """Withdraw a visitor from a study. It goes on if another visitor wants it."""
        self._batches.leave(key, visitor)

    def wait_batch(self, key: str, visitor: str, timeout_s: float) -> BatchStatus[Any] | None:
        """The study's status once it has ended, or after `timeout_s`."""
        if batch := self._batches.get(key):
            batch.ended.wait(timeout_s)
        return self.batch_status(key, visitor)

    def close(self) -> None:
        """Stop all work, end the workers, and close the store."""
        for job in (*self._jobs.stop_all(), *self._batches.stop_all(), *self._readings.stop_all()):
            job.ended.wait(_CLOSE_LIMIT_S)
        self._pool.close()
        self.store.close()

    def _check_size(self, total: int) -> None:
        if total > self.settings.max_study_solves:
            raise Refused(
                f"this study needs {total:,} solves, and this server takes up to "
                f"{self.settings.max_study_solves:,}; use fewer drops, values or algorithms, or "
                "run it with `uavnoma study`"
            )

    def _start_job(self, task: Task[Any], already_held: int) -> Job:
        # Everyone's first job goes before anyone's second.
        job = Job(self.settings.time_limit_s, rank=already_held)
        job.start(partial(compute, task, self._pool, self.store, job.terms))
        return job

    def _run_batch(self, batch: Batch, tasks: Iterable[Task[Any]]) -> None:
        if not self.settings.scheduler:
            batch.work_through(tasks, self._pool, self.store)
            return
        with closing(ClusterExecutor(self.settings.scheduler)) as cluster:
            batch.work_through(tasks, cluster, self.store)


def _status_of(job: Job) -> JobStatus[Any]:
    # A job that is done but whose answer was not read yet still runs, as far as a visitor knows.
    state = "running" if job.state == "done" else job.state
    message, share = job.report
    return JobStatus(
        state=state, message=message, share=share, error=job.error, elapsed_s=job.elapsed_s
    )


_shared: JobService | None = None
_shared_lock = threading.Lock()


def shared_service() -> JobService:
    """This process's service for the store in `UAVNOMA_HOME`, started on first use."""
    global _shared
    with _shared_lock:
        if _shared is not None and _shared.store.path.parent != home_folder():
            _shared.close()
            _shared = None
        if _shared is None:
            settings = Settings.from_environment()
            _shared = JobService(Store(), settings)
        return _shared

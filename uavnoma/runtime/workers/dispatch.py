"""Answer tasks from the store, or else run them, retry them, and store what they return."""

import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Generic

import cloudpickle

from uavnoma.algorithms.interface import Progress, ignore_progress
from uavnoma.engine_source import LOADED, EngineSource
from uavnoma.errors import FieldRef, InputError, UavnomaError
from uavnoma.runtime.settings import MAX_WORKERS, usable_cores
from uavnoma.runtime.store import Store
from uavnoma.runtime.tasks import Task, Value
from uavnoma.runtime.workers.cluster import ClusterExecutor
from uavnoma.runtime.workers.executor import (
    STOP_CHECK_S,
    Executor,
    RunControl,
    StoppedError,
    TaskError,
    Work,
    release,
)
from uavnoma.runtime.workers.local import LocalExecutor

_TASKS_A_SLOT = 2  # One runs and one waits, so that no worker idles while an answer is stored.
_MOST_UNDER_WAY = 2000
_STOP_LIMIT_S = 3.0
_WORKERS = FieldRef("workers", "Workers", "")


@dataclass(frozen=True)
class Finished(Generic[Value]):
    """The `value` of the task at `index`, or else an `error`. If `stored`, nothing was run."""

    index: int
    task: Task[Value]
    value: Value | None
    stored: bool = False
    error: str | None = None
    trace: str = ""


def run_tasks(
    tasks: Iterable[Task[Value]],
    store: Store,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit_s: float | None = None,
    progress: Progress | None = None,
) -> Generator[Finished[Value]]:
    """Yield tasks as they finish, on local `workers` or on the cluster of a Dask `scheduler`.

    Closing the generator, or Ctrl-C, stops the tasks under way and ends the workers.
    """
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(_WORKERS, f": must be between 1 and {MAX_WORKERS:,}, not {workers}")
    if time_limit_s is not None and not time_limit_s > 0:
        raise InputError(f"the time limit must be above 0 s, not {time_limit_s}")
    # Otherwise a notebook would be handed the stored answers of the code that it loaded.
    if LOADED.is_touched() and EngineSource().digest != LOADED.digest:
        raise UavnomaError(
            "uavnoma's code has changed since this process loaded it; restart Python, or the "
            "notebook's kernel, and run it again"
        )
    executor = ClusterExecutor(scheduler) if scheduler else LocalExecutor(workers or usable_cores())
    control = RunControl(time_limit_s, progress=progress or ignore_progress)
    with closing(executor):
        yield from run_on(executor, tasks, store, control)


def run_on(
    executor: Executor, tasks: Iterable[Task[Value]], store: Store, control: RunControl
) -> Generator[Finished[Value]]:
    """Yield tasks as they finish, taking only a few ahead of the workers. Ends by setting `stop`.

    Raises `StoppedError` if `control.stop` is set before then.
    """
    running: _RunningTasks[Value] = _RunningTasks(executor, store, control)
    try:
        for index, task in enumerate(tasks):
            if control.stop.is_set():
                raise StoppedError
            if (value := store.results.answer(task)) is not None:
                yield Finished(index, task, value, stored=True)
                continue
            yield from running.collect(min(_TASKS_A_SLOT * executor.slots(), _MOST_UNDER_WAY) - 1)
            running.start(index, task)
        yield from running.collect(0)
    finally:
        running.stop()


def compute(task: Task[Any], executor: Executor, store: Store, control: RunControl) -> Any:
    """Run a task, a second time if it crashes or is stuck, then store and return its payload."""
    work = as_work(task.function, control)
    try:
        payload = executor.run(work, control)
    except TaskError as error:
        if error.final:
            raise
        control.progress("The first attempt failed. Trying once more", None)
        payload = executor.run(work, control)
    store.results.put(task.key, task.kind, payload)
    return payload


def as_work(function: Callable[[Progress], Any], control: RunControl) -> Work:
    """A function, ready to travel to a worker."""
    return Work(_pickled(function), control.time_limit_s, release(), LOADED.text_digest)


def _pickled(function: Callable[[Progress], Any]) -> bytes:
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:  # noqa: BLE001 - An object's own pickling can raise anything.
        raise InputError(
            f"the function cannot be sent to a worker ({error}); create open files, locks and "
            "solver objects inside it, not outside"
        ) from None


class _RunningTasks(Generic[Value]):
    """The tasks under way, each waited on by a thread of its own."""

    def __init__(self, executor: Executor, store: Store, control: RunControl) -> None:
        self._executor, self._store, self._terms = executor, store, control
        self._threads: dict[int, threading.Thread] = {}
        self._ended: queue.SimpleQueue[Finished[Value] | BaseException] = queue.SimpleQueue()

    def start(self, index: int, task: Task[Value]) -> None:
        thread = threading.Thread(target=self._run, args=(index, task), daemon=True)
        thread.start()
        self._threads[index] = thread

    def collect(self, most_left: int) -> Iterator[Finished[Value]]:
        """Yield the tasks that have ended, waiting until at most `most_left` are under way."""
        while len(self._threads) > most_left or not self._ended.empty():
            try:
                ended = self._ended.get(timeout=STOP_CHECK_S)  # On Windows, Ctrl-C needs this.
            except queue.Empty:
                continue
            if isinstance(ended, BaseException):
                raise ended
            del self._threads[ended.index]
            yield ended

    def stop(self) -> None:
        self._terms.stop.set()
        deadline = time.monotonic() + _STOP_LIMIT_S
        for thread in self._threads.values():
            thread.join(max(deadline - time.monotonic(), 0))

    def _run(self, index: int, task: Task[Value]) -> None:
        try:
            payload = compute(task, self._executor, self._store, self._terms)
            self._ended.put(Finished(index, task, task.read(payload)))
        except TaskError as error:
            self._ended.put(Finished(index, task, None, error=error.message, trace=error.trace))
        except BaseException as error:  # noqa: BLE001 - Raised again in the asker's thread.
            self._ended.put(error)

"""The executor that runs tasks on a Dask cluster, and the part of it that runs over there.

Dask cannot interrupt a running task, and a crash would take a whole Dask worker with it. So each
of its threads hands the task to the same kind of process that runs it locally.
"""

import operator
import threading
import time
import uuid
from collections import OrderedDict
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import astuple
from pkgutil import resolve_name
from typing import Any

from pydantic import JsonValue

from uavnoma.algorithms.interface import COMPILING, Progress, is_compiling
from uavnoma.errors import UavnomaError
from uavnoma.runtime.workers.executor import STOP_CHECK_S, RunControl, StoppedError, TaskError, Work
from uavnoma.runtime.workers.processes import ProcessPool

CONNECT_LIMIT_S = 10.0
NO_WORKERS_LIMIT_S = 300.0  # Long enough for a batch queue or an autoscaler to supply one.
_COUNT_INTERVAL_S = 2.0
_PROGRESS_INTERVAL_S = 1.0
_TOPIC = "uavnoma-progress"
_MOST_POOLS = 4


class ClusterExecutor:
    """The workers of the scheduler at `address`. Connects on first use."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise UavnomaError(
                "running on a cluster needs Dask; install uavnoma with its `cluster` extra, "
                "or run: pip install distributed"
            ) from None
        self._dask: Any = distributed
        self._address, self._asker = address, uuid.uuid4().hex
        self._client: Any = None
        self._lock = threading.Lock()
        self._listeners: dict[str, Progress] = {}
        self._threads, self._counted_at, self._had_workers_at = 0, -float("inf"), 0.0

    def slots(self) -> int:
        """The cluster's threads, counted every few seconds since workers come and go."""
        with self._lock:
            if self._client is None:
                self._connect()
            if time.monotonic() - self._counted_at >= _COUNT_INTERVAL_S:
                self._count_threads()
            return max(self._threads, 1)

    def run(self, work: Work, control: RunControl) -> JsonValue:
        """Make one attempt, and return its payload. Dask repeats it if its worker is lost."""
        self.slots()
        key, ended = f"uavnoma-{uuid.uuid4().hex}", threading.Event()
        self._listeners[key] = control.progress
        control.on_start()
        try:
            future = self._submit(work, key)
            try:
                future.add_done_callback(lambda _: ended.set())
                self._wait(ended, control)
                return self._payload(future)
            finally:
                future.release()  # Nobody wants the task now, so Dask cancels it if it runs.
        except (TaskError, StoppedError, UavnomaError):
            raise
        except Exception as error:  # noqa: BLE001 - Dask passes on whatever its workers raise.
            raise self._explain(error) from None
        finally:
            del self._listeners[key]

    def close(self) -> None:
        """End our processes on the workers, and disconnect. The cluster goes on running."""
        if self._client is None:
            return
        with suppress(Exception):
            self._client.run(close_pool, self._asker, callback_timeout=2)
        with suppress(Exception):
            self._client.close(timeout=2)

    def _connect(self) -> None:
        try:
            self._client = self._dask.Client(
                self._address, timeout=CONNECT_LIMIT_S, set_as_default=False
            )
        except Exception as error:  # noqa: BLE001 - Each transport has errors of its own.
            raise UavnomaError(
                f"cannot reach a Dask scheduler at {self._address} ({error}); check that it is "
                "running, and that the address is like tcp://HOST:8786"
            ) from None
        self._client.subscribe_topic(_TOPIC, self._relay)
        self._had_workers_at = time.monotonic()

    def _count_threads(self) -> None:
        try:
            self._threads = sum(self._client.nthreads(callback_timeout=CONNECT_LIMIT_S).values())
        except Exception:  # noqa: BLE001 - Whatever it is, the scheduler is gone.
            raise self._lost() from None
        self._counted_at = time.monotonic()
        if self._threads:
            self._had_workers_at = self._counted_at
        elif self._counted_at - self._had_workers_at > NO_WORKERS_LIMIT_S:
            raise UavnomaError(
                f"the Dask scheduler at {self._address} has had no workers for "
                f"{NO_WORKERS_LIMIT_S:g} s; start some, and run again to carry on"
            )

    def _submit(self, work: Work, key: str) -> Any:
        from dask.task_spec import Task

        # Only names and plain values travel. A worker that lacks uavnoma then fails this task;
        # one that met a pickle of ours would shut down.
        function = Task(None, resolve_name, f"{__name__}:{run_on_worker.__name__}")
        return self._client.submit(operator.call, function, self._asker, *astuple(work), key=key)

    def _wait(self, ended: threading.Event, control: RunControl) -> None:
        while not ended.wait(STOP_CHECK_S):
            if control.stop.is_set():
                raise StoppedError
            self.slots()
            if not self._threads:
                control.progress("Waiting for a Dask worker to join", None)

    def _payload(self, future: Any) -> JsonValue:
        answer = future.result()
        if isinstance(answer, Exception):
            raise answer
        payload: JsonValue = answer
        return payload

    def _relay(self, event: tuple[float, Any]) -> None:
        key, message, share, compiling = event[1]
        if listener := self._listeners.get(key):
            listener(COMPILING if compiling else message, share)

    def _explain(self, error: BaseException) -> Exception:
        if isinstance(error, self._dask.KilledWorker):
            return TaskError("the Dask workers that ran it were lost, one after another")
        if self._client.status != "running" or isinstance(error, CancelledError | OSError):
            return self._lost()
        return UavnomaError(
            f"the Dask cluster at {self._address} cannot run uavnoma's tasks "
            f"({type(error).__name__}: {error}); install the same releases of Python, Dask and "
            "uavnoma on its workers as here"
        )

    def _lost(self) -> UavnomaError:
        return UavnomaError(
            f"lost the Dask scheduler at {self._address}; what finished is stored, so run again "
            "to carry on when it is back"
        )


# On a Dask worker. Each asker has its own processes, so that none is served by a module which was
# imported for another and has been edited since.
_pools: OrderedDict[str, ProcessPool] = OrderedDict()
_pools_lock = threading.Lock()


def run_on_worker(asker: str, *work: Any) -> JsonValue | Exception:
    """Make one attempt. Expected errors are returned, or Dask would log each with its inputs."""
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    reported_at = 0.0

    def progress(message: str, share: float | None) -> None:
        nonlocal reported_at
        if is_compiling(message) or time.monotonic() - reported_at >= _PROGRESS_INTERVAL_S:
            reported_at = time.monotonic()
            worker.log_event(_TOPIC, [key, str(message), share, is_compiling(message)])

    def unwanted() -> bool:
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled"

    try:
        return _pool_for(asker).run(Work(*work), progress, unwanted)
    except StoppedError:
        return TaskError("Dask withdrew it from its worker")
    except (TaskError, UavnomaError) as error:
        return error


def close_pool(asker: str) -> None:
    """End the processes that were started for an asker."""
    with _pools_lock:
        pool = _pools.pop(asker, None)
    if pool is not None:
        pool.close()


def _pool_for(asker: str) -> ProcessPool:
    with _pools_lock:
        pool = _pools.setdefault(asker, ProcessPool())
        _pools.move_to_end(asker)
        if len(_pools) > _MOST_POOLS:  # An asker that was killed never closes its own.
            _pools.popitem(last=False)[1].close()
        return pool

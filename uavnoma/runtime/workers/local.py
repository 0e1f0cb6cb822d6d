"""The executor that runs tasks in processes on this machine."""

import itertools
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import JsonValue

from uavnoma.runtime.workers.executor import (
    BACKGROUND,
    STOP_CHECK_S,
    RunControl,
    StoppedError,
    Work,
)
from uavnoma.runtime.workers.processes import ProcessPool

_Ticket = tuple[float, int]  # A task's rank, then its order of arrival.


class LocalExecutor:
    """At most `workers` processes, of which background tasks never take the `reserved` last."""

    def __init__(self, workers: int, *, reserved: int = 0, niceness: int = 0) -> None:
        self._workers, self._reserved = workers, reserved
        self._processes = ProcessPool(niceness)
        self._changed = threading.Condition()
        self._arrivals = itertools.count()
        self._waiting: set[_Ticket] = set()
        self._running: set[_Ticket] = set()

    def slots(self) -> int:
        """How many tasks can run at once."""
        return self._workers

    def run(self, work: Work, control: RunControl) -> JsonValue:
        """Wait for a free process, make one attempt, and return its payload."""
        with self._turn(control):
            control.on_start()
            return self._processes.run(work, control.progress, control.stop.is_set)

    def close(self) -> None:
        """End the processes."""
        self._processes.close()

    @contextmanager
    def _turn(self, control: RunControl) -> Iterator[None]:
        with self._changed:
            ticket = (control.rank, next(self._arrivals))
            self._waiting.add(ticket)
            while not control.stop.is_set() and not self._may_start(ticket):
                self._changed.wait(STOP_CHECK_S)
            self._waiting.remove(ticket)
            self._changed.notify_all()
            if control.stop.is_set():
                raise StoppedError
            self._running.add(ticket)
        try:
            yield
        finally:
            with self._changed:
                self._running.remove(ticket)
                self._changed.notify_all()

    def _may_start(self, ticket: _Ticket) -> bool:
        if len(self._running) >= self._workers or ticket != min(self._waiting):
            return False
        in_background = sum(rank == BACKGROUND for rank, _ in self._running)
        return ticket[0] != BACKGROUND or in_background < self._workers - self._reserved

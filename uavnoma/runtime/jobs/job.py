"""A piece of background work that several visitors may want, and the table that shares them."""

import logging
import math
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, TypeVar

from uavnoma.errors import UavnomaError
from uavnoma.runtime.jobs.status import Refused, State
from uavnoma.runtime.workers.executor import RunControl, StoppedError, TaskError

log = logging.getLogger("uavnoma.jobs")

_MOST_CANCELS_KEPT = 1000


class Job:
    """Work that runs in a thread of its own, which mostly waits on a worker process."""

    def __init__(self, time_limit_s: float, rank: float) -> None:
        self.visitors: set[str] = set()
        self.let_down: set[str] = set()  # Visitors of earlier, failed jobs with the same key
        self.state: State = "queued"
        self.report: tuple[str, float | None] = ("Waiting for a free worker", None)
        self.error: str | None = None
        self.ended = threading.Event()
        self.terms = RunControl(time_limit_s, rank, self._note_progress, self._note_start)
        self._asked_at = time.monotonic()
        self.ended_at = math.inf

    @property
    def elapsed_s(self) -> float:
        """The time from the first request until now, or until the end."""
        return min(self.ended_at, time.monotonic()) - self._asked_at

    @property
    def active(self) -> bool:
        """Whether it is under way, and still wanted."""
        return self.state in ("queued", "running") and bool(self.visitors)

    def start(self, work: Callable[[], object]) -> None:
        """Do the work in the background."""
        threading.Thread(target=self._run, args=(work,), name="uavnoma-job", daemon=True).start()

    def _run(self, work: Callable[[], object]) -> None:
        state: State = "failed"
        try:
            work()
            state = "done"
        except StoppedError:
            state = "cancelled"
        except TaskError as error:
            self.error = visitor_error(error.message, error.trace)
        except UavnomaError as error:
            log.warning("a job failed: %s", error)
            self.error = error.message
        except Exception:
            log.exception("a job failed")
            self.error = _UNEXPECTED
        finally:
            self.ended_at, self.state = time.monotonic(), state
            self.ended.set()

    def _note_start(self) -> None:
        if self.state == "queued":
            self.report, self.state = ("Starting", None), "running"

    def _note_progress(self, message: str, share: float | None) -> None:
        self.report = (message, share)


_UNEXPECTED = "it met an unexpected error; the server's log has the details"


def visitor_error(message: str, trace: str) -> str:
    """What to tell a visitor of a failed task. A bug's details go to the operator's log."""
    if trace:
        log.error("a task failed twice:\n%s", trace)
    return _UNEXPECTED if trace else message


Kind = TypeVar("Kind", bound=Job)


class JobTable(Generic[Kind]):
    """Jobs by key: those under way, up to the limits, and the last few that have ended."""

    def __init__(self, plural: str, most_each: int, most_in_all: int, most_ended: int) -> None:
        self._plural = plural
        self._most_each, self._most_in_all, self._most_ended = most_each, most_in_all, most_ended
        self._jobs: dict[str, Kind] = {}
        self._cancels: OrderedDict[tuple[str, str], None] = OrderedDict()
        self._lock = threading.Lock()

    def join(self, key: str, visitor: str, start: Callable[[int], Kind]) -> Kind:
        """Add a visitor to the job under way, or to one from `start(jobs that it has already)`."""
        with self._lock:
            active = [job for job in self._jobs.values() if job.active]
            held = sum(visitor in job.visitors for job in active)
            job = self._jobs.get(key)
            if job is None or job not in active:
                self._check_limits(held, len(active))
                earlier, job = job, start(held)
                if earlier is not None and earlier.state == "failed":
                    job.let_down = earlier.visitors | earlier.let_down
            elif visitor not in job.visitors:
                self._check_limits(held, 0)
            job.visitors.add(visitor)
            self._jobs[key] = job
            self._cancels.pop((key, visitor), None)
            self._forget_oldest()
            return job

    def get(self, key: str) -> Kind | None:
        """The latest job with this key, if it is remembered."""
        return self._jobs.get(key)

    def forget(self, key: str) -> None:
        """Stop a job whose outcome no longer holds, and drop it."""
        with self._lock:
            if job := self._jobs.pop(key, None):
                job.terms.stop.set()

    def leave(self, key: str, visitor: str) -> None:
        """Take a visitor off a job, and stop the job if nobody else wants it."""
        with self._lock:
            job = self._jobs.get(key)
            if job is None or not job.active or visitor not in job.visitors:
                return
            self._cancels[key, visitor] = None
            if len(self._cancels) > _MOST_CANCELS_KEPT:
                self._cancels.popitem(last=False)
            job.visitors.remove(visitor)
            if not job.visitors:
                job.terms.stop.set()

    def has_left(self, key: str, visitor: str) -> bool:
        """Whether cancelling is the last thing that the visitor did about this key."""
        return (key, visitor) in self._cancels

    def stop_all(self) -> list[Kind]:
        """Tell every job to stop, and return them."""
        with self._lock:
            for job in self._jobs.values():
                job.terms.stop.set()
            return list(self._jobs.values())

    def _check_limits(self, held: int, in_all: int) -> None:
        if not self._most_each or not self._most_in_all:
            raise Refused(f"this server does not run {self._plural}; use the command line")
        if held >= self._most_each:
            raise Refused(
                f"you have as many {self._plural} under way as one visitor may "
                f"({self._most_each}); wait for one to finish, or cancel one"
            )
        if in_all >= self._most_in_all:
            raise Refused(
                f"the server has as many {self._plural} under way as it takes "
                f"({self._most_in_all}); try again in a while"
            )

    def _forget_oldest(self) -> None:
        ended = [key for key, job in self._jobs.items() if job.ended.is_set()]
        ended.sort(key=lambda key: self._jobs[key].ended_at, reverse=True)
        for key in ended[self._most_ended :]:
            del self._jobs[key]

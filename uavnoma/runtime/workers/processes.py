"""Worker processes, seen from outside. Each can be killed alone, whatever it is doing.

They are plain subprocesses. Forking is unsafe beside threads, `multiprocessing` runs the entry
script again, and the usual pools lose every task in flight when one worker is killed.
"""

import json
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from pydantic import JsonValue

from uavnoma.algorithms.interface import COMPILING, Progress
from uavnoma.errors import Message, UavnomaError
from uavnoma.runtime.workers.child import MARK
from uavnoma.runtime.workers.executor import STOP_CHECK_S, StoppedError, TaskError, Work

START_LIMIT_S = 300.0
COMPILE_ALLOWANCE_S = 300.0
MOST_GROWTH_BYTES = 400_000_000  # CBC's memory creeps; a process that has grown is replaced.

_CREATE_NEW_PROCESS_GROUP = 0x200  # `subprocess` names it on Windows only.
_LAUNCHED = sys.platform == "win32"  # Elsewhere, listing all processes after each task is waste.
_THREAD_VARIABLES = (
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class ProcessPool:
    """Processes that start on demand and are reused. Callers limit how many run at once."""

    def __init__(self, niceness: int = 0) -> None:
        self._niceness = niceness
        self._idle: list[_Process] = []
        self._lock = threading.Lock()
        self._closed = False

    def run(self, work: Work, progress: Progress, stopped: Callable[[], bool]) -> JsonValue:
        """Make one attempt, killing its process when time is up or `stopped` says so."""
        while True:
            process = self._take()
            try:
                ending, *content = process.run(work, progress, stopped)
            except BaseException:
                process.kill()
                raise
            if ending != "outdated":
                break
            process.kill()  # A new one reads the engine's files as they are now.
        self._put_back(process)
        if ending == "failed":
            raise TaskError(Message.from_data(content[0]), *content[1:])
        if ending == "unfit":
            raise UavnomaError(*content)
        payload: JsonValue = content[0]
        return payload

    def close(self) -> None:
        """End the idle processes now, and the busy ones when their attempts end."""
        with self._lock:
            self._closed, idle, self._idle = True, self._idle, []
        for process in idle:
            process.kill()

    def _take(self) -> "_Process":
        with self._lock:
            while self._idle:
                process = self._idle.pop()
                if process.is_reusable():
                    return process
                process.kill()
        try:
            return _Process(self._niceness)
        except OSError as error:
            raise UavnomaError(
                f"cannot start a worker process: {error.strerror}; use fewer workers"
            ) from None

    def _put_back(self, process: "_Process") -> None:
        with self._lock:
            if not self._closed and process.is_reusable():
                self._idle.append(process)
                return
        process.kill()


class _Process:
    def __init__(self, niceness: int) -> None:
        watched, self._parent_pipe = os.pipe()
        start = f"from uavnoma.runtime.workers.child import serve; serve({watched}, {niceness})"
        try:
            self._popen = subprocess.Popen(
                [sys.executable, "-P", "-c", start],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_environment(),
                pass_fds=(watched,) if sys.platform == "linux" else (),
                **_own_group(sys.platform),
            )
        except OSError:
            os.close(self._parent_pipe)
            raise
        finally:
            os.close(watched)
        self._messages: queue.SimpleQueue[list[Any]] = queue.SimpleQueue()
        self._settled_bytes: int | None = None
        threading.Thread(target=self._listen, name="uavnoma-listener", daemon=True).start()

    def run(self, work: Work, progress: Progress, stopped: Callable[[], bool]) -> list[Any]:
        """Send the work, and return the message that ends it."""
        # A process that is starting, or frozen, does not read, and would block a large write.
        threading.Thread(target=self._send, args=(work,), daemon=True).start()
        limit_s, allowance_s = START_LIMIT_S, COMPILE_ALLOWANCE_S
        deadline = time.monotonic() + limit_s
        while not stopped():
            try:
                message = self._messages.get(timeout=STOP_CHECK_S)
            except queue.Empty:
                # A process that the task forked may hold the pipe open after the worker died.
                message = ["silent" if self._popen.poll() is None else "gone"]
            if message[0] == "started":
                limit_s = work.time_limit_s or math.inf
                deadline = time.monotonic() + limit_s
            elif message[0] == "progress":
                progress(*message[1:])
            elif message[0] == "compiling":
                progress(COMPILING, None)
                deadline, allowance_s = deadline + allowance_s, 0.0
            elif message[0] == "gone":
                raise TaskError(f"its worker process {self._cause_of_death()}")
            elif message[0] != "silent":
                return message
            if time.monotonic() > deadline and self._messages.empty():
                raise TaskError(f"it was stopped at the time limit of {limit_s:g} s")
        raise StoppedError

    def is_reusable(self) -> bool:
        """Whether it is alive, and has not grown much since its first task."""
        if self._popen.poll() is not None:
            return False
        try:
            size_bytes: int = sum(each.memory_info().rss for each in self._family())
        except psutil.Error:
            return False
        self._settled_bytes = self._settled_bytes or size_bytes
        return size_bytes - self._settled_bytes <= MOST_GROWTH_BYTES

    def kill(self) -> None:
        """End it, with any processes that it started."""
        if self._popen.returncode is None:
            with suppress(OSError, psutil.Error):
                if sys.platform == "win32":
                    for each in reversed(self._family()):
                        each.kill()
                else:
                    os.killpg(self._popen.pid, signal.SIGKILL)
        self._popen.kill()
        self._popen.wait()
        os.close(self._parent_pipe)
        assert self._popen.stdin is not None
        with suppress(OSError):
            self._popen.stdin.close()

    def _family(self) -> list[psutil.Process]:
        """In a virtual environment on Windows, Python is a launcher whose child does the work."""
        process = psutil.Process(self._popen.pid)
        return [process, *process.children(recursive=True)] if _LAUNCHED else [process]

    def _send(self, work: Work) -> None:
        assert self._popen.stdin is not None
        with suppress(OSError, ValueError):  # `_listen` reports a dead process.
            request = work.release, work.pickled_function, work.text_digest
            self._popen.stdin.write(pickle.dumps(request))
            self._popen.stdin.flush()

    def _listen(self) -> None:
        assert self._popen.stdout is not None
        with self._popen.stdout as lines:
            for line in lines:
                _, marked, message = line.partition(MARK)
                if marked and message.endswith(b"\n"):
                    self._messages.put(json.loads(message))
        self._messages.put(["gone"])

    def _cause_of_death(self) -> str:
        try:
            code = self._popen.wait(timeout=5)
        except subprocess.TimeoutExpired:
            return "stopped answering"
        if code >= 0:
            return f"exited with code {code}"
        hint = ", perhaps for lack of memory" if -code == signal.SIGKILL else ""
        return f"was ended by signal {-code} ({signal.strsignal(-code)}){hint}"


def _own_group(platform: str) -> dict[str, Any]:
    """`Popen`'s arguments that keep Ctrl-C for the parent, which then kills its workers."""
    if platform == "win32":
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"process_group": 0}


def _environment() -> dict[str, str]:
    search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    return {**os.environ, **dict.fromkeys(_THREAD_VARIABLES, "1"), "PYTHONPATH": search_path}

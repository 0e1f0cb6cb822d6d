"""The inside of a worker process: pickled requests come in, and lines of JSON go out."""

import json
import math
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from typing import IO, Any

from uavnoma.algorithms.interface import is_compiling
from uavnoma.engine_source import LOADED
from uavnoma.errors import UavnomaError
from uavnoma.runtime.workers.executor import release

MARK = b"\x1euavnoma "  # Tells our lines from whatever else Python's start-up may print.
_PROGRESS_INTERVAL_S = 0.1
_LONGEST_ERROR = 500


def serve(parent_pipe: int, niceness: int) -> None:
    """Run requests until the parent goes away."""
    if sys.platform != "win32":
        os.nice(niceness)
    incoming, outgoing = _take_standard_streams()
    _die_with_parent(parent_pipe)
    requests: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    outbox = _Outbox(outgoing)
    while True:
        _run(outbox, *requests.get())


class _Outbox:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._lock = stream, threading.Lock()
        self._progress_at = 0.0

    def send(self, *message: Any) -> None:
        line = json.dumps(message, allow_nan=False).encode()
        with self._lock:
            self._stream.write(MARK + line + b"\n")
            self._stream.flush()

    def begin(self) -> None:
        """Start the task's clock."""
        self._progress_at = -math.inf
        self.send("started")

    def progress(self, message: str, share: float | None) -> None:
        now = time.monotonic()
        if is_compiling(message):
            self.send("compiling")
        elif now - self._progress_at >= _PROGRESS_INTERVAL_S:
            self._progress_at = now
            known = share is not None and 0 <= share <= 1
            self.send("progress", message, float(share or 0) if known else None)


def _run(
    outbox: _Outbox, askers_release: str, pickled_function: bytes, askers_text_digest: str = ""
) -> None:
    """Answer one request. A server that was started before an upgrade may send no digest."""
    if LOADED.is_touched():
        outbox.send("outdated")
        return
    if askers_text_digest != LOADED.text_digest and askers_release != release():
        outbox.send(
            "unfit",
            f"a worker has uavnoma {release()}, and this process has {askers_release}; install "
            "the same release everywhere, and restart what was running before an upgrade or edit",
        )
        return
    try:
        function = pickle.loads(pickled_function)
    except BaseException as error:  # noqa: BLE001 - Importing a user's module can raise anything.
        advice = "its module and what that imports must be installed on every worker"
        outbox.send("unfit", f"a worker cannot load the function ({_one_line(error)}); {advice}")
        return
    outbox.begin()
    try:
        payload = function(outbox.progress)
        # Solvers are imported on first use, so the task may have run old and new code together.
        if LOADED.is_touched():
            outbox.send("failed", ["uavnoma's source files were written while it ran"], "", False)
        else:
            outbox.send("done", payload)
    except UavnomaError as error:
        outbox.send("failed", error.message.to_data(), "", True)
    except BaseException as error:  # noqa: BLE001 - Even sys.exit() fails one task, and no more.
        outbox.send("failed", [_one_line(error)], traceback.format_exc(), False)


def _one_line(error: BaseException) -> str:
    text = " ".join(str(error).split())[:_LONGEST_ERROR]
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def _take_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the pipes to ourselves: a task reads nothing, and prints to standard error."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return incoming, outgoing


def _die_with_parent(parent_pipe: int) -> None:
    """Have Linux kill this process group when the parent's end of a silent pipe closes.

    That works even while native code holds the GIL. Elsewhere, `_listen` has to do it.
    """
    if sys.platform == "linux":
        import fcntl

        fcntl.fcntl(parent_pipe, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(parent_pipe, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(parent_pipe, fcntl.F_SETFL, os.O_ASYNC)


def _listen(incoming: IO[bytes], requests: queue.SimpleQueue[tuple[Any, ...]]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(incoming))
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)

"""Compile the proof's kernels in a second process, while this one compiles `joint`'s.

The second process proves a bound on the same scenario and throws it away. All that it leaves is
its kernels in the cache, so whatever becomes of it, the answer is the same.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from uavnoma.algorithms.interface import CertifyOptions, Progress, ignore_progress, is_compiling
from uavnoma.algorithms.proving import prove
from uavnoma.model.scenario import Scenario

_EFFORT = 0.1  # Enough to reach each stage of a proof


@contextmanager
def compiling_the_proof(scenario: Scenario, progress: Progress) -> Iterator[Progress]:
    """A `progress` that starts the second process when it first hears of compilation."""
    with ExitStack() as stack:
        started = False

        def listen(message: str, share: float | None) -> None:
            nonlocal started
            progress(message, share)
            if is_compiling(message) and not started:
                started = True
                with suppress(OSError):  # This process then compiles the proof itself.
                    stack.enter_context(_proving(scenario))

        yield listen


@contextmanager
def _proving(scenario: Scenario) -> Iterator[None]:
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    ) as process:
        try:
            assert process.stdin is not None
            process.stdin.write(scenario.model_dump_json().encode() + b"\n")
            yield
        finally:
            process.kill()


def _end_with_parent() -> None:
    os.read(0, 1)  # Nothing more is sent, so this returns when the pipe closes.
    os._exit(0)


if __name__ == "__main__":
    given = Scenario.model_validate_json(sys.stdin.buffer.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    prove(given, CertifyOptions(effort=_EFFORT), ignore_progress)

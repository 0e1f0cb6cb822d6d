"""What every executor takes, and how an attempt at a task can end.

`TaskError` fails one task. `UavnomaError` means that no other task would fare better.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from pydantic import JsonValue

from uavnoma.algorithms.interface import Progress, ignore_progress
from uavnoma.engine_source import LOADED
from uavnoma.version import __version__

STOP_CHECK_S = 0.1
BACKGROUND = math.inf


class TaskError(Exception):
    """One attempt failed. Unless that is `final`, another may succeed."""

    def __init__(self, message: str, trace: str = "", final: bool = False) -> None:
        super().__init__(message, trace, final)
        self.message, self.trace, self.final = message, trace, final


class StoppedError(Exception):
    """The attempt was given up because its asker no longer wants it."""


def release() -> str:
    """The version, and a digest of the engine's code. A worker must agree with its asker on it."""
    return f"{__version__} (engine {LOADED.digest[:16]})"


@dataclass(frozen=True)
class Work:
    """What travels to a worker process. The function is unpickled only if the code matches."""

    pickled_function: bytes
    time_limit_s: float | None
    release: str
    text_digest: str  # Of the asker's engine. A worker with the very same files need parse none.


@dataclass(frozen=True)
class RunControl:
    """How an asker wants its tasks run, and how it follows and stops them."""

    time_limit_s: float | None = None
    rank: float = BACKGROUND  # Where tasks have to wait, the lowest goes first.
    progress: Progress = ignore_progress
    on_start: Callable[[], None] = lambda: None
    stop: threading.Event = field(default_factory=threading.Event)


class Executor(Protocol):
    """Somewhere to run tasks. Many threads call `run` at once, and wait there for their turn."""

    def slots(self) -> int:
        """How many tasks can run at once."""

    def run(self, work: Work, control: RunControl) -> JsonValue:
        """Make one attempt, and return its payload."""

    def close(self) -> None:
        """Release the workers. Stop the attempts first."""

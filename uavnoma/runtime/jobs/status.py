"""What a visitor is told about background work."""

from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from uavnoma.errors import UavnomaError
from uavnoma.runtime.tasks import Value

Row = TypeVar("Row", covariant=True)
State = Literal["queued", "running", "done", "failed", "cancelled"]


class Refused(UavnomaError):  # noqa: N818 - Nothing went wrong: the server is at a limit.
    """A request that would go past one of the operator's limits."""


@dataclass(frozen=True, kw_only=True)
class _Status:
    state: State
    message: str = ""
    error: str | None = None
    elapsed_s: float = 0.0

    @property
    def active(self) -> bool:
        """Whether the work is waiting or running."""
        return self.state in ("queued", "running")


@dataclass(frozen=True, kw_only=True)
class JobStatus(_Status, Generic[Value]):
    """One task at one moment. It has a `value` when done, and an `error` when failed."""

    value: Value | None = None
    share: float | None = None


@dataclass(frozen=True, kw_only=True)
class BatchStatus(_Status, Generic[Row]):
    """Many tasks at one moment, with a row for each that has ended. `mine` may be cancelled."""

    rows: tuple[Row, ...]
    total: int
    done: int
    solved: int
    failed: int
    remaining_s: float | None
    mine: bool

"""How far a run of tasks has come, and how long the rest may take."""

import time
from collections import deque
from typing import Any

from uavnoma.runtime.workers.dispatch import Finished

_FEWEST_FOR_A_PACE, _MOST_FOR_A_PACE = 4, 500


class Tally:
    """Of `total` tasks, `done` have ended. `solved` of those were run, and `failed` of those."""

    def __init__(self, total: int) -> None:
        self.total, self.done, self.solved, self.failed = total, 0, 0, 0
        # The first answer starts the clock, since it also waited for start-up and compilation.
        self._solved_at: deque[float] = deque(maxlen=_MOST_FOR_A_PACE)

    def count(self, finished: Finished[Any]) -> None:
        """Add a task that has ended."""
        self.done += 1
        self.failed += finished.error is not None
        if not finished.stored:
            self.solved += 1
            self._solved_at.append(time.monotonic())

    @property
    def remaining_s(self) -> float | None:
        """The time left if all the rest must be run at the recent pace; None until it is known."""
        if self.done >= self.total:
            return 0.0
        if len(self._solved_at) < _FEWEST_FOR_A_PACE:
            return None
        pace_s = (self._solved_at[-1] - self._solved_at[0]) / (len(self._solved_at) - 1)
        return pace_s * (self.total - self.done)

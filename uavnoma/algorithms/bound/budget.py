"""Work is counted, not timed, so that a proof repeats exactly."""

from collections.abc import Callable
from dataclasses import dataclass

STEPS_AT_A_TIME = 20_000_000  # Between which progress is shown, and Ctrl-C is heard


@dataclass
class Budget:
    """Steps of a few nanoseconds each."""

    left: float
    on_spend: Callable[[float], None]

    @property
    def next_steps(self) -> int:
        """What a kernel may do before it must return."""
        return int(min(max(self.left, 0), STEPS_AT_A_TIME))

    def spend(self, steps: float) -> None:
        self.left -= steps
        self.on_spend(steps)

    def part(self, share: float) -> "Budget":
        """A share of what is left. What it spends is spent here too."""
        return Budget(self.left * share, self.spend)

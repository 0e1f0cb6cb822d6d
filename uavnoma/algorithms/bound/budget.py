"""Work is counted, not timed, so that a proof repeats exactly."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class Budget:
    """Steps of a few nanoseconds each."""

    left: float
    on_spend: Callable[[float], None]

    def spend(self, steps: float) -> None:
        self.left -= steps
        self.on_spend(steps)

    def part(self, share: float) -> "Budget":
        """A share of what is left. What it spends is spent here too."""
        return Budget(self.left * share, self.spend)

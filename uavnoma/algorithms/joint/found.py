"""A search's answer, judged by the model and not by the solver's own formulas."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

from uavnoma.model.allocation import Allocation
from uavnoma.model.constraints import below_minimum
from uavnoma.model.evaluation import evaluate_on
from uavnoma.model.network import Network
from uavnoma.model.radio import Radio


@dataclass(frozen=True)
class Found:
    """A search's answer. When it is not feasible, only minimum rates are broken."""

    allocation: Allocation
    objective_value: float | None  # None when it is not feasible
    efficiency_mbit_per_j: float  # Whatever the objective; 0 when it is not feasible
    shortfall: float  # The largest share of its minimum rate that any user lacks
    steps: tuple[Allocation, ...]  # Ever better allocations, ending in this one

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return self.objective_value is not None

    def beats(self, other: "Found", network: Network) -> bool:
        """Whether it is feasible, and the other is worse or not feasible."""
        if self.objective_value is None or other.objective_value is None:
            return self.feasible
        return network.objective.is_better(self.objective_value, other.objective_value)


def found_from(network: Network, radio: Radio, steps: Sequence[Allocation]) -> Found:
    """The answer that is the last of these steps."""
    last = evaluate_on(network, radio, steps[-1])
    short = below_minimum(network, last.user_rate_mbps)
    met = (last.user_rate_mbps[short] / network.min_rate_mbps[short]).min(initial=1.0)
    value = last.objective_value
    kept = tuple(steps[-1:] if value == 0 else steps)
    return Found(last.allocation, value, last.energy_efficiency_mbit_per_j, float(1 - met), kept)


def best_of(network: Network, answers: Iterable[Found]) -> Found:
    """The best of one or more answers; the first, if none is feasible."""
    return reduce(lambda best, other: other if other.beats(best, network) else best, answers)

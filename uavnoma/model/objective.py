"""What an allocation is scored by: a function of the users' rates and the UAVs' powers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from uavnoma.model.units import Floats
from uavnoma.schema.fields import declare
from uavnoma.wording import rounded_down, rounded_up

ObjectiveName = Literal[
    "paper", "min-rate", "headroom", "sum-rate", "global-efficiency", "min-power"
]
ByUser = Floats | float


@dataclass(frozen=True)
class Objective:
    """A figure of merit. It knows nothing of the constraints, which `evaluate` checks."""

    name: str
    label: str
    unit: str
    summary: str
    #: [...], from the rates [..., user] in Mb/s, the powers [..., uav] in W with the circuits',
    #: and the users' weights and minimum rates.
    formula: Callable[[Floats, Floats, ByUser, ByUser], Any]
    maximised: bool = True

    @property
    def title(self) -> str:
        """The label with the unit, for an axis or a column."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def bound_label(self) -> str:
        """What a proved bound on it is called."""
        return "Ceiling" if self.maximised else "Floor"

    def value(
        self,
        user_rate_mbps: Floats,
        uav_power_w: Floats,
        weight: ByUser = 1.0,
        min_rate_mbps: ByUser = 1.0,
    ) -> float:
        """The value for one allocation. `Network.objective_value` supplies the last two."""
        return float(self.formula(user_rate_mbps, uav_power_w, weight, min_rate_mbps))

    def is_better(self, value: float, other: float) -> bool:
        """Whether `value` is strictly better than `other`."""
        return value > other if self.maximised else value < other

    def gap(self, value: float, bound: float) -> float | None:
        """The larger of a value and its bound over the smaller, minus 1; None if only one is 0."""
        smaller, larger = sorted((value, bound))
        if smaller > 0:
            return larger / smaller - 1
        return None if larger > 0 else 0.0

    def text(self, value: float, digits: int = 4) -> str:
        """A value with its unit."""
        rounded = float(f"{value:.{digits}g}")  # So that 57,910 is not written with an exponent
        return f"{rounded:,.{max(digits, 9)}g} {self.unit}".strip()

    def bound_text(self, bound: float, digits: int = 4) -> str:
        """A bound in few digits, without its unit, rounded so that it still holds."""
        return (rounded_up if self.maximised else rounded_down)(bound, digits)


def _max_min_efficiency(rate: Floats, power: Floats, weight: ByUser, minimum: ByUser) -> Any:
    users_per_uav = rate.shape[-1] / power.shape[-1]
    return users_per_uav * rate.min(axis=-1) / power.max(axis=-1)


def _lowest_rate(rate: Floats, power: Floats, weight: ByUser, minimum: ByUser) -> Any:
    return rate.min(axis=-1)


def _headroom(rate: Floats, power: Floats, weight: ByUser, minimum: ByUser) -> Any:
    ratio = np.divide(rate, minimum, out=np.full(rate.shape, np.inf), where=np.greater(minimum, 0))
    return ratio.min(axis=-1)


def _weighted_sum_rate(rate: Floats, power: Floats, weight: ByUser, minimum: ByUser) -> Any:
    return (weight * rate).sum(axis=-1)


def _global_efficiency(rate: Floats, power: Floats, weight: ByUser, minimum: ByUser) -> Any:
    return rate.sum(axis=-1) / power.sum(axis=-1)


def _total_power(rate: Floats, power: Floats, weight: ByUser, minimum: ByUser) -> Any:
    return power.sum(axis=-1)


#: `f_EE` of equation (17).
ENERGY_EFFICIENCY = Objective(
    "paper",
    "Energy efficiency",
    "Mbit/J",
    "Users per UAV, times the lowest rate, over the highest UAV power.",
    _max_min_efficiency,
)
OBJECTIVES = {
    objective.name: objective
    for objective in (
        ENERGY_EFFICIENCY,
        Objective(
            "min-rate", "Lowest rate", "Mb/s", "The rate of the worst-off user.", _lowest_rate
        ),
        Objective(
            "headroom",
            "Headroom",
            "",
            "The lowest ratio of a rate to its minimum, among the users who have one.",
            _headroom,
        ),
        Objective(
            "sum-rate",
            "Weighted sum rate",
            "Mb/s",
            "The sum of each user's weight times its rate.",
            _weighted_sum_rate,
        ),
        Objective(
            "global-efficiency",
            "Global efficiency",
            "Mbit/J",
            "The sum of the rates over the sum of the UAVs' powers.",
            _global_efficiency,
        ),
        Objective(
            "min-power",
            "Total power",
            "W",
            "The sum of the UAVs' powers, minimised.",
            _total_power,
            maximised=False,
        ),
    )
}


def declare_objective(*, written_if_set: bool = False) -> Any:
    """The field that names an objective."""
    help = f"What is optimised: {', '.join(OBJECTIVES)}. The constraints always hold."
    return declare("paper", "Objective", help, written_if_set=written_if_set)

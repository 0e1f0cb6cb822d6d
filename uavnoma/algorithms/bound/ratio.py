"""Each objective as a ratio t / P to be maximised. See section 1 of docs/method/bound.md.

The numerator t depends on the users' rates alone, and the denominator P on the UAVs' powers alone.
The rest of the proof knows the objective only in this form.
"""

from typing import Literal, NamedTuple

import numpy as np

from uavnoma.model.network import Network
from uavnoma.model.units import Floats


class Ratio(NamedTuple):
    """The objective is `factor` t / P, or P itself if t is 1."""

    numerator: Literal["least", "sum", "one"]  # min_i R_i / a_i, or sum_i a_i R_i, or 1
    denominator: Literal["peak", "total", "one"]  # Of what the UAVs draw
    coefficient: Floats  # [user]: a_i. A user whose a_i is 0 does not count.
    factor: float = 1.0

    def at(self, rate_mbps: Floats, power_w: Floats) -> float:
        """t / P, from the users' rates and what the UAVs draw."""
        denominator = {"peak": power_w.max(), "total": power_w.sum(), "one": 1.0}
        return float(self.numerator_at(rate_mbps) / denominator[self.denominator])

    def numerator_at(self, rate_mbps: Floats) -> Floats:
        """[...]: t, from rates [..., user]."""
        if self.numerator == "least":
            counted = self.coefficient > 0
            return np.asarray((rate_mbps[..., counted] / self.coefficient[counted]).min(axis=-1))
        if self.numerator == "sum":
            return np.asarray(rate_mbps @ self.coefficient)
        return np.ones(rate_mbps.shape[:-1])

    def objective_of(self, ratio: float) -> float:
        """The objective's value at a ratio. A ceiling on 1 / P gives a floor on P."""
        return 1 / ratio if self.numerator == "one" else self.factor * ratio

    def of_objective(self, value: float) -> float:
        """The inverse of `objective_of`."""
        return 1 / value if self.numerator == "one" else value / self.factor


def ratio_of(network: Network) -> Ratio:
    """The network's objective."""
    ones = np.ones(network.users)
    return {
        "paper": Ratio("least", "peak", ones, network.users / network.uavs),
        "min-rate": Ratio("least", "one", ones),
        "headroom": Ratio("least", "one", network.min_rate_mbps),
        "sum-rate": Ratio("sum", "one", network.weight),
        "global-efficiency": Ratio("sum", "total", ones),
        "min-power": Ratio("one", "total", 0 * ones),
    }[network.objective.name]

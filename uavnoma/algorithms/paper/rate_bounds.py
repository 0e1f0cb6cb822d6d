"""The SCA bounds on each link's rate, equations (35) to (52).

A rate is log(heard) - log(unwanted), and both are affine in the powers. Replacing the second log
by its tangent gives a concave lower bound, and replacing the first a convex upper bound.
"""

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import multiply
from cvxpy.atoms.elementwise.log import log

from uavnoma.algorithms.paper.seating import Seating
from uavnoma.model.network import Network
from uavnoma.model.units import Floats

Values = TypeVar("Values", Floats, cp.Parameter)


class Expansion(NamedTuple, Generic[Values]):
    """[link]: what the bounds need to know of the point that they are expanded about."""

    per_heard: Values
    per_unwanted: Values
    rate_mbps: Values


@dataclass(frozen=True, eq=False)
class LinkModel:
    """The links of one assignment, in units that a solver can take.

    A link's power is a share of `unit_w`. What it hears is in units of its background, the noise
    plus the macro station.
    """

    unit_w: Floats  # [link]: what the busiest UAV transmits, or its own UAV's budget if less
    signal: Floats  # [link]: heard from its own share
    interference: Floats  # [link, link]: heard from each other link's share, and not cancelled
    mbps_per_nat: float

    @classmethod
    def of(cls, network: Network, seating: Seating) -> "LinkModel":
        """The model of an assignment. Its powers only set the unit."""
        uav, subchannel, seat = taken = seating.taken
        user = seating.user[taken]
        unit_w = np.minimum(network.transmit_budget_w[uav], seating.peak_transmit_w or np.inf)
        background_w = network.background_w[user, subchannel]
        heard = network.gain[np.ix_(user, uav)] * unit_w / background_w[:, None]
        uncancelled = (uav[:, None] != uav) | (seat[:, None] > seat)
        interferes = (subchannel[:, None] == subchannel) & uncancelled
        mbps_per_nat = network.subchannel_mhz / np.log(2)
        return cls(unit_w, heard.diagonal(), heard * interferes, mbps_per_nat)

    def expand(self, share: Floats) -> Expansion[Floats]:
        """The expansion about these power shares."""
        signal, unwanted = self.signal * share, self.interference @ share + 1
        rate_mbps = self.mbps_per_nat * np.log1p(signal / unwanted)
        return Expansion(1 / (signal + unwanted), 1 / unwanted, rate_mbps)

    def bounds_mbps(
        self, share: cp.Expression, about: Expansion[Values]
    ) -> tuple[cp.Expression, cp.Expression]:
        """[link], twice: the lower and the upper bound on its rate."""
        # Each is relative to its value at the expansion point, so every log's argument is near 1.
        heard = multiply(about.per_heard, (self.interference + np.diag(self.signal)) @ share + 1)
        unwanted = multiply(about.per_unwanted, self.interference @ share + 1)
        return (
            about.rate_mbps + self.mbps_per_nat * (log(heard) - (unwanted - 1)),
            about.rate_mbps + self.mbps_per_nat * ((heard - 1) - log(unwanted)),
        )

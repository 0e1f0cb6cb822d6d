"""The paper's two unknowns, the assignment and the powers, as arrays over slots and seats."""

from dataclasses import dataclass

import numpy as np

from uavnoma.model.allocation import Allocation, Link
from uavnoma.model.network import Network
from uavnoma.model.units import Floats, Ints

NOBODY = -1


@dataclass(frozen=True, eq=False)
class Point:
    """The paper's (A, P). Seat 0 is a slot's primary user's, and seat 1 its secondary's."""

    user: Ints  # [uav, subchannel, seat]; NOBODY on a free seat
    power_w: Floats  # [uav, subchannel, seat]

    @property
    def taken(self) -> tuple[Ints, ...]:
        """The UAV, subchannel and seat of each link."""
        return np.nonzero(self.user != NOBODY)

    @property
    def allocation(self) -> Allocation:
        """The same as a list of links."""
        uav, subchannel, _ = taken = self.taken
        columns = (self.user[taken], uav, subchannel, self.power_w[taken])
        return tuple(map(Link, *(column.tolist() for column in columns)))

    @property
    def peak_transmit_w(self) -> float:
        """What the busiest UAV transmits."""
        return float(self.power_w.sum(axis=(1, 2)).max())

    def with_users(self, user: Ints) -> "Point":
        """Another assignment at these powers. A seat left free loses its power, as C3 demands."""
        return Point(user, np.where(user == NOBODY, 0.0, self.power_w))

    def with_link_powers(self, link_power_w: Floats) -> "Point":
        """This assignment at other powers, given in the order of `taken`."""
        power_w = np.zeros_like(self.power_w)
        power_w[self.taken] = link_power_w
        return Point(self.user, power_w)


def starting_point(network: Network, seats: int) -> Point:
    """P(0): half of each UAV's budget, spread evenly over all its seats. Nobody is seated yet."""
    shape = (network.uavs, network.subchannels, seats)
    share_w = network.transmit_budget_w / (2 * network.subchannels * seats)
    return Point(np.full(shape, NOBODY), np.broadcast_to(share_w[:, None, None], shape))

"""What each link receives: the NOMA SINRs and rates of equations (6) to (8) and (11)."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from uavnoma.model.allocation import Allocation
from uavnoma.model.network import Network
from uavnoma.model.units import Floats, Ints


@dataclass(frozen=True, eq=False)
class LinkBudgets:
    """Arrays with an entry for each link, in the allocation's order."""

    user: Ints
    uav: Ints
    subchannel: Ints
    power_w: Floats
    position: Ints  # Within its slot: 0 for the primary user, 1 for the secondary, and so on
    signal_w: Floats
    slot_interference_w: Floats  # From stronger users of the same slot, which it cannot cancel
    uav_interference_w: Floats  # [link, uav]: from each other UAV on the same subchannel
    mbs_interference_w: Floats
    noise_w: Floats
    sinr: Floats
    rate_mbps: Floats
    slots: tuple[tuple[int, ...], ...]  # The links of each slot in use, strongest user first

    @property
    def outside_w(self) -> Floats:
        """Interference from outside the link's own slot, plus noise."""
        return np.asarray(
            self.uav_interference_w.sum(axis=1) + self.mbs_interference_w + self.noise_w
        )


def sinr(
    signal_w: Floats,
    background_w: Floats,
    *,
    own_slot_w: Floats | float = 0.0,
    other_uavs_w: Floats | float = 0.0,
) -> Floats:
    """Equations (6) to (8), from received powers that broadcast.

    `background_w` is the macro station plus noise, `own_slot_w` the signals of the slot's stronger
    users, and `other_uavs_w` all that the other UAVs send on the subchannel.
    """
    return signal_w / (own_slot_w + other_uavs_w + background_w)


def link_budgets(network: Network, allocation: Allocation) -> LinkBudgets:
    """Signal, interference, SINR and rate of every link."""
    table = np.array(allocation, dtype=np.float64).reshape(-1, 4)
    user, uav, subchannel = table[:, :3].T.astype(np.int64)
    power_w = np.maximum(table[:, 3], 0)  # A negative power breaks C9, and radiates nothing.

    by_slot = np.lexsort((network.rank[user, uav], subchannel, uav)).tolist()
    slots = tuple(tuple(links) for _, links in groupby(by_slot, lambda i: allocation[i][1:3]))
    position = np.zeros(len(table), dtype=np.int64)
    stronger_power_w = np.zeros(len(table))
    slot_power_w = np.zeros((network.subchannels, network.uavs))
    for slot in slots:
        total_w = 0.0
        for place, link in enumerate(slot):
            position[link], stronger_power_w[link] = place, total_w
            total_w += power_w[link]
        slot_power_w[subchannel[slot[0]], uav[slot[0]]] = total_w

    own_gain = network.gain[user, uav]
    signal_w, slot_interference_w = power_w * own_gain, stronger_power_w * own_gain
    uav_interference_w = network.gain[user] * slot_power_w[subchannel]
    uav_interference_w[np.arange(len(table)), uav] = 0
    link_sinr = sinr(
        signal_w,
        network.background_w[user, subchannel],
        own_slot_w=slot_interference_w,
        other_uavs_w=uav_interference_w.sum(axis=1),
    )
    return LinkBudgets(
        user=user,
        uav=uav,
        subchannel=subchannel,
        power_w=power_w,
        position=position,
        signal_w=signal_w,
        slot_interference_w=slot_interference_w,
        uav_interference_w=uav_interference_w,
        mbs_interference_w=network.mbs_gain[user] * network.mbs_power_w[subchannel],
        noise_w=network.noise_w[subchannel],
        sinr=link_sinr,
        rate_mbps=network.rate_mbps(link_sinr),
        slots=slots,
    )

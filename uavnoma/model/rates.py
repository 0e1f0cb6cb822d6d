"""What each link receives: the NOMA SINRs and rates of equations (6) to (8) and (11)."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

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
    # From its own slot: the stronger users, and the residual of the weaker ones that it cancels
    slot_interference_w: Floats
    uav_interference_w: Floats  # [link, uav]: from each other UAV on the same subchannel
    mbs_interference_w: Floats
    noise_w: Floats
    sinr: Floats
    rate_mbps: Floats  # Over all the time, and after any throttling
    slots: tuple[tuple[int, ...], ...]  # The links of each turn of each slot, strongest user first
    gain: Floats
    turn: Ints
    share: Floats  # Of the time
    throttling: Floats  # The share of its rate that the backhaul lets through
    slot_power_w: Floats  # [subchannel, uav], not by link: the total of a slot's strongest turn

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


def throttling_of(network: Network, offered_mbps: ArrayLike) -> Floats:
    """[..., uav]: what each UAV's rates are scaled by, from what its links could carry."""
    if not network.throttle:
        return np.ones(np.shape(offered_mbps))
    return np.asarray(network.capacity_mbps / np.maximum(offered_mbps, network.capacity_mbps))


def link_budgets(network: Network, allocation: Allocation) -> LinkBudgets:
    """Signal, interference, SINR and rate of every link."""
    rows = [(*link[:4], link.turn, link.share) for link in allocation]
    table = np.array(rows, dtype=np.float64).reshape(-1, 6)
    user, uav, subchannel, turn = table[:, [0, 1, 2, 4]].T.astype(np.int64)
    power_w = np.maximum(table[:, 3], 0)  # A negative power breaks C9, and radiates nothing.
    share = table[:, 5]

    by_slot = np.lexsort((network.slot_rank[user, uav, subchannel], turn, subchannel, uav)).tolist()
    slots = tuple(
        tuple(links) for _, links in groupby(by_slot, lambda i: (rows[i][1:3], rows[i][4]))
    )
    position = np.zeros(len(table), dtype=np.int64)
    stronger_power_w, turn_power_w = np.zeros((2, len(table)))
    for slot in slots:
        total_w = 0.0
        for place, link in enumerate(slot):
            position[link], stronger_power_w[link] = place, total_w
            total_w += power_w[link]
        for link in slot:
            turn_power_w[link] = total_w
    # UAVs are not synchronised, so a slot counts as sending its strongest turn all the time.
    slot_power_w = np.zeros((network.subchannels, network.uavs))
    np.maximum.at(slot_power_w, (subchannel, uav), turn_power_w)
    weaker_power_w = turn_power_w - (stronger_power_w + power_w)

    own_gain = network.slot_gain[user, uav, subchannel]
    signal_w = power_w * own_gain
    slot_interference_w = (stronger_power_w + network.sic_residual * weaker_power_w) * own_gain
    uav_interference_w = network.slot_gain[user, :, subchannel] * slot_power_w[subchannel]
    uav_interference_w[np.arange(len(table)), uav] = 0
    link_sinr = sinr(
        signal_w,
        network.background_w[user, subchannel],
        own_slot_w=slot_interference_w,
        other_uavs_w=uav_interference_w.sum(axis=1),
    )
    rate_mbps = share * network.rate_mbps(link_sinr)
    throttling = throttling_of(network, np.bincount(uav, rate_mbps, network.uavs))[uav]
    return LinkBudgets(
        user=user,
        uav=uav,
        subchannel=subchannel,
        power_w=power_w,
        position=position,
        signal_w=signal_w,
        slot_interference_w=slot_interference_w,
        uav_interference_w=uav_interference_w,
        mbs_interference_w=network.background_w[user, subchannel] - network.noise_w[subchannel],
        noise_w=network.noise_w[subchannel],
        sinr=link_sinr,
        rate_mbps=rate_mbps * throttling,
        slots=slots,
        gain=own_gain,
        turn=turn,
        share=share,
        throttling=throttling,
        slot_power_w=slot_power_w,
    )

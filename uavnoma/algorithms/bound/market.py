"""One subchannel of a group of UAVs, at given prices, in the form that the kernels read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavnoma.algorithms.compiled import kernel
from uavnoma.model.units import Floats, Ints

Flags = NDArray[np.bool_]

LEVEL_BITS = 9  # Seven power levels then fit in one 64-bit key.
LEVELS = 1 << LEVEL_BITS
LARGEST_GROUP = 7
MOST_LINKS = 7  # That a column records for one slot; the proof has no such limit.


class Block(NamedTuple):
    """Interchangeable subchannels of a group of UAVs, and what a branch allows on them.

    A slot's lead is its weakest user, which has the most power. Any others join it.
    """

    subchannels: int
    uavs: Ints  # [slot]
    background_w: Floats  # [user]
    low: Ints  # [slot]: the lowest power level
    high: Ints  # [slot]: the highest
    may_lead: Flags  # [slot, user]
    may_join: Flags  # [slot, user]


class Radios(NamedTuple):
    """What every block shares."""

    gain: Floats  # [user, uav]
    by_rank: Ints  # [uav, place]: users from the strongest to the weakest
    level_w: Floats  # [uav, level]: the powers at which boxes may have corners
    seats: int
    share_slack: float  # How far the judge lets a split stray beyond C4, as a factor


class Tariff(NamedTuple):
    """What links earn and what power costs."""

    per_nat: Floats  # [user, uav], for each nat of log(1 + SINR); never negative
    per_seat: Floats  # [user, uav], for holding a seat at all; never negative
    per_watt: Floats  # [uav]


class Market(NamedTuple):
    """Each slot's candidate users, strongest first, and room to work in."""

    candidates: Ints  # [slot]: how many
    user: Ints  # [slot, candidate]
    weight: Floats  # [slot, candidate]
    bonus: Floats  # [slot, candidate]
    may_lead: Flags  # [slot, candidate]
    may_join: Flags  # [slot, candidate]
    floor_w: Floats  # [slot, candidate]: background over own gain
    leak: Floats  # [slot, candidate, slot]: another UAV's gain over own gain
    per_watt: Floats  # [slot]
    level_w: Floats  # [slot, level]
    low: Ints  # [slot]
    high: Ints  # [slot]
    seats: int
    share_slack: float
    power_w: Floats  # [slot]: the point being valued
    noise_w: Floats  # [candidate]: interference and noise over own gain, in the slot being valued
    lower_half: Floats  # [candidate]: what it would earn with the first half of the power
    link: Ints  # [link]: the candidates last chosen, lead first, then -1
    link_from_w: Floats  # [link]: the power of the links below it
    steps: Ints  # [1]: work done


@kernel
def open_market(radios: Radios, block: Block, tariff: Tariff) -> Market:
    """Gather a block's candidates, leaving out users that no best configuration needs."""
    slots, users = len(block.uavs), len(block.background_w)
    market = Market(
        np.zeros(slots, np.int64),
        np.empty((slots, users), np.int64),
        np.empty((slots, users)),
        np.empty((slots, users)),
        np.empty((slots, users), np.bool_),
        np.empty((slots, users), np.bool_),
        np.empty((slots, users)),
        np.empty((slots, users, slots)),
        np.empty(slots),
        np.empty((slots, LEVELS)),
        block.low,
        block.high,
        radios.seats,
        radios.share_slack,
        np.empty(slots),
        np.empty(users),
        np.empty(users),
        np.empty(MOST_LINKS, np.int64),
        np.empty(MOST_LINKS),
        np.zeros(1, np.int64),
    )
    for slot, uav in enumerate(block.uavs):
        market.per_watt[slot] = tariff.per_watt[uav]
        for level in range(LEVELS):
            market.level_w[slot, level] = radios.level_w[uav, level]
        # Whether taking any user out, with its power, leaves a configuration of this block.
        removable = block.low[slot] == 0
        for user in range(users):
            removable &= block.may_lead[slot, user] or not block.may_join[slot, user]
        for user in radios.by_rank[uav]:
            gain = radios.gain[user, uav]
            floor_w, weight = block.background_w[user] / gain, tariff.per_nat[user, uav]
            bonus = tariff.per_seat[user, uav]
            pays = bonus > 0 or weight > (tariff.per_watt[uav] * floor_w if removable else 0.0)
            may_lead = block.may_lead[slot, user] and (pays or not removable)
            may_join = block.may_join[slot, user] and pays and radios.seats > 1
            if not (may_lead or may_join):
                continue
            place = market.candidates[slot]
            market.candidates[slot] += 1
            market.user[slot, place], market.floor_w[slot, place] = user, floor_w
            market.weight[slot, place], market.bonus[slot, place] = weight, bonus
            market.may_lead[slot, place], market.may_join[slot, place] = may_lead, may_join
            for other in range(slots):
                market.leak[slot, place, other] = radios.gain[user, block.uavs[other]] / gain
            market.leak[slot, place, slot] = 0.0
    market.steps[0] = slots * users
    return market

"""One subchannel of one block, at given prices, laid out for valuing it many times."""

from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.problem import (
    LEVEL_BITS,
    LEVELS,
    ROUNDING,
    Branch,
    Flags,
    Prices,
    Relaxation,
)
from uavnoma.algorithms.compiled import inlined, subroutine
from uavnoma.model.units import Floats, Ints

MOST_LINKS = 7  # That are recorded for one slot; its value counts them all.


class Market(NamedTuple):
    """Each slot's candidate users, strongest first, and room to work in."""

    uav: Ints  # [slot]
    low: Ints  # [slot]
    high: Ints  # [slot]
    per_watt: Floats  # [slot]
    candidates: Ints  # [slot]: how many
    user: Ints  # [slot, candidate]
    weight: Floats  # [slot, candidate]: earned for each nat of log(1 + SINR); never negative
    may_lead: Flags  # [slot, candidate]
    may_join: Flags  # [slot, candidate]
    floor_w: Floats  # [slot, candidate]: background over own gain
    leak: Floats  # [slot, candidate, slot]: another UAV's gain over own gain
    level_w: Floats  # [uav, level]
    seats: int
    share_slack: float
    power_w: Floats  # [slot]: the point being valued
    noise_w: Floats  # [candidate]: interference and noise over own gain, in the slot being valued
    joiners: Ints  # The candidates worth trying as joiners there
    link: Ints  # [slot, link]: the candidates chosen, lead first, then -1
    link_from_w: Floats  # [slot, link]: the power of the links after it
    steps: Ints  # [1]: work done


def empty_market(relaxation: Relaxation, slots: int) -> Market:
    users = len(relaxation.gain)
    return Market(
        uav=np.zeros(slots, np.int64),
        low=np.zeros(slots, np.int64),
        high=np.zeros(slots, np.int64),
        per_watt=np.zeros(slots),
        candidates=np.zeros(slots, np.int64),
        user=np.zeros((slots, users), np.int64),
        weight=np.zeros((slots, users)),
        may_lead=np.zeros((slots, users), np.bool_),
        may_join=np.zeros((slots, users), np.bool_),
        floor_w=np.zeros((slots, users)),
        leak=np.zeros((slots, users, slots)),
        level_w=relaxation.level_w,
        seats=relaxation.seats,
        share_slack=relaxation.share_slack,
        power_w=np.zeros(slots),
        noise_w=np.zeros(users),
        joiners=np.zeros(users, np.int64),
        link=np.zeros((slots, MOST_LINKS), np.int64),
        link_from_w=np.zeros((slots, MOST_LINKS)),
        steps=np.zeros(1, np.int64),
    )


@subroutine
def stock(
    market: Market, relaxation: Relaxation, branch: Branch, block: int, prices: Prices
) -> None:
    """Fill the market for a block, leaving out users that no best configuration needs.

    Earnings are rounded up and costs down.
    """
    slots, users = market.user.shape
    for slot in range(slots):
        uav = market.uav[slot] = branch.uav[block, slot]
        market.low[slot], market.high[slot] = branch.low[block, slot], branch.high[block, slot]
        per_watt = market.per_watt[slot] = prices.power[uav] * (1 - ROUNDING)
        # Whether taking any user out, with its power, leaves a configuration of this block.
        removable = market.low[slot] == 0
        for user in range(users):
            removable &= branch.may_lead[block, slot, user] >= branch.may_join[block, slot, user]
        place = 0
        for user in relaxation.by_rank[uav]:
            gain = relaxation.gain[user, uav]
            floor_w = relaxation.background_w[branch.kind[block], user] / gain
            per_mbps = max(prices.rate[user] * (1 + ROUNDING) - prices.load[uav], 0.0)
            weight = per_mbps * relaxation.mbps_per_nat
            pays = weight > (per_watt * floor_w if removable else 0.0)
            may_lead = branch.may_lead[block, slot, user] and (pays or not removable)
            may_join = branch.may_join[block, slot, user] and pays
            if may_lead or may_join:
                market.user[slot, place], market.weight[slot, place] = user, weight
                market.may_lead[slot, place], market.may_join[slot, place] = may_lead, may_join
                market.floor_w[slot, place] = floor_w
                for other in range(slots):
                    leak = relaxation.gain[user, branch.uav[block, other]] / gain
                    market.leak[slot, place, other] = 0.0 if other == slot else leak
                place += 1
        market.candidates[slot] = place
    market.steps[0] += 50 + 3 * slots * users


@inlined
def level_of(point: int, slot: int) -> int:
    """A point holds a power level for each slot, packed into one integer."""
    return (point >> (LEVEL_BITS * slot)) & (LEVELS - 1)


@inlined
def with_level(point: int, slot: int, level: int) -> int:
    return point + ((level - level_of(point, slot)) << (LEVEL_BITS * slot))


@inlined
def move_to(market: Market, point: int) -> None:
    for slot in range(len(market.uav)):
        market.power_w[slot] = market.level_w[market.uav[slot], level_of(point, slot)]


@inlined
def noise_of(market: Market, slot: int, place: int) -> float:
    """A candidate's interference and noise at the market's powers, over its own gain."""
    noise_w = market.floor_w[slot, place]
    for other in range(len(market.uav)):
        noise_w += market.leak[slot, place, other] * market.power_w[other]
    return float(noise_w)

"""The most that a subchannel can earn once each UAV's total power on it is given.

A user whose interference and noise, over its own gain, is `n`, and whose signal is stacked from
`a` to `b` watts above those of the slot's stronger users, gets log((n + b) / (n + a)) nats.
"""

import math

from uavnoma.algorithms.bound.market import LEVEL_BITS, LEVELS, MOST_LINKS, Market
from uavnoma.algorithms.compiled import inlined


@inlined
def level_of(point: int, slot: int) -> int:
    """A point holds a power level for each slot, packed into one integer."""
    return (point >> (LEVEL_BITS * slot)) & (LEVELS - 1)


@inlined
def with_level(point: int, slot: int, level: int) -> int:
    return point + ((level - level_of(point, slot)) << (LEVEL_BITS * slot))


@inlined
def move_to(market: Market, point: int) -> None:
    for slot in range(len(market.power_w)):
        market.power_w[slot] = market.level_w[slot, level_of(point, slot)]


@inlined
def listen(market: Market, slot: int) -> None:
    """Work out the noise of the slot's candidates at the market's powers."""
    for place in range(market.candidates[slot]):
        noise_w = market.floor_w[slot, place]
        for other in range(len(market.power_w)):
            noise_w += market.leak[slot, place, other] * market.power_w[other]
        market.noise_w[place] = noise_w
    market.steps[0] += 4 + 2 * market.candidates[slot]


@inlined
def point_value(market: Market, point: int) -> float:
    """Earnings less the cost of power, with the best users and split in every slot."""
    move_to(market, point)
    value = 0.0
    for slot in range(len(market.power_w)):
        value += slot_value(market, slot) - market.per_watt[slot] * market.power_w[slot]
    return value


@inlined
def slot_value(market: Market, slot: int) -> float:
    """The most that one slot earns. The links that earn it are left in the market."""
    listen(market, slot)
    return _best_pair(market, slot) if market.seats <= 2 else _best_crowd(market, slot)


@inlined
def _nats(noise_w: float, from_w: float, to_w: float) -> float:
    sinr = (to_w - from_w) / (noise_w + from_w)
    return math.log(1 + sinr) if sinr > 0.01 else math.log1p(sinr)  # The first is faster.


@inlined
def _best_pair(market: Market, slot: int) -> float:
    """Exact: a lead alone, or with a stronger user that takes at most half of the power."""
    power_w, weight, noise_w = market.power_w[slot], market.weight[slot], market.noise_w
    half_w = power_w / 2 * market.share_slack
    best, best_lead, best_joiner, best_split_w = 0.0, -1, -1, 0.0
    most_added = 0.0  # By any joiner so far, were it to cost the lead nothing
    for lead in range(market.candidates[slot]):
        bonus = market.bonus[slot, lead]
        at_most = weight[lead] * power_w / noise_w[lead] + bonus + most_added
        if market.seats > 1:
            market.lower_half[lead] = weight[lead] * _nats(noise_w[lead], 0.0, half_w)
        if market.may_lead[slot, lead] and at_most > best:
            alone = weight[lead] * _nats(noise_w[lead], 0.0, power_w) + bonus
            if alone > best:
                best, best_lead, best_joiner, best_split_w = alone, lead, -1, 0.0
            if alone + most_added > best:
                market.steps[0] += lead
                for joiner in range(lead):
                    if market.may_join[slot, joiner]:
                        both = alone + market.bonus[slot, joiner]
                        added, split_w = _best_split(market, slot, joiner, lead, best - both)
                        if both + added > best:
                            best, best_split_w = both + added, split_w
                            best_lead, best_joiner = lead, joiner
        if market.may_join[slot, lead]:
            most_added = max(most_added, market.lower_half[lead] + bonus)
    market.link[0], market.link[1], market.link[2] = best_lead, best_joiner, -1
    market.link_from_w[0], market.link_from_w[1] = best_split_w, 0.0
    return best


@inlined
def _best_split(
    market: Market, slot: int, joiner: int, lead: int, to_beat: float
) -> tuple[float, float]:
    """What a joiner adds to the lead's earnings alone, and its power; exact if over `to_beat`.

    The two marginal earnings, weight / (noise + split), cross at most once.
    """
    half_w = market.power_w[slot] / 2 * market.share_slack
    weight, lead_weight = market.weight[slot, joiner], market.weight[slot, lead]
    noise_w, lead_noise_w = market.noise_w[joiner], market.noise_w[lead]
    edge = weight * lead_noise_w - lead_weight * noise_w
    if edge >= (lead_weight - weight) * half_w:  # The joiner's is the higher at half the power.
        added = market.lower_half[joiner] - market.lower_half[lead]
        return (added, half_w) if added > 0 else (0.0, 0.0)
    if edge <= 0:
        return 0.0, 0.0
    split_w = edge / (lead_weight - weight)
    if split_w * edge <= 2 * to_beat * noise_w * lead_noise_w:  # Their gap is under its chord.
        return 0.0, 0.0
    market.steps[0] += 4
    added = weight * _nats(noise_w, 0.0, split_w) - lead_weight * _nats(lead_noise_w, 0.0, split_w)
    return added, split_w


@inlined
def _best_crowd(market: Market, slot: int) -> float:
    """An overestimate for three or four seats: the lead keeps the share that C4 gives it, and
    each watt below goes to whichever of it and the stronger users earns the most from it."""
    power_w = market.power_w[slot]
    shared_w = power_w * (1 - 1 / market.seats) * market.share_slack
    last = market.candidates[slot] - 1
    best, best_lead = 0.0, -1
    most_shared = math.inf
    for lead in range(last, -1, -1):
        if not market.may_lead[slot, lead]:
            continue
        kept = market.weight[slot, lead] * _nats(market.noise_w[lead], shared_w, power_w)
        if kept + most_shared > best:
            shared = _stack(market, slot, lead, shared_w)
            if market.may_join[slot, lead]:  # Then later leads choose among fewer users.
                most_shared = shared
            if kept + shared > best:
                best, best_lead = kept + shared, lead
    market.link[0] = best_lead
    if best_lead >= 0:
        _stack(market, slot, best_lead, shared_w)
    return best


@inlined
def _stack(market: Market, slot: int, lead: int, top_w: float) -> float:
    """The integral, from `top_w` down to 0, of the highest marginal earning. Records the links.

    The reciprocals (noise + level) / weight are lines, so this walks along their lower envelope.
    """
    weight, noise_w = market.weight[slot], market.noise_w
    holder = lead
    for rival in range(lead):
        ahead = weight[rival] * (noise_w[holder] + top_w) > weight[holder] * (
            noise_w[rival] + top_w
        )
        if ahead and market.may_join[slot, rival]:
            holder = rival
    market.link[0], market.link_from_w[0] = lead, top_w
    link, earned = 0, 0.0
    while holder >= 0:
        heir, from_w = -1, 0.0
        market.steps[0] += 4 + lead
        for rival in range(lead + 1):
            edge = weight[rival] * noise_w[holder] - weight[holder] * noise_w[rival]
            lighter_by = weight[holder] - weight[rival]
            allowed = rival == lead or market.may_join[slot, rival]
            if allowed and lighter_by > 0 and edge > lighter_by * from_w:
                heir, from_w = rival, edge / lighter_by
        from_w = min(from_w, top_w)
        earned += weight[holder] * _nats(noise_w[holder], from_w, top_w)
        if holder != market.link[link] and link < MOST_LINKS - 2:
            link += 1
        market.link[link], market.link_from_w[link] = holder, from_w
        holder, top_w = heir, from_w
    market.link[link + 1] = -1
    return earned

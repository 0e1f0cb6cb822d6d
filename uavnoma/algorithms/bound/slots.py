"""The most that a subchannel can earn once each UAV's total power on it is given.

A user whose interference and noise, over its own gain, is `n`, and whose signal is stacked from
`a` to `b` watts, above those of the slot's stronger users, gets log((n + b) / (n + a)) nats.
"""

import math

from uavnoma.algorithms.bound.market import MOST_LINKS, Market, move_to, noise_of
from uavnoma.algorithms.compiled import inlined, subroutine


@subroutine
def point_value(market: Market, point: int) -> float:
    """Earnings less the cost of power. The links that earn it are left in the market."""
    move_to(market, point)
    value = 0.0
    for slot in range(len(market.uav)):
        market.link[slot, 0] = -1
        if market.power_w[slot] > 0:
            for place in range(market.candidates[slot]):
                market.noise_w[place] = noise_of(market, slot, place)
            market.steps[0] += 4 + 3 * market.candidates[slot]
            value += _best_pair(market, slot) if market.seats <= 2 else _best_crowd(market, slot)
            value -= market.per_watt[slot] * market.power_w[slot]
    market.steps[0] += 4
    return value


@inlined
def nats(noise_w: float, from_w: float, to_w: float) -> float:
    sinr = (to_w - from_w) / (noise_w + from_w)
    return math.log(1 + sinr) if sinr > 0.01 else math.log1p(sinr)  # The first is faster.


@inlined
def _best_pair(market: Market, slot: int) -> float:
    """Exact: a lead alone, or with a stronger user that takes at most half of the power."""
    power_w = market.power_w[slot]
    best, best_lead, best_joiner, best_split_w, joiners = 0.0, -1, -1, 0.0, 0
    for lead in range(market.candidates[slot]):
        weight, noise_w = market.weight[slot, lead], market.noise_w[lead]
        if market.may_lead[slot, lead]:
            alone = weight * nats(noise_w, 0.0, power_w)
            if alone > best:
                best, best_lead, best_joiner, best_split_w = alone, lead, -1, 0.0
            market.steps[0] += joiners
            for index in range(joiners):
                joiner = market.joiners[index]
                added, split_w = _best_split(market, slot, joiner, lead, best - alone)
                if added > 0 and alone + added > best:
                    best, best_lead, best_joiner, best_split_w = (
                        alone + added,
                        lead,
                        joiner,
                        split_w,
                    )
        if market.may_join[slot, lead]:
            # A stronger user with more weight, and more for its noise, always does better.
            last = market.joiners[joiners - 1] if joiners else lead
            rival = market.weight[slot, last]
            if not joiners or weight > rival or weight * market.noise_w[last] > rival * noise_w:
                market.joiners[joiners] = lead
                joiners += 1
    market.link[slot, 0], market.link[slot, 1], market.link[slot, 2] = best_lead, best_joiner, -1
    market.link_from_w[slot, 0], market.link_from_w[slot, 1] = best_split_w, 0.0
    return best


@inlined
def _best_split(
    market: Market, slot: int, joiner: int, lead: int, to_beat: float
) -> tuple[float, float]:
    """What a joiner adds to the lead's earnings, and its power; or nothing, if not over `to_beat`.

    The two marginal earnings, weight / (noise + split), cross at most once.
    """
    split_w = market.power_w[slot] / 2 * market.share_slack
    weight, lead_weight = market.weight[slot, joiner], market.weight[slot, lead]
    noise_w, lead_noise_w = market.noise_w[joiner], market.noise_w[lead]
    edge, lighter_by = weight * lead_noise_w - lead_weight * noise_w, lead_weight - weight
    if edge < lighter_by * split_w:  # The lead's is the higher at half the power.
        if edge <= 0:
            return 0.0, 0.0
        split_w = edge / lighter_by
        # Up to there, their difference is convex, and so under its chord.
        if split_w * edge <= 2 * to_beat * noise_w * lead_noise_w:
            return 0.0, 0.0
    market.steps[0] += 4
    added = weight * nats(noise_w, 0.0, split_w) - lead_weight * nats(lead_noise_w, 0.0, split_w)
    return added, split_w


@inlined
def _best_crowd(market: Market, slot: int) -> float:
    """An overestimate for three or four seats.

    The lead keeps the share that C4 gives it, and each watt below goes to whoever earns the
    most from it, among the lead and any number of stronger users.
    """
    power_w = market.power_w[slot]
    shared_w = power_w * (1 - 1 / market.seats) * market.share_slack
    best, best_lead, most_shared = 0.0, -1, math.inf
    for lead in range(market.candidates[slot] - 1, -1, -1):
        if not market.may_lead[slot, lead]:
            continue
        kept = market.weight[slot, lead] * nats(market.noise_w[lead], shared_w, power_w)
        if kept + most_shared > best:
            shared = _stack(market, slot, lead, shared_w, False)
            if kept + shared > best:
                best, best_lead = kept + shared, lead
            if _all_may_join(market, slot, lead):  # Then later leads choose among fewer users.
                most_shared = shared
    if best_lead >= 0:
        _stack(market, slot, best_lead, shared_w, True)
    return best


@inlined
def _all_may_join(market: Market, slot: int, before: int) -> bool:
    for place in range(before):
        if market.weight[slot, place] > 0 and not market.may_join[slot, place]:
            return False
    return True


@inlined
def _stack(market: Market, slot: int, lead: int, top_w: float, record: bool) -> float:
    """The integral, from `top_w` down to 0, of the highest marginal earning.

    The reciprocals (noise + level) / weight are lines, so this walks along their lower envelope.
    """
    weight, noise_w, holder = market.weight[slot], market.noise_w, lead
    for rival in range(lead):
        ahead = weight[rival] * (noise_w[holder] + top_w) > weight[holder] * (
            noise_w[rival] + top_w
        )
        if ahead and market.may_join[slot, rival]:
            holder = rival
    if record:
        market.link[slot, 0], market.link_from_w[slot, 0] = lead, top_w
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
        earned += weight[holder] * nats(noise_w[holder], from_w, top_w)
        if record:
            if holder != market.link[slot, link] and link < MOST_LINKS - 2:
                link += 1
            market.link[slot, link], market.link_from_w[slot, link] = holder, from_w
            market.link[slot, link + 1] = -1
        holder, top_w = heir, from_w
    return earned

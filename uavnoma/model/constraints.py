"""The paper's constraints C1 to C9, and the scenario's options.

C3 (no power without a user) and C7 (a UAV's power is the sum of its links') hold for any list
of links, so they cannot be violated.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from uavnoma.model.allocation import Allocation
from uavnoma.model.network import Network
from uavnoma.model.radio import Radio
from uavnoma.model.rates import LinkBudgets
from uavnoma.model.units import Floats
from uavnoma.model.violation import UndecodablePair, Violation

TOLERANCE = 1e-6  # Relative to each limit.


def sharing_violations(
    radio: Radio, allocation: Allocation, budgets: LinkBudgets
) -> Iterator[Violation]:
    """C1, C2, C4 and C9: who shares a slot, and how its power is split."""

    def broken(constraint: str, link: int, value: float, limit: float) -> Violation:
        user, uav, subchannel = allocation[link][:3]
        return Violation(
            constraint=constraint,
            user=None if constraint == "C1" else user,
            uav=uav,
            subchannel=subchannel,
            value=value,
            limit=limit,
        )

    for slot in budgets.slots:
        if len(slot) > radio.users_per_subchannel:
            yield broken("C1", slot[0], len(slot), radio.users_per_subchannel)
        users = [allocation[link].user for link in slot]
        if len(set(users)) < len(users):
            for user, times in Counter(users).items():
                if times > 1:
                    yield broken("C2", slot[users.index(user)], times, 1)
        for stronger, weaker in pairwise(slot):
            if budgets.power_w[stronger] > budgets.power_w[weaker] * (1 + TOLERANCE):
                yield broken("C4", stronger, budgets.power_w[stronger], budgets.power_w[weaker])
        for link in slot:
            if allocation[link].power_w < 0:
                yield broken("C9", link, allocation[link].power_w, 0)


def timing_violations(allocation: Allocation, budgets: LinkBudgets) -> Iterator[Violation]:
    """With time-sharing: a turn has one share, and a slot's shares add up to at most 1."""
    used = defaultdict[tuple[int, int], float](float)
    for turn in budgets.slots:
        shares = [allocation[link].share for link in turn]
        uav, subchannel = allocation[turn[0]][1:3]
        used[uav, subchannel] += max(shares)
        if max(shares) > min(shares) * (1 + TOLERANCE):
            yield Violation(
                constraint="turn_share",
                uav=uav,
                subchannel=subchannel,
                value=max(shares),
                limit=min(shares),
            )
    for (uav, subchannel), share in used.items():
        if share > 1 + TOLERANCE:
            yield Violation(
                constraint="time_sharing", uav=uav, subchannel=subchannel, value=share, limit=1
            )


def tie_violations(network: Network, budgets: LinkBudgets) -> Iterator[Violation]:
    """Links from another UAV than the one that their user is tied to."""
    wrong = ~network.allowed[budgets.user, budgets.uav]
    for user, uav in sorted({*zip(budgets.user[wrong], budgets.uav[wrong], strict=True)}):
        tied_to = network.allowed[user].argmax()
        yield Violation(constraint="tied_uav", user=user, uav=uav, value=uav, limit=tied_to)


def below_minimum(network: Network, user_rate_mbps: Floats) -> NDArray[np.bool_]:
    """[user]: whether its rate breaks C5."""
    return user_rate_mbps < network.min_rate_mbps * (1 - TOLERANCE)


def limit_violations(
    network: Network, user_rate_mbps: Floats, uav_load_mbps: Floats, uav_power_w: Floats
) -> Iterator[Violation]:
    """C5, C6 and C8: minimum rates, backhaul capacities and power limits."""
    for user in np.flatnonzero(below_minimum(network, user_rate_mbps)).tolist():
        value, limit = user_rate_mbps[user], network.min_rate_mbps[user]
        yield Violation(constraint="C5", user=user, value=value, limit=limit)
    for constraint, values, limits in (
        ("C6", uav_load_mbps, network.capacity_mbps),
        ("C8", uav_power_w, network.max_power_w),
    ):
        for uav in np.flatnonzero(values > limits * (1 + TOLERANCE)).tolist():
            yield Violation(constraint=constraint, uav=uav, value=values[uav], limit=limits[uav])


def undecodable_pairs(budgets: LinkBudgets) -> Iterator[UndecodablePair]:
    """Pairs whose order by raw gain, the paper's rule, is reversed once interference counts."""
    quality = (budgets.gain / budgets.outside_w).tolist()
    for slot in budgets.slots:
        for stronger, weaker in combinations(slot, 2):
            ratio = quality[stronger] / quality[weaker] if quality[weaker] else 1.0
            if ratio < 1 - TOLERANCE and budgets.power_w[weaker] > 0:
                yield UndecodablePair(
                    uav=int(budgets.uav[stronger]),
                    subchannel=int(budgets.subchannel[stronger]),
                    stronger_user=int(budgets.user[stronger]),
                    weaker_user=int(budgets.user[weaker]),
                    quality_ratio=ratio,
                )


def option_violations(
    radio: Radio, allocation: Allocation, undecodable: tuple[UndecodablePair, ...]
) -> Iterator[Violation]:
    """Strict cancellation and one UAV a user, where the scenario asks for them."""
    if radio.strict_sic:
        for pair in undecodable:
            yield Violation(
                constraint="strict_sic",
                user=pair.stronger_user,
                uav=pair.uav,
                subchannel=pair.subchannel,
                value=pair.quality_ratio,
                limit=1,
            )
    if radio.single_uav:
        serving = Counter(user for user, _ in {(link.user, link.uav) for link in allocation})
        for user, uavs in sorted(serving.items()):
            if uavs > 1:
                yield Violation(constraint="single_uav", user=user, value=uavs, limit=1)

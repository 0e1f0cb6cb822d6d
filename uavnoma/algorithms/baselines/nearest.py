"""Nearest-UAV association with strong-weak pairing: the usual baseline for multi-cell NOMA."""

from itertools import cycle
from math import ceil

import numpy as np

from uavnoma.algorithms.baselines.scope import SplitOptions
from uavnoma.algorithms.baselines.seating import (
    Slot,
    fixed_power_outcome,
    fractional_powers,
    in_order_of_claim,
    usable_slots,
)
from uavnoma.algorithms.interface import Outcome, Progress
from uavnoma.model.network import network_of, ranks_of
from uavnoma.model.scenario import Scenario


def nearest(scenario: Scenario, options: SplitOptions, progress: Progress) -> Outcome:
    """Each user joins the strongest UAV with a free seat, which pairs strong users with weak."""
    network, seats = network_of(scenario), scenario.radio.users_per_subchannel
    usable = usable_slots(network)
    gain = np.where(usable, network.slot_gain, 0).mean(axis=2)
    members: list[list[int]] = [[] for _ in range(network.uavs)]
    for user in in_order_of_claim(network, np.argsort(ranks_of(gain.max(axis=1))).tolist()):
        for uav in np.argsort(ranks_of(gain[user])):
            if gain[user, uav] > 0 and len(members[uav]) < seats * network.subchannels:
                members[uav].append(user)
                break

    rank, seating = ranks_of(gain), dict[Slot, list[int]]()
    for uav, users in enumerate(members):
        groups = strong_with_weak(sorted(users, key=lambda user: rank[user, uav]), seats)
        for subchannel, group in zip(range(network.subchannels), cycle(groups)):
            seating[uav, subchannel] = [user for user in group if usable[user, uav, subchannel]]
    return fixed_power_outcome(scenario, fractional_powers(network, seating, options.decay_factor))


def strong_with_weak(strongest_first: list[int], seats: int) -> list[list[int]]:
    """The fewest groups that hold the users, dealt back and forth: the best joins the worst."""
    groups: list[list[int]] = [[] for _ in range(ceil(len(strongest_first) / seats))]
    for user, group in zip(strongest_first, cycle(groups + groups[::-1])):
        group.append(user)
    return groups

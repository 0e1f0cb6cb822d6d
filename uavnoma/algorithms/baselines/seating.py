"""What the baselines share: who may sit where, and fractional transmit power allocation (FTPA)."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from uavnoma.algorithms.interface import Outcome
from uavnoma.model.allocation import Allocation, Link
from uavnoma.model.evaluation import evaluate
from uavnoma.model.network import Network
from uavnoma.model.scenario import Scenario

Slot = tuple[int, int]  # A UAV and a subchannel
Seating = Mapping[Slot, Sequence[int]]  # The users of each slot


def usable_slots(network: Network) -> NDArray[np.bool_]:
    """[user, uav, subchannel]: whether the user has a gain there, and is tied to no other UAV."""
    return network.allowed[:, :, None] & (network.slot_gain > 0)


def in_order_of_claim(network: Network, users: Sequence[int]) -> list[int]:
    """By priority, then those tied to a UAV, who can sit nowhere else, and otherwise as given."""
    choices = network.allowed.sum(axis=1)
    return sorted(users, key=lambda user: (-network.priority[user], choices[user]))


def fractional_powers(network: Network, seating: Seating, decay_factor: float) -> Allocation:
    """Spread each UAV's budget evenly over its slots in use, and split each by gain ** -decay."""
    in_use = {slot: users for slot, users in seating.items() if users}
    slots_of, budget_w = Counter(uav for uav, _ in in_use), network.transmit_budget_w.tolist()
    links = []
    for (uav, subchannel), users in in_use.items():
        gains = [network.slot_gain.item(user, uav, subchannel) for user in users]
        weights = [(min(gains) / gain) ** decay_factor for gain in gains]
        unit_w = budget_w[uav] / slots_of[uav] / sum(weights)
        for user, weight in zip(users, weights, strict=True):
            links.append(Link(user, uav, subchannel, weight * unit_w))
    return tuple(sorted(links))


def fixed_power_outcome(scenario: Scenario, links: Allocation) -> Outcome:
    """The answer of a rule without power control, with a note if only C6 stands in its way."""
    notes: tuple[str, ...] = ()
    if {each.constraint for each in evaluate(scenario, links).violations} == {"C6"}:
        notes = (
            "This allocation is infeasible only because its links could carry more than the "
            "backhaul. Set the backhaul to throttle for a fairer comparison.",
        )
    return Outcome(links, steps=(links,), notes=notes)

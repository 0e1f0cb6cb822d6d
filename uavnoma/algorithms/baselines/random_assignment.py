"""Random assignment: what is left when nothing is optimised."""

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
from uavnoma.model.network import network_of
from uavnoma.model.scenario import Scenario


def random_assignment(scenario: Scenario, options: SplitOptions, progress: Progress) -> Outcome:
    """In a random order, each user takes one random slot that still has a free seat."""
    network = network_of(scenario)
    # A study's drops share one seed. Their users' ranks keep them from sharing one seating too.
    rng = np.random.default_rng([options.seed, *network.slot_rank[:, :, 0].ravel().tolist()])
    usable, seating = usable_slots(network), dict[Slot, list[int]]()
    free = np.full(usable.shape[1:], scenario.radio.users_per_subchannel)
    for user in in_order_of_claim(network, rng.permutation(network.users).tolist()):
        if len(slots := np.argwhere(usable[user] & (free > 0))):
            uav, subchannel = rng.choice(slots).tolist()
            seating.setdefault((uav, subchannel), []).append(user)
            free[uav, subchannel] -= 1
    return fixed_power_outcome(scenario, fractional_powers(network, seating, options.decay_factor))

"""Exhaustive search over seatings, with the power control of `joint` on each.

That power control is a local method, so the answer is no proof of optimality; the ceiling is.
"""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from uavnoma.algorithms.baselines.seating import Seating, fractional_powers, usable_slots
from uavnoma.algorithms.compiled import compilation
from uavnoma.algorithms.interface import Options, Outcome, Progress
from uavnoma.algorithms.joint.solver import improve
from uavnoma.model.network import Network, network_of
from uavnoma.model.radio import Radio
from uavnoma.model.scenario import Scenario


def exhaustive(scenario: Scenario, options: Options, progress: Progress) -> Outcome:
    """The best of all seatings, each with its powers optimised from an equal split."""
    network, radio = network_of(scenario), scenario.radio
    starts = [fractional_powers(network, each, 0) for each in seatings(network, radio)]
    with compilation(progress) as setup:
        found = improve(network, radio, starts, effort=0, progress=progress)
    steps = (found.allocation,)
    return Outcome(
        found.allocation, "converged", steps, (), {"seatings": len(starts)}, setup.seconds
    )


def seatings(network: Network, radio: Radio) -> Iterator[Seating]:
    """Every way to seat users that keeps the rules, and seats all who have a minimum rate."""
    usable, sizes = usable_slots(network), range(radio.users_per_subchannel + 1)
    groups = {
        (uav, subchannel): [
            group
            for size in sizes
            for group in combinations(np.flatnonzero(usable[:, uav, subchannel]).tolist(), size)
        ]
        for uav, subchannel in np.ndindex(usable.shape[1:])
    }
    needy = set(np.flatnonzero(network.min_rate_mbps).tolist())
    for chosen in product(*groups.values()):
        seating = dict(zip(groups, chosen, strict=True))
        attached = {(user, uav) for (uav, _), users in seating.items() for user in users}
        seated = {user for user, _ in attached}
        if needy <= seated and not (radio.single_uav and len(attached) > len(seated)):
            yield seating

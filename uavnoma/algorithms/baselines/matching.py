"""Many-to-one matching of users to slots: deferred acceptance, and then swap matching.

Deferred acceptance (Gale and Shapley) ranks by gain, and so knows nothing of interference. Swaps
bring it in: one is made whenever it improves the allocation, until none does.
"""

from collections.abc import Iterator
from math import isclose

import numpy as np

from uavnoma.algorithms.baselines.scope import SplitOptions
from uavnoma.algorithms.baselines.seating import (
    Seating,
    Slot,
    fixed_power_outcome,
    fractional_powers,
    usable_slots,
)
from uavnoma.algorithms.interface import Outcome, Progress
from uavnoma.model.evaluation import Evaluation, evaluate_on
from uavnoma.model.network import Network, network_of, ranks_of
from uavnoma.model.scenario import Scenario
from uavnoma.model.violation import shortfall


def matching(scenario: Scenario, options: SplitOptions, progress: Progress) -> Outcome:
    """Give each user one slot, by a stable matching that swaps then improve."""
    network, seats = network_of(scenario), scenario.radio.users_per_subchannel

    def evaluated(seating: Seating) -> Evaluation:
        links = fractional_powers(network, seating, options.decay_factor)
        return evaluate_on(network, scenario.radio, links)

    seating = deferred_acceptance(network, seats)
    best, before = evaluated(seating), None
    while best is not before:
        before = best
        for user in range(network.users):
            progress(f"Trying swaps for user {user}", None)
            for swapped in swaps(network, seating, user, seats):
                if _is_better(network, candidate := evaluated(swapped), best):
                    seating, best = swapped, candidate
    return fixed_power_outcome(scenario, best.allocation)


def deferred_acceptance(network: Network, seats: int) -> Seating:
    """Users propose in order of gain, and a slot keeps its best: by priority, then by gain."""
    usable = usable_slots(network)
    slots: list[Slot] = list(np.ndindex(network.uavs, network.subchannels))

    def preferences(user: int) -> Iterator[Slot]:
        order = np.argsort(ranks_of(network.slot_gain[user].ravel()))
        return (slots[index] for index in order if usable[user][slots[index]])

    untried = [preferences(user) for user in range(network.users)]
    seating: dict[Slot, list[int]] = {slot: [] for slot in slots}
    waiting = list(range(network.users))
    while waiting:
        if slot := next(untried[user := waiting.pop()], None):
            held = [*seating[slot], user]
            held.sort(key=lambda each: (-network.priority[each], network.slot_rank[each][slot]))
            seating[slot] = held[:seats]
            waiting += held[seats:]
    return seating


def swaps(network: Network, seating: Seating, user: int, seats: int) -> Iterator[Seating]:
    """Each seating in which the user has changed places with another user, or with a free seat."""
    usable = usable_slots(network)
    home = next((slot for slot, users in seating.items() if user in users), None)
    if home is None:
        return
    staying = [each for each in seating[home] if each != user]
    for slot, users in seating.items():
        if slot == home or not usable[user][slot]:
            continue
        if len(users) < seats:
            yield {**seating, home: staying, slot: [*users, user]}
        for other in users:
            if usable[other][home]:
                joined = [user if each == other else each for each in users]
                yield {**seating, home: [*staying, other], slot: joined}


def _is_better(network: Network, candidate: Evaluation, best: Evaluation) -> bool:
    """By the objective if both are feasible, or else by the shortfall; not by rounding."""
    new, old = candidate.objective_value, best.objective_value
    if new is not None and old is not None:
        return network.objective.is_better(new, old) and not isclose(new, old)
    new, old = shortfall(candidate.violations), shortfall(best.violations)
    return new < old and not isclose(new, old)

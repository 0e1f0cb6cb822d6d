"""`joint`, as the table of algorithms calls it."""

from functools import partial

import numpy as np

from uavnoma.algorithms.compiled import compilation
from uavnoma.algorithms.interface import EffortOptions, Outcome, Progress
from uavnoma.algorithms.joint.search import Found, search, short_users
from uavnoma.algorithms.joint.shedding import serve_most
from uavnoma.model.allocation import Allocation
from uavnoma.model.network import Network, network_of
from uavnoma.model.scenario import Scenario


def joint(scenario: Scenario, options: EffortOptions, progress: Progress) -> Outcome:
    """Search assignment and powers together."""
    network, radio = network_of(scenario), scenario.radio
    effort, seed = options.effort, options.seed
    run = partial(search, network, radio, effort=effort, seed=seed, progress=progress)
    with compilation(progress) as setup:
        found = run()
        attempt = found.allocation
        if not found.feasible:
            attempt = serve_most(network, radio, attempt, effort, seed, progress)
            if not short_users(network, attempt).any():  # The first search only just missed it.
                found = run(start=attempt)
    if found.feasible:
        notes = _too_few_seats(network, found.allocation)
        return Outcome(found.allocation, "converged", found.steps, notes, {}, setup.seconds)
    notes = _how_far_off(network, found, attempt)
    return Outcome(attempt, "no_feasible_found", (), notes, {}, setup.seconds)


def _too_few_seats(network: Network, allocation: Allocation) -> tuple[str, ...]:
    unserved = network.users - len({link.user for link in allocation})
    if unserved == 0:
        return ()
    return (
        f"The efficiency is 0: {unserved} of {network.users} users have no link, which their "
        "minimum rate of 0 allows. Add UAVs or subchannels to serve everyone.",
    )


def _how_far_off(network: Network, fairest: Found, attempt: Allocation) -> tuple[str, ...]:
    met = network.users - np.count_nonzero(short_users(network, attempt))
    notes = [f"This attempt meets the minimum rates of {met} of {network.users} users."]
    if percent := int(100 * (1 - fairest.shortfall)):
        notes.append(f"Alternatively, every user can have {percent}% of its minimum rate.")
    return tuple(notes)

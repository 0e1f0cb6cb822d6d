"""The solver's entry points, and what it says about its answer."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from uavnoma.algorithms.compiled import compilation
from uavnoma.algorithms.interface import EffortOptions, Outcome, Progress, ignore_progress
from uavnoma.algorithms.joint.formulation import objective_problem, usable_slots, users_with_seats
from uavnoma.algorithms.joint.found import Found, best_of, found_from
from uavnoma.algorithms.joint.local_search import is_hard_to_pack
from uavnoma.algorithms.joint.phases import TwoPhases
from uavnoma.algorithms.joint.shortage import Admission
from uavnoma.model.allocation import Allocation
from uavnoma.model.constraints import below_minimum
from uavnoma.model.evaluation import evaluate_on
from uavnoma.model.network import Network, network_of
from uavnoma.model.radio import Radio
from uavnoma.model.scenario import Scenario

__all__ = ["Found", "improve", "joint", "search"]

_LOW_EFFORT = 0.25  # Up to here, a search may end before it has caught up with a special case.
_SPECIAL_CASE_EFFORT = 0.25  # Of the whole, to go on from a special case that is ahead
_RESTARTS, _MAX_SIZE_FOR_RESTARTS = 2, 200  # Size is users times slots.


def joint(scenario: Scenario, options: EffortOptions, progress: Progress) -> Outcome:
    """Search assignment and powers together. This is what the table of algorithms calls."""
    network, radio = network_of(scenario), scenario.radio
    effort, seed = options.effort, options.seed
    with compilation(progress) as setup:
        found = _search_with_special_cases(network, radio, options, progress, {})
        attempt = found.allocation
        if not found.feasible:
            attempt = Admission(network, radio, effort, seed, progress).serve_most_people(attempt)
            if evaluate_on(network, radio, attempt).feasible:  # Phase 1 only just missed it.
                found = improve(
                    network, radio, [attempt], effort=effort, seed=seed, progress=progress
                )
    if found.feasible:
        notes = tuple(_unserved_notes(network, radio, found))
        return Outcome(found.allocation, "converged", found.steps, notes, {}, setup.seconds)
    notes = tuple(_shortfall_notes(network, radio, found, attempt))
    return Outcome(attempt, "no_feasible_found", (), notes, {}, setup.seconds)


def search(
    network: Network,
    radio: Radio,
    *,
    effort: float = 1.0,
    seed: int = 0,
    start: Allocation = (),
    until_feasible: bool = False,
    progress: Progress = ignore_progress,
) -> Found:
    """The best allocation found or, if none is feasible, the one that falls least short.

    Time is about proportional to `effort`. A `start`, which need not be feasible or serve every
    user, has its powers optimised and is then searched around; an effort of 0 only optimises its
    powers. `until_feasible` stops after phase 1.
    """
    phases = TwoPhases(network, radio, effort, seed, progress)
    return phases.feasible(start) if until_feasible else phases.best([start] if start else [])


def improve(
    network: Network,
    radio: Radio,
    starts: Sequence[Allocation],
    *,
    effort: float = 1.0,
    seed: int = 0,
    progress: Progress = ignore_progress,
) -> Found:
    """Like `search`, around the best of several starts, and never worse than a feasible one."""
    found = TwoPhases(network, radio, effort, seed, progress).best(starts)
    return best_of(network, [found, *(found_from(network, radio, [start]) for start in starts)])


def _search_with_special_cases(
    network: Network,
    radio: Radio,
    options: EffortOptions,
    progress: Progress,
    solved: dict[Radio, Found],
) -> Found:
    """Search and, where the answer is in doubt, solve the special cases just as `joint` would."""
    effort, seed = options.effort, options.seed
    found = _search_with_restarts(network, radio, options, progress)
    if effort > _LOW_EFFORT and found.objective_value != 0:
        return found
    for stricter in _special_cases(network, radio):
        if stricter not in solved:
            solved[stricter] = _search_with_special_cases(
                network, stricter, options, progress, solved
            )
        if solved[stricter].beats(found, network):
            starts, share = [solved[stricter].allocation], _SPECIAL_CASE_EFFORT * effort
            found = improve(network, radio, starts, effort=share, seed=seed, progress=progress)
    return found


def _search_with_restarts(
    network: Network, radio: Radio, options: EffortOptions, progress: Progress
) -> Found:
    """Search, and start afresh a few times if a small scenario's backhauls are hard to pack.

    Fitting users into backhauls is a packing problem, whose good answers lie far apart.
    """
    run = partial(search, network, radio, effort=options.effort, progress=progress)
    found = run(seed=options.seed)
    if options.effort <= _LOW_EFFORT or network.slot_gain.size > _MAX_SIZE_FOR_RESTARTS:
        return found
    load_mbps = evaluate_on(network, radio, found.allocation).uav_load_mbps
    problem = objective_problem(network, radio)
    if problem is None or not is_hard_to_pack(problem, load_mbps / network.capacity_mbps):
        return found
    seeds = np.random.SeedSequence(options.seed).generate_state(_RESTARTS).tolist()
    return best_of(network, [found, *(run(seed=seed) for seed in seeds)])


def _special_cases(network: Network, radio: Radio) -> Iterator[Radio]:
    """Orthogonal access and one UAV a user, where they are stricter and have seats enough."""
    needed = int(np.count_nonzero(network.min_rate_mbps))
    if network.objective.name in ("paper", "min-rate"):
        needed = network.users
    if radio.users_per_subchannel > 1 and needed <= network.uavs * network.subchannels:
        yield radio.model_copy(update={"users_per_subchannel": 1})
    if not radio.single_uav and network.allowed.sum(axis=1).max() > 1:
        yield radio.model_copy(update={"single_uav": True})


def _unserved_notes(network: Network, radio: Radio, found: Found) -> Iterator[str]:
    """Why an objective that counts the lowest rate is 0."""
    unserved = network.users - len({link.user for link in found.allocation})
    if unserved == 0 or network.objective.name not in ("paper", "min-rate"):
        return
    if unheard := np.count_nonzero(~usable_slots(network).any(axis=(0, 2))):
        advice = f"No UAV that may serve them reaches {unheard} of them."
    elif len(users_with_seats(network, radio, np.arange(network.users))) < network.users:
        advice = "Add UAVs or subchannels to serve everyone."
    else:
        advice = "There are seats for all, but no way to use them was found. More effort may help."
    measure = "efficiency" if network.objective.name == "paper" else "lowest rate"
    yield (
        f"The {measure} is 0: {unserved} of {network.users} users have no link, which their "
        f"minimum rate of 0 allows. {advice}"
    )


def _shortfall_notes(
    network: Network, radio: Radio, fairest: Found, attempt: Allocation
) -> Iterator[str]:
    met = ~below_minimum(network, evaluate_on(network, radio, attempt).user_rate_mbps)
    people, everyone = network.people[met].sum(), network.people.sum()
    who = f", who are {people:,} of {everyone:,} people" if everyone > network.users else ""
    yield f"This attempt meets the minimum rates of {met.sum()} of {network.users} users{who}."
    if percent := int(100 * (1 - fairest.shortfall)):
        yield f"Alternatively, every user can have {percent}% of its minimum rate."

"""What each goal comes down to: which users, and how many UAVs.

The fleet's size comes from an exponential search and then bisection, and the users from
`user_selection`. Each answer is set beside its proved limit.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from uavnoma.algorithms.interface import Progress
from uavnoma.model.nodes import MAX_UAVS, User
from uavnoma.model.scenario import Scenario
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.limits import (
    indispensable,
    people_upper_bound,
    uavs_lower_bound,
    users_upper_bound,
    with_fleet,
)
from uavnoma.planning.plan import PlacementOptions, people_in
from uavnoma.planning.search import FleetLayout, LayoutSearch
from uavnoma.planning.user_selection import most_users

Found = TypeVar("Found")

ADVICE = "Add spectrum or power, or lower the minimum rates."
_WHOSE_MINIMA = "whose minimum rates this fleet meets"


@dataclass(frozen=True)
class SettledGoal:
    """The users and the fleet to place, with a feasible layout if one is known already."""

    airspace: Airspace
    layout: FleetLayout | None = None
    unserved: tuple[User, ...] = ()
    notes: tuple[str, ...] = ()
    unattained: bool = False  # The goal is proved out of reach, or no way to it was found.


def settle_goal(scenario: Scenario, options: PlacementOptions, progress: Progress) -> SettledGoal:
    """Choose the fleet's size or the users, as the goal asks."""
    airspace, rng = Airspace(scenario, options), np.random.default_rng(options.seed)
    if options.goal == "fewest-uavs":
        return _with_fewest_uavs(airspace, rng, progress)
    if options.goal == "most-users":
        return _with_most_users(airspace, rng, progress)
    most, users = users_upper_bound(airspace), len(scenario.users)
    if most == users:
        return SettledGoal(airspace)
    proof = (
        "Proved: wherever it hovers, this fleet has the seats, the backhaul and the reach for at "
        f"most {most} of the {users} users."
    )
    return SettledGoal(airspace, notes=(proof,), unattained=True)


def split_users(scenario: Scenario, served: Iterable[int]) -> tuple[Scenario, tuple[User, ...]]:
    """The scenario with the served users alone, and the others."""
    kept = set(served)
    if len(kept) == len(scenario.users):
        return scenario, ()
    # Leaving users out shifts the others' numbers, so each keeps its label as its name.
    users = [
        user.model_copy(update={"name": scenario.user_label(index)})
        for index, user in enumerate(scenario.users)
    ]
    return (
        scenario.model_copy(update={"users": tuple(users[index] for index in sorted(kept))}),
        tuple(user for index, user in enumerate(users) if index not in kept),
    )


def counting_pinned(scenario: Scenario) -> str:
    """What to add to a fleet's size that counts pinned sites too."""
    return ", pinned sites included" if any(uav.pinned for uav in scenario.uavs) else ""


def _with_fewest_uavs(
    airspace: Airspace, rng: np.random.Generator, progress: Progress
) -> SettledGoal:
    bound, found = uavs_lower_bound(airspace), _smallest_fleet(airspace, rng, progress)
    if found is None:
        verdict = "can serve everyone (proved)" if bound > MAX_UAVS else "was found for everyone"
        note = f"No fleet of up to {MAX_UAVS} UAVs {verdict}. {ADVICE}"
        return SettledGoal(airspace, notes=(note,), unattained=True)
    count = len(found[0].given_m)
    proof = "no smaller fleet can" if count == bound else f"it takes at least {bound}"
    aim = _aim(airspace.scenario)
    size = f"{count}{counting_pinned(airspace.scenario)}"
    note = f"The fewest UAVs found that {aim}: {size}. It is proved that {proof}."
    return SettledGoal(*found, notes=(note,))


def _with_most_users(
    airspace: Airspace, rng: np.random.Generator, progress: Progress
) -> SettledGoal:
    scenario, selection = airspace.scenario, most_users(airspace, rng, progress)
    if selection is None:
        note = f"No user could be served. {ADVICE}"
        return SettledGoal(airspace, notes=(note,), unattained=True)
    chosen, unserved = split_users(scenario, selection.users)
    if not unserved:
        return SettledGoal(airspace, selection.layout, notes=(f"This fleet can {_aim(scenario)}.",))
    served, people = people_in(chosen.users), people_in(scenario.users)
    most = people_upper_bound(airspace)
    proof = "no more" if served == most else f"at most {most}"
    noun = "users" if people == len(scenario.users) else "people"
    whom = "that this fleet serves" if _all_need_a_link(scenario) else _WHOSE_MINIMA
    if len({user.priority for user in scenario.users}) > 1:
        whom += ", in order of priority"
    note = (
        f"The most {noun} found {whom}: {served} of {people}. "
        f"It is proved that it can serve {proof}."
    )
    return SettledGoal(Airspace(chosen, airspace.options), selection.layout, unserved, (note,))


def _all_need_a_link(scenario: Scenario) -> bool:
    """Only then does a feasible allocation serve everyone."""
    return all(user.min_rate_mbps > 0 for user in scenario.users)


def _aim(scenario: Scenario) -> str:
    return "serve everyone" if _all_need_a_link(scenario) else "meet every minimum rate"


def _smallest_fleet(
    airspace: Airspace, rng: np.random.Generator, progress: Progress
) -> tuple[Airspace, FleetLayout] | None:
    """The smallest fleet found with a feasible layout for it, or None if no fleet was found."""

    def attempt(count: int) -> tuple[Airspace, FleetLayout] | None:
        progress(f"Trying a fleet of {count}", None)
        fleet = Airspace(with_fleet(airspace.scenario, count), airspace.options)
        given = [(fleet.admit(fleet.given_m), ())] if count == len(airspace.given_m) else []
        layout = LayoutSearch(fleet, rng, until_feasible=True).find_feasible(given)
        return (fleet, layout) if layout.found.feasible else None

    least = max(uavs_lower_bound(airspace), len(indispensable(airspace.scenario)))
    return smallest_size(attempt, least, len(airspace.given_m))


def smallest_size(attempt: Callable[[int], Found | None], least: int, given: int) -> Found | None:
    """What `attempt` gives for the smallest fleet found that succeeds; None if none does.

    A spare UAV can stay silent, so a larger fleet is never worse: sizes are tried in growing
    steps from the `least`, and then by bisection. The `given` size is not stepped over.
    """
    too_few = enough = least - 1
    best, step = None, 1
    while best is None:
        if enough >= MAX_UAVS:
            return None
        too_few, enough = enough, min(enough + step, MAX_UAVS)
        if too_few < given < enough:
            enough = given  # The given layout may be the only feasible one known.
        best, step = attempt(enough), 2 * step
    while enough - too_few > 1:
        count = (too_few + enough) // 2
        if smaller := attempt(count):
            best, enough = smaller, count
        else:
            too_few = count
    return best

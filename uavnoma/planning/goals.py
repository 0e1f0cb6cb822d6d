"""What each goal comes down to: which users, and how many UAVs."""

from dataclasses import dataclass

import numpy as np

from uavnoma.algorithms.interface import Progress
from uavnoma.model.nodes import MAX_UAVS, User
from uavnoma.model.scenario import Scenario
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.fleet import fewest_uavs
from uavnoma.planning.limits import uavs_lower_bound, users_upper_bound
from uavnoma.planning.plan import PlacementOptions
from uavnoma.planning.search import Layout
from uavnoma.planning.selection import most_users, only

_ADVICE = "Add spectrum or power, or lower the minimum rates."
_WHOSE_MINIMA = "whose minimum rates this fleet meets"


@dataclass(frozen=True)
class Task:
    """The users and the fleet to place, with a feasible layout if one is known already."""

    airspace: Airspace
    layout: Layout | None = None
    unserved: tuple[User, ...] = ()
    notes: tuple[str, ...] = ()
    hopeless: bool = False


def settle_goal(scenario: Scenario, options: PlacementOptions, progress: Progress) -> Task:
    """Choose the fleet's size or the users, as the goal asks."""
    airspace, rng = Airspace(scenario, options), np.random.default_rng(options.seed)
    if options.goal == "fewest-uavs":
        return _with_fewest_uavs(airspace, rng, progress)
    if options.goal == "most-users":
        return _with_most_users(airspace, rng, progress)
    most, users = users_upper_bound(airspace), len(scenario.users)
    if most == users:
        return Task(airspace)
    proof = (
        "Proved: wherever it hovers, this fleet has the seats, the backhaul and the reach for at "
        f"most {most} of the {users} users."
    )
    return Task(airspace, notes=(proof,), hopeless=True)


def _with_fewest_uavs(airspace: Airspace, rng: np.random.Generator, progress: Progress) -> Task:
    bound, found = uavs_lower_bound(airspace), fewest_uavs(airspace, rng, progress)
    if found is None:
        verdict = "can serve everyone (proved)" if bound > MAX_UAVS else "was found for everyone"
        note = f"No fleet of up to {MAX_UAVS} UAVs {verdict}. {_ADVICE}"
        return Task(airspace, notes=(note,), hopeless=True)
    count = len(found[0].given_m)
    proof = "no smaller fleet can" if count == bound else f"it takes at least {bound}"
    aim = _aim(airspace.scenario)
    note = f"The fewest UAVs found that {aim}: {count}. It is proved that {proof}."
    return Task(*found, notes=(note,))


def _with_most_users(airspace: Airspace, rng: np.random.Generator, progress: Progress) -> Task:
    scenario, selection = airspace.scenario, most_users(airspace, rng, progress)
    if selection is None:
        return Task(airspace, notes=(f"No user could be served. {_ADVICE}",), hopeless=True)
    served, most = set(selection.users), users_upper_bound(airspace)
    if len(served) == len(scenario.users):
        return Task(airspace, selection.layout, notes=(f"This fleet can {_aim(scenario)}.",))
    # Leaving users out shifts the others' numbers, so each keeps its label as its name.
    users = tuple(
        user.model_copy(update={"name": scenario.user_label(index)})
        for index, user in enumerate(scenario.users)
    )
    named = Airspace(scenario.model_copy(update={"users": users}), airspace.options)
    proof = "no more" if len(served) == most else f"at most {most}"
    whom = "that this fleet serves" if _all_need_a_link(scenario) else _WHOSE_MINIMA
    note = (
        f"The most users found {whom}: {len(served)} of {len(users)}. "
        f"It is proved that it can serve {proof}."
    )
    unserved = tuple(user for index, user in enumerate(users) if index not in served)
    return Task(only(named, selection.users), selection.layout, unserved, (note,))


def _all_need_a_link(scenario: Scenario) -> bool:
    """Only then does a feasible allocation serve everyone."""
    return all(user.min_rate_mbps > 0 for user in scenario.users)


def _aim(scenario: Scenario) -> str:
    return "serve everyone" if _all_need_a_link(scenario) else "meet every minimum rate"

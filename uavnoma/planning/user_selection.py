"""The most users found that a fleet can serve.

Bisection on their number, with a trimmed k-means to choose who and where, is followed by greedy
insertion and random restarts. Each priority has its turn, from the highest down, and all who have
been chosen stay: so nobody gives way to someone of lower priority.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.interface import Progress
from uavnoma.model.clustering import kmeans_sites
from uavnoma.model.network import network_of
from uavnoma.model.rates import sinr
from uavnoma.model.units import Floats, Ints
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.limits import users_upper_bound, within_reach
from uavnoma.planning.search import FleetLayout, LayoutSearch, Start

_CLUSTERINGS = 12
_CLUSTERING_STEPS = 5
_RESTARTS = 12
_RELOCATIONS = 3  # Each restart takes the most promising of this many.
_LARGEST_GROUPS = 2  # Each starts a selection of its own.
_MOST_FAILURES = 4  # Adding users one by one stops after this many in a row did not fit.


class UserSubset(NamedTuple):
    """Some of the users, and a layout whose links count them in this order."""

    users: list[int]
    layout: FleetLayout


def most_users(
    airspace: Airspace, rng: np.random.Generator, progress: Progress
) -> UserSubset | None:
    """The largest feasible selection found, in the users' own order; None if nobody is served."""
    reachable, priority = within_reach(airspace), network_of(airspace.scenario).priority
    users: list[int] = []
    layout = None
    for level in np.unique(priority[reachable])[::-1]:
        pool = [*users, *reachable[priority[reachable] == level].tolist()]
        kept = layout and UserSubset(list(range(len(users))), layout)
        if best := _Selector(airspace.only(pool), kept, rng, progress).select():
            users, layout = [pool[user] for user in best.users], best.layout
    if layout is None:
        return None
    renumbered = np.argsort(np.argsort(users)).tolist()
    links = tuple(link._replace(user=renumbered[link.user]) for link in layout.found.allocation)
    found = replace(layout.found, allocation=links)
    return UserSubset(sorted(users), layout._replace(found=found))


class _Selector:
    """Chooses among an airspace's users. Those of `kept`, which come first, are never dropped."""

    def __init__(
        self,
        airspace: Airspace,
        kept: UserSubset | None,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self._airspace, self._kept, self._rng, self._progress = airspace, kept, rng, progress
        self._people = network_of(airspace.scenario).people
        self._is_kept = np.arange(len(self._people)) < (len(kept.users) if kept else 0)

    def select(self) -> UserSubset | None:
        """The selection with the most people found."""
        most = users_upper_bound(self._airspace)
        best = self._bisect(most)
        if np.ptp(self._people) > 0:  # The most users need not be the most people.
            waiting = np.flatnonzero(~self._is_kept)
            by_size = waiting[np.argsort(-self._people[waiting], kind="stable")].tolist()
            firsts = dict.fromkeys([*by_size[:_LARGEST_GROUPS], by_size[-1]])
            found = [best, *(self._starting_with(user, most) for user in firsts)]
            best = max(filter(None, found), key=lambda s: self._people[s.users].sum(), default=None)
        return best and self._improve(best, most)

    def _starting_with(self, user: int, most: int) -> UserSubset | None:
        """Those who are kept, this user, and whoever else can then be added."""
        users, kept = [*np.flatnonzero(self._is_kept).tolist(), user], self._kept
        known = [(kept.layout.sites_m, kept.layout.found.allocation)] if kept else []
        layout = self._search(users).find_feasible(known)
        return self._extend(UserSubset(users, layout), most) if layout.found.feasible else None

    def _bisect(self, most: int) -> UserSubset | None:
        """Search on the number of users, taking those who cost the least."""
        best, served, too_many, count = self._kept, int(self._is_kept.sum()), most + 1, most
        while too_many - served > 1:
            self._progress(f"Trying to serve {count} users", None)
            users, sites_m = self._cheapest(count, self._sensible_starts())
            starts: list[Start] = [(sites_m, ())]
            if count == len(self._airspace.users_m):
                starts.append((self._airspace.admit(self._airspace.given_m), ()))
                layout = self._search(users).find_feasible(starts)
            else:
                layout = self._search(users).descend(sites_m)
            if layout.found.feasible:
                best, served = UserSubset(users, layout), count
            else:
                too_many = count
            count = (served + too_many) // 2
        return best

    def _improve(self, best: UserSubset, most: int) -> UserSubset:
        """Add users to the best selection, and try other layouts for one user more."""
        best, users_m = self._extend(best, most), self._airspace.users_m
        for _ in range(round(_RESTARTS * self._airspace.options.effort)):
            if len(best.users) == most:
                break
            self._progress(f"Trying to serve {len(best.users) + 1} users", None)
            starts = [best.layout.sites_m.copy() for _ in range(_RELOCATIONS)]
            for start_m in starts:
                start_m[self._rng.integers(len(start_m)), :2] = self._rng.choice(users_m)
            users, sites_m = self._cheapest(len(best.users) + 1, starts)
            layout = self._search(users).descend(sites_m)
            if layout.found.feasible and self._people[users].sum() > self._people[best.users].sum():
                best = self._extend(UserSubset(users, layout), most)
        return best

    def _extend(self, best: UserSubset, most: int) -> UserSubset:
        """Add the others one by one, cheapest first, each from the allocation so far."""
        failures, tried = 0, set(best.users)
        patience = max(1, round(_MOST_FAILURES * self._airspace.options.effort))
        while len(best.users) < most and failures < patience:
            _, load = self._cumulative_loads(best.layout.sites_m)
            waiting = [user for user in np.argsort(load).tolist() if user not in tried]
            if not waiting:
                break
            tried.add(waiting[0])
            users = [*best.users, waiting[0]]
            self._progress(f"Trying to serve {len(users)} users", None)
            layout = self._search(users).descend(best.layout.sites_m, best.layout.found.allocation)
            if layout.found.feasible:
                best, failures = UserSubset(users, layout), 0
            else:
                failures += 1
        return best

    def _search(self, users: list[int]) -> LayoutSearch:
        return LayoutSearch(self._airspace.only(users), self._rng, until_feasible=True)

    def _sensible_starts(self) -> list[Floats]:
        airspace, uavs = self._airspace, len(self._airspace.given_m)
        starts = [airspace.given_m, kmeans_sites(airspace.users_m, uavs, airspace.options.seed)]
        starts += [self._kept.layout.sites_m] if self._kept else []
        return starts + [self._rng.choice(airspace.users_m, uavs) for _ in range(_CLUSTERINGS)]

    def _cheapest(self, count: int, starts: list[Floats]) -> tuple[list[int], Floats]:
        """The `count` users and the sites that load the busiest UAV least: a trimmed k-means."""
        airspace, candidates = self._airspace, []
        for start_m in starts:
            sites_m = airspace.admit(start_m)
            for _ in range(_CLUSTERING_STEPS):
                uav, load = self._cumulative_loads(sites_m)
                users = np.sort(np.lexsort((load, ~self._is_kept))[:count])
                candidates.append((load[users].max(), users.tolist(), sites_m.copy()))
                for busy in np.unique(uav[users]):
                    sites_m[busy, :2] = airspace.users_m[users[uav[users] == busy]].mean(axis=0)
                sites_m = airspace.admit(sites_m)
        return min(candidates, key=lambda candidate: candidate[0])[1:]

    def _cumulative_loads(self, sites_m: Floats) -> tuple[Ints, Floats]:
        """[user]: its strongest UAV, and that UAV's load with it and those cheaper per person.

        A user's cost adds its shares of the UAV's spectrum, backhaul and seats. It leaves the
        other UAVs' interference out, so it only ranks users and decides nothing.
        """
        network = self._airspace.network_at(sites_m)
        received_w = network.gain * network.transmit_budget_w / network.subchannels
        received_w *= network.allowed
        uav = received_w.argmax(axis=1)
        snr = sinr(received_w.max(axis=1)[:, None], network.background_w)
        seats = network.subchannels * self._airspace.scenario.radio.users_per_subchannel
        best_mbps = np.maximum(network.rate_mbps(snr).sum(axis=1), 1e-30)
        cost = (network.min_rate_mbps > 0) / seats + network.min_rate_mbps * (
            1 / best_mbps + 1 / network.capacity_mbps[uav]
        )
        load, by_cost = np.zeros(network.users), np.lexsort((cost / self._people, ~self._is_kept))
        for each in range(network.uavs):
            members = by_cost[uav[by_cost] == each]
            load[members] = np.cumsum(cost[members])
        return uav, load

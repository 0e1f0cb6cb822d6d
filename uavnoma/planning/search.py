"""The search over layouts: multistart alternating optimisation.

From each start, assigning users (a short run of `joint`) alternates with the move step. Later
starts perturb the best layout so far, as in iterated local search.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.interface import Progress
from uavnoma.algorithms.joint.solver import Found, search
from uavnoma.model.allocation import Allocation
from uavnoma.model.clustering import cluster_centres, kmeans_sites
from uavnoma.model.geometry import ground_distances_m
from uavnoma.model.objective import OBJECTIVES, Objective
from uavnoma.model.units import Floats
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.move_step import move
from uavnoma.planning.sites import even_out

Start = tuple[Floats, Allocation]  # Sites, and an allocation for them if one is known

_MOST_ROUNDS = 8
_LEAST_PROGRESS = 0.1  # The share of the shortfall that a round must remove for another to follow
_PRUNE_BELOW = 0.93  # Of the best score so far: a descent below it is given up.
_FEASIBILITY_STARTS = 3
_FRESH_SHARE = 0.4  # Of the starts; the others perturb the best layout so far.


class RoundBudget(NamedTuple):
    """How thorough each round of a descent is, and what it must gain for another to follow."""

    assignment_effort: float  # Of a full `joint` solve
    move_rounds: int
    move_steps: int
    least_gain: float


COARSE = RoundBudget(0.06, 3, 25, 0.003)
FINE = RoundBudget(0.5, 6, 80, 0.0005)


class FleetLayout(NamedTuple):
    """Sites, and the best allocation found for them."""

    sites_m: Floats
    found: Found
    score: float  # The objective's value, inverted if it is minimised; 0 when infeasible

    @property
    def merit(self) -> tuple[bool, float, float]:
        """Higher is better."""
        return self.found.feasible, self.score, -self.found.shortfall


@dataclass(frozen=True)
class LayoutSearch:
    """Searches one airspace. With `until_feasible`, any layout that serves everyone will do."""

    airspace: Airspace
    rng: np.random.Generator
    until_feasible: bool = False

    def find_feasible(self, known: Sequence[Start] = ()) -> FleetLayout:
        """The first feasible layout from a few starts, or else the nearest to it."""
        starts = max(1, round(_FEASIBILITY_STARTS * self.airspace.options.effort))
        layouts = []
        for layout in self._descents(known, len(known) + starts):
            layouts.append(layout)
            if layout.found.feasible:
                break
        return best_of(layouts)

    def explore(self, known: Sequence[Start], starts: int, progress: Progress) -> list[FleetLayout]:
        """A layout from each start, best first. `known` sites and allocations are tried first."""
        layouts = []
        progress("Trying layouts", 0)
        for layout in self._descents(known, starts):
            layouts.append(layout)
            best, objective = best_of(layouts), OBJECTIVES[self.airspace.scenario.objective]
            value = score_of(objective, best.score)  # Inverting twice gives the value back.
            state = objective.text(value) if best.found.feasible else "infeasible"
            progress(f"Layout {len(layouts)} of {starts}, best {state}", len(layouts) / starts)
        return sorted(layouts, key=lambda layout: layout.merit, reverse=True)

    def descend(
        self,
        sites_m: Floats,
        start: Allocation = (),
        budget: RoundBudget = COARSE,
        incumbent: float = 0.0,
    ) -> FleetLayout:
        """Alternate until a round gains little, or ends far below the `incumbent` score."""
        best = self._assign(sites_m, start, budget)
        for _ in range(_MOST_ROUNDS):
            before, found = best, best.found
            if not found.allocation or (found.feasible and self.until_feasible):
                break
            sites_m, start = move(
                self.airspace,
                best.sites_m,
                found.allocation,
                for_margin=not found.feasible,
                rounds=budget.move_rounds,
                steps=budget.move_steps,
            )
            best = best_of([best, self._assign(sites_m, start, budget)])
            if not _worth_another_round(before, best, budget, incumbent):
                break
        return best

    def _descents(self, known: Sequence[Start], starts: int) -> Iterator[FleetLayout]:
        best = None
        for index in range(starts):
            incumbent = best.score if best else 0.0
            if index < len(known):
                layout = self.descend(*known[index], incumbent=incumbent)
            elif best is None or index <= max(len(known) + 1, _FRESH_SHARE * starts):
                layout = self.descend(self._fresh(index - len(known)), incumbent=incumbent)
            else:
                layout = self.descend(self._perturbed(best.sites_m), incumbent=incumbent)
            best = best_of([best or layout, layout])
            yield layout

    def _fresh(self, number: int) -> Floats:
        """The best k-means sites; then by turns even clusters, plain ones, and users' places."""
        users_m, uavs = self.airspace.users_m, len(self.airspace.given_m)
        if number == 0:
            ground_m = kmeans_sites(users_m, uavs, self.airspace.options.seed)
        elif number % 3 == 1:
            ground_m = even_out(users_m, cluster_centres(users_m, uavs, self.rng))
        elif number % 3 == 2:
            ground_m = self.rng.permutation(cluster_centres(users_m, uavs, self.rng))
        else:
            ground_m = self.rng.choice(users_m, uavs, replace=uavs > len(users_m))
        return self.airspace.admit(ground_m)

    def _perturbed(self, sites_m: Floats) -> Floats:
        """All UAVs shaken a little, or one a lot, or one sent to a user somewhere else."""
        users_m, sites_m = self.airspace.users_m, sites_m.copy()
        cell_m = ground_distances_m(users_m, sites_m[:, :2]).min(axis=1).mean()
        shake_m = self.rng.normal(0, cell_m, (len(sites_m), 2))
        uav, way = self.rng.integers(len(sites_m)), self.rng.integers(3)
        if way == 0:
            sites_m[:, :2] += 0.7 * shake_m
        elif way == 1:
            sites_m[uav, :2] += 1.5 * shake_m[uav]
        else:
            sites_m[uav, :2] = self.rng.choice(users_m) + 0.6 * shake_m[uav]
        return self.airspace.admit(sites_m)

    def _assign(self, sites_m: Floats, start: Allocation, budget: RoundBudget) -> FleetLayout:
        network = self.airspace.network_at(sites_m)
        found = search(
            network,
            self.airspace.scenario.radio,
            effort=budget.assignment_effort * min(self.airspace.options.effort, 1) ** 0.5,
            seed=int(self.rng.integers(2**31)),
            start=start,
            until_feasible=self.until_feasible,
        )
        return FleetLayout(sites_m, found, score_of(network.objective, found.objective_value))


def score_of(objective: Objective, value: float | None) -> float:
    """An objective's value in a form of which more is better, and 0 if there is none."""
    return 0.0 if not value else value if objective.maximised else 1 / value


def best_of(layouts: Sequence[FleetLayout]) -> FleetLayout:
    """The layout of highest merit; the first of equals."""
    return max(layouts, key=lambda layout: layout.merit)


def _worth_another_round(
    before: FleetLayout, after: FleetLayout, budget: RoundBudget, incumbent: float
) -> bool:
    if not before.found.feasible:
        wanted = before.found.shortfall * (1 - _LEAST_PROGRESS)
        return after.found.feasible or after.found.shortfall < wanted
    return after.score > max(before.score * (1 + budget.least_gain), _PRUNE_BELOW * incumbent)

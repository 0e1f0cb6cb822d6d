"""Sites for a time-shared fleet: ascents from several starts, judged by measured coverage.

The mean channel that an ascent climbs hides how much interference arrives in sight, so starts and
altitudes are compared over random channels.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uavnoma.algorithms.time_sharing.admission import people_served, serve
from uavnoma.algorithms.time_sharing.problem import problem_of
from uavnoma.model.channel import Channel
from uavnoma.model.clustering import cluster_centres, kmeans_sites
from uavnoma.model.units import Floats
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.ascent import ascend
from uavnoma.planning.coverage import SEARCH_STREAM, measure_coverage
from uavnoma.planning.plan import MeasuredCoverage
from uavnoma.planning.sites import by_demand, covering_sites

_ALTITUDES = 4  # Tried at the first sites, evenly on a logarithmic scale
_STARTS, _LINKS_FOR_ALL_STARTS = 6, 4000  # With more users times UAVs, there are fewer starts.
_STEPS, _POWER_STEPS = 40, 12  # Of an ascent, and of one in the powers alone
_SEARCH_LINKS, _SEARCH_DRAWS = 10_000, (10, 60)  # Few users need more draws for the same precision.
_HEADROOM_WORTH = 0.05  # A percent of coverage counts as much as about 20% of headroom.
_OUT_OF_REACH = 0.1  # A headroom below this suggests that the k-means sites miss whole groups.
_MOST_PRIORITY_STARTS = 3


@dataclass(frozen=True, eq=False)
class CellLayout:
    """Sites and slot powers, with the search's estimates of what they achieve."""

    sites_m: Floats
    power_w: Floats  # [uav, subchannel]
    headroom: float  # For everyone; near 0 if a user is out of reach
    served: tuple[int, ...]  # People on the mean channel, by priority from the highest
    coverage: MeasuredCoverage

    @property
    def score(self) -> float:
        """Coverage first, and then headroom."""
        return self.coverage.share + _HEADROOM_WORTH * float(np.log(max(self.headroom, 0.5)))


class HeadroomSearch:
    """Searches one fleet's airspace for the goal of its options. `best` is its best layout yet."""

    def __init__(self, airspace: Airspace) -> None:
        self.airspace, self._options = airspace, airspace.options
        self._problem = problem_of(airspace.scenario)
        self._needing = self._problem.demand_mbps > 0
        self._rng = np.random.default_rng([self._options.seed, self._problem.uavs])
        self._layouts = self._all_layouts()
        self.best = next(self._layouts)

    def improve(self) -> bool:
        """Try one more start. False if there is none left."""
        layout = next(self._layouts, None)
        if layout is not None:
            self.best = max(self.best, layout, key=self.merit)
        return layout is not None

    def attainment(self, layout: CellLayout) -> float:
        """How near a layout comes to what a fleet is sized for; 1 if it gets there."""
        target, ratios = self._options.coverage_target, [1.0]
        if target > 0:
            ratios.append(layout.coverage.least_share / target)
        if self._options.goal != "coverage":
            ratios.append(layout.headroom)
        return min(ratios)

    def merit(self, layout: CellLayout) -> tuple[float, ...]:
        """Higher is better."""
        if self._options.goal in ("efficiency", "most-users"):
            return *layout.served, layout.score
        return self.attainment(layout), layout.score

    def _all_layouts(self) -> Iterator[CellLayout]:
        airspace, problem = self.airspace, self._problem
        points_m = by_demand(airspace.users_m, problem.demand_mbps)
        ground_m = kmeans_sites(points_m, problem.uavs, self._options.seed)
        level = max(self._at_each_altitude(ground_m), key=self.merit)
        if level.headroom < _OUT_OF_REACH:
            ground_m = covering_sites(
                airspace.users_m, problem.people, problem.priority, problem.uavs, self._reach_m()
            )
            highest_m = airspace.limits_m[1][:, 2]
            level = max(level, self._powered(self._fresh(ground_m, highest_m)), key=self.merit)
        yield self._best_near(level)
        if airspace.pinned.all():
            return
        if airspace.allows(airspace.given_m):
            yield self._best_near(self._powered(airspace.given_m))

        def start_at(ground_m: Floats) -> CellLayout:
            return self._best_near(self._powered(self._fresh(ground_m, level.sites_m[:, 2])))

        wanted = people_served(problem, self._needing)
        for rank, priority in enumerate(np.unique(problem.priority)[:0:-1][:_MOST_PRIORITY_STARTS]):
            if self.best.served[rank] < wanted[rank]:
                first = problem.priority >= priority
                first_m = by_demand(airspace.users_m[first], problem.demand_mbps[first])
                yield start_at(kmeans_sites(first_m, problem.uavs, self._options.seed))
        size = max(1, problem.users * problem.uavs / _LINKS_FOR_ALL_STARTS)
        for start in range(round(_STARTS * self._options.effort / size)):
            if start % 2:
                yield start_at(self._rng.choice(points_m, problem.uavs))
            else:
                yield start_at(cluster_centres(points_m, problem.uavs, self._rng))

    def _at_each_altitude(self, ground_m: Floats) -> Iterator[CellLayout]:
        low_m, high_m = (limit_m[:, 2] for limit_m in self.airspace.limits_m)
        power_w = None
        for altitude_m in np.geomspace(high_m, low_m, _ALTITUDES if (low_m < high_m).any() else 1):
            layout = self._powered(self._fresh(ground_m, altitude_m), power_w)
            power_w = layout.power_w
            yield layout

    def _reach_m(self) -> float:
        """How far the best UAV's signal is above the noise, for a typical user."""
        problem, distances_m = self._problem, np.geomspace(10, 1e5, 25)
        highest_m = self.airspace.limits_m[1][:, 2]
        gain = Channel(self.airspace.scenario).uav_gain(distances_m[:, None, None], highest_m)
        snr = (gain * problem.budget_w).max(axis=2) / problem.background_w.sum(axis=1)
        return float(distances_m[np.median(snr, axis=1) >= 1].max(initial=distances_m[0]))

    def _fresh(self, ground_m: Floats, altitude_m: Floats) -> Floats:
        """Allowed sites near these. A UAV that users are tied to starts among them."""
        airspace, allowed = self.airspace, self._problem.allowed
        sites_m = airspace.admit(ground_m)
        sites_m[:, 2] = altitude_m
        tied = allowed & ~allowed.all(axis=1, keepdims=True)
        for uav in np.flatnonzero(tied.any(axis=0)):
            sites_m[uav, :2] = airspace.users_m[tied[:, uav]].mean(axis=0)
        return airspace.admit(sites_m)

    def _powered(self, sites_m: Floats, power_w: Floats | None = None) -> CellLayout:
        """The layout at these sites, with its powers tuned."""
        if power_w is None:  # Equal powers are a saddle point.
            even_w = self._problem.even_power_w
            power_w = even_w * self._rng.lognormal(0, 1, even_w.shape)
        admitting = self._options.goal != "fewest-uavs"
        return self._ascended(sites_m, power_w, _POWER_STEPS, 0, admitting)

    def _best_near(self, start: CellLayout) -> CellLayout:
        """The best of a start and the ends of some ascents from it."""
        steps = max(_POWER_STEPS, round(_STEPS * min(self._options.effort, 4) ** 0.5))
        goal, best = self._options.goal, start
        if goal != "coverage" or start.headroom >= 1:
            ascent = self._ascended(start.sites_m, start.power_w, steps, 3, False)
            best = max(best, ascent, key=self.merit)
        admitting = goal != "fewest-uavs" and best.headroom < 1
        if admitting:
            ascent = self._ascended(best.sites_m, best.power_w, steps, 3, True)
            best = max(best, ascent, key=self.merit)
        # The altitudes that suit the mean channel may have cost coverage.
        if not self._options.fixed_altitude and ascent.coverage.share < start.coverage.share:
            ascent = self._ascended(start.sites_m, start.power_w, steps, 2, admitting)
            best = max(best, ascent, key=self.merit)
        return best

    def _ascended(
        self, sites_m: Floats, power_w: Floats, steps: int, axes: int, admitting: bool
    ) -> CellLayout:
        airspace = self.airspace
        sites_m, power_w, headroom = ascend(
            airspace, self._problem, sites_m, power_w, steps=steps, axes=axes, admitting=admitting
        )
        scenario, served = airspace.scenario_at(sites_m), self._needing
        if headroom < 1:
            served = served & serve(problem_of(scenario), power_w).served
        draws = int(np.clip(_SEARCH_LINKS / len(served), *_SEARCH_DRAWS))
        coverage = measure_coverage(
            scenario, power_w, self._options, draws=draws, stream=SEARCH_STREAM
        )
        return CellLayout(
            sites_m, power_w, headroom, people_served(self._problem, served), coverage
        )

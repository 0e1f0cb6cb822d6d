"""From a goal to a plan when slots are time-shared: size the fleet, solve, and measure coverage."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uavnoma.algorithms.interface import Outcome, Progress
from uavnoma.algorithms.time_sharing.admission import people_served
from uavnoma.algorithms.time_sharing.problem import Bools, problem_of
from uavnoma.algorithms.time_sharing.solver import schedule
from uavnoma.model.allocation import Allocation
from uavnoma.model.constraints import below_minimum
from uavnoma.model.evaluation import evaluate
from uavnoma.model.network import network_of
from uavnoma.model.nodes import MAX_UAVS, User
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.coverage import SEARCH_STREAM, kept_without, measure_coverage
from uavnoma.planning.finishing import for_any_sites, solve_afresh
from uavnoma.planning.goals import (
    ADVICE,
    counting_pinned,
    smallest_size,
    split_users,
)
from uavnoma.planning.headroom_search import HeadroomSearch
from uavnoma.planning.limits import (
    indispensable,
    people_upper_bound,
    uavs_lower_bound,
    with_fleet,
    within_reach,
)
from uavnoma.planning.plan import NO_LINK_NOTE, MeasuredCoverage, PlacementOptions, Plan, people_in
from uavnoma.solving import make_result

_HOPELESS = 0.93  # A fleet whose first layout attains less than this gets no further starts.
_NEARLY_ENOUGH = 0.97  # From this estimate of the headroom, the solver may serve everyone.
_SPARE = 1.1  # With this headroom, a solve from scratch is likely to serve the same users.
_SMALL = 4000  # Users times UAVs, up to which a solve costs too little to be worth avoiding
_FULL = (
    "This fleet is nearly full, so solving its scenario from scratch may leave some users out. The "
    "allocation here comes from the placement: export it to keep it."
)
_MOST_CONFIRMATIONS = 5
_LEAST_LOSS_DRAWS = 10
_WARM_EFFORT = 0.1  # Of a solve that starts from good powers


@dataclass(frozen=True)
class _Solved:
    """A layout with its allocation. The scenario has only those whose minimum rates are met."""

    scenario: Scenario
    result: Result
    unserved: tuple[User, ...]
    everyone: Scenario  # With its users in the order of `Plan.everyone`
    attempt: Allocation  # The same links for the given scenario's users
    coverage: MeasuredCoverage | None = None

    @property
    def power_w(self) -> Floats:
        """[uav, subchannel]"""
        return evaluate(self.scenario, self.result.allocation).links.slot_power_w.T


def make_time_shared_plan(
    scenario: Scenario, options: PlacementOptions, progress: Progress
) -> Plan:
    """The best plan found for the options' goal."""
    started, airspace = time.perf_counter(), Airspace(scenario, options)
    progress("Trying layouts", None)
    bound, missed = uavs_lower_bound(airspace), False
    if options.goal in ("fewest-uavs", "coverage"):
        search, solved, missed = _size_fleet(airspace, bound, progress)
        notes = _shortage_notes(airspace, None)
        if solved:
            notes = _sizing_notes(search.airspace, solved, bound, missed, options.goal)
    else:
        search = HeadroomSearch(airspace)
        solved = _solve(search, progress)
        notes = _shortage_notes(airspace, solved)

    placed = search.airspace.scenario_at(search.best.sites_m)
    fields: dict[str, Any]
    if solved is None or (solved.unserved and options.goal == "efficiency"):
        attempt = Outcome(solved.attempt if solved else ())
        failed = make_result(placed, "place", options.model_dump(), attempt, 0.0)
        fields = {
            "scenario": placed,
            "result": for_any_sites(failed, Airspace(placed, options)),
        }
        short = True
    else:
        coverage = _with_losses(solved, options, progress)
        progress("Trying two users a turn", None)
        fields = {
            "scenario": solved.scenario,
            "result": solved.result,
            "unserved": solved.unserved,
            "coverage": coverage,
            "noma_gain": _noma_gain(solved, options),
        }
        short = missed or bool(solved.unserved)
        notes += (NO_LINK_NOTE,) * (solved.result.min_rate_mbps == 0)
    return Plan(
        **fields,
        uavs_lower_bound=bound,
        target_missed=missed and solved is not None,
        options=options.model_dump(mode="json"),
        notes=notes + search.airspace.no_fly_notes(short=short),
        seconds=time.perf_counter() - started,
    )


def _size_fleet(
    airspace: Airspace, bound: int, progress: Progress
) -> tuple[HeadroomSearch, _Solved | None, bool]:
    """The search of the fleet that is chosen, its solution, and whether that misses the goal."""
    options, least = airspace.options, max(1, len(indispensable(airspace.scenario)))
    if not len(within_reach(Airspace(with_fleet(airspace.scenario, MAX_UAVS), options))):
        return HeadroomSearch(airspace), None, True
    sizing, missed = _Sizing(airspace, progress), False
    found = sizing.smallest(max(least, bound) if options.goal == "fewest-uavs" else least)
    if found is None and options.goal == "fewest-uavs":  # The coverage target may still be met.
        for_coverage = options.model_copy(update={"goal": "coverage"})
        sizing, missed = _Sizing(Airspace(airspace.scenario, for_coverage), progress), True
        found = sizing.smallest(least)
    if found is None:
        search = sizing.most_covering()
        return search, _solve(search, progress), True
    search, solved, confirmed = sizing.confirm(len(found.airspace.given_m))
    return search, solved, not confirmed or (missed and bool(solved and solved.unserved))


class _Sizing:
    """The searches of fleets of several sizes, for one goal."""

    def __init__(self, airspace: Airspace, progress: Progress) -> None:
        self._airspace, self._progress = airspace, progress
        self.searches: dict[int, HeadroomSearch] = {}

    def smallest(self, least: int) -> HeadroomSearch | None:
        """The smallest fleet that meets the goal by the search's own estimates."""
        return smallest_size(self._attempt, least, len(self._airspace.given_m))

    def most_covering(self) -> HeadroomSearch:
        """Of the fleets tried, the smallest whose coverage is within a percent of the highest."""
        shares = {count: search.best.coverage.share for count, search in self.searches.items()}
        enough = max(shares.values()) - 0.01
        return self.searches[min(count for count, share in shares.items() if share >= enough)]

    def confirm(self, count: int) -> tuple[HeadroomSearch, _Solved | None, bool]:
        """Solve that fleet, and measure it on fresh draws. Enlarge it until it meets the goal."""
        options, tried = self._airspace.options, []
        # Draws that have turned one fleet down are not used for the next.
        for number in range(1, _MOST_CONFIRMATIONS + 1):
            search = self._search(count)
            if (solved := _solve(search, self._progress)) is None:
                return search, None, False
            coverage = _measure(solved, options, SEARCH_STREAM + number, self._progress)
            solved = replace(solved, coverage=coverage)
            if coverage.meets_target and not (options.goal == "fewest-uavs" and solved.unserved):
                return search, solved, True
            tried.append((coverage.share, search, solved))
            if count == MAX_UAVS:
                break
            count = min(count + max(1, count // 12) * max(1, number - 1), MAX_UAVS)
        _, search, solved = max(tried, key=lambda each: each[0])
        return search, solved, False

    def _attempt(self, count: int) -> HeadroomSearch | None:
        search = self._search(count)
        hopeful = count == len(self._airspace.given_m)  # The given layout may be a good one.
        while (attained := search.attainment(search.best)) < 1:
            if not ((hopeful or attained > _HOPELESS) and search.improve()):
                return None
            hopeful = False
        return search

    def _search(self, count: int) -> HeadroomSearch:
        if count not in self.searches:
            self._progress(f"Trying a fleet of {count}", None)
            fleet = Airspace(with_fleet(self._airspace.scenario, count), self._airspace.options)
            self.searches[count] = HeadroomSearch(fleet)
        return self.searches[count]


def _solve(search: HeadroomSearch, progress: Progress) -> _Solved | None:
    """Finish the search, and solve its best layout. None if nobody can be served."""
    options, fleet = search.airspace.options, len(search.airspace.given_m)
    progress(f"Placing a fleet of {fleet}", None)
    while search.improve():
        progress(f"Placing a fleet of {fleet}", None)
    progress(f"Scheduling a fleet of {fleet}", None)
    layout, started = search.best, time.perf_counter()
    placed = search.airspace.scenario_at(layout.sites_m)
    attempts, problem = [], problem_of(placed)
    small = problem.users * problem.uavs <= _SMALL
    if layout.headroom >= _NEARLY_ENOUGH or small:
        result = solve_afresh(placed, options)
        if result.feasible:
            return _Solved(placed, result, (), placed, result.allocation)
        attempts.append(result.allocation)
    effort = _WARM_EFFORT * min(options.effort, 1)  # The search's own powers may serve more.
    attempts.append(schedule(placed, start_w=layout.power_w, effort=effort).allocation)
    attempt = max(attempts, key=lambda links: people_served(problem, _satisfied(placed, links)))
    satisfied = _satisfied(placed, attempt)
    if not problem.demand_mbps[satisfied].any():
        return None

    chosen, unserved = split_users(placed, np.flatnonzero(satisfied).tolist())
    everyone = chosen.model_copy(update={"users": chosen.users + unserved})
    number = (np.cumsum(satisfied) - 1).tolist()
    links = tuple(link._replace(user=number[link.user]) for link in attempt if satisfied[link.user])
    outcome, seconds = Outcome(links, notes=(_FULL,)), time.perf_counter() - started
    result = make_result(chosen, "place", options.model_dump(exclude={"no_fly"}), outcome, seconds)
    if unserved and (small or (result.objective_value or 0) > _SPARE):
        afresh = solve_afresh(chosen, options)
        result = afresh if afresh.feasible else result
    return _Solved(chosen, result, unserved, everyone, attempt)


def _satisfied(scenario: Scenario, allocation: Allocation) -> Bools:
    return ~below_minimum(network_of(scenario), evaluate(scenario, allocation).user_rate_mbps)


def _measure(
    solved: _Solved, options: PlacementOptions, stream: int, progress: Progress
) -> MeasuredCoverage:
    progress(f"Measuring coverage over {options.draws:,} fresh draws", None)
    return measure_coverage(
        solved.everyone, solved.power_w, options, draws=options.draws, stream=stream
    )


def _with_losses(
    solved: _Solved, options: PlacementOptions, progress: Progress
) -> MeasuredCoverage:
    """The coverage on fresh draws, and with each UAV lost in turn."""
    coverage = solved.coverage or _measure(solved, options, SEARCH_STREAM + 1, progress)
    progress("Measuring coverage with each UAV lost", None)
    draws = max(_LEAST_LOSS_DRAWS, 2 * options.draws // len(solved.scenario.uavs))
    kept = kept_without(solved.everyone, solved.power_w, options, min(draws, options.draws))
    return coverage.replace(without_uav=np.minimum(coverage.share * kept, 1).tolist())


def _noma_gain(solved: _Solved, options: PlacementOptions) -> float | None:
    """What pairs add to the headroom at these sites, against a solve under the other rule."""
    radio, effort = solved.scenario.radio, _WARM_EFFORT * min(options.effort, 1)
    has_pairs = radio.users_per_subchannel > 1
    radio = radio.replace(users_per_subchannel=1 if has_pairs else 2, strict_sic=True)
    other = solved.scenario.model_copy(update={"radio": radio})
    links = schedule(other, start_w=solved.power_w, effort=effort).allocation
    own, theirs = solved.result.objective_value, evaluate(other, links).objective_value
    if not (own and theirs):
        return None
    return max((own / theirs if has_pairs else theirs / own) - 1, 0.0)


def _sizing_notes(
    fleet: Airspace, solved: _Solved, bound: int, missed: bool, goal: str
) -> tuple[str, ...]:
    count, target = len(fleet.given_m), fleet.options.coverage_target
    aims = ["serve everyone on the mean channel"] * (goal == "fewest-uavs")
    aims += [f"reach {100 * target:g}% coverage"] * (target > 0 or not aims)
    aim = " and ".join(aims)
    if missed:
        proved = " It is proved that none can serve everyone." * (bound > MAX_UAVS)
        instead = "This plan is the nearest found."
        if goal != fleet.options.goal and solved.coverage and solved.coverage.meets_target:
            instead = "This is the smallest found that reaches the coverage target alone."
        return (
            f"No fleet of up to {MAX_UAVS} UAVs was found to {aim}.{proved} {instead} {ADVICE}",
        )
    note = f"The fewest UAVs found that {aim}: {count}{counting_pinned(fleet.scenario)}."
    if goal == "fewest-uavs":
        proof = "no smaller fleet can" if count == bound else f"it takes at least {bound}"
        note += f" It is proved that {proof}."
    return (note,)


def _shortage_notes(airspace: Airspace, solved: _Solved | None) -> tuple[str, ...]:
    if solved is None:
        return (f"No user could be served. {ADVICE}",)
    if not solved.unserved:
        return ()
    served, people = people_in(solved.scenario.users), people_in(airspace.scenario.users)
    most = people_upper_bound(airspace)
    note = f"The most people found that this fleet serves, by priority: {served:,} of {people:,}."
    if most < people:
        proof = "no more" if served == most else f"at most {most:,}"
        note += f" It is proved that it can serve {proof}."
    return (note,)

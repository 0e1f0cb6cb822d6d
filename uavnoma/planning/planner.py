"""From a goal to a plan: settle who and how many, search layouts, and check the best ones."""

import time

import numpy as np

from uavnoma.algorithms.compiled import compilation
from uavnoma.algorithms.interface import Outcome, Progress
from uavnoma.model.clustering import kmeans_sites
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.finishing import for_any_sites, solve_afresh
from uavnoma.planning.goals import SettledGoal, settle_goal
from uavnoma.planning.limits import uavs_lower_bound
from uavnoma.planning.plan import NO_LINK_NOTE, PlacementOptions, Plan
from uavnoma.planning.search import FINE, FleetLayout, LayoutSearch, Start, score_of
from uavnoma.solving import make_result

Candidate = tuple[Scenario, Result]

_STARTS = 40  # At the paper's size; a larger scenario gets fewer, as each takes longer.
_PAPER_SIZE = 10 * 4
_FEWEST_STARTS = 3
_REFINED_LAYOUTS = 5
_UNLIKE = 0.9995  # Layouts nearer in score than this ratio are taken to be the same.
_SEARCH_SHARE = 0.7  # Of the progress bar
_TOO_TIGHT = (
    "This plan is so tight that joint finds no allocation from scratch. The one here comes from "
    "the placement: export it to keep it."
)


def make_plan(scenario: Scenario, options: PlacementOptions, progress: Progress) -> Plan:
    """The best plan found for the options' goal."""
    started = time.perf_counter()
    airspace = Airspace(scenario, options)
    with compilation(progress) as setup:
        settled = settle_goal(scenario, options, progress)
        candidates = _candidates(settled, progress)
        before, notes = None, settled.notes
        if settled.airspace.scenario == scenario:
            progress("Solving at the given sites", None)
            before = solve_afresh(scenario, options)
            if airspace.allows(airspace.given_m):
                candidates.insert(0, (scenario, before))
            else:
                notes += (airspace.why_not_given(),)
    placed, result = max(candidates, key=lambda candidate: _merit(candidate[1]))
    if not result.feasible:
        result = for_any_sites(result, Airspace(placed, options))
    notes += airspace.no_fly_notes(short=not result.feasible or bool(settled.unserved))
    if result.feasible and result.min_rate_mbps == 0:
        notes += (NO_LINK_NOTE,)
    return Plan(
        scenario=placed,
        result=result,
        unserved=settled.unserved,
        start_efficiency_mbit_per_j=before.energy_efficiency_mbit_per_j if before else None,
        uavs_lower_bound=uavs_lower_bound(airspace),
        options=options.model_dump(mode="json"),
        notes=notes,
        seconds=time.perf_counter() - started - setup.seconds,
    )


def _candidates(settled: SettledGoal, progress: Progress) -> list[Candidate]:
    airspace = settled.airspace
    size = max(1, len(airspace.users_m) * len(airspace.given_m) / _PAPER_SIZE)
    scale = airspace.options.effort / size**0.5
    rng = np.random.default_rng([airspace.options.seed, 1])  # Not the goal's stream again.
    search = LayoutSearch(airspace, rng)
    if settled.unattained:  # Any sensible layout will do, to show what it lacks.
        sites_m = airspace.admit(kmeans_sites(airspace.users_m, len(airspace.given_m)))
        placed = airspace.scenario_at(sites_m)
        return [(placed, solve_afresh(placed, airspace.options))]

    known: Start = airspace.admit(airspace.given_m), ()
    if settled.layout:
        known = settled.layout.sites_m, settled.layout.found.allocation
    layouts = search.explore(
        [known],
        max(_FEWEST_STARTS, round(_STARTS * scale)),
        lambda message, share: progress(message, _SEARCH_SHARE * (share or 0)),
    )
    shortlist = _distinct(layouts)[: max(1, round(_REFINED_LAYOUTS * scale))]
    candidates = []
    for done, layout in enumerate(shortlist):
        share = _SEARCH_SHARE + (1 - _SEARCH_SHARE) * done / len(shortlist)
        progress("Refining the best layouts", share)
        candidates.append(_finish(search, layout))
    # A layout that `solve` can repeat goes before any that it cannot.
    repeatable = [(s, r) for s, r in candidates if r.feasible and r.algorithm == "joint"]
    return repeatable or candidates


def _distinct(layouts: list[FleetLayout]) -> list[FleetLayout]:
    """Of layouts in falling merit, the first and each feasible one unlike those before it."""
    kept = layouts[:1]
    for layout in layouts[1:]:
        below = layout.score < kept[-1].score * _UNLIKE
        if layout.found.feasible and below:
            kept.append(layout)
    return kept


def _finish(search: LayoutSearch, layout: FleetLayout) -> Candidate:
    """Refine a layout, then solve it from scratch so that the plan shows what `solve` gives."""
    started, options = time.perf_counter(), search.airspace.options
    layout = search.descend(layout.sites_m, layout.found.allocation, FINE)
    placed = search.airspace.scenario_at(layout.sites_m)
    result = solve_afresh(placed, options)
    if layout.found.feasible and not result.feasible:
        outcome = Outcome(layout.found.allocation, notes=(_TOO_TIGHT,))
        seconds = time.perf_counter() - started
        result = make_result(placed, "place", options.model_dump(), outcome, seconds)
    return placed, result


def _merit(result: Result) -> tuple[bool, float, int]:
    score = score_of(OBJECTIVES[result.objective], result.objective_value)
    return result.feasible, score, -len(result.violations)

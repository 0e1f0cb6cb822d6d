"""The gaps that certified solves prove: for each objective, and on hard scenarios.

Run as `python -m benchmarks.gaps`, or name some of its parts. Times are processor time, for `joint`
and the proof together. It stops with an error at a bound on the wrong side of a known value.
"""

import argparse
import sys
import time
from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np

from benchmarks.harness import cases, drops, print_table
from benchmarks.optima import single_cell
from uavnoma import Scenario, network_of, solve
from uavnoma.model.objective import OBJECTIVES

FRESH_SEED, FRESH_DROPS = 7321, 3
RESIDUAL = 0.05
GAP_HEADERS = ("Feasible", "Mean gap", "Largest gap", "Mean time (s)")
# Users, UAVs and further settings of random drops with the paper's 4 subchannels
FRESH = {
    "14 users in 16 seats": (14, 4, {"users_per_subchannel": 1}),
    "30 users in 32 seats": (30, 4, {}),
    "20 users, 8 UAVs": (20, 8, {}),
}


def known_cells(folder: str, prefix: str = "") -> list[str]:
    """The gaps of a folder's cases whose names begin with `prefix`."""
    chosen = [case for case in cases(folder) if case[0].name.startswith(prefix)]
    return gap_cells(*zip(*chosen, strict=True))


def faded(scenario: Scenario, seed: int) -> Scenario:
    """The scenario with independent Rayleigh fading for each user, UAV and subchannel."""
    gain = network_of(scenario).slot_gain
    fading = np.random.default_rng(seed).exponential(size=gain.shape)
    return scenario.replace(gain=(gain * fading).tolist())


def gap_cells(scenarios: Sequence[Scenario], known: Sequence[float] = ()) -> list[str]:
    """The cells under `GAP_HEADERS`. Each bound is checked against any `known` feasible value."""
    started, gaps = time.process_time(), []
    for index, scenario in enumerate(scenarios):
        result = solve(scenario, certify=True)
        if known and OBJECTIVES[scenario.objective].is_better(known[index], result.objective_bound):
            sys.exit(f"{scenario.name}: {known[index]} passes the bound {result.objective_bound}")
        if result.feasible:
            gaps.append(result.gap)
    seconds = (time.process_time() - started) / len(scenarios)
    spread = [f"{fmean(gaps):.2%}", f"{max(gaps):.2%}"] if gaps else ["", ""]
    return [f"{len(gaps)} of {len(scenarios)}", *spread, f"{seconds:.1f}"]


def objective_rows(count: int, residual: float) -> Iterator[list[str]]:
    """The paper's drops with Rayleigh gains, under each objective."""
    scenarios = [faded(drop, seed) for seed, drop in enumerate(drops("u10-d4-*")[:count])]
    for objective in OBJECTIVES:
        settings = {"objective": objective, "sic_residual": residual}
        yield [f"`{objective}`", *gap_cells([x.with_parameters(**settings) for x in scenarios])]


def rate_rows(count: int) -> Iterator[list[str]]:
    """The paper's drops and objective, with the rates of real radios."""
    for model in ("attenuated", "cqi"):
        scenarios = [drop.with_parameters(rate_model=model) for drop in drops("u10-d4-*")[:count]]
        yield [f"`{model}`", *gap_cells(scenarios)]


def known_rows() -> Iterator[list[str]]:
    """Small cases whose values come from other implementations."""
    yield ["`cases/objectives`", *known_cells("objectives")]
    if published := [case for case in single_cell() if case.keeps_c4]:
        values = [case.value for case in published]
        yield ["Published, one cell", *gap_cells([case.scenario for case in published], values)]


def hard_rows() -> Iterator[list[str]]:
    """Unequal backhauls, full seats and large fleets."""
    for name in ("backhaul", "seats-1", "seats-2", "fleet-1"):
        yield [f"`cases/hard/{name}`", *known_cells("hard", name)]
    for label, (users, uavs, settings) in FRESH.items():
        fresh = [
            Scenario.random(users, uavs, FRESH_SEED, drop=drop, **settings)
            for drop in range(FRESH_DROPS)
        ]
        yield [label, *gap_cells(fresh)]


def main() -> None:
    """Print a table for each part."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="objectives, residual, rates, known or hard")
    parser.add_argument("--drops", type=int, default=30, help="how many of the u10-d4 drops")
    arguments = parser.parse_args()
    parts = {
        "objectives": ("Objective", objective_rows(arguments.drops, 0.0)),
        "residual": (f"With a residual of {RESIDUAL}", objective_rows(arguments.drops, RESIDUAL)),
        "rates": ("Rate model", rate_rows(arguments.drops)),
        "known": ("Cases", known_rows()),
        "hard": ("Cases", hard_rows()),
    }
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}")

    warm_up = Scenario.random(users=4, uavs=2, users_per_subchannel=1, subchannels=2)
    solve(warm_up, certify=True, effort=0.1)
    for name in arguments.parts or parts:
        heading, rows = parts[name]
        print_table((heading, *GAP_HEADERS), rows)


if __name__ == "__main__":
    main()

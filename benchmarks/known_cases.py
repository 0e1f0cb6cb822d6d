"""`joint` on cases with known answers, on fresh hard drops, and beside its special cases."""

import argparse
import time
from collections.abc import Iterator
from statistics import fmean
from typing import Any

from benchmarks.harness import cases, print_table
from benchmarks.optima import mixed_monotonic, single_cell
from benchmarks.small_scenarios import shortfall
from uavnoma import Scenario, solve

FRESH_KINDS: dict[str, dict[str, Any]] = {
    "14 users in 16 seats": {"users": 14, "users_per_subchannel": 1},
    "30 users in 32 seats": {"users": 30},
    "20 users, 8 UAVs": {"users": 20, "uavs": 8},
    "`attenuated` rates": {"rate_model": "attenuated"},
    "`cqi` rates": {"rate_model": "cqi"},
}
FRESH_SEEDS = range(3000, 3010)


def case_rows(folder: str, seeds: int) -> Iterator[list[str]]:
    for scenario, best_known in cases(folder):
        began = time.process_time()
        values = [solve(scenario, seed=seed).objective_value for seed in range(seeds)]
        seconds = (time.process_time() - began) / seeds
        shares = [1 - shortfall(scenario, value, best_known) for value in values]
        yield [f"`{scenario.name}`", f"{shares[0]:.2%}", f"{min(shares):.2%}", f"{seconds:.2f}"]


def published_rows() -> Iterator[list[str]]:
    groups = {
        "Mixed monotonic programming": mixed_monotonic(),
        "Opt-JSPA, where it keeps C4": [each for each in single_cell() if each.keeps_c4],
    }
    for name, published in groups.items():
        if published:
            began = time.process_time()
            shares = [
                (solve(each.scenario).objective_value or 0) / each.value for each in published
            ]
            seconds = (time.process_time() - began) / len(published)
            yield [name, str(len(published)), f"{min(shares):.3%}", f"{seconds:.2f}"]


def fresh_rows() -> Iterator[list[str]]:
    for name, parameters in FRESH_KINDS.items():
        short, seconds = [], 0.0
        for seed in FRESH_SEEDS:
            scenario, began = Scenario.random(seed=seed, **parameters), time.process_time()
            value = solve(scenario).objective_value
            seconds += (time.process_time() - began) / len(FRESH_SEEDS)
            rival = solve(scenario, effort=4, seed=1).objective_value
            short.append(max(shortfall(scenario, value, rival), 0.0))
        yield [name, f"{fmean(short):.2%}", f"{max(short):.2%}", f"{seconds:.2f}"]


def special_case_rows() -> Iterator[list[str]]:
    scenario = Scenario.random(300, 10, seed=1, subchannels=64, min_rate_mbps=0.1)
    for effort in (0.01, 0.05):
        values = (
            solve(scenario.with_parameters(**stricter), effort=effort).objective_value
            for stricter in ({}, {"single_uav": True}, {"users_per_subchannel": 1})
        )
        yield [str(effort), *(f"{value:.1f}" for value in values)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = parser.parse_args().seeds
    solve(Scenario.random(rate_model="cqi"), effort=0.01)  # Compiling is not counted.
    headers = ["Case", "Of `best_known`", f"Worst of {seeds} seeds", "CPU time (s)"]
    for folder in ("objectives", "hard"):
        print_table(headers, case_rows(folder, seeds))
    print_table(["Published optima", "Cases", "Worst share", "CPU time (s)"], published_rows())
    print_table(["Fresh drops", "Mean shortfall", "Largest", "CPU time (s)"], fresh_rows())
    print_table(["Effort", "NOMA", "One UAV a user", "Orthogonal"], special_case_rows())


if __name__ == "__main__":
    main()

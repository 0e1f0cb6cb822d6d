"""`joint` on cases with known answers, and beside its special cases on 300 users."""

import argparse
import time
from collections.abc import Iterator

from benchmarks.harness import cases, print_table
from benchmarks.optima import mixed_monotonic, single_cell
from benchmarks.small_scenarios import shortfall
from uavnoma import Scenario, solve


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
    parser.add_argument("--seeds", type=int, default=4)
    seeds = parser.parse_args().seeds
    solve(Scenario.random(), effort=0.01)  # Compiling is not counted.
    headers = ["Case", "Of `best_known`", f"Worst of {seeds} seeds", "CPU time (s)"]
    for folder in ("objectives", "hard"):
        print_table(headers, case_rows(folder, seeds))
    print_table(["Published optima", "Cases", "Worst share", "CPU time (s)"], published_rows())
    print_table(["Effort", "NOMA", "One UAV a user", "Orthogonal"], special_case_rows())


if __name__ == "__main__":
    main()

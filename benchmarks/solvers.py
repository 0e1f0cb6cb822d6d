"""Every solver and the ceiling beside a direct transcription of the paper, in one run.

Each drop is solved by all of them in turn, so that a noisy machine slows them alike.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from statistics import fmean

from benchmarks.direct_transcription import direct_iaspo
from benchmarks.harness import drops, print_table, reference
from uavnoma import Bound, Result, Scenario, solve, upper_bound

DIRECT = "direct transcription"
ORTHOGONAL = "joint, one user a subchannel"
# Each solver, and the column of reference.csv that it is held against.
SOLVERS: dict[str, tuple[Callable[[Scenario], Result], str]] = {
    DIRECT: (lambda scenario: solve(scenario, direct_iaspo), "iaspo"),
    "iaspo": (lambda scenario: solve(scenario, "iaspo"), "iaspo"),
    "iaspo-fdma": (lambda scenario: solve(scenario, "iaspo-fdma"), "iaspo_fdma"),
    "asoo": (lambda scenario: solve(scenario, "asoo"), "asoo"),
    "joint": (lambda scenario: solve(scenario, "joint"), "best_known"),
    "joint, effort 0.3": (lambda scenario: solve(scenario, "joint", effort=0.3), "best_known"),
    "joint, effort 10": (lambda scenario: solve(scenario, "joint", effort=10), "best_known"),
    ORTHOGONAL: (
        lambda scenario: solve(scenario.with_parameters(users_per_subchannel=1), "joint"),
        "best_known_oma",
    ),
}


def mean_efficiency(results: list[Result]) -> float:
    return fmean(result.energy_efficiency_mbit_per_j for result in results)


def solver_rows(results: dict[str, list[Result]]) -> Iterator[list[str]]:
    iaspo_s = fmean(result.seconds for result in results["iaspo"])
    for name, own in results.items():
        column = SOLVERS[name][1]
        known = reference(column)
        both = [result for result in own if result.feasible and result.scenario in known]
        seconds = [result.seconds for result in own]
        yield [
            name,
            f"{sum(result.feasible for result in own)}/{len(own)}",
            f"{mean_efficiency(own):.1f}",
            f"{mean_efficiency(both) / fmean(known[r.scenario] for r in both):.2%} of `{column}`",
            f"{fmean(seconds):.3f}",
            f"{max(seconds) / fmean(seconds):.1f}",
            f"{fmean(seconds) / iaspo_s:.2f}",
        ]


def comparison_rows(results: dict[str, list[Result]], bounds: list[Bound]) -> Iterator[list[str]]:
    joint, iaspo = results["joint"], results["iaspo"]
    if DIRECT in results:
        change = mean_efficiency(iaspo) / mean_efficiency(results[DIRECT]) - 1
        yield ["`iaspo` against the direct transcription, mean", f"{change:+.1%}"]
    gains = [
        ours.energy_efficiency_mbit_per_j / papers.energy_efficiency_mbit_per_j - 1
        for ours, papers in zip(joint, iaspo, strict=True)
        if papers.feasible
    ]
    gain = mean_efficiency(joint) / mean_efficiency(iaspo) - 1
    yield ["`joint` against `iaspo`, mean and worst drop", f"{gain:+.1%}, {min(gains):+.1%}"]
    best = reference("best_known")
    shares = [result.energy_efficiency_mbit_per_j / best[result.scenario] for result in joint]
    yield [
        "`joint` over `best_known`, mean and worst drop",
        f"{fmean(shares):.2%}, {min(shares):.2%}",
    ]

    ceiling = fmean(bound.upper_bound_mbit_per_j for bound in bounds)
    known = fmean(reference("upper_bound")[result.scenario] for result in joint)
    seconds = [bound.seconds for bound in bounds]
    yield ["Ceiling, mean", f"{ceiling:.1f} Mbit/J, {ceiling / known:.2%} of `upper_bound`"]
    yield ["Time to prove it, mean and longest", f"{fmean(seconds):.2f} s, {max(seconds):.2f} s"]
    for name in ("joint", "iaspo"):
        gaps = [
            r.with_bound(b).gap for r, b in zip(results[name], bounds, strict=True) if r.feasible
        ]
        yield [f"Proved gap of `{name}`, mean and largest", f"{fmean(gaps):.2%}, {max(gaps):.2%}"]


def larger_rows() -> Iterator[list[str]]:
    best = reference("best_known")
    for scenario in drops("u20-*") + drops("u40-*") + drops("u100-*"):
        bound = upper_bound(scenario)
        result = solve(scenario, "joint").with_bound(bound)
        yield [
            f"`{scenario.name}`",
            f"{result.energy_efficiency_mbit_per_j:.1f}",
            f"{result.energy_efficiency_mbit_per_j / best[scenario.name]:.1%}",
            f"{result.seconds:.1f}",
            "infeasible" if result.gap is None else f"{result.gap:.1%}",
            f"{bound.seconds:.1f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=30, help="how many of the u10-d4 drops")
    parser.add_argument("--skip-direct", action="store_true", help="it takes most of the time")
    parser.add_argument("--skip-larger", action="store_true", help="leave out 20 to 100 users")
    arguments = parser.parse_args()

    results = {name: [] for name in SOLVERS if not (name == DIRECT and arguments.skip_direct)}
    bounds = []
    for scenario in drops("u10-d4-*")[: arguments.drops]:
        for name, own in results.items():
            own.append(SOLVERS[name][0](scenario))
        bounds.append(upper_bound(scenario))
        latest = (own[-1] for own in results.values())
        figures = (f"{r.energy_efficiency_mbit_per_j:.1f} in {r.seconds:.2f} s" for r in latest)
        print(f"{scenario.name}: {', '.join(figures)}", file=sys.stderr)

    headers = ["Solver", "Feasible", "Mean f_EE (Mbit/J)", "Against the reference"]
    times = ["Mean time (s)", "Longest / mean", "Time / `iaspo`'s"]
    print_table([*headers, *times], solver_rows(results))
    print_table(["Measure", "Value"], comparison_rows(results, bounds))
    if not arguments.skip_larger:
        headers = ["Drop", "`joint` (Mbit/J)", "Of `best_known`", "Time (s)"]
        print_table([*headers, "Proved gap", "Proof time (s)"], larger_rows())


if __name__ == "__main__":
    main()

"""Certified solves of power control problems: the published optima, and harder ones.

Run as `python -m benchmarks.global_power`. The first table needs the files that optima.py reads.
Times are processor time, and include `joint`'s search unless they are for the proof alone.
"""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.harness import print_table
from benchmarks.optima import Published, interference_channel, mixed_monotonic
from uavnoma import Result, Scenario, solve, upper_bound

STORAGE = 1e-6  # The published values are single-precision numbers.
GROUPS = (("sum-rate", 2, 10), ("sum-rate", 12, 20), ("global-efficiency", 2, 10))
DRAWS = 10
# Links, objective, and further settings. Cross gains are 20 times weaker than direct ones.
WEAK = (
    (6, "sum-rate", {}),
    (6, "sum-rate", {"min_rate_mbps": 0.5}),
    (6, "sum-rate", {"capacity_mbps": 3}),
    (6, "global-efficiency", {}),
    (10, "sum-rate", {}),
    (14, "sum-rate", {}),
    (20, "paper", {}),
)


def timed(scenario: Scenario) -> tuple[Result, float]:
    """A certified result, and the time that it took."""
    started = time.process_time()
    return solve(scenario, certify=True), time.process_time() - started


def is_proved(case: Published, result: Result) -> bool:
    """Whether our value and bound are within the tolerance, and agree with the published value."""
    value, bound, tolerance = result.objective_value, result.objective_bound, case.tolerance
    return (
        case.value - STORAGE <= bound <= value + tolerance
        and value <= case.value + tolerance + STORAGE
    )


def published_rows(cases: Sequence[Published]) -> Iterator[Sequence[object]]:
    """One row for each group of the published problems."""
    for objective, fewest, most in GROUPS:
        group = [
            case
            for case in cases
            if case.scenario.objective == objective and fewest <= len(case.scenario.users) <= most
        ]
        results, seconds = zip(*(timed(case.scenario) for case in group), strict=True)
        started = time.process_time()
        for case in group:
            upper_bound(case.scenario)
        proof_s, stored_s = time.process_time() - started, sum(case.seconds for case in group)
        yield (
            f"`{objective}`",
            f"{fewest} to {most}",
            f"{sum(map(is_proved, group, results))} of {len(group)}",
            f"{max(result.gap for result in results):.3%}",
            f"{stored_s:,.1f}",
            f"{sum(seconds):.2f}",
            f"{proof_s:.2f}",
            f"{stored_s / sum(seconds):,.1f}",
        )


def weakly_coupled(links: int, objective: str, seed: int, **settings: float) -> Scenario:
    """Rayleigh gains and a mean SNR of 20 dB, as published, but with weak cross gains."""
    gain = np.random.default_rng([links, seed]).exponential(size=(links, links))
    gain *= np.where(np.eye(links), 1, 1 / 20)
    return interference_channel("weak", gain, 0.01, objective, **settings)


def weak_rows() -> Iterator[Sequence[object]]:
    """One row for each kind of weakly coupled problem."""
    for links, objective, settings in WEAK:
        runs = [timed(weakly_coupled(links, objective, seed, **settings)) for seed in range(DRAWS)]
        gaps = [result.gap for result, _ in runs if result.feasible]
        closed = sum(gap <= 1e-4 for gap in gaps)
        closed += sum(result.stop_reason == "proved_infeasible" for result, _ in runs)
        yield (
            links,
            f"`{objective}`",
            ", ".join(f"`{name}={value}`" for name, value in settings.items()),
            f"{closed} of {DRAWS}",
            f"{max(gaps):.3%}",
            f"{np.mean([seconds for _, seconds in runs]):.2f}",
        )


def main() -> None:
    """Print the tables."""
    for objective in ("sum-rate", "global-efficiency", "paper"):  # Compile, and load libraries.
        warm_up = weakly_coupled(3, objective, 0, min_rate_mbps=0.1)
        timed(warm_up)
        upper_bound(warm_up.with_parameters(subchannels=2), effort=0.01)
    if cases := mixed_monotonic():
        times = ("Stored time (s)", "Our time (s)", "Proof alone (s)", "Speed-up")
        print_table(("Objective", "Links", "Proved", "Largest gap", *times), published_rows(cases))
    else:
        print("The published optima are not here; see benchmarks/optima.py.\n")
    headers = ("Links", "Objective", "Settings", "Proved to 0.01%", "Largest gap", "Mean time (s)")
    print_table(headers, weak_rows())


if __name__ == "__main__":
    main()

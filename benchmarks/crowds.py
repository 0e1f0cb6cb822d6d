"""`joint` and its ceiling on time-shared crowds: those with reference values, and fresh ones.

Run as `python -m benchmarks.crowds`. Times are processor time. IASPO solves a few paper drops
beside each crowd, so that the ratio of the two holds when the machine's speed drifts.
"""

import csv
import resource
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from benchmarks.harness import drops, print_table
from uavnoma import Scenario, network_of, solve, upper_bound

CROWDS = Path(__file__).parent / "cases" / "crowds"
FRESH = ((300, 4, 0), (300, 5, 6), (300, 6, 12), (300, 8, 0), (816, 6, 10))  # Users, UAVs, clusters
MORE_EFFORT = 4

Value = TypeVar("Value")


def timed(function: Callable[..., Value], *arguments: object) -> tuple[Value, float]:
    """What a call returns, and the time that it took."""
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def plain_headroom(scenario: Scenario) -> float:
    """With the strongest signal, full power spread evenly, and time divided by need."""
    network = network_of(scenario)
    received_w = network.gain * network.transmit_budget_w / network.subchannels
    signal_w = received_w.max(axis=1)
    sinr = signal_w / (received_w.sum(axis=1) - signal_w + network.background_w[:, 0])
    need = network.min_rate_mbps / (network.subchannels * network.rate_mbps(sinr))
    return float(1 / np.bincount(received_w.argmax(axis=1), need).max())


def crowds() -> Iterator[tuple[Scenario, str, float | None]]:
    """Each crowd, its name and its best known headroom. Fresh ones have the same equipment."""
    with (CROWDS / "reference.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            model = Scenario.load(CROWDS / f"{row['scenario']}.json")
            yield model, f"`{row['scenario']}`", float(row["best_known"])
    for seed, (users, uavs, clusters) in enumerate(FRESH):
        drop = Scenario.random(
            users=users,
            uavs=uavs,
            seed=seed,
            layout="square",
            uav_sites="kmeans",
            clusters=clusters,
        )
        crowd = model.replace(
            users=[user.replace(min_rate_mbps=3.75 * uavs / users) for user in drop.users],
            uavs=[model.uavs[0].replace(x_m=uav.x_m, y_m=uav.y_m) for uav in drop.uavs],
        )
        yield crowd, f"{users} users, {uavs} UAVs", None


def rows() -> Iterator[Sequence[object]]:
    """One row for each crowd."""
    paper_drops = drops("u10-d4-*")
    solve(paper_drops[0], "iaspo")  # Loading is not timed.
    solve(paper_drops[0].with_parameters(time_sharing=True), effort=0.01, certify=True)
    iaspo_seconds, measured = [], []
    for index, (scenario, name, best_known) in enumerate(crowds()):
        iaspo_seconds += [timed(solve, drop, "iaspo")[1] for drop in paper_drops[index::9]]
        result, seconds = timed(solve, scenario)
        bound, bound_seconds = timed(upper_bound, scenario)
        value = result.objective_value
        longer = solve(scenario, effort=MORE_EFFORT, seed=1).objective_value
        paired = solve(scenario.with_parameters(users_per_subchannel=2)).objective_value
        row = [
            name,
            f"{value:.3f}",
            f"{value / plain_headroom(scenario):.0%}",
            f"{value / best_known:.1%}" if best_known else "",
            f"{longer / value - 1:+.1%}",
            f"{paired / value - 1:+.1%}",
            f"{bound.objective_bound / value - 1:.1%}",
            f"{bound_seconds:.1f}",
            f"{seconds:.1f}",
        ]
        measured.append((row, seconds))
    for row, seconds in measured:
        yield [*row, f"{seconds / np.mean(iaspo_seconds):.1f}"]


def main() -> None:
    """Print the table, and the most memory that the run has used."""
    headers = ["Crowd", "Headroom", "Of plain", "Of best known", f"Effort {MORE_EFFORT}", "NOMA"]
    print_table([*headers, "Proved gap", "Proof (s)", "Solve (s)", "Solve over IASPO"], rows())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"Peak memory: {peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB")


if __name__ == "__main__":
    main()

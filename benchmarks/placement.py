"""What placement gains over k-means sites on the u10-d4 drops.

Every layout is solved from scratch by `joint` at its default effort, as `uavnoma solve` would.
"""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from statistics import fmean

from benchmarks.harness import drops, print_table
from uavnoma import Scenario, place, solve
from uavnoma.model.clustering import kmeans_sites
from uavnoma.model.geometry import positions_m

LAYOUTS = ("The drop's own", "k-means", "Placed, fixed altitude", "Placed, 30 to 120 m")


@dataclass(frozen=True)
class Measured:
    efficiency_mbit_per_j: float
    seconds: float | None = None


def measure(scenario: Scenario) -> list[Measured]:
    """One figure for each of `LAYOUTS`."""
    sites_m = kmeans_sites(positions_m(scenario.users), len(scenario.uavs)).tolist()
    uavs = [uav.replace(x_m=x, y_m=y) for uav, (x, y) in zip(scenario.uavs, sites_m, strict=True)]
    row = [Measured(efficiency(layout)) for layout in (scenario, scenario.replace(uavs=uavs))]
    for fixed in (True, False):
        started = time.process_time()
        plan = place(scenario, fixed_altitude=fixed)
        seconds = time.process_time() - started
        row.append(Measured(efficiency(plan.scenario), seconds))
    return row


def efficiency(scenario: Scenario) -> float:
    return solve(scenario, "joint").energy_efficiency_mbit_per_j


def summary(name: str, column: list[Measured], baseline: list[Measured]) -> list[str]:
    gains = [
        measured.efficiency_mbit_per_j / kmeans.efficiency_mbit_per_j - 1
        for measured, kmeans in zip(column, baseline, strict=True)
    ]
    times = [measured.seconds for measured in column if measured.seconds is not None]
    return [
        name,
        f"{fmean(measured.efficiency_mbit_per_j for measured in column):.1f}",
        *(f"{statistic(gains):+.1%}" for statistic in (fmean, min, max)),
        f"{fmean(times):.1f} ({max(times):.1f})" if times else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, help="take only the first so many drops")
    parser.add_argument("--workers", type=int, default=1, help="processes (default: 1)")
    arguments = parser.parse_args()
    scenarios = drops("u10-d4-*")[: arguments.drops]
    with ProcessPoolExecutor(arguments.workers, multiprocessing.get_context("spawn")) as pool:
        rows = list(pool.map(measure, scenarios))
    columns = [list(column) for column in zip(*rows, strict=True)]
    print(f"{len(scenarios)} drops; gains are over the k-means sites of the same drop.\n")
    print_table(
        ["Sites", "Mean (Mbit/J)", "Mean gain", "Least", "Most", "CPU seconds (slowest)"],
        (summary(name, column, columns[1]) for name, column in zip(LAYOUTS, columns, strict=True)),
    )


if __name__ == "__main__":
    main()

"""Time, peak memory and feasibility of `joint` from 10 to 1,000 users.

Run as `python -m benchmarks.scaling`. Each size is solved in a process of its own, so its peak
memory is that of a whole program that solves it: Python, the libraries and the search.
"""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks.harness import print_table
from uavnoma import Scenario, solve

# Users, UAVs and subchannels. The paper's 40 MHz and 1 to 2 Mb/s a user cannot serve hundreds,
# so from 200 users on the minimum rates fall in proportion.
SIZES = (
    (10, 4, 4),
    (20, 4, 4),
    (40, 6, 8),
    (100, 10, 16),
    (200, 12, 24),
    (500, 16, 40),
    (1000, 20, 64),
)
MOST_USERS_AT_FULL_RATE = 100
HEADERS = (
    "Users",
    "UAVs",
    "Subchannels",
    "Minimum rates (Mb/s)",
    "Feasible",
    "f_EE (Mbit/J)",
    "Time (s)",
    "Peak memory (MB)",
)


def measure(users: int, uavs: int, subchannels: int) -> tuple[object, ...]:
    """One row of the table."""
    low_mbps = min(1.0, MOST_USERS_AT_FULL_RATE / users)
    rates = {"min_rate_low_mbps": low_mbps, "min_rate_high_mbps": 2 * low_mbps}
    result = solve(Scenario.random(users, uavs, subchannels=subchannels, **rates), "joint")
    bytes_a_unit = 1 if sys.platform == "darwin" else 1024
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_a_unit / 1e6
    return (
        users,
        uavs,
        subchannels,
        f"{low_mbps:g} to {2 * low_mbps:g}",
        "yes" if result.feasible else "no",
        f"{result.energy_efficiency_mbit_per_j:.1f}",
        f"{result.seconds:.2f}",
        f"{peak_mb:.0f}",
    )


def main() -> None:
    """Print the table."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        pool.submit(measure, *SIZES[0]).result()  # Compiling, if needed, takes memory of its own.
        print_table(HEADERS, (pool.submit(measure, *size).result() for size in SIZES))


if __name__ == "__main__":
    main()

"""Record every algorithm's answers, or compare them with a record from the same machine.

A change that only reshapes the engine must leave each allocation and ceiling as it was:

    python -m benchmarks.answers record before.json    # on the commit before the change
    python -m benchmarks.answers compare before.json   # on the change

It uses the public API alone, so it runs on any release.
"""

import argparse
import json
import re
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.harness import DROPS
from uavnoma import InputError, Scenario, place, solve, upper_bound

ALGORITHMS = ("iaspo", "iaspo-fdma", "asoo", "joint")
# Options that the drops leave at the paper's values, so that their code is compared too.
VARIANTS: dict[str, dict[str, Any]] = {
    "one-a-slot": {"users_per_subchannel": 1},
    "three-a-slot": {"users_per_subchannel": 3},
    "strict-sic": {"strict_sic": True},
    "single-uav": {"single_uav": True},
    "tight-backhaul": {"capacity_mbps": 20},
    "high-minimum": {"min_rate_mbps": 9},
    "uneven-noise": {"noise_dbm": [-85, -80, -90, -85], "uav_antenna_gain_dbi": 3},
}


def allocation(scenario: Scenario, algorithm: str) -> Any:
    try:
        return [list(link) for link in solve(scenario, algorithm).allocation]
    except InputError:
        return "not covered"


def ceiling(scenario: Scenario) -> float:
    return upper_bound(scenario).upper_bound_mbit_per_j


def sites(scenario: Scenario, goal: str) -> Any:
    plan = place(scenario, goal=goal, effort=0.2)
    placed = [[uav.x_m, uav.y_m, uav.altitude_m] for uav in plan.scenario.uavs]
    return [placed, [list(link) for link in plan.result.allocation]]


def questions() -> Iterator[tuple[str, Callable[[], Any]]]:
    """Each question's name, and the function that answers it."""
    scenarios = {path.stem: Scenario.load(path) for path in sorted(DROPS.glob("u*.json"))}
    first = scenarios["u10-d4-s4-00"]
    scenarios |= {name: first.with_parameters(**changes) for name, changes in VARIANTS.items()}
    for name, scenario in scenarios.items():
        for algorithm in ALGORITHMS:
            yield f"{algorithm} {name}", partial(allocation, scenario, algorithm)
        yield f"ceiling {name}", partial(ceiling, scenario)
    yield "place efficiency", partial(sites, first, "efficiency")
    for goal in ("fewest-uavs", "most-users"):
        yield f"place {goal}", partial(sites, Scenario.random(20, 2, seed=5), goal)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("action", choices=("record", "compare"))
    parser.add_argument("file", type=Path)
    parser.add_argument("--only", default="", help="a regular expression, such as '^joint u10'")
    arguments = parser.parse_args()
    answers = {name: ask() for name, ask in questions() if re.search(arguments.only, name)}
    if arguments.action == "record":
        arguments.file.write_text(json.dumps(answers))
        print(f"{len(answers)} answers recorded")
        return 0
    recorded = json.loads(arguments.file.read_text())
    changed = [name for name, answer in answers.items() if answer != recorded[name]]
    print(f"{len(answers) - len(changed)} of {len(answers)} answers are the same, bit for bit")
    for name in changed:
        print(f"changed: {name}")
    return 1 if changed else 0


if __name__ == "__main__":
    sys.exit(main())

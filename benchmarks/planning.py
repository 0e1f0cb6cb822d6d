"""From a file of 816 users to a fleet, a coverage, a mission and a report, on the command line.

A tenth of the users have priority, and a no-fly polygon covers the middle of the area. The public
Melbourne file is read from beside the checkout; without it, a seeded crowd of that size stands in.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import print_table
from uavnoma import Scenario, read_points, scenario_from_points
from uavnoma.formats.geodesy import to_degrees

MELBOURNE = Path(__file__).parents[2] / "shared" / "points" / "eua_melbcbd_users.csv"
ZONE_M = [(-250, -200), (250, -200), (250, 200), (-250, 200), (-250, -200)]
LAUNCH_M = (-700, -600)
CASES = [(0.1, "suburban"), (0.1, "dense-urban"), (1, "suburban"), (1, "dense-urban")]


def crowd() -> Scenario:
    if MELBOURNE.exists():
        scenario = scenario_from_points(read_points(MELBOURNE))
    else:
        drop = Scenario.random(816, 4, layout="square", outer_radius_m=800, uav_sites="kmeans")
        scenario = drop.replace(mbs=None, origin={"latitude": -37.81, "longitude": 144.96})
    users = [user.replace(priority=int(at % 10 == 0)) for at, user in enumerate(scenario.users)]
    return scenario.replace(users=users)


def measure(scenario: Scenario, folder: Path) -> list[str]:
    """One row of the table, read from what the command prints."""
    scenario.save(folder / "site.json")
    zone = {
        "type": "Polygon",
        "coordinates": [np.flip(to_degrees(scenario.origin, ZONE_M), 1).tolist()],
    }
    (folder / "zone.geojson").write_text(json.dumps(zone))
    launch = ",".join(map(str, to_degrees(scenario.origin, LAUNCH_M)[0]))
    words = (
        "place site.json --radio lte-20 --fewest-uavs --no-fly zone.geojson --duration-h 6 "
        f"--launch {launch} --battery-wh 200 -o placed.json --report report.html"
    )
    before = psutil.Process().cpu_times()
    command = [sys.executable, "-m", "uavnoma", *words.split()]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    after = psutil.Process().cpu_times()
    seconds = sum(
        getattr(after, f) - getattr(before, f) for f in ("children_user", "children_system")
    )
    if not (folder / "report.html").exists():
        raise SystemExit(run.stderr)
    patterns = (
        r"people served by (\d+) UAV",
        r"(\d+) of \d+ people served",
        r"Coverage (\S+%)",
        r"Priority 1: .* coverage (\S+%)",
        r"With one site lost, coverage is (\S+%)",
        r"\(NOMA\) give (\S+%)",
        r"takes (\d+) craft",
        r"(\d+) batteries",
    )
    found = [re.search(pattern, run.stderr) for pattern in patterns]
    return [*(each[1] if each else "" for each in found), f"{seconds:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, help="take only the first so many cases")
    scenario = crowd()
    print(f"{scenario.name}\n")

    def row(rate_mbps: float, environment: str) -> list[object]:
        with tempfile.TemporaryDirectory() as folder:
            given = scenario.with_parameters(min_rate_mbps=rate_mbps, environment=environment)
            return [rate_mbps, environment, *measure(given, Path(folder))]

    headers = "Mb/s each|Environment|UAVs|Served|Coverage|With priority|Worst UAV lost|NOMA adds"
    print_table(
        [*headers.split("|"), "Craft", "Batteries", "CPU (s)"],
        (row(*case) for case in CASES[: parser.parse_args().cases]),
    )


if __name__ == "__main__":
    main()

import csv
import json

import numpy as np
from pyproj import Geod

from tests.support import public_points
from uavnoma import Scenario, solve
from uavnoma.cli.main import main


def test_from_the_melbourne_file_to_a_geojson_within_a_metre(tmp_path):
    source = public_points("eua_melbcbd_users.csv")
    start, placed = tmp_path / "start.json", tmp_path / "placed.json"
    spectrum = "--set environment=urban --set subchannels=8 --set bandwidth_mhz=80"
    new = f"new --radius 500 --sample 60 --uavs 1 {spectrum}".split()
    assert main([*new, "--users-file", str(source), "-o", str(start)]) == 0
    search = ["place", str(start), "--fewest-uavs", "--effort", "0.2"]
    assert main([*search, "-o", str(placed), "--export", str(tmp_path)]) == 0

    scenario = Scenario.load(placed)
    assert 4 <= len(scenario.uavs) <= 5  # Each UAV seats 16 users.
    assert solve(scenario, effort=0.2).feasible
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    users = [feature for feature in features if feature["properties"]["kind"] == "user"]
    assert len(users) == 60
    assert all(user["properties"]["rate_mbps"] >= 1 - 1e-6 for user in users)

    with source.open(newline="") as file:
        given = np.array(
            [(row["Longitude"], row["Latitude"]) for row in csv.DictReader(file)], float
        )
    nearest = set()
    for user in users:
        written = np.broadcast_to(user["geometry"]["coordinates"][:2], given.shape)
        distances_m = Geod(ellps="WGS84").inv(*written.T, *given.T)[2]
        assert distances_m.min() < 1
        nearest.add(distances_m.argmin())
    assert len(nearest) == 60

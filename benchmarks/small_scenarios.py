"""`joint` on seeded small scenarios with unequal UAVs and every option.

Each answer at default effort is held against more effort with another seed, and against every
stricter option, whose allocations are feasible for the scenario too.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from benchmarks.harness import print_table
from uavnoma import Scenario, evaluate, network_of, solve
from uavnoma.model.objective import OBJECTIVES


def small_scenario(seed: int) -> Scenario:
    """3 to 8 users and 2 to 4 unequal UAVs. Half have the paper's objective and no newer option."""
    rng = np.random.default_rng(seed)
    users, uavs, subchannels = (int(rng.integers(*span)) for span in ((3, 9), (2, 5), (1, 5)))
    seats = int(rng.integers(min(-(-users // (uavs * subchannels)), 4), 5))
    radius_m = rng.choice([100, 300, 600])

    def position() -> dict[str, float]:
        return dict(zip(("x_m", "y_m"), rng.uniform(-radius_m, radius_m, 2), strict=True))

    def log_uniform(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    capacities_mbps = [log_uniform(10, 200) for _ in range(uavs)]
    bandwidth_mhz = log_uniform(8, 60)
    # Minimum rates range from none to most of what the backhaul or the band could carry.
    most_mbps = (
        rng.choice([0, 0.2, 0.7, 1.4]) * min(sum(capacities_mbps), 2 * bandwidth_mhz) / users
    )
    minima_mbps = most_mbps * rng.random(users) * (rng.random(users) < 0.8)
    data = {
        "name": f"small-{seed}",
        "radio": {
            "bandwidth_mhz": bandwidth_mhz,
            "subchannels": subchannels,
            "carrier_ghz": log_uniform(0.8, 3.5),
            "noise_dbm": rng.uniform(-102, -85),
            "environment": str(rng.choice(["suburban", "urban", "dense-urban"])),
            "users_per_subchannel": seats,
            "strict_sic": bool(rng.random() < 0.35),
            "single_uav": bool(rng.random() < 0.35),
        },
        "mbs": position() | {"power_dbm": rng.uniform(5, 35)} if rng.random() < 0.5 else None,
        "uavs": [
            position()
            | {
                "altitude_m": rng.uniform(30, 200),
                "circuit_power_dbm": (circuit_dbm := rng.uniform(13, 26)),
                "max_power_dbm": circuit_dbm + rng.uniform(2, 10),
                "capacity_mbps": capacity_mbps,
                "antenna_gain_dbi": rng.uniform(0, 6),
            }
            for capacity_mbps in capacities_mbps
        ],
        "users": [position() | {"min_rate_mbps": minimum} for minimum in minima_mbps],
    }
    if seed % 2:
        data["objective"] = str(rng.choice(list(OBJECTIVES)))
        if data["objective"] in ("headroom", "min-power"):
            data["users"][0]["min_rate_mbps"] += 1.0
        data["radio"]["sic_residual"] = rng.choice([0, 0, 0.01, 0.05])
        data["radio"]["backhaul"] = str(rng.choice(["limit", "throttle"]))
        for user in data["users"]:
            user["weight"] = rng.uniform(0.5, 2)
            user["uav"] = int(rng.integers(uavs)) if rng.random() < 0.1 else None
        for uav in data["uavs"]:
            uav["amplifier_efficiency"] = rng.choice([1, rng.uniform(0.2, 1)])
        if rng.random() < 0.5:
            mean = network_of(Scenario.parse(data)).gain[..., None]
            data["gain"] = (mean * rng.exponential(size=(users, uavs, subchannels))).tolist()
        data["radio"]["rate_model"] = str(rng.choice(["shannon", "shannon", "attenuated", "cqi"]))
    return Scenario.parse(data)


def stricter(scenario: Scenario) -> Iterator[Scenario]:
    """The scenario with each of its options tightened in turn."""
    tightened = {
        "users_per_subchannel": 1,
        "single_uav": True,
        "strict_sic": True,
        "backhaul": "limit",
    }
    for name, value in tightened.items():
        if getattr(scenario.radio, name) != value:
            yield scenario.with_parameters(**{name: value})


def shortfall(scenario: Scenario, value: float | None, rival: float | None) -> float:
    """The share by which a value is worse than its rival's; 1 if only the rival is feasible."""
    if value is None or not rival:
        return float(value is None and rival is not None)
    return 1 - (value / rival if OBJECTIVES[scenario.objective].maximised else rival / value)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=400)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--effort", type=float, default=2, help="of the longer search")
    arguments = parser.parse_args()

    solve(Scenario.random(rate_model="cqi"), effort=0.01)  # Compiling is not counted.
    shortfalls: dict[str, list[float]] = {"More effort": [], "A stricter option": []}
    seconds = []
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.scenarios):
        scenario = small_scenario(seed)
        began = time.process_time()
        value = solve(scenario).objective_value
        seconds.append(time.process_time() - began)
        rivals = (
            [solve(scenario, effort=arguments.effort, seed=1)],
            map(solve, stricter(scenario)),
        )
        for (name, own), results in zip(shortfalls.items(), rivals, strict=True):
            values = (evaluate(scenario, result).objective_value for result in results)
            own.append(max((shortfall(scenario, value, rival) for rival in values), default=0.0))
            if own[-1] > 0.01:
                print(f"{scenario.name}: {own[-1]:.1%} short of {name.lower()}", file=sys.stderr)

    print_table(
        ["Against", "Over 1% short", "Over 0.1% short", "Largest shortfall"],
        (
            [name, sum(s > 0.01 for s in own), sum(s > 0.001 for s in own), f"{max(own):.2%}"]
            for name, own in shortfalls.items()
        ),
    )
    print(f"Default effort: {fmean(seconds):.2f} s on average, {max(seconds):.2f} s at most.")


if __name__ == "__main__":
    main()

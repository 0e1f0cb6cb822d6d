"""Compare an algorithm of your own with the built-in ones, on the same random drops.

python examples/own_algorithm.py
uavnoma study --vary users=6,8 --algorithm examples.own_algorithm:nearest_uav --algorithm asoo
"""

from math import dist

from uavnoma import Link, Scenario, Study, run_study


def nearest_uav(scenario: Scenario, power_w: float = 0.015) -> list[Link]:
    """Give each user a subchannel to itself on the nearest UAV that still has one free."""
    subchannels = scenario.radio.subchannels
    taken = [0] * len(scenario.uavs)
    links = []
    for index, user in enumerate(scenario.users):
        free = [
            (dist((user.x_m, user.y_m), (uav.x_m, uav.y_m)), number)
            for number, uav in enumerate(scenario.uavs)
            if taken[number] < subchannels
        ]
        if free:
            _, uav = min(free)
            # Each UAV starts on another subchannel, which spreads the interference.
            links.append(Link(index, uav, (uav + taken[uav]) % subchannels, power_w))
            taken[uav] += 1
    return links


if __name__ == "__main__":
    study = Study(
        vary={"users": [4, 6]}, fixed={"uavs": 2}, drops=5, algorithms=[nearest_uav, "asoo"]
    )
    summary = run_study(study).summary(baseline="asoo")
    columns = ["users", "algorithm", "feasible", "mean_mbit_per_j", "gain", "gain_low", "gain_high"]
    print(summary[columns].round(2).to_string(index=False))

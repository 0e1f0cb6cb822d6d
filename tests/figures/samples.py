"""Small allocations whose roles can be seen by eye."""

from uavnoma import Scenario
from uavnoma.algorithms.interface import Outcome
from uavnoma.model.allocation import as_allocation
from uavnoma.solving import make_result

HOSTILE = '<a href="x">%{x}</a>'

TRIANGLE = Scenario.parse(
    {
        "radio": {"subchannels": 2},
        "mbs": {"x_m": 0, "y_m": -500},
        "uavs": [
            {"x_m": 10, "y_m": 0, "capacity_mbps": 300},
            {"x_m": 400, "y_m": 0, "capacity_mbps": 200},
        ],
        "users": [{"x_m": 0, "y_m": 0}, {"x_m": 150, "y_m": 0}, {"x_m": 400, "y_m": 30}],
    }
)
# Users 0 and 1 share a slot of UAV 0. User 2 has both slots of UAV 1.
TRIANGLE_LINKS = [(0, 0, 0, 0.01), (1, 0, 0, 0.04), (2, 1, 0, 0.005), (2, 1, 1, 0.001)]

CROWDED = Scenario.random(100, 10, subchannels=16)


def crowded_links():
    """Two users on every slot."""
    return [(seat % 100, seat // 32, seat // 2 % 16, 0.001) for seat in range(320)]


def result_of(algorithm, *steps):
    """A result for the triangle that went through these allocations."""
    allocations = tuple(as_allocation(TRIANGLE, step) for step in steps)
    return make_result(TRIANGLE, algorithm, {}, Outcome(allocations[-1], steps=allocations), 0.0)

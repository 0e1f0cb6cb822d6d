"""The studies behind the paper's three figures."""

from uavnoma.algorithms.registry import DEFAULT_ALGORITHMS
from uavnoma.studies.definition import Study

PAPER_DROPS = 100


def paper_studies(
    drops: int = PAPER_DROPS, seed: int = 0, certify: bool = False
) -> dict[str, Study]:
    """By key: `convergence`, `users` and `uavs`. All three share the point of 10 users, 4 UAVs."""
    shared = Study(drops=drops, seed=seed, certify=certify, algorithms=tuple(DEFAULT_ALGORITHMS))
    return {
        "convergence": shared.replace(
            name="Convergence at 10 users and 4 UAVs", fixed={"users": 10, "uavs": 4}
        ),
        "users": shared.replace(
            name="Efficiency against users, with 4 UAVs",
            vary={"users": (6, 8, 10, 12, 14)},
            fixed={"uavs": 4},
        ),
        "uavs": shared.replace(
            name="Efficiency against UAVs, with 10 users",
            vary={"uavs": (3, 4, 5, 6)},
            fixed={"users": 10},
        ),
    }

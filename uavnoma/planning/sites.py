"""Starting sites that share out the users, or their demand, more evenly than k-means does."""

import numpy as np

from uavnoma.model.geometry import ground_distances_m
from uavnoma.model.units import Floats, Ints

_EVENING_STEPS = 6
_SAMPLE = 1500


def even_out(points_m: Floats, centres_m: Floats) -> Floats:
    """The centres after k-means steps in which no cluster takes more than its share of points."""
    from scipy.optimize import linear_sum_assignment  # Slow to load.

    centres_m, share = centres_m.copy(), -(-len(points_m) // len(centres_m))
    for _ in range(_EVENING_STEPS):
        seat_cost = np.repeat(ground_distances_m(points_m, centres_m) ** 2, share, axis=1)
        cluster = linear_sum_assignment(seat_cost)[1] // share
        for each in np.unique(cluster):
            centres_m[each] = points_m[cluster == each].mean(axis=0)
    return centres_m


def by_demand(users_m: Floats, demand_mbps: Floats) -> Floats:
    """The positions, each repeated in proportion to its demand, so that k-means weighs them."""
    if np.ptp(demand_mbps) == 0:
        return users_m
    repeats = np.ceil(_SAMPLE * demand_mbps / demand_mbps.sum()).astype(np.int64)
    return np.repeat(users_m, repeats, axis=0)


def covering_sites(
    users_m: Floats, people: Ints, priority: Ints, count: int, reach_m: float
) -> Floats:
    """[count, 2]: greedy maximal covering, for groups so scattered that a centre is far from all.

    Each site goes where it reaches the most people who are not yet reached, by priority.
    """
    near = ground_distances_m(users_m, users_m) <= reach_m
    sites_m, waiting = [], np.zeros(len(users_m), dtype=np.bool_)
    for _ in range(count):
        waiting |= not waiting.any()
        first = waiting & (priority == priority[waiting].max())
        reached = near[np.lexsort((near @ (people * waiting), near @ (people * first)))[-1]]
        sites_m.append(np.average(users_m, axis=0, weights=people * waiting * reached))
        waiting &= ~reached
    return np.array(sites_m)

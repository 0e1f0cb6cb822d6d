"""UAV sites from the users' positions alone, by k-means."""

import warnings
from collections.abc import Callable
from itertools import count as count_from

import numpy as np
from numpy.typing import ArrayLike

from uavnoma.model.geometry import ground_distances_m
from uavnoma.model.units import Floats

DEFAULT_SEPARATION_M = 20.0
_STARTS = 10
_LLOYD_STEPS = 30
_WIDENING = 1.02  # When a small allowed place is full, the next may be kilometres away.
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def kmeans_sites(
    users_m: ArrayLike, count: int, seed: int = 0, *, separation_m: float = DEFAULT_SEPARATION_M
) -> Floats:
    """[count, 2]: the centres of the best of ten k-means clusterings, kept apart."""
    points_m = np.asarray(users_m, dtype=np.float64).reshape(-1, 2)
    rng = np.random.default_rng(seed)
    starts = (cluster_centres(points_m, count, rng) for _ in range(_STARTS))
    centres_m = min(starts, key=lambda centres_m: _squared_error(points_m, centres_m))
    return keep_apart(centres_m, separation_m)


def cluster_centres(points_m: Floats, count: int, rng: np.random.Generator) -> Floats:
    """[count, 2]: one k-means clustering. With too few distinct points, centres repeat."""
    from scipy.cluster.vq import kmeans2  # Slow to load.

    distinct_m = np.unique(points_m.round(2), axis=0)
    if len(distinct_m) <= count:
        return np.resize(distinct_m, (count, 2))
    middle_m = points_m.mean(axis=0)  # Large offsets would cost the distances their precision.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        centres_m, _ = kmeans2(points_m - middle_m, count, _LLOYD_STEPS, minit="++", rng=rng)
    return np.asarray(centres_m + middle_m)


def keep_apart(
    sites_m: Floats,
    separation_m: float,
    taken_m: ArrayLike = (),
    nearest_allowed: Callable[[Floats], Floats] | None = None,
) -> Floats:
    """The sites to the centimetre, each moved outwards until it is clear of the earlier ones.

    They also keep clear of the sites `taken_m`, and to the places that `nearest_allowed` gives.
    """
    placed_m = np.vstack([np.reshape(taken_m, (-1, 2)), sites_m])
    taken = len(placed_m) - len(sites_m)
    for index, wanted_m in enumerate(sites_m, start=taken):
        for step in count_from():
            offset_m = 0.01 * step + 0.2 * separation_m * np.sqrt(step)
            if nearest_allowed:
                offset_m *= _WIDENING**step
            angle = step * _GOLDEN_ANGLE
            site_m = (wanted_m + offset_m * np.array([np.cos(angle), np.sin(angle)])).round(2)
            if nearest_allowed:
                site_m = nearest_allowed(site_m[None])[0].round(2)
            if np.all(np.hypot(*(placed_m[:index] - site_m).T) >= separation_m):
                placed_m[index] = site_m
                break
    return placed_m[taken:]


def _squared_error(points_m: Floats, centres_m: Floats) -> float:
    return float((ground_distances_m(points_m, centres_m).min(axis=1) ** 2).sum())

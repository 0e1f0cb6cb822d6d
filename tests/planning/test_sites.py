from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from uavnoma.model.clustering import keep_apart, kmeans_sites
from uavnoma.planning.sites import even_out


@pytest.mark.parametrize("offset_m", [0, 6_279_774])
def test_finds_the_best_of_all_two_way_splits(offset_m):
    users_m = np.random.default_rng(3).uniform(0, 800, (9, 2)) + offset_m
    splits = (np.array([True, *rest]) for rest in product([True, False], repeat=8) if not all(rest))
    least = min(
        sum(part.var(axis=0).sum() * len(part) for part in (users_m[split], users_m[~split]))
        for split in splits
    )
    found = cdist(users_m, kmeans_sites(users_m, 2), "sqeuclidean").min(axis=1).sum()
    assert found == pytest.approx(least, rel=1e-6)


def test_the_seed_decides_the_sites():
    users_m = np.random.default_rng(0).uniform(0, 800, (200, 2))
    assert np.array_equal(kmeans_sites(users_m, 12, 5), kmeans_sites(users_m, 12, 5))
    assert not np.array_equal(kmeans_sites(users_m, 12, 5), kmeans_sites(users_m, 12, 6))


def test_more_uavs_than_distinct_users_stay_apart_and_near():
    sites_m = kmeans_sites([(100, 50)] * 3 + [(101, 50)], 12)
    assert sites_m.shape == (12, 2)
    assert pdist(sites_m).min() >= 20
    assert cdist([(100, 50)], sites_m).max() < 60


def test_evening_out_gives_each_site_the_same_number_of_users():
    users_m = np.array([(0.0, 0), (10, 0), (20, 0), (1000, 0)])
    sites_m = even_out(users_m, np.array([(10.0, 0), (1000, 0)]))
    assert sites_m.tolist() == [[5, 0], [510, 0]]


def test_sites_that_are_already_apart_do_not_move():
    sites_m = np.array([(0.0, 0.0), (20.0, 0.0), (0.0, 300.0)])
    assert np.array_equal(keep_apart(sites_m, 20), sites_m)

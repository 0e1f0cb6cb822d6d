import numpy as np
import pytest
from scipy import stats

from uavnoma import InputError, Scenario, read_points, scenario_from_points
from uavnoma.model.drops import Drop
from uavnoma.model.geometry import ground_distances_m, positions_m


def users_m(count=2000, **settings):
    return positions_m(Drop(users=count, seed=5, **settings).draw_users())


def test_released_drops_are_unchanged():
    assert Scenario.random(50, 7, seed=3, drop=2, inner_radius_m=10).digest == (
        "da445aed9f465641c6e8027254dd1a8c1e21d1faf1d46f9330f0821349dc16df"
    )


def test_a_disc_is_uniform_by_area_and_may_be_smaller_than_the_rings_middle():
    x_m, y_m = users_m(layout="disc", outer_radius_m=100).T
    assert stats.kstest((x_m**2 + y_m**2) / 100**2, "uniform").pvalue > 0.01
    assert stats.kstest(np.arctan2(y_m, x_m), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.01


def test_a_square_is_uniform_along_each_axis_independently():
    x_m, y_m = users_m(layout="square", outer_radius_m=300).T
    assert all(stats.kstest(each, "uniform", (-300, 600)).pvalue > 0.01 for each in (x_m, y_m))
    assert abs(np.corrcoef(x_m, y_m)[0, 1]) < 0.07


def test_clusters_are_equally_large_and_have_the_stated_spread_about_centres_in_the_area():
    by_cluster_m = users_m(clusters=4, cluster_spread_m=20).reshape(500, 4, 2)
    np.testing.assert_allclose(by_cluster_m.std(axis=0), 20, rtol=0.1)
    assert all(247 < radius_m < 503 for radius_m in np.hypot(*by_cluster_m.mean(axis=0).T))


def test_a_uav_at_a_kmeans_site_is_over_the_mean_of_the_users_nearest_to_it():
    scenario = Scenario.random(60, 3, seed=2, layout="square", clusters=3, uav_sites="kmeans")
    people_m, sites_m = positions_m(scenario.users), positions_m(scenario.uavs)
    nearest = ground_distances_m(people_m, sites_m).argmin(axis=1)
    means_m = [people_m[nearest == uav].mean(axis=0) for uav in range(3)]
    np.testing.assert_allclose(sites_m, means_m, atol=0.01)


def test_more_uavs_than_users_get_sites_of_their_own():
    assert len({(u.x_m, u.y_m) for u in Scenario.random(2, 5, uav_sites="kmeans").uavs}) == 5


@pytest.mark.parametrize("settings", [{"layout": "disc"}, {"layout": "square", "clusters": 3}])
def test_a_smaller_drop_with_the_same_key_is_the_start_of_a_larger_one(settings):
    small, large = Drop(users=5, uavs=2, **settings), Drop(users=9, uavs=3, **settings)
    assert small.placement_key == large.placement_key != Drop().placement_key
    assert small.draw_users() == large.draw_users()[:5]
    assert small.draw_uavs() == large.draw_uavs()[:2]
    assert len({each.replace(uav_sites="kmeans").placement_key for each in (small, large)}) == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"layout": "hexagon"}, "layout: .*'ring', 'disc' or 'square'"),
        ({"layout": "disc", "inner_radius_m": 50}, r"inner_radius_m \(50\) needs the ring"),
        ({"cluster_spread_m": 10}, r"cluster_spread_m \(10\) needs at least one cluster"),
    ],
)
def test_a_setting_that_would_have_no_effect_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario.random(**settings)


def test_sites_from_a_file_take_a_layout_for_the_users_but_no_rule_for_sites():
    sites = read_points(b"x_m,y_m\n0,0\n30,40", "uavs")
    scenario = scenario_from_points(20, sites, layout="disc", outer_radius_m=60)
    assert np.hypot(*positions_m(scenario.users).T).max() <= 60
    with pytest.raises(InputError, match="uav_sites shapes a random drop"):
        scenario_from_points(20, sites, uav_sites="kmeans")

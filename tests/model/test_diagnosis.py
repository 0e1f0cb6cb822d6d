import math

import pytest

from tests.figures.samples import TRIANGLE, TRIANGLE_LINKS
from uavnoma import evaluate
from uavnoma.model.channel import air_to_ground_gain
from uavnoma.model.coverage import coverage_of
from uavnoma.model.diagnosis import bottlenecks, user_link_budgets
from uavnoma.model.nodes import User

EVALUATION = evaluate(TRIANGLE, TRIANGLE_LINKS)


@pytest.mark.parametrize("user", range(3))
def test_a_users_link_budgets_add_up_to_its_rate(user):
    total_mbps = 0
    for budget in user_link_budgets(TRIANGLE, EVALUATION, user):
        assert 10 * math.log10(budget.power_w / budget.signal_w) == pytest.approx(
            budget.path_loss_db
        )
        unwanted_w = budget.slot_interference_w + budget.mbs_interference_w + budget.noise_w
        unwanted_w += sum(budget.uav_interference_w.values())
        total_mbps += 20 * math.log2(1 + budget.signal_w / unwanted_w)
    assert total_mbps == pytest.approx(EVALUATION.user_rate_mbps[user])


def test_a_link_budget_has_the_geometry_and_the_decoding_order():
    (primary,), (secondary,) = (user_link_budgets(TRIANGLE, EVALUATION, user) for user in (0, 1))
    angle_deg = math.degrees(math.atan(100 / 140))
    assert secondary.distance_m == pytest.approx(math.sqrt(140**2 + 100**2))
    assert 1 / secondary.los_probability - 1 == pytest.approx(
        4.88 * math.exp(-0.43 * (angle_deg - 4.88))
    )
    assert (primary.stronger_users, primary.weaker_users) == ((), (1,))
    assert (secondary.stronger_users, secondary.weaker_users) == ((0,), ())
    assert list(secondary.uav_interference_w) == [1]


def test_nothing_binds_with_room_to_spare():
    found = bottlenecks(TRIANGLE, EVALUATION)
    assert found.slowest_users == (EVALUATION.user_rate_mbps.argmin(),)
    assert found.peak_power_uavs == (0,)
    assert not found.users_at_minimum + found.uavs_at_capacity + found.uavs_at_power_limit
    assert not found.users_at_equal_power


def test_a_limit_that_is_just_met_binds_and_a_broken_one_does_not():
    links = [(0, 0, 0, 0.05), (1, 0, 0, 0.05), *TRIANGLE_LINKS[2:]]
    before = evaluate(TRIANGLE, links)
    rates, loads = before.user_rate_mbps, before.uav_load_mbps
    first, second = TRIANGLE.uavs
    tight = TRIANGLE.replace(
        users=[
            user.replace(min_rate_mbps=rate * share)
            for user, rate, share in zip(TRIANGLE.users, rates, (0.5, 0.9999, 1.1), strict=True)
        ],
        uavs=[
            first.replace(max_power_dbm=10 * math.log10(200), capacity_mbps=loads[0] / 2),
            second.replace(capacity_mbps=loads[1]),
        ],
    )
    found = bottlenecks(tight, evaluate(tight, links))
    assert (found.users_at_minimum, found.users_at_equal_power) == ((1,), (0,))
    assert (found.uavs_at_capacity, found.uavs_at_power_limit) == ((1,), (0,))


@pytest.mark.parametrize(("row", "column"), [(0, 0), (60, 10), (65, 60)])
@pytest.mark.parametrize("subchannel", [None, 0])
def test_coverage_is_what_evaluate_gives_a_newcomer_on_its_best_slot(row, column, subchannel):
    scenario = TRIANGLE.with_parameters(uav_antenna_gain_dbi=3, mbs_antenna_gain_dbi=5)
    coverage = coverage_of(scenario, evaluate(scenario, TRIANGLE_LINKS), subchannel)
    newcomer = User(x_m=coverage.x_m[column], y_m=coverage.y_m[row])
    joined = scenario.replace(users=[*scenario.users, newcomer])

    def rate_mbps(slot):
        others = [link for link in TRIANGLE_LINKS if link[1:3] != slot]
        power_w = sum(link[3] for link in TRIANGLE_LINKS if link[1:3] == slot)
        return evaluate(joined, [*others, (3, *slot, power_w)]).user_rate_mbps[3]

    slots = {link[1:3] for link in TRIANGLE_LINKS if subchannel in (None, link[2])}
    assert coverage.rate_mbps[row, column] == pytest.approx(max(map(rate_mbps, slots)))


def test_a_link_budget_adds_up_with_antenna_gains():
    scenario = TRIANGLE.with_parameters(uav_antenna_gain_dbi=5, user_antenna_gain_dbi=2)
    for link in user_link_budgets(scenario, evaluate(scenario, TRIANGLE_LINKS), 2):
        assert (link.uav_antenna_gain_dbi, link.user_antenna_gain_dbi) == (5, 2)
        ground_m = math.sqrt(link.distance_m**2 - 100**2)
        path_gain = air_to_ground_gain(ground_m, 100, scenario.radio)
        assert link.path_loss_db == pytest.approx(-10 * math.log10(path_gain))
        signal_dbw = 10 * math.log10(link.power_w) + 5 + 2 - link.path_loss_db
        assert 10 * math.log10(link.signal_w) == pytest.approx(signal_dbw)
        assert link.bandwidth_mhz == 20
        assert link.rate_mbps == pytest.approx(20 * math.log2(1 + link.sinr))

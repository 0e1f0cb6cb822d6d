import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import WORKED_EXAMPLE, drop
from uavnoma import InputError, Scenario, evaluate
from uavnoma.model.network import network_of
from uavnoma.model.violation import CONSTRAINT_NAMES


def line(users_x_m, uavs_x_m=(0,), **parameters):
    """Users and UAVs along a line, with no macro station and no minimum rates."""
    return Scenario(
        uavs=[{"x_m": x, "y_m": 0} for x in uavs_x_m],
        users=[{"x_m": x, "y_m": 0, "min_rate_mbps": 0} for x in users_x_m],
    ).with_parameters(**parameters)


def broken(scenario, links):
    return [
        (v.constraint, v.user, v.uav, v.subchannel) for v in evaluate(scenario, links).violations
    ]


def test_the_worked_example():
    example = WORKED_EXAMPLE
    found = evaluate(drop(example["scenario"]), example["links"])
    assert found.feasible
    rates_mbps = [link["rate_mbps"] for link in example["links"]]
    np.testing.assert_allclose(found.links.rate_mbps, rates_mbps, atol=1e-6)
    for name in ("user_rate_mbps", "uav_load_mbps", "uav_power_w", "energy_efficiency_mbit_per_j"):
        np.testing.assert_allclose(getattr(found, name), example[name], rtol=1e-7, atol=1e-6)


def test_two_user_max_min_noma_in_closed_form():
    # One watt over one megahertz, with gain-to-noise ratios of 100 and 10.
    scenario = line([0, 0], bandwidth_mhz=1, subchannels=1, max_power_dbm=40)
    noise_dbm = 10 * math.log10(network_of(scenario).gain[0, 0] / 100) + 30
    users = (scenario.users[0], scenario.users[1].replace(antenna_gain_dbi=-10))
    scenario = scenario.replace(users=users).with_parameters(noise_dbm=noise_dbm)
    found = evaluate(scenario, [(0, 0, 0, 0.0591271), (1, 0, 0, 1 - 0.0591271)])
    np.testing.assert_allclose(found.user_rate_mbps, 2.7892519, atol=2e-6)


@given(seed=st.integers(0, 10_000), links=st.integers(0, 20))
def test_rates_agree_with_the_equations_written_as_loops(seed, links):
    noise_dbm, mbs_dbm = [-85, -80], [24, 10]
    scenario = Scenario.random(
        5, 3, seed, subchannels=2, noise_dbm=noise_dbm, mbs_power_dbm=mbs_dbm
    )
    network, random = network_of(scenario), np.random.default_rng(seed)
    seats = [np.unravel_index(i, (5, 3, 2)) for i in random.permutation(30)[:links]]
    allocation = [(*seat, random.random() / 50) for seat in seats]

    expected_mbps = np.zeros(5)
    for user, uav, subchannel, power_w in allocation:
        unwanted_w = 10 ** (noise_dbm[subchannel] / 10 - 3)
        unwanted_w += 10 ** (mbs_dbm[subchannel] / 10 - 3) * network.mbs_gain[user]
        for other, other_uav, other_subchannel, other_w in allocation:
            stronger = network.gain[other, uav] > network.gain[user, uav]
            if other_subchannel == subchannel and (other_uav != uav or stronger):
                unwanted_w += other_w * network.gain[user, other_uav]
        expected_mbps[user] += 20 * math.log2(1 + power_w * network.gain[user, uav] / unwanted_w)
    np.testing.assert_allclose(
        evaluate(scenario, allocation).user_rate_mbps, expected_mbps, atol=1e-12
    )


@pytest.mark.parametrize(
    ("parameters", "links", "expected"),
    [
        ({}, [(0, 0, 1, 0.01), (1, 0, 1, 0.01), (2, 0, 1, 0.01)], ("C1", None, 0, 1)),
        ({"users_per_subchannel": 1}, [(0, 0, 1, 0.01), (1, 0, 1, 0.01)], ("C1", None, 0, 1)),
        ({}, [(1, 0, 2, 0.01), (1, 0, 2, 0.01)], ("C2", 1, 0, 2)),
        ({}, [(1, 0, 0, 0.01), (0, 0, 0, 0.02)], ("C4", 0, 0, 0)),
        ({"min_rate_mbps": 1}, [(0, 0, 0, 0.01), (2, 0, 1, 0.01)], ("C5", 1, None, None)),
        ({"capacity_mbps": 10}, [(0, 0, 0, 0.01)], ("C6", None, 0, None)),
        ({}, [(0, 1, 0, 0.152)], ("C8", None, 1, None)),
        ({}, [(0, 0, 0, -0.01)], ("C9", 0, 0, 0)),
        ({"single_uav": True}, [(0, 0, 0, 0.01), (0, 1, 1, 0.01)], ("single_uav", 0, None, None)),
    ],
)
def test_each_violation_is_named(parameters, links, expected):
    scenario = line([0, 50, 100], [0, 900], **parameters)
    found = evaluate(scenario, links)
    assert broken(scenario, links) == [expected]
    assert found.energy_efficiency_mbit_per_j == 0
    heading = found.violations[0].describe(scenario).partition(": ")[0]
    assert heading.lower().startswith(CONSTRAINT_NAMES[expected[0]].lower())
    assert heading.endswith(f" ({expected[0]})") == expected[0].startswith("C")


def test_limits_have_a_relative_tolerance():
    scenario, limit_w = line([2000]), 10**2.4 / 1000
    assert evaluate(scenario, [(0, 0, 0, limit_w * (1 + 5e-7) - 0.1)]).feasible
    assert not evaluate(scenario, [(0, 0, 0, limit_w * (1 + 2e-6) - 0.1)]).feasible


def test_equal_gains_are_ordered_by_user_index():
    found = evaluate(line([-80, 80]), [(1, 0, 0, 0.02), (0, 0, 0, 0.01)])
    assert found.feasible
    assert found.links.position.tolist() == [1, 0]


def test_a_pair_is_undecodable_when_the_stronger_user_is_jammed():
    links = [(0, 0, 0, 0.01), (1, 0, 0, 0.02), (2, 1, 0, 0.05)]
    scenario = line([100, -120, 200], [0, 200])
    found = evaluate(scenario, links)
    assert found.feasible
    assert [(p.stronger_user, p.weaker_user) for p in found.undecodable_pairs] == [(0, 1)]
    strict = scenario.with_parameters(strict_sic=True)
    assert broken(strict, links) == [("strict_sic", 0, 0, 0)]
    assert broken(strict, links[:2]) == []


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ([(1, 0, 0, 0.1)], r"links\[0\].user: must be between 0 and 0"),
        ([(0, -1, 0, 0.1)], r"links\[0\].uav"),
        ([(0, 0, 0, math.nan)], r"links\[0\].power_w"),
        ([(0.5, 0, 0, 0.1)], "whole numbers"),
        ([{"user": 0}], "whole numbers"),
        (None, "list of links"),
    ],
)
def test_links_that_mean_nothing_are_refused(links, message):
    with pytest.raises(InputError, match=message):
        evaluate(line([0]), links)

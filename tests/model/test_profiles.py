import numpy as np
import pytest

from uavnoma import InputError, Scenario, network_of, with_profile
from uavnoma.model.profiles import PROFILES, profile_of


@pytest.mark.parametrize(
    ("name", "used_mhz"), [("lte-10", 9), ("LTE20", 18), ("nr-20", 18.36), ("nr_100", 98.28)]
)
def test_the_band_and_the_noise_follow_the_standard(name, used_mhz):
    network = network_of(with_profile(Scenario.random(noise_dbm=[-80] * 4), name))
    assert network.subchannel_mhz * network.subchannels == pytest.approx(used_mhz)
    assert network.noise_w.sum() == pytest.approx(1.38e-23 * 290 * used_mhz * 1e6 * 10**0.9, 0.01)
    assert network.transmit_budget_w == pytest.approx(1)


@pytest.mark.parametrize("name", PROFILES)
def test_one_profile_replaces_another_and_is_recognised(name):
    scenario = with_profile(Scenario.random(), name)
    assert with_profile(with_profile(scenario, "lte-5"), name) == scenario
    assert profile_of(scenario) == name
    assert profile_of(scenario.with_parameters(single_uav=False)) is None


def test_what_describes_the_site_and_the_hardware_is_kept():
    given = Scenario.random(2, 3, subchannels=2, mbs_power_dbm=[30, 30], environment="urban")
    first, second, third = given.uavs
    uavs = [first.replace(max_power_dbm=30), second.replace(transmit_power_dbm=37), third]
    scenario = with_profile(given.replace(uavs=uavs), "lte-20")
    network = network_of(scenario)
    assert network.transmit_budget_w == pytest.approx([0.9, 10**0.7, 1])
    assert network.mbs_power_w == pytest.approx([0.5] * 4)
    assert np.array_equal(network.gain, network_of(given).gain)


def test_bad_requests_are_explained():
    with pytest.raises(InputError, match="choose from lte-5"):
        with_profile(Scenario.random(), "lte")
    with pytest.raises(InputError, match="all are 0; set min_rate_mbps"):
        with_profile(Scenario.random(min_rate_mbps=0), "lte-20")

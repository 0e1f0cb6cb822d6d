from dataclasses import replace

import numpy as np
import pytest

from tests.support import WORKED_EXAMPLE, drop
from uavnoma import Scenario
from uavnoma.model.channel import air_to_ground_gain, elevation_deg, macro_gain
from uavnoma.model.network import network_of
from uavnoma.model.radio import Radio
from uavnoma.model.units import to_db


def test_gains_of_the_worked_example():
    network = network_of(drop(WORKED_EXAMPLE["scenario"]))
    np.testing.assert_allclose(to_db(network.gain), WORKED_EXAMPLE["uav_gain_db"], atol=1e-5)
    np.testing.assert_allclose(to_db(network.mbs_gain), WORKED_EXAMPLE["mbs_gain_db"], atol=1e-5)


@pytest.mark.parametrize(
    ("environment", "published_deg"),  # Alzenad et al. 2017
    [("suburban", 20.34), ("urban", 42.44), ("dense-urban", 54.62), ("high-rise", 75.52)],
)
def test_elevation_of_widest_coverage(environment, published_deg):
    # Gain falls with the square of distance, so the angle with the least loss at one ground
    # distance also reaches furthest at a given loss.
    angle_deg = np.arange(1, 89, 0.001)
    gain = air_to_ground_gain(
        1000, 1000 * np.tan(np.radians(angle_deg)), Radio(environment=environment)
    )
    assert angle_deg[gain.argmax()] == pytest.approx(published_deg, abs=0.01)


def test_high_rise_has_a_second_local_maximum():
    angle_deg = np.arange(1, 20, 0.001)
    gain = air_to_ground_gain(
        1000, 1000 * np.tan(np.radians(angle_deg)), Radio(environment="high-rise")
    )
    assert angle_deg[gain.argmax()] == pytest.approx(6.67, abs=0.01)


def test_macro_path_loss_agrees_with_the_crrm_package():
    assert -to_db(macro_gain(300, 3, Radio())) == pytest.approx(114.71421, abs=1e-5)


def test_no_singularity_below_a_uav_or_at_the_macro_station():
    assert elevation_deg(0, 100) == 90
    assert macro_gain(0, 3, Radio()) == pytest.approx((0.12 / (4 * np.pi)) ** 2)


def test_custom_parameters_equal_the_environment_they_spell_out():
    named = Scenario.random(environment="urban")
    custom = Scenario.random(environment=[9.61, 0.16, 1, 20])
    np.testing.assert_array_equal(network_of(named).gain, network_of(custom).gain)


def test_antenna_gains_and_reference_distance_scale_the_gains():
    plain = network_of(Scenario.random())
    changed = network_of(
        Scenario.random(
            uav_antenna_gain_dbi=3,
            user_antenna_gain_dbi=2,
            mbs_antenna_gain_dbi=10,
            reference_distance_m=10,
        )
    )
    np.testing.assert_allclose(to_db(changed.gain / plain.gain), 3 + 2 + 20)
    np.testing.assert_allclose(to_db(changed.mbs_gain / plain.mbs_gain), 10 + 2 + 30)


def test_a_network_is_read_only_and_leaves_its_callers_arrays_alone():
    mine = np.ones((10, 4))
    network = replace(network_of(Scenario.random()), gain=mine)
    mine[0, 0] = 2
    assert network.gain[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        network.gain[0, 0] = 3

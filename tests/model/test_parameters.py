import numpy as np
import pytest

from uavnoma import Scenario, network_of
from uavnoma.model.nodes import Uav, User
from uavnoma.schema.flat_names import flat_parameters


def test_two_sections_cannot_share_a_flat_name():
    with pytest.raises(TypeError, match="uavs and users both declare antenna_gain_dbi"):
        flat_parameters({"uavs": Uav, "users": User}, {"x_m", "y_m", "name"}, {})


def test_doubling_the_reference_distance_adds_6_db_as_its_help_says():
    near, far = (network_of(Scenario.random(reference_distance_m=each)) for each in (1, 2))
    np.testing.assert_allclose(far.gain, 4 * near.gain)

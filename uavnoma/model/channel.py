"""Channel gains, equations (1) to (3) of the paper. Arguments broadcast; antennas are left out."""

import numpy as np
from numpy.typing import ArrayLike

from uavnoma.model.environment import Environment
from uavnoma.model.nodes import Radio
from uavnoma.model.units import Floats, from_db

SPEED_OF_LIGHT_M_PER_S = 3e8  # The paper's rounded value.
MIN_MBS_DISTANCE_M = 1.0  # Equation (3) has no finite value at the mast itself.


def elevation_deg(ground_distance_m: ArrayLike, altitude_m: ArrayLike) -> Floats:
    """The angle at which a user sees a UAV; 90 straight below it."""
    return np.asarray(np.degrees(np.arctan2(altitude_m, ground_distance_m)))


def los_probability(angle_deg: ArrayLike, environment: Environment) -> Floats:
    """The probability of a line of sight at an elevation angle, equation (1)."""
    a, b = environment.a, environment.b
    return np.asarray(1 / (1 + a * np.exp(-b * (np.asarray(angle_deg) - a))))


def air_to_ground_gain(ground_distance_m: ArrayLike, altitude_m: ArrayLike, radio: Radio) -> Floats:
    """The mean power gain from a UAV to a user, equation (2)."""
    environment = radio.propagation
    in_sight = los_probability(elevation_deg(ground_distance_m, altitude_m), environment)
    excess_db = in_sight * environment.los_loss_db + (1 - in_sight) * environment.nlos_loss_db
    return _power_law(np.hypot(ground_distance_m, altitude_m), 2, radio) * from_db(-excess_db)


def macro_gain(distance_m: ArrayLike, path_loss_exponent: float, radio: Radio) -> Floats:
    """The power gain from the macro station to a user, equation (3)."""
    return _power_law(np.maximum(distance_m, MIN_MBS_DISTANCE_M), path_loss_exponent, radio)


def _power_law(distance_m: Floats, exponent: float, radio: Radio) -> Floats:
    wavelength_m = SPEED_OF_LIGHT_M_PER_S / (radio.carrier_ghz * 1e9)
    spread = (distance_m / radio.reference_distance_m) ** exponent
    return np.asarray(wavelength_m**2 / (16 * np.pi**2 * spread))

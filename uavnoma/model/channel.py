"""From positions to channel gains, equations (1) to (3) of the paper.

`Channel` assembles every gain that uavnoma uses: the network's, the coverage layer's and
placement's. The functions below it are its terms; their arguments broadcast.
"""

import numpy as np
from numpy.typing import ArrayLike

from uavnoma.model.environment import Environment
from uavnoma.model.geometry import ground_distances_m, positions_m
from uavnoma.model.nodes import Mbs
from uavnoma.model.radio import Radio
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, from_db

SPEED_OF_LIGHT_M_PER_S = 3e8  # The paper's rounded value.
MIN_MBS_DISTANCE_M = 1.0  # Equation (3) has no finite value at the mast itself.


class Channel:
    """The linear power gains from a scenario's stations to receivers on the ground.

    The receivers have the users' antennas, unless `antenna_gain_dbi` gives one gain for all, or
    one for each. The UAVs' gains are lowered by the scenario's fade margin.
    """

    def __init__(self, scenario: Scenario, antenna_gain_dbi: ArrayLike | None = None) -> None:
        if antenna_gain_dbi is None:
            antenna_gain_dbi = [user.antenna_gain_dbi for user in scenario.users]
        self._scenario, self._receive_gain = scenario, from_db(antenna_gain_dbi)
        transmit_gain = from_db([uav.antenna_gain_dbi for uav in scenario.uavs])
        transmit_gain /= from_db(scenario.radio.fade_margin_db)
        self._antenna_gain = np.outer(self._receive_gain, transmit_gain)

    def uav_gain(self, ground_distance_m: ArrayLike, altitude_m: ArrayLike) -> Floats:
        """[..., receiver, uav], for UAVs at any horizontal distances and altitudes."""
        path_gain = air_to_ground_gain(ground_distance_m, altitude_m, self._scenario.radio)
        return path_gain * self._antenna_gain

    def gains_at(self, receivers_m: Floats) -> tuple[Floats, Floats]:
        """[receiver, uav] from the UAVs at their sites, and [receiver] from the first macro."""
        uavs, mbs = self._scenario.uavs, self._scenario.mbs
        distance_m = ground_distances_m(receivers_m, positions_m(uavs))
        gain = self.uav_gain(distance_m, [uav.altitude_m for uav in uavs])
        return gain, self.mbs_gain(mbs, receivers_m) if mbs else np.zeros(len(receivers_m))

    def mbs_gain(self, mbs: Mbs, receivers_m: Floats) -> Floats:
        """[..., receiver] from one macro station, for receivers at [..., receiver, 2]."""
        distance_m = np.hypot(receivers_m[..., 0] - mbs.x_m, receivers_m[..., 1] - mbs.y_m)
        path_gain = macro_gain(distance_m, mbs.path_loss_exponent, self._scenario.radio)
        return path_gain * self._receive_gain * from_db(mbs.antenna_gain_dbi)

    def background_w(self, receivers_m: Floats) -> Floats:
        """[..., receiver, subchannel]: every macro station's interference, plus noise."""
        radio = self._scenario.radio
        macro_w = np.zeros((*receivers_m.shape[:-1], radio.subchannels))
        for mbs in self._scenario.macro_stations:
            macro_w += self.mbs_gain(mbs, receivers_m)[..., None] * mbs.power_w(radio.subchannels)
        return macro_w + radio.noise_w


def elevation_deg(ground_distance_m: ArrayLike, altitude_m: ArrayLike) -> Floats:
    """The angle at which a user sees a UAV; 90 straight below it."""
    return np.asarray(np.degrees(np.arctan2(altitude_m, ground_distance_m)))


def los_probability(angle_deg: ArrayLike, environment: Environment) -> Floats:
    """The probability of a line of sight at an elevation angle, equation (1)."""
    a, b = environment.a, environment.b
    return np.asarray(1 / (1 + a * np.exp(-b * (np.asarray(angle_deg) - a))))


def air_to_ground_gain(ground_distance_m: ArrayLike, altitude_m: ArrayLike, radio: Radio) -> Floats:
    """The mean power gain from a UAV to a user, equation (2) without the antennas."""
    environment = radio.propagation
    in_sight = los_probability(elevation_deg(ground_distance_m, altitude_m), environment)
    excess_db = in_sight * environment.los_loss_db + (1 - in_sight) * environment.nlos_loss_db
    return _power_law(np.hypot(ground_distance_m, altitude_m), 2, radio) * from_db(-excess_db)


def macro_gain(distance_m: ArrayLike, path_loss_exponent: float, radio: Radio) -> Floats:
    """The power gain from the macro station to a user, equation (3) without the antennas."""
    return _power_law(np.maximum(distance_m, MIN_MBS_DISTANCE_M), path_loss_exponent, radio)


def _power_law(distance_m: Floats, exponent: float, radio: Radio) -> Floats:
    wavelength_m = SPEED_OF_LIGHT_M_PER_S / (radio.carrier_ghz * 1e9)
    spread = (distance_m / radio.reference_distance_m) ** exponent
    return np.asarray(wavelength_m**2 / (16 * np.pi**2 * spread))

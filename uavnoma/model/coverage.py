"""What a user would receive in places where there is none."""

from dataclasses import dataclass

import numpy as np

from uavnoma.errors import InputError
from uavnoma.model.channel import Channel
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.geometry import positions_m
from uavnoma.model.network import network_of
from uavnoma.model.rates import sinr
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats

_MARGIN = 0.08
_LEAST_MARGIN_M = 25.0
_GRID_POINTS = 96
_GRID_REACH = 0.9  # From the centre, in widths of the scenario: enough to fill a map of any shape.


@dataclass(frozen=True, eq=False)
class Coverage:
    """Rates on a grid over the scenario."""

    x_m: Floats  # [column]
    y_m: Floats  # [row]
    rate_mbps: Floats  # [row, column]


def extent_m(scenario: Scenario) -> tuple[Floats, Floats]:
    """The south-west and north-east corners of a box with room around everyone."""
    points_m = positions_m([*scenario.users, *scenario.uavs, *scenario.macro_stations])
    margin_m = max(_LEAST_MARGIN_M, _MARGIN * np.ptp(points_m, axis=0).max())
    return points_m.min(axis=0) - margin_m, points_m.max(axis=0) + margin_m


def coverage_of(
    scenario: Scenario, evaluation: Evaluation, subchannel: int | None = None
) -> Coverage:
    """The rate of a user at each place, if it had the best slot there to itself.

    Every slot keeps the power that the allocation gives it, and the user's antenna has no gain.
    With `subchannel`, only that subchannel's slots are on offer.
    """
    if scenario.gain is not None:
        raise InputError("coverage needs the channel model, which this scenario's gains replace")
    low_m, high_m = extent_m(scenario)
    centre_m, reach_m = (low_m + high_m) / 2, _GRID_REACH * (high_m - low_m).max()
    x_m, y_m = np.linspace(centre_m - reach_m, centre_m + reach_m, _GRID_POINTS).T
    places_m = np.stack(np.meshgrid(x_m, y_m), axis=-1).reshape(-1, 2)
    network, slot_power_w = network_of(scenario), evaluation.links.slot_power_w
    channel = Channel(scenario, antenna_gain_dbi=0)
    gain, background_w = channel.gains_at(places_m)[0], channel.background_w(places_m)

    best_sinr = np.zeros(len(places_m))
    for offered in range(network.subchannels) if subchannel is None else [subchannel]:
        received_w = gain * slot_power_w[offered]
        signal_w = received_w.max(axis=1)
        others_w = received_w.sum(axis=1) - signal_w
        here = sinr(signal_w, background_w[:, offered], other_uavs_w=others_w)
        best_sinr = np.maximum(best_sinr, here)
    return Coverage(x_m, y_m, network.rate_mbps(best_sinr).reshape(len(y_m), len(x_m)))

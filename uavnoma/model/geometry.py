"""Positions on the ground, in metres east and north."""

from collections.abc import Sequence

import numpy as np

from uavnoma.errors import InputError
from uavnoma.model.nodes import Mbs, Uav, User
from uavnoma.model.units import Floats


def positions_m(points: Sequence[User | Uav | Mbs]) -> Floats:
    """[point, 2]: x and y."""
    if any(point.x_m is None or point.y_m is None for point in points):
        raise InputError("this needs positions, and the scenario has only its own gains")
    return np.array([(point.x_m, point.y_m) for point in points])


def ground_distances_m(from_m: Floats, to_m: Floats) -> Floats:
    """[from, to]: horizontal distances between two sets of positions."""
    offset_m = from_m[:, None] - to_m[None, :]
    return np.asarray(np.hypot(offset_m[..., 0], offset_m[..., 1]))

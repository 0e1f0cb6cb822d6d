"""Whether bare coordinates are degrees or lengths, judged from their values."""

from collections.abc import Sequence

import numpy as np

from uavnoma.formats.cells import Cell
from uavnoma.formats.points.notation import as_angle
from uavnoma.model.units import Floats

CellPairs = Sequence[tuple[Cell, Cell]]


def share_within_degrees(pairs: CellPairs) -> float:
    """The share of pairs that could be a latitude and a longitude, in either order."""
    sizes = np.abs(_as_angles(pairs))
    filled = sum(bool(first != "" and second != "") for first, second in pairs)
    return float(((sizes.min(axis=1) <= 90) & (sizes.max(axis=1) <= 360)).sum() / max(filled, 1))


def clustered_degrees(pairs: CellPairs) -> bool:
    """Whether pairs look like one site in degrees: as metres, most would be on the same spot."""
    values = _as_angles(pairs)
    if share_within_degrees(pairs) <= 0.5:
        return False
    centre = np.median(values, axis=0)
    spread = np.median(np.abs(values - centre), axis=0).max()
    decimals = 2 if len(np.unique(values, axis=0)) == 1 else 1
    precise = np.abs(values - values.round(decimals)) > 1e-9
    return bool(precise.any(axis=0).all() and spread < min(1, np.abs(centre).max() / 10))


def _as_angles(pairs: CellPairs) -> Floats:
    angles = ((as_angle(first), as_angle(second)) for first, second in pairs)
    values = np.array([(a.degrees, b.degrees) for a, b in angles if a and b]).reshape(-1, 2)
    return values.compress(np.isfinite(values).all(axis=1), axis=0)

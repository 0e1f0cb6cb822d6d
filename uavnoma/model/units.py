"""Decibel conversions, and the array types that the engine passes around."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def from_db(level_db: ArrayLike) -> Floats:
    """A power ratio from decibels."""
    return np.power(10.0, np.asarray(level_db, dtype=np.float64) / 10)


def to_db(ratio: ArrayLike) -> Floats:
    """Decibels from a power ratio; minus infinity for zero."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.asarray(ratio, dtype=np.float64))


def dbm_to_w(power_dbm: ArrayLike) -> Floats:
    """Watts from dBm."""
    return from_db(power_dbm) / 1000


def w_to_dbm(power_w: ArrayLike) -> Floats:
    """dBm from watts; minus infinity for zero."""
    return to_db(power_w) + 30

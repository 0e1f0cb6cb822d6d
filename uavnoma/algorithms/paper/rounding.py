"""Rounding of what the solvers are given, so that a run repeats on another processor.

Vector code and BLAS kernels differ in a result's last bits. The ILPs have many equal answers, and
those bits would choose among them.
"""

import numpy as np
from numpy.typing import ArrayLike

from uavnoma.model.units import Floats

# About 7 digits: a rate moves by less than a tenth of what `evaluate` tolerates.
COARSE_BITS = 24
# About 10 digits, for numbers whose errors add up, such as the terms of a constraint.
FINE_BITS = 32


def rounded(values: ArrayLike, bits: int = COARSE_BITS) -> Floats:
    """To this many significant binary digits. Unlike decimal rounding, it has no error to vary."""
    fraction, exponent = np.frexp(np.asarray(values, dtype=np.float64))
    return np.asarray(np.ldexp(np.rint(np.ldexp(fraction, bits)), exponent - bits))

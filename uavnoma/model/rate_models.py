"""From a link's SINR to its spectral efficiency: Shannon's limit, or what LTE and NR achieve."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from uavnoma.model.units import Floats, from_db

RateModelName = Literal["shannon", "attenuated", "cqi"]
CqiTable = tuple[tuple[float, float], ...]  # Rows of the least SINR in dB, and the bit/s/Hz

# The downlink bound of 3GPP TR 36.942.
ATTENUATION = 0.6
ATTENUATED_LEAST_SINR = 0.1
ATTENUATED_MOST_BITS = 4.4

# The 64-QAM table. Its efficiencies are standard, and its thresholds a convention.
CQI_TABLE: CqiTable = (
    (-6.7, 0.1523),
    (-4.7, 0.2344),
    (-2.3, 0.3770),
    (0.2, 0.6016),
    (2.4, 0.8770),
    (4.3, 1.1758),
    (5.9, 1.4766),
    (8.1, 1.9141),
    (10.3, 2.4063),
    (11.7, 2.7305),
    (14.1, 3.3223),
    (16.3, 3.9023),
    (18.7, 4.5234),
    (21.0, 5.1152),
    (22.7, 5.5547),
)
_MOST_CQI_ROWS = 64


@dataclass(frozen=True)
class RateModel:
    """A spectral efficiency that never falls as the SINR rises. SINRs are linear ratios."""

    name: RateModelName = "shannon"
    table: CqiTable = CQI_TABLE  # Used by `cqi` alone

    def bits(self, sinr: ArrayLike) -> Floats:
        """The spectral efficiency in bit/s/Hz."""
        sinr = np.asarray(sinr, dtype=np.float64)
        if self.name == "cqi":
            thresholds, bits = self.steps
            return np.asarray(np.append(0.0, bits)[np.searchsorted(thresholds, sinr, side="right")])
        shannon = np.log1p(sinr) / np.log(2)
        if self.name == "shannon":
            return np.asarray(shannon)
        attenuated = np.minimum(ATTENUATION * shannon, ATTENUATED_MOST_BITS)
        return np.where(sinr >= ATTENUATED_LEAST_SINR, attenuated, 0.0)

    def least_sinr(self, bits: ArrayLike) -> Floats:
        """The least SINR that gives `bits` bit/s/Hz or more; infinite if none does."""
        bits = np.asarray(bits, dtype=np.float64)
        with np.errstate(over="ignore"):
            if self.name == "shannon":
                needed = np.expm1(bits * np.log(2))
            elif self.name == "attenuated":
                needed = np.maximum(np.expm1(bits * np.log(2) / ATTENUATION), ATTENUATED_LEAST_SINR)
                needed = np.where(bits > ATTENUATED_MOST_BITS, np.inf, needed)
            else:
                thresholds, levels = self.steps
                needed = np.append(thresholds, np.inf)[np.searchsorted(levels, bits)]
        return np.where(bits > 0, needed, 0.0)

    @property
    def steps(self) -> tuple[Floats, Floats]:
        """The table's thresholds as linear SINRs, and its efficiencies."""
        thresholds_db, bits = np.array(self.table).T
        return from_db(thresholds_db), bits

    @property
    def shannon_factor(self) -> float:
        """The least multiple of Shannon's curve that is nowhere below this one."""
        if self.name != "cqi":
            return ATTENUATION if self.name == "attenuated" else 1.0
        thresholds, bits = self.steps
        return float((bits / np.log2(1 + thresholds)).max())


def checked_cqi_table(table: CqiTable) -> CqiTable:
    """A user's table, once it is known to be a rising staircase."""
    if not 1 <= len(table) <= _MOST_CQI_ROWS:
        raise ValueError(f"needs 1 to {_MOST_CQI_ROWS} rows, not {len(table)}")
    for threshold_db, bits in table:
        if not (-50 <= threshold_db <= 80 and 0 < bits <= 30):
            raise ValueError(
                "a row is a threshold from -50 to 80 dB, then an efficiency above 0 and up to "
                f"30 bit/s/Hz; got {threshold_db:g} and {bits:g}"
            )
    for lower, higher in pairwise(table):
        if not (lower[0] < higher[0] and lower[1] < higher[1]):
            raise ValueError(
                f"thresholds and efficiencies must both rise, but {higher} follows {lower}"
            )
    return table

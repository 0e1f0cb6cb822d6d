"""An integer program as the ILP solvers take it, and how their searches can end."""

from dataclasses import dataclass
from typing import Literal

from uavnoma.model.units import Floats

IlpStatus = Literal["optimal", "infeasible", "node_limit", "time_limit", "failed"]

GAP = 1e-4  # An answer this near the bound, relatively, counts as optimal: python-mip's default.

# Node limits decide, because they repeat exactly. The clock only stops a solve that hangs.
BACKSTOP_SECONDS = 120.0


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise `objective @ x` subject to `rows @ x <= limits` and `0 <= x <= upper`."""

    objective: Floats
    rows: Floats
    limits: Floats
    upper: Floats
    integers: int  # The first this many are whole. At least 1: on a plain LP, CBC prints its log.

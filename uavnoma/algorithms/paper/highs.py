"""The adapter for SciPy's HiGHS, which solves the ILPs on platforms that have no CBC."""

import ctypes
import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from uavnoma.algorithms.paper.program import BACKSTOP_SECONDS, GAP, IlpStatus, Program
from uavnoma.model.units import Floats

_OPTIMAL, _AT_A_LIMIT, _INFEASIBLE = 0, 1, 2
# SciPy has no code of its own for HiGHS's "solution limit", which is how a node limit ends.
_NODE_LIMIT = "Solution limit"
_STRAY_LINE = re.compile(rb"HighsMipSolverData::.*\n")
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def _without_stray_lines() -> Iterator[None]:
    """HiGHS 1.12 prints a debugging line whatever its options say, which would spoil `--json`."""
    with _ONE_AT_A_TIME, tempfile.TemporaryFile() as caught:
        standard_output = os.dup(1)
        os.dup2(caught.fileno(), 1)
        try:
            yield
        finally:
            ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
            os.dup2(standard_output, 1)
            os.close(standard_output)
            caught.seek(0)
            os.write(1, _STRAY_LINE.sub(b"", caught.read()))  # What other threads printed meanwhile


@_without_stray_lines()
def maximise(program: Program, max_nodes: int, seed: int) -> tuple[IlpStatus, Floats | None]:
    """As `cbc.maximise`. SciPy offers no seed, so every seed gives the same answer."""
    found = milp(
        -program.objective,
        integrality=np.arange(len(program.objective)) < program.integers,
        bounds=Bounds(0, program.upper),
        constraints=LinearConstraint(program.rows, ub=program.limits),
        options={
            "node_limit": max(max_nodes, 1),
            "time_limit": BACKSTOP_SECONDS,
            "mip_rel_gap": GAP,
        },
    )
    endings: dict[int, IlpStatus] = {
        _OPTIMAL: "optimal",
        _AT_A_LIMIT: "time_limit",
        _INFEASIBLE: "infeasible",
    }
    status = "node_limit" if _NODE_LIMIT in found.message else endings.get(found.status, "failed")
    return status, found.x

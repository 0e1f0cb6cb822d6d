"""The adapter for CBC: the only module that knows python-mip and its status codes."""

import threading
from dataclasses import dataclass
from typing import Literal

import mip
import numpy as np
from mip.cbc import cbc_set_parameter

from uavnoma.model.units import Floats

IlpStatus = Literal["optimal", "infeasible", "node_limit", "time_limit", "failed"]

# Node limits decide, because they repeat exactly. The clock only stops a solve that hangs.
BACKSTOP_SECONDS = 120.0

_SETTINGS = {"cuts": "off", "preprocess": "off"}
_ONE_AT_A_TIME = threading.Lock()  # CBC keeps state in globals, and runs without Python's lock.


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise `objective @ x` subject to `rows @ x <= limits` and `0 <= x <= upper`."""

    objective: Floats
    rows: Floats
    limits: Floats
    upper: Floats
    integers: int  # The first this many variables are whole numbers.


def maximise(program: Program, max_nodes: int, seed: int) -> tuple[IlpStatus, Floats | None]:
    """How the search ended, and the best `x` that it found, if any."""
    with _ONE_AT_A_TIME:
        try:
            model = _model(program, seed)
            status = model.optimize(max_nodes=max_nodes, max_seconds=BACKSTOP_SECONDS)
        except mip.MipBaseException:
            return "failed", None
        found = np.array([variable.x for variable in model.vars]) if model.num_solutions else None
        return _status(model, status), found


def _model(program: Program, seed: int) -> mip.Model:
    model = mip.Model(solver_name="CBC")
    model.verbose = 0
    model.seed = seed
    for name, value in _SETTINGS.items():
        cbc_set_parameter(model.solver, name, value)
    variables = [
        model.add_var(ub=upper, obj=-worth, var_type="I" if index < program.integers else "C")
        for index, (upper, worth) in enumerate(zip(program.upper, program.objective, strict=True))
    ]
    for row, limit in zip(program.rows, program.limits.tolist(), strict=True):
        used = np.flatnonzero(row).tolist()
        terms = {variables[index]: weight for index, weight in zip(used, row[used].tolist())}
        model.add_constr(mip.LinExpr(expr=terms, const=-limit, sense=mip.LESS_OR_EQUAL))
    return model


def _status(model: mip.Model, status: mip.OptimizationStatus) -> IlpStatus:
    match status:
        case mip.OptimizationStatus.OPTIMAL:
            return "optimal"
        case mip.OptimizationStatus.INFEASIBLE | mip.OptimizationStatus.INT_INFEASIBLE:
            return "infeasible"
        case mip.OptimizationStatus.FEASIBLE | mip.OptimizationStatus.NO_SOLUTION_FOUND:
            return "node_limit"
    return "failed"

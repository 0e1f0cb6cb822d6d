"""The adapter for CBC: the only module that knows python-mip, its settings and status codes."""

import threading
import time

import mip
import numpy as np
from mip.cbc import cbc_set_parameter

from uavnoma.algorithms.paper.program import BACKSTOP_SECONDS, GAP, IlpStatus, Program
from uavnoma.model.units import Floats

# Small programs get the sparse factorisation too. The dense one goes through OpenBLAS, whose last
# bits vary with the processor. Both limits must be 0: the one for small programs crashes CBC.
_SPARSE = {"denseThreshold": "0", "smallFactorization": "0"}
# Programs arrive scaled. On ones this small, the feasibility pump costs more than it saves.
_COMMON = {"preprocess": "off", "scaling": "off", "timeMode": "elapsed"} | _SPARSE
_SEARCH = {"cuts": "root", "passCuts": "3", "feasibilityPump": "off"}
_ROOT_ONLY = {"cuts": "on", "passCuts": "5", "heuristicsOnOff": "off", "probing": "off"}
_ONE_AT_A_TIME = threading.Lock()  # CBC keeps state in globals, and runs without Python's lock.


def maximise(program: Program, max_nodes: int, seed: int) -> tuple[IlpStatus, Floats | None]:
    """How the search ended, and the best `x` that it found, if any.

    With no nodes, it only cuts at the root: the quickest way to show that there is no `x`.
    """
    with _ONE_AT_A_TIME:
        try:
            model = _model(program, _SEARCH if max_nodes else _ROOT_ONLY, seed)
            started = time.monotonic()
            status = model.optimize(max_nodes=max_nodes, max_seconds=BACKSTOP_SECONDS)
        except mip.MipBaseException:
            return "failed", None
        out_of_time = time.monotonic() - started >= BACKSTOP_SECONDS
        found = np.array([variable.x for variable in model.vars]) if model.num_solutions else None
        return "time_limit" if out_of_time else _ending(status), found


def _model(program: Program, settings: dict[str, str], seed: int) -> mip.Model:
    model = mip.Model(solver_name="CBC")
    model.verbose, model.seed, model.max_mip_gap = 0, seed, GAP
    for name, value in (_COMMON | settings).items():
        cbc_set_parameter(model.solver, name, value)
    variables = [
        model.add_var(ub=upper, obj=-worth, var_type="I" if index < program.integers else "C")
        for index, (upper, worth) in enumerate(zip(program.upper, program.objective, strict=True))
    ]
    for row, limit in zip(program.rows.tolist(), program.limits.tolist(), strict=True):
        terms = {x: weight for x, weight in zip(variables, row, strict=True) if weight}
        model.add_constr(mip.LinExpr(expr=terms, const=-limit, sense=mip.LESS_OR_EQUAL))
    return model


def _ending(status: mip.OptimizationStatus) -> IlpStatus:
    match status:
        case mip.OptimizationStatus.OPTIMAL:
            return "optimal"
        case mip.OptimizationStatus.INFEASIBLE | mip.OptimizationStatus.INT_INFEASIBLE:
            return "infeasible"
        case mip.OptimizationStatus.FEASIBLE | mip.OptimizationStatus.NO_SOLUTION_FOUND:
            return "node_limit"
    return "failed"

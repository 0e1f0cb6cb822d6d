"""The adapter for Clarabel: the only module that knows its options and status codes."""

import threading

import cvxpy as cp
import numpy as np

from uavnoma.model.units import Floats

_COMPILING = threading.Lock()  # cvxpy keeps global state while it compiles.
# Left to choose, Clarabel factorises large problems with vector code, which varies by processor.
_OPTIONS = {"direct_solve_method": "qdldl"}


def optimum(problem: cp.Problem, variable: cp.Variable) -> Floats | None:
    """The variable's value at the optimum, or None if the solver failed.

    An inaccurate optimum is returned too, since the caller checks it against the exact rates. Going
    round `Problem.solve` avoids its warning about that, which no thread can safely silence.
    """
    try:
        with _COMPILING:
            data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
        answer = chain.solve_via_data(problem, data, warm_start=False, solver_opts=_OPTIONS)
        solution = chain.invert(answer, inverse)
    except cp.SolverError:
        return None
    if solution.status not in cp.settings.SOLUTION_PRESENT:
        return None
    value = np.asarray(solution.primal_vars[variable.id], dtype=np.float64)
    return value if np.isfinite(value).all() else None

"""Solve symmetric linear systems that may be indefinite, as `U' D U` without pivoting."""

from uavnoma.algorithms.compiled import inlined
from uavnoma.model.units import Floats


@inlined
def add_multiple(target: Floats, source: Floats, times: float) -> None:
    """`target += times * source`, in a form that the compiler vectorises."""
    if times != 0:
        for index in range(len(target)):
            target[index] += times * source[index]


@inlined
def eliminate(matrix: Floats, size: int, width: int) -> int:
    """Gaussian elimination on the upper triangle and the right-hand sides beside it.

    It leaves each pivot's inverse on the diagonal, and returns how many are negative.
    """
    negative = 0
    for row in range(size):
        line = matrix[row, row:width]
        for above in range(row):
            add_multiple(line, matrix[above, row:width], -matrix[above, row] * matrix[above, above])
        negative += line[0] < 0
        line[0] = 1 / line[0]
    return negative


@inlined
def substitute_back(matrix: Floats, size: int, column: int, solution: Floats) -> None:
    """The solution for one right-hand side of an eliminated matrix."""
    for count in range(size):
        row = size - 1 - count
        rest = matrix[row, column]
        for later in range(row + 1, size):
            rest -= matrix[row, later] * solution[later]
        solution[row] = rest * matrix[row, row]

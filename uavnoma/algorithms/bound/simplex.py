"""The revised primal simplex method, dense, for a program whose columns arrive as it runs.

It maximises c x subject to A x = b and x >= 0, and keeps the inverse of the basis B explicitly.
Dantzig's rule picks the entering column, and Harris's ratio test the leaving row.

It only suggests multipliers, so its errors can weaken a ceiling but never falsify one. A general
solver spends longer on being called than this does on solving.
"""

from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.compiled import inlined
from uavnoma.model.units import Floats, Ints

OPTIMAL_WITHIN = 1e-9  # A reduced cost up to this counts as 0.
_SMALLEST_PIVOT = 1e-9
_PERTURBATION = 1e-9  # Keeps basic values off zero, so that no pivot is degenerate.


class Simplex(NamedTuple):
    """A linear program and its present basis. `restart` sets b, by way of the basic values."""

    matrix: Floats  # [row, column]: A
    objective: Floats  # [column]: c
    reduced_cost: Floats  # [column]: c - y A; a column with a positive one improves the solution
    basis: Ints  # [row]: the columns of B
    values: Floats  # [row]: x_B = B^-1 b
    inverse: Floats  # [row, row]: B^-1, transposed
    duals: Floats  # [row]: y = c_B B^-1
    direction: Floats  # [row]: d = B^-1 a, for the entering column a


def empty_simplex(rows: int, columns: int) -> Simplex:
    """A program of zeros. Fill in its matrix and objective, and then call `restart`."""
    return Simplex(
        matrix=np.zeros((rows, columns)),
        objective=np.zeros(columns),
        reduced_cost=np.zeros(columns),
        basis=np.zeros(rows, np.int64),
        values=np.zeros(rows),
        inverse=np.zeros((rows, rows)),
        duals=np.zeros(rows),
        direction=np.zeros(rows),
    )


@inlined
def restart(simplex: Simplex, unit_row: int) -> None:
    """Take the first columns as the basis, with b = 1 in `unit_row` and nearly 0 elsewhere.

    Up to that row's, the columns must be the identity's. Among all of the basis, only that row's
    column may have a c other than 0.
    """
    rows = len(simplex.basis)
    for row in range(rows):
        simplex.duals[row] = simplex.objective[row]
        for other in range(rows):
            simplex.inverse[row, other] = 1.0 if row == other else 0.0
    for row in range(rows):
        simplex.basis[row] = row
        if row > unit_row:
            _set_direction(simplex, row)
            _pivot(simplex, row, row, 0.0)
        # Multiples of the golden ratio keep the perturbations apart, so that ratios do not tie.
        simplex.values[row] = 1.0 if row == unit_row else _PERTURBATION * (1 + row * 0.618034 % 1)


@inlined
def optimise(simplex: Simplex, columns: int, most_pivots: int) -> int:
    """Pivot until none of the first `columns` has a positive reduced cost.

    Returns the number of pivots, or `most_pivots` if it did not reach the optimum.
    """
    for pivots in range(most_pivots):
        price_out(simplex.matrix, simplex.duals, columns, simplex.reduced_cost)
        for row in range(len(simplex.basis)):  # So that rounding cannot let a basic column enter
            simplex.reduced_cost[simplex.basis[row]] = -simplex.objective[simplex.basis[row]]
        entering, highest = -1, OPTIMAL_WITHIN
        for column in range(columns):
            simplex.reduced_cost[column] += simplex.objective[column]
            if simplex.reduced_cost[column] > highest:
                entering, highest = column, simplex.reduced_cost[column]
        if entering < 0:
            return pivots
        _set_direction(simplex, entering)
        leaving = _leaving_row(simplex)
        if leaving < 0:
            return most_pivots
        step = simplex.values[leaving] / simplex.direction[leaving]
        for row in range(len(simplex.basis)):
            moved = simplex.values[row] - step * simplex.direction[row]
            simplex.values[row] = max(moved, _PERTURBATION / 1000)
        simplex.values[leaving] = step
        _pivot(simplex, entering, leaving, highest)
    return most_pivots


@inlined
def objective_value(simplex: Simplex) -> float:
    """c_B x_B."""
    total = 0.0
    for row in range(len(simplex.basis)):
        total += simplex.objective[simplex.basis[row]] * simplex.values[row]
    return total


@inlined
def price_out(matrix: Floats, duals: Floats, columns: int, out: Floats) -> None:
    """out[:columns] = -duals @ matrix[: len(duals), :columns]."""
    for column in range(columns):
        out[column] = 0.0
    for row in range(len(duals)):
        dual = duals[row]
        if dual != 0:
            for column in range(columns):
                out[column] -= dual * matrix[row, column]


@inlined
def _set_direction(simplex: Simplex, column: int) -> None:
    """d = B^-1 a: a column in terms of the basis."""
    rows = len(simplex.basis)
    for row in range(rows):
        simplex.direction[row] = 0.0
    for source in range(rows):
        entry = simplex.matrix[source, column]
        if entry != 0:
            for row in range(rows):
                simplex.direction[row] += entry * simplex.inverse[source, row]


@inlined
def _leaving_row(simplex: Simplex) -> int:
    """Harris's ratio test: of the rows whose x_B / d is almost the least, that with the largest d.

    The answer is -1 if no row limits the step.
    """
    longest_step, leaving, largest = np.inf, -1, _SMALLEST_PIVOT
    for row in range(len(simplex.basis)):
        if simplex.direction[row] > _SMALLEST_PIVOT:
            step = (simplex.values[row] + _PERTURBATION / 100) / simplex.direction[row]
            longest_step = min(longest_step, step)
    for row in range(len(simplex.basis)):
        pivot = simplex.direction[row]
        if pivot > largest and simplex.values[row] <= longest_step * pivot:
            leaving, largest = row, pivot
    return leaving


@inlined
def _pivot(simplex: Simplex, entering: int, leaving: int, reduced_cost: float) -> None:
    """Exchange a column of the basis: a Gauss-Jordan step on B^-1, and the same step on y."""
    rows = len(simplex.basis)
    for source in range(rows):
        factor = simplex.inverse[source, leaving] / simplex.direction[leaving]
        if factor != 0:
            for row in range(rows):
                simplex.inverse[source, row] -= factor * simplex.direction[row]
            simplex.inverse[source, leaving] = factor
            simplex.duals[source] += reduced_cost * factor
    simplex.basis[leaving] = entering

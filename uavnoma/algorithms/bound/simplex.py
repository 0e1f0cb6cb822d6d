"""A small dense simplex method, for programs whose columns arrive as it runs.

It only suggests prices, so its errors can weaken a ceiling but never falsify one. A general
solver spends longer on being called than this does on solving.
"""

from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.compiled import inlined
from uavnoma.model.units import Floats, Ints

OPTIMAL_WITHIN = 1e-9
_SMALLEST_PIVOT = 1e-9
_NUDGE = 1e-9  # Keeps basic values off zero, so that no pivot stalls.


class Simplex(NamedTuple):
    """Maximise reward . x, where matrix x is fixed by the first basic values and x >= 0."""

    matrix: Floats  # [row, column]
    reward: Floats  # [column]
    profit: Floats  # [column]: the reduced cost
    basis: Ints  # [row]: the basic columns
    values: Floats  # [row]: theirs
    inverse: Floats  # [row, row]: of the basis, transposed
    duals: Floats  # [row]
    direction: Floats  # [row]


def empty_simplex(rows: int, columns: int) -> Simplex:
    return Simplex(
        matrix=np.zeros((rows, columns)),
        reward=np.zeros(columns),
        profit=np.zeros(columns),
        basis=np.zeros(rows, np.int64),
        values=np.zeros(rows),
        inverse=np.zeros((rows, rows)),
        duals=np.zeros(rows),
        direction=np.zeros(rows),
    )


@inlined
def restart(simplex: Simplex, unit_row: int) -> None:
    """Take the first columns as the basis. Up to `unit_row` they must be the identity's.

    The right-hand side is 1 in that row, and nearly 0 elsewhere. Only its column has a reward.
    """
    rows = len(simplex.basis)
    for row in range(rows):
        simplex.duals[row] = simplex.reward[row]
        for other in range(rows):
            simplex.inverse[row, other] = 1.0 if row == other else 0.0
    for row in range(rows):
        simplex.basis[row] = row
        if row > unit_row:
            _aim(simplex, row)
            _exchange(simplex, row, row, 0.0)
        simplex.values[row] = 1.0 if row == unit_row else _NUDGE * (1 + row * 0.618034 % 1)


@inlined
def optimise(simplex: Simplex, columns: int, most_pivots: int) -> int:
    """Pivot until none of the first `columns` is profitable. Returns the number of pivots."""
    for pivots in range(most_pivots):
        price_columns(simplex.matrix, simplex.duals, columns, simplex.profit)
        for row in range(len(simplex.basis)):
            simplex.profit[simplex.basis[row]] = -simplex.reward[simplex.basis[row]]
        entering, most = -1, OPTIMAL_WITHIN
        for column in range(columns):
            simplex.profit[column] += simplex.reward[column]
            if simplex.profit[column] > most:
                entering, most = column, simplex.profit[column]
        if entering < 0:
            return pivots
        _aim(simplex, entering)
        leaving = _leaving_row(simplex)
        if leaving < 0:
            return most_pivots
        step = simplex.values[leaving] / simplex.direction[leaving]
        for row in range(len(simplex.basis)):
            moved = simplex.values[row] - step * simplex.direction[row]
            simplex.values[row] = max(moved, _NUDGE / 1000)
        simplex.values[leaving] = step
        _exchange(simplex, entering, leaving, most)
    return most_pivots


@inlined
def objective(simplex: Simplex) -> float:
    total = 0.0
    for row in range(len(simplex.basis)):
        total += simplex.reward[simplex.basis[row]] * simplex.values[row]
    return total


@inlined
def price_columns(matrix: Floats, duals: Floats, columns: int, worth: Floats) -> None:
    """Minus duals . matrix, over as many rows as there are duals."""
    for column in range(columns):
        worth[column] = 0.0
    for row in range(len(duals)):
        dual = duals[row]
        if dual != 0:
            for column in range(columns):
                worth[column] -= dual * matrix[row, column]


@inlined
def _aim(simplex: Simplex, column: int) -> None:
    """Express a column in the basis."""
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
    """Harris's ratio test: of the rows that block almost first, that with the largest pivot."""
    reach, leaving, largest = np.inf, -1, _SMALLEST_PIVOT
    for row in range(len(simplex.basis)):
        if simplex.direction[row] > _SMALLEST_PIVOT:
            reach = min(reach, (simplex.values[row] + _NUDGE / 100) / simplex.direction[row])
    for row in range(len(simplex.basis)):
        pivot = simplex.direction[row]
        if pivot > largest and simplex.values[row] <= reach * pivot:
            leaving, largest = row, pivot
    return leaving


@inlined
def _exchange(simplex: Simplex, entering: int, leaving: int, profit: float) -> None:
    rows = len(simplex.basis)
    for source in range(rows):
        factor = simplex.inverse[source, leaving] / simplex.direction[leaving]
        if factor != 0:
            for row in range(rows):
                simplex.inverse[source, row] -= factor * simplex.direction[row]
            simplex.inverse[source, leaving] = factor
            simplex.duals[source] += profit * factor
    simplex.basis[leaving] = entering

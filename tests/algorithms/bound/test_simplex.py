import numpy as np
import pytest
from scipy.optimize import linprog

from uavnoma.algorithms.bound.simplex import empty_simplex, objective_value, optimise, restart


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_highs_on_degenerate_programs(seed):
    rng, rows, columns = np.random.default_rng(seed), 7, 30
    simplex = empty_simplex(rows, columns)
    simplex.matrix[:, :rows] = np.eye(rows)
    simplex.matrix[:, rows:] = rng.integers(-2, 3, (rows, columns - rows))
    simplex.matrix[-1, rows:] = rng.uniform(1, 2, columns - rows)
    simplex.objective[rows:] = rng.uniform(-1, 2, columns - rows)

    restart(simplex, rows - 1)
    assert optimise(simplex, columns, 200) < 200

    expected = linprog(-simplex.objective, A_eq=simplex.matrix, b_eq=np.eye(rows)[-1])
    assert objective_value(simplex) == pytest.approx(-expected.fun, abs=1e-6)
    assert (simplex.duals @ simplex.matrix >= simplex.objective - 1e-8).all()

"""The numerical building blocks, run as plain Python, and the annealer's running sums."""

import numpy as np
import pytest

from uavnoma import Scenario, evaluate
from uavnoma.algorithms.joint.annealing import Schedule, anneal, attempt
from uavnoma.algorithms.joint.arithmetic import new_dice, shannon_nats
from uavnoma.algorithms.joint.draft import new_draft
from uavnoma.algorithms.joint.moves import MOVES_A_SLOT, propose
from uavnoma.algorithms.joint.problem import efficiency_problem
from uavnoma.algorithms.joint.start import starting_state
from uavnoma.algorithms.joint.state import allocation_of
from uavnoma.algorithms.joint.symmetric import eliminate, substitute_back
from uavnoma.model.network import network_of


def test_the_quick_logarithm_is_close_at_every_scale():
    sinrs = np.geomspace(1e-20, 1e20, 4001)
    quick = [shannon_nats(sinr * 3e-7, 3e-7) for sinr in sinrs]
    np.testing.assert_allclose(quick, np.log1p(sinrs), rtol=1e-5)


def test_elimination_solves_an_indefinite_system_and_counts_its_negative_eigenvalues():
    rng = np.random.default_rng(0)
    matrix, right = rng.normal(size=(9, 9)), rng.normal(size=9)
    matrix += matrix.T
    work, solution = np.column_stack([np.triu(matrix), right]), np.zeros(9)
    assert eliminate(work, 9, 10) == np.count_nonzero(np.linalg.eigvalsh(matrix) < 0)
    substitute_back(work, 9, 9, solution)
    np.testing.assert_allclose(solution, np.linalg.solve(matrix, right))


@pytest.mark.parametrize("rules", [{}, {"users_per_subchannel": 4, "single_uav": True}], ids=str)
def test_totals_kept_up_move_by_move_agree_with_the_judge(rules):
    scenario = Scenario.random(seed=1, subchannels=3, **rules)
    problem = efficiency_problem(network_of(scenario), scenario.radio)
    state, draft, dice = starting_state(problem), new_draft(problem), new_dice(0)
    anneal(problem, state, draft, dice, Schedule(20, 0.1, 0.1, 3.0, 3.0), 0, 20)
    before = allocation_of(problem, state)

    # As record arrays, fields are attributes in Python too.
    state, draft = (
        type(parts)(*(part.view(np.recarray) if part.dtype.names else part for part in parts))
        for parts in (state, draft)
    )
    with np.errstate(over="ignore"):  # The dice wrap around.
        for move in range(600):
            if edits := propose(problem, state, draft, dice, move % len(MOVES_A_SLOT), 1.0):
                attempt(problem, state, draft, edits, 0.05, 0.0)

    after = allocation_of(problem, state)
    assert {link[:3] for link in after} != {link[:3] for link in before}
    judged, nats_per_mbps = evaluate(scenario, after), np.log(2) / (40 / 3)
    expected = [
        judged.user_rate_mbps * nats_per_mbps,
        judged.uav_power_w - 0.1,
        judged.uav_load_mbps * nats_per_mbps,
    ]
    np.testing.assert_allclose(state.totals.value, np.concatenate(expected), rtol=1e-4, atol=1e-12)
    assert {broken.constraint for broken in judged.violations} <= {"C5", "C6", "C8"}

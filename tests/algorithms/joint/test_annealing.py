"""The annealer's running sums and prices. Its steps run as Python here."""

import numpy as np
import pytest

from uavnoma import Scenario, evaluate, network_of
from uavnoma.algorithms.joint import annealing
from uavnoma.algorithms.joint.formulation import objective_problem
from uavnoma.algorithms.joint.moves import MOVES_PER_SLOT, new_move, new_rng, propose
from uavnoma.algorithms.joint.seating import allocation_of, initial_state


def annealed(scenario):
    problem = objective_problem(network_of(scenario), scenario.radio)
    state, move, rng = initial_state(problem), new_move(problem), new_rng(0)
    work, schedule = annealing.new_workspace(problem), annealing.Schedule(20, 0.1, 0.1, 3.0, 3.0)
    annealing.anneal(problem, state, move, work, rng, schedule, 0, 20)
    return problem, state, move, work, rng


def model_totals(scenario, allocation):
    evaluation = evaluate(scenario, allocation)
    nats_per_mbps = 1 / network_of(scenario).rate_mbps(np.e - 1)
    return np.concatenate(
        [
            evaluation.user_rate_mbps * nats_per_mbps,
            evaluation.uav_power_w - network_of(scenario).circuit_power_w,
            evaluation.uav_load_mbps * nats_per_mbps,
        ]
    )


@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"users_per_subchannel": 4, "single_uav": True},
        {"users_per_subchannel": 3, "sic_residual": 0.05, "amplifier_efficiency": 0.5},
        {"objective": "global-efficiency"},
    ],
    ids=str,
)
def test_totals_kept_up_move_by_move_agree_with_the_model(rules):
    scenario = Scenario.random(seed=1, subchannels=3, **rules)
    if rules:
        fading = np.random.default_rng(0).exponential(size=(10, 4, 3))
        fading[fading < 0.2] = 0
        gain = network_of(scenario).slot_gain * fading
        scenario = Scenario.parse(scenario.model_dump() | {"gain": gain.tolist()})
    problem, state, move, work, rng = annealed(scenario)
    before = allocation_of(problem, state)

    with np.errstate(over="ignore", divide="ignore"):  # The generator wraps; some gains are 0.
        for number in range(600):
            if sides := propose(problem, state, move, rng, number % len(MOVES_PER_SLOT), 1.0):
                annealing.try_move(problem, state, move, work, sides, 0.05, 0.0)

    after = allocation_of(problem, state)
    assert {link[:3] for link in after} != {link[:3] for link in before}
    expected = model_totals(scenario, after)
    np.testing.assert_allclose(state.totals["value"], expected, rtol=1e-4, atol=1e-12)
    violations = evaluate(scenario, after).violations
    assert {broken.constraint for broken in violations} <= {"C5", "C6", "C8"}


def test_an_interference_price_is_the_finite_difference_of_the_other_uavs_penalties():
    scenario = Scenario.random(seed=1, single_uav=True, capacity_mbps=30)
    problem, state, *_ = annealed(scenario)
    annealing.price_interference(problem, state)
    links, (users, uavs) = allocation_of(problem, state), problem.gain.shape[1:]
    serving = {link.user: link.uav for link in links}
    uav_of_total = np.array([*(serving[user] for user in range(users)), *2 * [*range(uavs)]])

    def penalties_elsewhere(changed, change_w):
        louder = changed._replace(power_w=changed.power_w + change_w)
        values = model_totals(scenario, [louder if link == changed else link for link in links])
        penalties = np.array(list(map(annealing.penalty, state.totals, values)))
        return penalties[uav_of_total != changed.uav].sum()

    for link in links:
        step_w = 1e-4 * link.power_w
        rise = penalties_elsewhere(link, step_w) - penalties_elsewhere(link, -step_w)
        price = state.slots[link.subchannel, link.uav].interference_price
        assert price == pytest.approx(rise / (2 * step_w), rel=1e-3)

"""The SCA bounds against the exact rates, and the convex step against outside values."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.direct_transcription import rebuilt_power_step
from tests.support import WORKED_EXAMPLE, drop
from uavnoma import Scenario, evaluate
from uavnoma.algorithms.paper.assignment import seat_pairs
from uavnoma.algorithms.paper.power_control import (
    LinkModel,
    PowerProblems,
    PowerStep,
    dinkelbach_price,
)
from uavnoma.algorithms.paper.variables import NOBODY, Point, starting_point
from uavnoma.model.network import network_of


def worked_point():
    """The example lists each slot's primary user first."""
    user, power_w = np.full((4, 4, 2), NOBODY), np.zeros((4, 4, 2))
    for link in WORKED_EXAMPLE["links"]:
        slot = link["uav"], link["subchannel"]
        seat = (*slot, int(user[slot][0] != NOBODY))
        user[seat], power_w[seat] = link["user"], link["power_w"]
    return Point(user, power_w)


def bounds_at(links, about, point):
    share = cp.Constant(point.power_w[point.taken] / links.unit_w)
    return [bound.value for bound in links.bounds_mbps(share, about)]


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), noise_dbm=st.floats(-130, -70), uavs=st.integers(1, 4))
def test_the_bounds_are_bounds_and_are_tight_at_the_expansion_point(seed, noise_dbm, uavs):
    scenario, rng = Scenario.random(6, uavs, seed, noise_dbm=noise_dbm), np.random.default_rng(seed)
    if seed % 2:
        fading = rng.exponential(size=(6, uavs, 4))
        scenario = scenario.replace(gain=network_of(scenario).slot_gain * fading)
    network = network_of(scenario)
    users = seat_pairs(network, rng.integers(0, 3, (uavs, 4)), rng.choice([-1, 3, 4, 5], (uavs, 4)))
    seated = starting_point(network, 2).with_users(users)
    here, there = (
        seated.with_link_powers(10 ** rng.uniform(-6, -1, len(seated.allocation))) for _ in range(2)
    )
    links = LinkModel.of(network, here)
    about = links.expand(here.power_w[here.taken] / links.unit_w)

    # The gains are rounded to 7 digits, and the tangents to 10.
    exact_mbps = evaluate(scenario, here.allocation).links.rate_mbps
    for bound_mbps in bounds_at(links, about, here):
        assert bound_mbps == pytest.approx(exact_mbps, rel=2e-7, abs=2e-8)
    exact_mbps = evaluate(scenario, there.allocation).links.rate_mbps
    lower_mbps, upper_mbps = bounds_at(links, about, there)
    assert (lower_mbps <= exact_mbps * (1 + 2e-7) + 2e-8).all()
    assert (upper_mbps >= exact_mbps * (1 - 2e-7) - 2e-8).all()


@pytest.mark.parametrize(
    ("capacity_mbps", "key"),
    [(100, "power_step_optimum_mbps"), (90, "power_step_optimum_at_capacity_90_mbps")],
)
@pytest.mark.parametrize("compiled", [True, False])
def test_the_power_step_of_the_worked_example(capacity_mbps, key, compiled):
    scenario = drop(WORKED_EXAMPLE["scenario"]).with_parameters(capacity_mbps=capacity_mbps)
    network, point = network_of(scenario), worked_point()
    before = evaluate(scenario, point.allocation)
    if compiled:
        tuned = PowerStep(network)(point, before)
    else:
        tuned = rebuilt_power_step(network, point, before)

    problems, after = PowerProblems(network, point), evaluate(scenario, tuned.allocation)
    lower_mbps, _ = bounds_at(problems.links, problems.expand(point), tuned)
    price = before.min_rate_mbps / before.peak_power_w
    optimum_mbps = (problems.of_user @ lower_mbps).min() - price * after.peak_power_w
    assert optimum_mbps == pytest.approx(WORKED_EXAMPLE[key], abs=1e-3)
    assert after.feasible


def test_reusing_the_compiled_problem_gives_what_rebuilding_gives():
    scenario, point = drop(WORKED_EXAMPLE["scenario"]), worked_point()
    step = PowerStep(network_of(scenario))
    for _ in range(4):
        before = evaluate(scenario, point.allocation)
        rebuilt = rebuilt_power_step(network_of(scenario), point, before)
        point = step(point, before)
        reused_value, rebuilt_value = (
            evaluate(scenario, each.allocation).energy_efficiency_mbit_per_j
            for each in (point, rebuilt)
        )
        assert reused_value == pytest.approx(rebuilt_value, rel=1e-3)
        assert reused_value > before.energy_efficiency_mbit_per_j


@pytest.mark.parametrize(
    ("change", "constraint"), [({"min_rate_mbps": 18}, "C5"), ({"capacity_mbps": 40}, "C6")]
)
def test_steps_from_an_infeasible_point_reach_a_feasible_one(change, constraint):
    scenario = drop(WORKED_EXAMPLE["scenario"]).with_parameters(**change)
    point, step = worked_point(), PowerStep(network_of(scenario))
    evaluation = evaluate(scenario, point.allocation)
    assert {violation.constraint for violation in evaluation.violations} == {constraint}
    for _ in range(5):
        point = step(point, evaluation)
        evaluation = evaluate(scenario, point.allocation)
    assert evaluation.feasible


def test_both_bounds_have_the_models_slopes_at_the_expansion_point():
    scenario, here = drop(WORKED_EXAMPLE["scenario"]), worked_point()
    links, power_w = LinkModel.of(network_of(scenario), here), here.power_w[here.taken]
    about = links.expand(power_w / links.unit_w)
    for step_w in np.diag(1e-5 * power_w):
        up, down = here.with_link_powers(power_w + step_w), here.with_link_powers(power_w - step_w)
        above, below = (evaluate(scenario, each.allocation).links.rate_mbps for each in (up, down))
        rises = np.subtract(bounds_at(links, about, up), bounds_at(links, about, down))
        assert rises == pytest.approx(np.stack([above - below] * 2), rel=1e-5, abs=1e-12)


def test_the_price_is_the_models_objective_without_its_factor():
    evaluation = evaluate(drop(WORKED_EXAMPLE["scenario"]), WORKED_EXAMPLE["links"])
    efficiency = evaluation.energy_efficiency_mbit_per_j
    assert 10 / 4 * dinkelbach_price(evaluation) == pytest.approx(efficiency)

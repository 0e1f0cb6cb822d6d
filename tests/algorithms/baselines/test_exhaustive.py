"""The exhaustive search, against counting, a closed form and a grid of powers."""

from itertools import product

import numpy as np
import pytest

from uavnoma import InputError, Link, Scenario, evaluate, network_of, solve
from uavnoma.algorithms.baselines.exhaustive import seatings
from uavnoma.model.objective import OBJECTIVES

TINY = Scenario.random(3, 2, seed=1, subchannels=2)


@pytest.mark.parametrize(
    ("scenario", "count"),
    [
        # A slot holds nobody, one of 3 users or one of 3 pairs.
        (TINY.with_parameters(min_rate_mbps=0), 7**4),
        # By inclusion and exclusion, those in which nobody is missing.
        (TINY, 7**4 - 3 * 4**4 + 3 * 2**4 - 1),
        (TINY.with_parameters(users_per_subchannel=1), 4**4 - 3 * 3**4 + 3 * 2**4 - 1),
        # Each user has one of 3 sets of subchannels, and a UAV with all 3 users has only 12 ways.
        (TINY.with_parameters(single_uav=True), 6 * 3**3 + 2 * 12),
        (TINY.replace(users=[u.replace(uav=i % 2) for i, u in enumerate(TINY.users)]), 3**3),
    ],
)
def test_every_seating_is_tried_once(scenario, count):
    found = [tuple(each.items()) for each in seatings(network_of(scenario), scenario.radio)]
    assert len(found) == len(set(found)) == count


@pytest.mark.slow
def test_two_users_reach_the_closed_form_of_max_min_noma():
    scenario = Scenario.from_gains(
        [[100e-12], [10e-12]],
        objective="min-rate",
        subchannels=1,
        bandwidth_mhz=1,
        noise_dbm=-90,
        transmit_power_dbm=30,
    )
    assert solve(scenario, "exhaustive").objective_value == pytest.approx(2.7892519, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    "options", [{}, {"sic_residual": 0.05, "amplifier_efficiency": 0.5, "backhaul": "throttle"}]
)
def test_nothing_on_a_grid_of_powers_is_better(objective, options):
    gain = np.random.default_rng(1).exponential(1e-10, (2, 2, 1))
    scenario = Scenario.from_gains(gain, objective=objective, capacity_mbps=40, **options)
    result = solve(scenario, "exhaustive")
    levels_w = network_of(scenario).transmit_budget_w[0] * np.array([0, 0.01, 0.1, 0.5, 1])
    values = []
    for powers_w in product(levels_w, repeat=4):
        pairs = zip(np.ndindex(2, 2), powers_w, strict=True)
        links = [Link(*pair, 0, power_w) for pair, power_w in pairs if power_w]
        values.append(evaluate(scenario, links).objective_value)
    sign = 1 if OBJECTIVES[objective].maximised else -1
    best = max(sign * value for value in values if value is not None)
    assert sign * result.objective_value >= best - 1e-5 * abs(best)


@pytest.mark.slow
def test_too_few_seats_are_a_result_and_no_error():
    result = solve(Scenario.random(3, 1, subchannels=1), "exhaustive")
    assert (result.stop_reason, result.details["seatings"]) == ("proved_infeasible", 0)


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (Scenario.random(5, 2, subchannels=2), "more than 20,000 seatings"),
        (Scenario.random(2000, 50, subchannels=256), "more than 20,000 seatings"),
        (TINY.with_parameters(time_sharing=True), "time_sharing"),
    ],
)
def test_the_rest_is_refused_by_name(scenario, cause):
    with pytest.raises(InputError, match=f"exhaustive does not cover.*{cause}"):
        solve(scenario, "exhaustive")

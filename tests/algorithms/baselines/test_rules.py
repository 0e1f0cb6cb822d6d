"""The baselines at fixed powers: random, nearest and matching."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uavnoma import InputError, Scenario, Study, evaluate, network_of, solve
from uavnoma.algorithms.baselines.matching import deferred_acceptance
from uavnoma.algorithms.baselines.nearest import strong_with_weak
from uavnoma.algorithms.baselines.seating import fractional_powers
from uavnoma.model.objective import OBJECTIVES

RULES = ("random", "nearest", "matching")
SMALL = Scenario.random(5, 2, seed=1, subchannels=2)


def slots_of(result):
    return {link.user: (link.uav, link.subchannel) for link in result.links}


@settings(max_examples=60)
@given(
    rule=st.sampled_from(RULES),
    shape=st.tuples(st.integers(1, 7), st.integers(1, 3), st.integers(1, 3)),
    seats=st.integers(1, 3),
    objective=st.sampled_from(list(OBJECTIVES)),
    rate_model=st.sampled_from(["shannon", "attenuated", "cqi"]),
    seed=st.integers(0, 10**6),
)
def test_only_a_minimum_rate_can_be_missed(rule, shape, seats, objective, rate_model, seed):
    rng = np.random.default_rng(seed)
    gain = rng.exponential(1e-9, shape) * (rng.random(shape) < 0.8)
    gain[0, 0, 0] = 1e-9
    scenario = Scenario.from_gains(
        gain,
        objective=objective,
        users_per_subchannel=seats,
        rate_model=rate_model,
        backhaul="throttle",
        single_uav=True,
        sic_residual=0.01,
        amplifier_efficiency=0.4,
    )
    scenario = scenario.replace(users=[scenario.users[0].replace(uav=0), *scenario.users[1:]])
    evaluation = evaluate(scenario, solve(scenario, rule, seed=seed).links)
    assert {each.constraint for each in evaluation.violations} <= {"C5"}
    assert (evaluation.links.gain > 0).all()
    transmitting = evaluation.links.uav
    assert evaluation.uav_power_w[transmitting] == pytest.approx(10**2.4 / 1000)


def test_nearest_on_the_method_pages_example():
    gain = 1e-10 * np.array([[16], [9], [4], [1]])
    scenario = Scenario.from_gains(gain, subchannels=2, transmit_power_dbm=20)
    links = solve(scenario, "nearest", decay_factor=0.5).allocation
    assert [link[:3] for link in links] == [(0, 0, 0), (1, 0, 1), (2, 0, 1), (3, 0, 0)]
    assert [link.power_w for link in links] == pytest.approx([0.01, 0.02, 0.03, 0.04])


@pytest.mark.parametrize("seed", range(3))
def test_nearest_is_nearest_in_metres_and_uses_every_subchannel(seed):
    scenario = Scenario.random(8, 3, seed)
    links = solve(scenario, "nearest").links
    for link in links:
        user = scenario.users[link.user]
        metres = [np.hypot(user.x_m - uav.x_m, user.y_m - uav.y_m) for uav in scenario.uavs]
        assert link.uav == np.argmin(metres)
    assert {link.user for link in links} == set(range(8))
    assert set(Counter(uav for uav, _ in {(x.uav, x.subchannel) for x in links}).values()) == {4}


def test_a_full_uav_keeps_its_strongest_users_and_passes_on_the_rest():
    scenario = Scenario.from_gains(1e-10 * np.array([[3, 1], [5, 1], [4, 1]]), subchannels=1)
    assert slots_of(solve(scenario, "nearest")) == {0: (1, 0), 1: (0, 0), 2: (0, 0)}


@pytest.mark.parametrize(
    ("users", "seats", "groups"),
    [
        (0, 2, []),
        (5, 2, [[0], [1, 4], [2, 3]]),
        (2, 1, [[0], [1]]),
        (6, 3, [[0, 3, 4], [1, 2, 5]]),
    ],
)
def test_groups_of_any_size(users, seats, groups):
    assert strong_with_weak(list(range(users)), seats) == groups


@pytest.mark.parametrize("rule", RULES)
def test_scarce_seats_go_by_priority(rule):
    scenario = Scenario.from_gains(1e-10 * np.array([[4], [3], [2], [1]]), subchannels=1)
    users = [user.replace(priority=index % 2) for index, user in enumerate(scenario.users)]
    assert slots_of(solve(scenario.replace(users=users), rule)).keys() == {1, 3}


def test_random_follows_its_seed_and_favours_no_slot():
    assert solve(SMALL, "random", seed=3).links == solve(SMALL, "random", seed=3).links
    counts = Counter(slots_of(solve(SMALL, "random", seed=seed))[0] for seed in range(200))
    assert len(counts) == 4
    assert all(25 < count < 75 for count in counts.values())  # Four standard deviations


def test_random_seats_the_drops_of_a_study_differently():
    seatings = (slots_of(solve(Scenario.random(seed=seed), "random")) for seed in range(5))
    assert len({tuple(each.items()) for each in seatings}) == 5


@pytest.mark.parametrize("users", [5, 11])
@pytest.mark.parametrize("seed", range(5))
def test_deferred_acceptance_leaves_no_blocking_pair(users, seed):
    gain = np.random.default_rng(seed).exponential(1e-10, (users, 2, 2))
    seating = deferred_acceptance(network_of(Scenario.from_gains(gain)), 2)
    has = {user: gain[user][slot] for slot, held in seating.items() for user in held}
    assert len(has) == sum(map(len, seating.values())) == min(users, 8)
    for user in range(users):
        for slot, held in seating.items():
            if gain[user][slot] > has.get(user, 0):
                assert len(held) == 2
                assert all(gain[other][slot] > gain[user][slot] for other in held)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_no_exchange_or_move_improves_a_matching(objective):
    gain = np.random.default_rng(0).exponential(1e-9, (4, 2, 2))
    scenario = Scenario.from_gains(gain, objective=objective, backhaul="throttle")
    result = solve(scenario, "matching")
    home = slots_of(result)
    others = [home | {one: home[two], two: home[one]} for one, two in combinations(home, 2)]
    others += [home | {user: slot} for user in home for slot in np.ndindex(2, 2)]
    values = []
    for other in others:
        seating = {slot: [u for u in other if other[u] == slot] for slot in other.values()}
        links = fractional_powers(network_of(scenario), seating, 0.4)
        values.append(evaluate(scenario, links).objective_value)
    best = max if OBJECTIVES[objective].maximised else min
    assert result.objective_value == pytest.approx(best(v for v in values if v is not None))


def test_a_rule_that_fails_only_for_carrying_too_much_says_so():
    scenario = Scenario.from_gains([[1e-8], [1e-9]])
    limited = solve(scenario, "nearest")
    assert not limited.feasible
    assert any("throttle" in note for note in limited.notes)
    throttled = solve(scenario.with_parameters(backhaul="throttle"), "nearest")
    assert (throttled.feasible, throttled.notes) == (True, ())


@pytest.mark.parametrize(
    ("rule", "scenario", "cause"),
    [
        *((rule, SMALL.with_parameters(time_sharing=True), "time_sharing") for rule in RULES),
        ("random", SMALL.with_parameters(strict_sic=True), "strict_sic"),
        ("nearest", SMALL.with_parameters(strict_sic=True), "strict_sic"),
        ("matching", Scenario.random(100, 10, subchannels=8), "8,000 pairs"),
    ],
)
def test_the_rest_is_refused_by_name(rule, scenario, cause):
    with pytest.raises(InputError, match=f"{rule} does not cover.*{cause}"):
        solve(scenario, rule)


def test_baselines_run_only_when_named():
    assert Study().algorithm_names == ("iaspo", "iaspo-fdma", "asoo", "joint")
    assert Study(algorithms=RULES).algorithm_names == RULES

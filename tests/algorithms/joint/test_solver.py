"""What `joint` promises on every scenario."""

import numpy as np
import pytest

from uavnoma import Scenario, evaluate, solve


def odd_scenario(seed):
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    minimum_mbps, subchannels = one_of(0, 0.01, 1, 5), one_of(1, 2, 4, 8)
    data = Scenario.random(
        one_of(1, 2, 5, 12, 20),
        one_of(1, 2, 4),
        seed=seed,
        subchannels=subchannels,
        min_rate_low_mbps=minimum_mbps,
        min_rate_high_mbps=2 * minimum_mbps,
        outer_radius_m=one_of(260, 500, 3000),
        users_per_subchannel=one_of(1, 2, 3, 4),
        strict_sic=one_of(False, True),
        single_uav=one_of(False, True),
        capacity_mbps=one_of(10, 100, 1e12),
        circuit_power_dbm=one_of(-60, 20, 23.9),
        noise_dbm=list(one_of(-180, -85, -85, -60) + rng.uniform(0, 10, subchannels)),
        mbs_power_dbm=list(rng.uniform(0, 40, subchannels)),
    ).model_dump()
    if one_of(False, True):
        for uav in data["uavs"]:
            uav.update(circuit_power_dbm=rng.uniform(0, 23), capacity_mbps=rng.uniform(10, 100))
    if one_of(False, True):
        data["users"] += data["users"][:2]  # Equal gains
    return Scenario.parse(data)


@pytest.mark.parametrize("seed", range(80))
def test_only_minimum_rates_are_ever_broken_and_steps_improve_up_to_the_answer(seed):
    scenario = odd_scenario(seed)
    result = solve(scenario, effort=0.1)
    assert {violation.constraint for violation in result.violations} <= {"C5"}
    if not any(user.min_rate_mbps for user in scenario.users):
        assert result.feasible
    if result.feasible:
        assert result.steps[-1] == result.allocation
        assert np.all(np.diff(result.history_mbit_per_j) > 0)


def test_the_seed_alone_decides_the_answer():
    scenario = Scenario.random(20, 4, seed=1, min_rate_mbps=0.1)
    first, other, again = (solve(scenario, seed=seed, effort=0.1).steps for seed in (5, 6, 5))
    assert first == again != other


def test_minimum_rates_that_a_known_allocation_only_just_meets_are_met():
    free = Scenario.random(seed=4, min_rate_mbps=0, capacity_mbps=1000)
    greedy = [link._replace(power_w=link.power_w * 1.2) for link in solve(free).allocation]
    witness = evaluate(free, greedy)
    assert witness.feasible
    data = free.model_dump()
    for user, rate_mbps in zip(data["users"], witness.user_rate_mbps, strict=True):
        user["min_rate_mbps"] = 0.99 * rate_mbps
    assert solve(Scenario.parse(data)).feasible


def test_a_user_out_of_reach_does_not_cost_the_others_their_rates():
    data = Scenario.random(seed=2).model_dump()
    data["users"][3]["x_m"] = 50_000
    result = solve(Scenario.parse(data))
    assert [(broken.constraint, broken.user) for broken in result.violations] == [("C5", 3)]
    assert "9 of 10 users" in " ".join(result.notes)


def test_a_backhaul_that_is_too_small_serves_as_many_as_it_can_carry():
    users = [{"x_m": 10 * index, "y_m": 0, "min_rate_mbps": 3} for index in range(8)]
    result = solve(Scenario(uavs=[{"x_m": 0, "y_m": 0, "capacity_mbps": 16}], users=users))
    assert [broken.constraint for broken in result.violations] == ["C5"] * 3
    assert "66% of its minimum" in " ".join(result.notes)


def test_scarce_seats_go_first_to_users_with_a_minimum_rate():
    users = [{"x_m": 40 * index, "y_m": 0, "min_rate_mbps": index // 4} for index in range(5)]
    scenario = Scenario(uavs=[{"x_m": 0, "y_m": 0}], users=users, radio={"subchannels": 1})
    result = solve(scenario)
    assert result.feasible
    assert {link.user for link in result.links} == {0, 4}
    assert "3 of 5 users have no link" in " ".join(result.notes)


def test_progress_rises_and_can_interrupt_a_long_search():
    shares = []

    def watch(message, share):
        if message.startswith("Searching assignments"):
            shares.append(share)
        if len(shares) == 10:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(Scenario.random(), effort=100, progress=watch)
    assert 0 <= shares[0] < shares[-1] < 0.1
    assert shares == sorted(shares)


def served_in_a_shortage(users, **radio):
    """The users whose minimum rates are met behind a backhaul of 10 Mb/s."""
    users = [{"x_m": 10 * index, "y_m": 0} | user for index, user in enumerate(users)]
    scenario = Scenario(uavs=[{"x_m": 0, "y_m": 0, "capacity_mbps": 10}], users=users, radio=radio)
    result = solve(scenario, effort=0.3)
    assert {violation.constraint for violation in result.violations} == {"C5"}
    return np.flatnonzero(evaluate(scenario, result).served).tolist(), " ".join(result.notes)


@pytest.mark.parametrize("rate_model", ["shannon", "cqi"])
def test_nobody_makes_room_for_a_user_of_lower_priority(rate_model):
    users = [{"min_rate_mbps": 3}] * 3 + [{"min_rate_mbps": 8, "priority": 1}]
    assert served_in_a_shortage(users, rate_model=rate_model)[0] == [3]


def test_a_user_of_high_priority_who_cannot_be_served_costs_the_others_nothing():
    users = [{"min_rate_mbps": 3}] * 3 + [{"min_rate_mbps": 11, "priority": 1}]
    assert served_in_a_shortage(users)[0] == [0, 1, 2]


def test_scarce_seats_go_by_priority():
    users = [{"min_rate_mbps": 1, "priority": priority} for priority in (0, 0, 2, 0, 1)]
    assert served_in_a_shortage(users, subchannels=1)[0] == [2, 4]


@pytest.mark.parametrize(("people", "served"), [(80, [3]), (120, [0, 1, 2])])
def test_a_shortage_serves_the_most_people(people, served):
    users = [{"min_rate_mbps": 3}] * 3 + [{"min_rate_mbps": 0.1, "people": people}]
    found, note = served_in_a_shortage(users)
    assert found == served
    assert f"of {people + 3} people" in note

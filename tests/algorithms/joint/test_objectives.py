"""Every objective and option, against closed forms and SciPy run on `evaluate`."""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

from benchmarks.harness import cases
from benchmarks.optima import mixed_monotonic, single_cell
from benchmarks.small_scenarios import shortfall, small_scenario
from uavnoma import Scenario, evaluate, network_of, solve
from uavnoma.model.objective import OBJECTIVES

NOISE_W = 1e-12


def scenario_of(snr_per_w, objective, users=(), uavs=(), **radio):
    """Subchannels of 1 MHz and, unless `uavs` say otherwise, 1 W to transmit and 0.1 W to idle."""
    gain = NOISE_W * np.atleast_3d(snr_per_w)
    uav = {"transmit_power_dbm": 30, "circuit_power_dbm": 20, "capacity_mbps": 1e4}
    count = gain.shape[2]
    return Scenario.parse(
        {
            "objective": objective,
            "gain": gain.tolist(),
            "radio": {"subchannels": count, "bandwidth_mhz": count, "noise_dbm": -90, **radio},
            "users": [{"min_rate_mbps": 0} | own for own in users or [{}] * gain.shape[0]],
            "uavs": [uav | own for own in uavs or [{}] * gain.shape[1]],
        }
    )


@pytest.mark.parametrize(("scenario", "best_known"), cases("objectives"), ids=lambda each: "")
def test_it_matches_a_separate_implementation(scenario, best_known):
    assert shortfall(scenario, solve(scenario, effort=0.4).objective_value, best_known) < 1e-3


def test_it_reaches_published_optima():
    published = [*mixed_monotonic()[::4], *(each for each in single_cell() if each.keeps_c4)]
    if not published:
        pytest.skip("the published optima are not part of the repository")
    for each in published:
        assert solve(each.scenario).objective_value >= each.value * (1 - 1e-5), each.scenario.name


def test_one_users_sum_rate_is_water_filling():
    snr = np.array([40.0, 9.0, 3.0, 0.5, 0.0])
    level = brentq(lambda level: np.maximum(level - 1 / snr[:4], 0).sum() - 1, 0, 10)
    result = solve(scenario_of([[snr]], "sum-rate"), effort=0.3)
    assert result.objective_value == pytest.approx(np.log2(level * snr[:3]).sum(), rel=1e-6)
    assert [link.subchannel for link in result.links] == [0, 1, 2]


def test_weights_decide_who_gets_the_only_seat():
    users = [{"weight": 1}, {"weight": 4}, {"weight": 0}]
    scenario = scenario_of([[255], [7], [1000]], "sum-rate", users, users_per_subchannel=1)
    result = solve(scenario, effort=0.3)
    assert result.objective_value == pytest.approx(4 * 3, rel=1e-6)
    assert not result.notes


@pytest.mark.parametrize("residual", [0, 0.02])
def test_the_least_power_of_a_pair_solves_two_linear_equations(residual):
    users = [{"min_rate_mbps": 2}, {"min_rate_mbps": 1}]
    uavs = [{"amplifier_efficiency": 0.4}]
    scenario = scenario_of([[500], [20]], "min-power", users, uavs, sic_residual=residual)
    powers_w = np.linalg.solve([[1, -3 * residual], [-1, 1]], [3 / 500, 1 / 20])
    value = solve(scenario, effort=0.3).objective_value
    assert value - 0.1 == pytest.approx(powers_w.sum() / 0.4, rel=1e-5)


def test_an_efficient_amplifier_outweighs_a_better_gain():
    uavs = [{"amplifier_efficiency": 0.1}, {}]
    result = solve(scenario_of([[300, 100]], "min-power", [{"min_rate_mbps": 1}], uavs), effort=0.3)
    assert result.objective_value == pytest.approx(0.2 + 1 / 100, rel=1e-6)


def test_tied_users_get_their_seats_from_users_who_can_move():
    users = [{}, {}, {"uav": 0}]
    snr = [[900, 9, 0], [0, 900, 9], [1000, 1000, 1000]]
    result = solve(scenario_of(snr, "min-rate", users, users_per_subchannel=1), effort=0.05)
    assert [(link.user, link.uav) for link in result.links] == [(0, 1), (1, 2), (2, 0)]


def test_a_user_who_hears_no_uav_is_named_as_the_cause_of_a_zero():
    result = solve(scenario_of([[10], [0]], "min-rate"), effort=0.05)
    assert result.objective_value == 0
    assert "No UAV that may serve them reaches 1 of them" in result.notes[0]


def test_no_minimum_rates_need_no_transmit_power():
    result = solve(scenario_of([[10], [20]], "min-power"))
    assert result.allocation == ()
    assert result.objective_value == pytest.approx(0.1)


def test_throttling_is_used_where_the_order_of_powers_wastes_backhaul():
    # At equal powers, which C4 demands, the weaker user's share falls as the powers rise.
    users, uavs = [{"min_rate_mbps": 0.9}, {"min_rate_mbps": 0.1}], [{"capacity_mbps": 2}]
    limit, throttle = (
        solve(scenario_of([[200], [100]], "headroom", users, uavs, backhaul=backhaul))
        for backhaul in ("limit", "throttle")
    )
    strong, weak = np.log2(1 + 200 / 2), np.log2(1 + 0.5 / (0.5 + 1 / 100))
    assert throttle.objective_value == pytest.approx(2 * strong / (strong + weak) / 0.9, rel=1e-5)
    assert limit.objective_value < 0.9 * throttle.objective_value


def seatings(scenario):
    """Every way to fill the slots, as lists of user, UAV and subchannel."""
    network = network_of(scenario)
    slots = list(itertools.product(range(network.uavs), range(network.subchannels)))
    sizes = range(scenario.radio.users_per_subchannel + 1)
    groups = [g for size in sizes for g in itertools.combinations(range(network.users), size)]
    for chosen in itertools.product(groups, repeat=len(slots)):
        yield [(user, *slot) for slot, group in zip(slots, chosen, strict=True) for user in group]


def tiny(objective, **radio):
    snr = 300 * np.random.default_rng(7).exponential(size=(2, 2, 1)) ** 2
    users = [{"min_rate_mbps": 0.5, "weight": 2}, {"min_rate_mbps": 0.2}]
    uavs = [{"capacity_mbps": 3, "amplifier_efficiency": 0.5}, {"capacity_mbps": 5}]
    return scenario_of(snr, objective, users, uavs, **radio)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_brute_force_finds_nothing_better_with_every_option_on(objective):
    scenario = tiny(objective, sic_residual=0.03, backhaul="throttle")
    rank, sign = network_of(scenario).slot_rank, 1 if OBJECTIVES[objective].maximised else -1
    best = -np.inf
    for seats in seatings(scenario):
        if len({user for user, *_ in seats}) < 2:
            continue

        def loss(log_w, seats=seats):
            links = [(*seat, power_w) for seat, power_w in zip(seats, np.exp(log_w), strict=True)]
            value = evaluate(scenario, links).objective_value
            return 1e9 if value is None else -sign * value

        start = [np.log(0.02) + rank[seat] for seat in seats]
        best = max(best, -minimize(loss, start, method="Nelder-Mead", options={"maxfev": 80}).fun)
    assert best > -1e9
    assert shortfall(scenario, solve(scenario).objective_value, sign * best) < 1e-5


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_under_cqi_it_finds_the_best_of_all_seatings_and_steps(objective):
    table = [(-3, 0.4), (3, 1.0), (10, 2.4)]
    scenario = tiny(objective, rate_model="cqi", cqi_table=table)
    network, values = network_of(scenario), []
    gain, rank = network.slot_gain[..., 0], network.slot_rank[..., 0]
    for seats in filter(None, seatings(scenario)):
        user, uav, _ = np.array(seats).T
        stronger = (uav[:, None] == uav) & (rank[user, uav][:, None] > rank[user, uav])
        coupling = ((uav[:, None] != uav) | stronger) * gain[user][:, uav] / gain[user, uav, None]
        for levels_db in itertools.product([row[0] for row in table], repeat=len(seats)):
            sinr, powers_w = 10 ** (np.array(levels_db) / 10) * (1 + 1e-9), np.zeros(len(seats))
            if np.abs(np.linalg.eigvals(sinr[:, None] * coupling)).max() >= 1:
                continue
            for _ in range(200):
                needed_w = sinr * (coupling @ powers_w + NOISE_W / gain[user, uav])
                powers_w = np.maximum(needed_w, (stronger * powers_w).max(axis=1))
            links = [(*seat, power_w) for seat, power_w in zip(seats, powers_w, strict=True)]
            values.append(evaluate(scenario, links).objective_value)
    best = (max if network.objective.maximised else min)(filter(None, values))
    assert solve(scenario).objective_value == pytest.approx(best, rel=1e-5)


def test_under_cqi_it_reaches_steps_that_interference_only_just_allows():
    # Each link needs p = 10 (1e-4 + 0.099 p), so 0.1 W. No power would do at a cross gain of 0.1.
    table, users = [(-3, 0.4), (3, 1.0), (10, 2.4)], [{"uav": 0}, {"uav": 1}]
    gains = [[1e4, 990], [990, 1e4]]
    scenario = scenario_of(gains, "sum-rate", users, rate_model="cqi", cqi_table=table)
    result = solve(scenario, effort=0.3)
    assert result.objective_value == pytest.approx(2 * 2.4)
    assert [link.power_w for link in result.links] == pytest.approx([0.1, 0.1])


def test_under_the_attenuated_curve_a_capped_user_leaves_the_rest_to_another():
    scenario = scenario_of([[1e6], [1e5]], "sum-rate", rate_model="attenuated")
    assert solve(scenario, effort=0.3).objective_value == pytest.approx(2 * 4.4)


def test_under_the_attenuated_curve_the_least_power_reaches_the_floor():
    users = [{"min_rate_mbps": 0.001}]
    scenario = scenario_of([[[10, 10]]], "min-power", users, rate_model="attenuated")
    assert solve(scenario, effort=0.3).objective_value == pytest.approx(0.1 + 0.1 / 10, rel=1e-6)


@pytest.mark.parametrize("seed", range(1, 61, 2))
def test_only_minimum_rates_are_ever_broken_and_the_objective_only_improves(seed):
    model = ("shannon", "attenuated", "cqi")[seed % 3]
    scenario = small_scenario(seed).with_parameters(rate_model=model)
    result = solve(scenario, effort=0.03)
    assert {violation.constraint for violation in result.violations} <= {"C5"}
    history = result.objective_history
    assert all(map(OBJECTIVES[scenario.objective].is_better, history[1:], history))

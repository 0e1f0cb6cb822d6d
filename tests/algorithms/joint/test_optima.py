"""`joint` against optima that are known without it."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from scipy.special import lambertw

from benchmarks.harness import reference
from tests.support import drop
from uavnoma import Scenario, evaluate, solve
from uavnoma.model.network import network_of

NO_MINIMA = {"min_rate_low_mbps": 0, "min_rate_high_mbps": 0}


def efficiency(scenario, **options):
    return solve(scenario, "joint", **options).energy_efficiency_mbit_per_j


def one_uav(users_x_m, uav=(), user=(), **radio):
    return Scenario(
        uavs=[{"x_m": 0, "y_m": 0, "capacity_mbps": 1e6, "max_power_dbm": 40, **dict(uav)}],
        users=[{"x_m": x_m, "y_m": 0, "min_rate_mbps": 0, **dict(user)} for x_m in users_x_m],
        radio=radio,
    )


@pytest.mark.parametrize(
    ("name", "optimum"), [("u3-d2-s2-07", 94.56), ("u4-d2-s2-02", 512.77), ("u4-d2-s2-04", 172.20)]
)
def test_it_finds_the_optima_proved_by_scip(name, optimum):
    assert efficiency(drop(name)) == pytest.approx(optimum, rel=1e-3)


@pytest.mark.parametrize(("column", "seats"), [("best_known", 2), ("best_known_oma", 1)])
def test_it_matches_the_best_known_allocations(column, seats):
    known = {name: value for name, value in reference(column).items() if name.startswith("u10-")}
    ceilings = reference("upper_bound")
    found = {
        name: efficiency(drop(name).with_parameters(users_per_subchannel=seats)) for name in known
    }
    assert np.mean([found[name] / known[name] for name in known]) >= 1
    for name in known:
        assert 0.96 * known[name] <= found[name] <= ceilings[name]


@pytest.mark.parametrize("name", ["u20-d4-s4-01", "u40-d6-s8-00", "u100-d10-s16-00"])
def test_it_matches_the_best_known_on_larger_drops(name):
    assert efficiency(drop(name), effort=0.3) >= 0.99 * reference("best_known")[name]


@pytest.mark.parametrize("circuit_power_dbm", [20, -20, -60])
def test_one_user_gets_the_power_of_the_closed_form(circuit_power_dbm):
    scenario = one_uav([150], uav={"circuit_power_dbm": circuit_power_dbm})
    network = network_of(scenario)
    noise_w = 4 * network.noise_w[0] / network.gain[0, 0]  # Four equal subchannels act as one.
    circuit_w = network.circuit_power_w[0]
    sinr = np.exp(1 + lambertw((circuit_w / noise_w - 1) / np.e).real) - 1
    optimum = 40 * np.log2(1 + sinr) / (circuit_w + sinr * noise_w)
    assert efficiency(scenario) == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("users_x_m", [[0, 300], [100, -100], [0, 200, 330], [50, 50, 250, 320]])
def test_one_shared_slot_gets_the_least_powers_for_the_best_rate(users_x_m):
    scenario = one_uav(users_x_m, subchannels=1, users_per_subchannel=len(users_x_m))
    network = network_of(scenario)

    def at_rate(nats):
        powers_w = [0.0]
        for noise_w in np.sort(network.noise_w[0] / network.gain[:, 0]):
            powers_w.append(max(powers_w[-1], np.expm1(nats) * (sum(powers_w) + noise_w)))
        return len(users_x_m) * 40 * nats / np.log(2) / (0.1 + sum(powers_w))

    optimum = -minimize_scalar(lambda nats: -at_rate(nats), bounds=(0, 5)).fun
    assert efficiency(scenario) == pytest.approx(optimum, rel=1e-5)


def test_a_minimum_rate_above_the_optimum_is_met_exactly():
    assert solve(one_uav([150])).min_rate_mbps < 250
    result = solve(one_uav([150], user={"min_rate_mbps": 250}))
    assert result.min_rate_mbps == pytest.approx(250, rel=1e-5)


def test_tight_backhauls_are_shared_out_evenly_even_if_users_must_leave_their_uav():
    scenario = Scenario(
        uavs=[{"x_m": x_m, "y_m": 0, "capacity_mbps": 10} for x_m in (0, 150)],
        users=[{"x_m": x_m, "y_m": 5} for x_m in (-20, -10, 0, 10, 150)],
    )
    result = solve(scenario)
    assert result.feasible
    assert result.min_rate_mbps == pytest.approx(2 * 10 / 5, rel=1e-4)


def brute_force(scenario):
    """The best of every assignment on one subchannel, each tuned by SciPy and then evaluated."""
    network, best = network_of(scenario), 0.0
    groups = [
        group
        for size in range(scenario.radio.users_per_subchannel + 1)
        for group in itertools.combinations(range(network.users), size)
    ]
    for assignment in itertools.product(groups, repeat=network.uavs):
        if len(set().union(*assignment)) < network.users:
            continue
        seats = [(user, uav, 0) for uav, group in enumerate(assignment) for user in group]

        def loss(log_w, seats=seats):
            links = [(*seat, power_w) for seat, power_w in zip(seats, np.exp(log_w), strict=True)]
            return -evaluate(scenario, links).energy_efficiency_mbit_per_j

        start = [np.log(0.01) + network.rank[user, uav] / 2 for user, uav, _ in seats]
        tuned = minimize(loss, start, method="Nelder-Mead", options={"maxfev": 250})
        best = max(best, -tuned.fun)
    return best


@pytest.mark.parametrize(
    "rules", [{}, {"strict_sic": True}, {"single_uav": True}, {"users_per_subchannel": 3}], ids=str
)
def test_brute_force_finds_nothing_better(rules):
    scenario = Scenario.random(3, 2, seed=3, subchannels=1, **NO_MINIMA, **rules)
    assert 0 < brute_force(scenario) <= efficiency(scenario) * (1 + 1e-5)

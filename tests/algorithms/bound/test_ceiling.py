import csv
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.algorithms.bound.cases import COARSE, brute_force, odd_scenario
from tests.support import DROPS, drop
from uavnoma import Scenario, evaluate, solve, upper_bound
from uavnoma.algorithms.bound.ceiling import prove_ceiling
from uavnoma.algorithms.interface import ignore_progress
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.network import network_of

pytestmark = pytest.mark.slow

REFERENCE = {
    row["scenario"]: row
    for row in csv.DictReader((DROPS / "reference.csv").read_text().splitlines())
}


def ceiling(scenario, effort=0.02):
    return upper_bound(scenario, effort=effort).upper_bound_mbit_per_j


def found_by_joint(scenario):
    return solve(scenario, "joint", effort=0.3).energy_efficiency_mbit_per_j


def lone_link(**parameters):
    return Scenario.random(users=1, uavs=1, seed=3, subchannels=1, **parameters)


@pytest.mark.parametrize(
    ("name", "optimum"), [("u3-d2-s2-07", 94.56), ("u4-d2-s2-02", 512.77), ("u4-d2-s2-04", 172.20)]
)
def test_it_closes_on_the_optima_proved_by_scip(name, optimum):
    bound = upper_bound(drop(name))
    assert optimum <= bound.upper_bound_mbit_per_j <= optimum * 1.003
    assert not bound.budget_exhausted
    assert not bound.notes


def test_a_little_effort_beats_the_reference_ceilings_and_stays_above_the_best_known():
    rows = [row for name, row in REFERENCE.items() if name.startswith(("u10-", "u20-"))]
    ceilings = np.array([ceiling(drop(row["scenario"])) for row in rows])
    assert (ceilings >= [float(row["best_known"]) for row in rows]).all()
    assert np.mean(ceilings / [float(row["upper_bound"]) for row in rows]) < 1


def test_it_stays_above_the_best_known_with_one_user_a_subchannel():
    for name, row in list(REFERENCE.items())[:10]:
        orthogonal = drop(name).with_parameters(users_per_subchannel=1)
        assert ceiling(orthogonal, 0.1) >= float(row["best_known_oma"])


@pytest.mark.parametrize(("name", "within"), [("u40-d6-s8-01", 1.1), ("u100-d10-s16-00", 1.5)])
def test_larger_drops_get_a_useful_ceiling(name, within):
    assert 1 <= ceiling(drop(name), 0.1) / float(REFERENCE[name]["best_known"]) <= within


@pytest.mark.parametrize("shape", [(2, 1, 2), (4, 1, 2), (3, 2, 1), (2, 2, 2), (2, 3, 1)])
def test_brute_force_comes_close_but_never_passes_it(shape):
    scenarios = [odd_scenario(seed, *shape) for seed in range(14)]
    seated = [
        x for x in scenarios if shape[0] <= shape[1] * shape[2] * x.radio.users_per_subchannel
    ]
    best, ceilings = np.array([(brute_force(x) or 0, ceiling(x, 0.1)) for x in seated]).T
    assert (best <= ceilings).all()
    assert np.median(ceilings[best > 0] / best[best > 0]) < 1.02


@pytest.mark.parametrize("shape", [(5, 2, 3), (6, 3, 2), (8, 4, 4), (4, 5, 2)])
def test_joint_never_passes_it(shape):
    scenarios = [odd_scenario(seed, *shape) for seed in range(100, 112)]
    best, ceilings = np.array([(found_by_joint(x), ceiling(x, 0.05)) for x in scenarios]).T
    assert (best <= ceilings).all()
    assert np.min(ceilings[best > 0] / best[best > 0]) < 1.1  # Near enough to expose an error.


def test_it_holds_with_uavs_subchannels_and_users_all_grouped(monkeypatch):
    for name, value in COARSE.items():
        monkeypatch.setattr(f"uavnoma.algorithms.bound.aggregation.{name}", value)
    notes = set()
    for seed in range(8):
        scenario = odd_scenario(seed, 7, 3, 4)
        bound = upper_bound(scenario, effort=0.05)
        assert found_by_joint(scenario) <= bound.upper_bound_mbit_per_j
        notes.update(bound.notes)
    assert any("2 groups of UAVs" in note for note in notes)
    assert any("similar subchannels" in note for note in notes)


@pytest.mark.parametrize("circuit_dbm", [-60, 0, 20])
def test_one_link_matches_a_scan_of_its_power(circuit_dbm):
    scenario = lone_link(circuit_power_dbm=circuit_dbm, min_rate_mbps=0, capacity_mbps=1e6)
    network = network_of(scenario)
    power_w = np.geomspace(1e-12, network.transmit_budget_w[0], 100_000)
    rate_mbps = 40 * np.log2(1 + power_w * network.gain[0, 0] / network.background_w[0, 0])
    best = (rate_mbps / (power_w + network.circuit_power_w[0])).max()
    assert best <= ceiling(scenario) <= best * 1.005


def test_it_needs_only_a_network_and_the_rules():
    # Two UAVs that each reach only their own user, which no positions give, do as well as one.
    scenario = Scenario.random(2, 2, subchannels=1, min_rate_mbps=0, capacity_mbps=1e6)
    network = replace(
        network_of(scenario),
        gain=np.array([[1e-9, 1e-30], [1e-30, 1e-9]]),
        rank=np.array([[0, 1], [1, 0]]),
        background_w=np.full((2, 1), 1e-11),
    )
    power_w = np.linspace(0, network.transmit_budget_w[0], 100_000)
    best = (40 * np.log2(1 + 100 * power_w) / (power_w + network.circuit_power_w[0])).max()
    rules = SimpleNamespace(users_per_subchannel=2, single_uav=False)
    assert best <= prove_ceiling(network, rules, 0.1, ignore_progress).ratio <= best * 1.005


def test_what_only_the_models_tolerance_allows_is_not_proved_infeasible():
    network = network_of(lone_link())
    links = [(0, 0, 0, network.max_power_w[0] * (1 + 9e-7) - network.circuit_power_w[0])]
    rate_mbps = evaluate(lone_link(), links).min_rate_mbps
    scenario = lone_link(min_rate_mbps=rate_mbps * (1 + 9e-7), capacity_mbps=rate_mbps * (1 - 9e-7))
    assert 0 < evaluate(scenario, links).energy_efficiency_mbit_per_j <= ceiling(scenario)


@pytest.mark.parametrize("first_minimum_mbps", [0, 45])
def test_it_proves_infeasibility_that_counting_misses(first_minimum_mbps):
    data = drop("u10-d4-s4-01").with_parameters(min_rate_mbps=45, capacity_mbps=1000).model_dump()
    data["users"][0]["min_rate_mbps"] = first_minimum_mbps
    scenario = Scenario.parse(data)
    assert not impossibility_proofs(scenario)
    bound = upper_bound(scenario, effort=0.1)
    assert (bound.proves_infeasible, bound.upper_bound_mbit_per_j) == (True, 0)
    assert bound.notes[0].startswith("No solution exists: the minimum rates")


def test_it_passes_on_a_counting_proof():
    bound = upper_bound(Scenario.random(users=9, uavs=1))
    assert bound.proves_infeasible
    assert "9 users need a seat" in bound.notes[0]


def test_more_effort_lowers_it_and_the_same_effort_repeats_it():
    scenario = Scenario.random(seed=101)
    assert ceiling(scenario, 0.3) == ceiling(scenario, 0.3) < 0.99 * ceiling(scenario, 0.01)


def test_the_largest_scenario_gets_a_ceiling_under_the_backhauls():
    noise_dbm = np.linspace(-90, -80, 256).tolist()
    scenario = Scenario.random(2000, 50, subchannels=256, noise_dbm=noise_dbm, min_rate_mbps=0)
    bound = upper_bound(scenario, effort=0.05)
    assert 0 < bound.upper_bound_mbit_per_j < 100 / 0.1
    assert bound.budget_exhausted


def test_progress_rises_and_can_interrupt():
    shares = []

    def interrupt_half_way(message, share):
        if share is not None:
            shares.append(share)
            if share > 0.5:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        upper_bound(Scenario.random(), effort=0.2, progress=interrupt_half_way)
    assert len(shares) > 10
    assert shares == sorted(shares)


def test_users_without_a_seat_or_a_minimum_rate_leave_a_feasible_zero():
    scenario = Scenario.random(users=9, uavs=1, min_rate_mbps=0)
    bound = upper_bound(scenario)
    assert evaluate(scenario, []).feasible
    assert (bound.proves_infeasible, bound.upper_bound_mbit_per_j) == (False, 0)


def test_with_one_uav_a_user_the_small_backhaul_that_someone_must_use_sets_the_ceiling():
    # Five users and four seats a UAV: one of them is on the UAV that forwards 10 Mb/s.
    scenario = Scenario.random(5, 2, subchannels=1, users_per_subchannel=4, single_uav=True)
    small, large = scenario.with_parameters(capacity_mbps=1e4).uavs
    scenario = scenario.replace(uavs=(small.replace(capacity_mbps=10), large))
    scenario = scenario.with_parameters(noise_dbm=-130, mbs_power_dbm=-50)
    ceiling = upper_bound(scenario, effort=0.02).upper_bound_mbit_per_j
    assert solve(scenario).energy_efficiency_mbit_per_j <= ceiling <= 5 / 2 * 10 / 0.1 * 1.00001

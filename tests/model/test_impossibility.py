import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uavnoma import Scenario, evaluate
from uavnoma.model.impossibility import impossibility_proofs, solo_rate_ceiling_mbps
from uavnoma.model.network import network_of


def test_seats_are_counted():
    assert impossibility_proofs(Scenario.random(32, min_rate_mbps=0.01)) == ()
    (reason,) = impossibility_proofs(Scenario.random(33, min_rate_mbps=0.01))
    assert "33 users need a seat and there are 32" in reason


def test_backhaul_is_counted():
    assert impossibility_proofs(Scenario.random(min_rate_mbps=1, capacity_mbps=2.5)) == ()
    (reason,) = impossibility_proofs(Scenario.random(min_rate_mbps=1, capacity_mbps=2.4))
    assert "backhauls to 9.6 Mb/s" in reason


def test_a_user_out_of_reach_is_named():
    scenario = Scenario.random()
    far = scenario.users[0].replace(x_m=50_000, name="Lighthouse")
    (reason,) = impossibility_proofs(scenario.replace(users=(*scenario.users, far)))
    assert reason.startswith("Lighthouse is out of reach")


def test_the_ceiling_is_reached_by_an_even_split_from_one_uav():
    scenario = Scenario.random(1, 1)
    network = network_of(scenario)
    links = [(0, 0, n, network.transmit_budget_w[0] / 4) for n in range(4)]
    reached_mbps = evaluate(scenario, links).min_rate_mbps
    assert solo_rate_ceiling_mbps(network)[0] == pytest.approx(reached_mbps, rel=1e-4)


@given(seed=st.integers(0, 10_000))
def test_no_split_of_the_whole_fleet_beats_the_ceiling(seed):
    scenario = Scenario.random(1, 3, seed, noise_dbm=[-85, -70, -90, -85])
    network = network_of(scenario)
    power_w = np.random.default_rng(seed).dirichlet([0.5] * 4, 3) * network.transmit_budget_w[0]
    links = [(0, uav, n, power_w[uav, n]) for uav, n in np.ndindex(3, 4)]
    assert evaluate(scenario, links).min_rate_mbps <= solo_rate_ceiling_mbps(network)[0]

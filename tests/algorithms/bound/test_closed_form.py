import numpy as np
import pytest

from uavnoma import Scenario, evaluate, network_of
from uavnoma.algorithms.bound.closed_form import closed_form_bounds
from uavnoma.algorithms.bound.decomposition import efficiency_of


@pytest.mark.parametrize("capacity_mbps", [20, 1e6])
def test_they_are_tight_for_one_user_that_has_the_fleet_to_itself(capacity_mbps):
    scenario = Scenario.random(1, 1, seed=3, min_rate_mbps=0, capacity_mbps=capacity_mbps)
    network = network_of(scenario)
    scan = [
        evaluate(scenario, [(0, 0, subchannel, power_w / 4) for subchannel in range(4)])
        for power_w in np.geomspace(1e-4, network.transmit_budget_w[0], 500)
    ]
    closed = closed_form_bounds(network, scenario.radio)
    best = max(evaluation.energy_efficiency_mbit_per_j for evaluation in scan)
    most_mbps = max(evaluation.min_rate_mbps for evaluation in scan if evaluation.feasible)
    assert best <= efficiency_of(network, closed.ratio) <= best * 1.02
    assert most_mbps <= closed.most_rate_mbps <= most_mbps * 1.02

import numpy as np
import pytest

from uavnoma import Scenario, evaluate, network_of
from uavnoma.algorithms.bound.closed_form import closed_form_bounds
from uavnoma.algorithms.bound.ratio import ratio_of
from uavnoma.model.objective import OBJECTIVES


@pytest.mark.parametrize("objective", [name for name in OBJECTIVES if name != "min-power"])
@pytest.mark.parametrize("capacity_mbps", [20, 1e6])
def test_they_are_tight_for_one_user_that_has_the_fleet_to_itself(capacity_mbps, objective):
    scenario = Scenario.random(1, 1, seed=3, min_rate_mbps=0.01, capacity_mbps=capacity_mbps)
    scenario = scenario.with_parameters(objective=objective, amplifier_efficiency=0.8)
    network = network_of(scenario)
    scan = [
        evaluate(scenario, [(0, 0, subchannel, power_w / 4) for subchannel in range(4)])
        for power_w in np.geomspace(1e-3, network.transmit_budget_w[0], 300)
    ]
    ratio = ratio_of(network)
    closed = closed_form_bounds(network, scenario.radio, ratio)
    best = max(evaluation.objective_value or 0 for evaluation in scan)
    most = max(ratio.numerator_at(each.user_rate_mbps) for each in scan if each.feasible)
    assert best <= ratio.objective_of(closed.ratio) <= best * 1.02
    assert most <= closed.most_numerator <= most * 1.02

"""An edited model gets no ceiling."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.optima import interference_channel
from uavnoma import Network, Scenario, UavnomaError, upper_bound
from uavnoma.model.objective import OBJECTIVES


@pytest.mark.parametrize("edit", [lambda sinr: 2 * sinr, lambda sinr: np.minimum(sinr, 1000)])
def test_another_rate_function_is_refused(monkeypatch, edit):
    shannon = Network.rate_mbps
    monkeypatch.setattr(Network, "rate_mbps", lambda self, sinr: shannon(self, edit(sinr)))
    with pytest.raises(UavnomaError, match="rate function"):
        upper_bound(Scenario.random(4, 2))


def test_the_proofs_for_time_sharing_and_for_power_control_refuse_it_too(monkeypatch):
    shannon = Network.rate_mbps
    monkeypatch.setattr(Network, "rate_mbps", lambda self, sinr: shannon(self, 2 * sinr))
    tied = interference_channel("tied", [[1, 0.1], [0.1, 1]], 0.01, "min-rate")
    for scenario in (Scenario.random(4, 2, time_sharing=True), tied):
        with pytest.raises(UavnomaError, match="rate function"):
            upper_bound(scenario)


def test_a_real_rate_model_that_rises_above_the_proofs_curve_is_refused(monkeypatch):
    bits = Network.rate_mbps
    monkeypatch.setattr(Network, "rate_mbps", lambda self, sinr: 1.1 * bits(self, sinr))
    with pytest.raises(UavnomaError, match="rate function"):
        upper_bound(Scenario.random(4, 2).with_parameters(rate_model="attenuated"))


@pytest.mark.parametrize("name", OBJECTIVES)
def test_another_objective_is_refused(monkeypatch, name):
    edited = replace(OBJECTIVES[name], formula=lambda rates, powers, *_: rates.max() / powers.min())
    monkeypatch.setattr(Network, "objective_value", lambda self, *at: edited.value(*at))
    with pytest.raises(UavnomaError, match="objective"):
        upper_bound(Scenario.random(4, 2).with_parameters(objective=name))

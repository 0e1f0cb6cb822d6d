"""An edited model gets no ceiling."""

import numpy as np
import pytest

from uavnoma import Network, Scenario, UavnomaError, upper_bound
from uavnoma.model.objective import Objective


@pytest.mark.parametrize("edit", [lambda sinr: 2 * sinr, lambda sinr: np.minimum(sinr, 1000)])
def test_another_rate_function_is_refused(monkeypatch, edit):
    shannon = Network.rate_mbps
    monkeypatch.setattr(Network, "rate_mbps", lambda self, sinr: shannon(self, edit(sinr)))
    with pytest.raises(UavnomaError, match="rate function"):
        upper_bound(Scenario.random(4, 2))


def test_another_objective_is_refused(monkeypatch):
    summed = Objective("summed", "Mbit/J", lambda rates, powers: rates.sum() / powers.sum())
    monkeypatch.setattr("uavnoma.algorithms.bound.model_check.ENERGY_EFFICIENCY", summed)
    with pytest.raises(UavnomaError, match="objective"):
        upper_bound(Scenario.random(4, 2))

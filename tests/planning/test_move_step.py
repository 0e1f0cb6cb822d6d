import numpy as np
import pytest
from scipy.optimize import approx_fprime

from uavnoma import Link, Scenario, evaluate
from uavnoma.model.objective import ENERGY_EFFICIENCY
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.move_step import Constraints, MoveProblem
from uavnoma.planning.plan import PlacementOptions


def crowded(for_margin):
    """Three users on each slot, user 6 with none, and unequal antennas."""
    scenario = Scenario.random(
        7, 3, seed=71, subchannels=2, users_per_subchannel=3, strict_sic=True, environment="urban"
    )
    uavs = [uav.replace(antenna_gain_dbi=2 * index) for index, uav in enumerate(scenario.uavs)]
    airspace = Airspace(scenario.replace(uavs=uavs), PlacementOptions())
    rng = np.random.default_rng(1)
    links = tuple(
        Link(int(user), uav, subchannel, rng.uniform(0.002, 0.02))
        for uav in range(3)
        for subchannel in range(2)
        for user in rng.permutation(6)[:3]
    )
    return airspace, MoveProblem(airspace, airspace.given_m, links, for_margin=for_margin)


def test_rates_and_powers_are_the_models_after_a_move():
    airspace, problem = crowded(for_margin=False)
    point = problem.start + np.random.default_rng(2).uniform(0, 0.01, len(problem.start))
    state = problem.state(point)
    exact = evaluate(airspace.scenario_at(problem.sites_m(point)), problem.allocation(point))
    assert state.rate_mbps == pytest.approx(exact.user_rate_mbps, rel=1e-9)
    assert state.load_mbps == pytest.approx(exact.uav_load_mbps, rel=1e-9)
    assert state.drawn_w == pytest.approx(exact.uav_power_w, rel=1e-9)
    assert "C4" not in {violation.constraint for violation in exact.violations}


@pytest.mark.parametrize("for_margin", [False, True])
def test_the_gradient_matches_differences(for_margin):
    _, problem = crowded(for_margin)
    state, rng = problem.state(problem.start), np.random.default_rng(3)
    weight = Constraints(*(rng.random(len(x)) * np.isfinite(x) for x in state.constraints))

    def weighted_sum(point):
        values = np.nan_to_num(np.concatenate(problem.state(point).constraints), neginf=0)
        return values @ np.concatenate(weight)

    expected = approx_fprime(problem.start, weighted_sum, 1e-7)
    assert problem.gradient(state, weight) == pytest.approx(expected, abs=2e-4)


def test_the_objective_is_the_log_of_the_models():
    scenario = Scenario.random(3, 2, seed=71)
    links = tuple(Link(user, user % 2, user // 2, 0.01) for user in range(3))
    airspace, exact = Airspace(scenario, PlacementOptions()), evaluate(scenario, links)
    problem = MoveProblem(airspace, airspace.given_m, links, for_margin=False)
    efficiency = ENERGY_EFFICIENCY.value(exact.user_rate_mbps, exact.uav_power_w)
    assert 3 / 2 * np.exp(-problem.objective @ problem.start) == pytest.approx(efficiency)

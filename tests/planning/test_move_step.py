import numpy as np
import pytest
from scipy.optimize import approx_fprime

from uavnoma import Link, Scenario, evaluate, network_of
from uavnoma.model.objective import OBJECTIVES
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.move_step import Constraints, MoveProblem
from uavnoma.planning.plan import PlacementOptions


def crowded(for_margin, no_fly=(), **parameters):
    """Three users on each slot, user 6 with none, and unequal antennas."""
    scenario = Scenario.random(
        7, 3, seed=71, subchannels=2, users_per_subchannel=3, strict_sic=True, environment="urban"
    )
    uavs = [uav.replace(antenna_gain_dbi=2 * index) for index, uav in enumerate(scenario.uavs)]
    users = [user.replace(weight=1 + index) for index, user in enumerate(scenario.users)]
    scenario = scenario.replace(uavs=uavs, users=users).with_parameters(**parameters)
    airspace = Airspace(scenario, PlacementOptions(no_fly=no_fly))
    rng = np.random.default_rng(1)
    links = tuple(
        Link(int(user), uav, subchannel, rng.uniform(0.002, 0.02))
        for uav in range(3)
        for subchannel in range(2)
        for user in rng.permutation(6)[:3]
    )
    return airspace, MoveProblem(airspace, airspace.given_m, links, for_margin=for_margin)


EXTENDED = {"sic_residual": 0.05, "amplifier_efficiency": 0.4, "fade_margin_db": 3}
ZONES = [{"outline_m": [(0, 0), (50, 0), (0, 50)]}]


@pytest.mark.parametrize("parameters", [{}, EXTENDED])
def test_rates_and_powers_are_the_models_after_a_move(parameters):
    airspace, problem = crowded(for_margin=False, **parameters)
    point = problem.start + np.random.default_rng(2).uniform(0, 0.01, len(problem.start))
    state = problem.state(point)
    exact = evaluate(airspace.scenario_at(problem.sites_m(point)), problem.allocation(point))
    assert state.rate_mbps == pytest.approx(exact.user_rate_mbps, rel=1e-9)
    assert state.load_mbps == pytest.approx(exact.uav_load_mbps, rel=1e-9)
    assert state.drawn_w == pytest.approx(exact.uav_power_w, rel=1e-9)
    assert "C4" not in {violation.constraint for violation in exact.violations}


@pytest.mark.parametrize(
    ("for_margin", "parameters"),
    [
        (False, {}),
        (True, {}),
        (False, {"rate_model": "attenuated"}),
        *((False, {"objective": name, "no_fly": ZONES, **EXTENDED}) for name in OBJECTIVES),
    ],
)
def test_the_gradient_matches_differences(for_margin, parameters):
    _, problem = crowded(for_margin, **parameters)
    state, rng = problem.state(problem.start), np.random.default_rng(3)
    weight = Constraints(*(rng.random(len(x)) * np.isfinite(x) for x in state.constraints))

    def weighted_sum(point):
        values = np.nan_to_num(np.concatenate(problem.state(point).constraints), neginf=0)
        return values @ np.concatenate(weight)

    expected = approx_fprime(problem.start, weighted_sum, 1e-7)
    assert problem.gradient(state, weight) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("name", OBJECTIVES)
def test_the_objective_is_the_log_of_the_models(name):
    scenario = Scenario.random(3, 2, seed=71, objective=name, weight=2, min_rate_mbps=0.3)
    links = tuple(Link(user, user % 2, user // 2, 0.01) for user in range(3))
    airspace, exact = Airspace(scenario, PlacementOptions()), evaluate(scenario, links)
    problem = MoveProblem(airspace, airspace.given_m, links, for_margin=False)
    value = network_of(scenario).objective_value(exact.user_rate_mbps, exact.uav_power_w)
    expected = {"paper": value * 2 / 3, "min-power": 1 / value}.get(name, value)
    assert np.exp(-problem.objective @ problem.start) == pytest.approx(expected)

"""The solver's forms of SINR, rate and objective against the model's. They run as Python here."""

from functools import partial

import numpy as np
import pytest

from uavnoma import Link, Scenario, evaluate, network_of
from uavnoma.algorithms.joint import formulas
from uavnoma.algorithms.joint.formulation import feasibility_problem, objective_problem
from uavnoma.algorithms.joint.problem import empty_state
from uavnoma.algorithms.joint.seating import allocation_of
from uavnoma.model.rates import link_budgets

SCENARIO = Scenario.parse(
    {
        "uavs": [
            {"x_m": 0, "y_m": 0, "circuit_power_dbm": 17, "capacity_mbps": 1000},
            {"x_m": 200, "y_m": 0, "circuit_power_dbm": 20, "capacity_mbps": 1000},
        ],
        "users": [{"x_m": x_m, "y_m": 20, "min_rate_mbps": 0.01} for x_m in (10, 60, 110, 230)],
        "radio": {"subchannels": 2, "users_per_subchannel": 3, "noise_dbm": [-85, -80]},
    }
)
NETWORK = network_of(SCENARIO)
PROBLEM = objective_problem(NETWORK, SCENARIO.radio)
# By subchannel, then UAV, then strongest user first. User 2 hears itself from the other UAV.
LINKS = (
    *(Link(0, 0, 0, 0.004), Link(1, 0, 0, 0.011), Link(2, 0, 0, 0.03)),
    *(Link(3, 1, 0, 0.007), Link(2, 1, 0, 0.02), Link(1, 0, 1, 0.015), Link(3, 1, 1, 0.009)),
)
BUDGETS = link_budgets(NETWORK, LINKS)
EACH_LINK = pytest.mark.parametrize("index", range(len(LINKS)))


def nats(rate_mbps):
    return rate_mbps / NETWORK.rate_mbps(np.e - 1)


def model_rate_nats(index, change_w):
    links = [
        each._replace(power_w=each.power_w + w) for each, w in zip(LINKS, change_w, strict=True)
    ]
    return nats(link_budgets(NETWORK, links).rate_mbps[index])


def gradient(function, at, step):
    moves = step * np.eye(len(at))
    return np.array([(function(at + move) - function(at - move)) / (2 * step) for move in moves])


@pytest.fixture
def state():
    state = empty_state(PROBLEM)
    for user, uav, subchannel, power_w in LINKS:
        slot = state.slots[subchannel, uav]
        link = state.links[subchannel, uav, slot.count]
        link.user, link.power_w = user, power_w
        slot.count += 1
    formulas.recompute(PROBLEM, state)
    return state


def link_of(state, index):
    return state.links[LINKS[index].subchannel, LINKS[index].uav, BUDGETS.position[index]]


def test_the_totals_are_the_models(state):
    evaluation = evaluate(SCENARIO, allocation_of(PROBLEM, state))
    transmit_w = evaluation.uav_power_w - NETWORK.circuit_power_w
    expected = [nats(evaluation.user_rate_mbps), transmit_w, nats(evaluation.uav_load_mbps)]
    np.testing.assert_allclose(state.totals["value"], np.concatenate(expected), rtol=1e-5)
    np.testing.assert_allclose(PROBLEM.min_rate_nats, nats(NETWORK.min_rate_mbps))
    np.testing.assert_allclose(PROBLEM.capacity_nats, nats(NETWORK.capacity_mbps))


@EACH_LINK
def test_a_links_sinr_and_rate_are_the_models(state, index):
    link = link_of(state, index)
    interference_w = link.inside_w + link.outside_w
    assert formulas.link_sinr(link) == pytest.approx(BUDGETS.sinr[index], rel=1e-12)
    power_w = formulas.power_for_sinr(BUDGETS.sinr[index], interference_w)
    assert power_w == pytest.approx(LINKS[index].power_w, rel=1e-12)
    rate_nats = formulas.rate_nats(link.power_w, interference_w)
    assert rate_nats == pytest.approx(nats(BUDGETS.rate_mbps[index]), rel=1e-12)


def test_outside_interference_follows_a_change_of_power_as_in_the_model(state):
    louder = link_budgets(NETWORK, (*LINKS[:-1], LINKS[-1]._replace(power_w=0.05)))
    received_w = (0.05 - LINKS[-1].power_w) * NETWORK.gain[1, 1]
    outside_w = formulas.changed_outside_w(link_of(state, 5), received_w)
    assert outside_w == pytest.approx(louder.outside_w[5] / NETWORK.gain[1, 0], rel=1e-12)


def test_the_fast_rate_is_close_at_every_scale():
    sinrs = np.geomspace(1e-20, 1e20, 4001)
    fast = [formulas.fast_rate_nats(sinr * 3e-7, 3e-7) for sinr in sinrs]
    np.testing.assert_allclose(fast, nats(NETWORK.rate_mbps(sinrs)), rtol=1e-5)


def test_sinrs_combine_as_the_models_rates_do():
    rate = NETWORK.rate_mbps
    assert rate(formulas.sinr_of_rate_sum(2.5, 0.7)) == pytest.approx(rate(2.5) + rate(0.7))
    assert rate(formulas.sinr_of_rate_difference(2.5, 0.7)) == pytest.approx(rate(2.5) - rate(0.7))
    assert nats(rate(formulas.rough_sinr_for_rate(0.01))) == pytest.approx(0.01, rel=1e-4)


@EACH_LINK
def test_a_rates_derivatives_are_the_finite_differences_of_the_models(state, index):
    link, (_, uav, subchannel, power_w) = link_of(state, index), LINKS[index]
    interference_w, own = link.inside_w + link.outside_w, np.eye(len(LINKS))[index]
    coupling = np.zeros(len(LINKS))
    for number, other in enumerate(LINKS):
        if other.subchannel == subchannel:
            is_stronger = other.uav == uav and number < index
            coupling[number] = (
                formulas.cross_gain(PROBLEM.gain[0], link, uav, other.uav) + is_stronger
            )

    slopes = formulas.cross_rate_slope(power_w, interference_w, coupling)
    slopes[index] = formulas.own_rate_slope(power_w, interference_w)
    u, v = formulas.rate_curvatures(power_w, interference_w, 3.0)
    hessian = u * np.outer(coupling, coupling) + v * np.outer(coupling + own, coupling + own)

    model_slopes = partial(gradient, partial(model_rate_nats, index), step=1e-6)
    np.testing.assert_allclose(slopes, model_slopes(0 * own), rtol=1e-5)
    model_hessian = gradient(model_slopes, 0 * own, 1e-6)
    np.testing.assert_allclose(hessian, 3.0 * model_hessian, rtol=1e-4, atol=0.01)


def test_the_objective_is_the_logarithm_of_the_models_efficiency():
    evaluation = evaluate(SCENARIO, LINKS)
    excess_w = evaluation.peak_power_w - NETWORK.circuit_power_w.max()
    objective = formulas.objective(PROBLEM, nats(evaluation.min_rate_mbps), excess_w)
    users_per_uav = 4 / 2
    assert users_per_uav * np.exp(objective) == pytest.approx(
        nats(evaluation.energy_efficiency_mbit_per_j), rel=1e-12
    )


@pytest.mark.parametrize("power_weight", [1.0, 0.25])
def test_the_objectives_slope_is_its_finite_difference(power_weight):
    problem, at = PROBLEM._replace(power_weight=power_weight), np.array([0.8, 0.03])
    slopes = gradient(lambda epigraph: formulas.objective(problem, *epigraph), at, 1e-6)
    assert formulas.objective_slopes(problem, at) == pytest.approx(slopes)


def test_the_feasible_objective_takes_a_level_of_one():
    problem = feasibility_problem(NETWORK, SCENARIO.radio, np.arange(4))
    target = formulas.feasible_objective(problem)
    assert formulas.objective(problem, 1 - 1e-9, 0.0) < target
    assert formulas.objective(problem, 1.001, NETWORK.transmit_budget_w.max()) > target

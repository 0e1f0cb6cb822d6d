"""Bounds on every objective and option, with caps and large groups, against what is feasible."""

import numpy as np
import pytest

from benchmarks.harness import cases
from benchmarks.optima import mixed_monotonic, single_cell
from tests.algorithms.bound.cases import COARSE, brute_force, extended_scenario
from uavnoma import InputError, Scenario, evaluate, network_of, solve
from uavnoma.algorithms.bound.ceiling import prove
from uavnoma.algorithms.interface import EffortOptions, ignore_progress
from uavnoma.model.objective import OBJECTIVES

pytestmark = pytest.mark.slow


def proof_of(scenario, effort=0.05, progress=ignore_progress, **goal):
    return prove(scenario, EffortOptions(effort=effort), progress, **goal)


def gap_of(scenario, value, effort=0.05):
    """The gap between a feasible value and the bound, which must be on the right side of it."""
    bound, objective = proof_of(scenario, effort).bound, OBJECTIVES[scenario.objective]
    assert not bound.proves_infeasible
    assert not objective.is_better(value, bound.objective_bound)
    return objective.gap(value, bound.objective_bound) if value else np.inf


def gaps_of(scenarios, search, effort=0.05):
    values = [search(scenario) for scenario in scenarios]
    pairs = zip(scenarios, values, strict=True)
    return [gap_of(scenario, value, effort) for scenario, value in pairs if value is not None]


def found_by_joint(scenario):
    return solve(scenario, effort=0.2).objective_value


def always_cap(monkeypatch):
    monkeypatch.setattr("uavnoma.algorithms.bound.ceiling._LEAST_SURPLUS", -np.inf)
    monkeypatch.setattr("uavnoma.algorithms.bound.ceiling._LEAST_CAP_GAIN", -np.inf)


def test_it_is_close_to_the_best_known_values_of_all_objectives_and_on_their_right_side():
    gaps = [gap_of(scenario, value) for scenario, value in cases("objectives")]
    assert len(gaps) == 12
    assert np.median(gaps) < 0.005


@pytest.mark.parametrize("shape", [(3, 1, 2), (3, 2, 1), (2, 2, 2)])
def test_brute_force_never_passes_it_with_caps_or_without(shape, monkeypatch):
    scenarios = [extended_scenario(seed + 12 * sum(shape[::2]), *shape) for seed in range(12)]
    best = {scenario.digest: brute_force(scenario) for scenario in scenarios}
    for _ in range(2):
        gaps = gaps_of(scenarios, lambda scenario: best[scenario.digest], 0.02)
        assert np.quantile(gaps, 0.25) < 0.01  # Near enough to expose an error.
        always_cap(monkeypatch)


@pytest.mark.parametrize("regime", ["default", "capped", "aggregated", "monotonic"])
def test_joint_never_passes_it(regime, monkeypatch):
    limits = {"aggregated": COARSE, "monotonic": {"MOST_BY_CORNERS": 1, "_LEAST_STEPS_A_USER": 0}}
    for name, value in limits.get(regime, {}).items():
        monkeypatch.setattr(f"uavnoma.algorithms.bound.aggregation.{name}", value)
    if regime == "capped":
        always_cap(monkeypatch)
    scenarios = [
        extended_scenario(seed, 7, 3, 3, rate_model="shannon").with_parameters(min_rate_mbps=0.5)
        for seed in range(100, 106)
    ]
    gaps = gaps_of(scenarios, found_by_joint, 0.02)
    assert len(gaps) >= 4
    assert min(gaps) < 0.05  # Near enough to expose an error.


def test_subchannels_with_equal_noise_but_unlike_gains_are_not_taken_for_one():
    # Each user hears one subchannel only, so all the power of each is best spent there.
    gain = np.zeros((2, 1, 2))
    gain[0, 0, 0] = gain[1, 0, 1] = 1e-9
    scenario = Scenario.from_gains(gain, objective="min-rate", capacity_mbps=1e4)
    half_w = network_of(scenario).transmit_budget_w[0] / 2
    best = evaluate(scenario, [(0, 0, 0, half_w), (1, 0, 1, half_w)]).objective_value
    assert gap_of(scenario, best) < 0.005


def test_merged_subchannels_allow_either_decoding_order(monkeypatch):
    # A pair is best on both subchannels, and each has a different user as its stronger one.
    monkeypatch.setattr("uavnoma.algorithms.bound.aggregation._BLOCKS_WITH_UNLIKE_GAINS", 1)
    gain = np.array([[[1.001e-9, 1e-9]], [[1e-9, 1.001e-9]]])
    scenario = Scenario.from_gains(gain, objective="min-rate", capacity_mbps=1e4)
    assert "similar subchannels" in proof_of(scenario).bound.notes[0]
    assert gap_of(scenario, brute_force(scenario)) < 0.01


@pytest.mark.parametrize("seats", [2, 3])
def test_a_residual_lowers_the_ceiling(seats):
    scenario = Scenario.random(6, 2, seed=2, users_per_subchannel=seats, capacity_mbps=1000)
    perfect, imperfect = (
        proof_of(scenario.with_parameters(sic_residual=share)).bound.objective_bound
        for share in (0, 0.2)
    )
    assert imperfect < 0.99 * perfect


@pytest.mark.parametrize("rate_model", ["attenuated", "cqi"])
def test_real_rates_are_bounded_at_every_step_of_their_curve(rate_model):
    # One link, whose power limit puts it at a threshold of the table, where the curves are closest.
    scenario = Scenario.from_gains(np.full((1, 1), 1e-9), subchannels=1, objective="sum-rate")
    scenario = scenario.with_parameters(rate_model=rate_model, capacity_mbps=1e4, min_rate_mbps=0)
    network, gaps = network_of(scenario), []
    power_w = network.transmit_budget_w[0]
    for sinr in network.rate_model.steps[0]:
        gain = sinr * (1 + 1e-9) * network.background_w[0, 0] / power_w
        at_step = scenario.replace(gain=[[gain]])
        gaps.append(gap_of(at_step, evaluate(at_step, [(0, 0, 0, power_w)]).objective_value, 0.01))
    assert min(gaps) < 0.001


def test_it_is_above_the_published_optima():
    published = [x for x in (*mixed_monotonic()[::4], *single_cell()[::3]) if x.keeps_c4]
    if not published:
        pytest.skip("the published optima are not beside the checkout")
    for case in published:
        assert proof_of(case.scenario, 0.01).bound.objective_bound >= case.value * (1 - 1e-6)


@pytest.mark.parametrize(
    ("name", "effort", "within"), [("seats-1", 0.3, 0.25), ("fleet-1", 0.2, 0.17)]
)
def test_full_seats_and_large_fleets_get_a_useful_ceiling(name, effort, within):
    scenario, value = next(case for case in cases("hard") if case[0].name == name)
    assert gap_of(scenario, value, effort) < within


def test_time_sharing_is_refused_by_name():
    with pytest.raises(InputError, match="time_sharing"):
        proof_of(Scenario.random(4, 2).with_parameters(time_sharing=True))


@pytest.mark.parametrize("objective", ["paper", "min-power"])
def test_it_stops_at_a_target_gap(objective):
    scenario, shares = Scenario.random(seed=100).with_parameters(objective=objective), []
    value = found_by_joint(scenario)
    goal = {"incumbent": value, "target_gap": 0.06}
    bound = proof_of(scenario, 1, lambda _, share: shares.append(share or 0), **goal).bound
    assert OBJECTIVES[objective].gap(value, bound.objective_bound) <= 0.06
    assert max(shares) < 0.2


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 6])
def test_its_starts_keep_the_rules_of_a_slot(seed):
    scenario = extended_scenario(seed, 6, 3, 3).with_parameters(min_rate_mbps=0.1)
    starts = proof_of(scenario, 0.02).starts
    assert 1 <= len(starts) == len(set(starts))
    for start in starts:
        broken = {violation.constraint for violation in evaluate(scenario, start).violations}
        assert broken <= {"C5", "C6", "C8", "single_uav", "strict_sic"}

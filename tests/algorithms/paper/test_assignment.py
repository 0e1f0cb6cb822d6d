"""Both ILP stages against brute force over every answer, with rates from the paper's formulas."""

from itertools import product
from math import log2

import numpy as np
import pytest

from benchmarks.direct_transcription import solve_as_printed
from tests.support import WORKED_EXAMPLE, drop
from uavnoma import Scenario, evaluate
from uavnoma.algorithms.paper import cbc, highs, ilp
from uavnoma.algorithms.paper.assignment import primary_stage, seat_pairs, secondary_stage
from uavnoma.algorithms.paper.ilp import Columns, IlpSolver, rate_ceiling_mbps
from uavnoma.algorithms.paper.program import GAP
from uavnoma.algorithms.paper.variables import NOBODY, Point, starting_point
from uavnoma.model.network import network_of

SHAPE = (2, 2)  # UAVs, subchannels
NO_HOLDERS = np.full(SHAPE, NOBODY)


def tiny_case(seed, scale=1.0, users=3):
    """Even seeds have the starting powers, where slots merge; odd ones have uneven powers.

    Every third has gains that differ by subchannel, where no slots may merge.
    """
    rng = np.random.default_rng(seed)
    scenario = Scenario.random(
        users,
        2,
        seed,
        subchannels=2,
        inner_radius_m=100,
        outer_radius_m=250,
        bandwidth_mhz=1000 * scale,
        capacity_mbps=rng.choice([1000, 2000, 1e5]) * scale,
        min_rate_mbps=rng.choice([0, 20, 100]) * scale,
    )
    if seed % 3 == 2:
        fading = rng.exponential(size=(users, *SHAPE))
        scenario = scenario.replace(gain=network_of(scenario).slot_gain * fading)
    network = network_of(scenario)
    power_w = starting_point(network, 2).power_w
    if seed % 2:
        power_w = np.sort(power_w * rng.uniform(0.2, 2, power_w.shape), axis=2)
    return network, power_w


def lowest_rate(network, power_w, holder, newcomer):
    """Equations (6) to (8) with every power on; None if the answer is not allowed."""
    rate, load = np.zeros(network.users), np.zeros(network.uavs)
    for uav, channel in np.ndindex(SHAPE):
        users = [user for user in (holder[uav, channel], newcomer[uav, channel]) if user != NOBODY]
        if len(set(users)) < len(users):
            return None
        for seat, user in enumerate(
            sorted(users, key=lambda i: -network.slot_gain[i, uav, channel])
        ):
            gain = network.slot_gain[user, :, channel]
            unwanted = gain[1 - uav] * power_w[1 - uav, channel].sum()
            unwanted += seat * gain[uav] * power_w[uav, channel, 0]
            unwanted += network.background_w[user, channel]
            sinr = gain[uav] * power_w[uav, channel, seat] / unwanted
            rate[user] += network.subchannel_mhz * log2(1 + sinr)
            load[uav] += network.subchannel_mhz * log2(1 + sinr)
    allowed = (rate >= network.min_rate_mbps).all() and (load <= network.capacity_mbps).all()
    return rate.min() if allowed else None


def brute_force(network, power_w, holder):
    """The optimum; 0 if there is no answer, or none that serves everyone."""
    answers = product(range(NOBODY, network.users), repeat=holder.size)
    return max(lowest_rate(network, power_w, holder, np.reshape(a, SHAPE)) or 0 for a in answers)


def assert_solves(solver, network, power_w, holder):
    best = brute_force(network, power_w, holder)
    stage = secondary_stage(network, power_w, holder)
    status, newcomer = solver(stage)
    if best:
        assert status == "optimal"
        assert lowest_rate(network, power_w, holder, newcomer) == pytest.approx(best, rel=2 * GAP)
        assert rate_ceiling_mbps(stage) >= best * (1 - 1e-9)
    else:
        assert newcomer is None or lowest_rate(network, power_w, holder, newcomer) == 0
    return newcomer if best else None


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e-6, 1e-3, 1, 100])
@pytest.mark.parametrize("adapter", [cbc, highs], ids=["CBC", "HiGHS"])
def test_both_stages_match_brute_force_at_any_scale(scale, adapter, monkeypatch):
    monkeypatch.setattr(ilp, "maximise", adapter.maximise)
    solved = 0
    for seed in range(12):
        network, power_w = tiny_case(seed, scale)
        holder = assert_solves(IlpSolver(), network, power_w, NO_HOLDERS)
        if holder is not None:
            solved += assert_solves(IlpSolver(), network, power_w, holder) is not None
    assert solved >= 6


@pytest.mark.parametrize("seed", range(12))
def test_the_secondary_stage_matches_brute_force_after_any_primary_answer(seed):
    network, power_w = tiny_case(seed, users=4)
    holder = np.random.default_rng(seed).integers(NOBODY, 4, SHAPE)
    assert_solves(IlpSolver(), network, power_w, holder)


@pytest.mark.parametrize("seed", range(6))
def test_the_direct_transcription_matches_brute_force(seed):
    network, power_w = tiny_case(seed)
    holder = assert_solves(solve_as_printed, network, power_w, NO_HOLDERS)
    if holder is not None:
        assert_solves(solve_as_printed, network, power_w, holder)


@pytest.mark.parametrize("seed", range(4))
def test_remembering_the_last_answer_does_not_change_the_optimum(seed):
    network, power_w = tiny_case(seed)
    solver, rng = IlpSolver(), np.random.default_rng(seed)
    for spread in (0, 0.01, 0.1, 1, 1):
        power_w = power_w * np.exp(spread * rng.normal(size=power_w.shape))
        assert_solves(solver, network, power_w, NO_HOLDERS)


def test_a_rate_to_beat_hides_only_answers_below_it():
    network, power_w = tiny_case(1)
    stage, best = primary_stage(network, power_w), brute_force(network, power_w, NO_HOLDERS)
    _, newcomer = IlpSolver()(stage, 0.999 * best)
    assert lowest_rate(network, power_w, NO_HOLDERS, newcomer) == pytest.approx(best, rel=2 * GAP)
    assert IlpSolver()(stage, best) == ("infeasible", None)


def test_the_primary_optimum_of_the_worked_example():
    network = network_of(drop(WORKED_EXAMPLE["scenario"]))
    stage = primary_stage(network, starting_point(network, 2).power_w)
    status, holder = IlpSolver()(stage)
    assert status == "optimal"
    assert stage.rates_and_loads_mbps(holder)[0].min() == pytest.approx(
        WORKED_EXAMPLE["primary_stage_optimum_at_start_mbps"], abs=1e-4
    )


@pytest.mark.parametrize(("noise_dbm", "sizes"), [(-85, [4]), ([-85, -90, -85, -80], [2, 1, 1])])
def test_only_slots_that_offer_the_same_are_merged(noise_dbm, sizes):
    network = network_of(Scenario.random(5, 2, noise_dbm=noise_dbm))
    columns = Columns.of(primary_stage(network, starting_point(network, 2).power_w))
    assert columns.group_size.tolist() == sizes * 2


def test_a_slot_without_secondary_power_opens_no_pair():
    network, power_w = tiny_case(1)
    power_w[0, 1, 1] = 0
    stage = secondary_stage(network, power_w, np.array([[0, 1], [2, 1]]))
    assert np.count_nonzero(stage.newcomer_mbps, axis=0).tolist() == [[2, 0], [2, 2]]


def test_with_more_users_than_slots_every_slot_gets_another_user():
    scenario = Scenario.random(9, 2, subchannels=2, min_rate_mbps=0)
    needy = [user.replace(min_rate_mbps=1) for user in scenario.users[6:]]
    network = network_of(scenario.replace(users=[*scenario.users[:6], *needy]))
    _, holder = IlpSolver()(primary_stage(network, starting_point(network, 2).power_w).relaxed())
    assert len(set(holder.flat) - {NOBODY}) == 4
    assert {6, 7, 8} <= set(holder.flat)


def test_equal_gains_are_seated_by_user_index():
    scenario = Scenario.random(1, 1, subchannels=3)
    network = network_of(scenario.replace(users=scenario.users * 2))
    seats = seat_pairs(network, np.array([[1, 0, NOBODY]]), np.array([[0, 1, 1]]))
    assert seats.tolist() == [[[0, 1], [0, 1], [1, NOBODY]]]


@pytest.mark.parametrize("seed", range(4))
def test_the_coefficients_give_the_models_rates_when_every_seat_is_taken(seed):
    scenario = Scenario.random(6, 3, seed, noise_dbm=[-85, -80, -90, -85], uav_antenna_gain_dbi=3)
    rng = np.random.default_rng(seed)
    if seed % 2:
        scenario = scenario.replace(gain=rng.exponential(1e-10, (6, 3, 4)))
    network = network_of(scenario)
    power_w = np.sort(rng.uniform(0.001, 0.02, (3, 4, 2)), axis=2)
    holder, newcomer = rng.integers(0, 3, (3, 4)), rng.integers(3, 6, (3, 4))
    rate_mbps, load_mbps = secondary_stage(network, power_w, holder).rates_and_loads_mbps(newcomer)
    exact = evaluate(scenario, Point(seat_pairs(network, holder, newcomer), power_w).allocation)
    assert rate_mbps == pytest.approx(exact.user_rate_mbps, rel=1e-9)
    assert load_mbps == pytest.approx(exact.uav_load_mbps, rel=1e-9)

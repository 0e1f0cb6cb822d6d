"""The three algorithms from end to end."""

import csv
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from benchmarks.direct_transcription import direct_iaspo
from tests.support import DROPS, drop, public_points
from uavnoma import InputError, Scenario, evaluate, solve
from uavnoma.model.network import network_of

ALGORITHMS = ("iaspo", "iaspo-fdma", "asoo")
SMALL = Scenario.random(4, 2, seed=1, subchannels=3)
with (DROPS / "reference.csv").open() as table:
    REFERENCE = {row["scenario"]: row for row in csv.DictReader(table)}


def assert_meets_c1_to_c9(scenario, links, seats):
    """Written from the paper, without `evaluate`."""
    network, slack = network_of(scenario), 1 + 1e-6
    slots = {}
    for link in sorted(
        links, key=lambda x: (-network.slot_gain[x.user, x.uav, x.subchannel], x.user)
    ):
        slots.setdefault((link.uav, link.subchannel), []).append(link)
    rate, load, power = np.zeros(network.users), np.zeros(network.uavs), np.zeros(network.uavs)
    for (uav, channel), slot in slots.items():
        assert len({link.user for link in slot}) == len(slot) <= seats
        assert 0 <= slot[0].power_w <= slot[-1].power_w * slack
        others = [x for x in links if x.subchannel == channel and x.uav != uav]
        for seat, link in enumerate(slot):
            gain = network.slot_gain[link.user, :, channel]
            unwanted = sum(gain[x.uav] * x.power_w for x in others + slot[:seat])
            sinr = gain[uav] * link.power_w / (unwanted + network.background_w[link.user, channel])
            rate[link.user] += network.subchannel_mhz * np.log2(1 + sinr)
            load[uav] += network.subchannel_mhz * np.log2(1 + sinr)
            power[uav] += link.power_w
    assert (rate * slack >= network.min_rate_mbps).all()
    assert (load <= network.capacity_mbps * slack).all()
    assert (power + network.circuit_power_w <= network.max_power_w * slack).all()


@settings(max_examples=25)
@given(
    algorithm=st.sampled_from(ALGORITHMS),
    users=st.integers(1, 7),
    uavs=st.integers(1, 3),
    seed=st.integers(0, 10**6),
    capacity_mbps=st.sampled_from([10, 40, 100]),
)
def test_histories_never_fall_and_feasible_means_feasible(
    algorithm, users, uavs, seed, capacity_mbps
):
    scenario = Scenario.random(users, uavs, seed, subchannels=2, capacity_mbps=capacity_mbps)
    result = solve(scenario, algorithm)
    history = result.history_mbit_per_j
    assert all(later >= earlier for earlier, later in pairwise(history))
    assert bool(history) == result.feasible != bool(result.violations)
    if result.feasible:
        assert history[-1] == result.energy_efficiency_mbit_per_j > 0
    for step in result.steps:
        assert_meets_c1_to_c9(scenario, step, 1 if algorithm == "iaspo-fdma" else 2)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_mean_efficiency_is_near_the_reference(algorithm):
    """A third of the drops, those hardest to start among them; the benchmark runs all 30."""
    ours, theirs = [], []
    for number in (1, 4, 7, 10, 13, 16, 20, 23, 26, 29):
        name = f"u10-d4-s4-{number:02}"
        result, known = solve(drop(name), algorithm), REFERENCE[name][algorithm.replace("-", "_")]
        assert result.feasible or not known
        assert result.energy_efficiency_mbit_per_j <= float(REFERENCE[name]["upper_bound"])
        if known:
            ours.append(result.energy_efficiency_mbit_per_j)
            theirs.append(float(known))
    assert fmean(ours) == pytest.approx(fmean(theirs), rel=0.07)


@pytest.mark.parametrize("algorithm", ["iaspo", "iaspo-fdma", direct_iaspo])
def test_one_user_and_one_uav_reach_the_optimum_of_a_line_search(algorithm):
    uav = {"x_m": 0, "y_m": 0, "capacity_mbps": 1000}
    scenario = Scenario(uavs=[uav], users=[{"x_m": 200, "y_m": 0}])
    network = network_of(scenario)

    def efficiency(power_w):
        snr = power_w / 4 * network.gain[0, 0] / network.noise_w[0]
        return 40 * np.log2(1 + snr) / (power_w + 0.1)

    best = minimize_scalar(lambda p: -efficiency(p), bounds=(0, network.transmit_budget_w[0]))
    result = solve(scenario, algorithm)
    assert result.energy_efficiency_mbit_per_j == pytest.approx(-best.fun, rel=1e-4)


def test_asoo_keeps_the_starting_powers():
    result = solve(SMALL, "asoo")
    start_w = (10**2.4 - 10**2) / 1000 / (4 * 3)
    assert [link.power_w for link in result.links] == pytest.approx([start_w] * len(result.links))
    assert result.history_mbit_per_j == (result.energy_efficiency_mbit_per_j,)


def test_an_infeasible_start_is_relaxed_and_only_the_power_step_can_repair_it():
    scenario = SMALL.with_parameters(capacity_mbps=5)
    fixed, tuned = solve(scenario, "asoo"), solve(scenario, "iaspo")
    assert fixed.stop_reason == "no_feasible_found"
    assert fixed.links
    assert "C6" in {violation.constraint for violation in fixed.violations}
    assert tuned.feasible
    assert tuned.details["first_assignment_relaxed"]
    assert any("ignored them" in note for note in tuned.notes)


def test_with_more_users_than_slots_iaspo_seats_everyone_and_fdma_says_why_not():
    scenario = drop("u20-d4-s4-00")
    assert solve(scenario, "iaspo").feasible
    orthogonal = solve(scenario, "iaspo-fdma")
    assert not orthogonal.feasible
    assert len({link.user for link in orthogonal.links}) == 16
    assert any("20 users for 16 slots" in note for note in orthogonal.notes)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_user_out_of_reach_is_named_and_the_others_are_served(algorithm):
    scenario = SMALL.replace(users=[SMALL.users[0].replace(x_m=0, y_m=0), *SMALL.users[1:]])
    result = solve(scenario, algorithm)
    assert result.stop_reason == "proved_infeasible"
    assert {link.user for link in result.links} == {0, 1, 2, 3}
    short = {violation.user for violation in result.violations}
    assert 0 in short
    assert short == {0} or algorithm == "asoo"


def test_with_more_users_than_seats_every_seat_is_filled():
    result = solve(Scenario.random(9, 2, subchannels=2), "iaspo")
    assert result.stop_reason == "proved_infeasible"
    assert len({link.user for link in result.links}) == 8


FIRST_UAV, SECOND_UAV = SMALL.uavs
ODDITIES = {
    "no macro station": SMALL.replace(mbs=None),
    "no minimum rates": SMALL.with_parameters(min_rate_mbps=0),
    "no minimum rates, tiny backhaul": SMALL.with_parameters(min_rate_mbps=0, capacity_mbps=0.01),
    "endless backhaul": SMALL.with_parameters(capacity_mbps=1e12),
    "kilowatts to spare": SMALL.with_parameters(max_power_dbm=70),
    "a kilohertz": SMALL.with_parameters(bandwidth_mhz=0.001, min_rate_mbps=1e-5),
    "uneven noise": SMALL.with_parameters(noise_dbm=[-80, -85, -95]),
    "everyone on one spot": SMALL.replace(users=SMALL.users[:1] * 4),
    "users under the UAVs": SMALL.replace(users=[{"x_m": u.x_m, "y_m": u.y_m} for u in SMALL.uavs]),
    "unequal UAVs": SMALL.replace(
        uavs=[FIRST_UAV.replace(max_power_dbm=33, circuit_power_dbm=5), SECOND_UAV]
    ),
}


@pytest.mark.parametrize("algorithm", ["iaspo", "iaspo-fdma"])
@pytest.mark.parametrize("oddity", ODDITIES)
def test_legal_oddities_converge(oddity, algorithm):
    result = solve(ODDITIES[oddity], algorithm)
    assert result.stop_reason == "converged"
    assert result.energy_efficiency_mbit_per_j > 0
    assert_meets_c1_to_c9(ODDITIES[oddity], result.links, 2)


@pytest.mark.parametrize(("users", "mbs"), [(12, None), (12, {"x_m": 300}), (20, None)])
def test_neighbours_in_melbourne_are_served(users, mbs):
    degrees = np.loadtxt(public_points("eua_melbcbd_users.csv"), delimiter=",", skiprows=1)
    metres = (degrees - (-37.8136, 144.9631))[:, ::-1] * (87_950, 111_000)
    nearest = [{"x_m": x, "y_m": y} for x, y in metres[np.argsort(np.hypot(*metres.T))[:users]]]
    scenario = Scenario(users=nearest, uavs=nearest[2 : users : users // 4], mbs=mbs)
    result = solve(scenario, "iaspo")
    assert result.feasible
    assert_meets_c1_to_c9(scenario, result.links, 2)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_own_gains_that_equal_the_channel_model_give_the_same_links(algorithm):
    by_slot = SMALL.replace(gain=network_of(SMALL).slot_gain)
    assert solve(by_slot, algorithm).links == solve(SMALL, algorithm).links


@pytest.mark.parametrize("algorithm", ["iaspo", "iaspo-fdma"])
@pytest.mark.parametrize("seed", range(3))
def test_gains_by_subchannel_are_followed(algorithm, seed):
    fading = np.random.default_rng(seed).exponential(size=(4, 2, 3))
    scenario = SMALL.replace(gain=network_of(SMALL).slot_gain * fading)
    result = solve(scenario, algorithm)
    assert result.history_mbit_per_j[-1] > result.history_mbit_per_j[0]
    assert_meets_c1_to_c9(scenario, result.links, 2)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_user_finds_the_one_subchannel_on_which_it_has_a_gain(algorithm):
    result = solve(Scenario.from_gains(1e-10 * np.eye(3)[[2, 0, 1], None, :]), algorithm)
    assert result.feasible
    assert {(link.user, link.subchannel) for link in result.links} == {(0, 2), (1, 0), (2, 1)}


@pytest.mark.parametrize(
    ("algorithm", "seated"), [("iaspo", {0, 1, 2}), ("asoo", {0, 1, 2}), ("iaspo-fdma", {0, 2})]
)
@pytest.mark.parametrize("min_rate_mbps", [0, 1])
def test_gains_of_zero_leave_out_only_those_who_cannot_be_seated(algorithm, seated, min_rate_mbps):
    gain = 1e-9 * np.array([[2, 0, 0, 0], [1, 0, 0, 0], [1, 1, 1, 1], [0, 0, 0, 0]])[:, None, :]
    result = solve(Scenario.from_gains(gain, min_rate_mbps=min_rate_mbps), algorithm)
    assert {link.user for link in result.links} == seated
    assert result.stop_reason == ("proved_infeasible" if min_rate_mbps else "converged")


def test_fdma_cancels_nothing_so_a_residual_changes_nothing():
    with_residual = solve(SMALL.with_parameters(sic_residual=0.1), "iaspo-fdma")
    assert with_residual.links == solve(SMALL, "iaspo-fdma").links


def test_a_backhaul_that_binds_is_filled():
    scenario = SMALL.with_parameters(capacity_mbps=10)
    evaluation = evaluate(scenario, solve(scenario, "iaspo").links)
    assert evaluation.uav_load_mbps.max() == pytest.approx(10, rel=1e-2)


def test_each_iteration_is_reported_and_kept_until_the_limit():
    messages = []
    result = solve(SMALL, "iaspo", max_iterations=2, progress=lambda text, _: messages.append(text))
    assert result.stop_reason == "limit_reached"
    assert len(result.steps) == result.details["iterations"] == 2
    assert messages[-1] == f"Iteration 2: {result.energy_efficiency_mbit_per_j:.2f} Mbit/J"


def test_a_tighter_tolerance_runs_longer():
    loose, tight = (solve(SMALL, "iaspo", tolerance=share) for share in (1e-1, 1e-6))
    assert len(loose.steps) < len(tight.steps)
    assert tight.steps[: len(loose.steps)] == loose.steps


def test_threads_get_the_same_results_as_one_run_after_another():
    scenarios = [Scenario.random(6, 3, seed) for seed in range(3)]
    in_turn = [solve(scenario, "iaspo").steps for scenario in scenarios]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda scenario: solve(scenario, "iaspo").steps, scenarios * 2))
    assert together == in_turn * 2


def test_another_process_gets_the_same_result_in_silence_and_asoo_needs_no_cvxpy():
    script = (
        "import sys; from uavnoma import Scenario, solve\n"
        "scenario = Scenario.random(8, 3, 5)\n"
        "solve(scenario, 'asoo'); print('cvxpy' in sys.modules)\n"
        "print(solve(scenario, 'iaspo').allocation)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout == f"False\n{solve(Scenario.random(8, 3, 5), 'iaspo').allocation}\n"
    assert run.stderr == ""


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (drop("u100-d10-s16-00"), "16,000 variables"),
        (Scenario.random(4, 50), "10,000 pairs"),
        (SMALL.with_parameters(single_uav=True), "single_uav"),
        (SMALL.with_parameters(strict_sic=True), "strict_sic"),
        (SMALL.with_parameters(users_per_subchannel=3), "users_per_subchannel"),
        (SMALL.replace(objective="sum-rate"), "objective = sum-rate"),
        (SMALL.replace(users=[user.replace(uav=0) for user in SMALL.users]), "tied to a UAV"),
        (SMALL.with_parameters(amplifier_efficiency=0.5), "amplifier_efficiency"),
        (SMALL.with_parameters(sic_residual=0.01), "sic_residual"),
        (SMALL.with_parameters(backhaul="throttle"), "backhaul = throttle"),
        (SMALL.with_parameters(rate_model="cqi"), "rate_model = cqi"),
        (SMALL.with_parameters(time_sharing=True), "time_sharing"),
    ],
)
def test_what_the_paper_does_not_cover_is_refused(scenario, cause):
    with pytest.raises(InputError, match=f"{cause}.*use joint"):
        solve(scenario, "iaspo")

"""The model's options beyond the paper, each against a calculation by hand."""

import json
import math

import numpy as np
import pytest

from uavnoma import InputError, Link, Result, Scenario, TimedLink, evaluate, network_of, solve
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.network import ranks_of
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.plausibility import scenario_warnings, sweep_warnings
from uavnoma.model.rate_models import RateModel

NOISE_W = 1e-12


def cell(gain_to_noise, **parameters):
    """Subchannels of 1 MHz, so that a rate in Mb/s is a spectral efficiency."""
    gain = NOISE_W * np.array(gain_to_noise, dtype=float)
    subchannels = gain.shape[2] if gain.ndim == 3 else 1
    settings = {"noise_dbm": -90, "max_power_dbm": 40, "min_rate_mbps": 0} | parameters
    return Scenario.from_gains(gain, subchannels=subchannels, bandwidth_mhz=subchannels, **settings)


def with_users(scenario, **columns):
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return scenario.replace(
        users=[user.replace(**row) for user, row in zip(scenario.users, rows, strict=True)]
    )


def broken(scenario, links):
    return [each.constraint for each in evaluate(scenario, links).violations]


def test_each_subchannel_ranks_its_users_by_its_own_gains():
    scenario = cell([[[30, 2]], [[2, 30]]])
    links = [(0, 0, 0, 0.1), (1, 0, 0, 1), (0, 0, 1, 1), (1, 0, 1, 0.1)]
    rate = math.log2(1 + 3) + math.log2(1 + 2 / 1.2)
    evaluation = evaluate(scenario, links)
    assert evaluation.feasible
    assert evaluation.user_rate_mbps == pytest.approx([rate, rate])


def test_a_stronger_user_hears_the_residual_of_every_weaker_one():
    scenario = cell([[100], [10], [1]], sic_residual=0.1, users_per_subchannel=3)
    sinr = evaluate(scenario, [(0, 0, 0, 1), (1, 0, 0, 2), (2, 0, 0, 4)]).links.sinr
    assert sinr == pytest.approx([100 / (60 + 1), 20 / (10 + 4 + 1), 4 / (3 + 1)])


def test_a_gain_of_zero_is_legal_and_carries_nothing():
    scenario = cell([[3], [0]], strict_sic=True)
    evaluation = evaluate(scenario, [(0, 0, 0, 1), (1, 0, 0, 1)])
    assert evaluation.user_rate_mbps == pytest.approx([2, 0])
    assert evaluation.served.tolist() == [True, False]


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("paper", 2 / 4.1),
        ("min-rate", 2),
        ("headroom", 3 / 1.5),
        ("sum-rate", 5 * 2 + 0.5 * 3),
        ("global-efficiency", 5 / 6.2),
        ("min-power", 6.2),
    ],
)
def test_each_objective(objective, value):
    scenario = cell([[3, 0], [0, 3.5]], amplifier_efficiency=0.5)
    scenario = with_users(scenario, weight=(5, 0.5), min_rate_mbps=(0, 0.5), people=(1, 3))
    evaluation = evaluate(scenario.replace(objective=objective), [(0, 0, 0, 1), (1, 1, 0, 2)])
    assert evaluation.objective_value == pytest.approx(value)
    assert evaluation.measures == pytest.approx(
        {
            "energy_efficiency_mbit_per_j": 2 / 4.1,
            "min_rate_mbps": 2,
            "sum_rate_mbps": 5,
            "peak_power_w": 4.1,
            "total_power_w": 6.2,
            "global_efficiency_mbit_per_j": 5 / 6.2,
            "jain_index": 25 / 26,
        }
    )


def test_an_infeasible_result_has_no_objective_value():
    scenario = cell([[3]], objective="min-power", min_rate_mbps=5)
    written = json.loads(solve(scenario, lambda _: [(0, 0, 0, 1)]).to_json())
    assert (written["objective"], "objective_value" in written) == ("min-power", False)


def test_a_floor_is_rounded_down_and_its_gap_is_positive():
    assert OBJECTIVES["min-power"].bound_text(0.123499) == "0.1234"
    assert OBJECTIVES["sum-rate"].bound_text(0.123401) == "0.1235"
    assert OBJECTIVES["min-power"].gap(1.25, 1.0) == 0.25


def test_the_transmit_budget_is_the_same_whatever_the_circuit_and_the_amplifier():
    scenario = Scenario.random(
        transmit_power_dbm=20, circuit_power_dbm=40, amplifier_efficiency=0.2
    )
    assert network_of(scenario).transmit_budget_w == pytest.approx(0.1)
    assert network_of(scenario).max_power_w == pytest.approx(10.5)


def test_throttling_scales_all_of_a_uavs_rates_to_its_capacity():
    scenario, links = cell([[[3, 0]], [[0, 63]]], capacity_mbps=4), [(0, 0, 0, 1), (1, 0, 1, 1)]
    assert broken(scenario, links) == ["C6"]
    throttled = evaluate(scenario.with_parameters(backhaul="throttle"), links)
    assert throttled.feasible
    assert throttled.user_rate_mbps == pytest.approx([1, 3])


def test_a_tied_user_takes_no_other_uav():
    scenario = with_users(cell([[3, 3]]), uav=[1])
    assert (broken(scenario, [(0, 0, 0, 1)]), broken(scenario, [(0, 1, 0, 1)])) == (
        ["tied_uav"],
        [],
    )
    with pytest.raises(InputError, match="numbered from 0 to 1"):
        with_users(scenario, uav=[2])


def test_a_slot_interferes_and_draws_power_as_its_strongest_turn():
    scenario = cell([[3, 0], [3.5, 0], [1, 21]], time_sharing=True)
    links = [(0, 0, 0, 1, 0, 0.25), (1, 0, 0, 2, 1, 0.75), Link(2, 1, 0, 1)]
    evaluation = evaluate(scenario, links)
    assert evaluation.feasible
    assert evaluation.user_rate_mbps == pytest.approx([0.25 * 2, 0.75 * 3, 3])
    assert evaluation.uav_power_w == pytest.approx([2.1, 1.1])
    result = Result.from_json(solve(scenario, lambda _: links).to_json())
    assert result.allocation[1] == TimedLink(1, 0, 0, 2, 1, 0.75)


@pytest.mark.parametrize(
    ("second", "constraints"),
    [
        ((2, 0, 0.5), []),
        ((0.5, 0, 0.5), ["C4"]),
        ((0.5, 1, 0.5), []),
        ((2, 1, 0.6), ["time_sharing"]),
        ((2, 0, 0.4), ["turn_share"]),
    ],
)
def test_the_rules_of_turns(second, constraints):
    scenario = cell([[9], [3]], time_sharing=True)
    assert broken(scenario, [(0, 0, 0, 1, 0, 0.5), (1, 0, 0, *second)]) == constraints


def test_a_share_without_time_sharing_is_refused():
    with pytest.raises(InputError, match="needs time_sharing"):
        evaluate(cell([[3]]), [(0, 0, 0, 1, 0, 0.5)])


def test_seats_prove_nothing_with_time_sharing():
    crowded = cell([[100]] * 3, min_rate_mbps=0.1)
    assert impossibility_proofs(crowded)
    assert not impossibility_proofs(crowded.with_parameters(time_sharing=True))


def test_a_generous_cqi_table_is_not_proved_out_of_reach():
    scenario = cell([[0.2]], rate_model="cqi", min_rate_mbps=5)
    assert impossibility_proofs(scenario)
    generous = scenario.replace(radio=scenario.radio.replace(cqi_table=[(0, 5)]))
    assert evaluate(generous, [(0, 0, 0, 9)]).feasible
    assert not impossibility_proofs(generous)


def test_real_rates():
    sinr = 10 ** (np.array([-10.1, -6.6, 0, 10.4, 40]) / 10)
    attenuated = [0, 0.6 * math.log2(1 + sinr[1]), 0.6, 0.6 * math.log2(1 + sinr[3]), 4.4]
    assert RateModel("attenuated").bits(sinr) == pytest.approx(attenuated)
    assert RateModel("cqi").bits(sinr).tolist() == [0, 0.1523, 0.3770, 2.4063, 5.5547]


@pytest.mark.parametrize("name", ["shannon", "attenuated", "cqi"])
def test_the_least_sinr_is_enough_and_less_is_not(name):
    model, bits = RateModel(name), np.linspace(0.01, 4.4, 50)
    needed = model.least_sinr(bits)
    assert (model.bits(needed * (1 + 1e-9)) >= bits).all()
    assert (model.bits(needed * (1 - 1e-6)) < bits).all()


def test_noise_and_macro_power_follow_the_width_when_given_as_totals():
    scenario = Scenario.random(subchannels=16, noise_figure_db=19, mbs_total_power_dbm=30)
    assert network_of(scenario).noise_w == pytest.approx(10**-11.5 / 4, rel=1e-9, abs=0)
    assert network_of(scenario).mbs_power_w == pytest.approx(1 / 16)
    assert scenario.with_parameters(noise_dbm=-90).radio.noise_figure_db is None
    with pytest.raises(InputError, match="noise_figure_db replaces noise_dbm"):
        scenario.with_parameters(noise_dbm=-90, noise_figure_db=7)


def test_a_sweep_of_the_width_warns_until_noise_and_macro_power_follow():
    def warnings(**fixed):
        return sweep_warnings([Scenario.random(subchannels=n, **fixed) for n in (4, 16)])

    noise, macro = warnings()
    assert "from 19.0 to 25.0 dB" in noise
    assert "mbs_total_power_dbm" in macro
    assert not warnings(noise_figure_db=19, mbs_total_power_dbm=30)
    assert not scenario_warnings(Scenario.random())
    assert "-26.0 dB, which no receiver" in scenario_warnings(Scenario.random(noise_dbm=-130))[0]


def test_macro_stations_add_up():
    one = Scenario.random()
    second = one.mbs.replace(x_m=700, power_dbm=30)
    heard_w = [
        network_of(each).background_w - network_of(each).noise_w
        for each in (one, one.replace(mbs=second), one.replace(other_mbs=[second]))
    ]
    np.testing.assert_allclose(heard_w[0] + heard_w[1], heard_w[2])


@pytest.mark.parametrize("scenario", [Scenario.random(), cell([[3, 5]])])
def test_a_fade_margin_lowers_every_gain(scenario):
    lowered = network_of(scenario.with_parameters(fade_margin_db=10)).gain
    np.testing.assert_allclose(10 * lowered, network_of(scenario).gain)


def test_gains_that_differ_by_rounding_rank_by_index():
    gain = np.array([[1.0, 1.0], [1 + 1e-14, 1 + 1e-6], [2.0, 0.0]])
    assert ranks_of(gain).T.tolist() == [[1, 2, 0], [1, 0, 2]]


def test_a_link_that_carries_next_to_nothing_connects_nobody():
    evaluation = evaluate(cell([[[3, 0], [0, 3]]]), [(0, 0, 0, 1), (0, 1, 1, 1e-4)])
    assert evaluation.idle.tolist() == [False, True]
    assert evaluation.connected.tolist() == [[True, False]]


def test_many_equal_links_are_not_idle():
    scenario = cell(np.full((1, 1, 200), 300))
    assert not evaluate(scenario, [(0, 0, n, 0.01) for n in range(200)]).idle.any()


def test_own_gains_survive_a_file_and_decide_the_digest():
    scenario = cell(np.random.default_rng(0).random((3, 2, 2)))
    assert Scenario.from_json(scenario.to_json()) == scenario
    assert "x_m" not in scenario.to_json()
    assert scenario.replace(gain=2 * np.array(scenario.gain)).digest != scenario.digest


def test_the_papers_scenarios_are_written_without_the_further_fields():
    written = json.loads(Scenario.random().to_json())
    assert list(written) == ["format", "name", "origin", "radio", "mbs", "uavs", "users"]
    assert list(written["users"][0]) == ["x_m", "y_m", "min_rate_mbps", "antenna_gain_dbi", "name"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda s: s.with_parameters(altitude_m=50), "gains replace"),
        (lambda s: s.with_parameters(subchannels=3), r"shape \(1, 1, 2\).*\(1, 1, 3\)"),
        (lambda s: s.with_parameters(objective="headroom"), "min_rate_mbps above 0"),
        (lambda s: s.replace(mbs={}), "follows from the users' positions"),
        (lambda s: s.replace(users=[{"x_m": 1, "y_m": 2}]), "every position, or none"),
        (lambda s: s.replace(gain=None), "x_m: is required"),
        (lambda s: s.replace(gain=[[[-90, -80]]]), "not dB"),
        (lambda s: s.replace(radio={"cqi_table": [(3, 1), (2, 2)]}), "must both rise"),
    ],
)
def test_a_contradiction_is_refused_by_name(change, cause):
    with pytest.raises(InputError, match=cause):
        change(cell([[[3, 3]]]))


@pytest.mark.parametrize(
    ("value", "text"), [(57_912.3, "57,910"), (208.44, "208.4"), (0.27149, "0.2715"), (5.0, "5")]
)
def test_a_value_is_written_in_four_digits_without_an_exponent(value, text):
    assert OBJECTIVES["paper"].text(value) == f"{text} Mbit/J"

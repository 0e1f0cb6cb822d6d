"""Closed forms are checked at seeds that are fixed here, against the simulation's own interval."""

import json
from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from uavnoma import InputError, Scenario, evaluate, network_of, simulate
from uavnoma.model.fading import Channels, Fading, Knowledge, draw_channels, known_scenario
from uavnoma.model.simulation import deliver, wilson_interval

DRAWS = 100_000
WIDTH_MHZ, POWER_W, NOISE_W = 10, 0.1, 1e-12


def cell(snrs, minima_mbps, **parameters):
    """One slot, whose users have these mean SNRs at the full power."""
    settings = {"bandwidth_mhz": WIDTH_MHZ, "subchannels": 1, "noise_dbm": -90} | parameters
    scenario = Scenario.from_gains([[snr * NOISE_W / POWER_W] for snr in snrs], **settings)
    users = zip(scenario.users, minima_mbps, strict=True)
    return scenario.replace(users=[user.replace(min_rate_mbps=rate) for user, rate in users])


def superposed(*shares):
    return [(user, 0, 0, share * POWER_W) for user, share in enumerate(shares)]


def at_snrs(scenario, links, *snrs):
    gain = np.reshape(snrs, (1, -1, 1, 1)) * NOISE_W / POWER_W
    return deliver(scenario, links, Channels(gain, np.full((1, len(snrs), 1), NOISE_W)))


def target(rate_mbps):
    return 2 ** (rate_mbps / WIDTH_MHZ) - 1


def assert_outage(simulation, *expected):
    # Twice the 95% interval, so that a change to NumPy's streams is unlikely to fail it.
    for user, probability in enumerate(expected):
        width = simulation.outage_high[user] - simulation.outage_low[user]
        assert simulation.outage[user] == pytest.approx(probability, abs=width)
        assert width < 0.007


@pytest.mark.parametrize(("snr", "rate_mbps"), [(10, 10), (100, 5), (3, 20)])
def test_one_rayleigh_link_has_the_closed_form_outage_mean_and_distribution(snr, rate_mbps):
    scenario = cell([snr], [rate_mbps], capacity_mbps=1000)
    found = simulate(scenario, superposed(1), fading="rayleigh", draws=DRAWS)
    assert_outage(found, 1 - np.exp(-target(rate_mbps) / snr))
    ergodic_mbps = WIDTH_MHZ / np.log(2) * np.exp(1 / snr) * special.exp1(1 / snr)
    assert found.mean_rate_mbps[0] == pytest.approx(ergodic_mbps, rel=0.01)
    for percent in (10, 50, 99):
        expected_mbps = WIDTH_MHZ * np.log2(1 - snr * np.log(1 - percent / 100))
        assert found.rate_percentiles_mbps[0][percent] == pytest.approx(expected_mbps, rel=0.04)


@pytest.mark.parametrize("k_db", [-5, 3, 10])
def test_one_rician_link_has_the_outage_of_a_noncentral_chi_square(k_db):
    found = simulate(
        cell([10], [20]), superposed(1), fading="rician", rician_k_db=k_db, draws=DRAWS
    )
    k = 10 ** (k_db / 10)
    assert_outage(found, stats.ncx2.cdf(2 * (k + 1) * target(20) / 10, 2, 2 * k))


@pytest.mark.parametrize(
    ("share", "minima_mbps", "residual"),
    [(0.2, (20, 5), 0), (0.3, (1, 15), 0), (0.4, (2, 15), 0), (0.2, (20, 5), 0.05)],
    ids=["own signal decides", "cancellation decides", "never decodable", "residual"],
)
def test_a_noma_pair_has_the_closed_form_outage(share, minima_mbps, residual):
    scenario = cell([100, 30], minima_mbps, sic_residual=residual)
    found = simulate(scenario, superposed(share, 1 - share), fading="rayleigh", draws=DRAWS)
    strong, weak = map(target, minima_mbps)
    room = 1 - share - share * weak
    weak_snr = weak / room if room > 0 else np.inf
    strong_snr = max(weak_snr, strong / (share - residual * (1 - share) * strong))
    outages = 1 - np.exp(-strong_snr / 100), 1 - np.exp(-weak_snr / 30)
    assert_outage(found, *outages)
    assert found.failed_cancellation == pytest.approx((1 - np.exp(-weak_snr / 100), 0), abs=0.006)
    assert found.any_outage == pytest.approx(1 - (1 - outages[0]) * (1 - outages[1]), abs=0.006)


def test_an_interfering_uav_fades_too():
    scenario = Scenario.from_gains([[1e-9, 1e-10], [0, 1e-9]], noise_dbm=-90, min_rate_mbps=20)
    found = simulate(scenario, [(0, 0, 0, 0.1), (1, 1, 0, 0.1)], fading="rayleigh", draws=DRAWS)
    alone = np.exp(-target(20) / 100)
    assert_outage(found, 1 - alone / (1 + target(20) / 10), 1 - alone)


def test_a_turn_needs_its_rate_within_its_share_and_cancels_nobody_from_other_turns():
    links = [(0, 0, 0, POWER_W, 0, 0.25), (1, 0, 0, POWER_W, 1, 0.75)]
    scenario = cell([30, 10], [5, 6], time_sharing=True)
    found = simulate(scenario, links, fading="rayleigh", draws=DRAWS)
    assert_outage(found, 1 - np.exp(-target(20) / 30), 1 - np.exp(-target(8) / 10))
    assert found.failed_cancellation == (0, 0)


def test_the_fade_margin_lowers_the_planned_rate_and_not_the_draws():
    plain, careful = (
        simulate(cell([30], [9], fade_margin_db=db), superposed(1), fading="rayleigh", draws=500)
        for db in (0, 10)
    )
    assert careful.planned_rate_mbps == pytest.approx([20])
    assert careful.mean_rate_mbps == pytest.approx(plain.mean_rate_mbps)


@pytest.mark.parametrize(
    ("rate_model", "backhaul", "time_sharing"),
    list(product(["shannon", "attenuated", "cqi"], ["limit", "throttle"], [False, True])),
)
def test_a_draw_that_the_solver_knows_gives_the_rates_of_evaluate(
    rate_model, backhaul, time_sharing
):
    scenario = Scenario.random(
        6,
        2,
        seed=3,
        outer_radius_m=300,
        noise_dbm=-100,
        subchannels=2,
        min_rate_mbps=0,
        sic_residual=0.02,
        rate_model=rate_model,
        backhaul=backhaul,
        capacity_mbps=3 if backhaul == "throttle" else 1e4,
        time_sharing=time_sharing,
    ).replace(other_mbs=[{"x_m": 280, "power_dbm": 10}])
    rng = np.random.default_rng(0)
    links = [
        (*place, rng.uniform(0, 0.02), *[(0, 0.4), (1, 0.6)][place[0] % 2] * time_sharing)
        for place in np.argwhere(rng.random((6, 2, 2)) < 0.6).tolist()
    ]
    fading = Fading(fading="rician", line_of_sight=True, shadowing_db=3, position_error_m=40)
    known = known_scenario(scenario, fading, Knowledge(knowledge="drawn"), 7, stream=2)
    delivered = deliver(known, links, next(draw_channels(scenario, fading, 3, 7, stream=2)))
    planned = evaluate(known, links)
    assert planned.sum_rate_mbps > 0
    np.testing.assert_allclose(delivered.user_rate_mbps[0], planned.user_rate_mbps, rtol=1e-9)
    np.testing.assert_allclose(delivered.uav_power_w, planned.uav_power_w)
    assert not np.allclose(delivered.user_rate_mbps[1], planned.user_rate_mbps)


def test_the_planned_order_is_kept_when_the_gains_swap():
    delivered = at_snrs(cell([100, 10], [1, 1]), superposed(0.2, 0.8), 5, 20)
    np.testing.assert_allclose(delivered.user_rate_mbps, 10 * np.log2([[1 + 1, 1 + 16 / 5]]))


def test_with_strict_cancellation_a_signal_is_no_faster_than_its_canceller_can_decode():
    delivered = at_snrs(cell([100, 10], [1, 1], strict_sic=True), superposed(0.2, 0.8), 5, 20)
    np.testing.assert_allclose(delivered.user_rate_mbps, 10 * np.log2([[1 + 1, 1 + 4 / 2]]))


def test_the_strongest_of_three_must_decode_both_others():
    # The weakest needs an SINR of 1, so an SNR of 2.5. The middle one needs little.
    scenario, links = cell([100, 50, 10], [0.1, 0.1, 10]), superposed(0.1, 0.2, 0.7)
    lost, kept = (at_snrs(scenario, links, snr, 50, 10) for snr in (2.4, 2.6))
    assert lost.failed_cancellation.tolist() == lost.outage.tolist() == [[True, False, False]]
    assert lost.user_rate_mbps[0, 0] == 0
    assert not kept.outage.any()


def test_a_user_on_two_subchannels_needs_half_its_minimum_decoded_on_each():
    scenario = cell([100, 10], [0, 20], bandwidth_mhz=20, subchannels=2)
    links = [(user, 0, sub, w) for user, _, _, w in superposed(0.25, 0.75) for sub in (0, 1)]
    gain = np.reshape([[1.9, 2.1], [10, 10]], (1, 2, 1, 2)) * NOISE_W / POWER_W  # It takes 2.
    delivered = deliver(scenario, links, Channels(gain, np.full((1, 2, 2), NOISE_W)))
    assert delivered.user_rate_mbps[0, 0] == pytest.approx(10 * np.log2(1 + 2.1 / 4))


@pytest.mark.parametrize(
    ("backhaul", "capacity_mbps", "expected_mbps"),
    [("limit", 30, [20.5, 9.5]), ("limit", 5, [0.5, 4.5]), ("throttle", 30, [24, 6])],
)
def test_a_lucky_draw_carries_no_more_than_the_backhaul(backhaul, capacity_mbps, expected_mbps):
    settings = {"backhaul": backhaul, "capacity_mbps": capacity_mbps, "time_sharing": True}
    links = [(user, 0, 0, POWER_W, user, 0.5) for user in (0, 1)]
    delivered = at_snrs(cell([3, 3], [1, 9], **settings), links, 255, 3)  # 40 and 10 Mb/s
    np.testing.assert_allclose(delivered.user_rate_mbps[0], expected_mbps, rtol=1e-5)


def test_percentiles_and_means_over_many_batches_are_those_of_the_draws():
    scenario = Scenario.random(4, 2, seed=1, subchannels=64, environment="urban")
    links = [(user, user % 2, user, 0.05) for user in range(3)]
    settings = {"line_of_sight": True, "shadowing_db": 5}
    shares = []
    found = simulate(scenario, links, draws=901, progress=lambda _, s: shares.append(s), **settings)
    batches = draw_channels(scenario, Fading(**settings), 901, 0)
    rates_mbps = np.concatenate([deliver(scenario, links, each).user_rate_mbps for each in batches])
    exact = np.percentile(rates_mbps, range(101), axis=0, method="inverted_cdf").T
    np.testing.assert_allclose(found.rate_percentiles_mbps, exact, rtol=0.011, atol=1e-5)
    np.testing.assert_allclose(found.mean_rate_mbps, rates_mbps.mean(axis=0))
    assert (found.outage[3], found.any_outage, found.mean_min_rate_mbps) == (1, 1, 0)
    assert not found.feasible
    assert len(shares) > 2
    assert shares[-1] == 1


def test_no_links_at_all_are_all_outage():
    found = json.loads(simulate(cell([1, 1], [1, 0]), [], fading="rayleigh", draws=5).to_json())
    assert (found["outage"], found["mean_rate_mbps"]) == ([1, 0], [0, 0])


@pytest.mark.parametrize("count", [0, 1, 17, 40])
def test_the_interval_is_wilsons(count):
    expected = stats.binomtest(count, 40).proportion_ci(method="wilson")
    np.testing.assert_allclose(wilson_interval(count, 40), expected, atol=1e-12)


def test_an_estimate_has_the_power_and_the_correlation_of_an_mmse_estimate():
    scenario, fading = Scenario.from_gains(np.ones((100, 4, 100))), Fading(fading="rayleigh")
    knowledge = Knowledge(knowledge="estimated", estimation_error=0.3)
    estimate = network_of(known_scenario(scenario, fading, knowledge, 1)).gain.ravel()
    true = next(draw_channels(scenario, fading, 1, 1)).gain.ravel()
    assert estimate.mean() == pytest.approx(0.7, abs=0.02)
    assert np.corrcoef(estimate, true)[0, 1] == pytest.approx(0.7, abs=0.02)


def test_a_solver_keeps_its_margin_on_a_drawn_channel_and_learns_nothing_from_the_mean():
    scenario, fading = Scenario.random(3, 2, fade_margin_db=10), Fading(shadowing_db=6)
    assert known_scenario(scenario, fading, Knowledge(), 0) is scenario
    known = known_scenario(scenario, fading, Knowledge(knowledge="drawn"), 0)
    true = next(draw_channels(scenario, fading, 1, 0)).gain[0, :, :, 0]
    np.testing.assert_allclose(network_of(known).gain, true / 10)


def test_a_drawn_channel_too_large_for_a_scenario_is_refused():
    scenario = Scenario.random(100, 8, subchannels=200)
    with pytest.raises(InputError, match="knowledge: the drawn channel has 160,000 gains"):
        known_scenario(scenario, Fading(fading="rayleigh"), Knowledge(knowledge="drawn"), 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"line_of_sight": True}, "line_of_sight needs gains that follow from positions"),
        ({"position_error_m": 1}, "position_error_m needs gains that follow from positions"),
        ({"fading": "rayleigh", "rician_k_db": 3}, "rician_k_db needs `fading='rician'`"),
        ({"fading": "nakagami"}, "fading: .*'rayleigh' or 'rician'"),
        ({"draws": 0}, "draws: must be between 1 and"),
        ({"shadowing_db": float("nan")}, "shadowing_db"),
    ],
)
def test_what_cannot_be_drawn_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        simulate(cell([10], [1]), superposed(1), **options)

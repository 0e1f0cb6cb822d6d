import numpy as np
import pytest
from scipy import stats

from uavnoma import Scenario, network_of
from uavnoma.model import fading as fading_module
from uavnoma.model.fading import Fading, draw_channels
from uavnoma.model.units import to_db

DROP = Scenario.random(3, 2, seed=4, environment="urban", subchannels=2)
EVERYTHING = Fading(fading="rician", line_of_sight=True, shadowing_db=4, position_error_m=10)
# One link at 45 degrees, where the urban curve gives 1 / (1 + 9.61 exp(-0.16 (45 - 9.61))).
LINK = Scenario(
    uavs=[{"x_m": 0, "y_m": 0}], users=[{"x_m": 100, "y_m": 0}], radio={"environment": "urban"}
)
IN_SIGHT, FREE_SPACE_DB = 0.96769, 20 * np.log10(0.12 / (4 * np.pi * 100 * np.sqrt(2)))


def gains(scenario, draws, seed=0, stream=0, **settings):
    batches = draw_channels(scenario, Fading(**settings), draws, seed, stream)
    return np.concatenate([each.gain for each in batches])


def relative(draws, **settings):
    return gains(DROP, draws, **settings) / network_of(DROP).gain[:, :, None]


def test_with_nothing_random_every_draw_is_the_mean_channel():
    (channels,) = draw_channels(DROP, Fading(), 3, 0)
    assert (channels.gain == network_of(DROP).gain[:, :, None]).all()
    assert (channels.background_w == network_of(DROP).background_w).all()
    assert len(channels) == len(channels.background_w) == 3


def test_a_link_is_in_sight_or_blocked_with_the_curves_probability():
    loss_db = (FREE_SPACE_DB - to_db(gains(LINK, 50_000, line_of_sight=True))).round(6)
    assert set(loss_db.flat) == {1, 20}
    assert stats.binomtest(int((loss_db == 1).sum()), 50_000, IN_SIGHT).pvalue > 0.01


def test_shadowing_is_normal_in_decibels_and_the_same_on_every_subchannel():
    shadow_db = to_db(relative(2000, shadowing_db=6))
    assert shadow_db.shape == (2000, 3, 2, 1)
    assert stats.kstest(shadow_db.ravel(), "norm", (0, 6)).pvalue > 0.01


def test_rayleigh_power_is_exponential_and_independent_between_links_and_subchannels():
    power = relative(4000, fading="rayleigh").reshape(4000, 12)
    assert stats.kstest(power.ravel(), "expon").pvalue > 0.01
    np.testing.assert_allclose(np.corrcoef(power.T), np.eye(12), atol=0.07)


def test_a_blocked_link_has_no_direct_path():
    settings = {"line_of_sight": True, "rician_k_db": 40}
    slow = gains(LINK, 20_000, **settings)
    power = gains(LINK, 20_000, fading="rician", **settings) / slow
    blocked = (slow < slow.max()).ravel()
    assert stats.kstest(power[blocked].ravel(), "expon").pvalue > 0.01
    np.testing.assert_allclose(power[~blocked], 1, atol=0.1)


def test_position_error_has_the_stated_spread_along_each_axis():
    # Without excess loss, the gain tells the squared distance from straight below the UAV.
    clear = {"environment": [5, 0.5, 0, 0]}
    below = Scenario(uavs=[{"x_m": 0, "y_m": 0}], users=[{"x_m": 0, "y_m": 0}], radio=clear)
    ratio = network_of(below).gain[0, 0] / gains(below, 5000, position_error_m=30).ravel()
    assert stats.kstest((ratio - 1) * 100**2 / 30**2, "chi2", (2,)).pvalue > 0.01


def test_draws_do_not_depend_on_their_number_or_on_the_size_of_a_batch(monkeypatch):
    whole = gains(DROP, 50, **dict(EVERYTHING))
    monkeypatch.setattr(fading_module, "_BATCH_GAINS", 7 * 12)
    assert [len(each) for each in draw_channels(DROP, EVERYTHING, 20, 0)] == [7, 7, 6]
    np.testing.assert_allclose(gains(DROP, 20, **dict(EVERYTHING)), whole[:20], rtol=1e-12)


@pytest.mark.parametrize("other", [{"seed": 1}, {"stream": 1}])
def test_another_seed_or_stream_gives_other_draws(other):
    assert (gains(DROP, 5, fading="rayleigh") != gains(DROP, 5, fading="rayleigh", **other)).all()


def test_switching_one_effect_on_keeps_the_others_draws():
    both = relative(9, fading="rayleigh", shadowing_db=5)
    np.testing.assert_allclose(both, relative(9, fading="rayleigh") * relative(9, shadowing_db=5))

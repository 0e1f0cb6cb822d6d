import numpy as np
import pytest
from scipy import stats

from uavnoma.studies.intervals import gain_of, mean_of, share_of

BASELINE = np.array([210.0, 0, 305, 280, 190, 330, 260, 245])
VALUES = np.array([250.0, 180, 310, 330, 0, 390, 300, 270])


def test_the_mean_has_students_interval():
    expected = stats.ttest_1samp(VALUES, 0).confidence_interval()
    assert mean_of(VALUES) == pytest.approx((VALUES.mean(), *expected))


def test_an_interval_stops_where_the_quantity_does():
    assert mean_of(np.array([0.0, 40]), least=0) == pytest.approx((20, 0, 20 + 12.7062 * 20))


@pytest.mark.parametrize("count", [0, 3, 20])
def test_a_share_has_the_exact_interval(count):
    expected = stats.binomtest(count, 20).proportion_ci()
    assert share_of(count, 20) == pytest.approx((count / 20, *expected))


def test_a_gains_ends_are_where_the_paired_test_just_rejects():
    gain, low, high = gain_of(VALUES, BASELINE)
    assert low < gain == pytest.approx(VALUES.sum() / BASELINE.sum() - 1)
    assert gain < high
    for end in (low, high):
        assert stats.ttest_rel(VALUES, (1 + end) * BASELINE).pvalue == pytest.approx(0.05)


def test_a_constant_gain_is_known_exactly():
    assert gain_of(1.25 * BASELINE, BASELINE) == pytest.approx((0.25, 0.25, 0.25))


def test_what_the_data_cannot_tell_is_left_out():
    assert mean_of(np.array([3.0])).text(".1f") == "3.0 (no interval)"
    assert mean_of(np.array([])).text(".1f") == "undefined"
    assert gain_of(VALUES, 0 * BASELINE).text(".0%") == "undefined"
    assert gain_of(np.array([2.0, 2, 2]), np.array([0.0, 0, 3])).text(".0%") == "100% (no interval)"

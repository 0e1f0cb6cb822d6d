import pytest

from uavnoma.wording import (
    counted,
    first_lines,
    gap_percent,
    gap_text,
    listed,
    rounded_up,
    with_decimals,
)


def test_counts_agree_with_their_nouns():
    assert [counted(count, "UAV") for count in (0, 1, 1200)] == ["0 UAVs", "1 UAV", "1,200 UAVs"]


def test_long_lists_say_how_much_is_left_out():
    assert listed([1, 2], 2) == "1, 2"
    assert listed(range(1003), 2) == "0, 1 and 1,001 more"
    assert first_lines(["a", "b", "c"], 2) == ["a", "b", "and 1 more"]


@pytest.mark.parametrize(("bound", "text"), [(213.401, "213.5"), (213.4, "213.4"), (0.0, "0")])
def test_a_ceiling_is_never_rounded_down(bound, text):
    assert rounded_up(bound) == text


def test_a_small_figure_keeps_three_digits():
    texts = [with_decimals(value, 2) for value in (0, 0.000234, 0.5, 1.234, 188.216)]
    assert texts == ["0.00", "0.000234", "0.500", "1.23", "188.22"]


def test_a_gap_is_never_rounded_down():
    assert gap_percent(0.01201) == 1.3


@pytest.mark.parametrize(("gap", "text"), [(0.0123, "1.3%"), (5.01e-5, "0.0051%"), (0, "0.0001%")])
def test_a_small_gap_keeps_two_digits(gap, text):
    assert gap_text(gap) == text

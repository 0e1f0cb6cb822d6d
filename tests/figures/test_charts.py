import pytest

from tests.figures.samples import HOSTILE, TRIANGLE, TRIANGLE_LINKS, result_of
from uavnoma import evaluate
from uavnoma.algorithms.registry import ALGORITHMS
from uavnoma.figures.allocation import load_chart, power_chart, rate_chart, slot_grid
from uavnoma.figures.comparison import convergence_chart, objective_chart
from uavnoma.figures.style import ALERT, algorithm_colour, subchannel_colour

EVALUATION = evaluate(TRIANGLE, TRIANGLE_LINKS)
WEAKER_LINKS = [(0, 0, 0, 0.001), *TRIANGLE_LINKS[1:]]


@pytest.mark.parametrize(
    ("chart", "values", "limits"),
    [
        (rate_chart, EVALUATION.user_rate_mbps, [1, 1, 1]),
        (load_chart, EVALUATION.uav_load_mbps, [300, 200]),
        (power_chart, [0.15, 0.106], [10**-0.6] * 2),
    ],
)
def test_bars_are_what_evaluate_gives_and_marks_are_the_limits(chart, values, limits):
    bars, marks, *_ = chart(TRIANGLE, EVALUATION).data
    assert list(bars.y) == pytest.approx(list(values))
    assert list(marks.y) == pytest.approx(limits)


def test_only_a_broken_limit_is_red():
    evaluation = evaluate(TRIANGLE, [*TRIANGLE_LINKS[:2], (2, 1, 1, 0.2)])
    colours = power_chart(TRIANGLE, evaluation).data[0].marker.color
    assert [colour == ALERT for colour in colours] == [False, True]


def test_a_limit_far_above_the_bars_does_not_flatten_them():
    roomy = TRIANGLE.with_parameters(capacity_mbps=1e9)
    top = load_chart(roomy, EVALUATION).layout.yaxis.range[1]
    assert top < 2 * EVALUATION.uav_load_mbps.max()


def test_the_grid_lists_each_slots_users_with_the_primary_first():
    occupants = slot_grid(TRIANGLE, evaluate(TRIANGLE, TRIANGLE_LINKS[::-1])).data[1]
    assert list(zip(occupants.y, occupants.x, occupants.text, strict=True)) == [
        (0, 0, "<b>user 0</b><br>user 1"),
        (1, 0, "<b>user 2</b>"),
        (1, 1, "<b>user 2</b>"),
    ]


@pytest.mark.parametrize("chart", [slot_grid, rate_chart, load_chart, power_chart])
def test_charts_take_no_links_and_keep_names_as_text(chart):
    scenario = TRIANGLE.replace(
        users=[user.replace(name=HOSTILE) for user in TRIANGLE.users],
        uavs=[uav.replace(name=HOSTILE) for uav in TRIANGLE.uavs],
    )
    for links in ([], TRIANGLE_LINKS):
        drawn = str(chart(scenario, evaluate(scenario, links)).to_dict())
        assert "&lt;a href" in drawn
        assert "<a " not in drawn


def test_an_infeasible_result_has_no_bar_and_no_history():
    results = [result_of("joint", TRIANGLE_LINKS), result_of("asoo", [])]
    figure = objective_chart(results, 900)
    (bars,) = figure.data
    assert list(bars.x) == ["Joint (ours)", "ASOO"]
    assert list(bars.y) == [EVALUATION.energy_efficiency_mbit_per_j, 0]
    assert bars.y[0] > 0
    assert bars.text[1] == "infeasible"
    assert figure.layout.shapes[0].y0 == 900 < figure.layout.yaxis.range[1]
    assert [line.name for line in convergence_chart(results).data] == ["Joint (ours)"]


def test_the_ceiling_is_never_rounded_down():
    (note,) = objective_chart([], 214.71).layout.annotations
    assert note.text == "Proved ceiling: 214.8"


def test_a_floor_is_named_at_its_own_level():
    result = result_of("joint", TRIANGLE_LINKS).replace(objective="min-power", objective_value=2)
    (note,) = objective_chart([result], 0.5).layout.annotations
    assert (note.text, note.y) == ("Proved floor: 0.5", 0.5)


def test_convergence_follows_the_steps_and_a_single_step_is_level():
    results = [result_of("iaspo", WEAKER_LINKS, TRIANGLE_LINKS), result_of("asoo", WEAKER_LINKS)]
    first, last = (
        evaluate(TRIANGLE, links).energy_efficiency_mbit_per_j
        for links in (WEAKER_LINKS, TRIANGLE_LINKS)
    )
    rising, level = convergence_chart(results).data
    assert (list(rising.y), list(level.y)) == ([first, last], [first, first])
    assert rising.line.color == objective_chart(results).data[0].marker.color[0]


def test_no_two_algorithms_or_subchannels_share_a_colour():
    assert len({algorithm_colour(name) for name in [*ALGORITHMS, "mine"]}) == len(ALGORITHMS) + 1
    assert len({subchannel_colour(index) for index in range(16)}) == 16

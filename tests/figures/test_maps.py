import numpy as np
import pytest

from tests.figures.samples import CROWDED, HOSTILE, TRIANGLE, TRIANGLE_LINKS, crowded_links
from uavnoma import InputError, evaluate
from uavnoma.figures.maps import allocation_map, scenario_map
from uavnoma.figures.style import subchannel_colour, translucent
from uavnoma.model.coverage import coverage_of
from uavnoma.model.origin import Origin

EVALUATION = evaluate(TRIANGLE, TRIANGLE_LINKS)


def named(figure, name):
    (trace,) = figure.select_traces(selector={"name": name})
    return trace


def drawn_links(figure):
    """(start, end, subchannel, solid, colour, middle) of each line on a plain map."""
    for trace in figure.select_traces(selector={"legend": "legend2", "showlegend": False}):
        points = np.column_stack([trace.x, trace.y])
        for path in np.split(points, np.flatnonzero(np.isnan(trace.x)) + 1)[:-1]:
            start, *between, end = map(tuple, path[:-1].tolist())
            solid = trace.line.dash == "solid"
            yield (
                start,
                end,
                int(trace.legendgroup),
                solid,
                trace.line.color,
                between[len(between) // 2],
            )


def test_everyone_is_where_the_scenario_says_on_equal_axes():
    figure = scenario_map(TRIANGLE)
    users, uavs = named(figure, "User"), named(figure, "UAV")
    assert list(zip(users.x, users.y, strict=True)) == [(0, 0), (150, 0), (400, 30)]
    assert list(zip(uavs.x, uavs.y, strict=True)) == [(10, 0), (400, 0)]
    assert list(named(figure, "Macro station").y) == [-500]
    assert (figure.layout.yaxis.scaleanchor, figure.layout.yaxis.scaleratio) == ("x", 1)


def test_each_link_is_a_line_in_its_subchannels_colour_and_solid_only_if_primary():
    lines = list(drawn_links(allocation_map(TRIANGLE, EVALUATION)))
    assert sorted(line[:4] for line in lines) == [
        ((10, 0), (0, 0), 0, True),
        ((10, 0), (150, 0), 0, False),
        ((400, 0), (400, 30), 0, True),
        ((400, 0), (400, 30), 1, True),
    ]
    assert all(line[4] == translucent(subchannel_colour(line[2]), 1) for line in lines)
    assert len({line[5] for line in lines}) == 4, "links between the same points hide each other"


def test_hovering_gives_the_figures_of_evaluate():
    figure = allocation_map(TRIANGLE, EVALUATION)
    for hover, rate in zip(named(figure, "User").hovertext, EVALUATION.user_rate_mbps, strict=True):
        assert f"Gets {rate:.4g} Mb/s" in hover
    links = named(figure, "Links")
    assert [user for (user,) in links.customdata] == [link[0] for link in TRIANGLE_LINKS]
    assert "secondary" in links.hovertext[1]
    assert f"{EVALUATION.links.rate_mbps[1]:.3f} Mb/s" in links.hovertext[1]


def test_a_subchannel_or_a_user_can_be_picked_out():
    assert [
        line[2] for line in drawn_links(allocation_map(TRIANGLE, EVALUATION, subchannel=1))
    ] == [1]
    lines = drawn_links(allocation_map(TRIANGLE, EVALUATION, selected_user=1))
    assert [line[1] for line in lines if line[4].endswith(",1)")] == [(150, 0)]


def test_a_link_that_carries_next_to_nothing_is_faded():
    evaluation = evaluate(TRIANGLE, [*TRIANGLE_LINKS, (0, 1, 1, 1e-9)])
    lines = drawn_links(allocation_map(TRIANGLE, evaluation))
    assert [line[:2] for line in lines if not line[4].endswith(",1)")] == [((400, 0), (0, 0))]


def test_users_who_fall_short_and_undecodable_pairs_are_marked():
    jammed = TRIANGLE.replace(mbs=TRIANGLE.mbs.replace(x_m=0, y_m=-3))
    evaluation = evaluate(jammed, TRIANGLE_LINKS)
    assert [pair.stronger_user for pair in evaluation.undecodable_pairs] == [0]
    figure = allocation_map(jammed, evaluation)
    assert list(named(figure, "Below its minimum").x) == [0]
    assert list(named(figure, "Undecodable").x) == [5]


def test_an_empty_allocation_and_the_coverage_layer_draw():
    nothing = evaluate(TRIANGLE, [])
    assert len(named(allocation_map(TRIANGLE, nothing), "Below its minimum").x) == 3
    coverage = coverage_of(TRIANGLE, EVALUATION)
    layer = allocation_map(TRIANGLE, EVALUATION, coverage=coverage).data[0]
    np.testing.assert_allclose(layer.z, coverage.rate_mbps, rtol=1e-6)


def test_traces_do_not_grow_with_the_number_of_links():
    figure = allocation_map(CROWDED, evaluate(CROWDED, crowded_links()))
    assert len(list(drawn_links(figure))) == 320
    assert len(figure.data) <= 5 * 16 + 10


def test_names_reach_plotly_as_text():
    scenario = TRIANGLE.replace(
        users=[user.replace(name=HOSTILE) for user in TRIANGLE.users],
        uavs=[uav.replace(name=HOSTILE) for uav in TRIANGLE.uavs],
        mbs=TRIANGLE.mbs.replace(name=HOSTILE),
    )
    drawn = str(allocation_map(scenario, EVALUATION).to_dict())
    assert "&lt;a href" in drawn
    assert "<a " not in drawn
    assert "%{x}" not in drawn


def test_the_street_map_needs_an_origin_and_puts_users_on_earth():
    with pytest.raises(InputError, match="origin"):
        scenario_map(TRIANGLE, street=True)
    placed = TRIANGLE.replace(origin=Origin(latitude=0, longitude=10))
    users = named(allocation_map(placed, EVALUATION, street=True), "User")
    # A degree of the equator is 111,319.5 m.
    assert (users.lat[1], users.lon[1]) == pytest.approx((0, 10 + 150 / 111_319.5), abs=1e-7)

import numpy as np
import pytest

from tests.studies.toys import filled, one_each
from uavnoma.figures.study import distribution_chart, mean_convergence_chart, sweep_chart
from uavnoma.figures.study_paper import (
    paper_claims_markdown,
    paper_figures,
    paper_provenance_markdown,
)
from uavnoma.figures.study_print import for_print, print_page
from uavnoma.studies.definition import Study
from uavnoma.studies.export import csv_text
from uavnoma.studies.paper.stored import shipped_results

STUDY = Study(vary={"users": [8, 6]}, drops=3, algorithms=["iaspo", "joint"])
RESULT = filled(STUDY, [[[90, 120], [100, 130], [110, 0]], [[200, 220], [200, 230], [200, 240]]])


def test_means_are_drawn_in_order_with_their_intervals_and_lead_to_their_points():
    iaspo, joint = sweep_chart(STUDY, RESULT.summary()).data
    assert (iaspo.x, iaspo.y, joint.y[0]) == ((6, 8), (200, 100), 230)
    assert iaspo.error_y.array == pytest.approx((0, 4.302653 * 10 / 3**0.5))
    assert [data[:4] for data in joint.customdata] == [[1, 1, 3, 3], [0, 1, 2, 3]]


def test_the_baseline_has_no_gain_over_itself():
    figure = sweep_chart(STUDY, RESULT.summary(), "gain")
    assert [trace.y[0] for trace in figure.data] == pytest.approx([0.15])
    assert figure.layout.yaxis.title.text == "Gain over IASPO"


def test_a_second_parameter_gets_panels_and_an_uncovered_point_no_marker():
    study = STUDY.replace(
        vary={"environment": ["urban", "suburban"], "users_per_subchannel": [3, 2]}
    )
    figure = sweep_chart(study, filled(study, np.full((4, 3, 2), 50)).summary())
    drawn = [(trace.name[:5], trace.xaxis, trace.showlegend) for trace in figure.data]
    assert drawn == [("Joint", "x", True), ("IASPO", "x2", True), ("Joint", "x2", False)]
    assert (figure.data[0].x, figure.data[0].mode) == (("urban", "suburban"), "markers")


def test_a_distribution_shows_infeasible_drops_at_zero():
    _, joint = distribution_chart(RESULT, "objective", [0]).data
    assert (joint.x, [data[0] for data in joint.customdata]) == ((0, 120, 130), [2, 0, 1])
    assert joint.y == pytest.approx((1 / 3, 2 / 3, 1))


def test_the_iteration_axis_ends_soon_after_the_means_settle():
    history = (10, 20, 30, 40, *[50] * 200)
    result = filled(Study(drops=1, algorithms=["iaspo", "asoo"]), [[[50, 5]]], {(0, 0, 0): history})
    *_, iaspo, asoo = mean_convergence_chart(result.convergence()).data
    assert (iaspo.y, asoo.y) == ((10, 20, 30, 40, 50, 50), (5,) * 6)


def test_print_style_needs_no_colour_and_leaves_the_chart_alone():
    chart = sweep_chart(STUDY, RESULT.summary())
    printed = for_print(chart)
    assert (
        len({t.line.dash for t in printed.data})
        == len({t.marker.symbol for t in printed.data})
        == 2
    )
    assert (printed.layout.paper_bgcolor, chart.data[1].line.dash) == ("white", None)


def test_an_algorithms_name_stays_text():
    def own(scenario):
        return one_each(scenario)

    own.__name__ = "=<b>bold</b>"
    study = Study(drops=1, algorithms=[own])
    result = filled(study, [[[5]]])
    chart = sweep_chart(study, result.summary())
    assert "<b>" not in chart.data[0].name
    assert "<p>&lt;i&gt;. " in print_page({"<i>": chart}, "")
    assert ",=" not in csv_text(result.rows()) + csv_text(result.summary())


def test_the_docs_get_their_figures_and_tables_from_the_shipped_file():
    paper, figures = shipped_results(), paper_figures()
    rows = paper.results["uavs"].rows().query("algorithm == 'iaspo'")
    means = rows.groupby("uavs")["energy_efficiency_mbit_per_j"].mean().tolist()
    assert list(figures) == ["convergence", "users", "uavs"]
    assert figures["uavs"].data[0].y == pytest.approx(means)
    assert {line.count("|") for line in paper_claims_markdown().splitlines()} == {5}
    assert f"| Drops | {paper.provenance.drops} at each point" in paper_provenance_markdown()

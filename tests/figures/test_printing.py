import io
import re

import numpy as np
import pytest
from PIL import Image

from tests.studies.toys import filled, one_each
from uavnoma import InputError, Study
from uavnoma.figures.printing import drawn, printed
from uavnoma.figures.study_paper import paper_figures

STUDY = Study(vary={"users": [8, 6]}, drops=3, algorithms=["iaspo", "asoo", "joint"])
RESULT = filled(STUDY, [[[90, 5, 120], [100, 5, 130], [110, 5, 0]], [[200, 7, 220]] * 3])


def named(name):
    def own(scenario):
        return one_each(scenario)

    own.__name__ = name
    return filled(Study(vary={"users": [2, 3]}, drops=1, algorithms=[own]), [[[5]], [[6]]])


def test_a_pdf_is_a_column_wide_with_embedded_truetype_fonts_and_repeats_exactly(tmp_path):
    RESULT.save_figure(tmp_path / "chart.PDF")
    pdf = (tmp_path / "chart.PDF").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == 3.5 * 72
    assert (b"/FontFile2" in pdf, b"/Type3" in pdf) == (True, False)
    RESULT.save_figure(tmp_path / "again.pdf")
    assert (tmp_path / "again.pdf").read_bytes() == pdf


def test_png_and_svg_have_that_width_too():
    assert Image.open(io.BytesIO(printed([RESULT.plot()], "png"))).width == 3.5 * 600
    assert b'width="252pt"' in printed([RESULT.plot()], "svg")


def test_the_means_and_intervals_are_drawn_with_markers_and_dashes_of_their_own():
    (axes,) = drawn([RESULT.plot()]).axes
    lines = [line for line in axes.lines if line.get_linestyle() != "None"]
    assert lines[0].get_xydata().tolist() == [[6, 200], [8, 100]]
    assert len({line.get_marker() for line in lines}) == 3
    assert len({str(line._unscaled_dash_pattern) for line in lines}) == 3
    half = 4.302653 * 10 / 3**0.5
    assert axes.collections[0].get_segments()[1][:, 1] == pytest.approx([100 - half, 100 + half])
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Users", "Energy efficiency (Mbit/J)")


def test_a_chart_for_somebodys_paper_does_not_call_joint_theirs():
    svg = printed([RESULT.plot(chart="gain", baseline="joint"), RESULT.plot()], "svg")
    assert (b"<!-- Joint -->" in svg, b"ours" in svg) == (True, False)


def test_panels_are_titled_and_too_many_are_refused():
    def chart(altitudes_m):
        study = STUDY.replace(
            vary={"environment": ["urban", "suburban"], "altitude_m": altitudes_m}
        )
        return filled(study, np.full((2 * len(altitudes_m), 3, 3), 50)).plot()

    figure = drawn([chart([50, 80])])
    assert [axes.get_title() for axes in figure.axes] == ["Altitude (m): 50", "Altitude (m): 80"]
    assert [text.get_text() for text in figure.axes[1].get_xticklabels()] == ["urban", "suburban"]
    with pytest.raises(InputError, match="room for 12 panels"):
        drawn([chart(range(50, 63))])


def test_the_papers_three_charts_share_one_column():
    figure = drawn(list(paper_figures().values()))
    assert [axes.get_xlabel() for axes in figure.axes] == ["Iteration", "Users", "UAVs"]
    assert figure.get_figwidth() == 3.5
    assert all(
        part.legends[0].get_window_extent().width < part.bbox.width for part in figure.subfigs
    )


def test_an_algorithms_name_is_no_formula():
    chart = named(r"_a & $\nonsense$").plot()
    (legend,) = drawn([chart]).subfigs[0].legends
    assert [text.get_text() for text in legend.get_texts()] == [r"_a & $\nonsense$"]
    assert printed([chart], "svg")


def test_a_latex_table_has_the_means_with_their_intervals():
    lines = RESULT.to_latex().splitlines()
    first = lines.index(r"\multicolumn{4}{l}{\textit{Users: 8}} \\") + 1
    assert lines[first] == r"IASPO & 100.0 (75.2--124.8) & -- & 3/3 \\"
    assert r"ASOO & 7.00 (7.00--7.00) & $-$96.5\% & 3/3 \\" in lines


def test_users_text_is_escaped_in_latex():
    table = named("[a]_b & 5% #{$}\n\\input{x}~^").to_latex()
    escaped = r"{[}a]\_b \& 5\% \#\{\$\} \textbackslash{}input\{x\}\textasciitilde{}"
    assert escaped + r"\textasciicircum{} & 5.00 & 1/1 \\" in table

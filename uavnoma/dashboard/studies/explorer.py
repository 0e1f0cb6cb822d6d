"""A study's results: the chart, the table, the exports, and the way down to one drop."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.allocation.subject import show_drop
from uavnoma.dashboard.charts import Points, cached_figure, show_chart
from uavnoma.dashboard.downloads import download, semicolons_toggle, wants_semicolons
from uavnoma.dashboard.studies.choices import choice, switch
from uavnoma.figures.study import MEASURES, distribution_chart, mean_convergence_chart, sweep_chart
from uavnoma.figures.study_print import PRINT_CONFIG, for_print, print_page
from uavnoma.figures.style import algorithm_label
from uavnoma.studies.definition import Study
from uavnoma.studies.export import csv_text
from uavnoma.studies.readable import (
    averaging_note,
    description,
    drop_cells,
    readable_summary,
    rows_at,
    settings_text,
)
from uavnoma.studies.results import StudyResult, chosen_baseline

_CONVERGENCE = "convergence"
_MEDIA_TYPES = {"csv": "text/csv", "html": "text/html", "json": "application/json"}


def explore(result: StudyResult, source: str, *, key: str) -> None:
    """All of a study's results.

    Allocation finds the study by `source`. `key` stands for its content, in the cache of figures.
    """
    summary, chart = show_overview(result, key=key)
    st.dataframe(readable_summary(result.study, summary, algorithm_label), hide_index=True)
    show_exports(result, summary, chart)
    _show_point(result, source, key)


def show_overview(result: StudyResult, *, key: str) -> tuple[pd.DataFrame, go.Figure]:
    """The main chart under its controls; returns the summary behind it, and the chart."""
    study = result.study
    measure, baseline, common = _controls(study)
    summary = result.summary(baseline, common=common)
    if measure == _CONVERGENCE:
        return summary, _draw_convergence(result, 0, key)
    chart = _draw(
        (key, measure, baseline, common),
        lambda: sweep_chart(study, summary, measure),
        "overview",
        f"{MEASURES[measure].label} of each algorithm, with 95% intervals",
        _choose("point"),
    )
    st.caption(averaging_note(common))
    return summary, chart


def _controls(study: Study) -> tuple[str, str, bool]:
    names = study.algorithm_names
    absent = {"gap": not study.certify, "gain": len(names) < 2}
    measures = {name: each.label for name, each in MEASURES.items() if not absent.get(name)}
    if not study.vary:
        measures = {_CONVERGENCE: "Convergence"} | measures
    with st.container(horizontal=True, vertical_alignment="bottom"):
        field = "measure" if study.vary else "measure_at_a_point"
        measure = choice("Show", field, measures, widget=st.segmented_control)
        baseline = choice(
            "Baseline",
            "baseline",
            _labels(names),
            chosen_baseline(study),
            help="Gains compare means over the same drops, so their intervals are paired.",
            width=150,
        )
        with st.container(gap="xxsmall", width="content"):
            common = switch(
                "Commonly feasible only",
                "common",
                help="Leave out each drop on which any algorithm is infeasible, instead of "
                "counting that as zero. It flatters algorithms that often fail.",
            )
            switch(
                "Print style",
                "print",
                help="Serif type on white, with dashes. The chart's camera button saves it as SVG.",
            )
    return measure, baseline, common


def show_exports(result: StudyResult, summary: pd.DataFrame, chart: go.Figure) -> None:
    """The buttons for a study's files."""
    study, note = result.study, averaging_note(state.workspace().study_view.common)
    exports: dict[str, tuple[str, Callable[[], str]]] = {
        "Every drop (CSV)": (
            "drops.csv",
            lambda: csv_text(result.rows(), semicolons=wants_semicolons()),
        ),
        "Summary (CSV)": ("summary.csv", lambda: csv_text(summary, semicolons=wants_semicolons())),
        "Chart for print (HTML)": (
            "chart.html",
            lambda: print_page({description(study): chart}, note),
        ),
        "Study (JSON)": ("study.json", study.to_json),
    }
    with st.container(horizontal=True):
        for label, (file_name, content) in exports.items():
            download(label, content, file_name, _MEDIA_TYPES[file_name.rpartition(".")[2]])
    semicolons_toggle()


def _show_point(result: StudyResult, source: str, key: str) -> None:
    study, index = result.study, 0
    st.subheader("The drops behind a point", anchor=False)
    if len(study.points) > 1:
        labels = dict(enumerate(map(settings_text, study.points)))
        index = choice("Point (or click one in the chart above)", "point", labels, width=360)
    point = study.points[index]
    rows = rows_at(result.rows(), point).query("status != 'not_covered'")
    if rows.empty:
        st.info("No drop of this point has results.")
        return
    beside = bool(study.vary) and result.table.has_histories(index)
    left, *right = st.columns(1 + beside)
    with left:
        _draw(
            (key, "distribution", index),
            lambda: distribution_chart(rows, study.algorithm_names),
            "distribution",
            "Cumulative distribution of each algorithm's efficiency",
            _choose("drop", study.algorithm_names),
        )
        st.caption("Each marker is a drop; infeasible ones are at zero. Click to choose one.")
    for column in right:
        with column:
            _draw_convergence(result, index, key)
    _show_drops(source, index, rows)


def _draw_convergence(result: StudyResult, index: int, key: str) -> go.Figure:
    point, common = result.study.points[index], state.workspace().study_view.common
    chart = _draw(
        (key, _CONVERGENCE, index, common),
        lambda: mean_convergence_chart(rows_at(result.convergence(common=common), point)),
        _CONVERGENCE,
        "Mean efficiency after each iteration",
    )
    st.caption(f"Iterations count from each drop's first feasible one. {averaging_note(common)}")
    return chart


def _show_drops(source: str, point: int, rows: pd.DataFrame) -> None:
    names = tuple(rows["algorithm"].unique())
    with st.container(horizontal=True, vertical_alignment="bottom"):
        drops = {drop: f"Drop {drop}" for drop in rows["drop"].unique().tolist()}
        drop = choice("Drop", "drop", drops, width=170)
        name = choice("Algorithm", "algorithm", _labels(names), width=170)
        widgets.on_press(
            "Show on the map",
            lambda: show_drop(source, point, drop, name),
            key="studies.map",
            type="primary",
            icon=":material/hub:",
        )
    cells = rows.assign(cell=drop_cells(rows))
    table = cells.pivot(index="drop", columns="algorithm", values="cell")[list(names)]
    table = table.rename(columns=lambda name: f"{algorithm_label(name)}, Mbit/J")
    st.dataframe(
        table.rename_axis(index="Drop", columns=None), height=min(38 + 35 * len(table), 283)
    )


def _draw(
    content: tuple[Any, ...],
    build: Callable[[], go.Figure],
    place: str,
    alt: str,
    on_select: Callable[[Points], None] | None = None,
) -> go.Figure:
    chart = cached_figure(("study", *content), build)
    if state.workspace().study_view.print:
        shown: dict[str, Any] = {
            "key": f"studies.print.{place}",
            "alt": alt,
            "config": PRINT_CONFIG,
        }
        st.plotly_chart(for_print(chart), theme=None, width="content", **shown)
    else:
        show_chart(chart, key=f"studies.chart.{place}", alt=alt, on_select=on_select)
    return chart


def _choose(name: str, algorithms: tuple[str, ...] = ()) -> Callable[[Points], None]:
    """Choose a clicked marker's point or drop; with `algorithms`, its algorithm too."""

    def chosen(points: Points) -> None:
        if points and (data := points[0].get("customdata")):
            state.change_section(None, "study_view", **{name: int(data[0])})
            if algorithms:
                state.change_section(None, "study_view", algorithm=algorithms[int(data[1])])

    return chosen


def _labels(names: tuple[str, ...]) -> dict[str, str]:
    return {name: algorithm_label(name) for name in names}

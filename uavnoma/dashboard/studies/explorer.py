"""A study's results: the chart, the table, the exports, and the way down to one drop."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.allocation.subject import show_drop
from uavnoma.dashboard.charts import Points, cached_figure, show_chart
from uavnoma.dashboard.downloads import download, semicolons_toggle, wants_semicolons
from uavnoma.dashboard.studies.choices import choice, switch
from uavnoma.dashboard.text import plain
from uavnoma.figures import printing
from uavnoma.figures.study import distribution_chart, mean_convergence_chart, study_chart
from uavnoma.figures.study_print import PRINT_CONFIG, figure_file, for_print
from uavnoma.figures.style import algorithm_label
from uavnoma.studies.export import csv_text
from uavnoma.studies.latex import latex_table
from uavnoma.studies.measures import (
    Measure,
    chosen_measure,
    has_one_unit,
    measure_at,
    offered_measures,
)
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
_MEAN = "efficiency"  # Stored views have this name for the mean of whichever measure is chosen.
_OF_THE_SOLVE = {"feasible": "Feasible share", "time": "Time", "gap": "Gap"}
_AGAINST = "What the x axis shows. A distribution always has the measure itself there."
_MEDIA_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "json": "application/json",
    "tex": "application/x-tex",
    **printing.MEDIA_TYPES,
}


def explore(result: StudyResult, source: str, *, key: str) -> None:
    """All of a study's results.

    Allocation finds the study by `source`. `key` stands for its content, in the cache of figures.
    """
    summary, chart, note = show_overview(result, key=key)
    st.dataframe(readable_summary(result.study, summary, algorithm_label), hide_index=True)
    show_exports(result, summary, chart, note)
    _show_point(result, source, key, summary["measure"].iloc[0])


def show_overview(result: StudyResult, *, key: str) -> tuple[pd.DataFrame, go.Figure, str]:
    """The main chart under its controls. Returns the summary, the chart and its caption."""
    study = result.study
    measure, against = _measures(result)
    # Different objectives cannot share an axis, but a table gives each its own unit.
    drawn = measure if has_one_unit(study, measure) else chosen_measure(study, None, for_chart=True)
    view, baseline, common = _controls(result, measure_at(study, drawn))
    summary = result.summary(baseline, common=common, measure=measure)
    if view == _CONVERGENCE:
        return summary, _draw_convergence(result, 0, key), averaging_note(study, common)
    drawn, kind = (view, "mean") if view in _OF_THE_SOLVE else (drawn, view.replace(_MEAN, "mean"))
    against = None if kind == "distribution" else against
    chart = _draw(
        (key, drawn, kind, against, baseline, common),
        lambda: study_chart(
            result, drawn, chart=kind, against=against, baseline=baseline, common=common
        ),
        "overview",
        f"{measure_at(study, drawn).label} of each algorithm, as its {kind}",
        None if kind == "distribution" else _choose("point"),
    )
    note = averaging_note(study, common, drawn)
    st.caption(plain(note))
    return summary, chart, note


def _measures(result: StudyResult) -> tuple[str, str | None]:
    """The measure to show, and the one for the x axis if that is not the varied parameter."""
    study = result.study
    names = [n for n in offered_measures(study) if n not in _OF_THE_SOLVE and result.table.has(n)]
    if names == ["objective", "efficiency"]:  # All that the paper's stored results hold
        return "objective", None
    on_axis = {n: measure_at(study, n).heading for n in names if has_one_unit(study, n)}
    objective = f"The objective: {on_axis.pop('objective', 'each its own')}"
    view = state.workspace().study_view
    in_use = view.row_measure in on_axis or view.against in on_axis
    with st.expander("Other measures", expanded=in_use), st.container(horizontal=True):
        measure = choice("Measure", "row_measure", {"objective": objective} | on_axis, width=320)
        against = choice(
            "Against", "against", {"": "The varied parameter"} | on_axis, width=260, help=_AGAINST
        )
    return measure, against or None


def _controls(result: StudyResult, shown: Measure) -> tuple[str, str, bool]:
    study, names = result.study, result.study.algorithm_names
    views = {_CONVERGENCE: "Convergence", _MEAN: shown.label, "gain": "Gain"}
    views |= {"distribution": "Distribution", **_OF_THE_SOLVE}
    absent = {
        _CONVERGENCE: study.vary or study.sweep.is_random or study.sweep.objectives != ("paper",),
        "gain": len(names) < 2,
        "distribution": len(study.points) > printing.MOST_PANELS,
        "gap": not study.certify,
    }
    views = {name: label for name, label in views.items() if not absent.get(name)}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        field = "measure" if study.vary else "measure_at_a_point"
        view = choice("Show", field, views, widget=st.segmented_control)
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
                "counting it as the worst value. It flatters algorithms that often fail.",
            )
            switch(
                "Print style",
                "print",
                help="Serif type on white, with dashes. For a paper, download the PDF below.",
            )
    return view, baseline, common


def show_exports(result: StudyResult, summary: pd.DataFrame, chart: go.Figure, note: str) -> None:
    """The buttons for a study's files."""
    study, common = result.study, state.workspace().study_view.common
    chart_as = partial(figure_file, {description(study): chart}, note)
    exports: dict[str, tuple[str, Callable[[], str | bytes]]] = {
        "Every drop (CSV)": (
            "drops.csv",
            lambda: csv_text(result.rows(), semicolons=wants_semicolons()),
        ),
        "Summary (CSV)": ("summary.csv", lambda: csv_text(summary, semicolons=wants_semicolons())),
        "Table (LaTeX)": ("summary.tex", lambda: latex_table(study, summary, common)),
        "Study (JSON)": ("study.json", study.to_json),
        **{
            f"Chart ({suffix.upper()})": (f"chart.{suffix}", partial(chart_as, suffix))
            for suffix in printing.MEDIA_TYPES
        },
        "Chart for print (HTML)": ("chart.html", partial(chart_as, "html")),
    }
    with st.container(horizontal=True):
        for label, (file_name, content) in exports.items():
            download(label, content, file_name, _MEDIA_TYPES[file_name.rpartition(".")[2]])
    semicolons_toggle()


def _show_point(result: StudyResult, source: str, key: str, measure: str) -> None:
    study, index = result.study, 0
    st.subheader("The drops behind a point", anchor=False)
    if len(study.points) > 1:
        labels = dict(enumerate(map(settings_text, study.points)))
        index = choice("Point (or click one in the chart above)", "point", labels, width=360)
    point, shown = study.points[index], measure_at(study, measure, index)
    rows = rows_at(result.rows(), point).query("status != 'not_covered'")
    if rows.empty:
        st.info("No drop of this point has results.")
        return
    beside = bool(study.vary) and result.table.has_histories(index)
    left, *right = st.columns(1 + beside)
    with left:
        _draw(
            (key, "distribution", index, measure),
            lambda: distribution_chart(result, measure, [index]),
            "distribution",
            f"{shown.label} of each algorithm, as a cumulative distribution",
            _choose("drop", study.algorithm_names),
        )
        st.caption("Each marker is a drop; infeasible ones have the worst value. Click to choose.")
    for column in right:
        with column:
            _draw_convergence(result, index, key)
    _show_drops(source, index, rows, shown)


def _draw_convergence(result: StudyResult, index: int, key: str) -> go.Figure:
    point, common = result.study.points[index], state.workspace().study_view.common
    chart = _draw(
        (key, _CONVERGENCE, index, common),
        lambda: mean_convergence_chart(rows_at(result.convergence(common=common), point)),
        _CONVERGENCE,
        "Mean efficiency after each iteration",
    )
    note = averaging_note(result.study, common)
    st.caption(plain(f"Iterations count from each drop's first feasible one. {note}"))
    return chart


def _show_drops(source: str, point: int, rows: pd.DataFrame, shown: Measure) -> None:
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
    cells = rows.assign(cell=drop_cells(rows, shown))
    table = cells.pivot(index="drop", columns="algorithm", values="cell")[list(names)]
    unit = shown.label if shown.unit in ("", "%") else shown.unit
    table = table.rename(columns=lambda name: f"{algorithm_label(name)}, {unit}")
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

"""The paper's figures and claims, from the results that ship with the package."""

from collections import Counter
from functools import cache

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.charts import show_chart
from uavnoma.dashboard.studies.choices import choice
from uavnoma.dashboard.studies.explorer import explore
from uavnoma.dashboard.text import plain
from uavnoma.dashboard.workspace.content import StudyForm
from uavnoma.figures.study_paper import paper_figures
from uavnoma.studies.definition import Study
from uavnoma.studies.paper.claims import claims_table
from uavnoma.studies.paper.stored import shipped_results
from uavnoma.studies.readable import averaging_note

_FIGURES = {
    "all": "All three",
    "convergence": "Convergence",
    "users": "Against users",
    "uavs": "Against UAVs",
}
_BADGES = {
    "holds": ":green-badge[:material/check: holds]",
    "does not hold": ":red-badge[:material/close: does not hold]",
    "inconclusive": ":gray-badge[:material/question_mark: inconclusive]",
}


def show_paper() -> None:
    """All three figures with the claims, or one of them to explore."""
    paper = shipped_results()
    made = paper.provenance
    st.markdown(
        f":blue-badge[:material/inventory_2: Stored results] {made.drops} random drops at each "
        f"point, computed on {made.date} by uavnoma {made.version}. These are our measurements of "
        "the paper's experiments, not values read from the paper."
    )
    key = choice("Figure", "figure", _FIGURES, widget=st.pills)
    if key == "all":
        _show_figures()
        _show_claims()
    else:
        result = paper.results[key]
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{result.study.name}**", width="stretch")
            widgets.button(
                "Recompute or change it", lambda: _offer(result.study), key="paper.offer"
            )
        explore(result, key, key=f"paper.{key}")
    with st.expander("How these results were made"):
        st.text("\n".join(f"{heading}: {fact}" for heading, fact in made.lines().items()))


def _offer(study: Study) -> None:
    state.change("filling the form in with the paper's study", study_form=StudyForm.of(study))
    state.change_section(None, "study_view", part="own")


def _show_figures() -> None:
    for column, (key, figure) in zip(st.columns(3), _figures().items(), strict=True):
        name = shipped_results().results[key].study.name
        with column:
            st.markdown(f"**{name}**")
            show_chart(figure, key=f"studies.paper.{key}", alt=name)
    st.caption(averaging_note(shipped_results().results["users"].study))


def _show_claims() -> None:
    claims = _claims()
    verdicts = Counter(claims["Verdict"])
    st.subheader("The paper's claims", anchor=False)
    st.caption(
        f"Hold: {verdicts['holds']}. Do not hold: {verdicts['does not hold']}. Inconclusive: "
        f"{verdicts['inconclusive']}. A verdict needs the whole 95% interval on its side."
    )
    for statement, verdict, evidence, otherwise in claims.to_numpy():
        aside = "" if otherwise == verdict else f". On feasible drops only: {otherwise}"
        detail = plain(f"{evidence[0].upper()}{evidence[1:]}{aside}.")
        st.markdown(f"{_BADGES[verdict]} {plain(statement)}  \n:small[:gray[{detail}]]")


@cache
def _figures() -> dict[str, go.Figure]:
    return paper_figures()


@cache
def _claims() -> pd.DataFrame:
    return claims_table(shipped_results().results)

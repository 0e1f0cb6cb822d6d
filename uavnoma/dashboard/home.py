"""The first screen: what this is, a solved example, and where to go next."""

import streamlit as st

from uavnoma.dashboard import runs, widgets
from uavnoma.dashboard.allocation.subject import show_example
from uavnoma.dashboard.charts import cached_figure, show_chart
from uavnoma.dashboard.compare.charts import show_objective
from uavnoma.dashboard.navigation import PageName, link_to
from uavnoma.dashboard.presets import EXAMPLE
from uavnoma.dashboard.verdicts import headline_figures, objective_note
from uavnoma.figures.maps import allocation_map, scenario_map
from uavnoma.figures.style import algorithm_label
from uavnoma.model.evaluation import evaluate

SUMMARY = (
    "When UAVs serve as base stations, uavnoma decides who gets which subchannel and how much "
    "power, so that the worst-off user gets the most bits per joule. It runs a paper's algorithm "
    "(IASPO) and its two benchmarks beside a solver of our own, and proves how close each comes to "
    "the best possible."
)
_NEXT_STEPS: tuple[tuple[PageName, str, str], ...] = (
    ("Scenario", "Change the scenario", "Move users and UAVs, or try other radio parameters."),
    ("Compare", "Compare the algorithms", "Efficiency, convergence and the proved ceiling."),
    ("Studies", "Run a study", "Averages over many random drops, and the paper's figures."),
    ("Plan", "Plan a deployment", "From a spreadsheet of people to a fleet and its positions."),
)
_GLOSSARY = """
- **NOMA**: users share a subchannel at different powers. The *primary* user, who has the stronger
  channel, cancels the *secondary* user's signal; the secondary user hears the primary's as noise.
- **Slot**: one subchannel of one UAV. A **link** is one user on one slot.
- **Drop**: one random placement of users and UAVs.
- **Macro station**: a ground station that serves none of these users and interferes with them all.
- **Feasible**: every minimum rate, backhaul capacity, power limit and sharing rule is met.
- **Ceiling**: an efficiency that provably no feasible allocation exceeds.
"""


def show_home() -> None:
    """Draw the page."""
    picture, figures = st.columns([6, 5], gap="large")
    with figures:
        st.subheader("A solved example", anchor=False)
        above_progress = st.container()
        # In the table's order the paper's algorithms come first, and they need no compiling.
        run = runs.solved(EXAMPLE, runs.covering(EXAMPLE), {}, prove=True, key="example")
        with above_progress:
            _example_figures(run)
    with picture:
        _example_map(run)
    with st.grid(4, min_column_width=220, key="next-steps"):
        for page, label, promise in _NEXT_STEPS:
            with st.container(border=True, gap=None, height="stretch"):
                link_to(page, f"**{label}**")
                st.caption(promise)
    with st.expander("The words used here"):
        st.markdown(_GLOSSARY)


def _example_figures(run: runs.Run) -> None:
    facts = f"{len(EXAMPLE.users)} users and {len(EXAMPLE.uavs)} UAVs in the paper's setting."
    if not run.results:
        st.markdown(facts)
        return
    shown = run.results[0]
    st.markdown(f"{facts} Shown: {algorithm_label(shown.algorithm)}.")
    headline_figures(run.objective, evaluate(EXAMPLE, shown.allocation))
    show_objective(run, height=230)
    st.caption(objective_note(run.objective))
    widgets.button(
        "Explore this example",
        lambda: show_example(shown.algorithm),
        key="home.explore",
        type="primary",
        icon=":material/arrow_forward:",
    )


def _example_map(run: runs.Run) -> None:
    if run.results:
        links = run.results[0].allocation
        figure = cached_figure(
            ("example", links), lambda: allocation_map(EXAMPLE, evaluate(EXAMPLE, links))
        )
    else:
        figure = cached_figure("example", lambda: scenario_map(EXAMPLE))
    show_chart(figure, key="home.map", alt="Map of the example's users, UAVs and links")

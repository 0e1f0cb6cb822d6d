"""A result's headline figures, and in words why it is not a solution when it is not."""

from collections.abc import Callable, Sequence

import streamlit as st

from uavnoma.dashboard.navigation import link_to
from uavnoma.dashboard.text import inline, plain
from uavnoma.dashboard.widgets import field_help
from uavnoma.figures.style import algorithm_label
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.wording import counted, first_lines, gap_percent

FLIGHT_NOTE = (
    "Efficiency is the paper's $f_{EE}$: users per UAV, times the lowest rate, over the highest "
    "UAV radio power. Flight power is left out: hovering takes over 100 W."
)
GAP_HELP = (
    "The proved ceiling over this efficiency, minus 1. No allocation can be better by more "
    "than this."
)
_PROVED_BY_CEILING = "The proof of the ceiling shows that the minimum rates cannot all be met."
_MOST_LINES, _MOST_UNFOLDED = 20, 6


def headline_figures(evaluation: Evaluation, gap: float | None = None) -> None:
    """Efficiency, and the two figures that it is made of."""
    efficiency = f"{evaluation.energy_efficiency_mbit_per_j:.4g} Mbit/J"
    shown = {
        "energy_efficiency_mbit_per_j": efficiency if evaluation.feasible else "Infeasible",
        "min_rate_mbps": f"{evaluation.min_rate_mbps:.4g} Mb/s",
        "peak_power_w": f"{evaluation.peak_power_w:.3g} W",
    }
    with st.container(horizontal=True, gap="medium"):
        for name, value in shown.items():
            spec = Result.spec(name)
            st.metric(spec.label, value, help=field_help(spec), width="content")
        if gap is not None:
            st.metric(
                "Gap to the ceiling", f"{gap_percent(gap):.1f}%", help=GAP_HELP, width="content"
            )


def outcome_of(result: Result) -> str:
    """How a solve ended, in a few words."""
    if result.feasible:
        cut_short = {"limit_reached": ", stopped at a limit", "solver_failed": ", solver failed"}
        return "Yes" + cut_short.get(result.stop_reason, "")
    return "No, none exists" if result.stop_reason == "proved_infeasible" else "No, none found"


def explain_infeasible(
    scenario: Scenario, results: Sequence[Result], others: Callable[[], Sequence[Result]]
) -> None:
    """Say whether a solution can exist, and who falls short in each failed attempt.

    `others()` gives results for the same scenario that the page does not show.
    """
    failed = [result for result in results if not result.feasible]
    if not failed:
        return
    solving = dict.fromkeys(
        algorithm_label(r.algorithm) for r in (*results, *others()) if r.feasible
    )
    if any(result.stop_reason == "proved_infeasible" for result in failed):
        title = "No feasible allocation exists"
        body = bullets(list(impossibility_proofs(scenario))) or _PROVED_BY_CEILING
    else:
        names = ", ".join(algorithm_label(result.algorithm) for result in failed)
        title, body = f"{names} found no feasible allocation", "That is no proof that none exists."
        if solving:
            body = plain(f"A feasible allocation exists: {', '.join(solving)} found one.")
    st.warning(body, title=plain(title), icon=":material/warning:")
    for result in failed:
        broken = [violation.describe(scenario) for violation in result.violations]
        count = counted(len(result.violations), "constraint")
        name = plain(algorithm_label(result.algorithm))
        title = f"The best attempt of {name} is not a solution: it breaks {count}"
        with st.expander(title, expanded=len(failed) == 1 and len(broken) <= _MOST_UNFOLDED):
            st.markdown(bullets(first_lines(broken, _MOST_LINES)))
    if not solving:
        link_to("Plan", "Find how many UAVs it takes, or whom these can serve")


def bullets(lines: list[str]) -> str:
    """A Markdown list of lines that may hold users' text."""
    return "\n".join(f"- {inline(line)}" for line in lines)

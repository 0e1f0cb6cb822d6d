"""A result's headline figures, and in words why it is not a solution when it is not."""

from collections.abc import Callable, Sequence

import streamlit as st

from uavnoma.dashboard.navigation import link_to
from uavnoma.dashboard.text import inline, plain
from uavnoma.dashboard.widgets import field_help
from uavnoma.figures.style import algorithm_label
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.objective import Objective
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.wording import counted, first_lines, gap_text

_F_EE = (
    "Efficiency is the paper's $f_{EE}$: users per UAV, times the lowest rate, over the highest "
    "UAV radio power."
)
_FLIGHT = "Flight power is left out: hovering takes over 100 W."
# The measures that explain each objective's value
_BESIDE = {
    "paper": ("min_rate_mbps", "peak_power_w"),
    "min-rate": ("sum_rate_mbps", "total_power_w"),
    "headroom": ("min_rate_mbps", "sum_rate_mbps"),
    "sum-rate": ("min_rate_mbps", "total_power_w"),
    "global-efficiency": ("sum_rate_mbps", "total_power_w"),
    "min-power": ("min_rate_mbps", "peak_power_w"),
}
_PROVED_BY_CEILING = "The proof of the bound shows that the minimum rates cannot all be met."
_MOST_LINES, _MOST_UNFOLDED = 20, 6


def objective_note(objective: Objective) -> str:
    """What a page's values mean."""
    meaning = _F_EE if objective.name == "paper" else f"{objective.label}: {objective.summary}"
    counts_power = objective.unit in ("Mbit/J", "W")
    return f"{meaning} {_FLIGHT}" if counts_power else meaning


def gap_help(objective: Objective) -> str:
    """What the gap to the bound means."""
    ratio = (
        "The proved ceiling over this value"
        if objective.maximised
        else "This value over the proved floor"
    )
    return f"{ratio}, minus 1. No allocation can be better by more than this."


def measures_beside(objective: Objective) -> tuple[str, ...]:
    """The names of the two measures that are shown with an objective's value."""
    return _BESIDE[objective.name]


def headline_figures(
    objective: Objective, evaluation: Evaluation, gap: float | None = None
) -> None:
    """The objective's value, and two measures that explain it."""
    value = evaluation.objective_value
    with st.container(horizontal=True, gap="medium"):
        shown = "Infeasible" if value is None else objective.text(value)
        st.metric(objective.label, shown, help=objective_note(objective), width="content")
        for spec in map(Result.spec, measures_beside(objective)):
            digits = 3 if spec.unit == "W" else 4
            shown = f"{getattr(evaluation, spec.name):.{digits}g} {spec.unit}"
            st.metric(spec.label, shown, help=field_help(spec), width="content")
        if gap is not None:
            label = f"Gap to the {objective.bound_label.lower()}"
            st.metric(label, gap_text(gap), help=gap_help(objective), width="content")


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
    if not solving and scenario.gain is None:
        link_to("Plan", "Find how many UAVs it takes, or whom these can serve")


def bullets(lines: list[str]) -> str:
    """A Markdown list of lines that may hold users' text."""
    return "\n".join(f"- {inline(line)}" for line in lines)

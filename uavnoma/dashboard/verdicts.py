"""A result's headline figures, and in words why it is not a solution when it is not."""

import math

import streamlit as st

from uavnoma.dashboard.fields import field_help
from uavnoma.dashboard.text import inline, plain
from uavnoma.figures.style import algorithm_label
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario

FLIGHT_NOTE = (
    "Efficiency is the paper's $f_{EE}$: users per UAV, times the lowest rate, over the highest "
    "UAV power. It counts radio power only. Flight power is left out, and hovering takes over "
    "100 W."
)
GAP_HELP = (
    "The proved ceiling over this efficiency, minus 1. No allocation can be better by more "
    "than this."
)
_MOST_LINES = 6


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


def gap_percent(gap: float) -> float:
    """A gap to a tenth of a percent, rounded up so that it is still a proved one."""
    return math.ceil(1000 * gap) / 10


def outcome_of(result: Result) -> str:
    """How a solve ended, in a few words."""
    if result.feasible:
        cut_short = {"limit_reached": ", stopped at a limit", "solver_failed": ", solver failed"}
        return "Yes" + cut_short.get(result.stop_reason, "")
    return "No, none exists" if result.stop_reason == "proved_infeasible" else "No, none found"


def explain_infeasible(scenario: Scenario, result: Result) -> None:
    """Say whether a solution can exist, and who falls short in the best attempt."""
    name = algorithm_label(result.algorithm)
    if result.stop_reason == "proved_infeasible":
        title, lines = f"{name}: no feasible allocation exists", list(result.notes)
    else:
        title = f"{name} found no feasible allocation"
        lines = ["That does not prove that there is none.", *result.notes]
    broken = [violation.describe(scenario) for violation in result.violations[:_MOST_LINES]]
    if len(result.violations) > _MOST_LINES:
        broken.append(f"and {len(result.violations) - _MOST_LINES} more")
    body = [plain(" ".join(lines)), "Its best attempt is not a solution, since it breaks:"]
    st.warning("\n\n".join([*body, bullets(broken)]), title=plain(title), icon=":material/warning:")


def bullets(lines: list[str]) -> str:
    """A Markdown list of lines that may hold users' text."""
    return "\n".join(f"- {inline(line)}" for line in lines)

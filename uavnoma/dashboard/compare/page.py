"""The Compare page: the algorithms side by side, under the proved ceiling."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from uavnoma.algorithms.interface import CertifyOptions
from uavnoma.algorithms.registry import ALGORITHMS, DEFAULT_ALGORITHMS
from uavnoma.dashboard import runs, state, widgets
from uavnoma.dashboard.compare.charts import show_convergence, show_objective
from uavnoma.dashboard.downloads import download
from uavnoma.dashboard.navigation import link_to
from uavnoma.dashboard.options import option_fields, options_notice
from uavnoma.dashboard.sharing import save_and_share
from uavnoma.dashboard.text import plain, scenario_caption, show_warnings
from uavnoma.dashboard.verdicts import (
    bullets,
    explain_infeasible,
    gap_help,
    measures_beside,
    objective_note,
    outcome_of,
)
from uavnoma.dashboard.widgets import field_help, field_label
from uavnoma.dashboard.wording import not_run
from uavnoma.dashboard.workspace.content import View
from uavnoma.figures.style import algorithm_label
from uavnoma.model.evaluation import MEASURES, evaluate
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.wording import counted, gap_percent, gap_text

_FIRST_TARGET_GAP = 0.005
# In percent, as every gap on the page is
_TARGET_GAP = replace(
    CertifyOptions.spec("target_gap"),
    help="Improve Joint's allocation and the bound until their gap is at most this, or the effort "
    "is spent.",
    unit="%",
    default=100 * _FIRST_TARGET_GAP,
    low=0.001,
    high=100,
)
_FORMATS = {"Mbit/J": "%.1f", "Mb/s": "%.2f", "W": "%.3f", "s": "%.2f", "": "%.3f"}


def show_comparison() -> None:
    """Draw the page, solving whatever has not been solved before."""
    scenario, options = state.workspace().scenario, state.workspace().options
    scenario_caption(scenario)
    toolbar = st.container(horizontal=True, vertical_alignment="center")
    options_notice(options)
    show_warnings(scenario)
    _refusals(scenario)
    run = runs.kept_run()
    if run is not None:
        runs.kept_notice(run.results[0].version)
    else:
        with toolbar:
            algorithms, prove = _choices(scenario)
        target_gap = state.workspace().view.target_gap
        run = runs.solved(scenario, algorithms, options, prove=prove, target_gap=target_gap)
    if run.results:
        with toolbar:
            save_and_share("run", scenario.name, run.to_content, key="compare.share")
            st.space("stretch")
            link_to("Allocation", "Next: see the allocation")
        _results(run)


def _choices(scenario: Scenario) -> tuple[list[str], bool]:
    """The algorithms to run, and whether to prove the ceiling."""
    view, offered = state.workspace().view, runs.covering(scenario, baselines=True)
    wanted = _wanted(view)
    # A baseline stays among the options until it is chosen.
    up_front = [name for name in offered if name in DEFAULT_ALGORITHMS or name in wanted]
    _algorithm_field("Algorithms", up_front, label_visibility="collapsed")
    label = f"Prove the {OBJECTIVES[scenario.objective].bound_label.lower()}"
    widgets.toggle(
        label,
        view.prove,
        state.setter(label, "view", "prove"),
        name="compare.prove",
        help="Also compute a value that provably no feasible allocation beats.",
    )
    with st.popover("Options", icon=":material/settings:"):
        if baselines := [name for name in offered if name not in DEFAULT_ALGORITHMS]:
            _algorithm_field("Baselines", baselines, help="Simple rules that papers compare with.")
        option_fields()
        if view.prove:
            _target_gap_field(view.target_gap)
    chosen = [name for name in offered if name in wanted]
    if not chosen:
        st.text("Choose at least one algorithm.")
    return chosen, view.prove


def _algorithm_field(label: str, offered: list[str], **widget: Any) -> None:
    def choose(names: list[str]) -> None:
        # One that this field does not offer stays as the visitor left it.
        wanted = (_wanted(state.workspace().view) - set(offered)) | set(names)
        state.change_section(
            "the choice of algorithms",
            "view",
            left_out=sorted(DEFAULT_ALGORITHMS.keys() - wanted),
            added=sorted(wanted - DEFAULT_ALGORITHMS.keys()),
        )

    labels = {name: algorithm_label(name) for name in offered}
    wanted = sorted(_wanted(state.workspace().view))
    widgets.several(label, labels, wanted, choose, name=f"compare.{label.lower()}", **widget)


def _target_gap_field(target_gap: float | None) -> None:
    apply = state.setter(_TARGET_GAP.label, "view", "target_gap")
    widgets.toggle(
        "Solve to a stated gap",
        target_gap is not None,
        lambda on: apply(_FIRST_TARGET_GAP if on else None),
        name="compare.to-a-gap",
    )
    if target_gap is not None:
        widgets.percent(_TARGET_GAP, target_gap, apply, name="compare.target-gap")


def _wanted(view: View) -> set[str]:
    return (DEFAULT_ALGORITHMS.keys() - set(view.left_out)) | set(view.added)


def _results(run: runs.Run) -> None:
    if any(result.feasible for result in run.results):
        st.markdown(_finding(run) + _target_verdict(run))
        _table(run)
        with st.grid(2, min_column_width=380):
            with st.card(run.objective.label):
                show_objective(run)
            if any(len(result.objective_history) > 1 for result in run.results):
                with st.card("Convergence", help="A dotted line is an answer reached in one step."):
                    show_convergence(run)
        st.caption(objective_note(run.objective))
        _all_measures(run)
    else:
        _table(run)
    explain_infeasible(run.scenario, run.results, lambda: runs.all_stored(run).results)
    with st.expander("About the algorithms, and their notes on this run"):
        _notes(run)
    download(
        "Download the results",
        lambda: "".join(f"{result.to_json()}\n" for result in run.results),
        "results.jsonl",
        "application/jsonl",
        help="A line of JSON for each algorithm, as `uavnoma solve --json` prints.",
    )


def _finding(run: runs.Run) -> str:
    """The comparison in a sentence or two."""
    objective = run.objective
    values = {r.algorithm: r.objective_value for r in run.results if r.objective_value is not None}
    name = (max if objective.maximised else min)(values, key=values.__getitem__)
    verb = "reaches" if objective.maximised else "needs"
    what = "" if objective.name == "paper" else f"a {objective.label.lower()} of "
    text = f"**{plain(algorithm_label(name))} {verb} {what}{objective.text(values[name])}**"
    if name != "iaspo" and values.get("iaspo"):
        text += f", {values[name] / values['iaspo'] - 1:.1%} more than IASPO"
    gap = next(result.gap for result in run.results if result.algorithm == name)
    if run.objective_bound is None or gap is None:
        return f"{text}."
    bound = f"{objective.bound_text(run.objective_bound)} {objective.unit}".strip()
    return (
        f"{text}. No allocation can {'exceed' if objective.maximised else 'need less than'} "
        f"{bound}, so at most {gap_text(gap)} is left to gain."
    )


def _target_verdict(run: runs.Run) -> str:
    for result in [run.certified.result] if run.certified else run.results:
        if isinstance(target := result.options.get("target_gap"), float):
            met = result.details.get("target_gap_met")
            goal = f"the target gap of {100 * target:g}%"
            return f" Joint met {goal}." if met else f" Joint missed {goal} with this effort."
    return ""


def _table(run: runs.Run) -> None:
    objective = run.objective
    beside = measures_beside(objective)
    rows = [
        {
            "Algorithm": _short_label(r.algorithm),
            "Whose": _whose(r.algorithm),
            "objective_value": r.objective_value,
            # The values of an infeasible attempt would read as a solution's.
            **{name: getattr(r, name) if r.feasible else None for name in beside},
            **({"gap": None if r.gap is None else gap_percent(r.gap)} if run.bound else {}),
            "feasible": outcome_of(r),
            "seconds": r.seconds,
        }
        for r in run.results
    ]
    columns = _columns(*beside, "seconds")
    columns["objective_value"] = st.column_config.NumberColumn(
        objective.title,
        help=objective_note(objective),
        format="%.1f" if objective.name == "paper" else "%.5g",
    )
    columns["gap"] = st.column_config.NumberColumn(
        f"Gap to {objective.bound_label.lower()} (%)", help=gap_help(objective), format="%.1f"
    )
    columns["feasible"] = st.column_config.TextColumn("Feasible", help=Result.spec("feasible").help)
    st.dataframe(pd.DataFrame(rows), column_config=columns, hide_index=True, placeholder="")


def _all_measures(run: runs.Run) -> None:
    fold = st.expander("All measures", key="compare.measures", on_change="rerun")
    if fold.open:
        rows = [
            {
                "Algorithm": _short_label(r.algorithm),
                **evaluate(run.scenario, r.allocation).measures,
            }
            for r in run.results
            if r.feasible
        ]
        fold.dataframe(pd.DataFrame(rows), column_config=_columns(*MEASURES), hide_index=True)


def _columns(*names: str) -> dict[str, Any]:
    return {"Algorithm": st.column_config.TextColumn(pinned=True, width=105)} | {
        spec.name: st.column_config.NumberColumn(
            field_label(spec), help=field_help(spec), format=_FORMATS[spec.unit]
        )
        for spec in map(Result.spec, names)
    }


def _short_label(name: str) -> str:
    return ALGORITHMS[name].label if name in ALGORITHMS else name


def _whose(name: str) -> str:
    algorithm = ALGORITHMS.get(name)
    if algorithm and algorithm.baseline:
        return "A baseline"
    return "The paper's" if algorithm and algorithm.from_paper else "Ours"


def _notes(run: runs.Run) -> None:
    of_proof = run.bound.notes if run.bound else ()
    for result in run.results:
        notes = [note for note in result.notes if note not in of_proof]
        if pairs := len(result.undecodable_pairs):
            notes.append(f"{counted(pairs, 'pair')} could not really be decoded; see Allocation.")
        summary = ALGORITHMS[result.algorithm].summary if result.algorithm in ALGORITHMS else ""
        st.markdown(f"**{plain(algorithm_label(result.algorithm))}.** {summary}\n{bullets(notes)}")
    if run.bound:
        side = "below" if run.objective.maximised else "above"
        name, proof = "proof", f"It took {run.bound.seconds:.2g} s."
        if not run.bound.proves_infeasible:
            name = run.objective.bound_label.lower()
            proof = f"Proved in {run.bound.seconds:.2g} s. The true optimum may lie {side} it."
        st.markdown(f"**The {name}.** {proof}\n{bullets(list(of_proof))}")


def _refusals(scenario: Scenario) -> None:
    wanted = _wanted(state.workspace().view)
    reasons = {
        algorithm.label: reason
        for name, algorithm in ALGORITHMS.items()
        if name in wanted and (reason := algorithm.refusal(scenario))
    }
    with st.container():
        if reasons:
            st.info(plain("\n".join(not_run(reasons))), icon=":material/block:")

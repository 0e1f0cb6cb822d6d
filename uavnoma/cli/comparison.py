"""Results as tables to read."""

from collections.abc import Sequence

from uavnoma.cli.terminal import show, show_table
from uavnoma.model.evaluation import evaluate
from uavnoma.model.objective import OBJECTIVES, Objective
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.wording import counted, gap_text, with_decimals

_MOST_LISTED = 10
_OUTCOMES = {
    "converged": "feasible",
    "limit_reached": "feasible, at limit",
    "solver_failed": "feasible, solver failed",
    "no_feasible_found": "none found",
    "proved_infeasible": "none exists",
}
# The heading and the decimals of each measure
_MEASURES = {
    "energy_efficiency_mbit_per_j": ("f_EE\nMbit/J", 2),
    "min_rate_mbps": ("min\nrate\nMb/s", 2),
    "peak_power_w": ("peak\npower\nW", 4),
    "sum_rate_mbps": ("sum\nrate\nMb/s", 2),
    "total_power_w": ("total\npower\nW", 4),
    "global_efficiency_mbit_per_j": ("global\nEE\nMbit/J", 2),
    "jain_index": ("Jain's\nindex", 3),
}
# The measure that each objective is, where it is one
_AS_MEASURE = {
    "paper": "energy_efficiency_mbit_per_j",
    "min-rate": "min_rate_mbps",
    "global-efficiency": "global_efficiency_mbit_per_j",
    "min-power": "total_power_w",
}


def show_comparison(scenario: Scenario, results: Sequence[Result]) -> None:
    """One scenario's results side by side, then what there is to know about each."""
    show(
        f"{scenario.name}: {counted(len(scenario.users), 'user')}, "
        f"{counted(len(scenario.uavs), 'UAV')}, {counted(scenario.radio.subchannels, 'subchannel')}"
    )
    objective, bound = OBJECTIVES[scenario.objective], results[0].objective_bound
    aim = "maximise" if objective.maximised else "minimise"
    show(f"Objective: {objective.name}, to {aim} {objective.title[0].lower()}{objective.title[1:]}")
    columns = _columns(objective)
    headers = ["algorithm", "outcome", *(heading for heading, _ in columns.values()), "time\ns"]
    rows = [_row(result, columns) for result in results]
    if bound is not None:
        headers.append("gap")
        for row, result in zip(rows, results, strict=True):
            row.append("-" if result.gap is None else gap_text(result.gap))
    show_table(headers, rows, text_columns=2)
    if bound:
        show(_bound_line(objective, bound))
    if any(result.feasible for result in results):
        show("Powers and efficiencies count the radios only, not flight.")

    common = [note for note in results[0].notes if all(note in other.notes for other in results)]
    for note in common:
        show(note)
    for result in results:
        remarks = [note for note in result.notes if note not in common]
        remarks += _listed([violation.describe(scenario) for violation in result.violations])
        if not scenario.radio.strict_sic:  # Otherwise they are among the violations.
            remarks += _listed([pair.describe(scenario) for pair in result.undecodable_pairs])
        if remarks:
            show(f"{result.algorithm}{'' if result.feasible else ', best attempt (infeasible)'}:")
            for remark in remarks:
                show(f"  {remark}")
    show()


def show_links(scenario: Scenario, result: Result) -> None:
    """Every link of an allocation, slot by slot in decoding order."""
    evaluation, timed = evaluate(scenario, result.allocation), scenario.radio.time_sharing
    budgets, idle = evaluation.links, evaluation.idle
    show(f"Links of {result.algorithm}{'' if result.feasible else ' (infeasible: not a solution)'}")
    timing = ["turn", "share"] if timed else []
    show_table(
        ["UAV", "user", "subchannel", *timing, "order", "power\nmW", "rate\nMb/s"]
        + ([""] if idle.any() else []),
        (
            [
                scenario.uav_label(budgets.uav[link]),
                scenario.user_label(budgets.user[link]),
                str(budgets.subchannel[link]),
                *(
                    [str(budgets.turn[link]), with_decimals(budgets.share[link], 4)]
                    if timed
                    else []
                ),
                str(budgets.position[link] + 1),
                with_decimals(budgets.power_w[link] * 1000, 3),
                with_decimals(budgets.rate_mbps[link], 3),
                *(["idle"] if idle[link] else []),
            ]
            for slot in budgets.slots
            for link in slot
        ),
        text_columns=2,
    )
    if idle.any():
        show("An idle link carries next to nothing, and does not count as serving its user.")
    show()


def _columns(objective: Objective) -> dict[str, tuple[str, int]]:
    """The fields of a result to show: the objective's value, and then every other measure."""
    if measure := _AS_MEASURE.get(objective.name):
        return {measure: _MEASURES[measure], **_MEASURES}
    heading = objective.label.lower().replace(" ", "\n", 1)
    return {"objective_value": (f"{heading}\n{objective.unit}".strip(), 3), **_MEASURES}


def _bound_line(objective: Objective, bound: float) -> str:
    value = "f_EE" if objective.name == "paper" else objective.label.lower()
    gap = f"ceiling / {value}" if objective.maximised else f"{value} / floor"
    amount = f"{objective.bound_text(bound, 5)} {objective.unit}".strip()
    return f"Proved {objective.bound_label.lower()}: {amount}. Gap is {gap} - 1."


def _row(result: Result, columns: dict[str, tuple[str, int]]) -> list[str]:
    outcome, values = _OUTCOMES[result.stop_reason], ["-"] * len(columns)
    if result.feasible:
        values = [with_decimals(getattr(result, name), each[1]) for name, each in columns.items()]
    elif result.stop_reason == "solver_failed":
        outcome = "none found, solver failed"
    return [result.algorithm, outcome, *values, f"{result.seconds:.2f}"]


def _listed(lines: list[str]) -> list[str]:
    hidden = len(lines) - _MOST_LISTED
    return [*lines[:_MOST_LISTED], f"and {hidden} more; --json lists all"] if hidden > 0 else lines

"""Results as tables to read."""

from collections.abc import Sequence

from uavnoma.cli.terminal import show, show_table
from uavnoma.model.evaluation import evaluate
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.wording import counted, gap_percent, rounded_up, with_decimals

_MOST_LISTED = 10
_OUTCOMES = {
    "converged": "feasible",
    "limit_reached": "feasible, at limit",
    "solver_failed": "feasible, solver failed",
    "no_feasible_found": "none found",
    "proved_infeasible": "none exists",
}


def show_comparison(scenario: Scenario, results: Sequence[Result]) -> None:
    """One scenario's results side by side, then what there is to know about each."""
    show(
        f"{scenario.name}: {counted(len(scenario.users), 'user')}, "
        f"{counted(len(scenario.uavs), 'UAV')}, {counted(scenario.radio.subchannels, 'subchannel')}"
    )
    ceiling = results[0].upper_bound_mbit_per_j
    headers = ["algorithm", "outcome", "f_EE\nMbit/J", "min rate\nMb/s", "peak power\nW", "time\ns"]
    rows = [_row(result) for result in results]
    if ceiling is not None:
        headers.append("gap")
        for row, result in zip(rows, results, strict=True):
            row.append("-" if result.gap is None else f"{gap_percent(result.gap):.1f}%")
    show_table(headers, rows, text_columns=2)
    if ceiling:
        show(f"Proved ceiling: {rounded_up(ceiling, 5)} Mbit/J. Gap is ceiling / f_EE - 1.")
    if any(result.feasible for result in results):
        show("f_EE counts radio power only, not flight.")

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
    budgets = evaluate(scenario, result.allocation).links
    show(f"Links of {result.algorithm}{'' if result.feasible else ' (infeasible: not a solution)'}")
    show_table(
        ["UAV", "user", "subchannel", "order", "power\nmW", "rate\nMb/s"],
        (
            [
                scenario.uav_label(budgets.uav[link]),
                scenario.user_label(budgets.user[link]),
                str(budgets.subchannel[link]),
                str(budgets.position[link] + 1),
                with_decimals(budgets.power_w[link] * 1000, 3),
                with_decimals(budgets.rate_mbps[link], 3),
            ]
            for slot in budgets.slots
            for link in slot
        ),
        text_columns=2,
    )
    show()


def _row(result: Result) -> list[str]:
    if not result.feasible:
        failed = result.stop_reason == "solver_failed"
        outcome = "none found, solver failed" if failed else _OUTCOMES[result.stop_reason]
        return [result.algorithm, outcome, "-", "-", "-", f"{result.seconds:.2f}"]
    return [
        result.algorithm,
        _OUTCOMES[result.stop_reason],
        with_decimals(result.energy_efficiency_mbit_per_j, 2),
        with_decimals(result.min_rate_mbps, 2),
        with_decimals(result.peak_power_w, 4),
        f"{result.seconds:.2f}",
    ]


def _listed(lines: list[str]) -> list[str]:
    hidden = len(lines) - _MOST_LISTED
    return [*lines[:_MOST_LISTED], f"and {hidden} more; --json lists all"] if hidden > 0 else lines

"""The paper's three figures and its claims, from the results that ship with the package."""

from collections.abc import Iterable, Sequence

import plotly.graph_objects as go

from uavnoma.figures.study import mean_convergence_chart, sweep_chart
from uavnoma.studies.paper.claims import claims_table
from uavnoma.studies.paper.stored import PaperResults, shipped_results


def paper_figures(paper: PaperResults | None = None, common: bool = False) -> dict[str, go.Figure]:
    """By key: `convergence`, `users` and `uavs`."""
    return {
        key: sweep_chart(result.study, result.summary(common=common))
        if result.study.vary
        else mean_convergence_chart(result.convergence(common=common))
        for key, result in (paper or shipped_results()).results.items()
    }


def paper_claims_markdown() -> str:
    """A table of the claims, their verdicts and their evidence."""
    table = claims_table(shipped_results().results)
    return _markdown_table(list(table.columns), table.to_numpy())


def paper_provenance_markdown() -> str:
    """A table of how the stored results were made."""
    lines = shipped_results().provenance.lines()
    lines["Command"] = f"`{lines['Command']}`"
    return _markdown_table(["Stored results", ""], lines.items())


def _markdown_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)

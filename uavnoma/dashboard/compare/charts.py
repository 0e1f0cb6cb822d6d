"""The charts of a run."""

from collections.abc import Hashable

from uavnoma.dashboard.charts import cached_figure, show_chart
from uavnoma.dashboard.runs import Run
from uavnoma.figures.comparison import convergence_chart, efficiency_chart


def show_efficiency(run: Run, height: int = 360) -> None:
    """Each algorithm's efficiency, under the ceiling."""
    figure = cached_figure(
        ("efficiency", _charted(run), height),
        lambda: efficiency_chart(run.results, run.ceiling_mbit_per_j).update_layout(height=height),
    )
    show_chart(figure, key="efficiency", alt="Bar chart of each algorithm's energy efficiency")


def show_convergence(run: Run) -> None:
    """Each algorithm's efficiency, iteration by iteration."""
    figure = cached_figure(
        ("convergence", _charted(run)),
        lambda: convergence_chart(run.results, run.ceiling_mbit_per_j),
    )
    show_chart(figure, key="convergence", alt="Line chart of efficiency against iterations")


def _charted(run: Run) -> Hashable:
    return run.ceiling_mbit_per_j, *(
        (r.algorithm, r.feasible, r.energy_efficiency_mbit_per_j, r.history_mbit_per_j)
        for r in run.results
    )

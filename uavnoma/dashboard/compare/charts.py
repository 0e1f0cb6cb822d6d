"""The charts of a run."""

from collections.abc import Hashable

from uavnoma.dashboard.charts import cached_figure, show_chart
from uavnoma.dashboard.runs import Run
from uavnoma.figures.comparison import convergence_chart, objective_chart


def show_objective(run: Run, height: int = 360) -> None:
    """Each algorithm's objective value, with the bound."""
    figure = cached_figure(
        ("efficiency", _charted(run), height),
        lambda: objective_chart(run.results, run.objective_bound).update_layout(height=height),
    )
    show_chart(
        figure, key="efficiency", alt=f"Bar chart of each algorithm's {run.objective.label.lower()}"
    )


def show_convergence(run: Run) -> None:
    """Each algorithm's objective value, iteration by iteration."""
    figure = cached_figure(
        ("convergence", _charted(run)),
        lambda: convergence_chart(run.results, run.objective_bound),
    )
    show_chart(
        figure,
        key="convergence",
        alt=f"Line chart of {run.objective.label.lower()} against iterations",
    )


def _charted(run: Run) -> Hashable:
    return run.objective_bound, *(
        (r.algorithm, r.objective, r.objective_value, r.objective_history) for r in run.results
    )

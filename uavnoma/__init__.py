"""Energy-efficient user, subchannel and power allocation for multi-UAV NOMA networks.

The names in `__all__` are the public API. Importing this package loads no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from uavnoma import engine_source  # noqa: F401 - It reads the source before any of that is loaded.
from uavnoma.errors import InputError, UavnomaError
from uavnoma.model.allocation import Link, TimedLink
from uavnoma.model.evaluation import Evaluation, evaluate
from uavnoma.model.network import Network, network_of
from uavnoma.model.profiles import with_profile
from uavnoma.model.result import Bound, Result
from uavnoma.model.scenario import Scenario
from uavnoma.model.simulation import Simulation, simulate
from uavnoma.solving import solve, upper_bound
from uavnoma.version import __version__

# These bring in numba, pandas, Plotly or pyproj, so they are imported on first use.
_MODULES = {
    "BatchEvaluation": "batch",
    "Plan": "planning.plan",
    "Points": "formats.points.point_set",
    "Study": "studies.definition",
    "StudyResult": "studies.results",
    "evaluate_batch": "batch",
    "export": "formats.exports.files",
    "flight_energy": "planning.flight",
    "html_report": "figures.report",
    "place": "planning.placement",
    "plan_mission": "planning.mission",
    "read_gains": "formats.gains.reading",
    "read_no_fly": "formats.no_fly",
    "read_points": "formats.points.reading",
    "run_study": "studies.execution",
    "scenario_from_points": "formats.points.building",
}

if TYPE_CHECKING:
    from uavnoma.batch import BatchEvaluation, evaluate_batch
    from uavnoma.figures.report import html_report
    from uavnoma.formats.exports.files import export
    from uavnoma.formats.gains.reading import read_gains
    from uavnoma.formats.no_fly import read_no_fly
    from uavnoma.formats.points.building import scenario_from_points
    from uavnoma.formats.points.point_set import Points
    from uavnoma.formats.points.reading import read_points
    from uavnoma.planning.flight import flight_energy
    from uavnoma.planning.mission import plan_mission
    from uavnoma.planning.placement import place
    from uavnoma.planning.plan import Plan
    from uavnoma.studies.definition import Study
    from uavnoma.studies.execution import run_study
    from uavnoma.studies.results import StudyResult
else:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'uavnoma' has no attribute {name!r}")
        return getattr(import_module(f"uavnoma.{_MODULES[name]}"), name)


__all__ = [
    "BatchEvaluation",
    "Bound",
    "Evaluation",
    "InputError",
    "Link",
    "Network",
    "Plan",
    "Points",
    "Result",
    "Scenario",
    "Simulation",
    "Study",
    "StudyResult",
    "TimedLink",
    "UavnomaError",
    "__version__",
    "evaluate",
    "evaluate_batch",
    "export",
    "flight_energy",
    "html_report",
    "network_of",
    "place",
    "plan_mission",
    "read_gains",
    "read_no_fly",
    "read_points",
    "run_study",
    "scenario_from_points",
    "simulate",
    "solve",
    "upper_bound",
    "with_profile",
]


def __dir__() -> list[str]:
    return __all__

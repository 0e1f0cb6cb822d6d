"""Energy-efficient user, subchannel and power allocation for multi-UAV NOMA networks.

The names in `__all__` are the public API. Importing this package loads no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from uavnoma.algorithms.solving import solve, upper_bound
from uavnoma.errors import InputError, UavnomaError
from uavnoma.model.allocation import Link
from uavnoma.model.evaluation import Evaluation, evaluate
from uavnoma.model.network import Network, network_of
from uavnoma.model.result import Bound, Result
from uavnoma.model.scenario import Scenario
from uavnoma.version import __version__

# These bring in pandas, Plotly or pyproj, so they are imported on first use.
_MODULES = {
    "Plan": "algorithms.placement.plan",
    "Points": "formats.points",
    "Study": "studies.definition",
    "StudyResult": "studies.results",
    "export": "formats.exporting",
    "flight_energy": "model.flight",
    "html_report": "figures.report",
    "place": "algorithms.placement.placing",
    "read_points": "formats.reading",
    "run_study": "studies.running",
    "scenario_from_points": "formats.building",
}

if TYPE_CHECKING:
    from uavnoma.algorithms.placement.placing import place
    from uavnoma.algorithms.placement.plan import Plan
    from uavnoma.figures.report import html_report
    from uavnoma.formats.building import scenario_from_points
    from uavnoma.formats.exporting import export
    from uavnoma.formats.points import Points
    from uavnoma.formats.reading import read_points
    from uavnoma.model.flight import flight_energy
    from uavnoma.studies.definition import Study
    from uavnoma.studies.results import StudyResult
    from uavnoma.studies.running import run_study
else:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'uavnoma' has no attribute {name!r}")
        return getattr(import_module(f"uavnoma.{_MODULES[name]}"), name)


__all__ = [
    "Bound",
    "Evaluation",
    "InputError",
    "Link",
    "Network",
    "Plan",
    "Points",
    "Result",
    "Scenario",
    "Study",
    "StudyResult",
    "UavnomaError",
    "__version__",
    "evaluate",
    "export",
    "flight_energy",
    "html_report",
    "network_of",
    "place",
    "read_points",
    "run_study",
    "scenario_from_points",
    "solve",
    "upper_bound",
]


def __dir__() -> list[str]:
    return __all__

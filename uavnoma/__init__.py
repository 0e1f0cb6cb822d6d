"""Energy-efficient user, subchannel and power allocation for multi-UAV NOMA networks.

The names in `__all__` are the public API. Importing this package loads no solver.
"""

from uavnoma.algorithms.solving import solve, upper_bound
from uavnoma.errors import InputError, UavnomaError
from uavnoma.model.allocation import Link
from uavnoma.model.evaluation import Evaluation, evaluate
from uavnoma.model.result import Bound, Result
from uavnoma.model.scenario import Scenario
from uavnoma.version import __version__

__all__ = [
    "Bound",
    "Evaluation",
    "InputError",
    "Link",
    "Result",
    "Scenario",
    "UavnomaError",
    "__version__",
    "evaluate",
    "solve",
    "upper_bound",
]

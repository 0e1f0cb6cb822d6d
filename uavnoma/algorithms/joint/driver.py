"""`joint`, as the table of algorithms calls it."""

from uavnoma.algorithms.compiled import compilation
from uavnoma.algorithms.interface import EffortOptions, Outcome, Progress
from uavnoma.algorithms.joint.search import search
from uavnoma.model.network import network_of
from uavnoma.model.scenario import Scenario


def joint(scenario: Scenario, options: EffortOptions, progress: Progress) -> Outcome:
    """Search assignment and powers together."""
    network, radio = network_of(scenario), scenario.radio
    with compilation(progress) as setup:
        found = search(network, radio, effort=options.effort, seed=options.seed, progress=progress)
    stop = "converged" if found.feasible else "no_feasible_found"
    return Outcome(found.allocation, stop, found.steps, setup_seconds=setup.seconds)

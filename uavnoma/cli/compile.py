"""`uavnoma compile`: compile every kernel now, on all cores, by solving small problems."""

import argparse
import tempfile
from collections.abc import Callable
from contextlib import closing

import numpy as np

import uavnoma
from uavnoma.algorithms.interface import Progress
from uavnoma.cli.terminal import EXIT_OK, progress_display, tell
from uavnoma.errors import UavnomaError
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.store import Store
from uavnoma.runtime.tasks import make_task
from uavnoma.runtime.workers import run_tasks

_EFFORT = 0.1


def _prove(progress: Progress) -> None:
    uavnoma.upper_bound(Scenario.random(4, 2), effort=_EFFORT, progress=progress)


def _solve(progress: Progress) -> None:
    uavnoma.solve(Scenario.random(4, 2), effort=_EFFORT, progress=progress)


def _prove_for_a_large_fleet(progress: Progress) -> None:
    uavnoma.upper_bound(Scenario.random(8, 8, subchannels=2), effort=_EFFORT, progress=progress)


def _solve_with_rate_steps(progress: Progress) -> None:
    uavnoma.solve(Scenario.random(4, 2, rate_model="cqi"), effort=_EFFORT, progress=progress)


def _control_powers(progress: Progress) -> None:
    drop = Scenario.random(2, 2, subchannels=1, min_rate_mbps=0, objective="sum-rate")
    users = [user.replace(uav=index) for index, user in enumerate(drop.users)]
    uavnoma.upper_bound(drop.replace(users=users), effort=_EFFORT, progress=progress)


def _evaluate_a_batch(progress: Progress) -> None:
    uavnoma.evaluate_batch(Scenario.random(1, 1, subchannels=1), np.zeros((1, 1, 1, 1)))


# Between them they call every kernel. The longest come first, and those that share their kernels
# come last, so that no core waits for another.
EXERCISES: tuple[Callable[[Progress], None], ...] = (
    _prove,
    _solve,
    _control_powers,
    _evaluate_a_batch,
    _solve_with_rate_steps,
    _prove_for_a_large_fleet,
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Otherwise each solver is compiled when it is first used."


def run(arguments: argparse.Namespace) -> int:
    tasks = [make_task("compile", each.__name__, each, str) for each in EXERCISES]
    with (
        tempfile.TemporaryDirectory() as folder,  # A stored answer would compile nothing.
        Store(folder) as store,
        progress_display("Compiling the solvers") as progress,
        closing(run_tasks(tasks, store)) as finished,
    ):
        for done, each in enumerate(finished, 1):
            if each.error is not None:
                raise UavnomaError("cannot compile the solvers: ", each.error)
            progress(f"{done} of {len(tasks)} done", done / len(tasks))
    tell("The solvers are compiled.")
    return EXIT_OK

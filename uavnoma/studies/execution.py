"""Run a study to its end, from Python or the command line."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from uavnoma.algorithms.interface import Progress, ignore_progress, is_compiling
from uavnoma.algorithms.registry import DEFAULT_ALGORITHMS
from uavnoma.arguments import require_function, require_type
from uavnoma.errors import Message, Option
from uavnoma.model.plausibility import scenario_warnings, sweep_warnings
from uavnoma.runtime.store import Store
from uavnoma.runtime.workers import Tally, run_tasks
from uavnoma.studies.definition import DEFAULT_TIME_LIMIT_S, Study
from uavnoma.studies.results import StudyResult
from uavnoma.studies.schedule import Entry, Schedule
from uavnoma.studies.sweep import point_label
from uavnoma.studies.table import Table


def run_study(
    study: Study,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
    progress: Progress | None = None,
    warn: Callable[[str], None] | None = None,
) -> StudyResult:
    """Solve whatever the store does not yet hold of a study, and return all its results.

    A solve that crashes or passes the time limit is retried once, then recorded as failed.

    Parameters
    ----------
    study : Study
        What to run.
    workers : int, optional
        How many local processes solve at once. By default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, such as `"tcp://HOST:8786"`, to solve on its cluster.
    time_limit_s : float or None, default 3600
        The time that one solve may take, in seconds. None sets no limit.
    progress : callable, optional
        Called as `progress(message, share)`, with the share done from 0 to 1.
    warn : callable, optional
        Called as `warn(message)` for skipped algorithms, settings that may mislead, and each
        algorithm's first failure. By default these are Python warnings.

    Returns
    -------
    StudyResult
        Every drop's values, and statistics over them.

    Examples
    --------
    >>> from uavnoma import Study, run_study
    >>> study = Study(vary={"users": [2, 3]}, drops=2, algorithms=["asoo"])
    >>> len(run_study(study, workers=1).rows())
    4
    >>> run_study(study).reused
    4
    """
    require_type("study", study, Study)
    require_function("progress", progress)
    require_function("warn", warn)
    progress, warn = progress or ignore_progress, warn or partial(warnings.warn, stacklevel=2)
    schedule, table = Schedule(study), Table(study)
    for text in (*coverage_notes(study), *study_warnings(study), *_reuse_notes(schedule)):
        warn(text)

    def relay(message: str, share: float | None) -> None:
        if is_compiling(message):  # The one step that is long enough to explain.
            progress(message, tally.done / len(schedule))

    tally, warned = Tally(len(schedule)), set()
    limits: dict[str, Any] = {
        "workers": workers,
        "scheduler": scheduler,
        "time_limit_s": time_limit_s,
    }
    with (
        Store() as store,
        closing(run_tasks(schedule.tasks(), store, progress=relay, **limits)) as run,
    ):
        for finished in run:
            entry = schedule.entry(finished)
            entry.add_to(table)
            tally.count(finished)
            if finished.error is not None and entry.algorithm not in warned:
                warned.add(entry.algorithm)
                warn(_failure(table, entry, finished.trace if schedule.snapshots else ""))
            progress(
                progress_message(tally.done, len(schedule), tally.remaining_s),
                tally.done / len(schedule),
            )
    for text in target_notes(table):
        warn(text)
    return StudyResult(table, tally.solved - tally.failed, tally.done - tally.solved, tally.failed)


def progress_message(done: int, total: int, remaining_s: float | None) -> str:
    """Such as `120 of 400, about 3 min left`."""
    if remaining_s is None or done == total:
        return f"{done:,} of {total:,}"
    if remaining_s < 90:
        left = f"{max(remaining_s, 1):.0f} s"
    else:
        left = (
            f"{remaining_s / 60:.0f} min" if remaining_s < 5400 else f"{remaining_s / 3600:.1f} h"
        )
    return f"{done:,} of {total:,}, about {left} left"


def coverage_notes(study: Study) -> Iterator[str]:
    """Which algorithms are left out, where, and why."""
    names = study.algorithm_names if study.algorithms else DEFAULT_ALGORITHMS
    for name in names:
        reasons = study.refusals(name)
        refused = [pair for pair in zip(study.points, reasons, strict=True) if pair[1]]
        if len(refused) == len(study.points):
            yield Message(f"skipping {name}: ", refused[0][1])
        elif refused:
            more = f" and {len(refused) - 1} more" if len(refused) > 1 else ""
            yield Message(
                f"skipping {name} at ", point_label(refused[0][0]), f"{more}: ", refused[0][1]
            )


def study_warnings(study: Study) -> list[str]:
    """What may mislead in a study's settings."""
    sweep = study.sweep
    scenarios = [samples[0] for samples in sweep.samples]
    found: list[str] = list(sweep_warnings(scenarios))
    # A remark that holds at some points only, such as on unused weights, is the sweep's purpose.
    remarks = [scenario_warnings(each) for each in scenarios]
    found += [each for each in remarks[0] if all(each in others for others in remarks)]
    if not sweep.is_random and "fade_margin_db" in study.vary:
        found.append(
            "A fade margin only weakens the mean channel, so this sweep shows its cost and not "
            "its use. Add a random channel, such as fading=rician, to see the outage."
        )
    if study.certify and not all(map(sweep.plans_on_truth, range(len(scenarios)))):
        found.append(
            Message(
                "The bound holds for the channel that the solvers plan with. Where that is not "
                "the true one, it is shown only beside the planned values: see ",
                Option("measure", "planned"),
                ".",
            )
        )
    return list(dict.fromkeys(found))


def target_notes(table: Table) -> Iterator[str]:
    """On how many drops `joint` ended outside the target gap, if on any."""
    if table.study.target_gap is not None and "joint" in table.algorithms:
        gaps = table.gap[:, :, table.algorithms.index("joint")]
        if missed := int(np.sum(gaps > table.study.target_gap)):
            yield Message(
                f"joint missed the target gap on {missed:,} of the drops; raise ", Option("effort")
            )


def _reuse_notes(schedule: Schedule) -> Iterator[str]:
    for name, snapshot in schedule.snapshots.items():
        if unreadable := snapshot.fingerprint.unreadable:
            yield (
                f"{name} uses {unreadable[0]}, whose changes cannot be seen, so its results are "
                "never reused; create that inside the function"
            )


def _failure(table: Table, entry: Entry, trace: str) -> str:
    name = "the proof" if entry.algorithm is None else table.algorithms[entry.algorithm]
    place = point_label({**table.points[entry.point], "drop": entry.drop})
    return Message(f"{name} failed at {place}: ", entry.answer.note, f"\n{trace}".rstrip())

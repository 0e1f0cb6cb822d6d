"""Cheap own algorithms, and tables filled by hand."""

import os
import time
from pathlib import Path

import numpy as np

from uavnoma.algorithms.interface import ignore_progress
from uavnoma.studies.results import StudyResult
from uavnoma.studies.schedule import Schedule, table_of
from uavnoma.studies.table import Answer, Table

EASY = {"uavs": 1, "min_rate_mbps": 0, "capacity_mbps": 1000}


def one_each(scenario, power_w=0.02):
    return [(user, 0, user, power_w) for user in range(len(scenario.users))]


def louder(scenario):
    return one_each(scenario, 0.03)


def nothing(scenario):
    return []


def picky(scenario):
    if scenario.users[0].x_m > 0:
        raise ZeroDivisionError("=east of the mast")
    return one_each(scenario)


def stuck(scenario):
    time.sleep(3600)


def gated(scenario):
    """Logs each call in the folder GATE. From the ninth on, waits for the file `open`."""
    folder = Path(os.environ["GATE"])
    with (folder / "calls").open("a") as log:
        log.write(f"{os.getpid()}\n")
    if len((folder / "calls").read_text().split()) > 8:
        while not (folder / "open").exists():
            (folder / f"waiting-{os.getpid()}").touch()
            time.sleep(0.02)
    return one_each(scenario)


def filled(study, efficiencies, histories=None):
    """A result with these efficiencies [point, drop, algorithm]; 0 stands for infeasible."""
    table = Table(study)
    for place, value in np.ndenumerate(np.array(efficiencies, dtype=float)):
        if table.status[place] != "not_covered" and not np.isnan(value):
            history = (histories or {}).get(place, ())
            status = "feasible" if value else "infeasible"
            table.set_answer(*place, Answer(status, value, seconds=0.5, history=history))
    return StudyResult(table)


def entries_of(study):
    """A study's tasks, run in this process and with no store."""
    return [task.read(task.function(ignore_progress)) for task in Schedule(study).tasks()]


def run_here(study, into=None):
    """Its result; `into` is a like study whose table takes the answers."""
    return StudyResult(table_of(into or study, entries_of(study)))

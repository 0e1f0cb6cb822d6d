"""A real Dask scheduler and its workers, as processes that listen on loopback only."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

import pytest

from tests.support import ROOT
from tests.waiting import wait_until

# Dask serves HTTP even without its dashboard, by default on every interface.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@dataclass
class Cluster:
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]


@contextmanager
def running_cluster(folder, workers=2, python_path=ROOT):
    """Workers have one thread each, and no nanny to restart them. Logs go to `folder`."""
    from distributed import Client

    folder.mkdir(parents=True, exist_ok=True)
    contact = folder / "scheduler.json"
    contact.unlink(missing_ok=True)
    environment = {
        **os.environ,
        "PYTHONPATH": str(python_path),
        "DASK_TEMPORARY_DIRECTORY": str(folder),
    }

    def address():
        with suppress(FileNotFoundError, json.JSONDecodeError):
            return json.loads(contact.read_text())["address"]

    with ExitStack() as stack:
        log = stack.enter_context((folder / "dask.log").open("w"))

        def start(role, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK]
            command += ["--scheduler-file", str(contact), *arguments]
            process = subprocess.Popen(command, env=environment, cwd=folder, stdout=log, stderr=log)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        started = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(workers)]
        cluster = Cluster(wait_until(address), scheduler, started)
        if workers:
            with Client(cluster.address, timeout=120, set_as_default=False) as client:
                client.wait_for_workers(workers, timeout=120)
        yield cluster


@pytest.fixture
def dask_cluster(tmp_path):
    with running_cluster(tmp_path / "dask") as cluster:
        yield cluster

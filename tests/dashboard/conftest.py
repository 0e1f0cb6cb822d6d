from contextlib import closing
from types import SimpleNamespace

import pytest

from tests.dashboard.pages import stop_service
from uavnoma.runtime.workers import local
from uavnoma.runtime.workers.processes import ProcessPool


@pytest.fixture(scope="session")
def worker_processes():
    """Shared by the tests, since a new worker takes seconds to load the solvers."""
    with closing(ProcessPool()) as pool:
        yield SimpleNamespace(run=pool.run, close=lambda: None)


@pytest.fixture(autouse=True)
def own_service(worker_processes, monkeypatch):
    """Each test has its own job service, and leaves no job running."""
    stop_service()
    monkeypatch.setattr(local, "ProcessPool", lambda niceness: worker_processes)
    yield
    stop_service()

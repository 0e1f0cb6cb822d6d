import subprocess

import pytest

from tests.waiting import wait_until
from uavnoma import Scenario
from uavnoma.algorithms.interface import COMPILING
from uavnoma.algorithms.second_process import compiling_the_proof

pytestmark = pytest.mark.slow

SCENARIO = Scenario.random(3, 2)


@pytest.fixture
def started(monkeypatch):
    processes, start = [], subprocess.Popen

    def note(*arguments, **keywords):
        processes.append(start(*arguments, **keywords))
        return processes[-1]

    monkeypatch.setattr(subprocess, "Popen", note)
    return processes


def test_it_starts_once_and_only_with_compilation_and_gets_through_its_proof(started):
    heard = []
    with compiling_the_proof(SCENARIO, lambda message, share: heard.append(message)) as progress:
        progress("Searching", 0.5)
        assert started == []
        progress(COMPILING, None)
        progress(COMPILING, None)
        (process,) = started
        wait_until(lambda: process.poll() is not None, limit_s=300)
    assert (process.returncode, heard) == (0, ["Searching", COMPILING, COMPILING])


def test_it_ends_with_the_block(started):
    with compiling_the_proof(SCENARIO, lambda message, share: None) as progress:
        progress(COMPILING, None)
    assert started[0].returncode is not None


def test_the_solve_goes_on_if_it_cannot_start(monkeypatch):
    monkeypatch.setattr("sys.executable", "/no/such/python")
    heard = []
    with compiling_the_proof(SCENARIO, lambda message, share: heard.append(message)) as progress:
        progress(COMPILING, None)
    assert heard == [COMPILING]

"""What differs on Windows and macOS, as far as Linux can check it."""

import sqlite3
import sys
from pathlib import PureWindowsPath

import psutil
import pytest

from uavnoma.algorithms.interface import ignore_progress
from uavnoma.runtime.store.database import Database, sqlite_uri
from uavnoma.runtime.workers import processes
from uavnoma.runtime.workers.dispatch import as_work
from uavnoma.runtime.workers.executor import RunControl


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"\\server\share\a b\store.db", "file:////server/share/a%20b/store.db"),
        (r"C:\Users\store.db", "file:///C:/Users/store.db"),
    ],
)
def test_a_windows_path_leaves_the_host_of_the_uri_empty(path, uri):
    assert sqlite_uri(PureWindowsPath(path)) == uri


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX path")
def test_sqlite_opens_a_uri_in_the_form_of_a_share(tmp_path):
    share = PureWindowsPath(f"/{tmp_path}/a?#%.db")
    sqlite3.connect(f"{sqlite_uri(share)}?mode=rwc", uri=True).execute("CREATE TABLE t (x)")
    assert (tmp_path / "a?#%.db").exists()


def test_writes_ask_for_a_full_flush(tmp_path):
    database = Database(tmp_path / "store.db")
    with database.writing(durable=True) as connection:
        assert connection.execute("PRAGMA fullfsync").fetchone() == (1,)
    database.close()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="imitates its launcher with a shell script")
def test_the_memory_of_a_worker_behind_a_launcher_is_watched(tmp_path, monkeypatch):
    launcher = tmp_path / "python"
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(launcher))
    monkeypatch.setattr(processes, "_LAUNCHED", True)
    monkeypatch.setattr(processes, "MOST_GROWTH_BYTES", 50_000_000)

    def grow(progress):
        sys.held = [*getattr(sys, "held", []), b"x" * 100_000_000]
        return psutil.Process().pid

    pool = processes.ProcessPool()
    work = as_work(grow, RunControl(None))
    first, second, third = (pool.run(work, ignore_progress, lambda: False) for _ in range(3))
    pool.close()
    assert first == second != third

import itertools
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing

import psutil
import pytest

from tests.runtime import sample_tasks as sample
from tests.runtime.sample_tasks import attempts, first_attempt, task
from tests.support import ROOT
from tests.waiting import has_ended, wait_until
from uavnoma import InputError, UavnomaError
from uavnoma.algorithms.interface import COMPILING, is_compiling
from uavnoma.runtime.store import Store, StoreError
from uavnoma.runtime.workers import Finished, Tally, dispatch, processes, run_tasks


def run(tasks, **keywords):
    with Store() as store:
        finished = list(run_tasks(tasks, store, **{"workers": 1, **keywords}))
    return sorted(finished, key=lambda each: each.index)


def test_answers_are_stored_and_a_repeat_starts_no_process(monkeypatch):
    tasks = [task(sample.square, number) for number in range(20)]
    first = run(tasks, workers=2)
    monkeypatch.delattr(subprocess, "Popen")
    second = run(tasks)
    squares = [number**2 for number in range(20)]
    assert [each.value for each in first] == [each.value for each in second] == squares
    assert {each.stored for each in first} == {False}
    assert {each.stored for each in second} == {True}


def test_tasks_are_drawn_lazily_and_closing_ends_the_workers():
    numbers = itertools.count()
    endless = (task(sample.own_pid, number) for number in numbers)
    with Store() as store, closing(run_tasks(endless, store, workers=2)) as finished:
        pids = {each.value for each in itertools.islice(finished, 50)}
    assert next(numbers) <= 55
    assert len(pids) <= 2
    assert all(map(has_ended, pids))


def test_failures_are_retried_once_unless_the_input_is_at_fault(tmp_path):
    logs = [tmp_path / name for name in "abcd"]
    once, always, buggy, refused, fine = run(
        [
            task(sample.crash, logs[0], 1),
            task(sample.crash, logs[1], 9),
            task(sample.divide_by_zero, logs[2]),
            task(sample.refuse, logs[3]),
            task(sample.square, 3),
        ]
    )
    assert [len(attempts(log)) for log in logs] == [2, 2, 2, 1]
    assert (once.value, once.error, fine.value) == ("recovered", None, 9)
    assert "ended by signal 9" in always.error
    assert buggy.error == "ZeroDivisionError: division by zero"
    assert "in divide_by_zero" in buggy.trace
    assert (refused.error.parts, refused.trace) == (sample.REFUSAL.parts, "")
    with Store() as store:
        assert not any(store.results.has(each.task.key) for each in (always, buggy, refused))


def test_a_stuck_task_is_killed_alone_and_compiling_is_given_time(tmp_path):
    stuck, neighbour = tmp_path / "stuck", tmp_path / "neighbour"

    def compile_until_the_other_is_dead(progress):
        progress(COMPILING, None)
        wait_until(lambda: len(attempts(stuck)) == 2 and has_ended(attempts(stuck)[1]))
        sample.release(neighbour)
        return sample.hold(neighbour, progress)

    messages = []
    frozen, patient = run(
        [task(sample.freeze, stuck), task(compile_until_the_other_is_dead)],
        workers=2,
        time_limit_s=1,
        progress=lambda message, share: messages.append(message),
    )
    assert frozen.error == "it was stopped at the time limit of 1 s"
    assert (patient.value, len(attempts(neighbour))) == ("released", 1)
    assert list(filter(is_compiling, messages)) == [COMPILING]


def test_a_message_is_not_taken_for_compiling_by_its_words():
    def tabulate(progress):
        progress("Compiling a table", 0.5)
        return 1

    reports = []
    run([task(tabulate)], progress=lambda *report: reports.append(report))
    assert reports == [("Compiling a table", 0.5)]
    assert not is_compiling(reports[0][0])


def test_a_task_may_print_exit_or_answer_nonsense(capfd):
    def chatter(progress):
        print("from Python")
        os.write(1, b"from native code")
        return [sys.stdin.read(), os.environ["OMP_NUM_THREADS"]]

    def leave(progress):
        sys.exit(3)

    def not_a_number(progress):
        return float("nan")

    noisy, left, nonsense = run([task(chatter), task(leave), task(not_a_number)])
    assert noisy.value == ["", "1"]
    assert left.error == "SystemExit: 3"
    assert "JSON" in nonsense.error
    assert capfd.readouterr() == ("", "from Python\nfrom native code")


def test_a_process_that_has_grown_is_replaced(monkeypatch):
    def leak(progress):
        sys.leaked = b"x" * 50_000_000
        return os.getpid()

    monkeypatch.setattr(processes, "MOST_GROWTH_BYTES", 30_000_000)
    monkeypatch.setattr(dispatch, "_TASKS_A_SLOT", 1)  # Strictly in order.
    tasks = [task(sample.own_pid, 0), task(leak), task(sample.own_pid, 1)]
    before, leaking, after = (each.value for each in run(tasks))
    assert before == leaking != after


def test_a_worker_of_another_release_stores_nothing(monkeypatch):
    monkeypatch.setattr(dispatch, "release", lambda: "0.0.1")
    monkeypatch.setattr(dispatch.LOADED, "text_digest", "of other files")
    with pytest.raises(UavnomaError, match=r"this process has 0\.0\.1; install the same"):
        run([task(sample.square, 2)])
    with Store() as store:
        assert store.holdings() == []


def test_a_store_that_cannot_be_written_ends_the_run():
    with Store() as store:
        with store._database.maintaining() as connection:
            connection.execute("PRAGMA max_page_count = 1")  # No more pages than it has.

        def large(progress):
            return os.urandom(50_000).hex()

        with pytest.raises(StoreError, match="disk is full"):
            list(run_tasks([task(large)], store))


def test_bad_requests_are_explained():
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        run([task(sample.square, threading.Lock())])
    with pytest.raises(InputError, match="workers: must be between 1"):
        run([], workers=0)
    with pytest.raises(InputError, match="time limit"):
        run([], time_limit_s=0)


SCRIPT_WITHOUT_A_MAIN_GUARD = """
import sys
from pathlib import Path
from tests.runtime.sample_tasks import freeze, task
from uavnoma.runtime.store import Store
from uavnoma.runtime.workers import run_tasks

print("script started", flush=True)
list(run_tasks([task(freeze, Path(log)) for log in sys.argv[1:]], Store(), workers=2))
"""


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=lambda each: each.name)
def test_no_worker_outlives_its_parent(tmp_path, ending):
    if ending == signal.SIGKILL and sys.platform != "linux":
        pytest.skip("only Linux can end an orphan whose native code holds the GIL")
    script, logs = tmp_path / "script.py", [tmp_path / "a", tmp_path / "b"]
    script.write_text(SCRIPT_WITHOUT_A_MAIN_GUARD)
    parent = subprocess.Popen(
        [sys.executable, script, *logs],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    try:
        workers = {first_attempt(log) for log in logs}
        assert {child.pid for child in psutil.Process(parent.pid).children(True)} == workers
        parent.send_signal(ending)
        output, _ = parent.communicate(timeout=120)
    finally:
        parent.kill()
    wait_until(lambda: all(map(has_ended, workers)))
    assert output.count("script started") == 1


def test_time_remaining_follows_the_pace_of_tasks_that_were_run(monkeypatch):
    clock = iter([60, 62, 64, 66])  # The first also waited for compilation.
    monkeypatch.setattr(time, "monotonic", lambda: next(clock, 66))
    tally, any_task = Tally(20), task(sample.square, 1)
    for _ in range(6):
        tally.count(Finished(0, any_task, 1, stored=True))
    assert tally.remaining_s is None
    for error in None, None, "crashed", None:
        tally.count(Finished(0, any_task, None, error=error))
    assert (tally.done, tally.solved, tally.failed, tally.remaining_s) == (10, 4, 1, 20)

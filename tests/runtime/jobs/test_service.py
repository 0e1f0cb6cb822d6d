import os
import signal
from contextlib import ExitStack, closing

import pytest

from tests.runtime import sample_tasks as sample
from tests.runtime.sample_tasks import attempts, first_attempt, release, task
from tests.waiting import has_ended, wait_until
from uavnoma.runtime.jobs import JobService, Refused, shared_service
from uavnoma.runtime.jobs import service as service_module
from uavnoma.runtime.settings import Settings
from uavnoma.runtime.store import Store

LONG_S = 120


@pytest.fixture
def start():
    with ExitStack() as stack:
        yield lambda **limits: stack.enter_context(
            closing(JobService(Store(), Settings(workers=2, **limits)))
        )


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log"


def value_of(finished):
    return finished.value


def answer(service, wanted, visitor):
    service.submit(wanted, visitor)
    return service.wait(wanted, visitor, LONG_S)


def test_a_job_reports_finishes_and_is_then_stored_for_all(start, log):
    service, held = start(), task(sample.hold, log)
    assert service.status(held, "ada") is None
    assert service.submit(held, "ada").active
    wait_until(lambda: service.status(held, "ada").message == "Holding")
    running = service.status(held, "ada")
    assert (running.state, running.share) == ("running", 0.5)
    assert service.status(held, "bo") is None
    release(log)
    assert service.wait(held, "ada", LONG_S).value == "released"
    assert start().submit(held, "bo").value == "released"
    assert len(attempts(log)) == 1
    service.store.prune()
    assert service.status(held, "ada") is None


def test_identical_requests_share_a_job_that_one_cancel_does_not_end(start, log):
    service, held = start(), task(sample.hold, log)
    for visitor in "ada", "bo", "ada":
        service.submit(held, visitor)
    first_attempt(log)
    service.cancel(held, "ada")
    service.cancel(held, "stranger")
    assert service.status(held, "ada").state == "cancelled"
    release(log)
    assert service.wait(held, "bo", LONG_S).value == "released"
    assert len(attempts(log)) == 1


def test_the_last_cancel_kills_the_worker_and_asking_again_restarts(start, log):
    service, frozen = start(jobs_per_visitor=1), task(sample.freeze, log)
    service.submit(frozen, "ada")
    pid = first_attempt(log)
    service.cancel(frozen, "ada")
    assert service.submit(frozen, "ada").active
    wait_until(lambda: has_ended(pid) and len(attempts(log)) == 2)
    service.close()
    assert has_ended(attempts(log)[1])


def test_a_killed_worker_costs_only_its_own_job_a_retry(start, tmp_path):
    service, logs = start(), [tmp_path / "victim", tmp_path / "neighbour"]
    for log in logs:
        service.submit(task(sample.hold, log), "ada")
    victim, _ = map(first_attempt, logs)
    os.kill(victim, signal.SIGKILL)
    wait_until(lambda: has_ended(victim))
    for log in logs:
        release(log)
        assert service.wait(task(sample.hold, log), "ada", LONG_S).value == "released"
    assert [len(attempts(log)) for log in logs] == [2, 1]


def test_a_bugs_details_go_to_the_log_and_its_failure_is_remembered(start, log, caplog):
    service, buggy = start(), task(sample.divide_by_zero, log)
    failed = answer(service, buggy, "ada")
    assert failed.state == "failed"
    assert "ZeroDivisionError" not in failed.error + failed.message
    assert "ZeroDivisionError" in caplog.text
    assert service.status(buggy, "bo") is None
    assert answer(service, buggy, "bo").state == service.status(buggy, "ada").state == "failed"
    assert len(attempts(log)) == 4


def test_workers_give_way_to_the_web_process(start):
    pid = answer(start(), task(sample.own_pid, 0), "ada").value
    assert os.getpriority(os.PRIO_PROCESS, pid) >= min(os.nice(0) + 1, 19)


def test_the_operators_time_limit_applies(start, log):
    status = answer(start(time_limit_s=0.1), task(sample.freeze, log), "ada")
    assert status.error == "it was stopped at the time limit of 0.1 s"


def test_limits_are_refused_clearly_but_never_for_stored_answers(start, tmp_path):
    service = start(jobs_per_visitor=2, max_jobs=3)
    stored = task(sample.square, 4)
    service.store.results.put(stored.key, stored.kind, 16)
    a, b, c, d = (task(sample.hold, tmp_path / name) for name in "abcd")
    service.submit(a, "ada")
    service.submit(b, "ada")
    with pytest.raises(Refused, match=r"as one visitor may \(2\)"):
        service.submit(c, "ada")
    service.submit(c, "bo")
    with pytest.raises(Refused, match=r"the server has as many jobs under way as it takes \(3\)"):
        service.submit(d, "bo")
    assert service.submit(a, "bo").active
    assert service.submit(stored, "ada").value == 16


def test_the_pool_is_bounded_and_a_newcomer_goes_before_a_queue_of_one_visitor(start, tmp_path):
    service = start()
    logs = [tmp_path / name for name in ("ada1", "ada2", "ada3", "bo")]
    jobs = [task(sample.hold, log) for log in logs]
    for job, log in zip(jobs[:2], logs, strict=False):
        service.submit(job, "ada")
        first_attempt(log)
    service.submit(jobs[2], "ada")
    service.submit(jobs[3], "bo")
    wait_until(lambda: len(service._pool._waiting) == 2)
    release(logs[0])
    first_attempt(logs[3])
    assert service.status(jobs[2], "ada").state == "queued"


def test_a_study_leaves_a_worker_for_single_jobs(start, tmp_path):
    service, logs = start(), [tmp_path / str(number) for number in range(6)]
    service.start_batch("study", (task(sample.hold, log) for log in logs), 6, value_of, "ada")
    wait_until(lambda: any(map(attempts, logs)))
    assert answer(service, task(sample.square, 5), "bo").value == 25
    assert sum(len(attempts(log)) for log in logs) == 1
    for log in logs:
        release(log)
    status = service.wait_batch("study", "ada", LONG_S)
    assert (status.state, status.rows, status.solved) == ("done", ("released",) * 6, 6)


def test_a_study_is_shared_cancelled_by_the_last_to_leave_and_resumed(start, log, tmp_path):
    service = start()
    tasks = [task(sample.square, 3), task(sample.refuse, tmp_path / "bad"), task(sample.hold, log)]
    answer(service, tasks[0], "ada")
    for visitor in "ada", "bo":
        service.start_batch("study", tasks[::2], 2, value_of, visitor)
    pid = first_attempt(log)
    wait_until(lambda: service.batch_status("study", "ada").rows)
    service.cancel_batch("study", "ada")
    status = service.batch_status("study", "ada")
    assert (status.state, status.mine, status.rows) == ("running", False, (9,))
    service.cancel_batch("study", "bo")
    assert service.batch_status("study", "bo").state == "cancelled"
    wait_until(lambda: has_ended(pid))

    release(log)
    service.start_batch("study", tasks, 3, value_of, "ada")
    status = service.wait_batch("study", "ada", LONG_S)
    assert (status.state, status.done, status.solved, status.failed) == ("done", 3, 2, 1)
    assert set(status.rows) == {9, None, "released"}


def test_studies_past_a_limit_are_refused(start, log):
    service, tasks = start(max_study_solves=5, max_studies=2), [task(sample.hold, log)]
    with pytest.raises(Refused, match="needs 6 solves, and this server takes up to 5"):
        service.start_batch("large", tasks * 6, 6, value_of, "ada")
    service.start_batch("first", tasks, 1, value_of, "ada")
    with pytest.raises(Refused, match="as one visitor may"):
        service.start_batch("second", tasks, 1, value_of, "ada")
    service.start_batch("second", tasks, 1, value_of, "bo")
    with pytest.raises(Refused, match="the server has as many studies"):
        service.start_batch("third", tasks, 1, value_of, "cy")
    with pytest.raises(Refused, match="does not run studies"):
        start(max_studies=0).start_batch("any", tasks, 1, value_of, "ada")


def test_only_the_last_few_ended_studies_are_remembered(start, monkeypatch):
    monkeypatch.setattr(service_module, "ENDED_BATCHES_KEPT", 1)
    service = start()
    for key in "abcd":
        service.start_batch(key, [], 0, value_of, "ada")
        service.wait_batch(key, "ada", LONG_S)
    assert [service.batch_status(key, "ada") for key in "ab"] == [None, None]
    assert service.batch_status("d", "ada").state == "done"


def test_the_shared_service_follows_the_home_folder(monkeypatch, tmp_path):
    first = shared_service()
    assert shared_service() is first
    monkeypatch.setenv("UAVNOMA_HOME", str(tmp_path / "elsewhere"))
    assert shared_service().store.path.parent == tmp_path / "elsewhere"

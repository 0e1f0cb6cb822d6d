import socket
import sys
import threading
import types
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from tests.dask_cluster import running_cluster
from tests.runtime import sample_tasks as sample
from tests.runtime.sample_tasks import attempts, first_attempt, task
from tests.waiting import has_ended, wait_until
from uavnoma import UavnomaError
from uavnoma.algorithms.interface import COMPILING, is_compiling
from uavnoma.runtime.jobs import JobService
from uavnoma.runtime.settings import Settings
from uavnoma.runtime.store import Store
from uavnoma.runtime.workers import cluster as cluster_module
from uavnoma.runtime.workers import dispatch, run_tasks


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("dask")) as started:
        yield started


def run(tasks, address, **keywords):
    with Store() as store:
        finished = list(run_tasks(tasks, store, scheduler=address, **keywords))
    return sorted(finished, key=lambda each: each.index)


def test_the_test_cluster_listens_on_loopback_only(cluster):
    hosts = {
        connection.laddr.ip
        for process in (cluster.scheduler, *cluster.workers)
        for connection in psutil.Process(process.pid).net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert hosts == {"127.0.0.1"}


def test_crashed_and_stuck_tasks_cost_no_dask_worker(cluster, tmp_path):
    (stuck,) = run([task(sample.freeze, tmp_path / "stuck")], cluster.address, time_limit_s=1)
    crashed, refused, fine = run(
        [
            task(sample.crash, tmp_path / "crash", 1),
            task(sample.refuse, tmp_path / "refuse"),
            task(sample.square, 7),
        ],
        cluster.address,
    )
    assert (crashed.value, fine.value) == ("recovered", 49)
    assert "time limit" in stuck.error
    assert refused.error.parts == sample.REFUSAL.parts
    assert [len(attempts(tmp_path / name)) for name in ("stuck", "refuse")] == [2, 1]
    assert [worker.poll() for worker in cluster.workers] == [None, None]
    wait_until(lambda: not any(psutil.Process(each.pid).children() for each in cluster.workers))


def test_the_dashboards_study_runs_reports_and_is_cancelled_there(cluster, tmp_path):
    log = tmp_path / "log"
    with closing(JobService(Store(), Settings(scheduler=cluster.address))) as service:
        service.start_batch("study", [task(sample.hold, log)], 1, str, "ada")
        pid = first_attempt(log)
        assert psutil.Process(pid).ppid() in [worker.pid for worker in cluster.workers]
        wait_until(lambda: service.batch_status("study", "ada").message == "Holding")
        service.cancel_batch("study", "ada")
        wait_until(lambda: has_ended(pid))
        assert service.wait_batch("study", "ada", 120).state == "cancelled"


def test_compiling_is_announced_from_the_cluster(cluster, tmp_path):
    messages = []

    def compile_until_heard(log, progress):
        progress(COMPILING, None)
        return sample.hold(log, progress)

    def hear(message, share):
        messages.append(message)
        sample.release(tmp_path / "log")

    run([task(compile_until_heard, tmp_path / "log")], cluster.address, progress=hear)
    assert list(filter(is_compiling, messages)) == [COMPILING]


def test_workers_of_another_release_store_nothing(cluster, monkeypatch):
    monkeypatch.setattr(dispatch, "release", lambda: "0.0.1")
    monkeypatch.setattr(dispatch.LOADED, "text_digest", "of other files")
    with pytest.raises(UavnomaError, match="install the same release"):
        run([task(sample.square, 2)], cluster.address)
    with Store() as store:
        assert store.holdings() == []


def test_a_module_that_workers_lack_is_named(cluster, monkeypatch):
    module = types.ModuleType("only_here")
    exec("def answer(progress): return 1", vars(module))
    monkeypatch.setitem(sys.modules, "only_here", module)
    with pytest.raises(UavnomaError, match=r"only_here.*installed on every worker"):
        run([task(module.answer)], cluster.address)


def test_a_cluster_without_uavnoma_is_explained_and_survives(tmp_path):
    (tmp_path / "uavnoma.py").write_text("raise ImportError('no uavnoma here')")
    with running_cluster(tmp_path, workers=1, python_path=tmp_path) as bare:
        with pytest.raises(UavnomaError, match=r"no uavnoma here.*install the same releases"):
            run([task(sample.square, 2)], bare.address)
        assert bare.workers[0].poll() is None


def test_no_workers_and_then_no_scheduler_are_errors(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_LIMIT_S", 5)
    tasks, waiting = [task(sample.square, 2)], threading.Event()
    with running_cluster(tmp_path, workers=0) as empty, ThreadPoolExecutor() as threads:
        with monkeypatch.context() as impatient:
            impatient.setattr(cluster_module, "NO_WORKERS_LIMIT_S", 0)
            with pytest.raises(UavnomaError, match="has had no workers"):
                run(tasks, empty.address)
        study = threads.submit(run, tasks, empty.address, progress=lambda *_: waiting.set())
        assert waiting.wait(120)
        empty.scheduler.kill()
        with pytest.raises(UavnomaError, match="lost the Dask scheduler"):
            study.result(120)


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_LIMIT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(UavnomaError, match=f"cannot reach a Dask scheduler at {address}"):
            run([task(sample.square, 2)], address)


def test_missing_dask_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(UavnomaError, match="`cluster` extra"):
        run([], "unused")

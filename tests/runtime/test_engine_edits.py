"""Edit a copy of the package, and see which answers the store still gives."""

import json
import os
import shutil
import subprocess
import sys
from textwrap import dedent

import pytest

from tests.dask_cluster import running_cluster
from tests.runtime.sample_tasks import square, task
from tests.support import ROOT
from uavnoma import UavnomaError
from uavnoma.algorithms.registry import ALGORITHMS
from uavnoma.runtime.store import Store
from uavnoma.runtime.workers import run_tasks

# Appended to the model, it doubles every rate.
DOUBLED_RATES = """
_shannon = Network.rate_mbps
Network.rate_mbps = lambda self, sinr: 2 * _shannon(self, sinr)
"""
PRELUDE = f"""
import json
from pathlib import Path
import uavnoma
from uavnoma import Scenario, UavnomaError

def append(text={DOUBLED_RATES!r}):
    with (Path(uavnoma.__file__).parent / "model" / "network.py").open("a") as file:
        file.write(text)

def one_link(scenario):
    return [(0, 0, 0, 0.02)]

def study():
    easy = dict(users=1, uavs=1, min_rate_mbps=0, capacity_mbps=1000)
    result = uavnoma.run_study(uavnoma.Study(fixed=easy, drops=1, algorithms=[one_link]), workers=1)
    return result.solved, result.rows()["lowest_rate_mbps"][0]

def report(*facts):
    print(json.dumps(facts))
"""
KEYS = """
from uavnoma.planning.plan import PlacementOptions
from uavnoma.runtime.tasks import bound_task, place_task, solve_task
from uavnoma.runtime.user_algorithms.snapshot import Snapshot

scenario = Scenario.random(2, 1)
tasks = {name: solve_task(scenario, name) for name in ("iaspo", "joint")}
tasks["ceiling"], tasks["place"] = bound_task(scenario), place_task(scenario, PlacementOptions())
tasks["own"] = Snapshot.of(one_link).task(scenario)
report({name: task.key for name, task in tasks.items()})
"""
# As in a server, one pool of workers outlives the edits.
SERVER = """
from uavnoma.runtime.store import Store
from uavnoma.runtime.tasks import make_task
from uavnoma.runtime.workers.dispatch import run_on
from uavnoma.runtime.workers.executor import RunControl
from uavnoma.runtime.workers.local import LocalExecutor

pool, store = LocalExecutor(1), Store()

def ask(name, function):
    task = make_task("sample", name, function, lambda payload: payload)
    try:
        [finished] = run_on(pool, [task], store, RunControl())
        answer = finished.value
    except UavnomaError as error:
        answer = str(error)
    return answer, store.results.has(task.key)
"""


@pytest.fixture
def clone(tmp_path):
    package = tmp_path / "clone" / "uavnoma"
    # Other tests' processes write caches meanwhile, by way of files that vanish.
    passing = shutil.ignore_patterns("*.nbc*", "*.tmp", "*.pyc.*")
    shutil.copytree(ROOT / "uavnoma", package, ignore=passing)
    return package


def run_in(clone, *scripts):
    output = subprocess.check_output(
        [sys.executable, "-c", "\n".join(map(dedent, [PRELUDE, *scripts]))],
        cwd=clone.parent,
        env=os.environ | {"PYTHONPATH": str(clone.parent)},
    )
    return json.loads(output)


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def test_an_edited_rate_formula_gives_fresh_answers_and_the_old_one_its_own_again(clone):
    model = clone / "model" / "network.py"
    original = model.read_text()
    solved, rate_mbps = run_in(clone, "report(*study())")
    assert (solved, rate_mbps > 0) == (1, True)
    append(model, DOUBLED_RATES)
    assert run_in(clone, "report(*study())") == [1, pytest.approx(2 * rate_mbps)]
    model.write_text(original)
    assert run_in(clone, "report(*study())") == [0, rate_mbps]


def test_each_key_follows_the_code_that_it_uses_and_no_other(clone):
    [keys] = run_in(clone, KEYS)

    def renewed():
        before = dict(keys)
        keys.update(*run_in(clone, KEYS))
        return {name for name in keys if keys[name] != before[name]}

    def edit(*folders):
        for folder in folders:
            for path in (clone / folder).rglob("*.py"):
                append(path, "EDITED = True\n")

    edit("cli", "dashboard", "figures", "studies")
    model = clone / "model" / "network.py"
    model.write_text(
        "# A comment.\n" + model.read_text().replace('    """', '    """Reworded. ', 1)
    )
    (clone / "model" / ".#network.py").symlink_to("an editor's lock")
    assert renewed() == set()
    edit("planning")
    assert renewed() == {"place", "own"}
    edit("algorithms/joint")
    assert renewed() - {"ceiling"} == {"joint", "place", "own"}  # It may start from joint's answer.
    edit("algorithms/bound")
    assert renewed() == {"ceiling", "place", "own"}
    iaspo = clone.parent / f"{ALGORITHMS['iaspo'].module.replace('.', '/')}.py"
    append(iaspo, "def f():\n from ...new import K\n")
    assert renewed() == {"iaspo", "place", "own"}
    (clone / "new.py").write_text("K = 1")
    assert renewed() == {"iaspo", "place", "own"}
    append(model, DOUBLED_RATES)
    assert renewed() == set(keys)


def test_a_notebook_goes_on_after_a_comment_and_must_restart_after_an_edit(clone):
    script = """
        append("# A comment.\\n")
        solved, _ = study()
        append()
        try:
            study()
        except UavnomaError as error:
            report(solved, str(error))
    """
    solved, message = run_in(clone, script)
    assert solved == 1
    assert "restart Python" in message


def test_a_servers_workers_go_on_after_a_comment_and_store_nothing_after_an_edit(clone):
    script = """
        first = ask("first", lambda progress: 1)
        append("# A comment.\\n")
        second = ask("second", lambda progress: 2)
        append()
        report(first, second, ask("third", lambda progress: 3))
    """
    first, second, (message, stored) = run_in(clone, SERVER, script)
    assert (first, second, stored) == ([1, True], [2, True], False)
    assert "restart what was running" in message


def test_code_that_a_task_imports_during_a_passing_edit_gives_no_answer(clone):
    (clone / "model" / "late.py").write_text("K = 1")
    script = """
        def import_late(progress):
            late, mark = Path("uavnoma/model/late.py"), Path("edited once")
            first_attempt = not mark.exists()
            if first_attempt:
                mark.touch()
                late.write_text("K = 22")
            from uavnoma.model.late import K
            if first_attempt:
                late.write_text("K = 1")
            return K

        report(*ask("late", import_late))
    """
    assert run_in(clone, SERVER, script) == [1, True]


def test_dask_workers_with_edited_code_store_nothing(clone, tmp_path):
    append(clone / "model" / "network.py", DOUBLED_RATES)
    with running_cluster(tmp_path, workers=1, python_path=clone.parent) as edited, Store() as store:
        with pytest.raises(UavnomaError, match="install the same release"):
            list(run_tasks([task(square, 2)], store, scheduler=edited.address))
        assert store.holdings() == []

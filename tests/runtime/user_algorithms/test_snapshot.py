import importlib
import sys
from functools import partial

import pytest

from tests.studies.toys import one_each
from uavnoma import InputError, Scenario
from uavnoma.algorithms.interface import ignore_progress
from uavnoma.runtime.user_algorithms.naming import name_of
from uavnoma.runtime.user_algorithms.snapshot import Snapshot

SCENARIO = Scenario.random(1, 1)


@pytest.fixture
def write_module(tmp_path, monkeypatch):
    """Write modules into the current folder, and forget them afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    names = []

    def write(name, source):
        names.append(name)
        (tmp_path / f"{name}.py").write_text(source)
        importlib.invalidate_caches()

    yield write
    for name in names:
        sys.modules.pop(name, None)


def power_w(snapshot):
    task = snapshot.task(SCENARIO)
    return task.read(task.function(ignore_progress)).links[0].power_w


def test_what_runs_is_what_was_fingerprinted(write_module):
    write_module("tuning", "import functools\nW = 0.01\nwatts = functools.cache(lambda: W)")
    write_module("tuned", "import tuning\ndef run(s): return [(0, 0, 0, tuning.watts())]")
    first = Snapshot.of("tuned:run")
    sys.modules["tuning"].W = 0.02
    second = Snapshot.of("tuned:run")
    assert first.task(SCENARIO).key != second.task(SCENARIO).key
    assert (power_w(first), power_w(second)) == (0.01, 0.02)


def test_one_solve_leaves_nothing_behind_for_the_next(write_module):
    write_module("counting", "N = [0]\ndef run(s):\n N[0] += 1\n return [(0, 0, 0, N[0] / 100)]")
    snapshot = Snapshot.of("counting:run")
    assert [power_w(snapshot), power_w(snapshot)] == [0.01, 0.01]


def test_a_module_edited_while_the_study_runs_gives_no_answer(write_module):
    write_module("late", "W = 0.01")
    write_module("lazy", "def run(s):\n import late\n return [(0, 0, 0, late.W)]")
    snapshot = Snapshot.of("lazy:run")
    write_module("late", "W = 0.025")
    with pytest.raises(InputError, match="another version of module late"):
        power_w(snapshot)


def test_a_module_that_holds_a_lock_travels_by_name(write_module):
    source = (
        "import threading\nL = threading.Lock()\ndef run(s):\n with L: return [(0, 0, 0, 0.04)]"
    )
    write_module("locked", source)
    assert power_w(Snapshot.of("locked:run")) == 0.04


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("absent:run", "No module named 'absent'"),
        ("faulty:run", r"ZeroDivisionError: .*faulty.py, line 2"),
        ("odd:walk", "has no attribute 'walk'"),
        ("odd:K", "must be a function of one scenario"),
        ("odd:run", "missing a required argument: 'more'"),
        ("odd.py:run", "is not module:function"),
        ("odd:", "is not module:function"),
    ],
)
def test_a_bad_reference_is_refused(reference, message, write_module):
    write_module("faulty", "\n1 / 0")
    write_module("odd", "K = 1\ndef run(s, more): pass")
    with pytest.raises(InputError, match=message):
        Snapshot.of(reference)


def test_a_partial_is_named_with_its_arguments():
    assert name_of(partial(one_each, power_w=0.5)) == "one_each(power_w=0.5)"

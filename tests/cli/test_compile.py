import json
import subprocess
import sys

import pytest

from tests.support import ROOT
from uavnoma.cli.main import main

pytestmark = pytest.mark.slow

# In a process of its own, where no other test has called a kernel.
UNCOMPILED = """
import importlib, json, pathlib
from numba.core.dispatcher import Dispatcher
from uavnoma.algorithms.compiled import _dependencies
from uavnoma.cli.compile import EXERCISES

for exercise in EXERCISES:
    exercise(lambda message, share: None)
kernels = set()
for path in pathlib.Path("uavnoma").rglob("*.py"):
    if "@kernel" in path.read_text(encoding="utf-8"):
        module = importlib.import_module(".".join(path.with_suffix("").parts))
        kernels |= {each for each in vars(module).values() if isinstance(each, Dispatcher)}
reached = {each.py_func for each in kernels if each.signatures}
for function in list(reached):
    list(_dependencies(function, reached))
left = [each.__name__ for each in kernels if each.py_func not in reached]
print(json.dumps([len(kernels), left]))
"""


def test_the_exercises_reach_every_kernel():
    count, left = json.loads(subprocess.check_output([sys.executable, "-c", UNCOMPILED], cwd=ROOT))
    assert count > 5
    assert left == []


def test_it_runs_without_touching_the_store(home, capsys):
    assert main(["compile"]) == 0
    assert "The solvers are compiled." in capsys.readouterr().err
    assert not home.exists()

import json
import os
import subprocess
import sys

import pytest

from tests.support import ROOT

CALLEE = """
from uavnoma.algorithms.compiled import inlined

@inlined
def factor():
    return {factor}
"""
CALLER = """
import json
from callee import factor
from uavnoma.algorithms.compiled import compilation, kernel

@kernel
def scale(x):
    return factor() * x

said = []
with compilation(lambda message, share: said.append(message)) as setup:
    value = scale(7)
print(json.dumps([value, [message.split()[0] for message in said], setup.seconds > 0]))
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(factor=2))
    (tmp_path / "caller.py").write_text(CALLER)
    return tmp_path


def run(folder, **variables):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    environment |= {"PYTHONPATH": str(ROOT), **variables}
    command = [sys.executable, "-B", str(folder / "caller.py")]
    return json.loads(subprocess.check_output(command, env=environment))


def test_code_is_compiled_once_and_again_when_a_callee_changes(folder):
    assert run(folder) == [14, ["Compiling"], True]
    assert run(folder) == [14, [], True]
    (folder / "callee.py").write_text(CALLEE.format(factor=3))
    assert run(folder) == [21, ["Compiling"], True]

    (cached,) = folder.rglob("*.nbc")
    cached.write_bytes(cached.read_bytes()[:100])
    assert run(folder) == [21, ["Compiling"], True]


def test_it_runs_with_nowhere_to_keep_a_cache(folder):
    blocked = folder / "__pycache__"
    blocked.write_text("a file, so that no folder can be made here")
    assert run(folder, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))[0] == 14
    assert not list(folder.rglob("*.nbc"))

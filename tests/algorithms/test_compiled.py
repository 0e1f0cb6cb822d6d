import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import ROOT

# The kernel's callee, its constants and its argument's class each lie outside its own folder.
SOURCES = {
    "shared/base.py": "BASE = 1",
    "shared/constants.py": """
from shared.base import BASE
OFFSET = 100 * BASE
DIVISOR = 1.0
UNUSED = 5
""",
    "shared/pair.py": """
from collections import namedtuple
Pair = namedtuple("Pair", "used spare")
""",
    "shared/callee.py": """
from shared.constants import OFFSET
from uavnoma.algorithms.compiled import inlined

@inlined
def scaled(x):
    return 2 * x + OFFSET
""",
    "solver/caller.py": """
import json
import numpy as np
from shared import constants
from shared.callee import scaled
from shared.pair import Pair
from uavnoma.algorithms.compiled import compilation, kernel

@kernel
def compute(pair, array):
    return scaled(pair.used) * array[1] / constants.DIVISOR

said = []
with compilation(lambda message, share: said.append(message)) as setup:
    try:
        value = compute(Pair(used=7, spare=8), np.ones(2)[:2])
    except IndexError:
        value = "out of bounds"
print(json.dumps([value, len(said), setup.seconds > 0]))
""",
}


@pytest.fixture
def folder(tmp_path):
    for name, source in SOURCES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(source)
    return tmp_path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def run(folder, **variables):
    """The kernel's value, how often compilation was announced, and whether setup took time."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    environment |= {"PYTHONPATH": os.pathsep.join([str(ROOT), str(folder)]), **variables}
    command = [sys.executable, "-B", "-W", "error::RuntimeWarning", folder / "solver/caller.py"]
    return json.loads(subprocess.check_output(command, env=environment))


@pytest.mark.slow
def test_code_is_compiled_again_when_and_only_when_something_that_it_reaches_changes(folder):
    assert run(folder) == [114, 1, True]
    edit(folder / "shared/constants.py", "UNUSED = 5", "UNUSED = 6")
    (folder / "solver/dashboard.py").write_text("TITLE = 'new'")
    assert run(folder) == [114, 0, True]

    for name, old, new, value in [
        ("callee", "2 * x", "3 * x", 121),
        ("base", "BASE = 1", "BASE = 2", 221),
        ("constants", "DIVISOR = 1.0", "DIVISOR = 2.0", 110.5),
        ("pair", "used spare", "spare used", 110.5),
    ]:
        edit(folder / f"shared/{name}.py", old, new)
        assert run(folder) == [value, 1, True], name


@pytest.mark.slow
def test_a_damaged_cache_file_is_replaced(folder):
    run(folder)
    (cached,) = folder.rglob("*.nbc")
    cached.write_bytes(cached.read_bytes()[:100])
    assert run(folder) == [114, 1, True]


@pytest.mark.slow
def test_code_with_and_without_bounds_checks_is_cached_apart(folder):
    edit(folder / "solver/caller.py", "[:2]", "[:1]")
    assert run(folder)[:2] == [114, 1]
    assert run(folder, NUMBA_BOUNDSCHECK="1")[:2] == ["out of bounds", 1]
    assert run(folder)[:2] == [114, 0]


def test_without_the_compiler_it_runs_as_python_and_divides_by_zero_as_when_compiled(folder):
    edit(folder / "shared/constants.py", "DIVISOR = 1.0", "DIVISOR = 0.0")
    assert run(folder, NUMBA_DISABLE_JIT="1") == [float("inf"), 0, False]
    assert not list(folder.rglob("*.nbc"))


def test_it_runs_with_nowhere_to_keep_a_cache(folder):
    blocked = folder / "solver/__pycache__"
    blocked.write_text("a file, so that no folder can be made here")
    assert run(folder, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))[0] == 114
    assert not list(folder.rglob("*.nbc"))


@pytest.mark.slow
def test_processes_that_need_a_kernel_at_once_compile_it_once(folder):
    # Each compiles only when both have missed the cache, so that neither can be too late to.
    edit(
        folder / "solver/caller.py",
        "said = []\n",
        """
import os, pathlib
from tests.waiting import wait_until

class Said(list):
    def append(self, message):
        here = pathlib.Path(__file__).parent
        (here / f"{os.getpid()}.missed").touch()
        wait_until(lambda: len(list(here.glob("*.missed"))) == 2)

said = Said()
""",
    )
    edit(folder / "solver/caller.py", "len(said)", "len(compute.stats.cache_misses)")
    with ThreadPoolExecutor() as threads:
        assert sorted(threads.map(run, [folder] * 2)) == [[114, 0, True], [114, 1, True]]


@pytest.mark.slow
def test_an_inlined_function_can_print(folder):
    edit(folder / "shared/callee.py", "    return", '    print("[", x, ",")\n    return')
    edit(folder / "solver/caller.py", "> 0]))", '> 0]), "]")')
    assert run(folder) == [7, [114, 1, True]]

import importlib
import os
import subprocess
import sys
from importlib.util import find_spec, module_from_spec
from textwrap import dedent

import pytest

from uavnoma.runtime.user_algorithms.fingerprint import fingerprint

# Each defines `run`, and has one place, marked by VALUE, that changes what `run` does.
NOTEBOOK_CELLS = {
    "body": "def run(s): return VALUE",
    "constant": "K = VALUE\ndef run(s): return [K for _ in s]",
    "default": "def run(s, k=VALUE): return k",
    "keyword default": "def run(s, *, k=VALUE): return k",
    "helper": "def a(): return b()\ndef b(): return a() or VALUE\ndef run(s): return a()",
    "closure": "def make(k): return lambda s: k\nrun = make(VALUE)",
    "partial": "from functools import partial\nrun = partial(lambda s, k: k, k=VALUE)",
    "table of functions": "T = {'x': [lambda: VALUE]}\ndef run(s): return T['x'][0]()",
    "set": "def run(s): return s in {'a', 'b', VALUE}",
    "array": "import numpy\nA = numpy.zeros(9999)\nA[5000] = VALUE\ndef run(s): return A",
    "generator": "import numpy\nR = numpy.random.default_rng(VALUE)\ndef run(s): return R",
    "frame": "import pandas\nT = pandas.DataFrame({'a': [VALUE]})\ndef run(s): return T",
    "instance": "class A:\n def __call__(self, s): return self.k\nrun = A()\nrun.k = VALUE",
    "inherited method": "class A:\n def f(self, s): return VALUE\nclass B(A): pass\nrun = B().f",
    "property": "class A:\n k = property(lambda self: VALUE)\ndef run(s): return A().k",
    "static method": "class A:\n f = staticmethod(lambda: VALUE)\ndef run(s): return A.f()",
    "dataclass": "from dataclasses import dataclass\n@dataclass\nclass A:\n k: int = VALUE\n"
    "def run(s): return A()",
    "enum": "import enum\nclass A(enum.Enum):\n K = VALUE\ndef run(s): return A.K",
    "named tuple": "from typing import NamedTuple\nclass A(NamedTuple):\n k: int = VALUE\n"
    "def run(s): return A()",
    "cached": "from functools import cache\nf = cache(lambda: VALUE)\ndef run(s): return f()",
    "decorated by a library": "import contextlib\n@contextlib.contextmanager\n"
    "def f(): yield VALUE\ndef run(s): return f()",
    "dispatched": "import functools\nrun = functools.singledispatch(lambda s: 0)\n"
    "run.register(int, lambda s: VALUE)",
    "vectorised": "import numpy\nf = numpy.vectorize(lambda x: VALUE)\ndef run(s): return f(s)",
    "compiled": "import numba\nK = VALUE\nf = numba.njit(lambda: K)\ndef run(s): return f()",
    "looked up by name": "K = VALUE\ndef run(s): return globals()['K']",
}


def digest_of_cell(source, file="cell"):
    names = {"__name__": "__main__"}
    exec(compile(source, file, "exec"), names)
    return fingerprint(names["run"]).digest


@pytest.mark.parametrize("cell", NOTEBOOK_CELLS.values(), ids=NOTEBOOK_CELLS)
def test_a_change_is_seen_and_running_the_cell_again_is_not(cell):
    first = digest_of_cell(cell.replace("VALUE", "1"))
    assert first == digest_of_cell("\n# moved\n" + cell.replace("VALUE", "1"), "another cell")
    assert first != digest_of_cell(cell.replace("VALUE", "2"))


def test_the_rest_of_a_script_may_change():
    script = "DROPS = {}\ndef run(s): return s.DROPS"
    assert digest_of_cell(script.format(20)) == digest_of_cell(script.format(100))


def test_what_cannot_be_looked_into_is_never_taken_for_unchanged():
    numbers = (number for number in range(3))
    first, second = (fingerprint(lambda s: next(numbers)) for _ in range(2))
    assert first.unreadable == ("a generator",)
    assert first.digest != second.digest


@pytest.mark.parametrize(
    "entry",
    [
        "from kit.middle import f\ndef run(s): return f()",
        "from kit.deep import K\ndef run(s): return K",
        "import kit.middle\ndef run(s): return kit.middle.f()",
        "def run(s):\n from kit import middle\n return middle.f()",
        "import importlib\ndef run(s): return importlib.import_module('kit.middle').f()",
    ],
)
def test_a_change_in_a_helpers_helper_module_is_seen(entry, tmp_path, monkeypatch):
    (tmp_path / "kit").mkdir()
    (tmp_path / "kit" / "middle.py").write_text("def f():\n from .deep import K\n return K")
    monkeypatch.syspath_prepend(tmp_path)

    def digest(value):
        (tmp_path / "kit" / "deep.py").write_text(f"K = {value}")
        importlib.invalidate_caches()
        try:
            return digest_of_cell(entry)
        finally:
            for name in ("kit", "kit.middle", "kit.deep"):
                sys.modules.pop(name, None)

    assert digest(1) == digest(1) != digest(22)


@pytest.mark.parametrize(
    "statement", ["from ..deep import K", "from .. import deep", "import kit.deep as deep"]
)
def test_a_module_that_a_packages_function_imports_is_found(statement, tmp_path, monkeypatch):
    (tmp_path / "kit" / "inner").mkdir(parents=True)
    for name in ("deep", "unused"):
        (tmp_path / "kit" / f"{name}.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "kit", module_from_spec(find_spec("kit")))
    names = {"__name__": "__main__", "__package__": "kit.inner"}
    exec(f"def run(s):\n def inner():\n  {statement}\n return s.unused", names)
    assert set(fingerprint(names["run"]).user_modules) == {"kit.deep"}


def test_another_process_gets_the_same_digest(tmp_path):
    (tmp_path / "mine.py").write_text(
        dedent("""
            import dataclasses, logging, re
            import numpy as np
            from uavnoma import Link, solve
            LOG, WORDS, PATTERN = logging.getLogger(), {"a", "b", "c", "d"}, re.compile("a")
            @dataclasses.dataclass(frozen=True)
            class Tuning:
                steps: list = dataclasses.field(default_factory=list)
            def run(s): return LOG, WORDS, PATTERN, Tuning(), Link, solve, np.log
        """)
    )
    script = (
        "import mine; from uavnoma.runtime.user_algorithms.fingerprint import fingerprint; "
        "print(fingerprint(mine.run).digest)"
    )
    digests = {
        subprocess.check_output(
            [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(digests) == 1

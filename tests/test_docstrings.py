"""Run the examples in the docstrings of the public API."""

import doctest
import shutil

import pytest

import uavnoma
from tests.support import ROOT

PUBLIC = {name: getattr(uavnoma, name) for name in uavnoma.__all__ if name != "__version__"}
EXAMPLES = [
    found
    for name, value in PUBLIC.items()
    for found in doctest.DocTestFinder().find(value, name, globs={})
    if found.examples
]


@pytest.mark.slow
@pytest.mark.parametrize("found", EXAMPLES, ids=lambda found: found.name)
def test_the_example_gives_what_it_shows(found, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(found, out=report.append).failed, "".join(report)

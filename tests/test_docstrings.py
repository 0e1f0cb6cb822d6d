"""Run the examples in the docstrings of the public API."""

import doctest
import inspect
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


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_a_public_function_describes_its_parameters_and_has_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    headings = [line.split(" : ")[0] for line in text.split("Parameters\n---")[1].splitlines()]
    described = {each for heading in headings for each in heading.split(", ")}
    for parameter in inspect.signature(PUBLIC[name]).parameters.values():
        assert parameter.name in described or parameter.kind is parameter.VAR_KEYWORD
    assert name in {found.name for found in EXAMPLES}


@pytest.mark.slow
@pytest.mark.parametrize("found", EXAMPLES, ids=lambda found: found.name)
def test_the_example_gives_what_it_shows(found, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(found, out=report.append).failed, "".join(report)

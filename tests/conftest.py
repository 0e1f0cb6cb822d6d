import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Tests run side by side, and small matrices gain nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell's background job ignores Ctrl-C, and would pass that on to the commands that tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Whether a whole folder or module is slow. The most specific entry decides; the rest are quick, but
# for tests that carry `@pytest.mark.slow` themselves.
IS_SLOW = {
    "algorithms/joint": True,
    "algorithms/joint/test_formulas.py": False,
    "algorithms/paper/test_iaspo.py": True,
    "algorithms/test_compiled.py": True,
    "browser": True,
    "cli/test_place.py": True,
    "cli/test_study.py": True,
    "dashboard": True,
    "dashboard/test_importer.py": False,
    "dashboard/test_login_policy.py": False,
    "dashboard/test_scenario_page.py": False,
    "dashboard/test_wording.py": False,
    "planning/test_place.py": True,
    "planning/test_real_ground.py": True,
    "planning/test_time_shared.py": True,
    "runtime/jobs": True,
    "runtime/test_engine_edits.py": True,
    "runtime/workers": True,
    "test_doc_examples.py": True,
}

# These run first, so that no core is left alone with a long test at the end.
LONGEST = (
    "browser/test_random_walk.py",
    "algorithms/bound/test_debugging.py",
    "algorithms/joint/test_debugging.py",
    "browser",
)


def places_of(item):
    """A test's module and then its folders, as the tables above name them."""
    path = Path(os.path.relpath(item.path, Path(__file__).parent))
    return [each.as_posix() for each in (path, *path.parents)]


def pytest_itemcollected(item):
    if next((IS_SLOW[place] for place in places_of(item) if place in IS_SLOW), False):
        item.add_marker(pytest.mark.slow)


def pytest_collection_modifyitems(items):
    def rank(item):
        ranks = (LONGEST.index(place) for place in places_of(item) if place in LONGEST)
        return next(ranks, len(LONGEST))

    items.sort(key=rank)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Each test has its own store, never the developer's."""
    folder = tmp_path / "uavnoma-home"
    monkeypatch.setenv("UAVNOMA_HOME", str(folder))
    return folder

import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Tests run side by side, and small matrices gain nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Each test has its own store, never the developer's."""
    folder = tmp_path / "uavnoma-home"
    monkeypatch.setenv("UAVNOMA_HOME", str(folder))
    return folder

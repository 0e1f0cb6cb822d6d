"""Paths and data that several test folders use."""

import json
from pathlib import Path

import pytest

from uavnoma import Scenario

ROOT = Path(__file__).parent.parent
DROPS = ROOT / "benchmarks" / "drops"
SAMPLES = ROOT / "tests" / "samples"
WORKED_EXAMPLE = json.loads((DROPS / "worked-example.json").read_text())


def drop(name):
    return Scenario.load(DROPS / f"{name}.json")


def public_points(name):
    """A public data file kept beside the checkout; the test is skipped without it."""
    path = ROOT.parent / "shared" / "points" / name
    if not path.exists():
        pytest.skip(f"the public data file {name} is not beside the checkout")
    return path

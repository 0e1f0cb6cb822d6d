"""Files of format 1 that use its optional fields must open whole in every release."""

import json

import pytest

from tests.support import SAMPLES
from uavnoma import Result, Scenario, Study, evaluate


def is_within(stored, written):
    """A later release may write more keys, but must keep each one that was stored."""
    if isinstance(stored, dict):
        return all(key in written and is_within(stored[key], written[key]) for key in stored)
    if isinstance(stored, list):
        return len(stored) == len(written) and all(map(is_within, stored, written))
    return stored == written


def text_of(kind):
    return (SAMPLES / f"{kind}-format-1-extended.json").read_text()


@pytest.mark.parametrize("record", [Scenario, Result, Study])
def test_every_stored_field_is_kept(record):
    text = text_of(record.__name__.lower())
    assert is_within(json.loads(text), json.loads(record.from_json(text).to_json()))


def test_the_result_still_belongs_to_its_scenario_and_has_its_value():
    scenario, result = Scenario.from_json(text_of("scenario")), Result.from_json(text_of("result"))
    assert result.scenario_digest == scenario.digest
    found = evaluate(scenario, result.allocation)
    assert found.objective_value == pytest.approx(result.objective_value)

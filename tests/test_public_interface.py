"""A released function, argument or flag may never go. Each release adds a sample of its own."""

import argparse
import inspect
import json

import numpy as np
import pytest

import uavnoma
from tests.support import SAMPLES
from uavnoma.cli.main import build_parser


@pytest.fixture(params=sorted(SAMPLES.glob("interface*.json")), ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text())


def arguments_of(dotted_name):
    found = uavnoma
    for name in dotted_name.split("."):
        found = getattr(found, name)
    return list(inspect.signature(found).parameters)


def flags_of(parser, command):
    for name in command.split():
        (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
        parser = commands.choices[name]
    return {flag for action in parser._actions for flag in action.option_strings}


def test_every_released_name_is_still_there(release):
    assert set(release["names"]) <= set(uavnoma.__all__)
    assert all(hasattr(uavnoma, name) for name in uavnoma.__all__)


def test_every_released_argument_is_still_there_in_order(release):
    for name, released in release["arguments"].items():
        assert [each for each in arguments_of(name) if each in released] == released, name


def test_every_released_flag_is_still_there(release):
    parser = build_parser()
    for command, released in release["flags"].items():
        assert set(released) <= flags_of(parser, command), command


def test_an_evaluation_can_be_made_from_its_released_fields():
    given = uavnoma.evaluate(uavnoma.Scenario.random(1, 1), [(0, 0, 0, 0.05)])
    rates_mbps, powers_w = np.array([4.0, 2.0]), np.array([0.5])
    made = uavnoma.Evaluation(given.allocation, given.links, rates_mbps, [6.0], powers_w, (), ())
    assert made.energy_efficiency_mbit_per_j == 2 * 2.0 / 0.5

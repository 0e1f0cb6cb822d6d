import contextlib
import io
import subprocess
import sys
from pathlib import Path

import pytest

from uavnoma import InputError, Scenario
from uavnoma.cli.arguments import parse_settings
from uavnoma.cli.main import main


def test_settings_take_numbers_words_and_lists():
    words = ["altitude-m=80", "environment=urban", "strict_sic=true", "noise_dbm=-80,-81,-82"]
    assert parse_settings(words) == {
        "altitude_m": 80,
        "environment": "urban",
        "strict_sic": True,
        "noise_dbm": [-80, -81, -82],
    }


def test_a_decimal_comma_is_not_read_as_two_values():
    settings = parse_settings(["subchannels=2", "noise_dbm=-85,5"])
    with pytest.raises(InputError, match="noise_dbm: should be a number"):
        Scenario.random(**settings)


def test_a_caller_may_redirect_standard_output():
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(["new", "--seed", "3"]) == 0
    assert Scenario.from_json(output.getvalue()) == Scenario.random(seed=3)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_behind_standard_output_is_a_message():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "uavnoma", "new"]
        run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert run.returncode == 2
    assert run.stderr == "uavnoma: error: [Errno 28] No space left on device\n"

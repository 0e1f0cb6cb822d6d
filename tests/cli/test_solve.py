import io
import json
import subprocess
import sys

import pytest

from tests.support import DROPS, ROOT
from uavnoma import Scenario, evaluate
from uavnoma.cli.main import main

TINY = str(DROPS / "u3-d2-s2-07.json")
CONTRACT = {
    *("format", "scenario", "algorithm", "scenario_digest", "options", "version", "feasible"),
    *("violations", "stop_reason", "energy_efficiency_mbit_per_j", "history_mbit_per_j"),
    *("links", "seconds"),
}


def saved(tmp_path, scenario):
    path = tmp_path / f"{scenario.digest[:8]}.json"
    scenario.save(path)
    return str(path)


def results(capsys):
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


@pytest.mark.slow
def test_json_is_all_that_reaches_standard_output():
    command = [sys.executable, "-m", "uavnoma", "solve", TINY, "--json", "--certify"]
    found = list(map(json.loads, subprocess.check_output(command, cwd=ROOT).splitlines()))
    assert [result["algorithm"] for result in found] == ["iaspo", "iaspo-fdma", "asoo", "joint"]
    for result in found:
        assert result.keys() >= CONTRACT
        assert result["options"]["seed"] == 0
        efficiency = evaluate(Scenario.load(TINY), result["links"]).energy_efficiency_mbit_per_j
        assert result["energy_efficiency_mbit_per_j"] == efficiency
        assert efficiency <= result["upper_bound_mbit_per_j"]


@pytest.mark.slow
def test_the_table_shows_the_known_optimum_and_the_links(capsys):
    assert main(["solve", TINY, "--algorithm", "joint", "--links", "--certify"]) == 0
    lines = capsys.readouterr().out.splitlines()
    row = next(line.split() for line in lines if line.startswith("joint "))
    assert float(row[2]) == pytest.approx(94.56, rel=1e-3)
    assert any(line.startswith("Proved ceiling") for line in lines)
    assert any(line.startswith("UAV 1") for line in lines)


@pytest.mark.slow
def test_one_unsolvable_scenario_gives_exit_1_and_says_who_falls_short(tmp_path, capsys):
    tiny = Scenario.load(TINY)
    far = tiny.users[0].replace(x_m=90_000, name="[red]Buoy\x1b[2J")
    path = saved(tmp_path, tiny.replace(users=(*tiny.users, far)))
    assert main(["solve", path, TINY, "--algorithm", "iaspo"]) == 1
    text = capsys.readouterr().out
    assert "none exists" in text
    assert "Minimum rate (C5): [red]Buoy?[2J gets" in text


@pytest.mark.slow
def test_algorithms_that_do_not_cover_a_scenario_are_skipped_unless_named(capsys):
    words = ["solve", TINY, "--set", "single_uav=true", "--json"]
    assert main(words) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["algorithm"] == "joint"
    assert all(f"skipping {name}:" in err for name in ("iaspo", "iaspo-fdma", "asoo"))
    assert main([*words, "--algorithm", "iaspo"]) == 2


@pytest.mark.slow
def test_options_reach_the_algorithms_that_take_them(capsys, monkeypatch):
    content = Scenario.load(TINY).to_json().encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    main(["solve", "-", "--json", "--seed", "7", "--effort", "0.5", "--max-iterations", "1"])
    iaspo, *_, joint = results(capsys)
    assert (iaspo["options"]["max_iterations"], iaspo["stop_reason"]) == (1, "limit_reached")
    assert joint["options"] == {"seed": 7, "effort": 0.5}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["missing.json"], "cannot read missing.json"),
        ([str(DROPS / "reference.csv")], "reference.csv: not valid JSON"),
        (["--algorithm", "best"], "unknown algorithm 'best'"),
        (["--effort", "nan"], "effort"),
        (["--set", "altitude_m"], "NAME=VALUE"),
        (["--set", "users=3"], "positions are fixed"),
    ],
)
def test_bad_input_stops_before_any_solving(words, message, capsys):
    assert main(["solve", TINY, *words]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err

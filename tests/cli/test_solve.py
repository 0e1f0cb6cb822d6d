import io
import json
import math
import subprocess
import sys

import pytest

from benchmarks.optima import interference_channel
from tests.support import DROPS, ROOT
from uavnoma import Scenario, evaluate, solve
from uavnoma.cli.main import main
from uavnoma.cli.solve import _merit
from uavnoma.model.evaluation import MEASURES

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
        (["--target-gap", "0"], "--target-gap: must be between"),
        (["--set", "altitude_m"], "NAME=VALUE"),
        (["--set", "users=3"], "positions are fixed"),
    ],
)
def test_bad_input_stops_before_any_solving(words, message, capsys):
    assert main(["solve", TINY, *words]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err


def tied(tmp_path, objective):
    """Two links that hear each other 20 dB down, and need 2 Mb/s each."""
    scenario = interference_channel("tied", [[1, 0.01], [0.01, 1]], 0.1, objective, min_rate_mbps=2)
    return saved(tmp_path, scenario)


@pytest.mark.slow
def test_the_table_of_min_power_has_every_measure_and_a_floor(tmp_path, capsys):
    words = ["solve", tied(tmp_path, "min-power"), "--algorithm", "joint", "--effort", "0.1"]
    assert main([*words, "--target-gap", "0.001"]) == 0
    text = capsys.readouterr().out
    assert "Objective: min-power, to minimise total power (W)" in text
    # Each needs an SINR of 3, so p = 3 (0.1 + 0.01 p), and the circuits draw 1 W.
    row = next(line.split() for line in text.splitlines() if line.startswith("joint "))
    assert row[2:9] == ["1.6186", "2.47", "2.00", "0.8093", "4.00", "2.47", "1.000"]
    assert "Proved floor: 1.6185 W." in text
    assert "the target gap of 0.1% was met" in text


@pytest.mark.slow
def test_json_names_the_objective_and_gives_no_ceiling_on_another(tmp_path, capsys):
    words = ["--algorithm", "joint", "--effort", "0.1", "--certify", "--json"]
    assert main(["solve", tied(tmp_path, "sum-rate"), *words]) == 0
    [result] = results(capsys)
    assert result.keys() >= CONTRACT | set(MEASURES)
    assert (result["objective"], "upper_bound_mbit_per_j" in result) == ("sum-rate", False)
    assert result["objective_value"] == pytest.approx(2 * math.log2(1 + 1 / 0.11), rel=1e-4)
    assert result["gap"] == result["objective_bound"] / result["objective_value"] - 1


def test_a_misleading_setting_is_warned_of_beside_the_results(capsys):
    main(["solve", TINY, "--algorithm", "asoo", "--json", "--set", "bandwidth_mhz=10"])
    out, err = capsys.readouterr()
    assert json.loads(out)["algorithm"] == "asoo"
    assert "warning:" in err
    assert "noise_figure_db" in err


def test_the_files_are_for_the_result_with_the_least_power_when_that_is_the_objective():
    scenario = Scenario.random(1, 1, objective="min-power", min_rate_mbps=0)
    high, low = (solve(scenario, lambda _, w=w: [(0, 0, 0, w)]) for w in (0.05, 0.01))
    assert max(high, low, key=_merit) is low

import csv

import pytest

from uavnoma import Scenario, solve
from uavnoma.cli.main import main

QUICK = ["--effort", "0.1"]


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(*sizes, **parameters):
        Scenario.random(*sizes, seed=76, **parameters).save("given.json")
        return "given.json"

    return save


def test_the_scenario_goes_to_stdout_and_solves_to_the_figure_on_stderr(saved, capsys):
    assert main(["place", saved(5, 2), "--fixed-altitude", "--battery-wh", "50", *QUICK]) == 0
    out, err = capsys.readouterr()
    placed = Scenario.from_json(out)
    assert {uav.altitude_m for uav in placed.uavs} == {100}
    assert f"{solve(placed, effort=0.1).energy_efficiency_mbit_per_j:.4g} Mbit/J" in err
    assert "50 Wh lasts 17.8 min" in err


def test_too_small_a_fleet_exits_1_and_says_what_would_work(saved, capsys, tmp_path):
    assert main(["place", saved(5, 1, subchannels=2), "-o", "out.json", *QUICK]) == 1
    out, err = capsys.readouterr()
    assert out == ""
    assert not (tmp_path / "out.json").exists()
    assert "this fleet serves: 4 of 5" in err
    assert "Not served: user " in err
    assert "serve everyone: 2." in err


def test_the_unserved_reach_the_exports_and_the_report(saved, capsys, tmp_path):
    files = ["-o", "out.json", "--export", "plan", "--report", "plan/report.html"]
    assert main(["place", saved(5, 1, subchannels=2), "--most-users", *files, *QUICK]) == 0
    assert capsys.readouterr().out == ""
    assert len(Scenario.load("out.json").users) == 4
    with (tmp_path / "plan/users.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row["served"].lower() for row in csv.DictReader(file)].count("false") == 1
    assert "Users not served" in (tmp_path / "plan/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--fixed-altitude --max-altitude-m 90", "takes no altitude range"),
        ("--min-altitude-m 200", "must not exceed"),
        ("--battery-wh nan", "--battery-wh"),
        ("-o nowhere/out.json", "no folder nowhere"),
        ("--report .", "it is a folder"),
        ("--export given.json", "needs a folder"),
        ("--report ./given.json", "would overwrite given.json"),
        ("--report out.json -o out.json", "would overwrite out.json"),
    ],
)
def test_bad_input_is_refused_before_the_search(saved, capsys, words, message):
    assert main(["place", saved(), *words.split()]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err
    assert "served" not in err


def test_solve_does_not_write_its_report_over_its_input(saved, capsys, tmp_path):
    before = (tmp_path / saved()).read_bytes()
    assert main(["solve", "given.json", "--report", str(tmp_path / "given.json")]) == 2
    assert "would overwrite" in capsys.readouterr().err
    assert (tmp_path / "given.json").read_bytes() == before

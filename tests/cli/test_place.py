import csv
import json

import pytest

from tests.support import ROOT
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
        ("--radio lte-7", "choose from lte-5"),
        ("--coverage-target 0.9", "--coverage-target is for measured coverage"),
        ("--pin tower", "--pin takes a UAV (UAV 0, UAV 1"),
        ("--pin 5,5,-3", "altitude_m"),
        ("--no-fly given.json", "given.json: it is a scenario already"),
        ("--no-fly-margin-m 5", "needs --no-fly"),
        ("--reserve 20", "--reserve: must be between 0 and 0.9"),
        ("--launch north", "--launch: 'north' is not a position"),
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


def test_from_a_file_to_a_fleet_a_coverage_and_a_mission(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    festival = str(ROOT / "examples" / "festival.csv")
    assert main(["new", "--users-file", festival, "--radio", "lte-10", "-o", "given.json"]) == 0
    origin = Scenario.load("given.json").origin
    north, east = origin.latitude, origin.longitude
    corners = [(east + dx, north + dy) for dx, dy in ((-2e-3, -1e-3), (2e-3, -1e-3), (0, 2e-3))]
    (tmp_path / "zone.json").write_text(json.dumps({"type": "Polygon", "coordinates": [corners]}))
    words = ["place", "given.json", "--fewest-uavs", "--no-fly", "zone.json", "--draws", "20"]
    words += ["--set", "min_rate_mbps=4", "--pin", f"{north},{east},15", *QUICK, "--launch"]

    assert main([*words, f"{north},{east}"]) == 2
    assert "the launch site lies in a no-fly zone; change --launch" in capsys.readouterr().err
    assert main([*words, f"{north - 0.005},{east}"]) == 0
    out, err = capsys.readouterr()
    assert "holds no no-fly zones: give --no-fly again" in err
    *flying, mast = sorted(Scenario.from_json(out).uavs, key=lambda uav: uav.pinned)
    assert (mast.name, mast.x_m, mast.y_m, mast.altitude_m) == ("mast 1", 0, 0, 15)
    assert f"Filling {len(flying)} site" in err
    assert "meets the target of 95%" in err
    assert "Pinned in a no-fly zone" in err


def test_a_plan_under_the_papers_rules_names_whom_a_handset_could_not_serve(saved, capsys):
    # C4 leaves the stronger user under 0 dB without cancellation: under 40 Mb/s on this band.
    assert main(["place", saved(2, 1, subchannels=1, min_rate_mbps=42), *QUICK]) == 0
    assert "handset could not serve 1 user expected to cancel" in capsys.readouterr().err

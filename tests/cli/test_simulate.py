import csv
import json
from pathlib import Path

import numpy as np
import pytest

from uavnoma import Scenario, evaluate, network_of, simulate, solve
from uavnoma.cli.main import main

LINK = Scenario(
    uavs=[{"x_m": 0, "y_m": 0}],
    users=[{"x_m": 100, "y_m": 0, "min_rate_mbps": 20, "name": "=Ana [b]"}],
    radio={"bandwidth_mhz": 10, "subchannels": 1},
)
LINKS = [(0, 0, 0, 0.01)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(LINK, LINKS)
    Scenario.from_gains([[1e-9]]).save("gains.json")
    (tmp_path / "two.json").write_text((tmp_path / "result.json").read_text() * 2)
    return tmp_path


def write(scenario, links):
    scenario.save("link.json")
    Path("result.json").write_text(solve(scenario, lambda _: links).to_json() + "\n")


def run(words):
    return main(["simulate", *words.split()])


@pytest.mark.slow
def test_json_has_the_closed_form_outage_of_the_named_algorithms_allocation(capsys):
    assert run("link.json --algorithm asoo --fading rayleigh --draws 50000 --seed 3 --json") == 0
    found = json.loads(capsys.readouterr().out)
    (snr,) = evaluate(LINK, solve(LINK, "asoo")).links.sinr
    assert found["outage"] == pytest.approx([1 - np.exp(-3 / snr)], abs=0.005)
    assert (found["algorithm"], found["options"]["seed"]) == ("asoo", 3)
    assert len(found["mean_rate_mbps"]) == 1


def test_every_flag_reaches_the_draws_and_the_table_keeps_names_as_text(folder, capsys):
    flags = "--fading rician --rician-k-db -2 --line-of-sight --shadowing-db 3 --position-error-m 9"
    assert run(f"link.json --result result.json {flags} --draws 300 --seed 5 --csv out.csv") == 0
    effects = {"line_of_sight": True, "shadowing_db": 3, "position_error_m": 9}
    expected = simulate(LINK, LINKS, fading="rician", rician_k_db=-2, draws=300, seed=5, **effects)
    (row,) = csv.DictReader((folder / "out.csv").read_text().splitlines())
    assert float(row["mean_rate_mbps"]) == expected.mean_rate_mbps[0]
    assert float(row["rate_p5_mbps"]) == expected.rate_percentiles_mbps[0][5]
    assert row["name"] == "'=Ana [b]"
    shown = capsys.readouterr().out
    assert "=Ana [b]" in shown
    assert f"in {100 * expected.outage[0]:.1f}% of the draws" in shown


def test_drawing_nothing_is_pointed_out_and_gives_the_planned_rate(capsys):
    assert run("link.json --result result.json --json") == 0
    printed = capsys.readouterr()
    assert "nothing is random" in printed.err
    network = network_of(LINK)
    rate_mbps = 10 * np.log2(1 + 0.01 * network.gain[0] / network.noise_w)
    assert json.loads(printed.out)["mean_rate_mbps"] == pytest.approx(rate_mbps)


def test_an_infeasible_crowd_is_marked_and_its_worst_users_are_listed(capsys):
    write(Scenario.random(40, 1, min_rate_mbps=1e-6), LINKS)
    assert run("link.json --result result.json --fading rayleigh --draws 20") == 1
    printed = capsys.readouterr()
    assert "(infeasible)" in printed.out
    assert "These 30 users have the most outage" in printed.out
    assert "user 0 " not in printed.out
    assert "not a solution" in printed.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("gains.json --line-of-sight", "--line-of-sight needs gains that follow from positions"),
        ("link.json --rician-k-db 3", "--rician-k-db needs --fading rician"),
        ("link.json --draws 0", "--draws: must be between 1"),
        ("link.json --algorithm asoo --algorithm joint", "give one --algorithm"),
        ("link.json --algorithm jiont", "did you mean 'joint'"),
        ("link.json --result result.json --set altitude_m=50", "for another scenario"),
        ("link.json --result two.json", "holds 2 results"),
        ("link.json --result link.json", "link.json: "),
        ("link.json --csv link.json", "would overwrite"),
        ("link.json --semicolons", "needs --csv"),
    ],
)
def test_bad_input_is_refused_by_its_flag(words, message, capsys):
    assert run(words) == 2
    assert message in capsys.readouterr().err

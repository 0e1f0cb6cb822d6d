import subprocess
import sys

import numpy as np
import pytest

from tests.formats.site import site_rows, xlsx
from tests.support import ROOT, public_points
from uavnoma import Scenario
from uavnoma.cli.main import main

FESTIVAL = str(ROOT / "examples" / "festival.csv")


@pytest.fixture
def new(capsys):
    """Runs the command, and gives its scenario and what it told the user."""

    def run(*words):
        assert main(["new", *map(str, words)]) == 0
        out, err = capsys.readouterr()
        return Scenario.from_json(out), err

    return run


@pytest.fixture
def sites(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("lat,lon,altitude_m\n52.437,5.762,80\n52.438,5.765,90\n52.45,5.78,100\n")
    return path


def test_a_random_drop_is_the_apis(new):
    assert new() == (Scenario.random(), "")
    scenario, _ = new("--users", 6, "--uavs", 2, "--seed", 3, "--set", "outer_radius_m=900")
    assert scenario == Scenario.random(6, 2, 3, outer_radius_m=900)


def test_the_macro_station_of_a_random_drop(new):
    assert new("--mbs", "none")[0].mbs is None
    assert new("--mbs", "-50,20")[0].mbs.x_m == -50


def test_several_sheets_and_where_they_are(new, tmp_path):
    book = tmp_path / "plan.xlsx"
    book.write_bytes(xlsx({"Users": site_rows(), "Users south": site_rows()[:3]}))
    _, told = new("--users-file", book, "--uavs", 1)
    assert "'Users south' may hold points too; choose one or several with --sheet" in told
    scenario, told = new("--users-file", book, "--uavs", 1, "--sheet", "Users", "--sheet", 2)
    assert len(scenario.users) == 6
    assert "in Netherlands, at 52.10° N, 5.20° E" in told


def test_a_file_of_users(new):
    scenario, told = new("--users-file", FESTIVAL, "--uavs", 3, "--name", "Saturday")
    assert (len(scenario.users), len(scenario.uavs), scenario.mbs) == (14, 3, None)
    assert (scenario.name, scenario.users[0].name) == ("Saturday", "Clinic tent")
    assert scenario.users[0].min_rate_mbps == 2
    for fact in ("14 users over 627 x 562 m", "latitude = 'Latitude'", "Macro station: none"):
        assert fact in told


def test_both_files_are_cropped_around_one_place(new, sites):
    files = ("--users-file", FESTIVAL, "--uavs-file", sites)
    scenario, told = new(*files, "--around", "52.43712,5.76184", "--radius", 400, "--nearest", 2)
    assert [user.name for user in scenario.users] == ["Clinic tent", "Control room"]
    assert scenario.values_of("altitude_m") == [80, 90]
    assert "kept 2 of 3" in told
    assert len(new(*files, "--uavs-nearest", 1, "--sample", 5)[0].users) == 5


def test_random_users_with_a_file_of_uavs(new, sites):
    scenario, told = new("--users", 5, "--uavs-file", sites, "--set", "altitude_m=60")
    assert (len(scenario.users), scenario.values_of("altitude_m")) == (5, [60] * 3)
    assert "takes the place of the file's own values" in told


def test_each_file_has_its_own_reading_options(new, tmp_path, capsys):
    path = tmp_path / "odd.csv"
    path.write_text("a,b\n0.5,0.25\n")
    users = ("--users-file", path, "--column", "x=a", "--column", "y=b", "--units", "km")
    assert main(["new", *map(str, users), "--uavs-file", str(path)]) == 2
    assert "--uavs-column latitude=HEADER" in capsys.readouterr().err
    scenario, _ = new(*users, "--uavs-file", path, "--uavs-column", "x=2", "--uavs-column", "y=1")
    assert (scenario.users[0].x_m, scenario.uavs[0].x_m) == (500, 0.25)


def test_the_twelve_nearest_in_melbourne(new):
    users = public_points("eua_melbcbd_users.csv")
    scenario, told = new("--users-file", users, "--around", "-37.8136,144.9631", "--nearest", 12)
    assert (len(scenario.users), len(scenario.uavs)) == (12, 4)
    assert scenario.origin.latitude == pytest.approx(-37.8136, abs=0.001)
    assert "warning" not in told


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--users", "0"], "users: must be between"),
        (["--set", "users=5"], "--users N"),
        (["--sample", "5"], "--sample needs --users-file"),
        (["--users-file", FESTIVAL, "--uavs-crs", "2154"], "--uavs-crs needs --uavs-file"),
        (["--users-file", FESTIVAL, "--around", "52,5"], "--around needs --radius"),
        (["--users-file", FESTIVAL, "--column", "Latitude"], "ROLE=HEADER"),
        (["--users-file", FESTIVAL, "--mbs", "0,0"], "km from the points"),
        (["--users-file", FESTIVAL, "--seed", "-1"], "seed"),
        (["--users-file", "nowhere.csv"], "cannot read nowhere.csv"),
    ],
)
def test_bad_input_leaves_the_output_as_it_was(words, message, tmp_path, capsys):
    output = tmp_path / "scenario.json"
    output.write_text("earlier")
    assert main(["new", *words, "-o", str(output)]) == 2
    assert message in capsys.readouterr().err
    assert output.read_text() == "earlier"


def test_the_input_is_never_overwritten(sites):
    before = sites.read_text()
    assert main(["new", "--users-file", str(sites), "-o", str(sites)]) == 2
    assert sites.read_text() == before


def test_a_csv_loads_no_heavy_library(tmp_path):
    words = ["new", "--users-file", FESTIVAL, "-o", str(tmp_path / "site.json")]
    code = f"import sys, uavnoma.cli.main as m; m.main({words}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert {"pandas", "openpyxl", "cvxpy", "mip", "numba"}.isdisjoint(loaded)
    assert len(Scenario.load(tmp_path / "site.json").users) == 14


def test_gains_come_from_a_file_and_the_command_says_what_it_read(tmp_path, capsys):
    gains, table, out = tmp_path / "h.npy", tmp_path / "cqi.csv", tmp_path / "own.json"
    np.save(gains, [[[-90, -100, -95]], [[-80, -110, -85]]])
    table.write_text("CQI;from (dB);bits\n1;-5;0,2\n2;5;1,5\n")
    words = ["new", "--gains-file", str(gains), "-o", str(out)]
    assert main(words) == 2
    assert "looks like dB" in (said := capsys.readouterr().err)
    assert "--gains-unit db" in said
    assert main([*words, "--gains-unit", "db", "--cqi-table", str(table)]) == 0
    assert "2 users x 1 UAV x 3 subchannels; gains from 1e-11 to 1e-08" in capsys.readouterr().err
    scenario = Scenario.load(out)
    assert scenario.gain[1][0][0] == pytest.approx(1e-8)
    assert (scenario.radio.rate_model, scenario.radio.cqi_table) == ("cqi", ((-5, 0.2), (5, 1.5)))
    for refused in (["--users", "5"], ["--mbs", "0,0"], ["--set", "altitude_m=50"]):
        assert main([*words, "--gains-unit", "db", *refused]) == 2


def test_every_mbs_adds_a_macro_station(new, capsys):
    stations = ["--mbs", "52.44,5.76", "--mbs", "52.44,5.77", "--set", "mbs_power_dbm=40"]
    scenario, _ = new("--users-file", FESTIVAL, *stations)
    first, second = scenario.macro_stations
    assert second.x_m - first.x_m == pytest.approx(680, abs=1)
    assert scenario.values_of("mbs_power_dbm") == [40, 40]
    drop, _ = new("--mbs", "-5,0", "--mbs", "7,8")
    assert [(mbs.x_m, mbs.y_m) for mbs in drop.macro_stations] == [(-5, 0), (7, 8)]
    assert main(["new", "--mbs", "1,2", "--mbs", "none"]) == 2
    assert "cannot go with another --mbs" in capsys.readouterr().err


def test_set_changes_any_part_of_a_radio_profile(new):
    changes = ["--set", "subchannels=6", "--set", "circuit_power_dbm=33", "--set", "noise_dbm=-99"]
    scenario, _ = new("--radio", "lte-10", *changes)
    radio, uav = scenario.radio, scenario.uavs[0]
    assert (radio.bandwidth_mhz, radio.subchannels, radio.noise_figure_db) == (9, 6, None)
    assert (uav.circuit_power_dbm, uav.transmit_power_dbm) == (33, 30)

import json

import numpy as np
import pytest
from scipy import stats

from tests.support import SAMPLES
from uavnoma import InputError, Scenario
from uavnoma.model.geometry import positions_m

LEAST = {"uavs": [{"x_m": 0, "y_m": 0}], "users": [{"x_m": 1, "y_m": 2}]}


def changed(**fields):
    return json.dumps({**LEAST, **fields})


def test_omitted_fields_take_the_papers_values(tmp_path):
    (tmp_path / "least.json").write_text(changed())
    scenario = Scenario.load(tmp_path / "least.json")
    (uav,), radio = scenario.uavs, scenario.radio
    assert (scenario.name, scenario.mbs, scenario.users[0].min_rate_mbps) == ("least", None, 1)
    assert (uav.altitude_m, uav.circuit_power_dbm, uav.max_power_dbm) == (100, 20, 24)
    assert (radio.bandwidth_mhz, radio.subchannels, radio.noise_dbm) == (40, 4, -85)


def test_a_format_1_file_opens_whole_and_keeps_its_digest():
    path = SAMPLES / "scenario-format-1.json"
    scenario = Scenario.load(path)
    assert json.loads(scenario.to_json()) == json.loads(path.read_bytes())
    stored = json.loads((SAMPLES / "result-format-1.json").read_bytes())
    assert scenario.digest == stored["scenario_digest"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_byte_order_marks_and_utf_16(encoding):
    assert Scenario.from_json(changed(name="Zürich").encode(encoding)).name == "Zürich"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ('{"uavs": [}', "line 1, column 11"),
        ("[]", "one JSON object"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        pytest.param(" " * 5_000_001, "at most 5 MB", id="large"),
        (b'{"name": "\xe9"}', "UTF-8"),
        ('{"name": "a", "name": "b"}', "'name' is given twice"),
        (changed(format=2), "format 2.*upgrade"),
        (changed(format=True), "format: must be a number"),
        pytest.param("1" * 5000, "thousands of digits", id="digits"),
        (changed(users=[]), "users: needs at least one"),
        pytest.param(changed(users=LEAST["users"] * 2001), "users: 2,001 is over", id="users"),
        pytest.param(changed(uavs=LEAST["uavs"] * 51), "uavs: 51 is over the limit", id="uavs"),
        (changed(users=[{"x_m": float("nan"), "y_m": 0}]), r"users\[0\].x_m: .*finite"),
        (changed(users=[{"x_m": True, "y_m": 0}]), r"users\[0\].x_m: must be a number"),
        (changed(users=[{"x_m": 0}]), r"users\[0\].y_m: is required"),
        (changed(radio={"bandwith_mhz": 1}), "radio.bandwith_mhz.*did you mean 'bandwidth_mhz'"),
        (changed(radio={"subchannels": 257}), "radio.subchannels: must be between 1 and 256"),
        (changed(radio={"noise_dbm": [-85, -85]}), "radio.noise_dbm: has 2 values for 4"),
        (changed(radio={"environment": "urbn"}), "did you mean 'urban'"),
        (
            changed(uavs=[{"x_m": 0, "y_m": 0, "circuit_power_dbm": 25}]),
            r"uavs\[0\]: circuit_power_dbm",
        ),
    ],
)
def test_bad_files_name_their_fault(content, message):
    with pytest.raises(InputError, match=message):
        Scenario.from_json(content)


def test_the_constructor_explains_faults_as_a_file_would():
    with pytest.raises(InputError, match=r"^users\[0\].y_m: is required$"):
        Scenario(uavs=LEAST["uavs"], users=[{"x_m": 0}])


def test_the_digest_follows_content_and_not_labels():
    scenario = Scenario.random(seed=1)
    renamed = scenario.replace(name="other", users=[u.replace(name="x") for u in scenario.users])
    assert renamed.digest == scenario.digest == Scenario.from_json(scenario.to_json()).digest
    others = [scenario.with_parameters(altitude_m=101), scenario.replace(mbs=None)]
    assert len({scenario.digest, *(other.digest for other in others)}) == 3


def test_a_failed_save_names_the_path(tmp_path):
    with pytest.raises(InputError, match=r"cannot write .*missing"):
        Scenario.random().save(tmp_path / "missing" / "drop.json")


def test_drops_are_uniform_by_area_in_the_ring():
    users = Scenario.random(users=2000, seed=3).users
    x_m, y_m = positions_m(users).T
    area = (x_m**2 + y_m**2 - 250**2) / (500**2 - 250**2)
    turn = np.arctan2(y_m, x_m) / (2 * np.pi) + 0.5
    for sample in (area, turn, [user.min_rate_mbps - 1 for user in users]):
        assert stats.kstest(sample, "uniform").pvalue > 0.01


def test_a_larger_drop_keeps_the_smaller_ones_positions():
    small, large = Scenario.random(6, 3, seed=5), Scenario.random(14, 6, seed=5, subchannels=8)
    assert (large.users[:6], large.uavs[:3]) == (small.users, small.uavs)
    assert Scenario.random(6, 3, seed=5, drop=1).users != small.users


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"altitude": 50}, "did you mean 'altitude_m'"),
        ({"inner_radius_m": 600}, "must not exceed outer_radius_m"),
        ({"users": 0}, "users: must be between 1 and 2,000"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_drop_parameters(parameters, message):
    with pytest.raises(InputError, match=message):
        Scenario.random(**parameters)

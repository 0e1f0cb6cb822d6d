import json
import pickle

import numpy as np
import pytest

from tests.studies.toys import louder, one_each
from tests.support import SAMPLES
from uavnoma import InputError, Scenario
from uavnoma.studies.definition import Study
from uavnoma.studies.sweep import parse_values

SAMPLE = SAMPLES / "study-format-1.json"


def test_a_drop_is_the_random_scenario_of_its_seed_index_and_settings():
    study = Study(vary={"users": [6, 8], "altitude_m": [50, 90]}, fixed={"uavs": 3}, seed=7)
    assert [tuple(point.values()) for point in study.points] == [(6, 50), (6, 90), (8, 50), (8, 90)]
    expected = Scenario.random(8, 3, seed=7, drop=5, altitude_m=90)
    assert study.scenario(5, users=8, altitude_m=90) == expected


def test_values_take_the_models_own_types():
    study = Study(
        vary={"users": np.arange(2, 4), "environment": ["Dense Urban"]},
        fixed={"strict_sic": "true"},
    )
    assert study.vary == {"users": (2, 3), "environment": ("dense-urban",)}
    assert study.fixed["strict_sic"] is True


def test_a_study_cannot_be_changed_but_can_be_hashed_and_pickled():
    values = [6, 8]
    study = Study(vary={"users": values}, fixed={"noise_dbm": [-80, -81, -82, -83]})
    values.append(10)
    with pytest.raises(TypeError):
        study.vary["users"] = (1,)
    assert study.vary["users"] == (6, 8)
    assert len({study, pickle.loads(pickle.dumps(study))}) == 1


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"vary": {"altitude": [1]}}, "did you mean 'altitude_m'"),
        ({"vary": {"seed": [1]}}, "unknown parameter"),
        ({"vary": {"users": 6}}, "a list of values"),
        ({"vary": {"users": []}}, "at least one value"),
        ({"vary": {"users": [6, "6"]}}, "same value twice"),
        ({"vary": {"users": [6, 0]}}, "at users=0: users: must be between 1"),
        ({"vary": {"users": [2.5]}}, "whole number"),
        ({"vary": {"altitude_m": [float("nan")]}}, "finite"),
        ({"vary": {"noise_dbm": [[1, 2]]}}, "single numbers or names"),
        ({"vary": {"max_power_dbm": [24, 15]}}, "at max_power_dbm=15: .* must be below max_power"),
        ({"vary": {"users": [1], "uavs": [1], "subchannels": [1]}}, "at most 2 parameters"),
        ({"vary": {"users": range(1, 10**9)}}, "at most 400 points"),
        ({"vary": {"users": [1]}, "fixed": {"users": 2}}, "both varied and fixed"),
        ({"vary": ["users"]}, "should map parameter names"),
        ({"drops": 0}, "drops: must be between"),
        ({"seed": -1}, "seed: must be between"),
        ({"drop": 3}, "did you mean 'drops'"),
        ({"drops": 100_000, "vary": {"users": [1, 2]}}, "over the limit of 500,000"),
        ({"algorithms": ["iaspoo"]}, "did you mean 'iaspo'"),
        ({"algorithms": [3]}, "a name or a function"),
        ({"algorithms": [lambda s: [], lambda s: []]}, "two algorithms are called '<lambda>'"),
        ({"algorithms": ["iaspo"], "fixed": {"strict_sic": True}}, "iaspo covers no point"),
        ({"options": {"efort": 2}}, "did you mean 'effort'"),
        ({"options": {"effort": 0}}, "effort: must be between"),
    ],
)
def test_a_bad_study_is_refused_with_its_cause(fields, message):
    with pytest.raises(InputError, match=message):
        Study(**fields)


def test_by_default_the_algorithms_that_cover_some_point_run():
    assert Study(fixed={"strict_sic": True}).algorithm_names == ("iaspo-fdma", "joint")
    study = Study(vary={"users_per_subchannel": [2, 3]})
    assert [bool(reason) for reason in study.refusals("iaspo")] == [False, True]


def test_typed_runs_include_their_end_and_do_not_drift():
    assert parse_values("x", "1, 0.1:0.3:0.1, 6:8,") == ["1", "0.1", "0.2", "0.3", "6", "7", "8"]
    for text in ("3:1", "1:2:0", "a:b", "1:2:3:4", "nan:3"):
        with pytest.raises(InputError, match="start:stop:step"):
            parse_values("x", text)


def test_a_saved_study_reopens_whole_when_the_random_streams_change(monkeypatch, tmp_path):
    study = Study(
        vary={"users": [3, 5], "outer_radius_m": [400, 600]}, fixed={"min_rate_mbps": 3}, drops=2
    )

    def drops(of):
        return [of.scenario(drop, **point) for point in of.points for drop in range(2)]

    before = drops(study)
    study.save(tmp_path / "study.json")
    generator = np.random.default_rng
    monkeypatch.setattr(np.random, "default_rng", lambda seeds: generator([*seeds, 1]))

    reopened = Study.load(tmp_path / "study.json")
    assert drops(study) != before
    assert drops(reopened) == before
    assert drops(Study.from_json(reopened.replace(drops=3).to_json())) == before
    assert drops(reopened.replace(seed=1)) == drops(study.replace(seed=1))


def test_the_format_1_sample_is_still_read_and_written():
    study = Study.load(SAMPLE)
    scenario = study.scenario(1, users=2)
    assert [(user.x_m, user.y_m, user.min_rate_mbps) for user in scenario.users] == [
        (10, 20, 1),
        (30, 40, 2),
    ]
    assert (scenario.uavs[0].x_m, scenario.uavs[0].altitude_m) == (-300, 80)
    assert json.loads(study.to_json()) == json.loads(SAMPLE.read_text())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "upgrade uavnoma"),
        ({"algorithms": ["mine:greedy"]}, "built-in algorithms only"),
        (
            {
                "positions": [
                    {"seed": 0, "drop": 0, "ring": [1, 2, 1, 2], "users": [[0, 0, -1]], "uavs": []}
                ]
            },
            "min_rate_mbps",
        ),
    ],
)
def test_a_bad_file_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Study.from_json(json.dumps(json.loads(SAMPLE.read_text()) | changes))


def test_what_cannot_be_reopened_is_not_saved():
    with pytest.raises(InputError, match="built-in algorithms only"):
        Study(algorithms=[one_each, louder]).to_json()
    with pytest.raises(InputError, match="at most 100,000"):
        Study(drops=10_000).to_json()

"""A public function that is given the wrong kind of thing says so."""

import pytest

import uavnoma
from uavnoma import InputError, Plan, Result, Scenario, Study

SCENARIO = Scenario.random(2, 1)
RESULT = uavnoma.solve(SCENARIO, lambda scenario: [])
PLAN = Plan(scenario=SCENARIO, result=RESULT, uavs_lower_bound=1, options={}, seconds=0)
STUDY = Study(drops=1)

# Each call is right but for `x`.
CALLS = {
    "solve": lambda x: uavnoma.solve(x),
    "solve algorithm": lambda x: uavnoma.solve(SCENARIO, x),
    "solve progress": lambda x: uavnoma.solve(SCENARIO, progress=x),
    "upper_bound": lambda x: uavnoma.upper_bound(x),
    "upper_bound progress": lambda x: uavnoma.upper_bound(SCENARIO, progress=x),
    "evaluate": lambda x: uavnoma.evaluate(x, []),
    "evaluate allocation": lambda x: uavnoma.evaluate(SCENARIO, x),
    "network_of": lambda x: uavnoma.network_of(x),
    "place": lambda x: uavnoma.place(x),
    "place progress": lambda x: uavnoma.place(SCENARIO, progress=x),
    "flight_energy": lambda x: uavnoma.flight_energy(x, RESULT),
    "flight_energy result": lambda x: uavnoma.flight_energy(SCENARIO, x),
    "html_report": lambda x: uavnoma.html_report(x, RESULT),
    "html_report result": lambda x: uavnoma.html_report(SCENARIO, x),
    "export folder": lambda x: uavnoma.export(x, SCENARIO),
    "export": lambda x: uavnoma.export("out", x),
    "export allocation": lambda x: uavnoma.export("out", SCENARIO, x),
    "export unserved": lambda x: uavnoma.export("out", SCENARIO, unserved=x),
    "read_points": lambda x: uavnoma.read_points(x),
    "scenario_from_points": lambda x: uavnoma.scenario_from_points(x),
    "run_study": lambda x: uavnoma.run_study(x),
    "run_study progress": lambda x: uavnoma.run_study(STUDY, progress=x),
    "run_study warn": lambda x: uavnoma.run_study(STUDY, warn=x),
    "Result.with_bound": RESULT.with_bound,
    "Result.from_json": Result.from_json,
    "Scenario.from_json": Scenario.from_json,
    "Scenario.load": Scenario.load,
    "Scenario.save": SCENARIO.save,
    "Study.from_json": Study.from_json,
    "Study.load": Study.load,
    "Study.save": STUDY.save,
}


@pytest.mark.parametrize("wrong", [uavnoma.network_of(SCENARIO), [1], 1.5])
@pytest.mark.parametrize("name", CALLS)
def test_the_wrong_kind_of_thing_is_an_input_error(name, wrong, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        CALLS[name](wrong)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "wrong", "message"),
    [
        ("place", "x.json", "scenario must be of type Scenario, not str; .* Scenario.load"),
        ("upper_bound", PLAN, r"not Plan; pass its \.scenario"),
        ("flight_energy result", PLAN, r"result must be of type Result, .* pass its \.result"),
    ],
)
def test_the_error_names_the_argument_and_the_remedy(name, wrong, message):
    with pytest.raises(InputError, match=message):
        CALLS[name](wrong)

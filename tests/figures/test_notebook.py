import ast
import json

import pytest

from tests.studies.toys import EASY, filled, one_each
from tests.support import ROOT
from uavnoma import InputError, Plan, Scenario, Study, solve

NAME = "<img src=x>"
SCENARIO = Scenario.random(3, **EASY).replace(name=NAME)
RESULT = solve(SCENARIO, lambda scenario: one_each(scenario)[:2])
PLAN = Plan(
    scenario=SCENARIO,
    result=RESULT,
    unserved=[{"x_m": 1, "y_m": 2, "name": "far"}],
    uavs_lower_bound=1,
    options={},
    seconds=1,
)
STUDY = Study(name=NAME, vary={"users": [2, 3]}, drops=1, algorithms="asoo")


@pytest.mark.parametrize(
    ("shown", "fact"),
    [
        (SCENARIO, "3 users, 1 UAV"),
        (RESULT, "2 links"),
        (PLAN, "2 of 4 users served"),
        (STUDY, "Users: 2, 3"),
        (filled(STUDY, [[[123]], [[45]]]), "123.0"),
    ],
    ids=["scenario", "result", "plan", "study", "results"],
)
def test_the_short_forms_hold_the_facts_and_no_markup_of_the_users(shown, fact):
    text, html = repr(shown), shown._repr_html_()
    assert (fact in text, NAME in text, len(text) < 700, str(shown)) == (True, True, True, text)
    assert (fact in html, "&lt;img" in html, "<img" in html) == (True, True, False)


def test_an_infeasible_result_is_not_shown_as_a_solution():
    needy = SCENARIO.with_parameters(min_rate_mbps=1)
    result = solve(needy, lambda scenario: one_each(scenario)[:2])
    assert "Infeasible: minimum rate not met" in repr(result)
    assert "Mbit/J" not in repr(result)
    assert "Infeasible" in result.plot(needy).layout.title.text
    assert not result.links_frame()["feasible"].any()


def test_frames_account_for_every_user_and_link():
    rates = [link.rate_mbps for link in RESULT.links]
    assert RESULT.links_frame()["power_w"].tolist() == [0.02, 0.02]
    assert RESULT.users_frame()["rate_mbps"].tolist() == list(RESULT.plot().data[0].y) == rates
    users = PLAN.users_frame()
    assert users["rate_mbps"].tolist() == [*rates, 0, 0]
    assert (users["served"].tolist(), users["name"][3]) == ([True, True, False, False], "far")
    assert solve(SCENARIO, lambda scenario: []).users_frame(SCENARIO)["links"].tolist() == [0] * 3
    with pytest.raises(InputError, match="another scenario"):
        RESULT.users_frame(Scenario.random(3))


def test_a_scenario_without_positions_shows_its_gains():
    scenario = Scenario.from_gains([[1e-9, 1e-8], [0, 1e-10]])
    assert scenario.plot().data[0].type == "heatmap"
    assert solve(scenario, one_each).plot(scenario).data[0].type == "bar"


@pytest.mark.slow
def test_the_example_notebook_runs_and_every_cell_has_something_to_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = json.loads((ROOT / "examples" / "tour.ipynb").read_text(encoding="utf-8"))["cells"]
    names, shown = {}, []
    for source in ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"):
        *statements, last = ast.parse(source).body  # A notebook shows the last expression.
        exec(compile(ast.Module(statements, []), "cell", "exec"), names)
        shown.append(eval(compile(ast.Expression(last.value), "cell", "eval"), names))
    for value in shown[:-1]:
        assert value.data if hasattr(value, "to_plotly_json") else "<table" in value._repr_html_()
    assert (tmp_path / "outage.pdf").read_bytes().startswith(b"%PDF")

"""Someone with no link is never called served, whatever its minimum rate."""

import csv
import io
import json
import re
from xml.etree import ElementTree

import pytest

from uavnoma import Plan, Scenario, evaluate, html_report, place, solve
from uavnoma.cli.main import main
from uavnoma.figures.report import tables
from uavnoma.formats.exports.files import export_files

SCENARIO = Scenario.parse(
    {
        "origin": {"latitude": 48.5, "longitude": -3.25},
        "users": [{"x_m": 10 * at, "y_m": 0, "min_rate_mbps": 0} for at in range(3)],
        "uavs": [{"x_m": 0, "y_m": 0, "capacity_mbps": 1000}],
    }
)
LINKS = [(0, 0, 0, 0.01), (1, 0, 1, 0.0)]  # User 1's link has no power, and user 2 has none.
LEFT_OUT = SCENARIO.users[0].replace(name="far", x_m=9000)
PLAN = Plan(
    scenario=SCENARIO,
    result=solve(SCENARIO, lambda scenario: LINKS),
    unserved=(LEFT_OUT,),
    uavs_lower_bound=1,
    options={},
    seconds=0,
)
TWO_SEATS = Scenario.random(5, 1, subchannels=1, min_rate_mbps=0)


def test_served_takes_a_positive_rate_that_meets_the_minimum():
    evaluation = evaluate(SCENARIO, LINKS)
    assert evaluation.feasible
    assert evaluation.served.tolist() == [True, False, False]
    assert not evaluate(SCENARIO.with_parameters(min_rate_mbps=900), LINKS).served.any()


def test_a_plan_counts_and_lists_them():
    assert (PLAN.served_count, PLAN.user_count) == (1, 4)
    assert [user.name for user in PLAN.not_served] == ["user 1", "user 2", "far"]
    rate_mbps = PLAN.result.links[0].rate_mbps
    assert PLAN.summary().startswith(f"1 of 4 users served by 1 UAV, at {rate_mbps:.4g} Mb/s")
    nobody = PLAN.replace(result=solve(SCENARIO, lambda scenario: []))
    assert nobody.summary().startswith("0 of 4 users served by 1 UAV. ")


def test_the_notes_of_a_stored_plan_are_corrected():
    notes = [
        "The fewest UAVs found that serve everyone: 1. It is proved that no smaller fleet can.",
        "A user whose minimum rate is 0 counts as served, even with no link.",
    ]
    stored = Plan.parse({**PLAN.model_dump(mode="json"), "notes": notes})
    assert stored.notes[0].startswith("The fewest UAVs found that meet every minimum rate: 1.")
    assert "counts as served" not in stored.notes[1]


def test_exports_mark_them():
    files = export_files(SCENARIO, LINKS, unserved=[LEFT_OUT])
    users = list(csv.DictReader(io.StringIO(files["users.csv"])))
    assert [row["served"] for row in users] == ["True", "False", "False", "False"]
    assert [row["served_by"] for row in users] == ["UAV 0", "", "", ""]
    assert next(csv.DictReader(io.StringIO(files["uavs.csv"])))["users"] == "1"
    assert json.loads(files["plan.geojson"])["unserved_users"] == 3
    kml = ElementTree.fromstring(files["plan.kml"])
    styles = kml.findall(".//{*}Folder[{*}name='Users']//{*}styleUrl")
    assert [style.text for style in styles] == ["#user", "#alert", "#alert", "#alert"]


@pytest.mark.parametrize(("answer", "count"), [(PLAN, 3), (PLAN.result, 2)])
def test_the_report_counts_lists_and_draws_them(answer, count):
    html = html_report(SCENARIO, answer)
    assert f"<dt>Users served</dt><dd>1 <small>of {1 + count}</small>" in html
    listed = html.split("<h2>Users not served</h2>")[1].split("</table>")[0]
    assert re.findall("<tr><td>(.*?)</td>", listed) == ["user 1", "user 2", "far"][:count]
    figures = json.loads(re.search("const figures = (.*);\n", html)[1])
    (ringed,) = (trace for trace in figures[0]["data"] if trace.get("name") == "Not served")
    assert len(ringed["hovertext"]) == count


def test_the_users_table_names_no_uav_for_them():
    serving = tables.user_table(SCENARIO, evaluate(SCENARIO, LINKS))[1]
    assert serving.cells == ["UAV 0", "Not served", "Not served"]


@pytest.mark.slow
@pytest.mark.parametrize("goal", ["efficiency", "fewest-uavs", "most-users"])
def test_no_goal_claims_to_serve_more_users_than_there_are_seats(goal):
    plan = place(TWO_SEATS, goal=goal, effort=0.1)
    assert plan.summary().startswith("2 of 5 users served")
    assert not re.search("serves? everyone|counts as served", " ".join(plan.notes))


@pytest.mark.slow
def test_the_command_lists_them(tmp_path, capsys):
    TWO_SEATS.save(tmp_path / "given.json")
    assert main(["place", str(tmp_path / "given.json"), "--effort", "0.1"]) == 0
    assert re.search(r"Not served: user \d, user \d, user \d\n", capsys.readouterr().err)

import json

import pytest
from shapely.geometry import box, mapping

from tests.dashboard.pages import (
    change_elsewhere,
    downloaded,
    draft_of,
    labelled,
    open_page,
    press,
    save,
    scenario_of,
    settle,
    words,
)
from uavnoma import Scenario, place, plan_mission, read_no_fly, with_profile
from uavnoma.dashboard.presets import EXAMPLE
from uavnoma.dashboard.workspace.plan_request import PlanRequest
from uavnoma.runtime.jobs import shared_service

SITE = Scenario(
    name="Flood",
    origin={"latitude": 52, "longitude": 5},
    users=[
        {"x_m": 0, "y_m": 0, "people": 5, "priority": 1},
        {"x_m": 300, "y_m": 50, "people": 40},
        {"x_m": -200, "y_m": 400, "people": 20},
    ],
    uavs=[{"x_m": 0, "y_m": 0}],
)
ZONE = json.dumps(mapping(box(4.999, 51.999, 5.003, 52.002))).encode()


def request_of(app):
    return PlanRequest.of(draft_of(app).workspace)


def upload_zones(app, content=ZONE):
    labelled(app.file_uploader, "No-fly").set_value(("pad.json", content, "text/plain")).run()
    return app


def type_in(app, **texts):
    for label, text in texts.items():
        labelled(app.text_input, label.replace("_", " ")).set_value(text).run()


def test_a_new_plan_starts_from_a_profile_unless_the_visitor_has_set_a_radio():
    app = open_page("Plan")
    assert request_of(app).scenario == with_profile(EXAMPLE, "lte-20")
    labelled(app.selectbox, "Radio").set_value("nr-40").run()
    assert request_of(app).scenario.radio.bandwidth_mhz == 38.16
    assert scenario_of(app) == EXAMPLE

    own = EXAMPLE.with_parameters(bandwidth_mhz=30)
    app = open_page("Plan", scenario=own)
    assert request_of(app).scenario == own
    assert "no measured coverage" in words(app)


def test_a_draft_from_before_profiles_keeps_the_papers_radio():
    sections = {"plan_settings": {"goal": "fewest-uavs", "effort": 1.0}}
    head = {"format": 2, "revision": "r", "sections": sections}
    shared_service().store.drafts.put("browser:an-old-visitor/workspace/workspace", head)
    assert request_of(open_page("Plan", cookie="an-old-visitor")).scenario == EXAMPLE


def test_every_field_reaches_the_plan_its_files_and_its_link(monkeypatch):
    app = upload_zones(open_page("Plan", scenario=SITE))
    assert "65 people · 5 with priority 1" in words(app)
    type_in(app, Add_a_pinned="52.004, 4.997, 15", Add_a_macro="52.1, 5")
    type_in(app, Add_a_macro="51.9, 5")
    assert "1 no-fly zone, 1 pinned site, 2 macro stations" in words(app)
    assert "transmitting 1 W" in words(app)  # 24 dBm on each of four subchannels
    numbers = {"Effort": 0.1, "Draws": 20, "Coverage target": 90, "No-fly margin": 25}
    for label, value in (numbers | {"Shadowing": 3, "Position error": 5}).items():
        labelled(app.number_input, label).set_value(value).run()
    settle(press(app, "Make the plan"))
    for label, value in {"Duration": 2, "Reserve": 30, "Charging": 45, "Battery (": 150}.items():
        labelled(app.number_input, label).set_value(value).run()
    type_in(app, Launch="52, 5")
    assert "launch site lies in a no-fly zone" in words(app)
    assert "correct it, or switch it off" in words(app)
    assert labelled(app.button, "Report").disabled
    assert not labelled(app.button, "Scenario (JSON)").disabled
    type_in(app, Launch="51.997, 5")

    scenario = with_profile(scenario_of(app), "lte-20")
    options = {"coverage_target": 0.9, "shadowing_db": 3, "position_error_m": 5, "draws": 20}
    options |= {"no_fly": read_no_fly(ZONE, SITE).zones, "no_fly_margin_m": 25}
    plan = place(scenario, goal="fewest-uavs", effort=0.1, **options)
    flown = {"duration_h": 2, "reserve": 0.3, "charging_min": 45, "battery_wh": 150}
    mission = plan_mission(plan, launch_m=(0, -333.8), **flown)  # 0.003 degrees to the south
    sentences = (plan.summary(), *plan.details(), mission.summary(), "only the downlink")
    assert [each.label for each in app.metric[:3]] == ["People served", "Coverage", "UAVs"]
    for text in (words(app), downloaded(app, "Report")[1].replace("&#39;", "'")):
        assert [sentence for sentence in sentences if sentence not in text] == []
    assert json.loads(downloaded(app, "GeoJSON")[1])["batteries"] == mission.batteries
    assert "holds no no-fly zones" in words(app)

    link = save(app, "Flood")
    monkeypatch.setattr(shared_service(), "submit", lambda *_: pytest.fail("it planned again"))
    colleague = open_page("Plan", query=link)
    assert request_of(colleague) == request_of(app)
    assert all(sentence in words(colleague) for sentence in sentences)
    colleague.button(key="sites.remove.zones.0").click().run()
    assert "people served" not in words(colleague)
    assert plan.summary() in words(press(colleague, "Undo"))


def test_zones_that_leave_no_useful_site_are_named_before_the_search():
    app = upload_zones(open_page("Plan", scenario=SITE))
    assert "from every user" not in words(app)
    upload_zones(app, json.dumps(mapping(box(4.9, 51.9, 5.1, 52.1))).encode())
    assert "keep UAVs at least 6,5" in words(app)  # 0.1 degrees east are 6,868 m, less 300 m.


def test_zones_follow_new_users_nearby_and_are_refused_for_users_elsewhere():
    app = upload_zones(open_page("Plan", scenario=SITE))
    nearby = SITE.replace(origin={"latitude": 52.001, "longitude": 5})
    (zone,) = request_of(change_elsewhere(app, scenario=nearby)).options.no_fly
    assert max(y_m for _, y_m in zone.outline_m) == pytest.approx(111.3, abs=0.1)
    for origin in ({"latitude": 48, "longitude": 5}, None):
        change_elsewhere(app, scenario=SITE.replace(origin=origin)).run()
        assert "pad.json: its no-fly zones were read for users in another place" in words(app)
        assert "Make the plan" not in [button.label for button in app.button]


def test_a_fleet_does_not_count_pinned_sites_and_bad_sites_change_nothing():
    app = upload_zones(open_page("Plan", scenario=SITE), b"lat,lon\n52,5")
    assert "pad.json: it is not GeoJSON, KML or KMZ" in words(app)
    type_in(app, Add_a_pinned="5, 52")
    assert "nowhere near the users" in words(app)
    assert (scenario_of(app), draft_of(app).workspace.no_fly) == (SITE, ())

    type_in(app, Add_a_pinned="52, 5")
    labelled(app.radio, "How many").set_value("most-users").run()
    labelled(app.number_input, "UAVs").set_value(2).run()
    assert sorted(uav.pinned for uav in request_of(app).scenario.uavs) == [False, False, True]
    assert scenario_of(press(app, "Remove")) == SITE


def test_the_goal_coverage_is_refused_by_name_under_the_papers_radio():
    app = open_page("Plan", plan_settings={"goal": "coverage"})
    assert "the goal coverage needs Time-sharing" in words(app)


def test_a_plan_under_the_papers_rules_names_those_whom_a_handset_could_not_serve():
    # Each UAV's backhaul carries only a part of what the user needs.
    uavs = [{"x_m": x_m, "y_m": 0, "capacity_mbps": 2} for x_m in (-50, 50)]
    users = [{"x_m": 0, "y_m": 0, "name": "*Ada*", "min_rate_mbps": 3}]
    app = open_page(
        "Plan", scenario=Scenario(users=users, uavs=uavs), plan_settings={"effort": 0.1}
    )
    settle(press(app, "Make the plan"))
    assert "could not serve 1 user served by several UAVs at once: *Ada*." in words(app)
    assert "Coverage" not in [each.label for each in app.metric]


def test_a_shortage_keeps_the_priority_and_a_tie_survives_a_smaller_fleet():
    users = [
        {"x_m": 0, "y_m": 0, "people": 5, "priority": 1, "uav": 2},
        {"x_m": 50, "y_m": 0, "people": 78},  # With the others, more than a cell's 79.2 Mb/s
    ]
    settings = {"profile": "lte-20", "goal": "most-users", "uavs": 1, "effort": 0.1, "draws": 10}
    scenario = Scenario(users=users, uavs=[{"x_m": 30 * at, "y_m": 0} for at in range(3)])
    app = settle(press(open_page("Plan", scenario=scenario, plan_settings=settings), "Make"))
    assert "Priority 1: 5 of 5 served" in words(app)
    assert "Priority 0: 0 of 78 served" in words(app)
    assert Scenario.from_json(downloaded(app, "Scenario (JSON)")[1]).users[0].uav == 0
    assert "leaves 1 of your 2 users out" in words(press(app, "Explain"))

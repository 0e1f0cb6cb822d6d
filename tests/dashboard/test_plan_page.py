from tests.dashboard.pages import (
    downloaded,
    labelled,
    open_page,
    press,
    scenario_of,
    settle,
    switch,
    words,
)
from uavnoma import Scenario
from uavnoma.runtime.jobs import shared_service

CROWDED = Scenario.random(5, 1, seed=77, subchannels=2)


def planned():
    app = open_page("Plan", scenario=CROWDED)
    labelled(app.radio, "How many UAVs").set_value("most-users").run()
    labelled(app.number_input, "Effort").set_value(0.1).run()
    return settle(labelled(app.button, "Make the plan").click().run())


def test_a_small_fleet_lists_the_rest_and_leads_on_to_one_that_serves_everyone():
    app = planned()
    assert "4 of 5 users served by 1 UAV" in words(app)
    assert len(app.dataframe[0].value) == 1
    settle(labelled(app.button, "Find a fleet").click().run())
    assert "5 of 5 users served by 2 UAVs" in words(app)

    labelled(app.number_input, "Bandwidth").set_value(30).run()
    assert "users served" not in words(app)
    assert scenario_of(app).radio.bandwidth_mhz == 30


def test_a_plan_survives_a_link_and_a_visit_to_the_allocation_page():
    app = planned()
    labelled(app.text_input, "Hover power").set_value("250").run()
    labelled([each for each in app.button if each.label == "Save"], "Save").click().run()
    (saved,) = shared_service().store.saved.find(kind="plan")

    colleague = open_page("Plan", query={"saved": saved.id})
    assert "4 of 5 users served" in words(colleague)
    assert labelled(colleague.metric, "Hover power").value == "250 W"
    labelled(colleague.button, "Explain").click().run()
    assert "4 users · 1 UAV" in words(colleague)
    assert "4 of 5 users served" in words(switch(colleague, "Plan"))
    settle(labelled(colleague.button, "Find a fleet").click().run())
    assert "5 of 5 users served" in words(colleague)


def test_those_left_out_stay_in_the_scenario_and_its_download():
    app = planned()
    press(app, "Explain")
    labelled(switch(app, "Scenario").number_input, "Bandwidth").set_value(30).run()
    assert scenario_of(app) == CROWDED.with_parameters(bandwidth_mhz=30)
    assert "4 of 5 users served" in words(settle(press(switch(app, "Plan"), "Make the plan")))

    served = Scenario.from_json(downloaded(app, "Without those left out")[1])
    everyone = Scenario.from_json(downloaded(app, "Scenario (JSON)")[1])
    assert (len(served.users), everyone.users, everyone.uavs) == (4, CROWDED.users, served.uavs)
    labelled(app.toggle, "CSV with semicolons").set_value(True)
    assert downloaded(app, "Users (CSV)")[1].startswith("kind;index;")

    assert "leaves 1 of your 5 users out" in words(press(app, "Explain"))
    press(app, "Use these UAVs")
    assert scenario_of(app).users == CROWDED.users
    assert scenario_of(app).uavs != CROWDED.uavs


def test_someone_with_no_link_is_not_called_served():
    app = open_page("Plan", scenario=CROWDED.with_parameters(min_rate_mbps=0))
    labelled(app.number_input, "Effort").set_value(0.1).run()
    assert "4 of 5 users served by 1 UAV" in words(settle(press(app, "Make the plan")))
    assert not app.success


def test_a_hover_power_can_be_refused_and_emptied():
    app = planned()
    for typed, shown in (("250", "250 W"), ("a lot", "250 W"), ("", "168.5 W")):
        labelled(app.text_input, "Hover power").set_value(typed).run()
        assert labelled(app.metric, "Hover power").value == shown
        assert ("should be a number" in words(app)) == (typed == "a lot")


def test_a_download_that_an_edit_has_outdated_is_withheld_with_a_word():
    app = planned()
    labelled(app.number_input, "UAVs").set_value(3)
    assert "no longer applied" in press(app, "Report").toast[0].value
    assert not [each for each in app.get("html") if "savedFiles" in each.proto.body]


def test_a_cancelled_plan_does_not_start_again_at_a_reload():
    app = open_page("Plan", scenario=Scenario.random(60, 8), plan_settings={"effort": 1000})
    assert "Effort 1000 (default 1)" in words(app)
    press(press(app, "Make the plan"), "Cancel")
    reloaded = open_page("Plan", cookie=app.session_state["state.token"])
    assert not reloaded.get("progress")
    assert labelled(reloaded.button, "Make the plan")


def test_an_upside_down_altitude_range_is_explained_and_can_be_mended():
    app = open_page("Plan", scenario=CROWDED)
    labelled(app.number_input, "Lowest altitude").set_value(200).run()
    assert "must not exceed" in words(app)
    labelled(app.number_input, "Highest altitude").set_value(250).run()
    assert "takes at least 2 UAVs" in words(app)

from tests.dashboard.pages import labelled, open_page, scenario_of, settle, switch, words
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
    labelled(app.number_input, "Hover power").set_value(250).run()
    labelled([each for each in app.button if each.label == "Save"], "Save").click().run()
    (saved,) = shared_service().store.saved.find(kind="plan")

    colleague = open_page("Plan", query={"saved": saved.id})
    assert "4 of 5 users served" in words(colleague)
    assert labelled(colleague.metric, "Hover power").value == "250 W"
    labelled(colleague.button, "Explain").click().run()
    assert len(scenario_of(colleague).users) == 4
    assert "4 of 5 users served" in words(switch(colleague, "Plan"))
    settle(labelled(colleague.button, "Find a fleet").click().run())
    assert "5 of 5 users served" in words(colleague)


def test_an_upside_down_altitude_range_is_explained_and_can_be_mended():
    app = open_page("Plan", scenario=CROWDED)
    labelled(app.number_input, "Lowest altitude").set_value(200).run()
    assert "must not exceed" in words(app)
    labelled(app.number_input, "Highest altitude").set_value(250).run()
    assert "takes at least 2 UAVs" in words(app)

import json

import pytest

from tests.dashboard.pages import (
    change_elsewhere,
    draft_of,
    labelled,
    open_page,
    press,
    save,
    scenario_of,
    switch,
    words,
)
from tests.support import SAMPLES
from uavnoma import Scenario
from uavnoma.dashboard.presets import EXAMPLE
from uavnoma.runtime.jobs import shared_service

SAVED_RUN = json.loads((SAMPLES / "saved-run-format-1.json").read_text())


def saved():
    return shared_service().store.saved


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(shared_service(), "submit", lambda *_: pytest.fail("it solved again"))


def test_a_scenario_is_saved_found_opened_and_deleted():
    scenario = Scenario.random(5, 2, seed=8)
    link = save(open_page("Scenario", scenario=scenario), "Harbour")
    save(open_page("Scenario"), "Airfield")
    assert scenario_of(open_page("Scenario", query=link)) == scenario

    app = open_page("Saved")
    labelled(app.text_input, "Find").set_value("harb").run()
    assert "Airfield" not in words(app)
    assert scenario_of(labelled(app.button, "Open").click().run()) == scenario

    switch(app, "Saved").button(key=f"saved.delete.{link['saved']}").click().run()
    assert [entry.name for entry in saved().find()] == ["Airfield"]
    app = open_page("Scenario", query=link)
    assert "This link leads nowhere" in words(app)
    assert scenario_of(app) == EXAMPLE


@pytest.mark.usefixtures("no_solving")
def test_a_run_in_format_1_opens_on_its_view_with_its_own_results():
    link = {"saved": saved().add("run", "Old", "", SAVED_RUN).id}
    app = open_page("Compare", query=link)
    content = SAVED_RUN["content"]
    assert app.title[0].value == "Allocation"
    assert labelled(app.selectbox, "Algorithm").value == "joint"
    assert labelled(app.selectbox, "Explain a user").value == 1
    efficiency = content["results"][1]["energy_efficiency_mbit_per_j"]
    assert app.metric[0].value == f"{efficiency:.4g} Mbit/J"

    again = saved().get(save(app, "New")["saved"]).content
    assert again.keys() == SAVED_RUN.keys()
    assert again["content"]["view"] == content["view"]
    for written, read in zip(again["content"]["results"], content["results"], strict=True):
        assert written.items() >= read.items()


def test_saved_results_are_not_shown_for_a_changed_scenario():
    app = open_page("Allocation", query={"saved": saved().add("run", "Old", "", SAVED_RUN).id})
    assert "These are saved results" in words(app)
    labelled(switch(app, "Scenario").number_input, "Altitude").set_value(50).run()
    assert "These are saved results" not in words(switch(app, "Allocation"))


def test_an_edit_after_opening_a_link_is_not_overwritten_by_it():
    app = open_page("Scenario", query=save(open_page("Scenario"), "Start"))
    labelled(app.number_input, "Altitude").set_value(50).run()
    assert scenario_of(app.run()).uavs[0].altitude_m == 50
    assert "saved" not in app.query_params


def test_unsaved_work_comes_back_after_opening_a_link_and_reloading():
    link = save(open_page("Scenario", scenario=Scenario.random(5, 2)), "Theirs")
    labelled(open_page("Scenario", cookie="mine").number_input, "Altitude").set_value(50).run()
    open_page("Scenario", cookie="mine", query=link)
    app = open_page("Scenario", cookie="mine")
    assert scenario_of(app) == Scenario.random(5, 2)
    labelled(app.button, "Undo").click().run()
    assert scenario_of(app) == EXAMPLE.with_parameters(altitude_m=50)
    assert scenario_of(open_page("Scenario", cookie="another")) == EXAMPLE


@pytest.mark.parametrize("kind", ["scenario", "run", "plan", "study"])
def test_one_undo_takes_back_all_that_a_link_replaced(kind):
    content = json.loads((SAMPLES / f"saved-{kind}-format-1.json").read_text())
    app = open_page(
        "Saved",
        cookie="mine",
        scenario=Scenario.random(5, 2),
        options={"seed": 7},
        view={"algorithm": "asoo"},
        plan_settings={"goal": "most-users", "uavs": 3, "battery_wh": 60},
        study_form={"drops": 3},
    )
    mine = draft_of(app).workspace
    open_page(
        content["page"], cookie="mine", query={"saved": saved().add(kind, "T", "", content).id}
    )
    theirs = draft_of(app).workspace
    assert theirs != mine
    assert draft_of(press(open_page("Saved", cookie="mine"), "Undo")).workspace == mine
    assert draft_of(press(open_page("Saved", cookie="mine"), "Redo")).workspace == theirs


def test_every_saved_item_can_be_reached_page_by_page():
    for number in range(45):
        saved().add("run", f"Item {number}.", "", SAVED_RUN)
    app, names = open_page("Saved"), []
    (pages,) = app.get("pagination")
    for page in (1, 2, 3):
        app.session_state[pages.proto.id.split("-", 2)[2]] = page
        names += [each.value for each in app.run().markdown if "Item " in each.value]
    assert names == [f"**Item {number}\\.**" for number in reversed(range(45))]


def test_saving_the_same_thing_twice_gives_one_item_and_a_change_gives_another():
    app = open_page("Scenario")
    assert save(app, "Twice") == save(app, "Twice")
    assert len(saved().find()) == 1
    save(change_elsewhere(app, scenario=Scenario.random(5, 2)).run(), "Twice")
    assert len(saved().find()) == 2


def test_the_link_of_a_deleted_item_is_not_offered():
    app = open_page("Scenario")
    link = save(app, "Gone")
    saved().delete(link["saved"], "")
    assert not app.run().code
    assert saved().get(save(app, "Gone")["saved"]).name == "Gone"


@pytest.mark.parametrize(
    ("content", "message"), [({**SAVED_RUN, "format": 2}, "upgrade"), ({"format": 1}, "damaged")]
)
def test_an_unreadable_item_is_a_message(content, message):
    app = open_page("Scenario", query={"saved": saved().add("run", "Odd", "", content).id})
    assert message in words(app)
    assert scenario_of(app) == EXAMPLE


def test_someone_elses_item_cannot_be_deleted():
    saved().add("run", "Theirs", "owner@example.org", SAVED_RUN)
    assert [button.label for button in open_page("Saved").button] == ["Undo", "Redo", "Open"]


def test_a_damaged_store_is_a_message(home):
    home.mkdir()
    (home / "store.sqlite3").write_text("not a database, " * 100)
    assert "store.sqlite3" in words(open_page("Scenario"))

"""Items saved in format 1 must open whole in every release. test_saving.py has the saved run."""

import json

from tests.dashboard.pages import draft_of, labelled, open_page, scenario_of, words
from tests.support import SAMPLES
from uavnoma import Scenario, Study
from uavnoma.runtime.jobs import shared_service


def follow_link(kind, variant=""):
    saved = json.loads((SAMPLES / f"saved-{kind}-format-1{variant}.json").read_text())
    item = shared_service().store.saved.add(kind, "Old", "", saved)
    return open_page(saved["page"], query={"saved": item.id})


def test_a_saved_scenario():
    assert scenario_of(follow_link("scenario")) == Scenario.load(SAMPLES / "scenario-format-1.json")


def test_a_saved_study():
    app = follow_link("study")
    assert draft_of(app).workspace.study.study == Study.load(SAMPLES / "study-format-1.json")
    assert "These are saved results" in words(app)
    saved = json.loads((SAMPLES / "saved-study-format-1.json").read_text())
    first = saved["content"]["figures"]["rows"][0]["efficiency_mbit_per_j"]
    assert app.dataframe[1].value.iloc[0, 0] == f"{first:.1f}"


def test_a_saved_plan():
    app = follow_link("plan")
    assert "4 of 5 users served by 1 UAV" in words(app)
    assert labelled(app.metric, "Hover power").value == "250 W"


def test_a_saved_plan_for_handsets():
    app = follow_link("plan", "-extended")
    shown = {"People served": "65", "Coverage": "100.0%", "Craft": "2", "Batteries": "4"}
    assert {label: labelled(app.metric, label).value for label in shown} == shown
    assert "1 no-fly zone, 1 pinned site, 1 macro station" in words(app)
    assert "the target of 90%" in words(app)


def test_a_saved_study_under_fading():
    app = follow_link("study", "-extended")
    study = Study.load(SAMPLES / "study-format-1-extended.json")
    assert draft_of(app).workspace.study.study == study
    assert "These are saved results" in words(app)
    assert app.dataframe[1].value.iloc[0].tolist() == ["376.8", "110.8"]

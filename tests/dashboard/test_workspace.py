"""The stored workspace: its history, several tabs, and the drafts of earlier formats."""

import json
import random
import time

import pytest

from tests.dashboard.pages import draft_of, labelled, open_page, press, settle, switch, words
from tests.support import SAMPLES
from uavnoma import Scenario
from uavnoma.dashboard.workspace.content import Workspace
from uavnoma.dashboard.workspace.draft import UNDO_DEPTH, Draft
from uavnoma.runtime.jobs import shared_service
from uavnoma.runtime.store import Store, StoreError, drafts

FORMAT_1 = json.loads((SAMPLES / "draft-format-1.json").read_text())
GIVEN = Scenario.random(5, 1, seed=77, subchannels=2, altitude_m=90).replace(name="Harbour")


@pytest.fixture
def store():
    with Store() as opened:
        yield opened


def test_undo_and_redo_agree_with_a_list_of_snapshots_across_reloads(store):
    rng, snapshots, at = random.Random(5), [Workspace()], 0
    for step in range(1, 300):
        draft, move = Draft(store, "me"), rng.choice(["change", "change", "undo", "redo"])
        assert draft.workspace == snapshots[at]
        if move == "change":
            changes = {
                "scenario": Scenario.random(2, 1, seed=step),
                "options": {"seed": step},
                "view": {"user": step},
                "plan_settings": {"battery_wh": step + 0.5},
                "study_form": {"seed": step},
            }
            sections = dict(rng.sample(list(changes.items()), rng.randint(1, 3)))
            draft.change("a change", sections)
            snapshots = [*snapshots[: at + 1], snapshots[at].replace(**sections)]
            snapshots = snapshots[-UNDO_DEPTH - 1 :]
            at = len(snapshots) - 1
        else:
            getattr(draft, move)()
            at = max(at - 1, 0) if move == "undo" else min(at + 1, len(snapshots) - 1)


def test_an_older_tab_adds_its_edit_to_those_of_a_newer_one():
    older, newer = open_page("Scenario", cookie="me"), open_page("Scenario", cookie="me")
    labelled(newer.number_input, "Altitude").set_value(50).run()
    labelled(older.number_input, "Bandwidth").set_value(20).run()
    scenario = draft_of(older).workspace.scenario
    assert (scenario.uavs[0].altitude_m, scenario.radio.bandwidth_mhz) == (50, 20)
    assert labelled(older.number_input, "Altitude").value == 50


def test_looking_around_writes_no_draft():
    app = open_page("Scenario")
    for name in ("Plan", "Studies", "Saved", "Scenario"):
        switch(app, name)
    assert [each for each in shared_service().store.holdings() if each.kind == "draft"] == []


def test_the_scenario_lasts_as_long_as_anything_in_the_workspace_changes(store, monkeypatch):
    Draft(store, "me").change("a change", {"scenario": GIVEN})
    now = time.time()
    for months in (1, 2, 3):
        monkeypatch.setattr(time, "time", lambda m=months: now + m * 0.9 * drafts.LIFETIME_S)
        Draft(store, "me").change(None, {"view": {"user": months}})
    assert Draft(store, "me").workspace.scenario == GIVEN


def test_a_change_that_could_not_be_stored_goes_with_the_next(store, monkeypatch):
    def full(*arguments, **keywords):
        raise StoreError("the disk is full")

    draft = Draft(store, "me")
    draft.change("a change", {"options": {"seed": 1}})
    with monkeypatch.context() as patch:
        patch.setattr(drafts.Drafts, "put_many", full)
        draft.change("a change", {"scenario": GIVEN})
    assert "the disk is full" in draft.problem
    draft.change(None, {"view": {"user": 1}})
    assert (draft.problem, Draft(store, "me").workspace.scenario) == (None, GIVEN)


def test_a_draft_of_a_later_format_is_left_as_it_is(store):
    later = {"format": 3, "revision": "r", "sections": {}}
    store.drafts.put("me/workspace/workspace", later)
    draft = Draft(store, "me")
    draft.change("a change", {"scenario": GIVEN})
    assert "newer uavnoma" in draft.problem
    assert store.drafts.get("me/workspace/workspace") == later


def stored(sample, **changes):
    store = shared_service().store
    for name, row in (sample["drafts"] | changes).items():
        store.drafts.put(f"browser:me/{name}", row)
    for key, payload in sample.get("results", {}).items():
        store.results.put(key, "place", payload)


def test_a_draft_of_format_1_opens_whole(monkeypatch):
    stored(FORMAT_1)
    app = open_page("Compare", cookie="me")
    assert draft_of(app).workspace.scenario == GIVEN
    assert labelled(app.button_group, "Algorithms").value == ["asoo", "joint"]
    assert not labelled(app.toggle, "Prove").value
    assert labelled(settle(switch(app, "Allocation")).selectbox, "Explain a user").value == 1

    monkeypatch.setattr(shared_service(), "submit", lambda *_: pytest.fail("it planned again"))
    assert "4 of 5 users served by 1 UAV" in words(switch(app, "Plan"))
    assert labelled(app.number_input, "Battery").value == 60
    assert "Users: 2, 3; UAVs: 2; Drops: 2" in words(switch(app, "Studies"))
    assert draft_of(app).workspace.study_view.common

    before = draft_of(app).workspace
    assert before.options == {"max_iterations": 1}
    labelled(app.number_input, "Drops").set_value(3).run()
    assert draft_of(press(app, "Undo")).workspace == before


def test_users_that_format_1_had_set_aside_come_back_with_undo():
    edited = Scenario.parse(FORMAT_1["drafts"]["scenario"]).with_parameters(bandwidth_mhz=30)
    stored(FORMAT_1, scenario=edited.model_dump(mode="json"), previous_scenario={})
    app = open_page("Scenario", cookie="me")
    assert draft_of(app).workspace.scenario == edited
    assert draft_of(press(app, "Undo")).workspace.scenario == GIVEN

import json

import pytest

from tests.dashboard.pages import labelled, open_page, save, scenario_of, settle, words
from uavnoma import Scenario, Study, solve
from uavnoma.dashboard.sharing import SAVED_FORMAT
from uavnoma.runtime.jobs import shared_service
from uavnoma.studies.paper.claims import judge_claims
from uavnoma.studies.paper.stored import shipped_results

SMALL = Study(vary={"users": [2, 3]}, fixed={"uavs": 2}, drops=2, algorithms=["asoo"])


def open_link(study, changes=None, **view):
    content = {"study": json.loads(study.to_json()) | (changes or {}), "view": view}
    saved = {"format": SAVED_FORMAT, "page": "Studies", "content": content}
    item = shared_service().store.saved.add("study", "mine", "", saved)
    return open_page("Studies", query={"saved": item.id})


def own_study():
    app = open_page("Studies")
    return app.button_group(key="studies.part").set_value("own").run()


def test_the_papers_figures_show_at_once_as_stored_with_every_claim():
    app, paper = open_page("Studies"), shipped_results()
    assert len(app.get("plotly_chart")) == 3
    assert f"Stored results] {paper.provenance.drops} random drops" in words(app)
    for claim in judge_claims(paper.results):
        assert f"{claim.verdict}] {claim.statement}" in words(app)


@pytest.mark.parametrize("figure", ["convergence", "users"])
def test_a_stored_figure_can_be_explored_and_taken_into_the_form(figure):
    app, result = open_page("Studies"), shipped_results().results[figure]
    app.button_group(key="studies.figure").set_value(figure).run()
    app.toggle(key="studies.common").set_value(True).run()
    mean = result.summary(common=True)["mean_mbit_per_j"][0]
    assert app.dataframe[0].value["Efficiency (Mbit/J)"][0].startswith(f"{mean:.1f} (")

    labelled(app.button, "Recompute").click().run()
    assert f"{len(result.rows()):,} solves" in words(app)


def test_a_shared_study_runs_and_leads_to_a_drops_map():
    app = settle(open_link(SMALL, point=1, drop=1))
    scenario = Scenario.random(3, 2, drop=1)
    assert "4 solved, 0 from the store" in words(app)
    assert "settings have changed" not in words(app)
    efficiency = solve(scenario, "asoo").energy_efficiency_mbit_per_j
    assert app.dataframe[1].value.iloc[1, 0] == f"{efficiency:.1f}"

    labelled(app.number_input, "Drops").set_value(3).run()
    assert "settings have changed" in words(app)
    settle(labelled(app.button, "Run the study").click().run())
    assert "2 solved, 4 from the store" in words(app)
    assert "settings have changed" not in words(app)

    labelled(app.button, "Show on the map").click().run()
    assert scenario_of(app) == scenario


def test_a_finished_study_opens_with_its_own_figures_and_asks_for_no_solve(monkeypatch):
    app = settle(open_link(SMALL))
    tables, link = [each.value for each in app.dataframe], save(app, "Before")

    with monkeypatch.context() as patch:
        patch.setattr(shared_service(), "start_batch", lambda *_: pytest.fail("it solved again"))
        app = open_page("Studies", query=link)
        app = open_page("Studies", query=save(app, "Saved once more"))
    assert "These are saved results" in words(app)
    for before, after in zip(tables, app.dataframe, strict=True):
        assert before.equals(after.value)

    settle(labelled(app.button, "Solve afresh").click().run())
    assert "These are saved results" not in words(app)
    assert "Finished:" in words(app)


def test_a_study_that_is_saved_while_it_runs_goes_on_from_its_link():
    app = open_link(SMALL.replace(drops=2000))
    app = open_page("Studies", query=save(app, "Early"))
    assert "These are saved results" not in words(app)
    assert app.get("progress")


def test_a_study_can_be_cancelled_and_is_not_restarted_by_a_redraw():
    app = open_link(SMALL.replace(drops=2000))
    labelled(app.button, "Cancel").click().run()
    app.run()
    assert "Finished solves are kept" in words(app)
    labelled(app.button, "Resume").click().run()
    labelled(app.button, "Cancel").click().run()
    assert not app.exception


def test_bad_values_and_oversized_studies_are_refused_in_words(monkeypatch):
    monkeypatch.setenv("UAVNOMA_MAX_STUDY_SOLVES", "5")
    app = own_study()
    labelled(app.text_input, "Values").set_value("6, *x*").run()
    assert "should be a whole number, not '*x*'" in words(app)
    labelled(app.text_input, "Values").set_value("6").run()
    labelled(app.button, "Run the study").click().run()
    assert "needs 40 solves, and this server takes up to 5" in words(app)


def test_a_saved_study_cannot_name_code():
    app = open_link(SMALL, {"algorithms": ["tests.studies.toys:one_each"]})
    assert "built-in algorithms only" in words(app)

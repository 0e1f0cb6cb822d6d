import itertools
import json
import math

import pytest

from tests.dashboard.pages import (
    downloaded,
    draft_of,
    labelled,
    open_page,
    press,
    save,
    scenario_of,
    settle,
    stop_service,
    words,
)
from tests.studies.toys import run_here
from tests.waiting import wait_until
from uavnoma import Scenario, Study, solve
from uavnoma.dashboard.presets import EXAMPLE
from uavnoma.dashboard.sharing import SAVED_FORMAT
from uavnoma.runtime.jobs import shared_service
from uavnoma.runtime.workers.executor import StoppedError
from uavnoma.studies.paper.claims import judge_claims
from uavnoma.studies.paper.stored import shipped_results

SMALL = Study(vary={"users": [2, 3]}, fixed={"uavs": 2}, drops=2, algorithms=["asoo"])
LONG = SMALL.replace(drops=50, vary={"users": [3]})


@pytest.fixture
def held(worker_processes, monkeypatch):
    """Each solve after the second lasts until it is cancelled, so that `LONG` never ends."""
    solve_in_worker, solves = worker_processes.run, itertools.count(1)

    def run_or_hold(work, progress, stopped):
        if next(solves) <= 2:
            return solve_in_worker(work, progress, stopped)
        wait_until(stopped, limit_s=math.inf)
        raise StoppedError

    monkeypatch.setattr(worker_processes, "run", run_or_hold)


def open_link(study, changes=None, cookie=None, **view):
    content = {"study": json.loads(study.to_json()) | (changes or {}), "view": view}
    saved = {"format": SAVED_FORMAT, "page": "Studies", "content": content}
    item = shared_service().store.saved.add("study", "mine", "", saved)
    return open_page("Studies", query={"saved": item.id}, cookie=cookie)


def run(study, cookie=None, **view):
    return press(open_link(study, cookie=cookie, **view), "Run the study")


def is_running(app):
    key = draft_of(app).workspace.study.key
    status = shared_service().batch_status(key, "")
    return status is not None and status.active


def own_study():
    app = open_page("Studies")
    return labelled(app.button_group, "Studies").set_value("own").run()


def test_the_papers_figures_show_at_once_as_stored_with_every_claim():
    app, paper = open_page("Studies"), shipped_results()
    assert len(app.get("plotly_chart")) == 3
    assert f"Stored results] {paper.provenance.drops} random drops" in words(app)
    for claim in judge_claims(paper.results):
        assert f"{claim.verdict}] {claim.statement}" in words(app)


@pytest.mark.parametrize("figure", ["convergence", "users"])
def test_a_stored_figure_can_be_explored_and_taken_into_the_form(figure):
    app, result = open_page("Studies"), shipped_results().results[figure]
    labelled(app.button_group, "Figure").set_value(figure).run()
    labelled(app.toggle, "Commonly").set_value(True).run()
    mean = result.summary(common=True)["mean_mbit_per_j"][0]
    assert app.dataframe[0].value["Efficiency (Mbit/J)"][0].startswith(f"{mean:.1f} (")

    labelled(app.button, "Recompute").click().run()
    assert f"{len(result.rows()):,} solves" in words(app)


def test_a_shared_study_runs_and_leads_to_a_drops_map():
    app = settle(press(settle(open_link(SMALL, point=1, drop=1)), "Resume"))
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

    settle(press(app, "Show on the map"))
    assert app.metric[0].value == f"{efficiency:.4g} Mbit/J"
    assert scenario_of(app) == EXAMPLE
    assert scenario_of(press(app, "Make it my scenario")) == scenario


def test_a_finished_study_opens_with_its_own_figures_and_asks_for_no_solve(monkeypatch):
    app = settle(run(SMALL))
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


@pytest.mark.usefixtures("held")
def test_a_study_that_is_saved_while_it_runs_shows_its_progress_from_its_link():
    app = open_page("Studies", query=save(run(LONG), "Early"))
    assert "These are saved results" not in words(app)
    assert "goes on for another visitor" in app.get("progress")[0].proto.text


@pytest.mark.usefixtures("held")
def test_a_study_can_be_cancelled_and_is_not_restarted_by_a_redraw():
    app = settle(press(run(LONG), "Cancel")).run()
    assert "Finished solves are kept" in words(app)
    assert not is_running(app)
    assert is_running(press(app, "Resume"))
    assert not is_running(press(app, "Cancel"))


@pytest.mark.usefixtures("held")
def test_opening_another_study_leaves_the_running_one_in_sight_with_its_cancel():
    running = run(LONG, cookie="mine")
    key = draft_of(running).workspace.study.key
    app = open_link(SMALL, cookie="mine")
    assert "Your other studies" in words(app)
    assert "Drops: 50" in words(app)

    press(app, "Run the study")
    assert "as many studies under way" in words(app)
    assert shared_service().batch_status(key, "").active
    settle(press(app, "Cancel"))
    assert not shared_service().batch_status(key, "").active
    app.button(key=f"resume.{key}").click().run()
    assert is_running(press(app, "Show"))


@pytest.mark.usefixtures("held")
def test_after_a_restart_a_cancelled_study_stays_stopped_and_its_results_in_reach():
    owner = run(LONG)
    key = draft_of(owner).workspace.study.key
    link = save(owner, "Early")
    wait_until(lambda: shared_service().batch_status(key, "").done >= 2)
    press(owner, "Cancel")
    stop_service()

    for app in (
        open_page("Studies", query=link),
        open_page("Studies", cookie=owner.session_state["state.token"]),
    ):
        assert shared_service().batch_status(key, "") is None
        assert settle(app).get("plotly_chart")
        rows = downloaded(app, "Every drop")[1].splitlines()[1:]
        assert len(rows) >= 2
        assert f"after {len(rows)} of 50 solves" in words(app)
        labelled(app.toggle, "CSV with semicolons").set_value(True)
        assert ";algorithm;" in downloaded(app, "Every drop")[1]


def test_a_stopped_study_with_no_whole_drop_shows_no_chart():
    settle(run(SMALL))
    app = settle(open_link(SMALL.replace(algorithms=["asoo", "iaspo"])))
    assert "Stopped after 4 of 8 solves" in words(app)
    assert not app.get("plotly_chart")


@pytest.mark.usefixtures("held")
def test_cancel_answers_when_another_visitor_runs_the_same_study():
    first, second = run(LONG), run(LONG)
    assert "Cancelled for you" in words(press(first, "Cancel"))
    assert is_running(first)
    assert not is_running(press(second, "Cancel"))
    assert "Cancelled after" in words(settle(first.run()))


def test_a_stored_drops_map_says_that_it_is_solved_afresh_and_what_the_table_has():
    view = {"figure": "users", "point": 0, "drop": 3, "algorithm": "asoo"}
    app = settle(press(open_page("Studies", study_view=view), "Show on the map"))
    rows = shipped_results().results["users"].rows()
    rows = rows[(rows["drop"] == 3) & (rows["algorithm"] == "asoo")]
    assert "solved afresh" in words(app)
    assert f"ASOO: {rows['energy_efficiency_mbit_per_j'].iloc[0]:.1f} Mbit/J" in words(app)


def test_the_form_outlives_a_reload_and_can_be_undone():
    app = own_study()
    labelled(app.number_input, "Drops").set_value(7).run()
    labelled(app.selectbox, "And also vary").set_value("altitude_m").run()
    app = open_page("Studies", cookie=app.session_state["state.token"])
    assert f"{3 * 3 * 7 * 4} solves" in words(app)
    assert f"{3 * 7 * 4} solves" in words(press(app, "Undo"))


def test_bad_values_and_oversized_studies_are_refused_in_words(monkeypatch):
    monkeypatch.setenv("UAVNOMA_MAX_STUDY_SOLVES", "5")
    app = own_study()
    labelled(app.text_input, "Values").set_value("6, *x*").run()
    assert "should be a whole number, not '*x*'" in words(app)
    labelled(app.selectbox, "Vary").set_value("max_power_dbm").run()
    labelled(app.text_input, "Values").set_value("10").run()
    assert "at Power limit=10: Circuit power (20 dBm) must be below" in words(app)
    labelled(app.text_input, "Values").set_value("24").run()
    labelled(app.button, "Run the study").click().run()
    assert "needs 40 solves, and this server takes up to 5" in words(app)


def test_my_scenario_under_fading_gives_outage_and_the_files_for_a_paper():
    scenario = Scenario.random(2, 2, seed=1)
    form = {"algorithms": ["asoo"], "drops": 2}
    app = open_page("Studies", scenario=scenario, study_view={"part": "own"}, study_form=form)
    labelled(app.toggle, "Use my scenario").set_value(True).run()
    labelled(app.selectbox, "Fading").set_value("rician").run()
    labelled(app.number_input, "Rician").set_value(3).run()
    labelled(app.selectbox, "Fading").set_value("rayleigh").run()
    labelled(app.selectbox, "Vary").set_value("fade_margin_db").run()
    labelled(app.text_input, "Values").set_value("0, 1").run()
    settle(press(app, "Run the study"))
    assert "settings have changed" not in words(app)
    labelled(app.selectbox, "Measure").set_value("outage").run()

    vary, fixed = {"fade_margin_db": [0, 1]}, {"fading": "rayleigh"}
    expected = run_here(Study(scenarios=[scenario], vary=vary, fixed=fixed, **form))
    outage = expected.summary()["mean_outage"][0]
    assert app.dataframe[0].value["Outage"][0].startswith(f"{outage:.1%} (")
    assert downloaded(app, "Table (LaTeX)")[1] == expected.to_latex(measure="outage")
    assert "<!-- Outage -->" in downloaded(app, "Chart (SVG)")[1]

    app = open_page("Studies", query=save(app, "Faded"))
    assert app.dataframe[0].value["Outage"][0].startswith(f"{outage:.1%} (")
    assert "settings have changed" not in words(app)


def test_algorithms_that_cover_nothing_are_left_out_by_name_and_effort_can_be_set():
    form = {"vary": [("users", "2")], "fixed": {"uavs": 1}, "drops": 1}
    app = open_page("Studies", study_view={"part": "own"}, study_form=form)
    labelled(app.selectbox, "Objective").set_value("sum-rate").run()
    labelled(app.number_input, "Effort").set_value(0.5).run()
    assert "The same goes for IASPO-FDMA and ASOO." in words(app)
    study = draft_of(settle(press(app, "Run the study"))).workspace.study.study
    assert (study.algorithm_names, dict(study.options)) == (("joint",), {"effort": 0.5})
    assert "settings have changed" not in words(app)

    labelled(app.pills, "Algorithms").set_value(["asoo"]).run()
    assert app.error[0].value.startswith("ASOO is not run, because")


def test_a_sweep_that_misleads_is_warned_of():
    app = open_link(SMALL.replace(vary={"subchannels": [4, 16]}))
    assert "its noise stays the same" in words(app)


def test_a_saved_study_cannot_name_code():
    app = open_link(SMALL, {"algorithms": ["tests.studies.toys:one_each"]})
    assert "built-in algorithms only" in words(app)

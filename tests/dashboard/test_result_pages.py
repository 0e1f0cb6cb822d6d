"""Home, Compare and Allocation, with real workers."""

import json

import pytest

from tests.dashboard.pages import labelled, open_page, scenario_of, settle, switch, words
from tests.support import public_points
from uavnoma import Scenario, evaluate
from uavnoma.dashboard.navigation import ICONS
from uavnoma.dashboard.presets import EXAMPLE
from uavnoma.runtime.jobs import shared_service
from uavnoma.runtime.tasks import bound_task, solve_task

SMALL = Scenario.random(4, 2, subchannels=2, seed=3)
EFFICIENCY = "energy_efficiency_mbit_per_j"


@pytest.fixture(scope="module")
def module_home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(autouse=True)
def home(module_home, monkeypatch):
    """One store for the module, so that its workers start once."""
    monkeypatch.setenv("UAVNOMA_HOME", str(module_home))


def stored(task):
    return shared_service().store.results.answer(task)


def table(app):
    return app.dataframe[0].value.set_index("Algorithm")


def charts(app):
    return [json.loads(chart.proto.spec) for chart in app.get("plotly_chart")]


@pytest.mark.parametrize("name", ICONS)
def test_each_page_opens_cold_with_no_input(name):
    app = settle(open_page(name))
    assert [title.value for title in app.title] == ["uavnoma" if name == "Home" else name]
    assert not app.error


def test_home_shows_a_solved_example_with_no_click():
    app = settle(open_page("Home"))
    evaluation = evaluate(EXAMPLE, stored(solve_task(EXAMPLE, "iaspo")).links)
    assert app.metric[0].value == f"{evaluation.energy_efficiency_mbit_per_j:.4g} Mbit/J"
    assert "Flight power is left out" in words(app)


def test_compare_sets_the_papers_three_and_ours_under_the_ceiling():
    rows = table(settle(open_page("Compare", scenario=SMALL)))
    assert rows["Whose"].to_dict() == {
        "IASPO": "The paper's",
        "IASPO-FDMA": "The paper's",
        "ASOO": "The paper's",
        "Joint": "Ours",
    }
    judged = evaluate(SMALL, stored(solve_task(SMALL, "joint")).links)
    ceiling, joint = stored(bound_task(SMALL)).upper_bound_mbit_per_j, rows.loc["Joint"]
    assert joint[EFFICIENCY] == judged.energy_efficiency_mbit_per_j > 0
    assert 0 <= joint["gap"] - 100 * (ceiling / joint[EFFICIENCY] - 1) < 0.1


def test_changed_parameters_show_no_old_result_and_going_back_solves_nothing(monkeypatch):
    app = settle(open_page("Compare", scenario=SMALL))
    before, asked = table(app), []
    submit = shared_service().submit
    monkeypatch.setattr(shared_service(), "submit", lambda *a: asked.append(a) or submit(*a))

    labelled(switch(app, "Scenario").number_input, "Bandwidth").set_value(20).run()
    for frame in switch(app, "Compare").dataframe:
        assert set(frame.value[EFFICIENCY].dropna()).isdisjoint(before[EFFICIENCY])
    assert table(settle(app)).loc["Joint", EFFICIENCY] < before.loc["Joint", EFFICIENCY]
    assert len(asked) == 5

    labelled(switch(app, "Scenario").number_input, "Bandwidth").set_value(40).run()
    assert table(switch(app, "Compare")).equals(before)
    assert len(asked) == 5


def test_twelve_real_users_get_a_feasible_iaspo_allocation():
    file = public_points("eua_melbcbd_users.csv")
    app = open_page("Scenario")

    def run_on_import_tab():
        app.session_state["scenario.tab"] = "Import"
        app.run()

    run_on_import_tab()
    labelled(app.file_uploader, "Users file").set_value((file.name, file.read_bytes(), "text/csv"))
    run_on_import_tab()
    labelled(app.number_input, "Nearest users").set_value(12)
    run_on_import_tab()
    labelled(app.button, "Apply").click()
    run_on_import_tab()
    assert (len(scenario_of(app).users), len(scenario_of(app).uavs)) == (12, 4)
    assert labelled(settle(switch(app, "Allocation")).selectbox, "Algorithm").value == "iaspo"
    assert app.metric[0].value.endswith("Mbit/J")


def test_options_reach_the_solver():
    app = settle(open_page("Compare", scenario=SMALL))
    settle(labelled(app.number_input, "Iteration limit").set_value(1).run())
    cut_short = stored(solve_task(SMALL, "iaspo", {"max_iterations": 1}))
    assert table(app).loc["IASPO", EFFICIENCY] == cut_short.energy_efficiency_mbit_per_j


def test_a_job_can_be_cancelled_and_tried_again():
    app = open_page("Saved", scenario=Scenario.random(100, 10, subchannels=16))
    app.session_state["state.remembered.options"] = {"effort": 1000}
    labelled(switch(app, "Allocation").button, "Cancel").click().run()
    assert "Cancelled: Joint" in words(app.run())
    labelled(app.button, "Try again").click().run()
    assert "Cancelled" not in words(app)
    labelled(app.button, "Cancel").click().run()


def test_a_refusal_is_explained():
    app = settle(open_page("Compare", scenario=SMALL.with_parameters(users_per_subchannel=1)))
    assert list(table(app).index) == ["IASPO-FDMA", "Joint"]
    assert "Not run: IASPO, ASOO, because the paper pairs 2 users" in words(app)


def test_an_infeasible_attempt_is_never_shown_as_a_solution():
    app = settle(open_page("Compare", scenario=Scenario.random(3, 1, subchannels=1)))
    assert set(table(app)["feasible"]) == {"No, none exists"}
    assert table(app)[[EFFICIENCY, "min_rate_mbps", "peak_power_w"]].isna().all(axis=None)
    assert "3 users need a seat and there are 2" in words(app)
    assert switch(app, "Allocation").metric[0].value == "Infeasible"
    assert "short of its minimum" in words(app)


def test_a_user_is_explained_for_two_algorithms_side_by_side():
    app = settle(open_page("Allocation", scenario=SMALL))
    settle(labelled(app.selectbox, "Side by side").set_value("joint").run())
    labelled(app.selectbox, "Explain a user").set_value(2).run()
    labelled(app.toggle, "Coverage").set_value(True).run()
    assert [chart["data"][0]["type"] for chart in charts(app)] == ["heatmap", "heatmap"]
    for name, frame in zip(("iaspo", "joint"), app.dataframe, strict=True):
        links = [link for link in stored(solve_task(SMALL, name)).links if link.user == 2]
        rates = frame.value.set_index("Quantity").loc["Rate"]
        assert sorted(rates) == sorted(f"{link.rate_mbps:.3f} Mb/s" for link in links)
    assert "Bottleneck user" in words(app)


def test_stepping_back_shows_that_iteration_until_the_scenario_changes():
    app = settle(open_page("Allocation"))
    history = stored(solve_task(EXAMPLE, "iaspo")).history_mbit_per_j
    app.slider[0].set_value(1).run()
    assert app.metric[0].value == f"{history[0]:.4g} Mbit/J" != f"{history[-1]:.4g} Mbit/J"
    app.session_state["state.scenario"] = EXAMPLE.with_parameters(altitude_m=90)
    assert settle(app.run()).slider[0].value == app.slider[0].max


def test_the_other_tabs_draw():
    app = settle(open_page("Allocation", scenario=SMALL))
    app.session_state["state.remembered.view"] = {"tab": "Slots and limits"}
    assert len(charts(app.run())) == 4
    app.session_state["state.remembered.view"] = {"tab": "Links and files"}
    assert len(app.run().dataframe[0].value) == len(stored(solve_task(SMALL, "iaspo")).links)

"""Home, Compare and Allocation, with real workers."""

import json
import math

import numpy as np
import pytest

from tests.dashboard.pages import (
    change_elsewhere,
    downloaded,
    labelled,
    open_page,
    open_tab,
    press,
    scenario_of,
    settle,
    switch,
    words,
)
from tests.support import public_points
from uavnoma import Scenario, evaluate, solve, with_profile
from uavnoma.dashboard.navigation import ICONS
from uavnoma.dashboard.presets import EXAMPLE
from uavnoma.dashboard.workspace.content import View
from uavnoma.runtime.jobs import shared_service
from uavnoma.runtime.tasks import certified_task, solve_task

SMALL = Scenario.random(4, 2, subchannels=2, seed=3)
EFFICIENCY = "objective_value"


@pytest.fixture(scope="module")
def module_home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(autouse=True)
def home(module_home, monkeypatch):
    """One store for the module, so that each scenario is solved once."""
    monkeypatch.setenv("UAVNOMA_HOME", str(module_home))


def stored(task):
    return shared_service().store.results.answer(task)


def table(app):
    return app.dataframe[0].value.set_index("Algorithm")


def budgets(app):
    return [each.value.set_index("Quantity") for each in app.dataframe if "Quantity" in each.value]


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
    certified = stored(certified_task(SMALL))
    judged = evaluate(SMALL, certified.result.links)
    ceiling, joint = certified.bound.upper_bound_mbit_per_j, rows.loc["Joint"]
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
    app = open_tab(open_page("Scenario"), "scenario.tab", "Import")
    labelled(app.file_uploader, "Users file").set_value((file.name, file.read_bytes(), "text/csv"))
    app.run()
    labelled(app.number_input, "Nearest users").set_value(12)
    app.run()
    labelled(app.button, "Apply").click()
    app.run()
    assert (len(scenario_of(app).users), len(scenario_of(app).uavs)) == (12, 4)
    assert labelled(settle(switch(app, "Allocation")).selectbox, "Algorithm").value == "iaspo"
    assert app.metric[0].value.endswith("Mbit/J")


def test_options_reach_the_solver():
    app = settle(open_page("Compare", scenario=SMALL))
    settle(labelled(app.number_input, "Iteration limit").set_value(1).run())
    cut_short = stored(solve_task(SMALL, "iaspo", {"max_iterations": 1}))
    assert table(app).loc["IASPO", EFFICIENCY] == cut_short.energy_efficiency_mbit_per_j


def test_a_job_can_be_cancelled_and_tried_again():
    app = open_page(
        "Saved", scenario=Scenario.random(100, 10, subchannels=16), options={"effort": 1000}
    )
    labelled(switch(app, "Allocation").button, "Cancel").click().run()
    assert "Cancelled: Joint" in words(app.run())
    labelled(app.button, "Try again").click().run()
    assert "Cancelled" not in words(app)
    labelled(app.button, "Cancel").click().run()


def test_a_refusal_is_explained():
    app = settle(open_page("Compare", scenario=SMALL.with_parameters(users_per_subchannel=1)))
    assert list(table(app).index) == ["IASPO-FDMA", "Joint"]
    assert "IASPO is not run, because the paper pairs 2 users" in words(app)
    assert "“Users a subchannel” is 1. The same goes for ASOO." in words(app)


def test_results_come_with_the_warnings_and_do_not_pass_for_the_presets():
    view = {"left_out": ("iaspo", "iaspo-fdma", "asoo", "joint"), "prove": False}
    app = open_page("Compare", view=view)
    assert ("edited" in words(app), list(app.warning)) == (False, [])
    change_elsewhere(app, scenario=EXAMPLE.with_parameters(subchannels=16, weight=2)).run()
    assert "**The paper's setting**, edited" in words(app)
    assert "implies a noise figure of 25.0 dB" in words(app)
    assert "Weights have no effect" in words(app)


def test_a_link_is_explained_by_the_rules_in_force():
    app = settle(open_page("Allocation", scenario=with_profile(SMALL, "lte-20"), view={"user": 0}))
    assert "has the slot to itself during its turn" in words(app)
    (budget,) = [each for each in app.markdown if each.value.startswith("**Link budget")]
    assert "multiplied by the share of the time" in budget.help


def test_an_infeasible_attempt_is_never_shown_as_a_solution():
    app = settle(open_page("Compare", scenario=Scenario.random(3, 1, subchannels=1)))
    assert set(table(app)["feasible"]) == {"No, none exists"}
    assert table(app)[[EFFICIENCY, "min_rate_mbps", "peak_power_w"]].isna().all(axis=None)
    assert "3 users need a seat and there are 2" in words(app)
    assert "true optimum" not in words(app)
    assert switch(app, "Allocation").metric[0].value == "Infeasible"
    assert "short of its minimum" in words(app)


def test_a_user_is_explained_for_two_algorithms_side_by_side():
    app = settle(open_page("Allocation", scenario=SMALL))
    settle(labelled(app.selectbox, "Side by side").set_value("joint").run())
    labelled(app.selectbox, "Explain a user").set_value(2).run()
    labelled(app.toggle, "Coverage").set_value(True).run()
    assert [chart["data"][0]["type"] for chart in charts(app)] == ["heatmap", "heatmap"]
    for name, frame in zip(("iaspo", "joint"), budgets(app), strict=True):
        links = [link for link in stored(solve_task(SMALL, name)).links if link.user == 2]
        rates = frame.loc["Rate (Mb/s)"]
        assert sorted(rates) == sorted(f"{link.rate_mbps:.3f}" for link in links)
    assert "Bottleneck user" in words(app)


def test_stepping_back_shows_that_iteration_until_the_scenario_changes():
    app = settle(open_page("Allocation"))
    history = stored(solve_task(EXAMPLE, "iaspo")).history_mbit_per_j
    app.slider[0].set_value(1).run()
    assert app.metric[0].value == f"{history[0]:.4g} Mbit/J" != f"{history[-1]:.4g} Mbit/J"
    change_elsewhere(app, scenario=EXAMPLE.with_parameters(altitude_m=90))
    assert settle(app.run()).slider[0].value == app.slider[0].max


def test_an_iteration_is_marked_as_one_and_the_page_reopens_on_the_answer():
    app = settle(open_page("Allocation", view={"tab": "Links and files"}))
    last = int(app.slider[0].max)
    app.slider[0].set_value(1).run()
    assert f"Iteration 1 of {last}" in words(app)
    name, text = downloaded(app, "links")
    assert name == "links-iteration-1.csv"
    assert len(text.splitlines()) == 1 + len(stored(solve_task(EXAMPLE, "iaspo")).steps[0])
    labelled(app.toggle, "CSV with semicolons").set_value(True)
    assert downloaded(app, "links")[1].startswith("kind;user;")

    another_day = open_page("Allocation", cookie=app.session_state["state.token"])
    assert another_day.slider[0].value == last
    assert downloaded(another_day, "links")[0] == "links.csv"
    assert switch(switch(app, "Saved"), "Allocation").slider[0].value == last


def test_a_link_budget_adds_up_with_antenna_gains():
    scenario = SMALL.with_parameters(uav_antenna_gain_dbi=5, user_antenna_gain_dbi=2)
    (budget,) = budgets(settle(open_page("Allocation", scenario=scenario, view={"user": 1})))
    link = budget["Link 1"].replace("none", "-inf")

    def level(row):
        return float(link[row])

    gains_db = level("UAV antenna gain (dBi)") + level("User antenna gain (dBi)")
    assert gains_db == 7
    signal_dbm = level("Transmit power (dBm)") + gains_db - level("Path loss (dB)")
    assert level("Signal (dBm)") == pytest.approx(signal_dbm, abs=0.16)
    rest_mw = sum(10 ** (level(row) / 10) for row in link.index if row[:5] in ("Inter", "Noise"))
    assert level("SINR (dB)") == pytest.approx(signal_dbm - 10 * math.log10(rest_mw), abs=0.21)
    rate_mbps = level("Subchannel width (MHz)") * math.log2(1 + 10 ** (level("SINR (dB)") / 10))
    assert level("Rate (Mb/s)") == pytest.approx(rate_mbps, abs=0.35)


def test_a_failure_is_not_called_no_proof_when_another_algorithm_succeeded():
    demanding = SMALL.with_parameters(min_rate_mbps=0.95 * solve(SMALL).min_rate_mbps)
    app = settle(open_page("Compare", scenario=demanding))
    assert {"Yes", "No, none found"} == set(table(app)["feasible"])
    labelled(switch(app, "Allocation").selectbox, "Algorithm").set_value("asoo").run()
    for text in (words(app), words(switch(app, "Compare"))):
        assert "A feasible allocation exists" in text
        assert "no proof" not in text


@pytest.mark.parametrize("name", ["Compare", "Allocation"])
def test_options_that_are_not_the_defaults_are_named_and_can_be_reset(name):
    app = settle(open_page(name, scenario=SMALL, options={"max_iterations": 1, "seed": 0}))
    assert "not the defaults: Iteration limit 1 (default 1000)." in words(app)
    assert "not the defaults" not in words(settle(press(app, "Reset options")))
    assert "Iteration limit 1 " in words(settle(press(app, "Undo")))


def test_the_effort_reaches_the_ceiling_as_on_the_command_line():
    scenario = SMALL.with_parameters(altitude_m=77)
    settle(open_page("Compare", scenario=scenario, options={"effort": 0.5}))
    assert stored(certified_task(scenario, {"effort": 0.5})) is not None
    assert stored(certified_task(scenario)) is None


def test_exploring_the_example_leaves_the_visitors_work_alone():
    app = press(settle(open_page("Home", scenario=SMALL, options={"seed": 4})), "Explore")
    assert "10 users" in words(app)
    assert "Your own scenario is unchanged" in words(app)
    assert scenario_of(app) == SMALL


def test_the_other_tabs_draw():
    app = settle(open_page("Allocation", scenario=SMALL))
    change_elsewhere(app, view={"tab": "Slots and limits"})
    assert len(charts(app.run())) == 4
    change_elsewhere(app, view={"tab": "Links and files"})
    assert len(app.run().dataframe[0].value) == len(stored(solve_task(SMALL, "iaspo")).links)


def test_own_gains_are_solved_to_a_gap_and_shown_as_python_gives_them():
    gain = 1e-9 * np.random.default_rng(1).exponential(size=(3, 2, 2))
    scenario = Scenario.from_gains(gain, objective="min-power", min_rate_mbps=30, sic_residual=0.01)
    wanted = solve(scenario, target_gap=0.02)
    app = open_page("Compare", scenario=scenario, view=View(target_gap=0.5))
    settle(labelled(app.number_input, "Target gap (%)").set_value(2).run())
    assert f"needs a total power of {wanted.objective_value:.4g} W" in words(app)
    assert "No allocation can need less than" in words(app)
    assert "Joint met the target gap of 2%." in words(app)
    assert "IASPO is not run" in words(app)
    labelled(settle(switch(app, "Allocation")).selectbox, "Explain a user").set_value(1).run()
    assert labelled(app.metric, "Total power").value == f"{wanted.objective_value:.4g} W"
    assert "no positions, so there is no map" in words(app)
    assert "Link budget of user 1" in words(app)

"""The baselines on the Compare page."""

from tests.dashboard.pages import change_elsewhere, labelled, open_page, settle, words
from uavnoma import Scenario
from uavnoma.algorithms.registry import DEFAULT_ALGORITHMS

SMALL = Scenario.random(4, 2, subchannels=2, seed=3, backhaul="throttle")


def test_a_baseline_runs_once_chosen_and_its_refusal_is_explained():
    view = {"left_out": tuple(DEFAULT_ALGORITHMS), "prove": False}
    app = settle(open_page("Compare", scenario=SMALL, view=view))
    assert not app.dataframe
    assert "Nearest UAV" not in labelled(app.pills, "Algorithms").options
    labelled(app.pills, "Baselines").set_value(["nearest"])
    rows = settle(app.run()).dataframe[0].value.set_index("Algorithm")
    assert rows["Whose"].to_dict() == {"Nearest UAV": "A baseline"}
    assert labelled(app.pills, "Algorithms").value == ["nearest"]

    change_elsewhere(app, scenario=SMALL.with_parameters(strict_sic=True))
    assert "Nearest UAV is not run, because it ignores interference" in words(settle(app.run()))

"""Objectives and measures in a study's statistics, charts and tables."""

from math import nan

import numpy as np
import pytest

from tests.studies.toys import EASY, filled, louder, one_each, run_here
from uavnoma import InputError, Scenario, Study, StudyResult, evaluate
from uavnoma.studies.execution import study_warnings
from uavnoma.studies.readable import averaging_note, readable_summary
from uavnoma.studies.table import Answer, Table

FLEET_LIMIT_W = 4 * 10 ** (24 / 10) / 1000


def with_values(study, values, bounds=()):
    """A result with these values of the objective [point, drop, algorithm]; NaN is infeasible."""
    table = Table(study)
    for place, value in np.ndenumerate(np.array(values, dtype=float)):
        measures = dict.fromkeys(["objective_value", "total_power_w", "sum_rate_mbps"], value)
        measures["global_efficiency_mbit_per_j"] = value
        status = "infeasible" if np.isnan(value) else "feasible"
        table.set_answer(*place, Answer(status, 1.0, measures=measures))
    for place, bound in np.ndenumerate(np.array(bounds, dtype=float)):
        table.set_ceiling(*place, Answer("infeasible" if np.isnan(bound) else "feasible", bound))
    return StudyResult(table)


def least_power():
    study = Study(
        fixed={"objective": "min-power"}, drops=3, algorithms=[one_each, louder], certify=True
    )
    return with_values(study, [[[0.5, 0.6], [0.44, nan], [nan, nan]]], [[0.4, 0.4, nan]])


def test_failing_never_lowers_the_mean_power_and_the_chart_says_how_it_counts():
    result = least_power()
    first, second = result.summary().to_dict("records")
    assert first["mean"] == pytest.approx((0.94 + FLEET_LIMIT_W) / 3)
    assert second["mean"] == pytest.approx((0.6 + 2 * FLEET_LIMIT_W) / 3)
    assert (second["unit"], second["win_share"], second["gain"] > 0) == ("W", 0, True)
    assert result.summary("louder")["win_share"][0] == pytest.approx(2 / 3)
    assert result.summary(common=True)["mean"].tolist() == [0.5, 0.6]
    chart = result.plot()
    assert chart.layout.yaxis.title.text == "Total power (W)"
    assert "most that the fleet may draw" in chart.layout.annotations[0].text.replace("<br>", " ")
    assert "most that the fleet may draw" in result.to_latex()


def test_the_bound_on_power_is_a_floor_with_its_own_gap():
    result = least_power()
    first = result.summary().iloc[0]
    assert first["bound"] == pytest.approx((0.8 + FLEET_LIMIT_W) / 3)
    assert first["gap"] == pytest.approx((0.25 + 0.1) / 2)
    assert result.rows()["upper_bound_mbit_per_j"].isna().all()
    assert result.plot().data[-1].name == "Proved floor"


@pytest.mark.parametrize(
    ("weight", "measure", "shown"),
    [
        (1, "sum-rate", True),
        (2, "sum-rate", False),
        (2, "objective", True),
        (1, "total-power", False),
    ],
)
def test_a_bound_is_shown_only_with_the_measure_that_it_bounds(weight, measure, shown):
    fixed = {"objective": "sum-rate", "weight": weight}
    result = with_values(
        Study(fixed=fixed, drops=1, algorithms=one_each, certify=True), [[[5]]], [[6]]
    )
    for chart in ("mean", "distribution"):
        names = [trace.name for trace in result.plot(measure, chart=chart).data]
        assert ("Proved ceiling" in names) == shown
    assert ("Proved ceiling" in result.to_latex(measure=measure)) == shown


def test_varied_objectives_keep_their_units_and_never_share_an_axis():
    study = Study(vary={"objective": ["sum-rate", "min-power"]}, drops=1, algorithms=one_each)
    result = with_values(study, [[[90]], [[nan]]])
    cells = readable_summary(study, result.summary())["Its value"].tolist()
    assert cells == ["90.0 Mb/s (no interval)", f"{FLEET_LIMIT_W:.3f} W (no interval)"]
    assert "zero, or under min-power as the most" in averaging_note(study)
    assert result.plot().layout.yaxis.title.text == "Global efficiency (Mbit/J)"
    with pytest.raises(InputError, match="cannot share an axis"):
        result.plot("objective")


def test_every_row_has_every_measure_of_evaluate():
    fixed = {**EASY, "users": 3, "objective": "sum-rate", "weight": 2}
    study = Study(fixed=fixed, drops=2, algorithms=one_each)
    row, scenario = run_here(study).rows().iloc[1], study.scenario(1)
    evaluation = evaluate(scenario, one_each(scenario))
    rates = evaluation.user_rate_mbps
    assert row["objective_value"] == pytest.approx(2 * rates.sum())
    assert row["total_power_w"] == pytest.approx(0.16)
    assert row["global_efficiency_mbit_per_j"] == pytest.approx(rates.sum() / 0.16)
    assert row["jain_index"] == pytest.approx(rates.mean() ** 2 / (rates**2).mean())


def test_results_of_an_earlier_release_do_not_pass_zeros_off_as_the_new_measures():
    result = filled(Study(drops=2, algorithms="asoo"), [[[100], [0]]])
    assert result.summary()["mean"][0] == 50
    assert result.summary()["mean_sum_rate_mbps"].isna().all()
    with pytest.raises(InputError, match="saved without sum-rate"):
        result.plot("sum_rate_mbps")


def test_own_scenarios_are_the_drops_and_travel_in_the_study_file():
    gains = [[[1e-9]], [[1e-8], [1e-9]]]
    own = [Scenario.from_gains(each, min_rate_mbps=0, capacity_mbps=1000) for each in gains]
    study = Study(scenarios=own, vary={"noise_dbm": [-80, -90]}, algorithms="joint")
    assert Study.from_json(study.to_json()) == study
    rows = run_here(study.replace(algorithms=one_each)).rows()
    assert (rows["users"].tolist(), rows["drop"].tolist()) == ([1, 2, 1, 2], [0, 1, 0, 1])
    assert rows["sum_rate_mbps"][[0, 2]].tolist() == pytest.approx(10 * np.log2([3, 21]))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"drops": 3}, "more than the 1 scenario"),
        ({"vary": {"users": [2, 3]}}, "positions are fixed"),
        ({"vary": {"altitude_m": [50, 80]}}, "gains replace"),
        ({"fixed": {"line_of_sight": True}}, "its own gains"),
        ({"scenarios": [{"users": []}]}, r"scenarios\[0\]"),
        (
            {"scenarios": [Scenario.random(), Scenario.random(objective="sum-rate")]},
            "different obj",
        ),
    ],
)
def test_what_own_scenarios_cannot_do_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Study(**{"scenarios": [Scenario.from_gains([[1e-9]])], **fields})


def test_a_sweep_of_the_width_warns_until_noise_and_macro_power_follow():
    study = Study(vary={"subchannels": [4, 16]})
    assert ["noise_figure_db" in each for each in study_warnings(study)] == [True, False]
    scaled = study.replace(fixed={"noise_figure_db": 19, "mbs_total_power_dbm": 30})
    assert study_warnings(scaled) == study_warnings(Study(vary={"users": [4, 6]})) == []


def test_a_saved_study_keeps_the_positions_of_each_layout_apart():
    vary = {"layout": ["ring", "square"], "users": [4, 7]}
    study = Study(vary=vary, fixed={"uavs": 2, "uav_sites": "kmeans"}, drops=1)
    opened = Study.from_json(study.to_json())
    for point in study.points:
        assert opened.scenario(**point) == Scenario.random(uavs=2, uav_sites="kmeans", **point)

"""Studies on random channels, against the closed forms of one Rayleigh link."""

import json

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy.special import exp1

from tests.studies.toys import entries_of, nothing, one_each, run_here
from uavnoma import InputError, Scenario, Study
from uavnoma.studies.saved_figures import SavedFigures
from uavnoma.studies.table import Answer

# `one_each` sends 0.02 W, so the mean SNR is 20 on 10 MHz, and 20 Mb/s takes an SNR of 3.
LINK = Scenario.from_gains([[1e-9]], noise_dbm=-90, min_rate_mbps=20, capacity_mbps=1000)
SNR = 20


def link_study(drops, vary=None, algorithms=(one_each,), **fixed):
    fixed = {"fading": "rayleigh", "objective": "sum-rate", **fixed}
    return Study(scenarios=[LINK], vary=vary or {}, fixed=fixed, drops=drops, algorithms=algorithms)


def same(scenario):
    return one_each(scenario)


def inverting(scenario):
    """Just the power that the minimum rate needs on the channel that it is told of."""
    gain = np.ravel(scenario.gain)[0] / 10 ** (scenario.radio.fade_margin_db / 10)
    return one_each(scenario, 3.0001e-12 / gain)


def test_a_plan_for_the_mean_channel_gets_the_outage_and_the_ergodic_rate_of_theory():
    result = run_here(link_study(4, draws=10_000))
    summary = result.summary().iloc[0]
    assert summary["mean_outage"] == pytest.approx(1 - np.exp(-3 / SNR), abs=0.006)
    assert summary["mean"] == pytest.approx(10 * np.exp(1 / SNR) * exp1(1 / SNR) / np.log(2), 0.01)
    assert result.rows()["planned_value"].tolist() == pytest.approx([10 * np.log2(1 + SNR)] * 4)
    assert result.rows()["outage"].nunique() == 4


def test_a_margin_trades_power_for_outage():
    study = link_study(2, {"fade_margin_db": [0, 10]}, [inverting], draws=10_000)
    result = run_here(study)
    (curve,) = result.plot("total-power", against="outage").data
    assert curve.x == pytest.approx(1 - np.exp([-1, -0.1]), abs=0.01)
    assert curve.y == pytest.approx([0.103, 0.13], abs=1e-4)


def test_every_algorithm_and_every_kind_of_knowledge_meets_the_same_draws():
    vary = {"knowledge": ["mean", "drawn", "estimated"]}
    rows = run_here(link_study(5, vary, [one_each, same], draws=1, min_rate_mbps=0)).rows()
    delivered, planned = (
        rows[c].to_numpy().reshape(3, 5, 2) for c in ("sum_rate_mbps", "planned_value")
    )
    assert delivered == pytest.approx(np.broadcast_to(delivered[:1, :, :1], (3, 5, 2)))
    assert [np.allclose(*pair) for pair in zip(planned, delivered, strict=True)] == [0, 1, 0]


def test_an_estimate_misleads_the_solver_and_the_drawn_channel_does_not():
    vary = {"estimation_error": [0, 0.3]}
    study = link_study(12, vary, [inverting], knowledge="estimated", max_power_dbm=60)
    exact, rough = run_here(study).summary()["mean_outage"]
    assert exact == 0
    assert 0.1 < rough < 0.9


def test_with_no_feasible_plan_everyone_is_in_outage():
    result = run_here(link_study(2, algorithms=[nothing]))
    assert result.rows()["outage"].tolist() == [1, 1]
    assert result.summary(measure="outage")["mean"][0] == 1


@pytest.mark.parametrize(
    ("fixed", "holds"),
    [
        ({"knowledge": "drawn"}, True),
        ({"knowledge": "drawn", "fade_margin_db": 1}, False),
        ({"knowledge": "estimated"}, False),
        ({"knowledge": "mean"}, False),
    ],
)
def test_a_bound_stands_beside_delivered_values_only_if_it_was_proved_for_them(fixed, holds):
    study = link_study(1, min_rate_mbps=0, **fixed)
    result = run_here(study, into=study.replace(certify=True))
    result.table.set_ceiling(0, 0, Answer("feasible", 500))
    row = result.rows().iloc[0]
    assert (row["objective_bound"] == 500, row["planned_bound"]) == (holds, 500)
    assert row["gap"] == pytest.approx(500 / row["planned_value"] - 1)
    assert (len(result.plot().data), len(result.plot("planned").data)) == (1 + holds, 2)


def test_saved_figures_keep_what_was_delivered():
    study = link_study(2, algorithms=[one_each, nothing])
    text = json.dumps(SavedFigures.of(entries_of(study)).model_dump(mode="json"), allow_nan=False)
    saved = SavedFigures.parse(json.loads(text)).result(study).rows()
    assert_frame_equal(*(each.drop(columns="seconds") for each in (saved, run_here(study).rows())))


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"knowledge": "drawn"}, "knowledge needs a random channel"),
        ({"fading": "rayleigh", "rician_k_db": 3}, "needs fading=rician"),
        ({"fading": "rayleigh", "estimation_error": 0.2}, "needs knowledge=estimated"),
        ({"fading": "rayleigh", "knowledge": "drawn", "draws": 5}, "with knowledge=mean"),
        ({"fading": "rayleigh", "users": 1000, "draws": 2000}, "give at most 1,250"),
        ({"fading": "nakagami"}, "rayleigh"),
    ],
)
def test_a_channel_setting_is_never_ignored(fixed, message):
    with pytest.raises(InputError, match=message):
        Study(fixed=fixed)

from math import nan

import pytest

from tests.studies.toys import filled
from uavnoma import InputError
from uavnoma.studies.definition import Study
from uavnoma.studies.table import Answer

PAIR = Study(drops=4, algorithms=["iaspo", "joint"])
EFFICIENCIES = [[[100, 110], [0, 90], [200, 260], [300, 300]]]


def test_infeasible_drops_count_as_zero():
    iaspo, joint = filled(PAIR, EFFICIENCIES).summary().to_dict("records")
    assert (iaspo["mean_mbit_per_j"], iaspo["feasible_share"], iaspo["counted"]) == (150, 0.75, 4)
    assert (joint["median_mbit_per_j"], joint["difference_mbit_per_j"]) == (185, 40)
    assert (joint["gain"], joint["win_share"]) == pytest.approx((40 / 150, 0.75))
    assert joint["baseline"] == "iaspo"


def test_commonly_feasible_drops_are_a_choice_that_keeps_the_feasible_share():
    iaspo, joint = filled(PAIR, EFFICIENCIES).summary("joint", common=True).to_dict("records")
    assert (iaspo["mean_mbit_per_j"], iaspo["counted"], iaspo["feasible_share"]) == (200, 3, 0.75)
    assert (joint["mean_mbit_per_j"], iaspo["gain"]) == pytest.approx((670 / 3, 600 / 670 - 1))


def test_an_unknown_baseline_is_refused():
    with pytest.raises(InputError, match="choose from iaspo, joint"):
        filled(PAIR, EFFICIENCIES).summary("mine")


def test_a_drop_counts_only_once_every_algorithm_has_finished_it():
    result = filled(PAIR, [[[100, 110], [500, nan], [200, 260], [nan, nan]]])
    assert result.summary()["mean_mbit_per_j"].tolist() == [150, 185]
    assert result.rows()["drop"].tolist() == [0, 0, 2, 2]


def test_an_algorithm_that_does_not_cover_a_point_is_not_zero_there():
    study = PAIR.replace(vary={"users_per_subchannel": [2, 3]}, drops=1)
    result = filled(study, [[[100, 110]], [[0, 120]]])
    row = result.rows().iloc[2]
    assert (row["status"], row.isna()["energy_efficiency_mbit_per_j"]) == ("not_covered", True)
    assert "pairs 2 users" in row["note"]
    summary = result.summary(common=True)
    assert summary["covered"].tolist() == [True, True, False, True]
    assert summary["mean_mbit_per_j"].tolist() == pytest.approx([100, 110, nan, 120], nan_ok=True)
    assert summary["gain"].tolist() == pytest.approx([nan, 0.1, nan, nan], nan_ok=True)


def test_gaps_are_over_feasible_drops_and_a_failed_proof_is_visible():
    result = filled(PAIR.replace(certify=True), EFFICIENCIES)
    for drop, ceiling in enumerate([120, 99, 260]):
        result.table.set_ceiling(0, drop, Answer("feasible", ceiling))
    result.table.set_ceiling(0, 3, Answer("failed", 0, note="time limit"))
    summary = result.summary()
    assert summary["gap"].tolist() == pytest.approx([(0.2 + 0.3) / 2, (1 / 11 + 0.1 + 0) / 3])
    assert summary["upper_bound_mbit_per_j"].isna().all()
    assert result.rows()["note"].iloc[-1] == "no ceiling: time limit"


def test_convergence_carries_stopped_drops_forward():
    histories = {(0, 0, 0): (40, 80, 100), (0, 2, 0): (100, 200)}
    curves = filled(PAIR, EFFICIENCIES, histories).convergence()
    assert curves["iteration"].tolist() == [1, 2, 3, 1]
    assert curves["mean_mbit_per_j"].tolist() == [110, 145, 150, 190]

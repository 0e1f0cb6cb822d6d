import json

import pytest
from pandas.testing import assert_frame_equal

from uavnoma import InputError, Study, StudyResult
from uavnoma.studies.saved_figures import SavedFigures
from uavnoma.studies.schedule import Entry
from uavnoma.studies.table import Answer, Table

STUDY = Study(vary={"users": [2, 3]}, drops=1, algorithms=["iaspo"], certify=True)
ENTRIES = [
    Entry(0, 0, 0, Answer("feasible", 7.0, 1.5, 0.2, 0.3, "converged", "", (5.0, 7.0))),
    Entry(0, 0, None, Answer("feasible", 8.0)),
    Entry(1, 0, 0, Answer("infeasible", 0.0, 0.1, 0.2, 0.4, "no_feasible_found", "breaks C5")),
    Entry(1, 0, None, Answer("infeasible", 0.0)),
]


def test_figures_come_back_whole_from_strict_json():
    table = Table(STUDY)
    for entry in ENTRIES:
        entry.add_to(table)
    text = json.dumps(SavedFigures.of(ENTRIES).model_dump(mode="json"), allow_nan=False)
    result = SavedFigures.parse(json.loads(text)).result(STUDY)
    assert_frame_equal(result.rows(), StudyResult(table).rows())
    assert_frame_equal(result.convergence(), StudyResult(table).convergence())
    assert list(result.rows()["stop_reason"]) == ["converged", "proved_infeasible"]


def test_an_algorithm_that_has_come_to_cover_a_point_does_not_hide_the_others_there():
    rows = SavedFigures.of(ENTRIES).result(STUDY.replace(algorithms=["iaspo", "asoo"])).rows()
    assert list(rows["status"]) == ["feasible", "not_covered", "infeasible", "not_covered"]


def test_figures_of_another_study_are_refused():
    with pytest.raises(InputError, match="do not fit"):
        SavedFigures.of(ENTRIES).result(STUDY.replace(vary={"users": [2]}))

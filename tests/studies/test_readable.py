from uavnoma import Study, StudyResult
from uavnoma.errors import Message, Option
from uavnoma.studies.readable import drop_cells
from uavnoma.studies.saved_figures import SavedFigures
from uavnoma.studies.schedule import Entry, table_of
from uavnoma.studies.table import Answer, violations_note


def cells_of(*answers, proof=None):
    study = Study(drops=len(answers), algorithms=["joint"], certify=proof is not None)
    entries = [Entry(0, drop, 0, answer) for drop, answer in enumerate(answers)]
    entries += [Entry(0, drop, None, proof) for drop in range(study.drops) if proof]
    return drop_cells(StudyResult(table_of(study, entries)).rows()).tolist()


def test_a_cell_gives_the_efficiency_or_says_in_plain_words_why_there_is_none():
    assert cells_of(
        Answer("feasible", 201.46),
        Answer("infeasible", 0, note=violations_note(["C5", "C5", "C6"])),
        Answer("infeasible", 0),
        Answer("failed", 0, note="breaks C5, says my own code"),
        Answer("failed", 0, note=Message("raise ", Option("effort"))),
    ) == [
        "201.5",
        "Infeasible: minimum rate, backhaul capacity not met",
        "Infeasible",
        "Failed: breaks C5, says my own code",
        "Failed: raise `effort`",
    ]


def test_a_failed_proof_stays_beside_the_constraints():
    answers = Answer("infeasible", 0, note="breaks C8"), Answer("infeasible", 0)
    assert cells_of(*answers, proof=Answer("failed", 0, note="time limit")) == [
        "Infeasible: power limit not met; no ceiling: time limit",
        "Infeasible: no ceiling: time limit",
    ]


def test_saved_notes_get_plain_names_and_the_rows_keep_their_codes():
    study = Study(vary={"users_per_subchannel": [2, 3]}, drops=1, algorithms=["iaspo", "joint"])
    entries = [Entry(0, 0, 0, Answer("infeasible", 0, note="breaks C5, single_uav"))]
    entries += [Entry(point, 0, 1, Answer("feasible", 7)) for point in (0, 1)]
    rows = SavedFigures.of(entries).result(study).rows()
    assert rows["note"][0] == "breaks C5, single_uav"
    cells = drop_cells(rows.iloc[::-1])
    assert cells[0] == "Infeasible: minimum rate, one UAV a user not met"
    assert cells[2].startswith("Not covered: ")
    assert drop_cells(rows.iloc[:0]).empty

from pathlib import Path

import pytest

from tests.crowd_plan import crowd_plan
from uavnoma import InputError, export, read_points, scenario_from_points


def read(header, *cells, **options):
    rows = (f"{100 * at};{50 * at};{cell}" for at, cell in enumerate(cells, start=1))
    return read_points("\n".join([f"x_m;y_m;{header}", *rows]).encode(), **options)


def values(points, name):
    return scenario_from_points(points, 1).values_of(name)


@pytest.mark.parametrize("header", ["people", "No. of people", "Anzahl Personen", "group_size"])
def test_a_row_stands_for_its_people(header):
    points = read(header, 12, "3,0", "1 500")
    assert (values(points, "people"), points.warnings) == ([12, 3, 1500], ())


@pytest.mark.parametrize(
    ("header", "cells", "priorities", "doubt"),
    [
        ("priority", [1, "", 0], [1, 0, 0], ""),
        ("Priorität", ["High", "low", "critical", ""], [1, -1, 2, 0], ""),
        ("priority", ["yes", "no", "TRUE"], [1, 0, 1], ""),
        ("priority", [1, 3, 2], [1, 3, 2], "3 is served first and 1 last"),
        ("Priority (1 = highest)", [1, 3, 2, ""], [3, 1, 2, 0], ""),
        ("Priority (0 is best)", [0, 1], [0, 1], "1 is served first and 0 last"),
        ("priority", ["A", "B"], [0, 0], "'A' in line 2 is not a whole number"),
        ("triage", [1, 2], [0, 0], "'triage' was not used"),
    ],
)
def test_priorities_are_read_highest_first(header, cells, priorities, doubt):
    points = read(header, *cells)
    assert values(points, "priority") == priorities
    assert [doubt in warning for warning in points.warnings] == [True] * bool(doubt)


def test_a_count_that_cannot_be_people_is_named_and_its_row_is_kept():
    points = read("people", 4, "2,5", 0, "many", "5 m", "")
    assert (values(points, "people"), len(points.skipped)) == ([4, 1, 1, 1, 1, 1], 0)
    assert "'people' is not a whole number from 1 to 1,000,000 in lines 3" in points.warnings[0]
    assert "('2,5'), so the default of 1 applies" in points.warnings[0]
    assert any("no value in line 7, so one person" in warning for warning in points.warnings)


def test_a_doubtful_header_is_read_only_when_chosen_and_then_must_be_usable():
    assert values(read("population", 40, 7), "people") == [1, 1]
    chosen = read("population", 40, 7, columns={"people": "population"})
    assert (values(chosen, "people"), chosen.warnings) == ([40, 7], ())
    assert "plain number of people" in read("people (thousands)", 4, 7).warnings[0]
    with pytest.raises(InputError, match="'role' cannot be used as priority: 'medic' in line 2"):
        read("role", "medic", "guest", columns={"priority": "role"})


@pytest.mark.parametrize("name", ["users.csv", "plan.geojson", "plan.kml"])
def test_exported_people_and_priorities_read_back(tmp_path, name):
    plan, mission = crowd_plan()
    export(tmp_path, plan.scenario, plan, mission=mission)
    points = read_points(tmp_path / name)
    assert (values(points, "people"), values(points, "priority")) == ([10, 2, 1], [2, 0, 0])
    assert not points.skipped


def test_people_are_read_below_a_row_of_hxl_tags():
    points = read_points(Path(__file__).parent / "faults" / "16-hxl.csv")
    assert (values(points, "people"), points.warnings) == ([120, 240, 360, 480], ())

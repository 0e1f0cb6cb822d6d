import csv
import json

import pytest
import shapely

from tests.crowd_plan import POND, crowd_plan
from uavnoma import InputError, Scenario, export, read_no_fly


def test_coverage_and_the_rota_stand_beside_each_user_and_uav(tmp_path):
    plan, mission = crowd_plan()
    export(tmp_path, plan.scenario, plan, mission=mission)
    users, uavs = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines()))
        for name in ("users.csv", "uavs.csv")
    )
    assert {u["name"]: u["coverage"] for u in users} == {
        "Medics": "0.9",
        "Gate": "0.75",
        "Farm": "0.06",
    }
    assert [uav["coverage_without_it"] for uav in uavs] == ["0.125", "0.4"]
    assert [uav["sorties"] for uav in uavs] == [str(mission.sorties), ""]
    top = json.loads((tmp_path / "plan.geojson").read_text())
    assert (top["people_served"], top["people"], top["coverage"]) == (12, 13, 0.8123)


@pytest.mark.parametrize("name", ["plan.geojson", "plan.kml"])
def test_zones_read_back_with_their_holes(tmp_path, name):
    plan, mission = crowd_plan()
    export(tmp_path, plan.scenario, plan, mission=mission)
    (zone,) = read_no_fly(tmp_path / name, plan.scenario).zones
    given = shapely.Polygon(POND["outline_m"], POND["holes_m"])
    assert zone.name == POND["name"]
    assert shapely.Polygon(zone.outline_m, zone.holes_m).symmetric_difference(given).area < 10


def test_a_zone_and_a_route_are_cut_at_180_degrees(tmp_path):
    plan, mission = crowd_plan(longitude=-179.9976)  # The meridian is 177 m to the west.
    export(tmp_path, plan.scenario, plan, mission=mission)
    for feature in json.loads((tmp_path / "plan.geojson").read_text())["features"][-2:]:
        parts = shapely.get_parts(shapely.geometry.shape(feature["geometry"]))
        assert len(parts) == 2
        assert all(part.length < 0.1 for part in parts)


def test_a_plan_is_not_exported_with_another_scenario(tmp_path):
    with pytest.raises(InputError, match=r"pass plan\.scenario"):
        export(tmp_path, Scenario.random(), crowd_plan()[0])

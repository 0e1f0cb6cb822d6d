import json
import pickle

import pytest

from uavnoma import InputError, Scenario, place, solve, upper_bound
from uavnoma.algorithms.interface import ignore_progress
from uavnoma.planning.plan import PlacementOptions
from uavnoma.runtime.tasks import anonymous, bound_task, certified_task, place_task, solve_task

SMALL = Scenario.random(users=4, uavs=2, seed=3)


def named(scenario, prefix):
    data = scenario.model_dump()
    for index, part in enumerate((data["mbs"], *data["uavs"], *data["users"])):
        part["name"] = f"{prefix}{index}"
    origin = {"latitude": 12.5, "longitude": 34.5}
    return Scenario.parse({**data, "name": f"{prefix} site", "origin": origin})


def payload_of(task):
    return json.loads(json.dumps(task.function(ignore_progress)))


def test_a_key_ignores_names_defaults_and_other_algorithms_options():
    key = solve_task(SMALL, "iaspo").key
    assert solve_task(named(SMALL, "x"), "iaspo").key == key
    assert solve_task(SMALL, "iaspo", {"seed": 0, "effort": 3}).key == key
    assert bound_task(SMALL, 1).key == bound_task(SMALL, 1.0).key


def test_a_key_follows_all_that_affects_the_answer():
    tasks = [
        solve_task(SMALL, "iaspo"),
        solve_task(SMALL, "asoo"),
        solve_task(SMALL, "iaspo", {"seed": 1}),
        solve_task(SMALL.with_parameters(altitude_m=101), "iaspo"),
        bound_task(SMALL),
        bound_task(SMALL, effort=2),
        certified_task(SMALL),
        certified_task(SMALL, {"seed": 1}),
        certified_task(SMALL, target_gap=0.01),
        place_task(SMALL, PlacementOptions()),
        place_task(SMALL, PlacementOptions(goal="most-users")),
        place_task(named(SMALL, "x"), PlacementOptions()),
    ]
    assert len({task.key for task in tasks}) == len(tasks)


def test_bad_requests_are_refused_before_any_worker_starts():
    with pytest.raises(InputError, match="does not cover"):
        solve_task(SMALL.with_parameters(users_per_subchannel=3), "iaspo")
    with pytest.raises(InputError, match="effort"):
        bound_task(SMALL, effort=0)


def test_a_stored_result_equals_a_direct_one_steps_included():
    task, direct = solve_task(SMALL, "iaspo"), solve(SMALL, "iaspo")
    assert direct.steps
    assert task.read(payload_of(task)).replace(seconds=0) == direct.replace(seconds=0)


def test_each_asker_reads_its_own_names_and_none_are_stored():
    hopeless = SMALL.with_parameters(min_rate_mbps=5000)
    first, second = named(hopeless, "secret"), named(hopeless, "mine")
    payload = payload_of(solve_task(first, "asoo"))
    assert "secret" not in json.dumps(payload)

    result = solve_task(second, "asoo").read(payload)
    assert result.scenario == "mine site"
    assert any("mine3 is out of reach" in note for note in result.notes)
    assert result.notes == solve(second, "asoo").notes


def test_no_name_or_place_travels_to_a_worker():
    scenario = named(SMALL, "secret")
    assert anonymous(scenario) == SMALL.replace(name="scenario")
    for task in solve_task(scenario, "joint"), bound_task(scenario), certified_task(scenario):
        assert b"secret" not in pickle.dumps(task.function)


def test_names_go_only_where_a_proof_names_a_user():
    hopeless = SMALL.with_parameters(min_rate_mbps=5000)
    data = named(hopeless, r"\1").model_dump()
    data["users"][0]["name"] = "user 1"
    scenario, remark = Scenario.parse(data), "Give each user 2 Mb/s, or each UAV 1 W."
    payload = payload_of(solve_task(scenario, "asoo"))
    payload["notes"].append(remark)
    notes = solve_task(scenario, "asoo").read(payload).notes
    assert notes == (*solve(scenario, "asoo").notes, remark)


@pytest.mark.slow
def test_a_stored_ceiling_and_plan_equal_direct_ones_names_included():
    hopeless = named(SMALL.with_parameters(min_rate_mbps=5000), "mine")
    proof = bound_task(hopeless)
    assert proof.read(payload_of(proof)).notes == upper_bound(hopeless).notes

    scenario = named(SMALL, "mine")
    task = place_task(scenario, PlacementOptions(effort=0.05))
    stored, direct = task.read(payload_of(task)), place(scenario, effort=0.05)
    assert (stored.scenario, stored.result.links) == (direct.scenario, direct.result.links)

import copy
import json
import pickle
from functools import partial

import pytest

from uavnoma import InputError, Scenario, place
from uavnoma.errors import FieldRef, Item, Message, Option
from uavnoma.runtime.store import Store
from uavnoma.runtime.tasks import make_task
from uavnoma.runtime.workers import run_tasks


def starve(progress=None):
    Scenario.random(uavs=2, max_power_dbm=10)


def refusal():
    with pytest.raises(InputError) as raised:
        starve()
    return raised.value


def test_plain_text_is_left_as_it_is():
    error = InputError("{braces}, %s and --flags")
    assert (str(error), error.args) == ("{braces}, %s and --flags", ("{braces}, %s and --flags",))


def test_a_refusal_holds_its_fields_values_and_items():
    (found,) = refusal().message.parts
    while len(found.problems) == 1:
        (found,) = found.problems[0].parts
    second = found.problems[1]
    assert (second.path, second.item) == ("uavs[1]", Item("UAV", 1, None, 2))
    assert second.parts[0] == FieldRef("circuit_power_dbm", "Circuit power", "dBm", 20)
    assert str(refusal()).splitlines()[1] == (
        "uavs[1]: circuit_power_dbm (20) must be below max_power_dbm (10)"
    )


@pytest.mark.parametrize(
    "send",
    [
        lambda error: pickle.loads(pickle.dumps(error)).message,
        lambda error: copy.deepcopy(error.message),
        lambda error: Message.from_data(json.loads(json.dumps(error.message.to_data()))),
    ],
)
def test_a_message_keeps_its_parts_on_the_way(send):
    options = Option("swap", True), Option("column", "", "kind", "columns"), Option("crs")
    error = InputError("site.csv: ", refusal(), *options, FieldRef("seed", "Seed", ""))
    arrived = send(error)
    assert (arrived, arrived.parts) == (str(error), error.message.parts)


@pytest.mark.slow
def test_a_refusal_comes_back_from_a_worker_with_its_parts():
    task = make_task("sample", ["starve"], partial(starve), lambda payload: payload)
    with Store() as store:
        (finished,) = run_tasks([task], store, workers=1)
    assert finished.error.parts == refusal().message.parts


@pytest.mark.parametrize(
    ("outline_m", "message"),
    [
        ([], "no_fly[0].outline_m: needs at least 3 entries"),
        ([(0, 0), (1, 1)], "no_fly[0].outline_m: needs at least 3 entries"),
        ([(0, 0, 5), (1, 1), (2, 0)], "no_fly[0].outline_m[0]: may have at most 2 entries"),
    ],
)
def test_a_list_of_the_wrong_length_is_refused_with_the_length_that_it_needs(outline_m, message):
    with pytest.raises(InputError) as raised:
        place(Scenario.random(2, 1), no_fly=[{"outline_m": outline_m}])
    assert str(raised.value) == message

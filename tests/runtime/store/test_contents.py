import random
import sqlite3
import time
from contextlib import closing

import pytest

from tests.support import SAMPLES
from uavnoma import InputError, Scenario, evaluate
from uavnoma.runtime.store import Store, drafts
from uavnoma.runtime.tasks import read_result

DAY_S = 24 * 3600


@pytest.fixture
def store():
    with Store() as opened:
        yield opened


@pytest.fixture
def travel(monkeypatch):
    now = time.time()
    return lambda days: monkeypatch.setattr(time, "time", lambda: now + days * DAY_S)


def noise(seed):
    """About 11 kB once compressed."""
    return random.Random(seed).randbytes(10_000).hex()


def held(store, keys):
    return [key for key in keys if store.results.has(key)]


def test_everything_survives_reopening():
    with Store() as first:
        first.results.put("key", "solve", {"rate": 0.1 + 0.2})
        first.results.put("key", "solve", "a later writer's")
        item = first.saved.add("run", " Harbour ", "ada", {"users": [1, 2]})
        first.drafts.put("token", {"step": 1})
        first.drafts.put("token", {"step": 2})
    with Store() as second:
        assert second.results.get("key") == {"rate": 0.1 + 0.2}
        assert second.results.get("other") is None
        assert second.saved.get(item.id) == item
        assert item.name == "Harbour"
        assert second.drafts.get("token") == {"step": 2}
        assert second.drafts.get("another") is None
        assert [entry.id for entry in second.saved.find()] == [item.id]


def test_a_store_of_schema_1_stays_usable(home):
    home.mkdir()
    with closing(sqlite3.connect(home / "store.sqlite3")) as connection:
        connection.executescript((SAMPLES / "store-schema-1.sql").read_text())
    with Store() as store:
        (entry,) = store.saved.find(owner="ada")
        content = store.saved.get(entry.id).content
        scenario = Scenario.parse(content["scenario"])
        assert store.prune() == 1
        result = read_result(scenario, store.results.get(content["key"]))
        store.results.put("new", "solve", 1)
        store.drafts.put("token", 2)
        store.saved.delete(entry.id, "ada")
        assert (store.results.get("new"), store.drafts.get("token")) == (1, 2)
    judged = evaluate(scenario, result.links).energy_efficiency_mbit_per_j
    assert result.energy_efficiency_mbit_per_j == pytest.approx(judged)
    assert judged > 0


def test_a_lookup_takes_the_same_steps_in_a_store_ten_times_as_large(store):
    def steps_with(keys):
        for key in keys:
            store.results.put(str(key), "solve", key)
        steps = []
        with store._database.reading() as connection:
            connection.set_progress_handler(lambda: steps.append(1), 1)
        store.results.get("missing")  # The first query also reads the schema.
        steps.clear()
        assert store.results.get(str(keys[-1])) == keys[-1]
        return len(steps)

    assert 0 < steps_with(range(20)) == steps_with(range(20, 200))


def test_items_are_found_by_owner_kind_and_any_text(store):
    for kind, name, owner in [
        ("run", "Straße 100%", "ada"),
        ("study", "x'; DROP TABLE saved; --", "ada"),
        ("run", "ÉCOLE \ud800", "bo"),
    ]:
        store.saved.add(kind, name, owner, {})

    def initials(**query):
        return "".join(entry.name[0] for entry in store.saved.find(**query))

    assert initials() == "ÉxS"
    assert initials(limit=2) == "Éx"
    assert initials(owner="ada") == "xS"
    assert initials(owner="") == ""
    assert initials(owner="ada", kind="run") == "S"
    assert initials(text="école") == "É"
    assert initials(text="%") == "S"
    assert initials(text="'; drop") == "x"
    assert store.saved.get("' OR 1=1 --\ud800") is None


def test_matching_items_are_counted_and_paged(store):
    for number in range(10):
        store.saved.add("run", f"{'Odd' if number % 2 else 'Even'} {number}", "ada", {})
    pages = [store.saved.find(text="odd", limit=2, offset=offset) for offset in (0, 2, 4, 6)]
    assert ["".join(entry.name[-1] for entry in page) for page in pages] == ["97", "53", "1", ""]
    assert (store.saved.count(), store.saved.count("ada", "run", "odd")) == (10, 5)
    assert store.saved.count(owner="bo") == store.saved.count(kind="plan") == 0


@pytest.mark.parametrize("name", ["", "  ", "x" * 201])
def test_an_unusable_name_is_refused(store, name):
    with pytest.raises(InputError, match="between 1 and 200"):
        store.saved.add("run", name, "ada", {})


def test_only_the_owner_deletes(store):
    item = store.saved.add("run", "Harbour", "ada", {})
    for stranger in "bo", "":
        with pytest.raises(InputError, match="only the person who saved"):
            store.saved.delete(item.id, stranger)
    assert store.saved.get(item.id) == item
    store.saved.delete(item.id, "ada")
    store.saved.delete(item.id, "ada")
    assert store.saved.get(item.id) is None


def test_drafts_expire_and_are_bounded_in_number(store, travel, monkeypatch):
    monkeypatch.setattr(drafts, "MOST_DRAFTS", 2)
    for day, visitor in enumerate("abc"):
        travel(day)
        store.drafts.put(visitor, day)
    assert [store.drafts.get(visitor) for visitor in "abc"] == [None, 1, 2]
    travel(31.5)
    assert [store.drafts.get(visitor) for visitor in "abc"] == [None, None, 2]


def test_pruning_by_age_then_by_size_takes_the_oldest(store, travel):
    for day, key in enumerate("abcdef"):
        travel(day)
        store.results.put(key, "solve", noise(day))
    assert store.prune(older_than_s=3.5 * DAY_S) == 2
    assert held(store, "abcdef") == list("cdef")
    assert store.prune(keep_bytes=25_000) == 2
    assert held(store, "abcdef") == list("ef")


def test_pruning_spares_what_any_saved_item_keeps(store):
    first = store.saved.add("study", "First", "ada", {}, keeps=["a", "b"])
    store.saved.add("study", "Second", "ada", {}, keeps=["b"])
    for key in "abc":
        store.results.put(key, "solve", 1)
    store.prune()
    assert held(store, "abc") == ["a", "b"]
    store.saved.delete(first.id, "ada")
    store.prune()
    assert held(store, "abc") == ["b"]


def test_pruning_gives_the_space_back_while_the_store_is_open(store, home):
    for number in range(300):
        store.results.put(str(number), "solve", noise(number))
    assert store.size_bytes() > 3_000_000
    assert store.prune() == 300
    assert sum(path.stat().st_size for path in home.iterdir()) < 200_000

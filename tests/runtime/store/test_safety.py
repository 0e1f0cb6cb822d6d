import random
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from uavnoma.runtime.store import Store, StoreError


def filled():
    with Store() as store:
        for number in range(40):
            store.results.put(str(number), "solve", random.Random(number).randbytes(500).hex())
    return store.path


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)


def overwrite(path, offset, length):
    content = bytearray(path.read_bytes())
    content[offset : offset + length] = b"\xff" * length
    path.write_bytes(content)


def another_programs(path):
    path.unlink()
    execute(path, "CREATE TABLE recipes (name)")


def python(code, *arguments):
    command = [sys.executable, "-c", f"from uavnoma.runtime.store import *\n{code}", *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("not a database\n" * 100), "is damaged"),
        (lambda path: path.write_text("x"), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "is damaged"),
        (lambda path: overwrite(path, path.stat().st_size - 8192, 4096), "is damaged"),
        (lambda path: execute(path, "PRAGMA user_version = 2"), "newer uavnoma"),
        (another_programs, "not a uavnoma store"),
    ],
    ids=["text", "one byte", "cut short", "one page", "newer", "foreign"],
)
def test_an_unusable_store_is_named_and_left_untouched(spoil, message):
    path = filled()
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(StoreError, match=message) as raised:
        Store()
    assert str(path) in str(raised.value)
    assert path.read_bytes() == before


def test_a_newer_stores_unmerged_log_is_left_untouched_too(home):
    filled()
    code = (
        "import os, sqlite3, sys\n"
        "connection = sqlite3.connect(sys.argv[1])\n"
        "connection.execute('PRAGMA user_version = 2')\n"
        "os._exit(0)"
    )
    python(code, str(home / "store.sqlite3")).communicate()
    paths = [home / "store.sqlite3", home / "store.sqlite3-wal"]
    before = [path.read_bytes() for path in paths]
    with pytest.raises(StoreError, match="newer uavnoma"):
        Store()
    assert [path.read_bytes() for path in paths] == before


def test_damage_inside_an_entry_is_found_and_stops_all_writing():
    path = filled()
    overwrite(path, path.stat().st_size - 100, 4)
    before = path.read_bytes()
    with Store() as store:
        with pytest.raises(StoreError, match="checksum"):
            [store.results.get(str(number)) for number in range(40)]
        with pytest.raises(StoreError, match="is damaged"):
            store.results.put("new", "solve", 1)
    assert path.read_bytes() == before


def test_a_home_that_is_a_file_is_explained(home):
    home.write_text("")
    with pytest.raises(StoreError, match="Set UAVNOMA_HOME"):
        Store()


def test_a_folder_name_may_hold_the_characters_of_a_url(tmp_path):
    with Store(tmp_path / "a b?c#d%20é") as store:
        store.results.put("key", "solve", 1)
    assert store.path.stat().st_size > 0


@pytest.mark.slow
def test_processes_and_threads_race_to_create_and_write(tmp_path):
    code = """
import sys
from concurrent.futures import ThreadPoolExecutor
print(flush=True)
for folder in sys.stdin:
    with Store(folder.strip()) as store, ThreadPoolExecutor(3) as threads:
        keys = [key for number in range(10) for key in (f"{sys.argv[1]}{number}", "shared")]
        list(threads.map(lambda key: store.results.put(key, "solve", key), keys))
    print("written", flush=True)
"""
    writers = [python(code, name) for name in "abc"]
    for writer in writers:
        writer.stdout.readline()
    for race in range(5):
        for writer in writers:
            print(tmp_path / str(race), file=writer.stdin, flush=True)
        assert [writer.stdout.readline() for writer in writers] == ["written\n"] * 3
        with Store(tmp_path / str(race)) as store:
            assert [holding.count for holding in store.holdings()] == [31]
    for writer in writers:
        writer.communicate()


def test_a_full_disk_is_an_error_that_loses_nothing_and_passes():
    code = """
import itertools, random, resource
with Store() as store:
    _, unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, unlimited))
    try:
        for number in itertools.count():
            store.results.put(str(number), "solve", random.Random(number).randbytes(9000).hex())
    except StoreError as error:
        print(number, error)
    resource.setrlimit(resource.RLIMIT_FSIZE, (unlimited, unlimited))
    store.results.put("afterwards", "solve", 1)
"""
    written, message = python(code).communicate()[0].split(maxsplit=1)
    assert "free some disk space" in message
    assert int(written) > 3
    with Store() as store:
        for number in range(int(written)):
            assert store.results.get(str(number)) == random.Random(number).randbytes(9000).hex()
        assert not store.results.has(written)
        assert store.results.has("afterwards")


def test_a_backup_taken_during_writes_is_a_whole_store(tmp_path):
    under_way, backed_up = threading.Event(), threading.Event()

    def write(store):
        number = 0
        while not backed_up.is_set():
            store.results.put(str(number), "solve", number)
            number += 1
            if number == 50:
                under_way.set()

    restored = tmp_path / "restored"
    restored.mkdir()
    with Store() as store, ThreadPoolExecutor() as threads:
        writing = threads.submit(write, store)
        try:
            assert under_way.wait(120)
            store.back_up(restored / "store.sqlite3")
        finally:
            backed_up.set()
        writing.result()
    assert [path.name for path in restored.iterdir()] == ["store.sqlite3"]
    with Store(restored) as copy:
        count = copy.holdings()[0].count
        assert count >= 50
        assert [copy.results.get(str(number)) for number in range(count)] == list(range(count))

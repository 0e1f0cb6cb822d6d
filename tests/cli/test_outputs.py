"""No command destroys a file, and none loses one to a reader that has gone away."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.studies import toys
from uavnoma import Scenario, Study
from uavnoma.cli.main import main
from uavnoma.runtime.store import Store

STORE = "uavnoma-home/store.sqlite3"
SOLVE = "solve given.json --algorithm asoo"
PLACE = "place given.json --effort 0.1 --fixed-altitude"
STUDY = "study --load study.json --workers 1"
OWN = f"{STUDY} --algorithm guarded_own:nothing"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Inputs of every kind, a store, and other names for them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Scenario.random(2, **toys.EASY).save("given.json")
    Study(fixed={"users": 2, **toys.EASY}, drops=1, algorithms=["asoo"]).save("study.json")
    Path("site.csv").write_text("x,y\n0,0\n50,80\n")
    Path("guarded_own.py").write_text("def nothing(s):\n    import guarded_helper\n    return []\n")
    Path("guarded_helper.py").write_text("LEVEL = 1\n")
    Store().close()
    for name, target in {"study": "study.json", "store": STORE, "given": "given.json"}.items():
        Path(f"soft-{name}.html").symlink_to(target)
        Path(f"hard-{name}.html").hardlink_to(target)
    Path("dangling.csv").symlink_to("new.csv")
    Path("old.csv").write_text("kept")
    Path("hard-old.csv").hardlink_to("old.csv")
    Path("foreign").mkdir()
    Path("foreign/links.csv").write_text("my own links")
    yield tmp_path
    sys.modules.pop("guarded_own", None)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"{STUDY} --csv study.json", "--csv would overwrite study.json, which is an input"),
        (f"{STUDY} --summary hard-study.html", "an input"),
        (f"{STUDY} --figure soft-study.html", "an input"),
        (f"{STUDY} --csv {STORE}", "part of the store"),
        (f"{STUDY} --summary {STORE}-wal", "part of the store"),
        (f"{STUDY} --save {STORE}-shm", "part of the store"),
        (f"{STUDY} --figure hard-store.html", "part of the store"),
        (f"{STUDY} --csv old.csv --summary hard-old.csv", "the same file that --csv writes"),
        (f"{OWN} --csv guarded_own.py", "guarded_own.py, which is an input"),
        (f"{OWN} --summary guarded_helper.py", "guarded_helper.py, which is an input"),
        (f"study --paper {STORE} --drops 1 --workers 1", "part of the store"),
        (f"new -o {STORE}", "part of the store"),
        ("new --users-file site.csv -o soft-store.html", "part of the store"),
        (f"{SOLVE} --report soft-store.html", "part of the store"),
        (f"{SOLVE} --export {STORE}-wal", "part of the store"),
        (f"{SOLVE} --export out --report out/users.csv", "the same file that --export writes"),
        (f"{SOLVE} --export out/a --report out", "the same file that --export writes"),
        (f"{SOLVE} --export foreign", "links.csv is not from an earlier export"),
        (f"{SOLVE} --export old.csv/out", "old.csv is a file"),
        (f"{PLACE} -o {STORE}", "part of the store"),
        (f"{PLACE} -o plan.geojson --export .", "the same file that -o writes"),
        (f"{PLACE} -o out --export out", "the same file that -o writes"),
        (f"{PLACE} -o new.csv --report dangling.csv", "the same file that -o writes"),
        (f"{PLACE} -o given.json --report hard-given.html", "an input"),
        (f"store backup {STORE}-journal", "part of the store"),
    ],
)
def test_an_output_that_would_destroy_a_file_is_refused_before_any_work(
    words, cause, folder, capsys
):
    before = contents(folder)
    assert main(words.split()) == 2
    assert contents(folder) == before
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert cause in err


def command(words, **streams):
    return subprocess.run([sys.executable, "-m", "uavnoma", *words.split()], check=False, **streams)


@pytest.mark.slow
def test_the_file_on_standard_input_is_an_input():
    before = Path("given.json").read_bytes()
    with Path("given.json").open() as given:
        run = command("solve - --algorithm asoo --report given.json", stdin=given)
    assert (run.returncode, Path("given.json").read_bytes()) == (2, before)


@pytest.mark.slow
def test_a_plan_and_a_study_may_replace_what_they_came_from():
    start = Scenario.load("given.json")
    assert main(f"{PLACE} -o given.json".split()) == 0
    placed = Scenario.load("given.json")
    assert (placed.users, placed.uavs != start.uavs) == (start.users, True)
    nowhere = f"--csv {os.devnull} --summary {os.devnull}"
    assert main(f"{STUDY} --drops 2 --save study.json {nowhere}".split()) == 0
    assert Study.load("study.json").drops == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "files", "code"),
    [
        ("new --users-file site.csv -o a.json", ["a.json"], 0),
        (f"{PLACE} -o a.json --report a.html", ["a.json", "a.html"], 0),
        (f"{PLACE} --export out", ["out/links.csv"], 141),
        (f"{SOLVE} --export out --report a.html", ["out/links.csv", "a.html"], 141),
        (f"{SOLVE} --json --report a.html", ["a.html"], 141),
        (f"{STUDY} --csv - --summary a.csv --figure a.html", ["a.csv", "a.html"], 141),
        (f"{STUDY} --csv a.csv", ["a.csv"], 141),
    ],
)
def test_files_are_written_though_nobody_reads_the_output(words, files, code):
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    with os.fdopen(writing_end, "wb") as pipe:
        run = command(words, stdout=pipe, stderr=pipe)
    assert [name for name in files if Path(name).exists() and Path(name).stat().st_size] == files
    assert run.returncode == code


@pytest.mark.slow
def test_progress_that_nobody_reads_does_not_stop_the_work():
    script = (
        "from uavnoma.cli import terminal\n"
        "terminal._LOG_INTERVAL_S = 0\n"
        "with terminal.progress_display('drop') as progress:\n"
        "    progress('Searching', 0.5)\n"
        "print('done')"
    )
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    with os.fdopen(writing_end, "wb") as pipe:
        assert subprocess.check_output([sys.executable, "-c", script], stderr=pipe) == b"done\n"

import pytest

from uavnoma.cli.main import main
from uavnoma.runtime.store import Store, saved


@pytest.fixture
def saved_id():
    with Store() as store:
        for key in "abc":
            store.results.put(key, "solve", key)
        return store.saved.add("study", "Kept", "", {}, keeps=["a"]).id


def test_looking_creates_no_store(home, tmp_path, capsys):
    assert main(["store"]) == 0
    assert "Nothing is stored yet" in capsys.readouterr().out
    assert main(["store", "backup", str(tmp_path / "copy")]) == 2
    assert main(["store", "list"]) == 0
    assert main(["store", "delete", "--unowned"]) == 2
    assert not home.exists()


@pytest.mark.parametrize("words", [["store"], ["store", "show"]])
def test_show_counts_each_kind(saved_id, home, capsys, words):
    assert main(words) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[0].startswith(str(home / "store.sqlite3"))
    assert lines[-2:] == ["solve 3 0.00", "saved study 1 0.00"]


@pytest.mark.parametrize(
    ("flags", "left"),
    [
        (["--older-than", "1"], "abc"),
        (["--keep-mb", "1"], "abc"),
        (["--keep-mb", "0"], "a"),
        (["--all"], "a"),
    ],
)
def test_prune(saved_id, capsys, flags, left):
    assert main(["store", "prune", *flags]) == 0
    assert f"Deleted {3 - len(left)} results" in capsys.readouterr().out
    with Store() as store:
        assert "".join(filter(store.results.has, "abc")) == left


@pytest.mark.parametrize("flags", [[], ["--older-than", "nan"], ["--keep-mb", "-1"]])
def test_prune_must_be_told_what_to_delete(saved_id, flags):
    with pytest.raises(SystemExit, match="2"):
        main(["store", "prune", *flags])


def test_a_backup_restores_and_overwrites_nothing(saved_id, tmp_path, capsys):
    copy = tmp_path / "store.sqlite3"
    assert main(["store", "backup", str(copy)]) == 0
    with Store(tmp_path) as restored:
        assert restored.saved.get(saved_id).name == "Kept"
    assert main(["store", "backup", str(copy)]) == 2
    assert "exists already" in capsys.readouterr().err
    assert main(["store", "backup", str(tmp_path / "missing" / "copy")]) == 2
    assert "cannot write the backup" in capsys.readouterr().err


@pytest.fixture
def owners(monkeypatch):
    """Saves three items, and gives a function that tells each one's owner now."""
    items = {"old": "", "-hyphen": "", "adas": "ada@example.org"}
    monkeypatch.setattr(saved, "new_id", iter(items).__next__)
    with Store() as store:
        for id, owner in items.items():
            store.saved.add("run", f"[b]{id}", owner, {}, keeps=[id])
            store.results.put(id, "solve", 1)
        yield lambda: {entry.id: entry.owner for entry in store.saved.find()}


@pytest.mark.parametrize(
    ("flags", "ids"),
    [
        ([], ["adas", "-hyphen", "old"]),
        (["--unowned"], ["-hyphen", "old"]),
        (["--owner", "Ada@example.org"], ["adas"]),
    ],
)
def test_saved_items_are_listed(owners, capsys, flags, ids):
    assert main(["store", "list", *flags]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[2:-1]]
    assert [(row[0], row[-2], row[-1]) for row in rows] == [
        (id, owners()[id] or "-", f"[b]{id}") for id in ids
    ]


@pytest.mark.parametrize(
    ("choice", "left"),
    [
        (["--unowned"], {"adas"}),
        (["--owner", "ada@example.org"], {"old", "-hyphen"}),
        (["--", "-hyphen", "adas"], {"old"}),
    ],
)
def test_the_operator_deletes_anyones_items(owners, choice, left):
    assert main(["store", "delete", *choice]) == 0
    assert set(owners()) == left
    with Store() as store:
        assert store.prune() == 3 - len(left)


def test_the_operator_hands_items_over(owners):
    assert main(["store", "hand-over", "--unowned", "--to", "Bo@example.org"]) == 0
    assert main(["store", "hand-over", "--to", "cy@example.org", "--", "-hyphen"]) == 0
    assert owners() == {
        "old": "bo@example.org",
        "-hyphen": "cy@example.org",
        "adas": "ada@example.org",
    }


@pytest.mark.parametrize("action", [["delete"], ["hand-over", "--to", "bo@example.org"]])
def test_a_doubtful_choice_of_items_changes_nothing(owners, capsys, action):
    before = owners()
    assert main(["store", *action, "old", "mistyped"]) == 2
    assert "no saved item has the id 'mistyped'" in capsys.readouterr().err
    for choice in [], ["--"], ["--owner", ""], ["--unowned", "adas"]:
        with pytest.raises(SystemExit, match="2"):
            main(["store", *action, *choice])
    assert owners() == before

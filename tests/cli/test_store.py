import pytest

from uavnoma.cli.main import main
from uavnoma.runtime.store import Store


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

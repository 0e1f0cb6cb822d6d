import pytest

from tests.support import DROPS
from uavnoma.cli.main import main

DROP = str(DROPS / "u4-d2-s2-02.json")


@pytest.fixture
def told(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "xy.csv").write_text("x,y\n5.2011,52.1013\n5.2032,52.1025\n--swap,52.1\n")
    (tmp_path / "study.json").write_text('{"drops": 0}')

    def run(*words):
        main(words)
        return capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("words", "text"),
    [
        (
            ["place", DROP, "--min-altitude-m", "200"],
            "--min-altitude-m (200) must not exceed --max-altitude-m (120); set both",
        ),
        (["solve", DROP, "--effort", "0"], "error: --effort: must be between"),
        (["new", "--users", "0"], "error: --users: must be between"),
        (["new", "--set", "subchannels=0"], "error: radio.subchannels: must be between"),
        (["study", "--vary", "users=0"], "error: at users=0: users: must be between"),
        (["study", "--load", "study.json"], "error: study.json: drops: must be between"),
        (["new", "--users-file", "xy.csv"], "if that is wrong, use --swap or --units m"),
        (["new", "--uavs-file", "xy.csv"], "if that is wrong, use --uavs-swap or --uavs-units m"),
        (["new", "--uavs-file", "xy.csv"], "('--swap' is not a coordinate)"),
        (["new", "--uavs-file", "xy.csv", "--uavs-crs", "?"], "such as --uavs-crs EPSG:32631"),
        (
            ["new", "--users-file", "xy.csv", "--column", "y=x", "--column", "x=x"],
            "--column position=HEADER",
        ),
    ],
)
def test_messages_use_the_names_that_were_typed(told, words, text):
    assert text in told(*words)

"""`--semicolons` changes how the same numbers are written, and is refused where there is no CSV."""

import pandas as pd
import pytest

from tests.support import DROPS
from uavnoma.cli.main import main

TINY = str(DROPS / "u3-d2-s2-07.json")
STUDY = ["study", "--users", "2", "--uavs", "1", "--drops", "1", "--algorithm", "asoo"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "file"),
    [(["solve", TINY, "--algorithm", "asoo", "--export"], "users.csv"), ([*STUDY, "--csv"], "")],
    ids=["export", "study"],
)
def test_the_same_table_both_ways(words, file, tmp_path):
    assert main([*words, str(tmp_path / "plain")]) == 0
    assert main([*words, str(tmp_path / "other"), "--semicolons"]) == 0
    other = pd.read_csv(tmp_path / "other" / file, sep=";", decimal=",")
    pd.testing.assert_frame_equal(other, pd.read_csv(tmp_path / "plain" / file))


@pytest.mark.parametrize("words", [["solve", TINY], ["place", TINY], STUDY], ids=lambda w: w[0])
def test_it_needs_a_csv_file(words, capsys):
    assert main([*words, "--semicolons"]) != 0
    assert "--semicolons needs" in capsys.readouterr().err

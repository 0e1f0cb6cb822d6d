from tests.conftest import IS_SLOW
from tests.support import ROOT


def test_every_folder_and_module_that_is_marked_exists():
    assert [place for place in IS_SLOW if not (ROOT / "tests" / place).exists()] == []

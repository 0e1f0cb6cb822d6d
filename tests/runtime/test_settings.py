import pytest

from uavnoma import InputError
from uavnoma.runtime.settings import Settings, home_folder


def test_variables_set_limits_and_empty_ones_do_not(monkeypatch):
    monkeypatch.setenv("UAVNOMA_WORKERS", " 5 ")
    monkeypatch.setenv("UAVNOMA_TIME_LIMIT_S", "2.5")
    monkeypatch.setenv("UAVNOMA_SCHEDULER", "")
    settings = Settings.from_environment()
    assert (settings.pool_size, settings.time_limit_s, settings.scheduler) == (5, 2.5, None)


@pytest.mark.parametrize("text", ["many", "1", "2.5"])
def test_a_bad_value_names_its_variable(monkeypatch, text):
    monkeypatch.setenv("UAVNOMA_WORKERS", text)
    with pytest.raises(InputError, match=r"^UAVNOMA_WORKERS: "):
        Settings.from_environment()


def test_the_home_folder_defaults_to_the_platforms(monkeypatch, home):
    assert home_folder() == home
    monkeypatch.setenv("UAVNOMA_HOME", "")
    assert home_folder().is_absolute()
    assert home_folder().name == "uavnoma"


@pytest.mark.parametrize(
    ("url", "credit", "cause"),
    [
        ("http://127.0.0.1/{z}/{x}/{y}.png", "", "and UAVNOMA_TILE_ATTRIBUTION"),
        ("http://127.0.0.1/tiles", "Ours", "UAVNOMA_TILE_URL must be"),
    ],
)
def test_tiles_need_a_template_and_a_credit(url, credit, cause, monkeypatch):
    monkeypatch.setenv("UAVNOMA_TILE_URL", url)
    monkeypatch.setenv("UAVNOMA_TILE_ATTRIBUTION", credit)
    with pytest.raises(InputError, match=cause):
        Settings.from_environment()

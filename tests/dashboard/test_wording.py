import pytest

from uavnoma import InputError, Scenario
from uavnoma.dashboard.wording import CHOICE_LABELS, worded
from uavnoma.planning.plan import PlacementOptions
from uavnoma.studies.sweep import STUDY_PARAMETERS, parameter

DROP = Scenario.random()


def shown(build):
    with pytest.raises(InputError) as raised:
        build()
    return worded(raised.value)


@pytest.mark.parametrize(
    ("parameters", "text"),
    [
        (
            {"max_power_dbm": 10},
            "Circuit power (20 dBm) must be below Power limit (10 dBm), for all 4 UAVs",
        ),
        (
            {"min_rate_mbps": -1},
            "Minimum rate: must be between 0 and 1,000,000 Mb/s, not -1.0, for all 10 users",
        ),
        ({"subchannels": 0}, "Subchannels: must be between 1 and 256, not 0"),
        ({"inner_radius_m": 600}, "Inner radius (600 m) must not exceed Outer radius (500 m)"),
        (
            {"noise_dbm": [-85, -85]},
            "Noise power: has 2 values for 4 subchannels; give one number, or one for each "
            "subchannel",
        ),
    ],
)
def test_fields_go_by_their_labels_and_a_problem_is_said_once(parameters, text):
    assert shown(lambda: Scenario.random(**parameters)) == text


def test_every_choice_of_a_parameter_has_a_label():
    for name in STUDY_PARAMETERS:
        if choices := parameter(name).spec.choices:
            assert CHOICE_LABELS[name].keys() == set(choices)


def test_users_are_named_as_on_the_map():
    users = [user.model_dump() for user in DROP.users]
    users[2].update(x_m=None, name="Stage")
    users[7].update(x_m=None)
    del users[9]["y_m"]
    first, second = shown(lambda: DROP.replace(users=users)).splitlines()
    assert first == "x: is required, for Stage, user 7"
    assert second == "y: is required, for user 9"


def test_an_altitude_range_goes_by_its_labels():
    assert shown(lambda: PlacementOptions.parse({"min_altitude_m": 200})) == (
        "Lowest altitude (200 m) must not exceed Highest altitude (120 m); set both"
    )


def test_users_text_that_looks_like_a_field_or_a_flag_stays_as_it_is():
    assert worded(InputError("no column '--units altitude_m'")) == "no column '--units altitude_m'"

import pytest

from uavnoma import InputError, Scenario
from uavnoma.dashboard.scenario.live_map.edits import Edit, edited

DROP = Scenario.random(3, 2, altitude_m=60, min_rate_mbps=2)


def after(scenario, action, kind, node=None, index=0, to=None):
    at = node and (node.x_m, node.y_m)
    return edited(scenario, Edit(number=1, action=action, kind=kind, index=index, at=at, to=to))[1]


def test_a_new_uav_or_user_is_like_the_others():
    assert after(DROP, "add", "uavs", to=(5, 6)).uavs[2] == DROP.uavs[0].replace(x_m=5, y_m=6)
    assert after(DROP, "add", "users", to=(5, 6)).users[3] == DROP.users[0].replace(x_m=5, y_m=6)


def test_the_macro_station_moves_too():
    assert after(DROP, "move", "masts", DROP.mbs, to=(5, 6)).mbs == DROP.mbs.replace(x_m=5, y_m=6)


def test_an_edit_of_a_point_that_has_since_moved_is_refused():
    with pytest.raises(InputError, match="had changed"):
        after(DROP, "remove", "users", DROP.users[1], index=2)


def test_the_last_uav_stays():
    alone = after(DROP, "remove", "uavs", DROP.uavs[0])
    assert alone.uavs == DROP.uavs[1:]
    with pytest.raises(InputError, match="needs a user and a UAV"):
        after(alone, "remove", "uavs", alone.uavs[0])

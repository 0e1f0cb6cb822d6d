import pytest

from uavnoma import Scenario, evaluate
from uavnoma.planning.handsets import CANCELLING, TOO_WEAK, TWO_UAVS, beyond_handsets

# With 10 MHz subchannels and noise of 1 mW, these links' SNRs are their powers in mW.
RADIO = {"noise_dbm": 0, "capacity_mbps": 1e3}


@pytest.mark.parametrize(
    ("minimum_mbps", "links", "expected"),
    [
        (15, [(0, 0, 0, 1), (0, 1, 1, 1)], TWO_UAVS),  # 10 Mb/s from each
        (9, [(0, 0, 0, 1), (0, 1, 1, 1)], None),
        (1, [(0, 0, 0, 0.2)], TOO_WEAK),  # -7 dB
        (1, [(0, 0, 0, 0.22)], None),
        (9, [(0, 0, 0, 1), (1, 0, 0, 3)], CANCELLING),  # 1 / (3 + 1) gives 3.2 Mb/s
        (3, [(0, 0, 0, 1), (1, 0, 0, 3)], None),
    ],
)
def test_a_user_is_named_only_if_its_minimum_rests_on_it(minimum_mbps, links, expected):
    scenario = Scenario.from_gains([[1, 1], [0.9, 0.9]], unit="linear", **RADIO)
    users = [scenario.users[0].replace(min_rate_mbps=minimum_mbps), scenario.users[1]]
    scenario = scenario.replace(users=users)
    evaluation = evaluate(scenario, [(*link[:3], link[3] / 1000) for link in links])
    assert evaluation.served[0]
    assert dict(beyond_handsets(scenario, evaluation)) == ({0: expected} if expected else {})

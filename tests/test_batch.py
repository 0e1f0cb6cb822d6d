from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uavnoma import InputError, Scenario, evaluate, evaluate_batch, network_of
from uavnoma import batch as batch_module
from uavnoma.model.objective import OBJECTIVES

pytestmark = pytest.mark.slow

OPTIONS = st.fixed_dictionaries(
    {
        "users": st.integers(1, 5),
        "uavs": st.integers(1, 3),
        "subchannels": st.integers(1, 3),
        "objective": st.sampled_from(list(OBJECTIVES)),
        "users_per_subchannel": st.integers(1, 4),
        "strict_sic": st.booleans(),
        "single_uav": st.booleans(),
        "time_sharing": st.booleans(),
        "sic_residual": st.sampled_from([0, 0.05, 1]),
        "backhaul": st.sampled_from(["limit", "throttle"]),
        "capacity_mbps": st.sampled_from([5, 1000]),
        "rate_model": st.sampled_from(["shannon", "attenuated", "cqi"]),
        "amplifier_efficiency": st.sampled_from([1, 0.4]),
        "fade_margin_db": st.sampled_from([0, 6]),
        "min_rate_mbps": st.sampled_from([1e-3, 2]),
    }
)


def varied_scenario(rng, options):
    scenario = Scenario.random(seed=int(rng.integers(1000)), **options)
    users = [
        user.replace(
            weight=rng.uniform(0, 3),
            people=int(rng.integers(1, 3)),
            uav=0 if rng.random() < 0.2 else None,
            min_rate_mbps=0 if index and rng.random() < 0.5 else user.min_rate_mbps,
        )
        for index, user in enumerate(scenario.users)
    ]
    return scenario.replace(users=users, other_mbs=[{"x_m": 600}])


def awkward_gains(rng, shape):
    """With zeros, and with gains that are equal but for rounding."""
    usual = rng.exponential(1e-9, shape)
    ties = 1e-9 * (1 + 1e-13 * rng.random(shape))
    return np.choose(rng.choice(3, shape, p=[0.7, 0.2, 0.1]), [usual, ties, 0])


def assert_agrees(scenario, power_w, batch, index):
    links = [(*place, power_w[tuple(place)]) for place in np.argwhere(power_w).tolist()]
    single, missed = evaluate(scenario, links), Counter()
    for found in single.violations:
        counted = found.constraint == "tied_uav"
        missed[found.constraint] += 1 if counted else abs(found.value - found.limit)
    for name in ("user_rate_mbps", "uav_load_mbps", "uav_power_w"):
        assert getattr(batch, name)[index] == pytest.approx(getattr(single, name), rel=1e-9)
    ours = {name: each[index] for name, each in batch.missed.items() if each[index]}
    assert ours == pytest.approx(dict(missed))
    assert batch.feasible[index] == single.feasible
    value = network_of(scenario).objective_value(single.user_rate_mbps, single.uav_power_w)
    assert batch.unconstrained_value[index] == pytest.approx(value)
    expected = single.objective_value if single.feasible else np.nan
    assert batch.objective_value[index] == pytest.approx(expected, nan_ok=True)


@settings(max_examples=150)
@given(OPTIONS, st.sampled_from(["positions", "own", "by link", "by slot"]), st.integers(0, 999))
def test_a_batch_agrees_with_evaluate(options, gains, seed):
    rng = np.random.default_rng(seed)
    scenario = varied_scenario(rng, options)
    shape = (5, *network_of(scenario).slot_gain.shape)
    linked = rng.random(shape) < np.reshape([0, 0.2, 0.4, 0.6, 1], (5, 1, 1, 1))
    power_w = linked * rng.uniform(-0.003, 0.06, shape)
    if gains == "own":
        scenario = scenario.replace(gain=awkward_gains(rng, shape[1:]))
    gain = {"by link": awkward_gains(rng, shape[:3]), "by slot": awkward_gains(rng, shape)}.get(
        gains
    )
    batch = evaluate_batch(scenario, power_w, gain)
    for index, each_w in enumerate(power_w):
        own = scenario if gain is None else scenario.replace(gain=gain[index])
        assert_agrees(own, each_w, batch, index)


def test_chunks_layouts_and_single_precision_change_nothing(monkeypatch):
    monkeypatch.setattr(batch_module, "_CHUNK_POWERS", 3 * 24)
    rng, scenario = np.random.default_rng(0), Scenario.random(3, 2)
    power_w = rng.uniform(0, 0.02, (4, 2, 3, 8)).astype(np.float32).T
    gain = rng.exponential(1e-9, (4, 2, 3, 8)).T
    batch = evaluate_batch(scenario, power_w, gain)
    for index in range(8):
        assert_agrees(scenario.replace(gain=gain[index]), power_w[index], batch, index)


def test_an_empty_batch_gives_empty_arrays():
    batch = evaluate_batch(Scenario.random(3, 2), np.zeros((0, 3, 2, 4)))
    assert (batch.user_rate_mbps.shape, batch.objective_value.shape) == ((0, 3), (0,))


def holding(value):
    array = np.zeros((2, 3, 2, 4), dtype=type(value))
    array[1, 2, 0, 3] = value
    return array


@pytest.mark.parametrize(
    ("power_w", "gain", "message"),
    [
        (np.zeros((3, 2, 4)), None, r"here \(batch, 3, 2, 4\).*power_w\[None\]"),
        (np.zeros((2, 2, 3, 4)), None, r"has the shape \(2, 2, 3, 4\)$"),
        (holding(np.nan), None, r"power_w\[1, 2, 0, 3\]: .* not nan"),
        (holding(np.inf), None, "not inf"),
        ("powers", None, "power_w must be an array of numbers"),
        (holding(0.1), np.ones((3, 2, 4)), r"gain must have the shape \(2, 3, 2, 4\)"),
        (holding(0.1), holding(-90.0), r"gain\[1, 2, 0, 3\]: .* not dB"),
        (holding(0.1), holding(1j), "complex"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(power_w, gain, message):
    with pytest.raises(InputError, match=message):
        evaluate_batch(Scenario.random(3, 2), power_w, gain)

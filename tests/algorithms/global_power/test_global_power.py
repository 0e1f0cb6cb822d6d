import itertools

import numpy as np
import pytest

from benchmarks.optima import interference_channel, mixed_monotonic
from uavnoma import Scenario, evaluate, network_of, upper_bound
from uavnoma.algorithms.global_power import branch_and_bound
from uavnoma.algorithms.global_power.links import least_powers, links_of
from uavnoma.algorithms.global_power.solver import prove_powers
from uavnoma.algorithms.interface import ignore_progress
from uavnoma.model.network import Network
from uavnoma.model.objective import OBJECTIVES

pytestmark = pytest.mark.slow


def proved(scenario, gap=1e-4, effort=1.0):
    """The bound, and what `evaluate` makes of the allocation."""
    bound, starts = prove_powers(scenario, gap, effort, ignore_progress)
    return bound, evaluate(scenario, starts[0]).objective_value if starts else None


def random_case(seed, objective, links=3):
    """Unequal links in a shuffled order, with a spare UAV, and limits that often bind."""
    rng = np.random.default_rng(seed)
    uav = rng.permutation(links + 1)[:links]
    gain = rng.exponential(size=(links, links + 1)) * 10 ** rng.uniform(-2.5, 0)
    gain *= rng.random(gain.shape) < 0.85
    gain[np.arange(links), uav] = rng.exponential(size=links) + 0.05
    minimum = rng.uniform(0, 1.5, links) * (rng.random(links) < rng.choice([0, 0.7]))
    minimum[0] += 0.1 * (objective in ("headroom", "min-power"))
    weight = rng.uniform(0.2, 2, links) * (rng.random(links) < 0.9)
    weight[1] += 0.1
    capped = rng.choice([0, 0.6])
    return Scenario(
        objective=objective,
        gain=gain * 1e-9,
        users=[
            {"uav": int(j), "min_rate_mbps": rate, "weight": w}
            for j, rate, w in zip(uav, minimum, weight, strict=True)
        ],
        uavs=[
            {
                "transmit_power_dbm": rng.uniform(20, 33),
                "circuit_power_dbm": rng.uniform(5, 28),
                "amplifier_efficiency": rng.uniform(0.2, 1),
                "capacity_mbps": rng.uniform(1, 5) if rng.random() < capped else 1e3,
            }
            for _ in range(links + 1)
        ],
        radio={
            "subchannels": 1,
            "bandwidth_mhz": 1,
            "noise_dbm": rng.uniform(-95, -70),
            "backhaul": str(rng.choice(["limit", "throttle"])),
        },
    )


def best_by_sampling(scenario):
    """The best of a grid of powers, refined by random steps; None if no point is feasible."""
    network, rng = network_of(scenario), np.random.default_rng(0)
    uav = np.array([user.uav for user in scenario.users])
    gain, sign = network.gain[:, uav], 1 if network.objective.maximised else -1

    def merit(shares):
        sent = np.zeros((len(shares), network.uavs))
        sent[:, uav] = shares * network.transmit_budget_w[uav]
        signal = sent[:, uav] * gain.diagonal()
        others = sent[:, uav] @ (gain - np.diag(gain.diagonal())).T
        rate = np.log2(1 + signal / (others + network.noise_w))
        if network.throttle:
            rate = np.minimum(rate, network.capacity_mbps[uav])
        feasible = ((rate >= network.min_rate_mbps) & (rate <= network.capacity_mbps[uav])).all(1)
        power = sent / network.amplifier_efficiency + network.circuit_power_w
        value = network.objective.formula(rate, power, network.weight, network.min_rate_mbps)
        return np.where(feasible, sign * value, -np.inf)

    levels = [0, *np.geomspace(1e-5, 1, round(20_000 ** (1 / len(uav))))]
    shares = np.array(list(itertools.product(levels, repeat=len(uav))))
    for step in np.geomspace(0.5, 1e-4, 25):
        leaders = shares[np.argsort(-merit(shares))[:10]]
        moves = np.exp(step * rng.normal(size=(30, *leaders.shape)))
        shares = np.vstack([leaders, *np.minimum(leaders * moves, 1)])
    best = merit(shares).max()
    return sign * best if best > -np.inf else None


@pytest.mark.parametrize("name", OBJECTIVES)
def test_no_sampled_powers_pass_the_bound_and_the_allocation_meets_it(name):
    objective, compared = OBJECTIVES[name], 0
    for seed in range(30 if name in ("sum-rate", "global-efficiency") else 8):
        scenario = random_case(seed, name)
        (bound, value), sampled = proved(scenario), best_by_sampling(scenario)
        assert bound.proves_infeasible == (value is None)
        if sampled is not None:
            compared += 1
            assert not objective.is_better(sampled, bound.objective_bound), seed
            assert not objective.is_better(value, bound.objective_bound), seed
            assert objective.gap(value, bound.objective_bound) <= 1e-4, seed
    assert compared >= 5


@pytest.mark.parametrize("name", ["sum-rate", "global-efficiency"])
def test_no_step_cuts_off_the_optimum(monkeypatch, name):
    """A good incumbent would hide a wrong step, so here it stays just below what can be reached."""
    for seed in range(100, 140):
        scenario = random_case(seed, name, links=4 + seed % 2)
        if best := proved(scenario, gap=1e-5)[1]:
            with monkeypatch.context() as patch:
                held = property(lambda self, best=best: 0.999 * best, lambda self, value: None)
                patch.setattr(branch_and_bound._Incumbent, "value", held, raising=False)
                network = network_of(scenario)
                links = links_of(network)
                least = least_powers(links, links.least_sinr)
                found = branch_and_bound.search_boxes(
                    network, links, least, 0.0, 0.003, ignore_progress
                )
            assert found.bound >= best * (1 - 1e-9), seed


def test_two_links_have_an_optimum_with_each_off_or_at_full_power():
    for seed in range(10):
        gain = np.random.default_rng(seed).exponential(size=(2, 2)) * [[1, 0.2], [0.2, 1]]
        alone = np.log2(1 + gain.diagonal() / 0.1)
        both = np.log2(1 + gain.diagonal() / (0.1 + gain[[0, 1], [1, 0]])).sum()
        bound = upper_bound(interference_channel("two", gain, 0.1)).objective_bound
        assert 0 <= bound / max(both, *alone) - 1 <= 1e-4


def test_minimum_rates_are_proved_out_of_reach_just_where_the_closed_form_says():
    limit_mbps = np.log2(1 + 1 / (0.5 + 0.01))  # Both at full power
    for share, infeasible in (0.999, False), (1.001, True):
        gain, rate = [[1, 0.5], [0.5, 1]], share * limit_mbps
        bound = upper_bound(interference_channel("two", gain, 0.01, min_rate_mbps=rate))
        assert bound.proves_infeasible == infeasible
    assert "no powers give every user" in bound.notes[0]


def weakly_coupled(links):
    gain = np.random.default_rng(5).exponential(size=(links, links))
    return interference_channel("weak", gain * (0.05 + 0.95 * np.eye(links)), 0.01)


def test_a_search_that_is_cut_short_still_gives_a_bound():
    (early, _), (late, best) = proved(weakly_coupled(9), effort=1e-4), proved(weakly_coupled(9))
    assert (early.budget_exhausted, late.budget_exhausted) == (True, False)
    assert early.objective_bound > late.objective_bound >= best


def test_going_depth_first_to_save_memory_proves_the_same(monkeypatch):
    _, best = proved(weakly_coupled(7))
    monkeypatch.setattr(branch_and_bound, "_MOST_OPEN_BYTES", 2000)
    bound, _ = proved(weakly_coupled(7))
    assert 0 <= bound.objective_bound / best - 1 <= 1e-4


@pytest.mark.parametrize(
    "change",
    [
        lambda s: s.with_parameters(subchannels=2),
        lambda s: s.with_parameters(rate_model="cqi"),
        lambda s: s.with_parameters(time_sharing=True),
        lambda s: s.replace(users=[s.users[0].replace(uav=None), s.users[1]]),
        lambda s: s.replace(users=[s.users[1], s.users[1]]),
    ],
)
def test_a_scenario_with_more_to_choose_than_powers_is_left_to_the_general_proof(change):
    assert prove_powers(change(weakly_coupled(2)), 1e-4, 1, ignore_progress) is None


def test_nothing_is_proved_about_an_edited_rate_function(monkeypatch):
    shannon = Network.rate_mbps
    monkeypatch.setattr(Network, "rate_mbps", lambda self, sinr: 2 * shannon(self, sinr))
    assert prove_powers(weakly_coupled(2), 1e-4, 1, ignore_progress) is None


def test_the_published_optima_are_proved_to_their_tolerance():
    cases = [case for case in mixed_monotonic() if len(case.scenario.users) <= 16]
    if not cases:
        pytest.skip("the published optima are not here")
    for case in cases:
        bound, value = proved(case.scenario)
        assert case.value - 1e-6 <= bound.objective_bound <= value + case.tolerance
        assert value <= case.value + case.tolerance + 1e-6

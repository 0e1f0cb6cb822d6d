"""The pricing problem, against dense sampling of the model's own equations."""

import numpy as np
import pytest

from tests.algorithms.bound.cases import link_rates_mbps, obeying_c4, odd_scenario, relaxation_of
from uavnoma.algorithms.bound.decomposition import LEVELS, Multipliers, root_branch
from uavnoma.algorithms.bound.pricing import SpatialBranchAndBound, empty_pricing
from uavnoma.model.network import network_of

pytestmark = pytest.mark.slow

SAMPLES = 6000


class Subchannel:
    """One subchannel of an odd scenario, with random multipliers and restrictions."""

    def __init__(self, seed, seats, uavs, width, restricted):
        self.rng = rng = np.random.default_rng(seed)
        self.network = network = network_of(odd_scenario(seed, 5, uavs, 1))
        kind = np.zeros(1, np.int64)
        self.relaxation = relaxation_of(network, seats)
        self.branch = branch = root_branch(self.relaxation, [np.arange(uavs)], kind)
        # Weak users are worth more, as at real multipliers, so that sharing a slot pays.
        worth = 1 / np.log1p(0.05 * network.gain.max(axis=1) / network.background_w[:, 0])
        load = rng.choice([0, 0.3], uavs) * worth.min()
        rate = worth * rng.uniform(0.7, 1.3, 5)
        self.multipliers = Multipliers(rate, load, rng.uniform(0, 400, uavs))
        branch.low[0] = rng.integers(0, LEVELS - width, uavs)
        branch.high[0] = branch.low[0] + width
        if restricted:
            branch.may_be_weakest[0] &= rng.random((uavs, 5)) < 0.6
            branch.may_be_stronger[0] &= rng.random((uavs, 5)) < 0.6

    def search(self, steps, tolerance=1e-3):
        pricing = empty_pricing(self.relaxation, self.network.uavs)
        search = SpatialBranchAndBound(pricing, self.relaxation, self.branch, 0, self.multipliers)
        search.advance(-np.inf, tolerance, steps)
        return search

    def best_sampled(self):
        """Slots are independent at given totals, so each takes its best of many assignments."""
        rng, network, branch, slots = self.rng, self.network, self.branch, self.network.uavs
        level_w, each = self.relaxation.level_w, np.arange(slots)
        low_w, high_w = level_w[each, branch.low[0]], level_w[each, branch.high[0]]
        totals = 1 if (low_w == high_w).all() else 40
        total_w = (
            low_w + (high_w - low_w) * rng.uniform(-0.2, 1.2, (totals, 1, slots)).clip(0, 1) ** 2
        )

        shape = (totals, SAMPLES // totals, 1, 5, slots)
        seats = rng.integers(1, self.relaxation.seats + 1, (*shape[:3], 1, slots))
        seated = rng.random(shape).argsort(axis=-2) < seats
        share = obeying_c4(network, seated * rng.uniform(0, 1, shape) ** 3)
        power_w = share / share.sum(axis=-2, keepdims=True) * total_w[:, :, None, None]
        weakest = network.rank == np.where(seated, network.rank, -1).max(axis=-2, keepdims=True)
        allowed = ~seated | np.where(
            weakest, branch.may_be_weakest[0].T, branch.may_be_stronger[0].T
        )

        weight = (self.multipliers.rate[:, None] - self.multipliers.load).clip(0)
        value = (weight * link_rates_mbps(network, power_w)[0]).sum(axis=(2, 3))
        value = (value * allowed.all(axis=(2, 3))).max(axis=1)
        return (value - self.multipliers.power * total_w[:, 0]).sum(axis=1).max()


@pytest.mark.parametrize("restricted", [False, True])
@pytest.mark.parametrize("seats", [1, 2, 3, 4])
def test_at_given_powers_no_split_is_worth_more_and_pairs_are_exact(seats, restricted):
    for seed in range(25):
        subchannel = Subchannel(seed, seats, uavs=2, width=0, restricted=restricted)
        proved, sampled = subchannel.search(steps=0).bound, subchannel.best_sampled()
        assert sampled <= proved, seed
        if seats <= 2:
            assert proved - sampled < 0.05, seed


@pytest.mark.parametrize("width", [15, 120, LEVELS - 1])
@pytest.mark.parametrize("seats", [1, 2, 4])
def test_no_configuration_is_worth_more_wherever_the_search_stops(seats, width):
    for seed in range(18):
        subchannel = Subchannel(seed, seats, uavs=1 + seed // 6, width=width, restricted=seed % 2)
        sampled = subchannel.best_sampled()
        bounds = [subchannel.search(steps).bound for steps in (0, 2000, 10**7)]
        assert sampled <= bounds[2] <= bounds[1] <= bounds[0], seed


def test_a_paused_search_ends_where_an_unbroken_one_does():
    subchannel = Subchannel(4, seats=2, uavs=3, width=LEVELS - 1, restricted=False)
    paused, pauses = subchannel.search(steps=0), 0
    while not paused.finished:
        paused.advance(-np.inf, 1e-3, 500)
        pauses += 1
    assert pauses > 3
    assert paused.bound == subchannel.search(steps=10**9).bound

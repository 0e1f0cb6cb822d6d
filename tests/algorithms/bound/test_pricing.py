"""The pricing problem, against dense sampling of the model's own equations."""

import numpy as np
import pytest

from tests.algorithms.bound.cases import (
    extended_scenario,
    link_rates_mbps,
    obeying_c4,
    relaxation_of,
)
from uavnoma.algorithms.bound.corner_search import CornerSearch
from uavnoma.algorithms.bound.decomposition import Multipliers, root_branch
from uavnoma.algorithms.bound.monotonic_search import MonotonicSearch
from uavnoma.algorithms.bound.pricing import empty_pricing
from uavnoma.model.network import network_of

pytestmark = pytest.mark.slow

SAMPLES, LEVELS = 6000, 4096


class Subchannel:
    """One subchannel of an odd scenario, with random multipliers and restrictions."""

    def __init__(self, seed, seats, uavs, width, restricted, capped=False):
        self.rng = rng = np.random.default_rng(seed)
        objective = "sum-rate" if seed % 4 == 1 else "paper"
        scenario = extended_scenario(seed, 5, uavs, 1, objective, rate_model="shannon")
        self.network = network = network_of(scenario)
        kind, anyone = np.zeros(1, np.int64), np.ones((5, uavs), np.bool_)
        # Weak users are worth more, as at real multipliers, so that sharing a slot pays.
        snr = 0.05 * network.slot_gain.max(axis=(1, 2)) / network.background_w[:, 0]
        worth = 1 / np.log1p(snr + 0.1)
        self.cap_mbps = rng.uniform(0, 30, 5) / worth if capped else np.full(5, np.inf)
        self.relaxation = relaxation_of(network, seats)
        if capped:
            minima_mbps = np.append(self.cap_mbps, 0)
            self.relaxation = self.relaxation._replace(capped=True, min_rate_mbps=minima_mbps)
        self.branch = branch = root_branch(self.relaxation, [np.arange(uavs)], kind, anyone)
        load = rng.choice([0, 0.3], uavs) * worth.min()
        rate = np.append(worth * rng.uniform(0.7, 1.3, 5), 0.2 * worth.min())
        self.multipliers = Multipliers(rate, load, rng.uniform(0, 200, uavs + 1) / (1 + 4 * capped))
        branch.low[0] = rng.integers(0, LEVELS - width, uavs)
        branch.high[0] = branch.low[0] + width
        if restricted:
            branch.may_be_weakest[0] &= rng.random((uavs, 5)) < 0.6
            branch.may_be_stronger[0] &= rng.random((uavs, 5)) < 0.6

    def search(self, steps, tolerance=1e-3):
        search = CornerSearch(*self.problem())
        search.advance(-np.inf, tolerance, steps)
        return search

    def monotonic_bounds(self, tolerance):
        """The bound after each pause. No configuration is worth less than its power costs."""
        search, bounds = MonotonicSearch(*self.problem(), -1e4, 1e7), []
        while not search.finished:
            search.advance(-np.inf, tolerance, 50_000)
            bounds.append(search.bound)
        return bounds

    def problem(self):
        pricing = empty_pricing(self.relaxation, self.network.uavs)
        return pricing, (self.relaxation, self.branch, 0, self.multipliers)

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
        rank = network.slot_rank[:, :, 0]
        weakest = rank == np.where(seated, rank, -1).max(axis=-2, keepdims=True)
        allowed = ~seated | np.where(
            weakest, branch.may_be_weakest[0].T, branch.may_be_stronger[0].T
        )

        # A link may carry all of its rate, none, or as much as counts for its user.
        own, load = self.multipliers.rate[:-1, None], self.multipliers.load
        in_sum = self.multipliers.rate[-1] * self.relaxation.sum_weight[:, None]
        mbps = link_rates_mbps(network, power_w)[0]
        credited_mbps = np.minimum(mbps, self.cap_mbps[:, None])
        value = own * credited_mbps + np.maximum(
            *[(in_sum - load) * x for x in (mbps, credited_mbps)]
        )
        value = (value.clip(0).sum(axis=(2, 3)) * allowed.all(axis=(2, 3))).max(axis=1)
        costs = (self.multipliers.power[:-1] + self.multipliers.power[-1]) * total_w[:, 0]
        return (value - costs / network.amplifier_efficiency).sum(axis=1).max()


@pytest.mark.parametrize("restricted", [False, True])
@pytest.mark.parametrize(("seats", "capped"), [(1, 0), (2, 0), (3, 0), (4, 0), (1, 1), (2, 1)])
def test_at_given_powers_no_split_is_worth_more_and_pairs_are_exact(seats, capped, restricted):
    for seed in range(25):
        subchannel = Subchannel(seed, seats, uavs=2, width=0, restricted=restricted, capped=capped)
        proved, sampled = subchannel.search(steps=0).bound, subchannel.best_sampled()
        assert sampled <= proved, seed
        if seats <= 2:
            assert proved - sampled < (0.5 if capped else 0.05), seed  # Samples miss a kink.


@pytest.mark.parametrize("width", [120, 960, LEVELS - 1])
@pytest.mark.parametrize("seats", [1, 2, 4])
def test_no_configuration_is_worth_more_wherever_the_search_stops(seats, width):
    for seed in range(18):
        subchannel = Subchannel(seed, seats, uavs=1 + seed // 6, width=width, restricted=seed % 2)
        sampled = subchannel.best_sampled()
        bounds = [subchannel.search(steps).bound for steps in (0, 2000, 10**7)]
        assert sampled <= bounds[2] <= bounds[1] <= bounds[0], seed


@pytest.mark.parametrize("width", [320, LEVELS - 1])
@pytest.mark.parametrize("seats", [1, 2, 3])
def test_the_monotonic_search_closes_on_what_the_corner_search_proves(seats, width):
    for seed in range(24):
        subchannel = Subchannel(seed, seats, uavs=1 + seed // 6, width=width, restricted=seed % 2)
        corners, bounds = subchannel.search(10**7), subchannel.monotonic_bounds(tolerance=0.3)
        assert bounds == sorted(bounds, reverse=True), seed
        assert corners.best_value <= bounds[-1] <= corners.bound + 0.6, seed


@pytest.mark.parametrize("width", [120, LEVELS - 1])
@pytest.mark.parametrize("seats", [1, 2])
def test_with_caps_the_monotonic_search_is_above_every_point_of_the_grid(seats, width):
    for seed in range(18):
        subchannel = Subchannel(seed, seats, 1 + seed // 6, width, seed % 2, capped=True)
        # With caps the corner search proves nothing, but its incumbent is a real configuration.
        found = max(subchannel.best_sampled(), subchannel.search(10**6).best_value)
        assert found <= subchannel.monotonic_bounds(tolerance=0.1)[-1] <= 1.1 * abs(found) + 1, seed


def test_a_paused_search_ends_where_an_unbroken_one_does():
    subchannel = Subchannel(4, seats=2, uavs=3, width=LEVELS - 1, restricted=False)
    paused, pauses = subchannel.search(steps=0), 0
    while not paused.finished:
        paused.advance(-np.inf, 1e-3, 500)
        pauses += 1
    assert pauses > 3
    assert paused.bound == subchannel.search(steps=10**9).bound

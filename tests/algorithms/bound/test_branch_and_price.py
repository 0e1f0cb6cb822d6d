"""A split may lose no allocation."""

from itertools import permutations

import numpy as np
import pytest

from uavnoma.algorithms.bound.branch_and_price import Split, child_of
from uavnoma.algorithms.bound.decomposition import Branch
from uavnoma.algorithms.bound.restricted_master import Columns

SUBCHANNELS, SLOTS, USERS, TOP = 4, 2, 3, 10


def holds(branch, level, weakest, stronger):
    """Whether some order of the subchannels [subchannel, slot] fits the branch's blocks."""
    block, slot = (
        np.repeat(np.arange(len(branch.kind)), branch.subchannels)[:, None],
        np.arange(SLOTS),
    )
    assert len(block) == SUBCHANNELS
    order = np.array(list(permutations(range(SUBCHANNELS))))
    fits = (branch.low[block, slot] <= level[order]) & (level[order] <= branch.high[block, slot])
    for may, user in (
        (branch.may_be_weakest, weakest[order]),
        (branch.may_be_stronger, stronger[order]),
    ):
        fits &= (user < 0) | may[block, slot, user]
    return fits.all(axis=(1, 2)).any()


@pytest.mark.parametrize("seed", range(20))
def test_an_allocation_is_always_in_one_of_the_children(seed):
    rng, shape = np.random.default_rng(seed), (SUBCHANNELS, SLOTS)
    serving = rng.integers(0, SLOTS, USERS)
    weakest, stronger = (
        np.where(serving[users] == np.arange(SLOTS), users, -1)
        for users in rng.integers(0, USERS, (2, *shape))
    )
    level, zeros = rng.uniform(0, TOP, shape), np.zeros((1, SLOTS), np.int64)
    anyone = np.ones((1, SLOTS, USERS), np.bool_)
    branch = Branch(
        np.array([SUBCHANNELS]), zeros[:, 0], np.array([[0, 1]]), zeros, zeros + TOP, anyone, anyone
    )
    none, excluded = Columns(*[np.zeros(0, np.int64)] * 4), 0

    for _ in range(15):
        on = rng.choice(["power", "weakest", "stronger", "uav"])
        block = rng.integers(len(branch.kind))
        slot, count = rng.integers(SLOTS), rng.integers(branch.subchannels[block]) + 1
        low, high = branch.low[block, slot], branch.high[block, slot]
        value = rng.integers(low, high + 1) if on == "power" else rng.integers(USERS)
        split = Split(on, block, slot, value, count)
        children = [child_of(branch, none, split, first)[0] for first in (True, False)]
        holding = [child for child in children if holds(child, level, weakest, stronger)]
        assert holding
        excluded += len(holding) == 1
        branch = holding[0]
    assert excluded

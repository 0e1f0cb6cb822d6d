"""A split may lose no allocation."""

from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest

from uavnoma.algorithms.bound.branching import Split, child_of
from uavnoma.algorithms.bound.problem import Branch
from uavnoma.algorithms.bound.program import Columns

SUBCHANNELS, SLOTS, USERS, TOP = 4, 2, 3, 10


def holds(branch, level, lead, joiner):
    """Whether some order of the subchannels [subchannel, slot] fits the branch's blocks."""
    block, slot = (
        np.repeat(np.arange(len(branch.kind)), branch.subchannels)[:, None],
        np.arange(SLOTS),
    )
    assert len(block) == SUBCHANNELS
    order = np.array(list(permutations(range(SUBCHANNELS))))
    fits = (branch.low[block, slot] <= level[order]) & (level[order] <= branch.high[block, slot])
    for may, user in ((branch.may_lead, lead[order]), (branch.may_join, joiner[order])):
        fits &= (user < 0) | may[block, slot, user]
    return fits.all(axis=(1, 2)).any()


@pytest.mark.parametrize("seed", range(20))
def test_an_allocation_is_always_in_one_of_the_children(seed):
    rng, shape = np.random.default_rng(seed), (SUBCHANNELS, SLOTS)
    serving = rng.integers(0, SLOTS, USERS)
    lead, joiner = (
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
        on, block = rng.choice(["power", "lead", "joiner", "uav"]), rng.integers(len(branch.kind))
        slot, count = rng.integers(SLOTS), rng.integers(branch.subchannels[block]) + 1
        low, high = branch.low[block, slot], branch.high[block, slot]
        value = rng.integers(low, high + 1) if on == "power" else rng.integers(USERS)
        node, split = (
            SimpleNamespace(branch=branch, columns=none),
            Split(on, block, slot, value, count),
        )
        children = [child_of(node, split, first)[0] for first in (True, False)]
        holding = [child for child in children if holds(child, level, lead, joiner)]
        assert holding
        excluded += len(holding) == 1
        branch = holding[0]
    assert excluded

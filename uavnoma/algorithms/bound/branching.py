"""Split a branch in two, where its program time-shares what no allocation can.

Take a block of n subchannels, and two sides that cover all of its configurations. For any k,
at least k subchannels are on the first side, or at least n - k + 1 on the second.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from uavnoma.algorithms.bound.nodes import Node
from uavnoma.algorithms.bound.problem import Branch, Flags, unpacked
from uavnoma.algorithms.bound.program import Columns
from uavnoma.model.units import Floats

_NOISE = 1e-3  # Less of a subchannel than this is not worth a split.
_LEAST_LEVEL_GAP = 4


class Split(NamedTuple):
    """The sides are, by `on`: the slot's power is above `value`, a level, or below; its lead,
    or its joiner, is the user `value`, or another; that user is served by this slot's UAV alone,
    or never by it."""

    on: Literal["power", "lead", "joiner", "uav"]
    block: int
    slot: int
    value: int
    least: int  # k


def splits_of(node: Node, seats: int, single_uav: bool) -> list[tuple[float, Split]]:
    """Splits that cut off the program's solution, each with a guess at how much it gains."""
    used = np.flatnonzero(node.filled > _NOISE)
    columns, filled = node.columns.take(used), node.filled[used]
    worth = columns.entries * node.centre
    found = list(_serving_splits(node, columns, filled)) if single_uav else []
    for block, subchannels in enumerate(node.branch.subchannels.tolist()):
        own = np.flatnonzero(columns.block == block)
        sides = list(_sides(block, columns.take(own), seats)) if len(own) > 1 else []
        if not sides:
            continue
        first, second = (np.array([side[i] for side in sides]) * filled[own] for i in (1, 2))
        on_first, on_second = first.sum(axis=1), second.sum(axis=1)
        count = np.ceil(on_first - _NOISE)
        excess = np.stack([on_first - (count - 1), on_second - (subchannels - count)]).clip(0)
        apart = np.abs((first / on_first[:, None] - second / on_second[:, None]) @ worth[own]).sum(
            axis=1
        )
        guess = apart * np.sqrt(excess.prod(axis=0) * excess.min(axis=0))
        found += [
            (guess[i], sides[i][0]._replace(least=int(count[i])))
            for i in np.flatnonzero(
                (excess.min(axis=0) > _NOISE) & (count <= subchannels) & (guess > 0)
            )
        ]
    return found


def _sides(block: int, columns: Columns, seats: int) -> Iterator[tuple[Split, Flags, Flags]]:
    """Splits, each with the columns that are on its first side only, and on its second only."""
    for slot, levels in enumerate(unpacked(columns.point, columns.user.shape[1]).T):
        distinct = sorted(set(levels.tolist()))
        for low, high in pairwise(distinct):
            if high - low >= _LEAST_LEVEL_GAP:
                level = (low + high) // 2
                yield Split("power", block, slot, level, 0), levels > level, levels < level
        for link in range(2 if seats == 2 else 1):
            users = columns.user[:, slot, link]
            distinct = sorted(set(users.tolist()) - {-1})
            for user in distinct if len(distinct) > 2 else distinct[1:]:
                split = Split("joiner" if link else "lead", block, slot, user, 0)
                yield split, users == user, (users != user) & (users >= 0)


def _serving_splits(node: Node, columns: Columns, filled: Floats) -> Iterator[tuple[float, Split]]:
    """A split for each user that two UAVs serve."""
    column, slot, link = np.nonzero(columns.user >= 0)
    users, uavs = columns.user[column, slot, link], node.branch.uav[columns.block[column], slot]
    for user in np.unique(users).tolist():
        own = np.flatnonzero(users == user)
        time = np.bincount(uavs[own], filled[column[own]])
        if time.sum() - time.max() > _NOISE:
            main = own[np.argmax(time[uavs[own]])]
            split = Split("uav", int(columns.block[column[main]]), int(slot[main]), user, 0)
            yield 1 - time.max() / time.sum(), split


def child_of(node: Node, split: Split, first: bool) -> tuple[Branch, Columns]:
    """One side of a split, and the configurations to start it from."""
    branch, columns, (on, block, slot, value, count) = node.branch, node.columns, split
    blocks, subchannels = np.arange(len(branch.kind)), int(branch.subchannels[block])
    count = count if first else subchannels - count + 1
    if on != "uav" and count < subchannels:
        blocks = np.append(blocks, block)
    child = Branch._make(field[blocks] for field in branch)
    if len(blocks) > len(branch.kind):
        child.subchannels[[block, -1]] = subchannels - count, count
        own = np.flatnonzero(columns.block == block)
        columns = columns.take(np.concatenate([own, np.arange(len(columns.block))]))
        block = columns.block[: len(own)] = len(blocks) - 1

    if on == "power":
        (child.low if first else child.high)[block, slot] = value
    elif on == "uav":
        allowed = (child.uav == child.uav[block, slot]) == first
        child.may_lead[:, :, value] &= allowed
        child.may_join[:, :, value] &= allowed
    else:
        may = (child.may_lead if on == "lead" else child.may_join)[block, slot]
        may &= (np.arange(len(may)) == value) == first
    return child, columns

"""Round solutions of the master problem to allocations, as starts for a local search."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from uavnoma.algorithms.bound.column_generation import Node
from uavnoma.algorithms.bound.decomposition import Relaxation
from uavnoma.algorithms.bound.pricing import levels_of
from uavnoma.model.allocation import Allocation, Link
from uavnoma.model.network import Network
from uavnoma.model.units import Ints

_MOST_STARTS = 8
_MOST_NODES = 32
_POWER_STEP = 4.0  # A slot's users get powers in this ratio, which keeps C4.


def starts_of(
    network: Network, kind: Ints, nodes: Iterable[tuple[Relaxation, Node]]
) -> tuple[Allocation, ...]:
    """An allocation for each of the first nodes that seat the users differently.

    They keep C1, C2, C4 and users' ties to UAVs, but may break any other constraint.
    """
    by_seats: dict[tuple[tuple[int, ...], ...], Allocation] = {}
    for relaxation, node in islice(nodes, _MOST_NODES):
        if len(by_seats) < _MOST_STARTS and (links := _rounded(network, kind, relaxation, node)):
            by_seats.setdefault(tuple(link[:3] for link in links), links)
    return tuple(by_seats.values())


def _rounded(network: Network, kind: Ints, relaxation: Relaxation, node: Node) -> Allocation:
    """Give each subchannel in turn the configuration of its block with the most usage left."""
    branch, columns, usage = node.branch, node.columns, node.usage.copy()
    levels = levels_of(columns.point, branch.uav.shape[1])
    free: dict[tuple[int, int], list[int]] = {}  # By kind and group
    links = []
    for block, (own_kind, uavs) in enumerate(zip(branch.kind, branch.uav, strict=True)):
        own = np.flatnonzero(columns.block == block)
        left = free.setdefault((own_kind, uavs[0]), np.flatnonzero(kind == own_kind).tolist())
        for _ in range(branch.subchannels[block] if len(own) else 0):
            column, subchannel = own[np.argmax(usage[own])], left.pop(0)
            usage[column] -= 1
            for uav, level, served in zip(uavs, levels[column], columns.user[column], strict=True):
                users = list(dict.fromkeys(served[served >= 0].tolist()))[: relaxation.seats]
                users.sort(key=network.slot_rank[:, uav, subchannel].__getitem__)
                shares = _POWER_STEP ** np.arange(len(users))
                powers_w = relaxation.level_w[uav, level] * shares / max(shares.sum(), 1)
                links += [
                    Link(user, int(uav), subchannel, power_w)
                    for user, power_w in zip(users, powers_w.tolist(), strict=True)
                ]
    return tuple(sorted(links))

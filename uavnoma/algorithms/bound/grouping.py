"""Group UAVs, subchannels and users, to keep a large problem within its budget."""

import numpy as np

from uavnoma.model.network import Network
from uavnoma.model.units import Floats, Ints


def classes_of(features: Floats, most: int) -> Ints:
    """[item]: put items with alike features [item, feature] into at most `most` classes."""
    label = np.zeros(len(features), np.int64)
    spreads = [_spread(features)]
    while len(spreads) < most and max(spreads) > 0:
        widest = int(np.argmax(spreads))
        members = np.flatnonzero(label == widest)
        values = features[members, np.argmax(np.ptp(features[members], axis=0))]
        above = values > min((values.min() + values.max()) / 2, np.nextafter(values.max(), -np.inf))
        label[members[above]] = len(spreads)
        spreads[widest] = _spread(features[members[~above]])
        spreads.append(_spread(features[members[above]]))
    return label


def _spread(features: Floats) -> float:
    return float(np.ptp(features, axis=0).max() * np.sqrt(len(features)))


def uav_groups(network: Network, size: int) -> list[Ints]:
    """Groups of at most `size`. Interference between groups is ignored, so keep it low."""
    # How well the users that hear one UAV best also hear another.
    heard = network.gain * network.transmit_budget_w / network.subchannels
    heard = np.log1p(heard / network.background_w.mean(axis=1)[:, None])
    harm = np.zeros((network.uavs, network.uavs))
    np.add.at(harm, heard.argmax(axis=1), heard / heard.max(axis=1)[:, None])
    harm = harm + harm.T
    np.fill_diagonal(harm, 0)

    # Idle places pad the groups to one size. Swap two places while that keeps more harm inside.
    count = -(-network.uavs // size)
    harm = np.pad(harm, (0, count * size - network.uavs))
    group = np.arange(count * size) % count
    for _ in range(10 * len(group)):
        pull = harm @ (group[:, None] == group)
        gain = pull - pull.diagonal()[:, None]
        gain = gain + gain.T - 2 * harm
        first, second = np.unravel_index(np.argmax(gain), gain.shape)
        if gain[first, second] <= 1e-9:
            break
        group[[first, second]] = group[[second, first]]
    members = (np.flatnonzero(group[: network.uavs] == index) for index in range(count))
    return [uavs for uavs in members if len(uavs)]

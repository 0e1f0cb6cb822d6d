"""Turns of one user or of a NOMA pair: their rates, and the search for pairs worth their time.

A turn always sends its slot's whole power. Less would lower its SINRs and spare nobody, since the
slot interferes and draws power as its strongest turn does.
"""

from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.time_sharing.problem import Problem
from uavnoma.model.network import Network
from uavnoma.model.units import Floats, Ints

ROUNDING = 1 - 1e-9  # On each SINR, so that `evaluate` never finds it below a step of the rate
_SPLITS, _PARTNERS = 10, 16  # Tried for a pair and for a user, in one search
_FEW_ENTRIES = 400  # With no more users times slots, each user is tried on every slot.


class Turns(NamedTuple):
    """Arrays with an entry for each turn."""

    slot: Ints  # uav * subchannels + subchannel
    strong: Ints  # The only user, or the one that cancels the other's signal
    weak: Ints  # The same as `strong` in a turn of one user
    split: Floats  # The strong user's part of the power; 1 in a turn of one user

    def where(self, chosen: Ints) -> "Turns":
        """Some of the turns."""
        return Turns._make(column[chosen] for column in self)

    def joined(self, other: "Turns") -> "Turns":
        """These turns, and then the others."""
        return Turns._make(np.concatenate(both) for both in zip(self, other, strict=True))


def alone(user: Ints, slot: Ints) -> Turns:
    """Turns of one user each."""
    return Turns(slot, user, user, np.ones(len(user)))


def pair_rates(
    network: Network, strong_sinr: Floats, weak_sinr: Floats, split: Floats
) -> tuple[Floats, Floats]:
    """The two users' rates while on, from the SINRs that each would have alone."""
    strong = split * strong_sinr / (1 + network.sic_residual * (1 - split) * strong_sinr)
    weak = (1 - split) * weak_sinr / (1 + split * weak_sinr)
    return network.rate_mbps(strong * ROUNDING), network.rate_mbps(weak * ROUNDING)


def may_pair(problem: Problem, sinr: Floats, slot: Ints, strong: Ints, weak: Ints) -> Ints:
    """Which of these turns `strict_sic` allows, as indices. `sinr` is [user, slot]."""
    return np.flatnonzero((sinr[strong, slot] >= sinr[weak, slot]) | (not problem.strict_sic))


def promising_pairs(
    problem: Problem, sinr: Floats, worth: Floats, time_price: Floats, random: np.random.Generator
) -> Turns:
    """Pairs that earn more than their slot's time costs: the best that was found for each user.

    `sinr` and `worth`, the value of a Mb/s, are [user, slot]. Each user is tried on the slots that
    suit it best, with a sample of those that the slot also suits, at a range of splits.
    """
    network = problem.network
    merit = worth.clip(1e-12) * network.rate_mbps(sinr) / time_price.clip(1e-12)
    tried = problem.slots if merit.size <= _FEW_ENTRIES else 2
    best = np.argsort(-merit * random.uniform(0.8, 1, merit.shape), axis=1)[:, :tried]
    suits = np.zeros(merit.shape, dtype=np.bool_)
    np.put_along_axis(suits, best, True, axis=1)
    slot, user = np.nonzero((suits & (merit > 0)).T)

    count = np.bincount(slot, minlength=problem.slots)
    start, size = (count.cumsum() - count)[slot, None], count[slot, None]
    partners = min(_PARTNERS, count.max(initial=1))
    place = (np.arange(partners) + random.random((len(slot), 1))) * size / partners
    entry, other = np.repeat(np.arange(len(slot)), partners), user[start + place.astype(np.intp)]
    slot, user, other = slot[entry], user[entry], other.ravel()
    uav, subchannel = np.divmod(slot, problem.subchannels)
    leads = problem.rank[user, uav, subchannel] < problem.rank[other, uav, subchannel]
    strong, weak = np.where(leads, user, other), np.where(leads, other, user)
    kept = may_pair(problem, sinr, slot, strong, weak)
    kept = kept[strong[kept] != weak[kept]]
    entry, slot, strong, weak = entry[kept], slot[kept], strong[kept], weak[kept]

    strong_sinr, weak_sinr = sinr[strong, slot, None], sinr[weak, slot, None]
    split = _splits(network, strong_sinr, random)
    strong_mbps, weak_mbps = pair_rates(network, strong_sinr, weak_sinr, split)
    earned = worth[strong, slot, None] * strong_mbps + worth[weak, slot, None] * weak_mbps
    earned *= (strong_mbps > 0) & (weak_mbps > 0)
    choice = earned.argmax(axis=1)
    profit = earned[np.arange(len(slot)), choice] - time_price[slot] * (1 + 1e-5) - 1e-9
    order = np.lexsort((-profit, entry))
    chosen = order[np.unique(entry[order], return_index=True)[1]]
    chosen = chosen[profit[chosen] > 0]
    return Turns(slot[chosen], strong[chosen], weak[chosen], split[chosen, choice[chosen]])


def _splits(network: Network, strong_sinr: Floats, random: np.random.Generator) -> Floats:
    """[pair, split]: half, which is the most that C4 allows, and less in even steps of decibels.

    Each is then lowered for as long as the strong user's rate stays the same.
    """
    depth = np.r_[0, np.arange(_SPLITS - 1) + random.random()] / (_SPLITS - 1)
    split = 0.5 * np.minimum(0.05, 0.2 / strong_sinr) ** depth
    model, residual = network.rate_model, network.sic_residual
    if model.name == "shannon":
        return np.asarray(split)
    reached = split * strong_sinr / (1 + residual * (1 - split) * strong_sinr)
    needed = model.least_sinr(model.bits(reached)) * (1 + 1e-7)
    enough = needed * (1 + residual * strong_sinr) / (strong_sinr * (1 + residual * needed))
    return np.asarray(np.minimum(enough, split))

"""Prove a ceiling by branch and price, on a network aggregated to fit the budget.

docs/method/bound.md has the derivation. Each step has a file, which uses only those before it:

1. decomposition.py: the Lagrangian decomposition, and the certificate that gives a ceiling;
2. closed_form.py: bounds that need no search;
3. pricing.py: the best configuration of one subchannel, at given multipliers;
4. simplex.py and restricted_master.py: the linear program that suggests multipliers;
5. column_generation.py: the two in turn, for one branch;
6. branch_and_price.py: the tree of branches.

This file runs them, once model_check.py has compared the proof's forms with the model's. It also
chooses the aggregation (section 7 of that page).
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.branch_and_price import Tree
from uavnoma.algorithms.bound.closed_form import closed_form_bounds
from uavnoma.algorithms.bound.column_generation import STEPS_AT_A_TIME, Budget, ColumnGeneration
from uavnoma.algorithms.bound.decomposition import efficiency_of, relax, root_branch
from uavnoma.algorithms.bound.model_check import require_same_model
from uavnoma.algorithms.bound.pricing import MOST_SLOTS, empty_pricing, points_of
from uavnoma.algorithms.bound.restricted_master import columns_at, first_duals, template_of
from uavnoma.algorithms.compiled import compilation
from uavnoma.algorithms.interface import EffortOptions, Progress
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.network import Network, network_of
from uavnoma.model.radio import Radio
from uavnoma.model.result import Bound
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints

_STEPS = 4.8e8  # At the default effort, for 10 users and 4 UAVs or fewer
_MOST_STEPS_FACTOR = 4  # For larger networks
_TOLERANCE = 1e-3  # Of column generation, at the default effort
_FIRST_STAGE_SHARE = 0.3
_ESTIMATE_SHARE = 0.6  # Of a stage's budget, at most, goes on the root's first multipliers.
_REPORTS = 50

_GROWTH = 12  # Of exact pricing's work, for each further UAV in a group
_CLASSES, _KINDS, _BLOCKS = 120, 8, 32  # The most of each, at the default effort

_OUT_OF_REACH = (
    "the minimum rates cannot all be met within the power limits and backhaul capacities; lower "
    "the minima, raise the limits, or add UAVs or bandwidth"
)
_TOO_FEW_SEATS = (
    "There are more users than seats, so some user gets no rate and the efficiency is 0."
)


class Ceiling(NamedTuple):
    """What was proved about a network."""

    ratio: float  # On t / P, in Mb/s a watt; negative if no allocation is feasible
    budget_exhausted: bool = False  # Whether more effort might lower it
    notes: tuple[str, ...] = ()


def prove_bound(scenario: Scenario, options: EffortOptions, progress: Progress) -> Bound:
    """A ceiling on the efficiency of every allocation that `evaluate` calls feasible."""
    started, reasons = time.perf_counter(), impossibility_proofs(scenario)
    network = network_of(scenario)
    require_same_model(network)
    with compilation(progress) as setup:
        if reasons:
            ceiling = Ceiling(-1.0)
        else:
            ceiling = prove_ceiling(network, scenario.radio, options.effort, progress)
    if ceiling.ratio < 0:
        notes = tuple(f"No solution exists: {why}." for why in reasons or (_OUT_OF_REACH,))
        ceiling = Ceiling(ceiling.ratio, notes=notes)
    return Bound(
        scenario_digest=scenario.digest,
        upper_bound_mbit_per_j=efficiency_of(network, max(ceiling.ratio, 0.0)),
        proves_infeasible=ceiling.ratio < 0,
        budget_exhausted=ceiling.budget_exhausted,
        notes=ceiling.notes,
        seconds=time.perf_counter() - started - setup.seconds,
    )


def prove_ceiling(network: Network, radio: Radio, effort: float, progress: Progress) -> Ceiling:
    """The lowest of the closed-form bound, the root's Lagrangian bound and the tree's.

    Of `radio`, it reads only the rules `users_per_subchannel` and `single_uav`.
    """
    seats = radio.users_per_subchannel
    if network.users > network.uavs * network.subchannels * seats:
        return Ceiling(0.0, notes=(_TOO_FEW_SEATS,))
    size_factor = np.clip(np.sqrt(network.users * network.uavs / 40), 1, _MOST_STEPS_FACTOR)
    steps, fineness = float(_STEPS * effort * size_factor), effort**0.2
    budget = Budget(steps, _reporter(progress, steps))

    closed = closed_form_bounds(network, radio)
    aggregation = _aggregate(network, closed.typical_w, steps, fineness)
    relaxation = relax(network, seats, aggregation.kind, closed.most_rate_mbps, closed.typical_w)
    template = template_of(relaxation, aggregation.user_class, closed.solo_mbps, closed.typical_w)

    ratio, centre = closed.ratio, first_duals(template, closed.solo_mbps)
    for groups, share in aggregation.stages:
        branch, stage = root_branch(relaxation, groups, aggregation.kind), budget.part(share)
        pricing = empty_pricing(relaxation, slots=branch.uav.shape[1])
        generation = ColumnGeneration(relaxation, template, pricing, _TOLERANCE / fineness)
        columns = columns_at(template, branch, points_of(branch.high // 2))
        root = generation.estimate(branch, columns, centre, stage.part(_ESTIMATE_SHARE))
        before_proof = budget.left
        root, proved = generation.prove(root, -math.inf, stage)
        ratio, centre = min(ratio, proved), root.centre

    notes = tuple(aggregation.notes())
    if ratio < 0 or len(aggregation.groups) > 1 or aggregation.merges_users:
        return Ceiling(ratio, True, notes)  # Branching would gain little beside what these lose.
    tree = Tree(generation, root, before_proof - budget.left, radio.single_uav)
    complete = tree.grow(budget) and budget.left > 0
    return Ceiling(tree.prove(ratio, budget), not complete or aggregation.merges_subchannels, notes)


def _reporter(progress: Progress, total_steps: float) -> Callable[[float], None]:
    """Report a start, and return a function that counts steps and reports now and then."""
    spent, due = 0.0, 0.0

    def report(steps: float) -> None:
        nonlocal spent, due
        spent += steps
        if spent >= due:
            due = spent + min(total_steps / _REPORTS, STEPS_AT_A_TIME)
            progress("Proving a ceiling", min(spent / total_steps, 1.0))

    report(0)
    return report


# Aggregation


@dataclass(frozen=True, eq=False)
class _Aggregation:
    """Which UAVs, subchannels and users are taken together. A coarser one is valid but looser."""

    groups: list[Ints]  # Of UAVs; interference between groups is ignored
    kind: Ints  # [subchannel]: those of one kind get the least background of any of them
    user_class: Ints  # [user]: the multipliers within a class are in fixed proportion
    merges_subchannels: bool  # Whether any kind holds unlike subchannels

    @property
    def merges_users(self) -> bool:
        return bool(self.user_class.max() + 1 < len(self.user_class))

    @property
    def stages(self) -> list[tuple[list[Ints], float]]:
        """The groups to bound the root with in turn, each with its share of the budget left.

        With many users, the multipliers for groups may not settle in time, so lone UAVs go first.
        """
        alone = list(np.concatenate(self.groups)[:, None])
        if self.merges_users and 1 < len(self.groups) < len(alone):
            return [(alone, _FIRST_STAGE_SHARE), (self.groups, 1.0)]
        return [(self.groups, 1.0)]

    def notes(self) -> Iterator[str]:
        if len(self.groups) > 1:
            yield (
                f"The ceiling ignores interference between {len(self.groups)} groups of UAVs, so "
                "it is valid but may be far above the best allocation."
            )
        if self.merges_subchannels:
            yield "The ceiling counts similar subchannels as equal to the quietest of them."


def _aggregate(network: Network, typical_w: float, steps: float, fineness: float) -> _Aggregation:
    """The finest aggregation whose root should take no more than `steps`.

    `fineness` scales the numbers of kinds and of classes that are allowed.
    """
    backgrounds = np.log(network.background_w.T)
    most_kinds = min(_KINDS, _BLOCKS / math.ceil(network.uavs / 4)) * fineness
    kind = _clusters(backgrounds, max(round(most_kinds), 1))
    kinds = int(kind.max()) + 1

    size = min(network.uavs, MOST_SLOTS)
    while size > 1 and _block_steps(network, size) * math.ceil(network.uavs / size) * kinds > steps:
        size -= 1

    user_class = np.arange(network.users)
    if network.users > _CLASSES * fineness:
        snr = _mean_snr(network, typical_w)
        features = np.log(snr + snr.max(axis=1)[:, None] / 4)  # Faint UAVs hardly tell users apart.
        user_class = _clusters(features, round(_CLASSES * fineness))
    merges_subchannels = kinds < len(np.unique(backgrounds, axis=0))
    return _Aggregation(_uav_groups(network, size), kind, user_class, merges_subchannels)


def _block_steps(network: Network, size: int) -> float:
    """Roughly what it takes to estimate and prove one block of `size` UAVs."""
    return float(2 * network.users * (_GROWTH**size + 300 * size**2 * np.sqrt(network.users)))


def _mean_snr(network: Network, power_w: float | Floats) -> Floats:
    """[user, uav]: with each UAV's power spread evenly, over the user's mean background."""
    signal_w = network.gain * power_w / network.subchannels
    return np.asarray(signal_w / network.background_w.mean(axis=1)[:, None])


def _clusters(features: Floats, most: int) -> Ints:
    """[item]: labels of at most `most` clusters of features [item, feature], by divisive
    clustering. The most spread-out cluster is cut at the middle of its widest feature."""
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


def _uav_groups(network: Network, size: int) -> list[Ints]:
    """Groups of at most `size` with little interference between them: a graph partition, improved
    by the best swap of two UAVs until none helps."""
    # Two UAVs are coupled by how well the users that hear one best also hear the other.
    heard = np.log1p(_mean_snr(network, network.transmit_budget_w))
    coupling = np.zeros((network.uavs, network.uavs))
    np.add.at(coupling, heard.argmax(axis=1), heard / heard.max(axis=1)[:, None])
    coupling = coupling + coupling.T
    np.fill_diagonal(coupling, 0)

    count = math.ceil(network.uavs / size)
    coupling = np.pad(coupling, (0, count * size - network.uavs))  # Dummies even out the groups.
    group = np.arange(count * size) % count
    for _ in range(10 * len(group)):
        to_group = coupling @ (group[:, None] == group)  # [a, b]: of a, to all in b's group
        move_gain = to_group - to_group.diagonal()[:, None]
        swap_gain = move_gain + move_gain.T - 2 * coupling
        first, second = np.unravel_index(np.argmax(swap_gain), swap_gain.shape)
        if swap_gain[first, second] <= 1e-9:
            break
        group[[first, second]] = group[[second, first]]
    members = (np.flatnonzero(group[: network.uavs] == index) for index in range(count))
    return [uavs for uavs in members if len(uavs)]

"""A proved bound for time-shared scenarios, by Lagrangian relaxation.

docs/method/time-sharing.md has the proof. `pricing` bounds what a subchannel earns at given
multipliers, which gives an inequality, and `cuts` turns such inequalities into the bound. Those two
files and this one hold the whole proof; `multipliers` only makes it tight.
"""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uavnoma.algorithms.interface import EffortOptions, Progress
from uavnoma.algorithms.time_sharing.cuts import Cut, Limit, limit_of, most_sent_w, power_range_w
from uavnoma.algorithms.time_sharing.goal import Goal, goal_of, headroom_goal
from uavnoma.algorithms.time_sharing.multipliers import Multipliers, first_multipliers, improved
from uavnoma.algorithms.time_sharing.pricing import Block, Boxes
from uavnoma.algorithms.time_sharing.problem import Bools, Problem, problem_of
from uavnoma.model.impossibility import PROOF_SLACK, impossibility_proofs
from uavnoma.model.result import Bound
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints

_WORK = 6e8  # Array entries in pricing, at the default effort; about 3 s
_ROUNDS = 8
_LAST_SHARE = 0.65  # Of the work, for the last round
_GROUP = 7  # The most UAVs that are priced together
_KINDS = 16  # The most subchannels that are priced apart
# Where power is worth less than this share of the rates, pricing does better without the budgets.
_FREE_POWER = 0.05
_POOL = 1.5e6  # Rates that are kept for choosing multipliers

_OUT_OF_REACH = (
    "the minimum rates cannot all be met, however the time is shared; lower the minima, raise the "
    "power limits or backhaul capacities, or add UAVs or bandwidth"
)


def prove_time_shared(scenario: Scenario, options: EffortOptions, progress: Progress) -> Bound:
    """A bound on the objective of every allocation that `evaluate` calls feasible."""
    started, reasons = time.perf_counter(), impossibility_proofs(scenario)
    problem, seats = problem_of(scenario), scenario.radio.users_per_subchannel
    value, tight, notes = -1.0, True, tuple[str, ...]()
    if not reasons:
        proof = _Proof(problem, seats, options.effort, progress)
        value = proof.bound(goal_of(problem, scenario.objective))
        tight, notes = proof.is_tight, proof.notes
    if value < 0:
        notes = tuple(f"No solution exists: {why}." for why in reasons or (_OUT_OF_REACH,))
    elif scenario.objective == "paper":
        value *= problem.users / problem.uavs
    elif scenario.objective == "min-power":
        value = 1 / value
    return Bound(
        scenario_digest=scenario.digest,
        objective=scenario.objective,
        objective_bound=max(value, 0.0),
        proves_infeasible=value < 0,
        budget_exhausted=value > 0 and not tight,
        notes=notes,
        seconds=time.perf_counter() - started,
    )


class _Proof:
    """The cuts that have been proved about one problem. They hold whatever the goal."""

    def __init__(self, problem: Problem, seats: int, effort: float, progress: Progress) -> None:
        self._everyone, self._effort, self._progress = problem, effort, progress
        self.is_tight = True
        snr = problem.gain * most_sent_w(problem)[:, None] / problem.background_w[:, None]
        best_snr = (snr.max(axis=2) * problem.allowed).max(axis=1)
        self._reached: Bools = problem.network.rate_mbps(best_snr * PROOF_SLACK) > 0
        self._problem = problem.only(self._reached)
        self._blocks, self.notes = _blocks(
            self._problem, snr[self._reached], min(seats, problem.users)
        )
        free, capacity_mbps = np.zeros(problem.uavs), problem.capacity_mbps.sum() * PROOF_SLACK
        self._cuts = [
            Cut(np.where(self._reached, 0.0, 1.0), free, 0.0),
            Cut(np.ones(problem.users), free, capacity_mbps),
        ]

    def bound(self, goal: Goal) -> float:
        """The most that the goal can be, or -1 if no allocation is feasible."""
        everyone = self._everyone
        limit = limit_of(everyone, goal, self._cuts)
        if limit.value <= 0:
            return limit.value
        mine = goal.only(self._reached)
        has_floors = mine.floor_mbps.any()
        if mine.weight is not None and not (has_floors or mine.weight.any()):
            return 0.0
        if goal.is_power_alone and not has_floors:
            return limit.value
        if has_floors:  # The goal's own multipliers are of little use where it has no solution.
            self._tighten(headroom_goal(everyone), only_below=1.1)
        if limit_of(everyone, goal, self._cuts).value > 0:
            self._tighten(goal)
        return limit_of(everyone, goal, self._cuts).value

    def _tighten(self, goal: Goal, only_below: float = np.inf) -> None:
        """Alternate between choosing multipliers and pricing, each round of which proves a cut."""
        everyone, problem, mine = self._everyone, self._problem, goal.only(self._reached)
        multipliers, power_w, estimate = first_multipliers(problem, mine)
        if estimate.value > only_below:
            return
        paid = multipliers.budget @ power_w.sum(axis=1) / _turnover(mine, multipliers, estimate)
        if goal.power is None and problem.uavs > 3 and paid < _FREE_POWER:
            multipliers = replace(multipliers, budget=np.zeros(problem.uavs))
        budget_w, random = most_sent_w(problem), np.random.default_rng(0)
        size = sum(len(block.uavs) * block.layers for block in self._blocks) * problem.users
        patterns = int(np.clip(_POOL / size, 24, 1000))
        first = np.unique((power_w / budget_w[:, None]).T, axis=0)[:8]
        pools = [(block, first[:, block.uavs], first[:, block.uavs]) for block in self._blocks]
        # With few users, rounds are cheap and the first multipliers further from the best.
        few = np.clip(100 / problem.users, 1, 4)
        rounds = max(2, round(_ROUNDS * few**0.6 * self._effort**0.2))
        work = _WORK * self._effort * max(1, problem.users / 500) ** 0.7 / len(pools)

        for done in range(rounds + 1):
            self._progress("Proving the bound", done / (rounds + 3))
            share = _LAST_SHARE if done == rounds else (1 - _LAST_SHARE) / rounds
            power_price = multipliers.power(problem)
            constant, self.is_tight = float(multipliers.backhaul @ problem.capacity_mbps), True
            for place, (block, own, others) in enumerate(pools):
                priced = block.price(
                    multipliers.worth(block) * PROOF_SLACK,
                    (power_price * budget_w)[block.uavs],
                    work * share,
                    (1e-3 if done == rounds else 1e-2) / self._effort**0.5,
                )
                constant += block.count * priced.most
                self.is_tight &= priced.is_tight
                new_own, new_others = _patterns(priced.boxes, patterns // 4, random)
                pools[place] = (
                    block,
                    np.r_[new_own, own][:patterns],
                    np.r_[new_others, others][:patterns],
                )
            rate_price = np.zeros(everyone.users)
            rate_price[self._reached] = multipliers.rate
            self._cuts.append(Cut(rate_price, power_price, constant * PROOF_SLACK))
            limit = limit_of(everyone, goal, self._cuts)
            if limit.value < 0 or done == rounds:
                return
            if goal.is_power_alone:  # Aim at no less than a part of what the estimate needs.
                idle_w = power_range_w(problem, goal)[0]
                aim_w = idle_w + 0.5 ** (done + 1) * (estimate.least_w - idle_w)
                limit = replace(limit, least_w=max(limit.least_w, aim_w))
            late = done / max(rounds - 1, 1)
            radius, sharpness = 0.5 * few * (0.4 / few) ** late, 30 * 5**late
            multipliers = improved(problem, mine, pools, multipliers, limit, radius, sharpness)


def _turnover(goal: Goal, multipliers: Multipliers, estimate: Limit) -> float:
    """About what the users' rates are worth at the multipliers."""
    if goal.level is None:
        return estimate.rate
    return float(multipliers.rate @ np.maximum(goal.floor_mbps, estimate.rate * goal.level))


def _patterns(boxes: Boxes, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Own and interfering powers near the centres of some of the highest boxes."""
    order = np.argsort(-boxes.most)[: max(count, len(boxes.most) // 2)]
    chosen = np.unique(np.r_[0, (len(order) * random.random(count) ** 2).astype(np.intp)])
    low, high, _, _ = boxes.where(order[chosen])
    inner = np.where(low > 0, low, high / 10)
    return inner * (high / inner) ** 0.6, low * (high / inner) ** 0.4


def _blocks(problem: Problem, snr: Floats, seats: int) -> tuple[list[Block], tuple[str, ...]]:
    """The pricing problems, and notes on what they leave out. `snr` is at full power."""
    if not problem.users:
        return [], ()
    kind = np.unique(snr.reshape(-1, problem.subchannels), axis=1, return_inverse=True)[1].ravel()
    groups, notes = list(_groups(snr.mean(axis=2))), []
    if kind.max() >= _KINDS:
        kind = np.arange(problem.subchannels) * _KINDS // problem.subchannels
        notes.append("Neighbouring subchannels were bounded together, by the best of their gains.")
    if len(groups) > 1:
        notes.append(f"The proof leaves out the interference between {len(groups)} groups of UAVs.")
    network, blocks = problem.network, []
    for each in np.unique(kind):
        own = snr[:, :, kind == each]
        signal, heard = (own.max(axis=2) * problem.allowed).T, own.min(axis=2).T
        blocks += [
            Block(
                uavs,
                network.subchannel_mhz,
                own.shape[2],
                signal[uavs],
                heard[uavs],
                network.rate_model,
                seats,
            )
            for uavs in groups
        ]
    return blocks, tuple(notes)


def _groups(snr: Floats) -> Iterator[Ints]:
    """UAVs in groups of even size, chosen by swaps to keep most of the interference within them."""
    uavs = snr.shape[1]
    heard = snr / (1 + snr.max(axis=1, keepdims=True))
    coupling = (snr.argmax(axis=1) == np.c_[:uavs]) @ np.log1p(10 * heard)
    coupling = coupling + coupling.T
    np.fill_diagonal(coupling, 0)
    count = -(-uavs // _GROUP)
    group, each = np.arange(uavs) % count, np.arange(uavs)
    for _ in range(uavs**2):
        pull = coupling @ (group[:, None] == np.arange(count))  # [uav, group]
        moving = pull[:, group] - pull[each, group][:, None]
        gain = moving + moving.T - 2 * coupling
        one, other = np.unravel_index(gain.argmax(), gain.shape)
        if gain[one, other] <= 1e-9:
            break
        group[[one, other]] = group[[other, one]]
    return (np.flatnonzero(group == index) for index in range(count))

"""Simulated annealing over users and powers together."""

import math
from typing import NamedTuple

from uavnoma.algorithms.compiled import inlined, kernel
from uavnoma.algorithms.joint import trial
from uavnoma.algorithms.joint.arithmetic import Dice, shannon_nats, uniform
from uavnoma.algorithms.joint.draft import Draft, fit_powers
from uavnoma.algorithms.joint.moves import MOVES_A_SLOT, NUDGE, SHIFT, propose
from uavnoma.algorithms.joint.problem import Problem
from uavnoma.algorithms.joint.state import State, refresh
from uavnoma.algorithms.joint.weights import price_interference, reweigh

_STRIDE = 9.0
_POWER_HEAT = 0.35  # Heat is for changing seats; in the powers it is mostly noise.
_HARM_RANGE = (0.3, 2.0)  # The true harm is seldom outside these multiples of its linear estimate.


class Schedule(NamedTuple):
    """One cooling. Temperature and stiffness move geometrically from their first to their last."""

    sweeps: int
    first_temperature: float
    last_temperature: float
    first_stiffness: float
    last_stiffness: float


@kernel
def anneal(
    problem: Problem, state: State, draft: Draft, dice: Dice, plan: Schedule, start: int, stop: int
) -> None:
    """Run the schedule's sweeps from `start` up to `stop`."""
    users, slots = len(problem.gain), state.slots.size
    if problem.single_uav:
        _recount_links(state, draft)
    for sweep in range(start, stop):
        done = sweep / max(plan.sweeps - 1, 1)
        temperature = between(plan.first_temperature, plan.last_temperature, done)
        stiffness = between(plan.first_stiffness, plan.last_stiffness, done)
        stride = min(_STRIDE * math.sqrt(temperature / stiffness), 1.9)
        refresh(problem, state)
        reweigh(problem, state, stiffness)
        price_interference(problem, state)
        temperature /= math.sqrt(users * slots)
        for kind in range(len(MOVES_A_SLOT)):
            heat = temperature * (_POWER_HEAT if kind in (NUDGE, SHIFT) else 1.0)
            for _ in range(int(MOVES_A_SLOT[kind] * slots + uniform(dice))):
                edits = propose(problem, state, draft, dice, kind, stride)
                if edits > 0:
                    chance = uniform(dice)
                    allowance = heat * shannon_nats(1 - chance, chance)  # -log(chance)
                    attempt(problem, state, draft, edits, allowance, stiffness / users)
    refresh(problem, state)


@inlined
def between(first: float, last: float, done: float) -> float:
    """The value that is a share `done` of the way from the first to the last, geometrically."""
    return first * math.exp(done * math.log(last / first))


@inlined
def _recount_links(state: State, draft: Draft) -> None:
    for uav in range(draft.links.shape[1]):
        for user in range(len(draft.links)):
            draft.links[user, uav] = 0
        for subchannel in range(len(state.slots)):
            for place in range(state.slots[subchannel, uav].taken):
                draft.links[state.seats[subchannel, uav, place].user, uav] += 1


@inlined
def attempt(
    problem: Problem, state: State, draft: Draft, edits: int, allowance: float, sic_cost: float
) -> None:
    """Make the drafted move if it costs less than the allowance."""
    if problem.single_uav and trial.splits_a_user(state, draft, edits):
        return
    least_harm = 0.0
    for side in range(edits):
        fit_powers(draft, side)
        edit = draft.edits[side]
        harm = state.slots[edit.subchannel, edit.uav].harm * (edit.new_w - edit.old_w)
        least_harm += min(harm * _HARM_RANGE[0], harm * _HARM_RANGE[1])
    twins = edits == 2 and draft.edits[0].subchannel == draft.edits[1].subchannel
    if twins:
        trial.hear_each_other(problem, draft)
    tally = (0.0, 0)
    for side in range(edits):
        tally = trial.try_own_slot(problem, state, draft, side, tally, sic_cost)

    # Most moves fail on their own slots, by more than the neighbours are likely to gain.
    promising = tally[0] + least_harm < allowance and not trial.strands_a_user(state, draft, edits)
    subchannels = edits - twins
    if promising:
        for side in range(subchannels):
            tally = trial.try_neighbours(problem, state, draft, side, side + twins, tally, sic_cost)
    if not (promising and tally[0] < allowance):
        trial.take_back(state, draft, tally[1])
        return
    if problem.single_uav:
        trial.count_links(state, draft, edits, 1)
    for side in range(subchannels):
        trial.keep_neighbours(state, draft.edits[side].subchannel)
    for side in range(edits):
        trial.keep_own_slot(state, draft, side)

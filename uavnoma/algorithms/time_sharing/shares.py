"""The best shares at given powers: a linear program over turns, solved by column generation."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from uavnoma.algorithms.time_sharing.goal import Goal
from uavnoma.algorithms.time_sharing.load import Load
from uavnoma.algorithms.time_sharing.problem import Bools, Problem
from uavnoma.algorithms.time_sharing.turns import (
    ROUNDING,
    Turns,
    alone,
    may_pair,
    pair_rates,
    promising_pairs,
)
from uavnoma.model.units import Floats, Ints

_ALL_TURNS = 1000  # With no more users times slots, every turn of one user is there from the start.
_SHORTFALL_COST = 1e5  # Against an objective of order 1
_PAIR_ROUNDS = 12
_DUAL, _PRIMAL = 1, 4  # HiGHS's simplex strategies
_WHOLE = 1 - 1e-7
_TRIES = 40  # With one for each slot: how many of a priority's left-out users are tried again


@dataclass(frozen=True, eq=False)
class Division:
    """Slot powers, and the turns into which each slot's time is divided."""

    power_w: Floats  #: [uav, subchannel]
    turns: Turns
    share: Floats  #: [turn]
    rate_mbps: Floats  #: [user, uav]

    @property
    def sent_w(self) -> Floats:
        """[uav, subchannel], the powers with 0 for a slot without a turn."""
        in_use = np.bincount(self.turns.slot, minlength=self.power_w.size) > 0
        return np.asarray(self.power_w * in_use.reshape(self.power_w.shape))

    @property
    def uav(self) -> Ints:
        """[user], the UAV that gives it most, or -1."""
        return np.where(self.rate_mbps.any(axis=1), self.rate_mbps.argmax(axis=1), -1)


class ShareProgram:
    """Maximise a goal's rate over the turns' shares. A goal without one maximises the headroom.

    A user's rate is `floor * (1 - shortfall) + extra`. The shortfall, at a high cost, keeps the
    program feasible. Columns are the shortfall, `t`, the users' extras, and then the turns. Rows
    are the users, the slots, the backhauls, and `floor + extra >= t * level` if there are floors.
    """

    def __init__(
        self,
        problem: Problem,
        goal: Goal,
        power_w: Floats,
        pairs: np.random.Generator | None = None,
        known: Turns | None = None,
    ) -> None:
        """With `pairs`, its source of samples, NOMA is used. `known` turns are tried first."""
        self.problem, self._power_w, self._pairs = problem, power_w, pairs
        users, network = problem.users, problem.network
        self._sinr = problem.sinr(power_w).reshape(users, -1)
        self._alone_mbps = network.rate_mbps(self._sinr * ROUNDING)
        self._uav_of = np.arange(problem.slots) // problem.subchannels
        self._open = problem.allowed.copy()
        self._present = np.zeros(self._sinr.shape, dtype=np.bool_)
        self._turns = alone(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))
        self._lp = highspy.Highs()
        self._lp.setOptionValue("output_flag", False)

        floor, level = goal.floor_mbps, goal.level
        if goal.is_power_alone:
            floor, level = np.zeros(users), floor
        typical = max(min(self._alone_mbps.max(), problem.capacity_mbps.max()), 1e-9)
        fair = typical * min(1, problem.slots / users)
        # Each user's row is in units of its own demand, so that tolerances are relative.
        self._unit = np.where(problem.demand_mbps > 0, problem.demand_mbps, fair).clip(1e-7 * fair)
        self._capacity = np.maximum(problem.capacity_mbps, 1e-9 * typical)
        self._limits = slice(users, users + problem.slots + problem.uavs)
        self._add_rows(floor / self._unit, floor / self._unit)
        limits = np.r_[np.ones(problem.slots), problem.capacity_mbps / self._capacity]
        self._add_rows(np.full(len(limits), -np.inf), limits)

        each = np.arange(users)
        rows, columns, values = [each, each], [0 * each, 2 + each], [floor, -self._unit]
        cost = np.r_[-_SHORTFALL_COST, level is not None, np.zeros(users)]
        if goal.weight is not None:
            cost[2:] = goal.weight * self._unit / (typical * max(goal.weight.max(), 1e-300))
        if level is not None:
            level = level * fair / max(level.mean(), 1e-300)
            own = each + self._limits.stop * floor.any()
            rows, columns, values = [*rows, own], [*columns, 0 * each + 1], [*values, -level]
            if floor.any():
                self._add_rows(-floor / self._unit, np.full(users, np.inf))
                rows, columns, values = [*rows, own], [*columns, 2 + each], [*values, self._unit]
        upper = np.r_[1, np.inf if level is not None and level.any() else 0, np.full(users, np.inf)]
        self._add_columns(cost, upper, rows, columns, [value / self._unit for value in values])

        if known is not None:
            self._add(known.where(may_pair(problem, self._sinr, *known[:3])))
        if self._sinr.size <= _ALL_TURNS:
            self._add(alone(*np.nonzero(self._alone_mbps * ~self._present)))
        else:
            self._add(self._likely_turns(floor if level is None else np.maximum(level, floor)))

    def solve(self, new_pairs: bool = True) -> None:
        """Solve, adding turns that earn more than their time costs until none is found."""
        problem, pair_rounds, before = self.problem, 0, np.inf
        while True:
            self._run()
            dual = np.array(self._lp.getSolution().row_dual)
            self._lp.setOptionValue(
                "simplex_strategy", _PRIMAL
            )  # New columns keep it primal feasible.
            time_price, backhaul = np.split(-dual[self._limits], [problem.slots])
            worth = (dual[: problem.users] / self._unit)[:, None] - backhaul / self._capacity
            worth = (worth * self._open)[:, self._uav_of]
            profit = (worth * self._alone_mbps - time_price * (1 + 1e-7)) * ~self._present
            user = np.flatnonzero(profit.max(axis=1) > 1e-8)
            new = alone(user, profit[user].argmax(axis=1))
            if new_pairs and self._pairs is not None and pair_rounds < _PAIR_ROUNDS:
                value = self._lp.getObjectiveValue()
                if before - value < 2e-6 * problem.users * abs(value) and pair_rounds > 2:
                    pair_rounds = _PAIR_ROUNDS
                pair_rounds, before = pair_rounds + 1, value
                sinr = self._sinr * self._open[:, self._uav_of]
                new = new.joined(promising_pairs(problem, sinr, worth, time_price, self._pairs))
            if not self._add(new):
                return

    def attach(self) -> None:
        """Solve with one UAV a user: tie the split users, the most decided first, and solve again.

        A basic solution splits only about as many users as there are slots.
        """
        self.solve()
        for attempt in range(100):
            rate_mbps = self.division().rate_mbps
            split = np.flatnonzero(np.count_nonzero(rate_mbps, axis=1) > 1)
            if not len(split):
                return
            if attempt < 8:
                decided = rate_mbps[split].max(axis=1) / rate_mbps[split].sum(axis=1)
                split = split[np.argsort(-decided)[: (len(split) + 1) // 2]]
            else:  # Tying some users splits others, so in the end all are tied at once.
                split = np.flatnonzero(rate_mbps.any(axis=1))
            self._open[split] = False
            self._open[split, rate_mbps[split].argmax(axis=1)] = True
            turns, uav = self._turns, self._uav_of[self._turns.slot]
            closed = np.flatnonzero(~self._open[turns.strong, uav] | ~self._open[turns.weak, uav])
            self._bound(2 + self.problem.users + closed, 0, 0)
            self.solve()

    def admit(self) -> Bools:
        """Give whole demands to as many people as fit, one priority after another.

        The goal must have weights of 0 and no floors. Each priority is solved with fractions of
        users allowed. Whole users are kept, and the likeliest of the rest are tried one at a time.
        Returns [user], who is served.
        """
        problem = self.problem
        whole, served = problem.demand_mbps / self._unit, np.zeros(problem.users, dtype=np.bool_)
        for priority in np.unique(problem.priority)[::-1]:
            members = np.flatnonzero(problem.priority == priority)
            cost = -problem.people[members] / whole[members] / problem.people[members].mean()
            self._lp.changeColsCost(len(members), (2 + members).astype(np.int32), cost)
            self._bound(2 + members, 0, whole[members])
            self.solve()
            part = self._values()[2 + members] / whole[members]
            reduced_cost = np.array(self._lp.getSolution().col_dual)[2 + members] / -cost
            served[members] = part > _WHOLE
            fixed = whole[members] * np.minimum(part, 1) * served[members]
            self._bound(2 + members, fixed, fixed)

            left = members[np.lexsort((reduced_cost, -part.round(6)))]
            tries = (_TRIES + problem.slots) * bool(part[~served[members]].any())
            for user in left[~served[left]][:tries, None]:
                self._bound(2 + user, 0, whole[user])
                self.solve(new_pairs=problem.users <= _TRIES)
                got = self._values()[2 + user]
                served[user] = got > _WHOLE * whole[user]
                fixed = np.minimum(got, whole[user]) * served[user]
                self._bound(2 + user, fixed, fixed)
        self.solve(new_pairs=False)
        return served

    def better_powers(self, step: float) -> Floats:
        """One step of sequential linear programming, after `solve`. It spoils the program.

        Each power may rise or fall by the share `step`. The rates of the turns in use follow along
        secants, which also see a step of the rate model that lies within reach.
        """
        problem, now = self.problem, self.division()
        turns, users, subchannels = now.turns, problem.users, problem.subchannels
        uav, subchannel = np.divmod(turns.slot, subchannels)
        budgets = self._lp.getNumRow()
        spare = 1 - now.power_w.sum(axis=1) / problem.budget_w.clip(1e-300)
        self._add_rows(np.full(problem.uavs, -np.inf), spare.clip(0))

        def change(sender: int, factor: float) -> Floats:
            power_w = now.power_w.copy()
            power_w[sender] *= factor
            sinr = problem.sinr(power_w).reshape(users, -1)
            strong, weak = sinr[turns.strong, turns.slot], sinr[turns.weak, turns.slot]
            rates = pair_rates(problem.network, strong, weak, turns.split)
            return np.asarray(now.share * (np.array(rates) - self._rates(turns)))

        first, each = self._lp.getNumCol(), np.arange(subchannels)
        backhaul, budget = users + problem.slots + uav, np.full(subchannels, budgets)
        for sender in range(problem.uavs):
            up, down = change(sender, 1 + step), change(sender, 1 - step)
            convex = np.maximum(up + down, 0) / 2  # Going both ways at once must gain nothing.
            spent = step * now.power_w[sender] / max(problem.budget_w[sender], 1e-300)
            for sign, (strong, weak) in ((1, up - convex), (-1, down - convex)):
                self._add_columns(
                    np.zeros(subchannels),
                    np.ones(subchannels),
                    [turns.strong, turns.weak, backhaul, budget + sender],
                    [subchannel, subchannel, subchannel, each],
                    [
                        strong / self._unit[turns.strong],
                        weak / self._unit[turns.weak],
                        (strong + weak) / self._capacity[uav],
                        sign * spent,
                    ],
                )
        self._run()
        moved = self._values()[first:].reshape(problem.uavs, 2, subchannels)
        return problem.within_budget(now.power_w * (1 + step * (moved[:, 0] - moved[:, 1])))

    def division(self) -> Division:
        """The turns in use. The solver's tolerances are taken out of the limits."""
        problem = self.problem
        share = self._values()[2 + problem.users :]
        uav = self._uav_of[self._turns.slot]
        is_open = self._open[self._turns.strong, uav] & self._open[self._turns.weak, uav]
        used = np.flatnonzero((share > 1e-14) & is_open)
        turns, share, uav = self._turns.where(used), share[used], uav[used]
        strong_mbps, weak_mbps = self._rates(turns)
        share = share / np.bincount(turns.slot, share, problem.slots).clip(1)[turns.slot]
        carried = np.bincount(uav, share * (strong_mbps + weak_mbps), problem.uavs)
        share = share * np.minimum(1, problem.capacity_mbps / carried.clip(1e-300))[uav]
        rate_mbps = np.zeros((problem.users, problem.uavs))
        np.add.at(rate_mbps, (turns.strong, uav), share * strong_mbps)
        np.add.at(rate_mbps, (turns.weak, uav), share * weak_mbps)
        return Division(self._power_w, turns, share, rate_mbps)

    def _likely_turns(self, demand_mbps: Floats) -> Turns:
        """Each user's likeliest turns at the smoothed prices, which spares most of the rounds."""
        problem = self.problem
        banded, spread = problem.in_bands(max(4, 256 // problem.uavs))
        demand_mbps = (demand_mbps + 1e-9 * self._unit) * self._alone_mbps.any(axis=1)
        if not demand_mbps.any():
            return self._turns.where(np.zeros(0, dtype=np.int64))
        load = Load(banded)
        for sharpness in (10.0, 32.0, 100.0):
            priced = load.at(self._power_w @ (spread.T > 0), demand_mbps, sharpness)[0]
        choice = (priced.choice.T.reshape(problem.users, problem.uavs, -1) @ spread).reshape(
            problem.users, -1
        )
        # Equal slots would otherwise all be tried in the same order.
        choice = choice * np.random.default_rng(0).uniform(0.5, 1, choice.shape)
        least = np.maximum(np.sort(choice, axis=1)[:, -min(4, problem.slots)], 1e-3 * choice.max(1))
        likely = (choice >= least[:, None]) & (self._alone_mbps > 0)
        return alone(*np.nonzero(likely & ~self._present))

    def _rates(self, turns: Turns) -> tuple[Floats, Floats]:
        strong, weak = self._sinr[turns.strong, turns.slot], self._sinr[turns.weak, turns.slot]
        return pair_rates(self.problem.network, strong, weak, turns.split)

    def _add(self, turns: Turns) -> int:
        """Add those of the turns that carry something for each of their users. Returns how many."""
        strong_mbps, weak_mbps = self._rates(turns)
        useful = np.flatnonzero((strong_mbps > 0) & ((weak_mbps > 0) | (turns.split == 1)))
        turns, strong_mbps, weak_mbps = turns.where(useful), strong_mbps[useful], weak_mbps[useful]
        problem, count, uav = self.problem, len(useful), self._uav_of[turns.slot]
        if count:
            self._present[turns.strong[turns.split == 1], turns.slot[turns.split == 1]] = True
            self._turns = self._turns.joined(turns)
            self._add_columns(
                np.zeros(count),
                np.full(count, np.inf),
                [
                    turns.strong,
                    turns.weak,
                    problem.users + turns.slot,
                    problem.users + problem.slots + uav,
                ],
                [np.arange(count)] * 4,
                [
                    strong_mbps / self._unit[turns.strong],
                    weak_mbps / self._unit[turns.weak],
                    np.ones(count),
                    (strong_mbps + weak_mbps) / self._capacity[uav],
                ],
            )
        return count

    def _run(self) -> None:
        """Solve from the last basis, and afresh if that fails, as it can with extreme numbers."""
        self._lp.run()
        if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._lp.clearSolver()
            self._lp.setOptionValue("simplex_strategy", _DUAL)
            self._lp.run()

    def _add_rows(self, lower: Floats, upper: Floats) -> None:
        none = np.zeros(0, dtype=np.int32)
        self._lp.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))

    def _add_columns(
        self,
        gain: Floats,
        upper: Floats,
        rows: list[Ints],
        columns: list[Ints],
        values: list[Floats],
    ) -> None:
        """Add variables from 0 to `upper`. HiGHS minimises, so their gains become costs."""
        where = np.concatenate(rows), np.concatenate(columns)
        shape = self._lp.getNumRow(), len(gain)
        matrix = sparse.csc_array((np.concatenate(values), where), shape=shape)
        entries = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        self._lp.addCols(len(gain), -gain, np.zeros(len(gain)), upper, matrix.nnz, *entries)

    def _bound(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        zeros = np.zeros(len(columns))
        self._lp.changeColsBounds(
            len(zeros), columns.astype(np.int32), zeros + lower, zeros + upper
        )
        self._lp.setOptionValue("simplex_strategy", _DUAL)  # New bounds keep it dual feasible.

    def _values(self) -> Floats:
        return np.array(self._lp.getSolution().col_value)

"""The linear program in which subchannels time-share configurations. It only suggests prices."""

from typing import NamedTuple

import highspy
import numpy as np

from uavnoma.algorithms.bound.budget import Budget
from uavnoma.algorithms.bound.certificate import Prices
from uavnoma.algorithms.bound.market import Flags
from uavnoma.algorithms.bound.relaxation import Branch, Relaxation
from uavnoma.model.units import Floats, Ints

_HUGE = 1e6  # Scaled coefficients are clipped to this.
_PIVOTS_AT_A_TIME = 500
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_strategy": 4,  # Primal: new columns leave the last basis feasible.
    "simplex_iteration_limit": _PIVOTS_AT_A_TIME,
}


class Columns(NamedTuple):
    """Configurations of one subchannel. Groups smaller than the largest have empty slots."""

    block: Ints  # [column]
    uav: Ints  # [column, slot]
    level: Ints  # [column, slot]
    user: Ints  # [column, slot, link]: the lead first; -1 for none
    rate_mbps: Floats  # [column, slot, link]

    def take(self, which: Ints | Flags) -> "Columns":
        return Columns(*(field[which] for field in self))


def joined(parts: list[Columns]) -> Columns:
    return Columns(*(np.concatenate(fields) for fields in zip(*parts, strict=True)))


class Solution(NamedTuple):
    ratio: float  # Least rate over peak power; 0 if these columns cannot meet the limits
    least_mbps: float
    prices: Prices
    duals: Floats  # [row]
    subchannels: Floats  # [column]: how many subchannels' worth of time it gets


class Master:
    """Every variable is divided by the peak power, which makes the ratio linear.

    Rows: users' rates, UAVs' loads, UAVs' powers, blocks, seat rules; then rows that no
    configuration appears in.
    """

    def __init__(
        self, relaxation: Relaxation, branch: Branch, columns: Columns, unit_mbps: float
    ) -> None:
        self._relaxation, self._branch = relaxation, branch
        self._unit_mbps, self._unit_w = unit_mbps, relaxation.typical_w
        users, uavs = relaxation.radios.gain.shape
        sizes = [users, uavs, uavs, len(branch.blocks), len(branch.rules.user)]
        self._load, self._power, self._block, self._rule, self._rows = np.cumsum(sizes).tolist()
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._add_frame()
        self._first_column = self._highs.getNumCol()
        self.columns = columns
        self._add_dense(self.entries(columns))

    def _add_frame(self) -> None:
        """All rows, and the variables: the ratio, 1 / peak, and each user's and UAV's margin."""
        relaxation, (users, uavs) = self._relaxation, self._relaxation.radios.gain.shape
        minimum, limit, span = self._rows, self._rows + users, self._rows + users + uavs
        upper = np.zeros(span + 2)
        upper[self._power : self._block], upper[limit:span] = 1, -1
        lower = np.full(span + 2, -np.inf)
        lower[self._block : self._rule] = 0
        self._highs.addRows(
            span + 2, lower, upper, 0, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0)
        )

        low, high = np.divide(self._branch.rate_range_mbps, self._unit_mbps)
        frame = np.zeros((2, span + 2))
        frame[0, :users], frame[0, minimum:limit], frame[0, span:] = 1, -1, (-1, 1)
        frame[1, users:] = np.concatenate(
            [
                -relaxation.capacity_mbps / self._unit_mbps,
                relaxation.circuit_power_w / self._unit_w,
                [-block.subchannels for block in self._branch.blocks],
                np.ones(self._rows - self._rule),
                relaxation.min_rate_mbps / self._unit_mbps,
                -relaxation.max_power_w / self._unit_w,
                (low, -high),
            ]
        )
        self._add_dense(frame)
        self._highs.changeColCost(0, -1.0)
        rows = np.column_stack([np.r_[:users, self._power : self._block], np.r_[minimum:span]])
        self._add_sparse(2 * np.arange(len(rows)), rows.ravel(), np.tile([1.0, -1.0], len(rows)))

    def entries(self, columns: Columns) -> Floats:
        """[column, row]."""
        entries = np.zeros((len(columns.block), self._rows))
        each = np.arange(len(entries))
        rate = columns.rate_mbps / self._unit_mbps
        power = self._relaxation.radios.level_w[columns.uav, columns.level] / self._unit_w
        column, slot, link = np.nonzero(columns.user >= 0)
        user, link_rate = columns.user[column, slot, link], rate[column, slot, link]
        np.add.at(entries, (column, user), -link_rate)
        np.add.at(entries, (each[:, None], self._load + columns.uav), rate.sum(axis=2))
        np.add.at(entries, (each[:, None], self._power + columns.uav), power)
        entries[each, self._block + columns.block] = 1
        rules = self._branch.rules
        if len(rules.user):
            held, rule = np.nonzero(user[:, None] == rules.user)
            need = self._branch.need_mbps(self._relaxation)[user[held]] / self._unit_mbps
            near = rules.near[rule, columns.uav[column, slot][held]]
            met = np.where(near, 1, link_rate[held] / need)
            np.add.at(entries, (column[held], self._rule + rule), -met)
        return entries

    def add_improving(self, columns: Columns, solution: Solution, by: float) -> int:
        """Add the distinct columns that beat their block's present ones `by` this much."""
        entries = self.entries(columns)
        profit = -(entries @ solution.duals[: self._rows])
        _, distinct = np.unique(profit, return_index=True)
        chosen = distinct[profit[distinct] > by]
        if len(chosen):
            self._add_dense(entries[chosen])
            self.columns = joined([self.columns, columns.take(chosen)])
        return len(chosen)

    def most_useful(self, solution: Solution, count: int) -> Columns:
        """The columns in use, and those nearest to it."""
        known = self.columns.take(np.arange(len(solution.subchannels)))
        loss = self.entries(known) @ solution.duals[: self._rows]
        return known.take(np.argsort(loss - solution.subchannels, kind="stable")[:count])

    def solve(self, budget: Budget) -> Solution | None:
        """None if the solver fails, or the budget runs out."""
        if not self._run(budget):
            return None
        ratio = -self._highs.getObjectiveValue()
        if ratio <= 0:  # Reward 1 / peak too, for prices that show why it must be 0.
            self._highs.changeColCost(1, -1.0)
            solved = self._run(budget)
        answer = self._highs.getSolution()
        values, duals = np.array(answer.col_value), -np.array(answer.row_dual)
        if ratio <= 0:
            self._highs.changeColCost(1, 0.0)
            if not solved:
                return None
        positive = np.maximum(duals, 0)
        prices = Prices(
            rate=positive[: self._load] / self._unit_mbps,
            load=positive[self._load : self._power] / self._unit_mbps,
            power=positive[self._power : self._block] / self._unit_w,
            seat=positive[self._rule : self._rows],
        )
        peak = 1 / values[1] if values[1] > 0 else 0.0
        return Solution(
            ratio=max(ratio, 0) * self._unit_mbps / self._unit_w,
            least_mbps=values[0] * peak * self._unit_mbps,
            prices=prices,
            duals=duals,
            subchannels=values[self._first_column :] * peak,
        )

    def _run(self, budget: Budget) -> bool:
        size = self._highs.getNumNz() + 20 * self._highs.getNumRow()
        while True:
            self._highs.run()
            pivots = self._highs.getInfoValue("simplex_iteration_count")[1]
            budget.spend(60_000 + size * (max(pivots, 0) + 20) // 4)
            status = self._highs.getModelStatus()
            if status != highspy.HighsModelStatus.kIterationLimit or budget.left <= 0:
                return bool(status == highspy.HighsModelStatus.kOptimal)

    def _add_dense(self, entries: Floats) -> None:
        column, row = np.nonzero(entries)
        starts = np.searchsorted(column, np.arange(len(entries)))
        self._add_sparse(starts, row, np.clip(entries[column, row], -_HUGE, _HUGE))

    def _add_sparse(self, starts: Ints, rows: Ints, values: Floats) -> None:
        zeros = np.zeros(len(starts))
        self._highs.addCols(
            len(starts),
            zeros,
            zeros,
            zeros + np.inf,
            len(values),
            starts.astype(np.int32),
            rows.astype(np.int32),
            values,
        )

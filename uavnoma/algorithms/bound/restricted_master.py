"""The restricted master problem of the Dantzig-Wolfe reformulation.

It is the linear program in which subchannels time-share the configurations known so far, so as to
maximise t / P. Every variable is divided by P, which makes that ratio linear (the Charnes-Cooper
transformation). Its duals suggest multipliers. See section 5 of docs/method/bound.md.

`Rows` lists the rows. The columns are, in order:

- a slack for each row; that of a block's row is an idle configuration;
- a supply for each breakpoint of S(P), which brings the least t and its demand with it;
- a further demand for each other breakpoint of D(t);
- an artificial variable for each rate row, which makes up missing rate at a penalty;
- the configurations.

A negative optimum means that the known configurations cannot meet the minimum rates.
"""

from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.closed_form import ClosedFormBounds
from uavnoma.algorithms.bound.decomposition import Branch, Multipliers, Relaxation, demanded_mbps
from uavnoma.algorithms.bound.pricing import MOST_LINKS, Pricing, link_nats, points_of
from uavnoma.algorithms.bound.ratio import Ratio
from uavnoma.algorithms.bound.simplex import (
    Simplex,
    empty_simplex,
    objective_value,
    optimise,
    price_out,
    restart,
)
from uavnoma.algorithms.compiled import inlined, subroutine
from uavnoma.model.units import Floats, Ints

UNKNOWN = -2  # In place of a configuration's users, if only its powers are known

_MOST_DEMAND_BREAKPOINTS = 24
_ARTIFICIAL_PENALTY = 100.0  # Caps the users' duals, which add up to 1 unless C5 binds.
_NEW_COLUMNS_A_ROW = 4  # The room for configurations that pricing finds
_MOST_PIVOTS_A_ROW = 20  # In one solution
_PIVOTS_A_ROW_BETWEEN_RESTARTS = 100  # Rounding errors build up in the inverse of the basis.


# What the masters of all branches share


class Rows(NamedTuple):
    """Where each range of rows starts.

    First comes a rate row for each class of users, and one for their sum if t is a sum: the rate
    demanded, less the rate delivered. These, the loads and the powers are the linking rows, whose
    duals are multipliers.
    """

    load: int  # For each UAV: its load, less its capacity
    power: int  # For each UAV, and their total if P is that: what it draws, less what is supplied
    balance: int  # One row: the demand columns' total weight, less the supply columns'
    peak: int  # One row: P, which the transformation makes 1
    block: int  # For each block, its convexity row: its configurations' time, less its subchannels


class Scaling(NamedTuple):
    """The factors that bring the program's entries near to 1.

    A sum or a total that the objective does not use has the factor 0, and no row of its own.
    """

    user_row: Ints  # [user + 1]: its class. The multipliers within one are in fixed proportion.
    rate: Floats  # [user + 1]: for each Mb/s
    load: Floats  # [uav]: for each Mb/s
    uav_row: Ints  # [uav + 1]: its power row
    power: Floats  # [uav + 1]: for each watt drawn
    ratio: float  # The program's objective, over t / P


class Template(NamedTuple):
    """The rows, and the columns that are fixed: supplies, demands and artificial variables."""

    rows: Rows
    scaling: Scaling
    matrix: Floats  # [row before the blocks', fixed column]
    objective: Floats  # [fixed column]
    time: Floats  # [fixed column]: how much time it gives each subchannel
    idle_penalty: float  # On the peak row's slack: doing nothing is worse than any missing rate


def template_of(
    relaxation: Relaxation, ratio: Ratio, user_class: Ints, closed: ClosedFormBounds
) -> Template:
    """The shared part, scaled by the typical values in `closed`."""
    summed, total = ratio.numerator == "sum", ratio.denominator == "total"
    rates, uavs = int(user_class.max()) + 1 + summed, len(relaxation.capacity_mbps)
    linking = rates + 2 * uavs + total
    rows = Rows(rates, rates + uavs, balance=linking, peak=linking + 1, block=linking + 2)

    solo_mbps, typical = closed.solo_mbps, closed.typical_numerator
    share = 1 / solo_mbps / np.bincount(user_class, 1 / solo_mbps)[user_class]
    typical_mbps = (
        relaxation.slope * typical if relaxation.slope.any() else relaxation.min_rate_mbps
    )
    user_mbps = np.maximum(solo_mbps / len(solo_mbps) / 10, typical_mbps[:-1])
    class_mbps = np.bincount(user_class, share * user_mbps)
    numerator = typical if relaxation.slope.any() else 1.0
    scaling = Scaling(
        user_row=np.append(user_class, rates - 1),
        rate=np.append(share / class_mbps[user_class], summed / typical),
        load=1 / np.maximum(relaxation.capacity_mbps, solo_mbps.max() / 100),
        uav_row=np.append(np.arange(uavs) + rows.power, linking - 1),
        power=np.append(np.ones(uavs), total) / relaxation.supplied_w[:, 0].clip(closed.typical_w),
        ratio=closed.typical_denominator / numerator,
    )

    numerators = _demand_breakpoints(relaxation)
    demand = np.zeros((rows.block, len(numerators)))
    np.add.at(
        demand, scaling.user_row, scaling.rate[:, None] * demanded_mbps(relaxation, numerators)
    )
    least_demand, demand = demand[:, :1], demand[:, 1:] - demand[:, :1]
    demand[rows.balance] = 1
    supply = np.repeat(least_demand, len(relaxation.denominators), axis=1)
    supply[rows.load : rows.power] = -(relaxation.capacity_mbps * scaling.load)[:, None]
    np.add.at(supply, scaling.uav_row, -scaling.power[:, None] * relaxation.supplied_w)
    supply[rows.balance] = -1
    supply[rows.peak] = relaxation.denominators / closed.typical_denominator

    matrix = np.hstack([supply, demand, -np.eye(rows.block, rates)])
    objective, time = np.zeros((2, matrix.shape[1]))
    supplies, demands = slice(supply.shape[1]), slice(supply.shape[1], -rates)
    objective[supplies], time[supplies] = numerators[0] / numerator, 1
    objective[demands] = (numerators[1:] - numerators[0]) / numerator
    objective[-rates:] = -_ARTIFICIAL_PENALTY
    norm = np.abs(matrix).max(axis=0)
    idle_penalty = _ARTIFICIAL_PENALTY * (1 + 2 * float(least_demand.sum() / supply[rows.peak, -1]))
    return Template(rows, scaling, matrix / norm, objective / norm, time / norm, idle_penalty)


def _demand_breakpoints(relaxation: Relaxation) -> Floats:
    """The least t, those at which D(t) bends or a sample of them, and the highest."""
    most = relaxation.most_numerator
    onsets = np.unique(np.append(np.minimum(relaxation.onset, most), most))
    sample = np.linspace(0, len(onsets) - 1, _MOST_DEMAND_BREAKPOINTS).astype(np.int64)
    return np.asarray(onsets[np.unique(sample)])


def first_duals(template: Template, relaxation: Relaxation, solo_mbps: Floats) -> Floats:
    """[linking row]: a start with mu_j = 0, and with w_i in inverse proportion to the solo rate
    of each user that needs a rate. If t is a sum, only that has a multiplier."""
    rows, scaling = template.rows, template.scaling
    duals, uavs = np.zeros(rows.balance), len(scaling.load)
    needs = (relaxation.slope + relaxation.min_rate_mbps)[:-1] > 0
    if scaling.rate[-1] > 0:
        duals[scaling.user_row[-1]] = 1
    elif needs.any():
        duals[scaling.user_row[:-1][needs]] = (1 / solo_mbps / scaling.rate[:-1])[needs]
        duals /= duals.sum()
    if scaling.power[-1] > 0:
        duals[scaling.uav_row[-1]] = 1
    else:
        duals[rows.power :] = 1 / uavs
    return duals


# The master of one branch


class Columns(NamedTuple):
    """Configurations, kept outside a master so that another can start from them."""

    block: Ints  # [column]
    point: Ints  # [column]: the power levels
    user: Ints  # [column, slot, link]: the weakest first, and then -1
    entries: Floats  # [column, linking row]

    def take(self, which: Ints) -> "Columns":
        return Columns(self.block[which], self.point[which], self.user[which], self.entries[which])

    def plus(self, other: "Columns") -> "Columns":
        return Columns._make(np.concatenate(pair) for pair in zip(self, other, strict=True))


def columns_at(template: Template, branch: Branch, points: Ints) -> Columns:
    """A configuration for each block, with these powers and with users left for pricing to pick."""
    blocks, slots = branch.uav.shape
    users = np.full((blocks, slots, MOST_LINKS), UNKNOWN)
    return Columns(np.arange(blocks), points, users, np.zeros((blocks, template.rows.balance)))


class Master(NamedTuple):
    """One branch's program, with the configuration that each column stands for."""

    simplex: Simplex
    rows: Rows
    scaling: Scaling
    sum_weight: Floats  # [user]
    drawn_per_w: Floats  # [uav]
    first_added: int  # The first column after the slacks and the fixed ones
    block: Ints  # [column]: -1 unless it is a configuration
    point: Ints  # [column]
    user: Ints  # [column, slot, link]
    norm: Floats  # [column]: what a configuration's entries were divided by
    columns: Ints  # [1]: how many are in use
    pivots: Ints  # [1]: since the last restart; 0 asks for one
    # Working space
    value: Floats  # [column]: for `best_known_values`
    new_entries: Floats  # [linking row]: the configuration that `read_column` read
    new_users: Ints  # [slot, link]: its users


def master_of(template: Template, relaxation: Relaxation, branch: Branch, inherited: int) -> Master:
    """A master with only the idle configurations, and room for `inherited` others and more."""
    rows, (blocks, slots) = template.rows, branch.uav.shape
    height = rows.block + blocks
    first_added = height + len(template.objective)
    width = first_added + inherited + _NEW_COLUMNS_A_ROW * height
    idle, fixed = np.arange(rows.block, height), slice(height, first_added)

    simplex = empty_simplex(height, width)
    np.fill_diagonal(simplex.matrix, 1)
    simplex.objective[rows.peak] = -template.idle_penalty
    simplex.matrix[: rows.block, fixed] = template.matrix
    simplex.matrix[rows.block :, fixed] = -branch.subchannels[:, None] * template.time
    simplex.objective[fixed] = template.objective
    # An idle configuration serves nobody, at the lowest powers that its block allows.
    scaling = template.scaling
    idle_w = relaxation.level_w[branch.uav, branch.low] * relaxation.drawn_per_w[branch.uav]
    entries = (scaling.uav_row[branch.uav], idle[:, None])
    np.add.at(simplex.matrix, entries, idle_w * scaling.power[branch.uav])
    simplex.matrix[scaling.uav_row[-1], idle] += idle_w.sum(axis=1) * scaling.power[-1]
    block, point = np.full(width, -1), np.zeros(width, np.int64)
    block[idle], point[idle] = np.arange(blocks), points_of(branch.low)
    return Master(
        simplex=simplex,
        rows=rows,
        scaling=scaling,
        sum_weight=relaxation.sum_weight,
        drawn_per_w=relaxation.drawn_per_w,
        first_added=first_added,
        block=block,
        point=point,
        user=np.full((width, slots, MOST_LINKS), -1),
        norm=np.ones(width),
        columns=np.array([first_added]),
        pivots=np.zeros(1, np.int64),
        value=np.zeros(width),
        new_entries=np.zeros(rows.balance),
        new_users=np.zeros((slots, MOST_LINKS), np.int64),
    )


@subroutine
def read_column(master: Master, pricing: Pricing) -> None:
    """Set `new_users` and `new_entries` to the configuration that pricing found last.

    Its entries are -r_ijn in the users' rows, sum_i r_ijn in the loads' and what p_jn draws in the
    powers', each times its scale. A link drops any rate that has no weight.
    """
    entries, rows, scaling = master.new_entries, master.rows, master.scaling
    for row in range(len(entries)):
        entries[row] = 0.0
    for slot in range(len(pricing.uav)):
        uav, to_w, candidate = pricing.uav[slot], pricing.power_w[slot], 0
        drawn_w = to_w * master.drawn_per_w[uav]
        entries[scaling.uav_row[uav]] += drawn_w * scaling.power[uav]
        entries[scaling.uav_row[-1]] += drawn_w * scaling.power[-1]
        for link in range(MOST_LINKS):
            candidate = pricing.link[slot, link] if candidate >= 0 else -1
            if candidate < 0:
                master.new_users[slot, link] = -1
                continue
            user = master.new_users[slot, link] = pricing.user[slot, candidate]
            if pricing.weight[slot, candidate] > 0:
                nats = link_nats(pricing, slot, link, to_w)
                credited = min(nats, pricing.cap_nats[slot, candidate]) if pricing.capped else nats
                carried = nats if pricing.weight_above[slot, candidate] > 0 else credited
                credited_mbps, mbps = (
                    credited * pricing.mbps_per_nat,
                    carried * pricing.mbps_per_nat,
                )
                entries[scaling.user_row[user]] -= credited_mbps * scaling.rate[user]
                entries[scaling.user_row[-1]] -= mbps * master.sum_weight[user] * scaling.rate[-1]
                entries[rows.load + uav] += mbps * scaling.load[uav]
            to_w = pricing.link_from_w[slot, link]
    pricing.steps[0] += 40 + len(entries) // 4


@subroutine
def add_column(master: Master, block: int, point: int, users: Ints, entries: Floats) -> None:
    """Add a configuration, divided by its largest entry.

    In a full master it replaces the one with the most negative reduced cost, if there is one.
    """
    matrix, reduced_cost = master.simplex.matrix, master.simplex.reduced_cost
    column = master.columns[0]
    if column < len(master.block):
        master.columns[0] += 1
    else:
        column = master.first_added
        for other in range(master.first_added, len(master.block)):
            column = other if reduced_cost[other] < reduced_cost[column] else column
        if not reduced_cost[column] < 0:
            return
    norm = 1.0
    for row in range(len(entries)):
        norm = max(norm, abs(entries[row]))
    for row in range(len(matrix)):
        matrix[row, column] = entries[row] / norm if row < len(entries) else 0.0
    matrix[master.rows.block + block, column] = 1 / norm
    master.block[column], master.point[column], master.norm[column] = block, point, norm
    reduced_cost[column] = 0.0
    for slot in range(len(users)):
        for link in range(MOST_LINKS):
            master.user[column, slot, link] = users[slot, link]


@inlined
def solve_master(master: Master) -> tuple[float, int]:
    """Reoptimise from the last basis. Returns the optimum t / P, and the number of pivots."""
    height = len(master.simplex.basis)
    if not 0 < master.pivots[0] < _PIVOTS_A_ROW_BETWEEN_RESTARTS * height:
        restart(master.simplex, master.rows.peak)
        master.pivots[0] = 1
    most_pivots = _MOST_PIVOTS_A_ROW * height
    pivots = optimise(master.simplex, master.columns[0], most_pivots)
    master.pivots[0] = 0 if pivots == most_pivots else master.pivots[0] + pivots
    return objective_value(master.simplex) / master.scaling.ratio, pivots


@inlined
def unscale(master: Master, duals: Floats, multipliers: Multipliers) -> None:
    """Set the multipliers w_i, mu_j and lambda_j that duals [linking row] stand for."""
    rows, scaling = master.rows, master.scaling
    for user in range(len(multipliers.rate)):
        multipliers.rate[user] = duals[scaling.user_row[user]] * scaling.rate[user]
    for uav in range(len(multipliers.load)):
        multipliers.load[uav] = duals[rows.load + uav] * scaling.load[uav]
    for uav in range(len(multipliers.power)):
        multipliers.power[uav] = duals[scaling.uav_row[uav]] * scaling.power[uav]


@inlined
def best_known_values(master: Master, duals: Floats, best: Floats) -> None:
    """Set `best` [block] to the highest -duals @ entries among the block's configurations."""
    price_out(master.simplex.matrix, duals, master.columns[0], master.value)
    for block in range(len(best)):
        best[block] = -np.inf
    for column in range(master.columns[0]):
        block = master.block[column]
        if block >= 0:
            best[block] = max(best[block], master.value[column] * master.norm[column])


def solution_of(master: Master, template: Template) -> tuple[Columns, Floats]:
    """The configurations in use and those nearest to it, with how many subchannels each fills."""
    simplex, height = master.simplex, len(master.simplex.basis)
    values = np.zeros(len(master.block))
    values[simplex.basis] = simplex.values
    time = float(values[height : master.first_added] @ template.time)
    usage = values / master.norm / max(time, 1e-300)  # Undoes the division by P.
    known = np.flatnonzero(master.block >= 0)
    kept = known[np.argsort(-(simplex.reduced_cost + usage)[known], kind="stable")[: 2 * height]]
    entries = (simplex.matrix[: master.rows.balance, kept] * master.norm[kept]).T
    columns = Columns(master.block[kept], master.point[kept], master.user[kept], entries.copy())
    return columns, usage[kept]

"""The linear program in which subchannels time-share configurations.

Every variable is divided by the peak power, which makes the ratio linear. The rows are:

- one for each class of users: the rate demanded, less the rate delivered;
- two for each UAV: its load, and its power, less what is supplied;
- the supply columns' total weight, less the demand columns'; and the peak power, which is 1;
- one for each block: its configurations' time, less its subchannels.

The columns are a slack or an idle configuration for each row, a demand at each kink of the
least rate, a supply at each kink of the peak power, a penalised shortfall for each class, and
then the configurations. A negative optimum means that the minimum rates are out of reach.
"""

from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.bound.market import MOST_LINKS
from uavnoma.algorithms.bound.problem import Branch, Prices, Relaxation, packed
from uavnoma.algorithms.bound.simplex import Simplex, empty_simplex
from uavnoma.model.units import Floats, Ints

_MOST_DEMAND_KINKS = 24
_SHORTFALL_PENALTY = 100.0  # Caps the duals. Scaled, they add up to 1 unless C5 binds.
UNKNOWN = -2  # In place of a configuration's users, if only its powers are known
_ROOM = 4  # New configurations that a program can hold, for each row


class Frame(NamedTuple):
    """What the programs of all branches share. Scales bring entries near to 1."""

    row: Ints  # [user]: its class. The prices within one are in fixed proportion.
    rate_scale: Floats  # [user]
    load_scale: Floats  # [uav]
    power_scale: float
    reward_scale: float  # The objective, over the least rate in Mb/s a watt
    fixed: Floats  # [row, column]: demands, supplies and shortfalls, down to the peak's row
    fixed_reward: Floats  # [column]
    fixed_time: Floats  # [column]: how many times it supplies each subchannel
    idle_penalty: float  # On the peak power's slack: doing nothing is worse than any shortfall


class Columns(NamedTuple):
    """Configurations of one subchannel."""

    block: Ints  # [column]
    point: Ints  # [column]: the power levels, packed
    user: Ints  # [column, slot, link]: the lead first, then -1
    entries: Floats  # [column, row]: in the rows of users and UAVs

    def take(self, which: Ints) -> "Columns":
        return Columns(self.block[which], self.point[which], self.user[which], self.entries[which])

    def plus(self, other: "Columns") -> "Columns":
        return Columns._make(np.concatenate(pair) for pair in zip(self, other, strict=True))


class Program(NamedTuple):
    """One branch's program, and the state of the search for its prices."""

    simplex: Simplex
    first: int  # The first column after the fixed ones
    block: Ints  # [column]: -1 unless it is a configuration
    point: Ints  # [column]
    user: Ints  # [column, slot, link]
    size: Floats  # [column]: what a configuration's entries were divided by
    centre: Floats  # [row of a user or UAV]: the best duals so far
    trial: Floats  # [row of a user or UAV]: the duals being tried
    prices: Prices  # The same, unscaled
    worth: Floats  # [column]: what a configuration earns at them
    earnings: Floats  # [block]: the most that one earns there
    entries: Floats  # [row of a user or UAV]: the configuration being added
    links: Ints  # [slot, link]: its users
    counters: Ints  # Indexed by the names below


COLUMNS, ROUNDS, PIVOTS = range(3)


def frame_of(relaxation: Relaxation, solo_mbps: Floats, row: Ints, unit_w: float) -> Frame:
    """The fixed part, given each user's class, and its rate alone at the peak power `unit_w`."""
    users, uavs = relaxation.gain.shape
    unit_mbps = (
        min(solo_mbps.min() * min(1, uavs / users), relaxation.capacity_mbps.sum() / users) / 2
    )
    share = 1 / solo_mbps / np.bincount(row, 1 / solo_mbps)[row]
    typical_mbps = np.maximum(np.bincount(row, share * solo_mbps) / users / 10, unit_mbps)
    rate_scale = share / typical_mbps[row]
    load_scale = 1 / np.maximum(relaxation.capacity_mbps, solo_mbps.max() / 100)

    classes, peaks_w, kinks_mbps = len(typical_mbps), relaxation.peaks_w, _kinks_mbps(relaxation)
    demand = np.zeros((classes + 2 * uavs + 2, len(kinks_mbps)))
    wanted_mbps = np.maximum(relaxation.min_rate_mbps[:, None], kinks_mbps)
    np.add.at(demand, row, rate_scale[:, None] * wanted_mbps)
    demand[-2] = -1
    supply = np.zeros((len(demand), len(peaks_w)))
    allowed_w = np.minimum(peaks_w, relaxation.max_power_w[:, None])
    supply[classes : classes + uavs] = -(relaxation.capacity_mbps * load_scale)[:, None]
    supply[classes + uavs : -2] = (relaxation.circuit_power_w[:, None] - allowed_w) / unit_w
    supply[-2], supply[-1] = 1, peaks_w / unit_w

    fixed = np.hstack([demand, supply, -np.eye(len(demand), classes)])
    size = np.abs(fixed).max(axis=0)
    reward, time = np.zeros((2, len(size)))
    reward[: len(kinks_mbps)], reward[-classes:] = kinks_mbps / unit_mbps, -_SHORTFALL_PENALTY
    time[len(kinks_mbps) : -classes] = 1
    return Frame(
        row=row,
        rate_scale=rate_scale,
        load_scale=load_scale,
        power_scale=1 / unit_w,
        reward_scale=float(unit_w / unit_mbps),
        fixed=fixed / size,
        fixed_reward=reward / size,
        fixed_time=time / size,
        idle_penalty=float(
            _SHORTFALL_PENALTY * (1 + 2 * demand[:classes, 0].sum() / supply[-1, -1])
        ),
    )


def _kinks_mbps(relaxation: Relaxation) -> Floats:
    """The least rates at which demand bends, or a sample of them; and the highest there can be."""
    kinks_mbps = np.unique(np.minimum(relaxation.min_rate_mbps, relaxation.most_rate_mbps))
    sample = np.unique(np.linspace(0, len(kinks_mbps) - 1, _MOST_DEMAND_KINKS).astype(np.int64))
    return np.append(kinks_mbps[sample], relaxation.most_rate_mbps)


def first_centre(frame: Frame, solo_mbps: Floats) -> Floats:
    """Duals to start from: rates count in inverse proportion to `solo_mbps`, and powers alike."""
    rate, uavs = np.zeros(frame.row.max() + 1), len(frame.load_scale)
    rate[frame.row] = 1 / solo_mbps / frame.rate_scale
    return np.concatenate([rate / rate.sum(), np.zeros(uavs), np.full(uavs, 1 / uavs)])


def columns_at(frame: Frame, branch: Branch, points: Ints) -> Columns:
    """A configuration for each block, with these powers and whichever users earn the most."""
    blocks, slots = branch.uav.shape
    users = np.full((blocks, slots, MOST_LINKS), UNKNOWN)
    return Columns(np.arange(blocks), points, users, np.zeros((blocks, len(frame.fixed) - 2)))


def program_of(
    relaxation: Relaxation, frame: Frame, branch: Branch, centre: Floats, inherited: int
) -> Program:
    """A program with no configuration but the idle ones, and room for `inherited` and more."""
    (shared, fixed), (blocks, slots) = frame.fixed.shape, branch.uav.shape
    users, uavs = relaxation.gain.shape
    rows = shared + blocks
    first = rows + fixed
    columns = first + inherited + _ROOM * rows
    simplex = empty_simplex(rows, columns)
    each = np.arange(rows)
    simplex.matrix[each, each] = 1
    simplex.matrix[:shared, rows:first] = frame.fixed
    simplex.matrix[shared:, rows:first] = -branch.subchannels[:, None] * frame.fixed_time
    simplex.reward[rows:first], simplex.reward[shared - 1] = frame.fixed_reward, -frame.idle_penalty
    idle_power = relaxation.level_w[branch.uav, branch.low] * frame.power_scale
    np.add.at(simplex.matrix, (shared - 2 - uavs + branch.uav, each[shared:, None]), idle_power)
    block, point = np.full(columns, -1), np.zeros(columns, np.int64)
    block[shared:rows] = each[:blocks]
    point[shared:rows] = packed(branch.low)
    return Program(
        simplex=simplex,
        first=first,
        block=block,
        point=point,
        user=np.full((columns, slots, MOST_LINKS), -1),
        size=np.ones(columns),
        centre=centre.copy(),
        trial=centre.copy(),
        prices=Prices(np.zeros(users), np.zeros(uavs), np.zeros(uavs)),
        worth=np.zeros(columns),
        earnings=np.zeros(blocks),
        entries=np.zeros(shared - 2),
        links=np.zeros((slots, MOST_LINKS), np.int64),
        counters=np.array([first, 0, 0]),
    )


def useful_columns(program: Program, frame: Frame) -> tuple[Columns, Floats]:
    """The configurations in use and those nearest to it, with how many subchannels each fills."""
    simplex, rows = program.simplex, len(program.simplex.basis)
    values = np.zeros(len(program.block))
    values[simplex.basis] = simplex.values
    time = float(values[rows : program.first] @ frame.fixed_time)
    filled = values / program.size / max(time, 1e-300)
    known = np.flatnonzero(program.block >= 0)
    kept = known[np.argsort(-(simplex.profit + filled)[known], kind="stable")[: 2 * rows]]
    entries = (simplex.matrix[: len(program.centre), kept] * program.size[kept]).T
    columns = Columns(program.block[kept], program.point[kept], program.user[kept], entries.copy())
    return columns, filled[kept]

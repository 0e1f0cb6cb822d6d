"""Keep a program's configurations: value them, add them, and inherit a parent branch's."""

import numpy as np

from uavnoma.algorithms.bound.climbing import nearest
from uavnoma.algorithms.bound.market import MOST_LINKS, Market, level_of, noise_of, stock
from uavnoma.algorithms.bound.problem import Branch, Relaxation
from uavnoma.algorithms.bound.program import COLUMNS, UNKNOWN, Columns, Frame, Program
from uavnoma.algorithms.bound.simplex import price_columns
from uavnoma.algorithms.bound.slots import nats, point_value
from uavnoma.algorithms.compiled import inlined, subroutine
from uavnoma.model.units import Floats, Ints


@inlined
def inherit(
    program: Program,
    market: Market,
    relaxation: Relaxation,
    frame: Frame,
    branch: Branch,
    columns: Columns,
) -> None:
    """Add configurations. One that its block forbids gives way to the nearest that it allows."""
    set_prices(program, frame)
    for block in range(len(branch.kind)):
        stock(market, relaxation, branch, block, program.prices)
        for column in range(len(columns.block)):
            if columns.block[column] != block:
                continue
            point = columns.point[column]
            if _allowed(branch, columns, column):
                keep(program, block, point, columns.user[column], columns.entries[column])
            else:
                point = nearest(market, point)
                point_value(market, point)
                describe(program, market, relaxation, frame)
                keep(program, block, point, program.links, program.entries)


@inlined
def set_prices(program: Program, frame: Frame) -> None:
    """Unscale the trial duals."""
    uavs = len(frame.load_scale)
    loads = len(program.trial) - 2 * uavs
    for user in range(len(frame.row)):
        program.prices.rate[user] = program.trial[frame.row[user]] * frame.rate_scale[user]
    for uav in range(uavs):
        program.prices.load[uav] = program.trial[loads + uav] * frame.load_scale[uav]
        program.prices.power[uav] = program.trial[loads + uavs + uav] * frame.power_scale


@inlined
def value_columns(program: Program) -> None:
    """What each configuration, and the best of each block, earns at the trial duals."""
    count = program.counters[COLUMNS]
    price_columns(program.simplex.matrix, program.trial, count, program.worth)
    for block in range(len(program.earnings)):
        program.earnings[block] = -np.inf
    for column in range(count):
        block = program.block[column]
        if block >= 0:
            program.worth[column] *= program.size[column]
            program.earnings[block] = max(program.earnings[block], program.worth[column])


@subroutine
def describe(program: Program, market: Market, relaxation: Relaxation, frame: Frame) -> None:
    """Set the program's `links` and `entries` to the configuration last valued in the market."""
    entries, uavs = program.entries, len(frame.load_scale)
    loads = len(entries) - 2 * uavs
    for row in range(len(entries)):
        entries[row] = 0.0
    for slot in range(len(market.uav)):
        uav, to_w, place = market.uav[slot], market.power_w[slot], 0
        entries[loads + uavs + uav] += to_w * frame.power_scale
        for link in range(MOST_LINKS):
            place = market.link[slot, link] if place >= 0 else -1
            user = program.links[slot, link] = market.user[slot, place] if place >= 0 else -1
            if place < 0:
                continue
            from_w = market.link_from_w[slot, link]
            if market.weight[slot, place] > 0:  # Otherwise the backhaul is better off without it.
                mbps = nats(noise_of(market, slot, place), from_w, to_w) * relaxation.mbps_per_nat
                entries[frame.row[user]] -= mbps * frame.rate_scale[user]
                entries[loads + uav] += mbps * frame.load_scale[uav]
            to_w = from_w
    market.steps[0] += 40 + len(entries) // 4


@subroutine
def keep(program: Program, block: int, point: int, links: Ints, entries: Floats) -> None:
    """Add a configuration; when there is no room, in place of the least profitable one."""
    matrix, profit, place = (
        program.simplex.matrix,
        program.simplex.profit,
        program.counters[COLUMNS],
    )
    if place < len(program.block):
        program.counters[COLUMNS] += 1
    else:
        place = program.first
        for column in range(program.first, len(program.block)):
            place = column if profit[column] < profit[place] else place
        if not profit[place] < 0:
            return
    size = 1.0
    for row in range(len(entries)):
        size = max(size, abs(entries[row]))
    for row in range(len(matrix)):
        matrix[row, place] = entries[row] / size if row < len(entries) else 0.0
    matrix[len(entries) + 2 + block, place] = 1 / size
    program.block[place], program.point[place], program.size[place] = block, point, size
    profit[place] = 0.0
    for slot in range(len(links)):
        for link in range(MOST_LINKS):
            program.user[place, slot, link] = links[slot, link]


@inlined
def _allowed(branch: Branch, columns: Columns, column: int) -> bool:
    block = columns.block[column]
    for slot in range(branch.uav.shape[1]):
        level = level_of(columns.point[column], slot)
        if not branch.low[block, slot] <= level <= branch.high[block, slot]:
            return False
        for link in range(MOST_LINKS):
            user, may = (
                columns.user[column, slot, link],
                branch.may_join if link else branch.may_lead,
            )
            if user == UNKNOWN or (user >= 0 and not may[block, slot, user]):
                return False
    return True

"""One Newton step of the interior-point method, in time linear in the number of subchannels.

Subchannels meet only in the totals, so each one's powers are eliminated on their own. A
subchannel's block has a row for each link, and these columns: its Hessian; the gradients of each
link's rate, of each UAV's power and of each UAV's load; and its right-hand side. What remains is
one dense system in the totals' duals and the two aims.
"""

from uavnoma.algorithms.compiled import inlined
from uavnoma.algorithms.joint.interior import DECODING_LEEWAY, Interior, coupling, order_row
from uavnoma.algorithms.joint.problem import Problem, peak_w
from uavnoma.algorithms.joint.state import HEADROOM, LEVEL
from uavnoma.algorithms.joint.symmetric import add_multiple, eliminate, substitute_back
from uavnoma.model.units import Floats


@inlined
def find_step(problem: Problem, work: Interior, damping: float) -> bool:
    """Set every link's step and row's change, unless the step would not lead to a maximum.

    `damping` is the share of the rates' wrong-way curvature to leave out. At 1 the step is one of
    successive convex approximation, and always exists.
    """
    size, uavs = len(work.solution), problem.gain.shape[1]
    _begin_system(problem, work)
    negative = 0
    for subchannel in range(len(work.blocks)):
        links = work.starts[subchannel + 1] - work.starts[subchannel]
        _fill_block(problem, work, subchannel, damping)
        negative += eliminate(work.blocks[subchannel], links, 2 * (links + uavs) + 1)
        _fold_block(problem, work, subchannel)
    if eliminate(work.system, size, size + 1) != negative + 2:
        return False
    substitute_back(work.system, size, size, work.solution)
    for subchannel in range(len(work.blocks)):
        _step_block(problem, work, subchannel)
    _step_totals(problem, work)
    return True


@inlined
def _tie(problem: Problem, total: int) -> tuple[int, float]:
    """The aim in a total's tied row, and its coefficient there."""
    return (LEVEL, -problem.share[total]) if total < len(problem.gain) else (HEADROOM, 1.0)


@inlined
def _dual(work: Interior, total: int) -> float:
    return float(work.rows[2 * total].dual + work.rows[2 * total + 1].dual)


@inlined
def _total_of(problem: Problem, work: Interior, subchannel: int, gradient: int) -> int:
    """The total that a block's gradient column adds to."""
    link, stop = work.starts[subchannel] + gradient, work.starts[subchannel + 1]
    return int(work.links[link].user if link < stop else len(problem.gain) + link - stop)


@inlined
def _clear(line: Floats) -> None:
    for index in range(len(line)):
        line[index] = 0.0


@inlined
def _begin_system(problem: Problem, work: Interior) -> None:
    system, totals = work.system, len(work.totals)
    for row in range(len(system)):
        _clear(system[row, row:])
    system[totals + LEVEL, -1] = -1 / work.aims[LEVEL]
    system[totals + HEADROOM, -1] = problem.power_weight / peak_w(problem, work.aims[HEADROOM])
    for total in range(totals):
        tied, fixed = work.rows[2 * total], work.rows[2 * total + 1]
        aim, slope = _tie(problem, total)
        give = 1 / (tied.stiffness + fixed.stiffness)
        system[total, total] = give
        system[total, totals + aim] = give * slope * tied.stiffness
        system[total, -1] = give * (tied.push + fixed.push)
        system[totals + aim, totals + aim] -= (
            give * slope * slope * tied.stiffness * fixed.stiffness
        )
        system[totals + aim, -1] -= (
            give * slope * (tied.push * fixed.stiffness - fixed.push * tied.stiffness)
        )


@inlined
def _add_square(block: Floats, vector: Floats, size: int, times: float) -> None:
    for row in range(size):
        add_multiple(block[row, row:size], vector[row:size], times * vector[row])


@inlined
def _fill_block(problem: Problem, work: Interior, subchannel: int, damping: float) -> None:
    users, uavs = problem.gain.shape
    block, start, heard = work.blocks[subchannel], work.starts[subchannel], work.scratch
    size = work.starts[subchannel + 1] - start
    for own in range(size):
        _clear(block[own, : 2 * (size + uavs) + 1])
    for own in range(size):
        link = work.links[start + own]
        # The rate is log(noise + power) - log(noise), and both are linear in the powers.
        per_noise, per_sum = 1 / link.noise_w, 1 / (link.noise_w + link.power_w)
        for other in range(size):
            heard[other] = coupling(problem, link, work.links[start + other])
            heard[other] += own - link.place <= other < own
            slope = per_sum if other == own else -heard[other] * link.power_w * per_noise * per_sum
            block[other, size + own] = slope
            block[other, 2 * size + uavs + link.uav] -= slope
        block[own, 2 * size + link.uav] = -1.0
        worth = _dual(work, link.user) - _dual(work, users + uavs + link.uav)
        for curvature in (-worth * per_noise * per_noise, worth * per_sum * per_sum):
            _add_square(block, heard, size, curvature * (1 - damping * (curvature < 0)))
            heard[own] = 1.0
        _add_link_rows(problem, work, subchannel, own)


@inlined
def _decoding_slope(problem: Problem, work: Interior, link: int, other: int) -> float:
    weaker = coupling(problem, work.links[link], work.links[other])
    return weaker * DECODING_LEEWAY - coupling(problem, work.links[link - 1], work.links[other])


@inlined
def _add_link_rows(problem: Problem, work: Interior, subchannel: int, own: int) -> None:
    block, start = work.blocks[subchannel], work.starts[subchannel]
    size, row = work.starts[subchannel + 1] - start, order_row(work, start + own)
    order, decoding, last = work.rows[row], work.rows[row + 1], 2 * (size + problem.gain.shape[1])
    block[own, own] += order.stiffness
    block[own, last] += order.push
    if work.links[start + own].place > 0:
        block[own - 1, own - 1] += order.stiffness
        block[own - 1, own] -= order.stiffness
        block[own - 1, last] -= order.push
    if decoding.used:
        for other in range(size):
            work.scratch[other] = _decoding_slope(problem, work, start + own, start + other)
            block[other, last] += decoding.push * work.scratch[other]
        _add_square(block, work.scratch, size, decoding.stiffness)


@inlined
def _fold_block(problem: Problem, work: Interior, subchannel: int) -> None:
    """Add an eliminated block's share to the system."""
    block, size = work.blocks[subchannel], work.starts[subchannel + 1] - work.starts[subchannel]
    gradients = size + 2 * problem.gain.shape[1]
    for first in range(gradients):
        products = work.scratch[: gradients + 1 - first]
        _clear(products)
        for row in range(size):
            line = block[row, size + first : size + gradients + 1]
            add_multiple(products, line, line[0] * block[row, row])
        total = _total_of(problem, work, subchannel, first)
        work.system[total, total] += products[0]
        work.system[total, -1] -= products[-1]
        for second in range(first + 1, gradients):
            other = _total_of(problem, work, subchannel, second)
            product = products[second - first] * (1 + (other == total))
            work.system[min(total, other), max(total, other)] += product


@inlined
def _step_block(problem: Problem, work: Interior, subchannel: int) -> None:
    block, start = work.blocks[subchannel], work.starts[subchannel]
    size = work.starts[subchannel + 1] - start
    gradients = size + 2 * problem.gain.shape[1]
    for gradient in range(gradients):
        dual = work.solution[_total_of(problem, work, subchannel, gradient)]
        for row in range(size):
            block[row, size + gradients] += dual * block[row, size + gradient]
    step_w = work.scratch
    substitute_back(block, size, size + gradients, step_w)
    for own in range(size):
        link, row = work.links[start + own], order_row(work, start + own)
        order, decoding = work.rows[row], work.rows[row + 1]
        link.step_w = step_w[own]
        order.change = step_w[own] - (step_w[own - 1] if link.place > 0 else 0.0)
        decoding.change = 0.0
        for other in range(size * decoding.used):
            slope = _decoding_slope(problem, work, start + own, start + other)
            decoding.change += slope * step_w[other]


@inlined
def _step_totals(problem: Problem, work: Interior) -> None:
    for total in range(len(work.totals)):
        tied, fixed = work.rows[2 * total], work.rows[2 * total + 1]
        aim, slope = _tie(problem, total)
        aim_change = slope * work.solution[len(work.totals) + aim]
        unmet = tied.push + fixed.push - work.solution[total] - tied.stiffness * aim_change
        fixed.change = unmet / (tied.stiffness + fixed.stiffness)
        tied.change = fixed.change + aim_change

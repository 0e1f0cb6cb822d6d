"""Find good prices for one branch by column generation, and prove the ceiling that they give."""

from dataclasses import dataclass

import numpy as np

from uavnoma.algorithms.bound.boxes import BoxSearch
from uavnoma.algorithms.bound.budget import Budget
from uavnoma.algorithms.bound.certificate import Certificate, Prices, tariff_of
from uavnoma.algorithms.bound.climbing import climb
from uavnoma.algorithms.bound.market import LEVELS, MOST_LINKS, open_market
from uavnoma.algorithms.bound.master import Columns, Master, Solution, joined
from uavnoma.algorithms.bound.relaxation import Branch, Relaxation
from uavnoma.model.units import Floats, Ints

_STARTS = 6
_ROUND_STEPS, _BLOCK_STEPS = 100_000, 15_000  # What the interpreter adds
_STEPS_AT_A_TIME = 50_000_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """Prices, and the ceiling that they would give if the best configurations found are best."""

    prices: Prices
    earnings: Floats  # [block], on all its subchannels
    ceiling: float


class Generation:
    def __init__(
        self,
        relaxation: Relaxation,
        branch: Branch,
        columns: Columns,
        unit_mbps: float,
        rng: np.random.Generator,
    ) -> None:
        self.relaxation, self.branch, self.rng = relaxation, branch, rng
        self.master = Master(relaxation, branch, joined([idle_columns(branch), columns]), unit_mbps)
        self.solution: Solution | None = None
        self.best: Estimate | None = None
        self.subchannels = np.array([block.subchannels for block in branch.blocks])
        self.rounds = 0

    def improve(
        self,
        budget: Budget,
        tolerance: float,
        enough: float = -np.inf,
        rounds: int = 10**9,
        hints=None,
    ) -> None:
        """Add columns until the estimate is within `tolerance` of the program, or under `enough`."""
        smoothing = 0.5
        while budget.left > 0 and rounds > 0:
            rounds -= 1
            self.rounds += 1
            solution = self.master.solve(budget)
            if solution is None:
                return
            self.solution = solution
            for share in (1 - smoothing, 1) if self.best else (1,):
                prices = (
                    self.best.prices.towards(solution.prices, share)
                    if self.best
                    else solution.prices
                )
                columns = self.price(prices, budget)
                if self.best.ceiling <= max(enough, solution.ratio * (1 + tolerance)):
                    return
                if self.master.add_improving(columns, solution, 1e-7):
                    break
            else:
                return

    def price(self, prices: Prices, budget: Budget, hints=None) -> Columns:
        """Climb from the configurations in use, and from a few random ones."""
        relaxation, branch = self.relaxation, self.branch
        tariff, known = tariff_of(relaxation, branch, prices), self.master.columns
        width = known.level.shape[1]
        used = (
            np.flatnonzero(self.solution.subchannels > 0)
            if self.solution
            else np.zeros(0, np.int64)
        )
        used = self.rng.permutation(used)
        variants = len(prices.rate) // len(prices.load) // 4
        found, earnings = [], np.empty(len(branch.blocks))
        for index, block in enumerate(branch.blocks):
            own = used[known.block[used] == index][: 12 if width > 1 else 2]
            starts = np.concatenate(
                [known.level[own], self.rng.integers(-LEVELS // 3, LEVELS, (2, width))]
            )
            if hints is not None:
                starts = np.concatenate([starts, hints[index][None]])
            market = open_market(relaxation.radios, block, tariff)
            values, levels, users, nats = climb(market, starts, variants, width)
            budget.spend(_BLOCK_STEPS + int(market.steps[0]))
            earnings[index] = block.subchannels * values.max()
            uavs = np.empty_like(levels)
            uavs[:] = padded(block.uavs, width)
            found.append(
                Columns(
                    np.full(len(values), index), uavs, levels, users, nats * relaxation.mbps_per_nat
                )
            )
        budget.spend(_ROUND_STEPS)
        ceiling = Certificate(relaxation, branch, prices).ceiling(earnings)
        if self.best is None or ceiling < self.best.ceiling:
            self.best = Estimate(prices, earnings, ceiling)
        return joined(found)


def padded(values: Ints, width: int) -> Ints:
    return np.concatenate([values, np.zeros(width - len(values), np.int64)])


def idle_columns(branch: Branch) -> Columns:
    width = max(len(block.uavs) for block in branch.blocks)
    shape = (len(branch.blocks), width, MOST_LINKS)
    return Columns(
        block=np.arange(len(branch.blocks)),
        uav=np.array([padded(block.uavs, width) for block in branch.blocks]),
        level=np.array([padded(block.low, width) for block in branch.blocks]),
        user=np.full(shape, -1),
        rate_mbps=np.zeros(shape),
    )


def prove(relaxation, branch, estimate, target, tolerance, budget, bits=15):
    """A proved ceiling, the corrected estimate, and the best levels of each block."""
    certificate = Certificate(relaxation, branch, estimate.prices)
    tariff = tariff_of(relaxation, branch, estimate.prices)
    counts = np.array([block.subchannels for block in branch.blocks])
    scale = (
        np.abs(estimate.earnings).sum()
        + estimate.prices.power @ relaxation.circuit_power_w
        + estimate.prices.rate @ branch.need_mbps(relaxation)
    )

    def room(ceiling):
        margins = scale * 0.7 ** np.arange(64)
        low, high = 0, 63
        while low < high:
            middle = (low + high) // 2
            if certificate.ceiling(np.append(estimate.earnings, margins[middle])) <= ceiling:
                high = middle
            else:
                low = middle + 1
        return margins[low] / counts.sum()

    near = room(max(estimate.ceiling * (1 + tolerance), target))
    proved, found, levels = [], [], []
    for index, block in enumerate(branch.blocks):
        search = BoxSearch(open_market(relaxation.radios, block, tariff), bits)
        part = budget.part(1 / (len(counts) - index))
        enough = estimate.earnings[index] / counts[index] + near
        while True:
            part.spend(
                _BLOCK_STEPS
                + search.advance(enough, near / 2, int(min(max(part.left, 0), _STEPS_AT_A_TIME)))
            )
            if (
                search.stuck
                or search.ceiling <= max(enough, search.best + near / 2)
                or part.left <= 0
            ):
                break
        proved.append(search.ceiling)
        found.append(search.best)
        levels.append(search.best_levels)
    earnings = np.maximum(estimate.earnings, counts * np.array(found))
    return (
        certificate.ceiling(counts * np.array(proved)),
        Estimate(estimate.prices, earnings, certificate.ceiling(earnings)),
        levels,
    )

"""Look for good configurations of a subchannel. Nothing here is trusted by the proof."""

from uavnoma.algorithms.bound.market import Market, level_of, with_level
from uavnoma.algorithms.bound.slots import point_value
from uavnoma.algorithms.compiled import inlined, subroutine


@subroutine
def climb(market: Market, start: int, stride: int, last_stride: int) -> tuple[int, float]:
    """Change one slot's level at a time while that pays, in ever shorter strides.

    Returns the point reached and its value, and leaves its links in the market.
    """
    point = nearest(market, start)
    value = point_value(market, point)
    while stride >= last_stride:
        for slot in range(len(market.uav)):
            before, step = point, stride
            while True:
                trial = _shifted(market, point, slot, step)
                trial_value = value if trial == point else point_value(market, trial)
                if trial_value > value:
                    point, value, step = trial, trial_value, 2 * step
                elif point == before and step > 0:
                    step = -step
                else:
                    break
        stride //= 2
    return point, point_value(market, point)


@inlined
def nearest(market: Market, point: int) -> int:
    """The nearest point that the market's block allows."""
    for slot in range(len(market.uav)):
        point = _shifted(market, point, slot, 0)
    return point


@inlined
def _shifted(market: Market, point: int, slot: int, step: int) -> int:
    level = min(max(level_of(point, slot) + step, market.low[slot]), market.high[slot])
    return with_level(point, slot, level)

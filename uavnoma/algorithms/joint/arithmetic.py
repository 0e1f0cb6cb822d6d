"""Random numbers and logarithms that cost a nanosecond or two, for the annealer's inner loop."""

import math

import numpy as np
from numpy.typing import NDArray

from uavnoma.algorithms.compiled import inlined

Dice = NDArray[np.uint64]  # One number: the state of a linear congruential generator

_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_MANTISSA_BITS = 52
_LOG_2 = math.log(2)


def new_dice(seed: int) -> Dice:
    """Dice whose rolls depend on the seed alone."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def _roll(dice: Dice) -> int:
    dice[0] = dice[0] * _MULTIPLIER + _INCREMENT
    return int(np.int64(dice[0] >> np.uint64(32)))  # The low bits are far from random.


@inlined
def pick(dice: Dice, count: int) -> int:
    """A whole number from 0 to `count - 1`."""
    return ((_roll(dice) * count) >> 32) & 0x7FFFFFFF  # The mask shows that it is not negative.


@inlined
def uniform(dice: Dice) -> float:
    """A number strictly between 0 and 1."""
    return (_roll(dice) + 0.5) * 2.0**-32


@inlined
def shannon_nats(signal: float, noise: float) -> float:
    """`log(1 + signal / noise)` to five digits or better.

    The noise is doubled, by adding to its exponent, until it is near the sum; a short series
    gives the logarithm of the ratio that remains.
    """
    noise_bits = np.float64(noise).view(np.int64)
    gap = np.float64(signal + noise).view(np.int64) - noise_bits
    doublings = (gap + (1 << (_MANTISSA_BITS - 1))) >> _MANTISSA_BITS
    near = np.int64(noise_bits + (doublings << _MANTISSA_BITS)).view(np.float64)
    x = (signal + (noise - near)) / (signal + noise + near)
    square = x * x
    return float(doublings * _LOG_2 + x * (2.0 + square * (2 / 3 + square * 0.41)))

"""Estimates with their 95% intervals. What the data cannot tell is NaN."""

from math import inf, isnan, nan, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from uavnoma.model.units import Floats

_TAIL = 0.025


class Estimate(NamedTuple):
    """A value, and the ends of its interval."""

    value: float = nan
    low: float = nan
    high: float = nan

    def text(self, style: str, unit: str = "", missing: str = "undefined") -> str:
        """Such as `+4.2% (+1.0% to +7.5%)`, with numbers in the format `style`."""
        if isnan(self.value):
            return missing
        ends = "no interval" if isnan(self.low) else f"{self.low:{style}} to {self.high:{style}}"
        return f"{self.value:{style}}{unit} ({ends})"


def mean_of(values: Floats, least: float = -inf) -> Estimate:
    """The mean, with Student's t interval, cut off at the `least` that the quantity can be."""
    if len(values) < 2:
        return Estimate(*values.tolist())
    mean = float(values.mean())
    half = _t(len(values)) * float(values.std(ddof=1)) / sqrt(len(values))
    return Estimate(mean, max(mean - half, min(least, mean)), mean + half)


def share_of(count: int, total: int) -> Estimate:
    """A share, with the exact (Clopper-Pearson) interval, which stays honest at 0 and at all."""
    if not total:
        return Estimate()
    low = betaincinv(count, total - count + 1, _TAIL) if count else 0
    high = betaincinv(count + 1, total - count, 1 - _TAIL) if count < total else 1
    return Estimate(count / total, float(low), float(high))


def gain_of(values: Floats, baseline: Floats) -> Estimate:
    """The ratio of two means over the same drops, minus 1, with Fieller's interval.

    A mean of per-drop ratios would be undefined wherever the baseline is infeasible. The interval
    excludes 0 just when the paired t test does, and is absent if the baseline's mean may be 0.
    """
    if not len(values) or not baseline.mean() > 0:
        return Estimate()
    scale = float(baseline.mean())
    gain = float(values.mean()) / scale - 1
    if len(values) < 2:
        return Estimate(gain)
    # The ends are the offsets x at which the mean of (residual - x * baseline) is just significant.
    residual = (values - (1 + gain) * baseline) / scale
    spread = np.cov(residual, baseline / scale) * _t(len(values)) ** 2 / len(values)
    square, linear, constant = 1 - spread[1, 1], spread[0, 1], spread[0, 0]
    if square <= 0:
        return Estimate(gain)
    root = sqrt(linear**2 + square * constant)
    low, high = (float(gain + (end - linear) / square) for end in (-root, root))
    return Estimate(gain, max(low, -1.0), high)  # Efficiencies are never negative.


def _t(count: int) -> float:
    return float(stdtrit(count - 1, 1 - _TAIL))

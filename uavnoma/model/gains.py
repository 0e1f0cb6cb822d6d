"""Checks on the gains that users bring in place of the channel model."""

from os import PathLike
from typing import Annotated, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, SkipValidation

from uavnoma.errors import InputError, Option, unknown_name
from uavnoma.model.units import Floats, from_db, to_db

MAX_GAINS = 150_000  # Written out in full, so many still fit a scenario file.
MAX_GAIN = 1e15
GainUnit = Literal["linear", "db", "loss-db"]
_LIKELY_LOSS_DB = (20, 300)
_AXES = "[user, UAV] or [user, UAV, subchannel]"


def real_array(values: ArrayLike, what: str) -> Floats:
    """`values` as an array of floats, or an error that says why `what` is not one."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{what} must be a full array, but the rows differ in length") from None
    if array.dtype.kind == "c":
        raise InputError(
            f"{what} must be real, and these are complex; for amplitudes h, give abs(h)**2"
        )
    if array.dtype.kind not in "fiu":
        raise InputError(f"{what} must be an array of numbers, with no text and no empty entry")
    return array.astype(np.float64, copy=False)


def linear_gains(values: ArrayLike, unit: GainUnit | None = None) -> Floats:
    """Linear power gains from values in `unit`. With no unit, they must not look like decibels."""
    if unit not in (None, *get_args(GainUnit)):
        raise InputError(unknown_name("unit of gains", str(unit), get_args(GainUnit)))
    gain = _shaped(values)
    _refuse_any(np.isnan(gain), gain, "is not a number; use a gain of 0 where there is no link")
    if unit in ("db", "loss-db"):
        with np.errstate(over="ignore"):
            return _within_range(_from_decibels(gain, unit))
    finite = gain[np.isfinite(gain)]
    if (gain < 0).any():
        if finite.size and finite.min() <= -_LIKELY_LOSS_DB[0]:
            raise InputError(
                f"the gains run from {finite.min():.4g} to {finite.max():.4g}, which looks like "
                "dB, since a linear power gain is never negative; use ",
                _unit("db"),
            )
        _refuse_any(gain < 0, gain, "is negative; square amplitudes, and convert values in dB")
    low, high = _LIKELY_LOSS_DB
    if unit is None and finite.size and low <= finite.min() and finite.max() <= high:
        raise InputError(
            f"the gains run from {finite.min():.4g} to {finite.max():.4g}, which looks like path "
            "loss in dB; use ",
            _unit("loss-db"),
            ", or ",
            _unit("linear"),
            " if they are linear",
        )
    return _within_range(gain)


def describe_gains(gain: ArrayLike) -> str:
    """The shape and range of linear gains, for users to check what was read."""
    gain = np.asarray(gain)
    nouns = ("user", "UAV", "subchannel")
    sizes = (f"{n:,} {noun}{'s' * (n != 1)}" for n, noun in zip(gain.shape, nouns, strict=False))
    text = " x ".join(sizes) + (", the same on every subchannel" if gain.ndim == 2 else "")
    positive, zeros = gain[gain > 0], int(np.count_nonzero(gain == 0))
    if not positive.size:
        return f"{text}; all gains are zero"
    low, high = positive.min(), positive.max()
    text += f"; gains from {low:.3g} to {high:.3g} ({to_db(low):.1f} to {to_db(high):.1f} dB)"
    return f"{text}, and {zeros:,} of zero" if zeros else text


def _from_decibels(level_db: Floats, unit: GainUnit) -> Floats:
    finite = level_db[np.isfinite(level_db)]
    if finite.size and finite.min() >= 0 and 0 < finite.max() < 0.01:
        raise InputError(
            f"the values are at most {finite.max():.3g}, which looks like linear gains; use ",
            _unit("linear"),
        )
    gain_db = level_db if unit == "db" else -level_db
    if finite.size and gain_db[np.isfinite(gain_db)].min() >= 2 * _LIKELY_LOSS_DB[0]:
        raise InputError(
            f"read so, every link would gain {2 * _LIKELY_LOSS_DB[0]} dB or more; use ",
            _unit("loss-db" if unit == "db" else "db"),
        )
    return from_db(gain_db)


def _shaped(values: ArrayLike) -> Floats:
    if isinstance(values, str | PathLike):
        raise InputError("gains must be an array; read a file with uavnoma.read_gains first")
    gain = real_array(values, "gains")
    if gain.ndim not in (2, 3) or not gain.size:
        raise InputError(f"gains must have the axes {_AXES}, and these have the shape {gain.shape}")
    if gain.size > MAX_GAINS:
        raise InputError(
            f"gains of the shape {gain.shape} are {gain.size:,} values, and the limit is "
            f"{MAX_GAINS:,}"
        )
    return gain


def _within_range(gain: Floats) -> Floats:
    _refuse_any(gain > MAX_GAIN, gain, f"is over {MAX_GAIN:g}, too large for a power gain")
    return gain + 0.0  # Minus zero would have another digest.


def _refuse_any(wrong: Any, gain: Floats, fault: str) -> None:
    if wrong.any():
        index, others = np.argwhere(wrong)[0].tolist(), int(wrong.sum()) - 1
        more = f" ({others:,} more like it)" if others else ""
        raise InputError(f"the gain at {index}, {gain[tuple(index)]:g}, {fault}{more}")


def _unit(unit: GainUnit) -> Option:
    return Option("gains_unit", unit, in_python="unit")


def _as_tuples(values: Any) -> Any:
    gain = _shaped(values)
    _refuse_any(np.isnan(gain), gain, "is not a number")
    _refuse_any(gain < 0, gain, "is negative; give linear power gains, not dB")
    rows = _within_range(gain).tolist()
    return tuple(tuple(map(tuple, row) if gain.ndim == 3 else row) for row in rows)


# As tuples, which keep a scenario immutable and hashable.
Gains = Annotated[SkipValidation[tuple[tuple[Any, ...], ...]], BeforeValidator(_as_tuples)]

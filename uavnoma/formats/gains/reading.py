"""From a file to linear gains with the axes [user, uav] or [user, uav, subchannel]."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from uavnoma.arguments import require_type
from uavnoma.errors import InputError, Option
from uavnoma.formats.cells import quoted
from uavnoma.formats.gains.arrays import VARIABLE, read_mat, read_npy, read_npz
from uavnoma.formats.gains.tables import read_table
from uavnoma.model.gains import GainUnit, describe_gains, linear_gains
from uavnoma.model.units import Floats
from uavnoma.schema.json_file import read_bounded

MAX_FILE_BYTES = 20_000_000
UNIT_LABELS: dict[GainUnit, str] = {
    "linear": "linear gains",
    "db": "gains in dB",
    "loss-db": "path losses in dB",
}
_AXES = ("user", "uav", "subchannel")
_AXES_OPTION = Option("gains_axes", in_python="axes")


@dataclass(frozen=True, eq=False)
class GainFile:
    """The linear gains in a file, and a sentence on what was read."""

    gain: Floats
    summary: str


def read_gains(
    path: str | PathLike[str],
    *,
    unit: GainUnit | None = None,
    variable: str | None = None,
    axes: str | None = None,
) -> Floats:
    """Read channel gains from a .npy, .npz, .mat or CSV file, for `Scenario.from_gains`.

    Parameters
    ----------
    path : str or path
        The file's kind is found from its content. Nothing is ever unpickled.
    unit : {"linear", "db", "loss-db"}, optional
        What the values are. If omitted, they are linear unless a CSV header says dB, and values
        that look like decibels are refused.
    variable : str, optional
        The array to take from a .npz or .mat file that holds several.
    axes : str, optional
        The order of the file's axes, such as `"subchannel,uav,user"`, if not users first.

    Returns
    -------
    array [user, uav] or [user, uav, subchannel]
        Linear power gains.

    Raises
    ------
    InputError
        For a wrong shape, NaN, complex amplitudes, or values that look like another unit.

    Examples
    --------
    >>> import numpy as np
    >>> from uavnoma import read_gains
    >>> np.save("gains.npy", [[-90, -100], [-80, -110], [-100, -90]])
    >>> read_gains("gains.npy", unit="db")[0].tolist()
    [1e-09, 1e-10]
    """
    require_type("path", path, str, PathLike)
    for name, text in (("variable", variable), ("axes", axes)):
        require_type(name, text or "", str)
    return read_gain_file(Path(path), unit=unit, variable=variable, axes=axes).gain


def read_gain_file(path: Path, **options: Any) -> GainFile:
    """As `gains_in`, with the file's name before any error."""
    content = read_bounded(path, MAX_FILE_BYTES)
    try:
        return gains_in(content, **options)
    except InputError as error:
        raise InputError(f"{path}: ", error) from None


def gains_in(
    content: bytes,
    *,
    unit: GainUnit | None = None,
    variable: str | None = None,
    axes: str | None = None,
) -> GainFile:
    """The gains in a file's content. The options are those of `read_gains`."""
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06", b"MATLAB")):
        values, name = (read_mat if content[:1] == b"M" else read_npz)(content, variable)
        found = f"the array {quoted(name)}"
    elif content.startswith((b"# Created by Octave", b"\x89HDF")):
        raise InputError("it is in HDF5 or Octave's own format; save it as .npy, or with '-v7'")
    elif variable is not None:
        raise InputError(VARIABLE, " is for .npz and .mat files, and this one holds a single array")
    elif content.startswith(b"\x93NUMPY"):
        values, found = read_npy(content), "the array"
    elif content.startswith(b"\x80"):
        raise InputError("it is a pickle, which is never opened; save the array with numpy.save")
    else:
        table = read_table(content)
        if table.names_axes and axes is not None:
            raise InputError(_AXES_OPTION, " is not needed, since the header names the axes")
        values, found, unit = table.values, table.layout, unit or table.unit
    gain = linear_gains(values if axes is None else _reordered(values, axes), unit)
    return GainFile(
        gain, f"Read {found} as {UNIT_LABELS[unit or 'linear']}: {describe_gains(gain)}"
    )


def _reordered(values: Any, axes: str) -> Any:
    names = [name.removesuffix("s") for name in axes.lower().replace(",", " ").split()]
    wanted = _AXES[: max(np.ndim(values), 2)]
    if sorted(names) != sorted(wanted) or len(names) != np.ndim(values):
        raise InputError(
            _AXES_OPTION,
            f" must name each axis of the shape {np.shape(values)} once, such as "
            f"{','.join(reversed(wanted))}; got {quoted(axes)}",
        )
    return np.transpose(values, [names.index(name) for name in wanted])

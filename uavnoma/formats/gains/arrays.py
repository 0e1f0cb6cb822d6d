"""Arrays in NumPy's and MATLAB's files. Nothing is unpickled, and sizes are checked first."""

import io
import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from uavnoma.errors import InputError, Option, unknown_name
from uavnoma.model.gains import MAX_GAINS
from uavnoma.wording import listed

Shape = tuple[int, ...]

VARIABLE = Option("gains_variable", in_python="variable")
_MATLAB_NUMBERS = ("double", "single", "sparse", "int", "uint")


def read_npy(content: bytes) -> Any:
    """The array of a .npy file."""
    with _as_damage("NumPy"):
        return _load_npy(io.BytesIO(content))


def read_npz(content: bytes, variable: str | None) -> tuple[Any, str]:
    """One array of a .npz file, and its name."""
    with _as_damage("NumPy"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        shapes = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    shapes[member.removesuffix(".npy")] = _npy_header(file)[0]
        if not shapes:
            raise InputError("it is a workbook or an archive, not a .npz file; save it as CSV")
        name = _chosen(shapes, variable)
        with archive.open(f"{name}.npy") as file:
            return _load_npy(file), name


def read_mat(content: bytes, variable: str | None) -> tuple[Any, str]:
    """One array of a .mat file, and its name."""
    from scipy import sparse
    from scipy.io import loadmat, whosmat

    if content.startswith(b"MATLAB 7.3"):
        raise InputError("it is in MATLAB's format 7.3; save it again with save(..., '-v7')")
    with _as_damage("MATLAB"):
        listing = whosmat(io.BytesIO(content))
        shapes = {name: shape for name, shape, kind in listing if kind.startswith(_MATLAB_NUMBERS)}
        if not shapes:
            raise InputError("it holds no array of numbers outside a struct or a cell")
        name = _chosen(shapes, variable)
        _refuse_oversize(shapes[name])
        array = loadmat(io.BytesIO(content), variable_names=[name])[name]
        return array.toarray() if sparse.issparse(array) else array, name


def _chosen(shapes: Mapping[str, Shape], variable: str | None) -> str:
    if variable is not None:
        if variable not in shapes:
            raise InputError(unknown_name("array", variable, shapes))
        return variable
    # MATLAB stores even a single number with two axes.
    likely = [name for name, shape in shapes.items() if len(shape) > 1 and math.prod(shape) > 1]
    if len(shapes) == 1 or len(likely) == 1:
        return (likely or list(shapes))[0]
    held = listed([f"{name[:40]} {shapes[name]}" for name in likely or shapes], 8)
    raise InputError(f"it holds several arrays: {held}; name the gains with ", VARIABLE)


def _npy_header(file: IO[bytes]) -> tuple[Shape, np.dtype[Any]]:
    npy = np.lib.format
    read = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def _load_npy(file: IO[bytes]) -> Any:
    shape, dtype = _npy_header(file)
    if dtype.kind not in "fiuc":
        raise InputError(
            "its array holds text or Python objects, and objects are never unpickled; save a plain "
            "array of numbers"
        )
    _refuse_oversize(shape)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _refuse_oversize(shape: Shape) -> None:
    if math.prod(shape) > MAX_GAINS:
        raise InputError(f"its array has the shape {shape}, over the limit of {MAX_GAINS:,} gains")


@contextmanager
def _as_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # noqa: BLE001 - The libraries raise a dozen kinds on a bad file.
        raise InputError(f"it is a damaged {kind} file ({str(error)[:100]})") from None

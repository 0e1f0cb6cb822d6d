"""Checks on the files that a command is about to write, made before any work."""

import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path

from uavnoma.errors import InputError
from uavnoma.runtime.settings import home_folder
from uavnoma.runtime.store.store import FILE_NAME

Output = tuple[str, Path]  # The flag that asks for a file, and the file

_STORE_SUFFIXES = ("", "-wal", "-shm", "-journal")  # SQLite keeps the last three beside the first.


def refuse_overwrites(outputs: Iterable[Output], inputs: Iterable[str | Path] = ()) -> None:
    """Refuse an output that is an input, a file of the store or another output, by any name."""
    kept = [(path, f"{path}, which is part of the store") for path in _store_files()]
    for given in inputs:
        path = Path("/dev/stdin" if given == "-" else given)
        kept.append((path, f"{path}, which is an input"))
    taken = {_identity(path): description for path, description in kept}
    for flag, path in outputs:
        identity = _identity(path)
        if identity is not None and identity in taken:
            raise InputError(f"{flag} would overwrite {taken[identity]}; choose another name")
        taken[identity] = f"{path}, the same file that {flag} writes"


def require_writable(path: Path) -> None:
    """Refuse a file that could not be written."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; give a file's name")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


def real_path(path: Path) -> Path:
    """The path with its links followed. Unlike `Path.resolve`, a loop of links is no error."""
    return Path(os.path.realpath(path))


def _store_files() -> Iterator[Path]:
    store = real_path(home_folder() / FILE_NAME)
    return (Path(f"{store}{suffix}") for suffix in _STORE_SUFFIXES)


def _identity(path: Path) -> tuple[int, int] | Path | None:
    """What all of a file's names share. None for a device or a pipe, which holds nothing."""
    real = real_path(path)
    for name in (path, real):  # They differ in a path that goes through a missing folder.
        try:
            found = name.stat()
        except OSError:
            continue
        return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None
    return real

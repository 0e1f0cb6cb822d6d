"""Compile numerical code with numba: once, cached on disk, and announced."""

import hashlib
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, serialize
from numba.extending import register_jitable

from uavnoma.algorithms.interface import COMPILING, Progress

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on its first call, and keep the machine code for later processes.

    It releases the GIL, and divides by zero as NumPy does. It may call other kernels and read
    constants of its own folder only: a change anywhere else does not renew the cached code.
    """
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    # With no writable folder at all, every process compiles for itself.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _FolderCache(function)
    return cast("Function", dispatcher)


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it. Called from Python, it runs as Python.

    It counts no references, which makes tuples of arrays free to pass. In return it may not
    create, return or slice-assign arrays.
    """
    register = register_jitable(_nrt=False, forceinline=True, error_model="numpy")
    return register(function)


def subroutine(function: Function) -> Function:
    """Like `inlined`, but not copied into each caller: quicker to compile where there are many."""
    return register_jitable(_nrt=False, error_model="numpy")(function)


@dataclass
class Setup:
    """The time spent so far on compiling kernels, or on loading them from the cache."""

    progress: Progress
    seconds: float = 0.0
    announced: bool = False
    depth: int = 0
    entered: float = 0.0


@contextmanager
def compilation(progress: Progress) -> Iterator[Setup]:
    """Announce any real compilation within the block, once, and time it and cache loading."""
    outer, setup = _current.setup, Setup(progress)
    setup.announced = outer is not None and outer.announced
    _current.setup = setup
    try:
        yield setup
    finally:
        _current.setup = outer
        if outer is not None:
            outer.seconds += setup.seconds
            outer.announced = setup.announced


class _Current(threading.local):
    setup: Setup | None = None


class _Watcher(event.Listener):
    """Numba's events are global; this hands each to the `Setup` of the thread that caused it."""

    def on_start(self, happened: Any) -> None:
        if (setup := _current.setup) is None:
            return
        if happened.kind == "numba:compiler_lock":
            if setup.depth == 0:
                setup.entered = time.perf_counter()
            setup.depth += 1
        elif not setup.announced:
            setup.announced = True
            setup.progress(COMPILING, None)

    def on_end(self, happened: Any) -> None:
        if (setup := _current.setup) is not None and happened.kind == "numba:compiler_lock":
            setup.depth -= 1
            if setup.depth == 0:
                setup.seconds += time.perf_counter() - setup.entered


_current = _Current()
event.register("numba:compiler_lock", _Watcher())
event.register("numba:compile", _Watcher())


class _FolderCache(caching.FunctionCache):
    """Numba's cache, in numba's choice of place, but stored by `_CacheFiles`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        source = Path(function.__code__.co_filename)
        name = f"{source.stem}.{function.__name__}.{sys.implementation.cache_tag}"
        files: Any = _CacheFiles(Path(self.cache_path), name, _sources_digest(source.parent))
        self._cache_file = files


@dataclass(frozen=True)
class _CacheFiles:
    """One file for each version of the sources, signature and processor.

    Numba's own files go stale only when the function's own source file changes, not its callees'.
    They also share an index, through which one process can be handed another's older code.
    """

    folder: Path
    name: str
    sources: str

    def load(self, key: object) -> Any:
        try:
            return pickle.loads(self._path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: object, code: Any) -> None:
        draft = self.folder / f"{uuid.uuid4().hex}.tmp"
        with suppress(OSError):  # A full disk costs a later compilation, not this result.
            try:
                draft.write_bytes(serialize.dumps(code))
                draft.replace(self._path(key))
            finally:
                draft.unlink(missing_ok=True)
            for path in self.folder.glob(f"{self.name}-*.nbc"):
                if self.sources not in path.name:
                    path.unlink()

    def _path(self, key: object) -> Path:
        return self.folder / f"{self.name}-{self.sources}-{_digest(repr(key).encode())}.nbc"


@cache
def _sources_digest(folder: Path) -> str:
    paths = [Path(__file__), *sorted(folder.glob("*.py"))]
    return _digest(b"\0".join([numba.__version__.encode(), *map(Path.read_bytes, paths)]))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]

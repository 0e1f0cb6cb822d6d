"""Compile numerical code with numba: once, cached on disk, and announced."""

import gc
import hashlib
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, compiler_lock, config, event, serialize, types
from numba.extending import register_jitable

from uavnoma.algorithms.helper_code import HelperCompiler
from uavnoma.algorithms.interface import COMPILING, Progress

Function = TypeVar("Function", bound=Callable[..., Any])

# The source file of each compiled function, as it was when it was imported.
_sources: dict[Callable[..., Any], bytes] = {}
_COMPILER = numba.__version__.encode() + b"".join(
    Path(__file__).with_name(name).read_bytes() for name in ("compiled.py", "helper_code.py")
)
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER_OPTIONS = {**_OPTIONS, "_nrt": False, "pipeline_class": HelperCompiler}
_LONGEST_WAIT_S = 120  # For another process's compilation, which may have been suspended


def kernel(function: Function) -> Function:
    """Compile a function on its first call, and keep the machine code for later processes.

    It releases the GIL, and divides by zero as NumPy does. It may call the functions marked here,
    and read constants, from any module: a change to any of them renews the cached code. With
    `NUMBA_DISABLE_JIT=1` it runs as Python.
    """
    if getattr(config, "DISABLE_JIT", False):
        return np.errstate(all="ignore")(function)  # Compiled code does not warn either.
    _note_source(function)
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    # With no writable folder at all, every process compiles for itself.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _Cache(function)
        dispatcher.compile = partial(_compile, dispatcher.compile, dispatcher._cache.files)
    return cast("Function", dispatcher)


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it. Called from Python, it runs as Python.

    It counts no references, which makes tuples of arrays free to pass. In return it may not
    create, return or slice-assign arrays.
    """
    _note_source(function)
    register = register_jitable(forceinline=True, **_HELPER_OPTIONS)
    return register(function)


def subroutine(function: Function) -> Function:
    """Like `inlined`, but not copied into each caller: quicker to compile where there are many."""
    _note_source(function)
    return register_jitable(**_HELPER_OPTIONS)(function)


def _compile(build: Callable[[Any], Any], files: "_CacheFiles", signature: Any) -> Any:
    """Load or compile a kernel, and then let go of the lock on its file."""
    with compiler_lock.global_compiler_lock, files.held:
        if gc.isenabled():  # Searching the compiler's many objects takes a tenth of its time.
            gc.disable()
            files.held.callback(gc.enable)
        return build(signature)


def _note_source(function: Callable[..., Any]) -> None:
    _sources[function] = Path(function.__code__.co_filename).read_bytes()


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


def _announce() -> None:
    if (setup := _current.setup) is not None and not setup.announced:
        setup.announced = True
        setup.progress(COMPILING, None)


class _Watcher(event.Listener):
    """Numba's events are global; this hands each to the `Setup` of the thread that caused it."""

    def on_start(self, happened: Any) -> None:
        if (setup := _current.setup) is None:
            return
        if happened.kind == "numba:compiler_lock":
            if setup.depth == 0:
                setup.entered = time.perf_counter()
            setup.depth += 1
        else:
            _announce()

    def on_end(self, happened: Any) -> None:
        if (setup := _current.setup) is not None and happened.kind == "numba:compiler_lock":
            setup.depth -= 1
            if setup.depth == 0:
                setup.seconds += time.perf_counter() - setup.entered


_current = _Current()
event.register("numba:compiler_lock", _Watcher())
event.register("numba:compile", _Watcher())


class _Cache(caching.FunctionCache):
    """Numba's cache, in numba's choice of place, but stored by `_CacheFiles`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        self.files = _CacheFiles(Path(self.cache_path), function)
        self._cache_file = cast("Any", self.files)


@dataclass(frozen=True)
class _CacheFiles:
    """One file for each version of the sources, signature, processor and compiler settings.

    Numba's own files go stale only when the function's own source file changes, not its callees'.
    They also share an index, through which one process can be handed another's older code.
    """

    folder: Path
    function: Callable[..., Any]
    held: ExitStack = field(default_factory=ExitStack)  # Until the kernel is compiled and saved

    @property
    def name(self) -> str:
        module = Path(self.function.__code__.co_filename).stem
        return f"{module}.{self.function.__name__}.{sys.implementation.cache_tag}"

    @cached_property
    def sources(self) -> str:
        """Worked out on the first call, when everything that the kernel names is defined."""
        return _digest(b"\0".join([_COMPILER, *_dependencies(self.function, set())]))

    def load(self, key: tuple[Any, ...]) -> Any:
        """The cached code. Without any, wait for a process that is compiling it, or be that one."""
        path = self._path(key)
        if (code := _read(path)) is not None:
            return code
        from filelock import FileLock  # Slow to load.

        _announce()
        with suppress(OSError, NotImplementedError):  # Without a lock, work may be done twice.
            self.held.enter_context(FileLock(f"{path}.lock", timeout=_LONGEST_WAIT_S))
        return _read(path)

    def save(self, key: tuple[Any, ...], code: Any) -> None:
        unfinished = self.folder / f"{uuid.uuid4().hex}.tmp"
        with suppress(OSError):  # A full disk costs a later compilation, not this result.
            try:
                unfinished.write_bytes(serialize.dumps(code))
                unfinished.replace(self._path(key))
            finally:
                unfinished.unlink(missing_ok=True)
            for path in self.folder.glob(f"{self.name}-*.nbc*"):
                if self.sources not in path.name:
                    path.unlink()

    def _path(self, key: tuple[Any, ...]) -> Path:
        settings = [getattr(config, name) for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")]
        variant = _digest(repr((key, _field_names(key[0]), settings)).encode())
        return self.folder / f"{self.name}-{self.sources}-{variant}.nbc"


def _read(path: Path) -> Any:
    try:
        return pickle.loads(path.read_bytes())
    except (OSError, EOFError, pickle.UnpicklingError):
        return None


def _dependencies(function: Callable[..., Any], seen: set[object]) -> Iterator[bytes]:
    """All that numba builds into a function: its source, its constants, and those of its callees.

    Constants count by value, so it does not matter which modules they were worked out from, and an
    edit that no kernel can see costs no compilation.
    """
    yield _sources[function]
    names = sorted(_names(function.__code__))
    values = [function.__defaults__, *(cell.cell_contents for cell in function.__closure__ or ())]
    values += [function.__globals__[name] for name in names if name in function.__globals__]
    while values:
        value = values.pop()
        value = getattr(value, "py_func", value) if callable(value) else value
        if isinstance(value, ModuleType):
            if (function, value) not in seen:
                seen.add((function, value))
                values += [vars(value)[name] for name in names if name in vars(value)]
        elif isinstance(value, FunctionType) and value in _sources:
            yield value.__name__.encode()
            if value not in seen:
                seen.add(value)
                yield from _dependencies(value, seen)
        elif isinstance(value, type):  # Compiled code can make named tuples and read enums.
            parts = ("__name__", "_fields", "_field_defaults", "__members__")
            yield repr([getattr(value, part, None) for part in parts]).encode()
        else:
            yield serialize.dumps(value)


def _names(code: CodeType) -> set[str]:
    """The globals and attributes that some code mentions, in its inner functions too."""
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _field_names(arguments: Any) -> list[object]:
    """The classes and fields of the named tuples in a signature, which its text leaves out."""
    return [
        (getattr(each, "instance_class", None), getattr(each, "fields", ()), _field_names(each))
        for each in arguments
        if isinstance(each, types.BaseTuple)
    ]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]

"""A hash of all the code and values that a function can reach.

Hashing its pickle would not do: a pickle holds line numbers, file names, random class ids and sets
in no fixed order, and only the name of anything that can be imported. Hashing source would not do
either: a notebook's values are in no file, and the rest of a script must be free to change.
"""

import copyreg
import dis
import hashlib
import logging
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from io import IOBase
from threading import Lock, RLock
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any
from uuid import uuid4

import numpy as np

from uavnoma.runtime.user_algorithms.sources import (
    DYNAMIC_IMPORTERS,
    installed_version,
    is_user_module,
    module_versions,
)

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range)
_HOLD_NO_INPUT = (type(Lock()), type(RLock()), logging.Logger)
# What Python and libraries note in a class or module for themselves. If a later release adds to
# these, results are solved anew more often than they need be; they do not go stale.
_BOOKKEEPING = {
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__"),
    *("__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "__warningregistry__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__annotate__"),
    *("__doc__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl", "__classdictcell__"),
    *("__pydantic_core_schema__", "__pydantic_validator__", "__pydantic_serializer__"),
    *("__pydantic_parent_namespace__", "__pydantic_setattr_handlers__", "__signature__"),
}


@dataclass(frozen=True)
class Fingerprint:
    """`unreadable` names what could not be looked into; the digest is then new every time."""

    digest: str
    user_modules: dict[str, str]  # The hash of each of the researcher's modules
    unreadable: tuple[str, ...]


def fingerprint(function: Any) -> Fingerprint:
    """Hash a function with its helpers, closures, constants and the source of its modules."""
    walk = _Walk()
    try:
        walk.visit(function)
    except RecursionError:
        walk.unreadable.add("a very deeply nested value")
    versions = module_versions(walk.modules)
    walk.note(sys.version_info[:2], sorted(versions.items()))
    if walk.unreadable:
        walk.note(uuid4())
    user_modules = {name: each for name, each in versions.items() if is_user_module(name)}
    return Fingerprint(walk.hash.hexdigest(), user_modules, tuple(sorted(walk.unreadable)))


class _Walk:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self.modules: set[str] = set()
        self.unreadable: set[str] = set()
        self._seen: dict[int, tuple[int, Any]] = {}  # Holding each value keeps its id its own.

    def note(self, *facts: Any) -> None:
        self.hash.update(ascii(facts).encode())

    def visit(self, value: Any) -> None:
        if type(value) in _PLAIN:
            self.note(hex(value) if type(value) is int else value, type(value))
        elif type(value) is tuple:
            self.note("tuple", len(value))
            for item in value:
                self.visit(item)
        elif type(value) in (set, frozenset):
            self._visit_set(value)
        elif id(value) in self._seen:
            self.note("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self.visit(self._parts(value))

    def _visit_set(self, items: set[Any]) -> None:
        digests, outer_hash, outer_seen = [], self.hash, self._seen
        for item in items:
            self.hash, self._seen = hashlib.sha256(), dict(outer_seen)
            self.visit(item)
            digests.append(self.hash.hexdigest())
        self.hash, self._seen = outer_hash, outer_seen
        self.note("set", sorted(digests))

    def _parts(self, value: Any) -> tuple[Any, ...]:
        """What a value is made of."""
        if type(value) is list:
            return "list", *value
        if type(value) in (dict, MappingProxyType):
            return "dict", *value.items()
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, CodeType):
            return _code_parts(value)
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, ModuleType):
            return self._module_parts(value)
        if isinstance(value, type):
            return self._class_parts(value)
        if isinstance(value, property):
            return "property", value.fget, value.fset
        if isinstance(value, cached_property):
            return "cached", value.func
        if isinstance(value, _HOLD_NO_INPUT) or (isinstance(value, IOBase) and _is_output(value)):
            return ("no input",)
        if hasattr(type(value), "py_func") or "py_func" in getattr(value, "__dict__", ()):
            return "compiled", value.py_func, getattr(value, "targetoptions", None)
        if isinstance(value, staticmethod | classmethod) or hasattr(value, "cache_info"):
            return type(value), getattr(value, "__wrapped__", None)
        return self._pickled_parts(value)

    def _function_parts(self, function: FunctionType) -> tuple[Any, ...]:
        module = str(function.__globals__.get("__name__", "__main__"))
        held = tuple(_contents(cell) for cell in function.__closure__ or ())
        if self._is_installed(module):
            wrapped = self._wrapped_parts(function, held)
            return installed_version(module), function.__qualname__, wrapped
        names, imports = _names_used(function.__code__)
        # An import may be relative, to the function's package or to one above it.
        package = (function.__globals__.get("__package__") or "").split(".")
        for depth in range(len(package) + 1):
            self.modules.update(".".join([*package[:depth], name]).strip(".") for name in imports)
        if names & {"globals", "eval", "exec"}:
            names = set(function.__globals__) - _BOOKKEEPING
        used = [
            (name, function.__globals__[name]) for name in sorted(names & {*function.__globals__})
        ]
        defaults = function.__defaults__, function.__kwdefaults__
        return function.__code__, defaults, held, vars(function), *used

    def _wrapped_parts(self, function: FunctionType, held: tuple[Any, ...]) -> Any:
        """What a function that a library made may hold of the researcher's."""
        if "<locals>" not in function.__code__.co_qualname:
            return None
        wrapped = getattr(function, "__wrapped__", None)
        if self._is_installed(str(getattr(wrapped, "__module__", "__main__"))):
            return wrapped
        return getattr(function, "registry", held)  # A singledispatch also holds its cache.

    def _module_parts(self, module: ModuleType) -> tuple[Any, ...]:
        if self._is_installed(module.__name__):
            return (installed_version(module.__name__),)
        return module.__name__, *_members(module)

    def _class_parts(self, kind: type) -> tuple[Any, ...]:
        if self._is_installed(kind.__module__):
            return installed_version(kind.__module__), kind.__qualname__
        return kind.__qualname__, type(kind), kind.__bases__, *_members(kind)

    def _pickled_parts(self, value: Any) -> tuple[Any, ...]:
        try:
            reducer = copyreg.dispatch_table.get(type(value))
            parts = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:  # noqa: BLE001 - any object's own code runs here
            self.unreadable.add(f"a {type(value).__name__}")
            return ()
        if isinstance(parts, str):  # A compiled function or a singleton, known by its name.
            module = str(getattr(value, "__module__", ""))
            self.modules.add(module)
            return module, parts, getattr(value, "__wrapped__", None)
        return tuple(list(part) if isinstance(part, Iterator) else part for part in parts)

    def _is_installed(self, module: str) -> bool:
        self.modules.add(module)
        # A module loaded by hand from a file, or made in memory, has no place among the installed.
        known = getattr(sys.modules.get(module), "__spec__", None) is not None
        return known and not is_user_module(module)


def _is_output(stream: IOBase) -> bool:
    return stream.closed or not stream.readable()


def _members(owner: Any) -> list[tuple[str, Any]]:
    return [(name, vars(owner)[name]) for name in sorted(set(vars(owner)) - _BOOKKEEPING)]


def _contents(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _code_parts(code: CodeType) -> tuple[Any, ...]:
    """All but its file name and line numbers, which differ each time a notebook cell is run."""
    arguments = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    return code.co_code, code.co_exceptiontable, code.co_consts, names, arguments


def _names_used(code: CodeType) -> tuple[set[str], set[str]]:
    """The globals that some code and its inner functions may read, and the modules they may import.

    `co_names` mixes these with attributes, and only the instructions tell them apart. Each is
    judged alone, by its name; one that a later Python adds is taken to read a global.
    """
    names, imports, module = set(), set(), ""
    for instruction in dis.get_instructions(code):
        operation, name = instruction.opname, instruction.argval
        if operation == "IMPORT_NAME":
            imports.add(module := name)
        elif operation == "IMPORT_FROM":
            imports.add(f"{module}.{name}".lstrip("."))
        elif instruction.opcode in dis.hasname and not operation.endswith(("_ATTR", "_METHOD")):
            names.add(name)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner_names, inner_imports = _names_used(constant)
            names, imports = names | inner_names, imports | inner_imports
        elif isinstance(constant, str) and DYNAMIC_IMPORTERS.intersection(code.co_names):
            imports.add(constant)
    return names, imports

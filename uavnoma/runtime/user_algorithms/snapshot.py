"""Own algorithms as tasks. Each travels as a snapshot, so what runs is what was fingerprinted."""

import inspect
import io
import marshal
import pickle
import sys
import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from pkgutil import resolve_name
from types import CodeType
from typing import Any, Self

import cloudpickle
from pydantic import JsonValue

from uavnoma.algorithms.interface import Progress
from uavnoma.engine_source import LOADED
from uavnoma.errors import InputError
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.tasks import Task, anonymous, make_task, read_result, result_payload
from uavnoma.runtime.user_algorithms.fingerprint import Fingerprint, fingerprint
from uavnoma.runtime.user_algorithms.naming import name_of
from uavnoma.runtime.user_algorithms.sources import file_digest
from uavnoma.solving import solve

_CACHED_FUNCTION = type(lru_cache(abs))
_digests_at_import: dict[str, str] = {}  # In a worker: the researcher's modules that it has loaded.


@dataclass(frozen=True)
class Snapshot:
    """An own algorithm as it was when the study began."""

    pickled: bytes
    fingerprint: Fingerprint

    @classmethod
    def of(cls, algorithm: Any) -> Self:
        """Take a function, or import `module:function`."""
        name = name_of(algorithm)
        function = _imported(algorithm) if isinstance(algorithm, str) else algorithm
        _check_signature(name, function)
        found = fingerprint(function)
        return cls(_pickled(name, function, found.user_modules), found)

    def task(self, scenario: Scenario) -> Task[Result]:
        """Running it on one scenario."""
        # It may call the built-in algorithms, or any other part of the engine.
        content = [scenario.digest, self.fingerprint.digest, LOADED.digest]
        run = partial(_run, self, anonymous(scenario))
        return make_task("own", content, run, partial(read_result, scenario))


def _run(snapshot: Snapshot, scenario: Scenario, progress: Progress) -> JsonValue:
    try:
        # Unpickled for each solve, so that one drop leaves nothing behind for the next.
        result = solve(scenario, pickle.loads(snapshot.pickled))
    finally:
        _refuse_other_sources(snapshot.fingerprint.user_modules)
    return result_payload(result)


def _refuse_other_sources(expected: dict[str, str]) -> None:
    """A module that the worker imported itself may not be the one that the key stands for."""
    for name in expected.keys() & sys.modules.keys():
        if name not in _digests_at_import:
            _digests_at_import[name] = file_digest(name)
        if _digests_at_import[name] != expected[name]:
            raise InputError(
                f"the worker has another version of module {name}; run the study again, and on a "
                "cluster copy the module to the workers and restart them"
            )


def _imported(reference: str) -> Any:
    module, _, function = reference.partition(":")
    if not all(part.isidentifier() for part in f"{module}.{function}".split(".")) or (
        module.endswith(".py")
    ):
        raise InputError(
            f"{reference[:80]!r} is not module:function; for a function greedy in mine.py in "
            "this folder, write mine:greedy"
        )
    if str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))
    try:
        return resolve_name(reference)
    except (Exception, SystemExit) as error:  # noqa: BLE001 - the researcher's module runs here
        raise InputError(f"cannot load {reference}: {_described(error)}") from None


def _described(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    places = [f" ({f.filename}, line {f.lineno})" for f in frames if f.name == "<module>"]
    return f"{type(error).__name__}: {error}{''.join(places[-1:])}"


def _check_signature(name: str, function: Any) -> None:
    try:
        inspect.signature(function).bind("scenario")
    except TypeError as error:
        raise InputError(f"{name} must be a function of one scenario: {error}") from None
    except ValueError:
        return  # Compiled functions need not have a signature.


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        # Left alone, a cached function travels as its name, which a worker cannot find in a script.
        if isinstance(value, _CACHED_FUNCTION):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, CodeType):  # With its file's name, for tracebacks.
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _pickled(name: str, function: Any, user_modules: Iterable[str]) -> bytes:
    """With the researcher's modules inside it; or, if they hold a lock or the like, by name."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[each] for each in {*user_modules} - registered if each in sys.modules]
    for by_value in (modules, []):
        file = io.BytesIO()
        for module in by_value:
            cloudpickle.register_pickle_by_value(module)
        try:
            _Pickler(file).dump(function)
            return file.getvalue()
        except Exception as error:  # noqa: BLE001 - any object's own code runs here
            problem = error
        finally:
            for module in by_value:
                cloudpickle.unregister_pickle_by_value(module)
    raise InputError(
        f"{name} cannot be sent to a worker process: {problem}; create such objects inside the "
        "function, or define it in a module"
    )

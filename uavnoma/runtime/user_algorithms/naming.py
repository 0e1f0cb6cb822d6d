"""What an algorithm is called in a study's tables. Nothing here imports the algorithm."""

from functools import partial
from typing import Any

from uavnoma.errors import InputError


def is_user_algorithm(algorithm: Any) -> bool:
    """Whether this is a function, or `module:function`, and not a built-in algorithm's name."""
    if not isinstance(algorithm, str) and not callable(algorithm):
        raise InputError(f"an algorithm is a name or a function, not {repr(algorithm)[:60]}")
    return callable(algorithm) or ":" in algorithm


def name_of(algorithm: Any) -> str:
    """A name as it was typed, a function's `__name__`, or a partial's with its arguments."""
    if isinstance(algorithm, str):
        return algorithm
    if isinstance(algorithm, partial) and not hasattr(algorithm, "__name__"):
        arguments = [_brief(value) for value in algorithm.args]
        arguments += [f"{name}={_brief(value)}" for name, value in algorithm.keywords.items()]
        return f"{name_of(algorithm.func)}({', '.join(arguments)})"
    return str(getattr(algorithm, "__name__", type(algorithm).__name__))


def _brief(value: Any) -> str:
    if value is None or isinstance(value, int | float | str):
        return str(value)[:40]
    return name_of(value)

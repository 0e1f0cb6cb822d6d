"""The check that a public function was given the right kind of thing."""

from os import PathLike

from uavnoma.errors import InputError


def require_type(name: str, value: object, *kinds: type) -> None:
    """Raise `InputError`, with the likely remedy, unless an argument is of one of these types."""
    if isinstance(value, kinds):
        return
    wanted = " or ".join(kind.__name__ for kind in kinds)
    remedy, first = "", kinds[0].__name__
    if isinstance(value, str | PathLike) and hasattr(kinds[0], "load"):
        remedy = f"; read a file with {first}.load(path)"
    elif isinstance(getattr(value, first.lower(), None), kinds):
        remedy = f"; pass its .{first.lower()}"
    raise InputError(f"{name} must be of type {wanted}, not {type(value).__name__}{remedy}")


def require_function(name: str, value: object) -> None:
    """Raise `InputError` unless an optional argument is None or can be called."""
    if value is not None and not callable(value):
        raise InputError(f"{name} must be a function, not {type(value).__name__}")

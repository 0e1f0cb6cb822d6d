"""The errors that users are meant to read. Anything else that is raised is a bug."""

from collections.abc import Iterable
from difflib import get_close_matches


class UavnomaError(Exception):
    """A failure whose message names its cause, and is shown without a traceback."""


class InputError(UavnomaError, ValueError):
    """A file, parameter or request that cannot be used."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not a known `kind`, suggesting the nearest one or listing them all."""
    names = list(known)
    typed = name.lower()
    # A name typed without its unit is the commonest slip, and too short for difflib to catch.
    nearest = [each for each in names if each == f"{typed}s" or each.startswith(f"{typed}_")]
    nearest = nearest or get_close_matches(typed, names, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"
    return f"unknown {kind} {name[:80]!r}; {hint}"

"""The errors that users are meant to read. Anything else that is raised is a bug.

A message is a row of parts: text, and the fields and options that it speaks of, as data. Python,
the command line and the dashboard each have a `Wording` that calls those by their own names.

    InputError("the values may be degrees; use ", Option("units", "deg"))
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Self

from uavnoma.wording import first_lines

_MOST_PROBLEMS_SHOWN = 8


@dataclass(frozen=True)
class Option:
    """An option that a message speaks of, with the value to give it if that is the remedy.

    `key` picks one entry of an option that is a mapping. The value is then a placeholder such as
    HEADER, or "" to turn the entry off.
    `in_python` is the argument or method, where that is not `name`.
    """

    name: str
    value: str | bool | None = None
    key: str | None = None
    in_python: str | None = None


@dataclass(frozen=True)
class FieldRef:
    """A declared field that a message speaks of, with its value if that matters."""

    name: str
    label: str
    unit: str
    value: float | None = None


@dataclass(frozen=True)
class Item:
    """One of `count` users or UAVs."""

    noun: str
    index: int
    name: str | None
    count: int


@dataclass(frozen=True)
class Problem:
    """What is wrong at a path such as `uavs[2].altitude_m`, and the field and item found there."""

    path: str
    parts: tuple["Part", ...]
    field: FieldRef | None = None
    item: Item | None = None


@dataclass(frozen=True)
class Problems:
    """All that is wrong with one record. Past some thousands, the `further` ones are counted."""

    problems: tuple[Problem, ...]
    further: int = 0


Part = str | Option | FieldRef | Problems


class Wording:
    """Words messages with Python's names. Other interfaces override what they call differently."""

    def of(self, *parts: object) -> str:
        """The text of an error, a message, or a row of parts."""
        return "".join(map(self._part, _flattened(parts)))

    def option(self, option: Option) -> str:
        """An option, as it would be given."""
        name = option.in_python or option.name
        if option.key:
            return f"`{name}={{{option.key!r}: {option.value or None}}}`"
        return f"`{name}`" if option.value is None else f"`{name}={option.value!r}`"

    def name(self, field: FieldRef) -> str:
        """What a field is called."""
        return field.name

    def value(self, field: FieldRef) -> str:
        """A field's value."""
        return f"{field.value:g}"

    def lines(self, problems: Sequence[Problem]) -> Iterator[str]:
        """A line for each problem, which starts with its path."""
        for problem in problems:
            field, text = problem.field, self.of(*problem.parts)
            where = self.name(field) if field and field.name == problem.path else problem.path
            yield f"{where}: {text}" if where else text

    def _part(self, part: Part) -> str:
        match part:
            case Option():
                return self.option(part)
            case FieldRef():
                return self.name(part) + ("" if part.value is None else f" ({self.value(part)})")
            case Problems():
                lines = [*self.lines(part.problems), *[""] * part.further]
                shown = min(len(lines) - part.further, _MOST_PROBLEMS_SHOWN)
                return "\n".join(first_lines(lines, shown))
        return part


class Message(str):
    """Text in Python's wording that keeps its parts. Join messages with this, not in f-strings."""

    parts: tuple[Part, ...]

    def __new__(cls, *parts: object) -> Self:
        """Join text, options, fields, and other messages or errors."""
        flat = tuple(_flattened(parts))
        message = super().__new__(cls, Wording().of(*flat))
        message.parts = flat
        return message

    def __reduce__(self) -> tuple[type[Self], tuple[Part, ...]]:
        return type(self), self.parts

    def to_data(self) -> Any:
        """The parts as JSON values, to send from a worker."""
        return _parts_adapter().dump_python(self.parts, mode="json")

    @classmethod
    def from_data(cls, data: Any) -> Self:
        """The message that `to_data` was called on."""
        return cls(*_parts_adapter().validate_python(data))


class UavnomaError(Exception):
    """A failure whose message names its cause, and is shown without a traceback."""

    def __init__(self, *parts: object) -> None:
        super().__init__(Message(*parts))

    @property
    def message(self) -> Message:
        """The text, with the fields and options in it as data."""
        return Message(*self.args)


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


def _flattened(parts: Iterable[object]) -> Iterator[Part]:
    for part in parts:
        if isinstance(part, UavnomaError):
            yield from _flattened(part.args)
        elif isinstance(part, Message):
            yield from part.parts
        else:
            yield part if isinstance(part, Option | FieldRef | Problems) else str(part)


def _parts_adapter() -> Any:
    from pydantic import ConfigDict, TypeAdapter  # Slow to load, and `--help` needs none of it.

    return TypeAdapter(tuple[Part, ...], config=ConfigDict(extra="forbid"))

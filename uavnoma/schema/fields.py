"""How a parameter is declared once, for validation, forms, errors and the reference page."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator
from pydantic_core import ErrorDetails

from uavnoma.errors import FieldRef, InputError, Item, Message, Problem, Problems, unknown_name


@dataclass(frozen=True)
class FieldSpec:
    """What users need to know about one field. `default` is None where there is none."""

    name: str
    label: str
    help: str
    unit: str
    symbol: str
    default: Any
    low: float | None
    high: float | None
    choices: tuple[str, ...] = ()  # The names that it may take, if it is one of a few
    replaces: str = ""  # The field beside it that is not used while this one is set

    def ref(self, value: float | None = None) -> FieldRef:
        """The field as a part of a message."""
        return FieldRef(self.name, self.label, self.unit, value)


def declare(
    default: Any,
    label: str,
    help: str,
    *,
    unit: str = "",
    symbol: str = "",
    within: tuple[float, float] | None = None,
    replaces: str = "",
    written_if_set: bool = False,
) -> Any:
    """Declare a field. `...` makes it required; `symbol` is the paper's, in LaTeX.

    `written_if_set` leaves the default out of files, so that earlier releases can still read
    those that do not use the field, and stored keys stay as they were.
    """
    low, high = within or (None, None)
    extra: dict[str, Any] = {
        "unit": unit,
        "symbol": symbol,
        "low": low,
        "high": high,
        "replaces": replaces,
    }
    unset = partial(operator.eq, None if default is ... else default)
    return Field(
        default,
        title=label,
        description=help,
        json_schema_extra=extra,
        exclude_if=unset if written_if_set else None,
    )


class Record(BaseModel):
    """An immutable value whose declared fields are checked when it is made."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    noun: ClassVar[str] = ""  # What messages call one of a list of these, such as "user".

    @classmethod
    def spec(cls, name: str) -> FieldSpec:
        """The declaration of one field."""
        info = cls.model_fields[name]
        extra: Any = info.json_schema_extra or {}
        return FieldSpec(
            name=name,
            label=info.title or name,
            help=info.description or "",
            unit=extra.get("unit", ""),
            symbol=extra.get("symbol", ""),
            default=None if info.is_required() else info.default,
            low=extra.get("low"),
            high=extra.get("high"),
            choices=get_args(info.annotation) if get_origin(info.annotation) is Literal else (),
            replaces=extra.get("replaces", ""),
        )

    @classmethod
    def parse(cls, data: Any) -> Self:
        """Validate plain data, raising `InputError` that names each field at fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(_problems(cls, data, error)) from None

    def ref(self, name: str) -> FieldRef:
        """A numeric field and its value, as a part of a message."""
        return self.spec(name).ref(getattr(self, name))

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed.

        Parameters
        ----------
        **changes
            New values of whole fields, such as `mbs=None`.
        """
        return self.parse({**dict(self), **changes})

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_true_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        items = value if isinstance(value, list | tuple) else (value,)
        if _limits(cls, info) and any(isinstance(item, bool) for item in items):
            raise ValueError("must be a number, not true or false")
        return value

    @field_validator("*", mode="after")
    @classmethod
    def _check_range(cls, value: Any, info: ValidationInfo) -> Any:
        limits = _limits(cls, info)
        if limits is None or value is None:
            return value
        low, high, unit = limits
        for number in value if isinstance(value, tuple) else (value,):
            if not low <= number <= high:
                allowed = f"{low:,.12g} and {high:,.12g} {unit}".strip()
                raise ValueError(f"must be between {allowed}, not {number}")
        return value


class Document(Record):
    """A record that users construct themselves, so its constructor raises `InputError` too."""

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(_problems(type(self), fields, error)) from None


_MOST_WORDED = 5000  # A file can have a million faults, and each takes time to put into words.
_WANTED = {
    "model_type": "should be an object with named fields",
    "tuple_type": "should be a list",
    "float_parsing": "should be a number",
    "int_parsing": "should be a whole number",
    "int_from_float": "should be a whole number",
}


def _limits(record: type[Record], info: ValidationInfo) -> tuple[float, float, str] | None:
    extra: Any = record.model_fields[info.field_name or ""].json_schema_extra
    if not extra or extra["low"] is None:
        return None
    return extra["low"], extra["high"], extra["unit"]


def _problems(record: type[Record], data: Any, error: ValidationError) -> Problems:
    """Pydantic's findings in `data`, the first at each path."""
    problems: dict[str, Problem] = {}
    findings = error.errors(include_url=False)
    worded = findings[:_MOST_WORDED]
    holding_faults = {found["loc"][:end] for found in worded for end in range(len(found["loc"]))}
    for found in worded:
        if found["type"] == "too_short" and found["loc"] in holding_faults:
            continue  # Its items failed, and are reported themselves.
        path, owner, field, item = _locate(record, data, found["loc"])
        problems.setdefault(path, Problem(path, Message(_fault(found, owner)).parts, field, item))
    return Problems(tuple(problems.values()), max(len(findings) - _MOST_WORDED, 0))


def _fault(found: ErrorDetails, owner: type[Record]) -> object:
    match found["type"]:
        case "extra_forbidden":
            return unknown_name("field", str(found["loc"][-1]), owner.model_fields)
        case "missing":
            return "is required"
        case "value_error":
            return found["ctx"]["error"]
        case "too_short":
            least = found["ctx"]["min_length"]
            return f"needs at least {'one entry' if least == 1 else f'{least} entries'}"
        case "too_long":
            return f"may have at most {found['ctx']['max_length']:,} entries"
    wanted = _WANTED.get(found["type"], found["msg"].removeprefix("Input "))
    return f"{wanted}, not {repr(found['input'])[:60]}"


def _locate(
    record: type[Record], data: Any, location: tuple[int | str, ...]
) -> tuple[str, type[Record], FieldRef | None, Item | None]:
    """A path such as `users[3].x_m`, the record and field of its last name, and whose they are."""
    path, owner, field, item = "", record, None, None
    for step in location:
        if isinstance(step, int):
            path += f"[{step}]"
            if record.noun and not item and isinstance(data, list | tuple):
                name = _entry(data[step], "name")
                name = name[:80] if isinstance(name, str) else None
                field, item = None, Item(record.noun, step, name, len(data))
        elif not step.startswith("<"):  # Names in angle brackets tag the arms of a union.
            path += f".{step[:80]}"
            owner, field, data = record, None, _entry(data, step)
            if step in record.model_fields:
                field = record.spec(step).ref()
                record = _record_in(record.model_fields[step].annotation) or record
    return path.removeprefix("."), owner, field, item


def _entry(data: Any, name: str) -> Any:
    return data.get(name) if isinstance(data, Mapping) else None


def _record_in(annotation: Any) -> type[Record] | None:
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return annotation
    inner = (_record_in(argument) for argument in getattr(annotation, "__args__", ()))
    return next((record for record in inner if record), None)

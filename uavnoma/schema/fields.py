"""How a parameter is declared once, for validation, forms, errors and the reference page."""

from dataclasses import dataclass
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from uavnoma.errors import InputError, unknown_name

_MOST_PROBLEMS_SHOWN = 8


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


def declare(
    default: Any,
    label: str,
    help: str,
    *,
    unit: str = "",
    symbol: str = "",
    within: tuple[float, float] | None = None,
) -> Any:
    """Declare a field. `...` makes it required; `symbol` is the paper's, in LaTeX."""
    low, high = within or (None, None)
    extra: dict[str, Any] = {"unit": unit, "symbol": symbol, "low": low, "high": high}
    return Field(default, title=label, description=help, json_schema_extra=extra)


class Record(BaseModel):
    """An immutable value whose declared fields are checked when it is made."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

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
        )

    @classmethod
    def parse(cls, data: Any) -> Self:
        """Validate plain data, raising `InputError` that names each field at fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(cls._explain(error)) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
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

    @classmethod
    def _explain(cls, error: ValidationError) -> str:
        problems: dict[str, str] = {}
        for found in error.errors(include_url=False):
            path, owner = _locate(cls, found["loc"])
            if found["type"] == "too_short" and found["input"]:
                continue  # Its items failed, and are reported themselves.
            if found["type"] == "extra_forbidden":
                text = unknown_name("field", str(found["loc"][-1]), owner.model_fields)
            elif found["type"] == "missing":
                text = "is required"
            elif found["type"] == "value_error":
                text = str(found["ctx"]["error"])
            elif found["type"] == "too_short":
                text = "needs at least one entry"
            else:
                wanted = _WANTED.get(found["type"], found["msg"].removeprefix("Input "))
                text = f"{wanted}, not {repr(found['input'])[:60]}"
            problems.setdefault(path, text)
        lines = [f"{path}: {text}" if path else text for path, text in problems.items()]
        if len(lines) > _MOST_PROBLEMS_SHOWN:
            lines[_MOST_PROBLEMS_SHOWN:] = [f"and {len(lines) - _MOST_PROBLEMS_SHOWN} more"]
        return "\n".join(lines)


class Document(Record):
    """A record that users construct themselves, so its constructor raises `InputError` too."""

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(self._explain(error)) from None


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


def _locate(record: type[Record], location: tuple[int | str, ...]) -> tuple[str, type[Record]]:
    """A path such as `users[3].x_m`, and the record that its last name belongs to."""
    path, owner = "", record
    for step in location:
        if isinstance(step, int):
            path += f"[{step}]"
        elif not step.startswith("<"):  # Names in angle brackets tag the arms of a union.
            path += f".{step[:80]}"
            owner = record
            if step in record.model_fields:
                record = _record_in(record.model_fields[step].annotation) or record
    return path.removeprefix("."), owner


def _record_in(annotation: Any) -> type[Record] | None:
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return annotation
    inner = (_record_in(argument) for argument in getattr(annotation, "__args__", ()))
    return next((record for record in inner if record), None)

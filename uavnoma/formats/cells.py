"""A table's cells, and users' text on its way in and out."""

import re
import unicodedata
from typing import NamedTuple

from uavnoma.model.nodes import MAX_NAME_LENGTH

# Text, a number, or a point's two coordinates. An empty cell is "".
Cell = str | float | tuple["Cell", "Cell"]

_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_UNPRINTABLE = re.compile(
    r"\x1b\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]"
)
_MISSING = {"", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "nan", "null", "none"}


class Row(NamedTuple):
    """A row that is not empty. `number` is where its owner will find it, counting from 1."""

    number: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        """One cell; empty past the end of a short row."""
        return self.cells[column] if column < len(self.cells) else ""


def as_cell(value: object) -> Cell:
    """A value from a workbook or from JSON, as a cell."""
    if value is None:
        return ""
    # Longer whole numbers are identifiers, whose last digits a float would lose.
    if isinstance(value, float) or (type(value) is int and abs(value) < 10**15):
        return float(value)
    return str(value).strip()


def as_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it."""
    if isinstance(cell, tuple):
        return ", ".join(map(as_text, cell))
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return as_text(cell).lower() in _MISSING


def as_name(cell: Cell) -> str | None:
    """A name on one line, of a length that a scenario allows."""
    text = " ".join(without_controls(as_text(cell)).split())
    return unicodedata.normalize("NFC", text)[:MAX_NAME_LENGTH] or None


def without_controls(text: str) -> str:
    """Text without the characters that XML forbids and terminals obey."""
    return _UNPRINTABLE.sub("", text)


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell, with an apostrophe in front if a spreadsheet would run it."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """Text as it was before `spreadsheet_text`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def quoted(cell: Cell) -> str:
    """A cell for a message: in quotes, on one line, and short."""
    text = " ".join(without_controls(as_text(cell)[:200]).split())
    return f"'{text}'" if len(text) <= 40 else f"'{text[:37]}...'"

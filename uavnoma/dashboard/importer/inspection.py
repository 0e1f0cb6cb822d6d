"""All that the form shows of a file, from one opening of it in a worker."""

from dataclasses import dataclass, field
from typing import Any

from uavnoma.errors import InputError, Message
from uavnoma.formats.cells import as_text, without_controls
from uavnoma.formats.points.columns import find_column_roles, likely_tables
from uavnoma.formats.points.header_row import Heading, find_heading
from uavnoma.formats.points.options import Kind, ReadOptions
from uavnoma.formats.points.point_set import Points
from uavnoma.formats.points.reading import points_in
from uavnoma.formats.points.sources.opening import open_tables
from uavnoma.formats.points.sources.table import Table

_ROWS_SHOWN, _COLUMNS_SHOWN, _LONGEST_CELL = 8, 40, 80


@dataclass
class Inspection:
    """Without `points` there is a `refusal`, and what was found before it helps to mend that."""

    sheets: list[str] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    first_rows: dict[str, list[str]] = field(default_factory=dict)
    points: Points | None = None
    refusal: Message | None = None


def inspect_file(content: bytes, name: str, kind: Kind, options: dict[str, Any]) -> Inspection:
    """Read a file as far as its `options`, which are those of `ReadOptions`, allow."""
    found = Inspection()
    try:
        tables = open_tables(content, options["encoding"])
        found.sheets = [table.sheet for table in tables if table.sheet is not None]
        heading = _heading(tables, ReadOptions(kind, options["sheet"]))
        found.headers = [_short(header.text) for header in heading.headers]
        rows = heading.sample[:_ROWS_SHOWN]
        found.first_rows = {
            f"{at + 1}: {header}": [_short(as_text(row.at(at))) for row in rows]
            for at, header in enumerate(found.headers[:_COLUMNS_SHOWN])
        }
        found.points = points_in(tables, name, ReadOptions(kind, **options))
    except InputError as error:
        found.refusal = error.message
    return found


def _heading(tables: list[Table], options: ReadOptions) -> Heading:
    try:
        return find_column_roles(tables, options).heading
    except InputError:  # Just when the columns are most needed, to choose among.
        return find_heading(likely_tables(tables, options)[0], options)


def _short(text: str) -> str:
    return without_controls(text[:_LONGEST_CELL])

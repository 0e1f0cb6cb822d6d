"""A table's data rows, with what is learnt while their values are read."""

import math
import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from uavnoma.errors import InputError, Message, Option, Part
from uavnoma.formats.cells import Cell, Row, as_text, is_missing, quoted
from uavnoma.formats.points.columns import ColumnRoles, kind_named
from uavnoma.formats.points.header_row import holds_position
from uavnoma.formats.points.headers import Header
from uavnoma.formats.points.notation import is_loose_coordinate, is_point
from uavnoma.formats.points.options import COLUMNS, NOUNS, ReadOptions, column_option, either
from uavnoma.formats.points.quantities import (
    Quantity,
    as_quantity,
    convert,
    evident_mark,
    is_number,
)
from uavnoma.model.units import Floats
from uavnoma.wording import counted, listed

_TOTAL = re.compile(
    r"(grand |sub)?(totals?|totale|totaal|sum|summe|gesamt|average|mean|moyenne|итого|合计|合計):?",
    re.IGNORECASE,
)
_EXPORTED_KIND_HEADERS = ("'kind'", "'folder'")  # Our own files are meant to hold every kind.
_LAST_ROWS_WITH_TOTALS = 3
_CELLS_AS_EVIDENCE = 2000
_MARKS = {"point": ".", "comma": ",", None: None}


class DataRows:
    """The rows to read. `skipped` maps the index of a row that is left out to the reason."""

    def __init__(self, roles: ColumnRoles, options: ReadOptions) -> None:
        self.roles, self.options = roles, options
        self.notes: list[str] = []
        self.warnings = [*roles.table.warnings, *roles.warnings]
        self.skipped: dict[int, str] = {}
        self.used = set(roles.columns.values())  # Grows by columns that qualify those with a role.
        self.rows = roles.table.rows()[roles.heading.data_start :]
        if not self.rows:
            raise InputError("it has a header, but no rows below it")
        self._report_rows_above()
        if roles.table.separator and roles.heading.present:
            self._join_broken_records()
            self._report_wide_header()
        self._keep_own_kind()
        self._skip_overfull_rows()
        self._skip_totals()
        self._skip_further_headers()
        self._skip_column_numbers()

    def cells(self, column: int) -> list[Cell]:
        """One column."""
        return [row.at(column) for row in self.rows]

    def unused(self) -> list[tuple[int, Header]]:
        """The columns that nothing has been read from so far, and their headers."""
        return [each for each in enumerate(self.roles.heading.headers) if each[0] not in self.used]

    def values(self, column: int) -> set[str]:
        """The different texts in a column, among the rows that are kept."""
        cells = {cell for at, cell in enumerate(self.cells(column)) if at not in self.skipped}
        return {as_text(cell) for cell in cells if not is_missing(cell)}

    def skip(self, index: int, *reason: Part) -> None:
        """Leave a row out. The first reason given is the one reported."""
        if index not in self.skipped:
            self.skipped[index] = Message(*reason)

    def warn(self, *parts: Part) -> None:
        """Report a doubt, once."""
        if (warning := Message(*parts)) not in self.warnings:
            self.warnings.append(warning)

    def where(self, indices: Sequence[int]) -> str:
        """Such as `line 4` or `rows 4, 9`."""
        word = self.roles.table.row_word + "s" * (len(indices) > 1)
        return f"{word} {listed([self.rows[index].number for index in indices])}"

    def numbers(self, cells: Sequence[Cell], unit: str, target: str) -> Floats:
        """Cells in `unit`, unless they name their own, as values in `target`; NaN if unreadable."""
        mark = _MARKS[self.options.decimal] or _mark_in(cells) or self._usual_mark
        plain = mark == "." or (mark is None and self.roles.table.separator != ";")
        values, doubted = [], False
        for index, cell in enumerate(cells):
            value, own_unit = _plain_number(cell, plain), unit
            if math.isnan(value) and (quantity := as_quantity(cell)):
                value, own_unit = quantity.value(mark), quantity.unit or unit
                if quantity.ambiguous and not doubted and not self.options.decimal:
                    doubted = self._report_ambiguous(index, quantity, mark)
            values.append(value if own_unit == target else convert(value, own_unit, target))
        return np.where(np.isfinite(values), values, np.nan)

    @cached_property
    def _usual_mark(self) -> str | None:
        texts = ("name", "surname", "kind")
        columns = [at for role, at in self.roles.columns.items() if role not in texts]
        return _mark_in([row.at(at) for row in self.roles.heading.sample for at in columns])

    def _report_ambiguous(self, index: int, quantity: Quantity, mark: str | None) -> bool:
        """Refuse or report a number such as 1,500, unless the file has shown what it means."""
        semicolons = self.roles.table.separator == ";"
        if quantity.decimal_mark == (mark or ("," if semicolons else ".")):
            return False
        number = f"{self.where([index])}: {quoted(quantity.digits)}"
        fix = Message(
            "say which with ", either(Option("decimal", "point"), Option("decimal", "comma"))
        )
        if mark is None and quantity.decimal_mark == ",":
            raise InputError(
                f"{number} is ambiguous, since its comma may be a decimal mark or part thousands; ",
                fix,
            )
        self.warn(
            f"{number} was read as {abs(quantity.value(mark)):g}, though its mark could be a "
            "decimal one or part thousands; ",
            fix,
        )
        return True

    def _report_rows_above(self) -> None:
        above = self.roles.heading.rows_above
        word = self.roles.table.row_word
        if numbers := [row.number for row in above if holds_position(row)]:
            self.warn(f"numbers above the table were not read ({word} {listed(numbers)})")
        elif above:
            self.notes.append(f"{counted(len(above), word)} above the table passed over")

    def _join_broken_records(self) -> None:
        """Mend records in which a cell's line break was written without quotes."""
        width = len(self.roles.heading.headers)
        rows, joined = self.rows[:1], 0
        for row in self.rows[1:]:
            start = rows[-1]
            fits = 1 < len(row.cells) < width == len(start.cells) + len(row.cells) - 1
            if fits and not self._has_position(row):
                seam = f"{as_text(start.cells[-1])} {as_text(row.cells[0])}".strip()
                whole = Row(start.number, [*start.cells[:-1], seam, *row.cells[1:]])
                if self._has_position(whole):
                    rows[-1] = whole
                    joined += 1
                    continue
            rows.append(row)
        if joined:
            self.rows = rows
            self.notes.append(f"{counted(joined, 'record')} that broke across lines joined")

    def _report_wide_header(self) -> None:
        named = sum(bool(header.text) for header in self.roles.heading.headers)
        widest = max(len(row.cells) for row in self.rows)
        if named > widest:
            self.warn(
                f"the header has {named} cells, but no row has more than {widest}, so values may "
                "stand under the wrong header; check them, and choose by number with ",
                COLUMNS,
            )

    def _has_position(self, row: Row) -> bool:
        cells = [row.at(column) for column in self.roles.position_columns]
        return all(map(is_point if len(cells) == 1 else is_loose_coordinate, cells))

    def _keep_own_kind(self) -> None:
        if "kind" not in self.roles.columns:
            return
        wanted, label = self.options.kind, self.roles.label("kind")
        cells = self.cells(self.roles.columns["kind"])
        named = {cell: kind_named(cell) for cell in set(cells)}
        # Among users, any other word is a sort of user; among named UAVs, it is not a UAV.
        kept = {wanted} if wanted == "uavs" and wanted in named.values() else {wanted, None}
        rows = [row for row, cell in zip(self.rows, cells, strict=True) if named[cell] in kept]
        if not rows:
            raise InputError(
                f"by its column {label} it holds no {NOUNS[wanted]}s; to read every row all the "
                "same, use ",
                column_option("kind", ""),
            )
        if others := len(self.rows) - len(rows):
            left = f"{counted(others, self.roles.table.row_word)} of another kind left out"
            if label in _EXPORTED_KIND_HEADERS and None not in named.values():
                self.notes.append(f"{left}, by {label}")
            else:
                words = sorted(quoted(cell) for cell, kind in named.items() if kind not in kept)
                self.warn(
                    f"{left}, with {listed(words)} under {label}; to read every row as a "
                    f"{NOUNS[wanted]}, use ",
                    column_option("kind", ""),
                )
        self.rows = rows

    def _skip_overfull_rows(self) -> None:
        """An unquoted separator shifts the later cells, so that wrong numbers would be read."""
        if not self.roles.table.separator:
            return
        headers = self.roles.heading.headers
        width = max((at + 1 for at, header in enumerate(headers) if header.text), default=0)
        for index, row in enumerate(self.rows):
            if width and len(row.cells) > width and any(map(is_number, row.cells[width:])):
                self.skip(
                    index,
                    "it has more cells than the header; a value that holds the separator, as a "
                    "decimal comma may, needs quotes",
                )

    def _skip_totals(self) -> None:
        first_cells = self.rows[0].cells
        for index in range(max(1, len(self.rows) - _LAST_ROWS_WITH_TOTALS), len(self.rows)):
            labels = (cell for cell in self.rows[index].cells if isinstance(cell, str))
            if any(_TOTAL.fullmatch(label) and label not in first_cells for label in labels):
                self.skip(index, "it is a row of totals")

    def _skip_further_headers(self) -> None:
        column = self.roles.position_columns[0]
        header = self.roles.heading.headers[column].text
        for index, cell in enumerate(self.cells(column)):
            if header and cell == header:
                self.skip(index, "it repeats the header; the rows below were read as one table")

    def _skip_column_numbers(self) -> None:
        """pandas heads unnamed columns 0, 1 and so on, which can also be a point on a grid."""
        first, *others = ([as_text(c) for c in row.cells if c != ""] for row in self.rows[:100])
        numbers = [each.value() if each else None for each in map(as_quantity, first)]
        if self.roles.heading.present or not others or numbers != list(range(len(first))):
            return
        on_a_grid = all(re.fullmatch(r"-?\d\d?", text) for row in others for text in row)
        if on_a_grid or not "".join(first).isdecimal():
            self.warn(f"{self.where([0])} was read as a point, but may only number the columns")
        else:
            self.skip(0, "it numbers the columns")


def _plain_number(cell: Cell, point_is_decimal: bool) -> float:
    """The quick way, for a cell that Python itself can read."""
    if isinstance(cell, tuple) or (isinstance(cell, str) and (not point_is_decimal or "_" in cell)):
        return math.nan
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _mark_in(cells: Sequence[Cell]) -> str | None:
    return evident_mark(map(as_quantity, cells[:_CELLS_AS_EVIDENCE]))

"""Where a table's header is, among titles, notes and rows of units."""

import re
from collections import Counter
from dataclasses import dataclass

from uavnoma.formats.cells import Row, as_text, is_missing
from uavnoma.formats.points.headers import Header, parse_header
from uavnoma.formats.points.notation import is_coordinate, is_loose_coordinate, is_point
from uavnoma.formats.points.options import ReadOptions
from uavnoma.formats.points.quantities import unit_named
from uavnoma.formats.points.sources.table import Table

AXES = (("latitude", "longitude"), ("x", "y"))
_MOST_COLUMNS = 1000
_COMMENT_MARK = re.compile(r"\W+|.*:")
_TAG = re.compile(r"#[a-z].*|")  # The Humanitarian Exchange Language's, below the header.


@dataclass(frozen=True)
class Heading:
    """A header for each column (blank if the table has none), and the first rows below."""

    headers: list[Header]
    present: bool
    rows_above: list[Row]
    data_start: int  # How many of the table's rows come before the data.
    sample: list[Row]

    def label(self, column: int) -> str:
        """What to call a column: its header, or else its number."""
        return self.headers[column].text or f"column {column + 1}"

    def find(self, wanted: str | int) -> int | None:
        """The column with this header, or else with this number, counting from 1."""
        if isinstance(wanted, str):
            texts = [header.text for header in self.headers]
            loose = [text.casefold() for text in texts]
            if wanted in texts:
                return texts.index(wanted)
            if wanted.strip().casefold() in loose:
                return loose.index(wanted.strip().casefold())
        number = int(wanted) if str(wanted).isdecimal() and len(str(wanted)) < 9 else 0
        return number - 1 if 1 <= number <= len(self.headers) else None

    def candidates(self, role: str) -> list[int]:
        """The columns whose headers name a role, the surest first."""
        ranks = ((header.rank(role), column) for column, header in enumerate(self.headers))
        return [column for _, column in sorted(each for each in ranks if each[0] is not None)]

    def has_coordinates(self, column: int) -> bool:
        """Whether any of the first rows has a number or an angle in the column."""
        return any(is_loose_coordinate(row.at(column)) for row in self.sample)


def find_heading(table: Table, options: ReadOptions) -> Heading:
    """Look for a row that names the coordinates, and else for the row above the numbers."""
    head = table.head
    if table.has_geometry:
        return _heading(head, 0, with_units=False)
    if table.separator == " ":
        width = max((len(row.cells) for row in head if holds_position(row)), default=_MOST_COLUMNS)
        head = [_narrowed(row, width) for row in head]
    wanted = {text.strip().casefold() for text in options.columns.values() if isinstance(text, str)}
    wanted = {text for text in wanted if not text.isdecimal()}
    without_data = None
    for index, row in enumerate(head):
        if wanted and wanted <= {as_text(cell).casefold() for cell in row.cells}:
            return _heading(head, index)
        if _names_axes(row):
            heading = _heading(head, index)
            if _has_axes(heading):
                return heading
            without_data = without_data or heading
    by_content = _heading_by_content(head)
    if by_content and (by_content.present or not without_data):
        return by_content
    widest = max(range(len(head)), key=lambda index: _filled(head[index]))
    return without_data or _heading(head, widest)


def holds_position(row: Row) -> bool:
    """Whether a row has two numbers or a point."""
    return len(_coordinate_columns(row)) >= 2 or any(map(is_point, row.cells[:_MOST_COLUMNS]))


def _narrowed(row: Row, width: int) -> Row:
    """A line of words that is wider than the data, without the cells that head no column."""
    if not width < len(row.cells) <= _MOST_COLUMNS:
        return row
    texts: list[str] = []
    for text in map(as_text, row.cells):
        if texts and (text.startswith(("(", "[")) or unit_named(text)):
            texts[-1] += f" {text}"
        else:
            texts.append(text)
    while len(texts) > width and _COMMENT_MARK.fullmatch(texts[0]):
        del texts[0]
    return Row(row.number, [*texts])


def _as_headers(row: Row) -> list[Header]:
    return [parse_header(cell) for cell in set(row.cells[:_MOST_COLUMNS]) if isinstance(cell, str)]


def _recognised(row: Row) -> int:
    return sum(header.recognised for header in _as_headers(row))


def _names_axes(row: Row) -> bool:
    headers = _as_headers(row)
    return any(
        all(any(header.rank(role) is not None for header in headers) for role in axes)
        for axes in AXES
    )


def _has_axes(heading: Heading) -> bool:
    return any(
        all(any(map(heading.has_coordinates, heading.candidates(role))) for role in axes)
        for axes in AXES
    )


def _heading_by_content(head: list[Row]) -> Heading | None:
    shapes = {at: _coordinate_columns(row) for at, row in enumerate(head) if holds_position(row)}
    if not shapes:
        return None
    usual = Counter(shapes.values()).most_common(1)[0][0]
    first = next(at for at, shape in shapes.items() if len(shape & usual) >= min(2, len(usual)))
    least = min(2, _filled(head[first]))
    above = [at for at in range(first) if _filled(head[at]) >= least and not _is_units(head[at])]
    if above:  # The nearest may be a first record that has no position.
        return _heading(head, max(above, key=lambda at: (_recognised(head[at]), at)))
    width = min(max(len(row.cells) for row in head[first:]), _MOST_COLUMNS)
    return Heading([parse_header("")] * width, False, head[:first], first, head[first:])


def _heading(head: list[Row], index: int, *, with_units: bool = True) -> Heading:
    texts = [as_text(cell) for cell in head[index].cells[:_MOST_COLUMNS]]
    if index and _filled(head[index - 1]) > 1:  # Cells merged over two rows keep the upper text.
        texts = [text or as_text(head[index - 1].at(at)) for at, text in enumerate(texts)]
    start = index + 1
    if with_units and start < len(head) and _is_units(head[start]):
        units = (as_text(head[start].at(at)).strip("()[]") for at in range(len(texts)))
        texts = [
            text if is_missing(unit) else f"{text} ({unit})"
            for text, unit in zip(texts, units, strict=True)
        ]
        start += 1
    if with_units and start < len(head) and all(_TAG.fullmatch(str(c)) for c in head[start].cells):
        start += 1
    return Heading(list(map(parse_header, texts)), True, head[:index], start, head[start:])


def _is_units(row: Row) -> bool:
    texts = [as_text(cell).strip("()[]") for cell in row.cells]
    if any(map(is_coordinate, row.cells)) or any(map(is_point, row.cells)):
        return False
    return any(map(unit_named, texts)) or not "".join(texts).strip("-")


def _coordinate_columns(row: Row) -> frozenset[int]:
    cells = enumerate(row.cells[:_MOST_COLUMNS])
    return frozenset(column for column, cell in cells if is_coordinate(cell) or is_point(cell))


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")

"""CSV, TSV and their relatives."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from uavnoma.errors import InputError
from uavnoma.formats.cells import Row, as_text
from uavnoma.formats.points.notation import as_pair, is_loose_coordinate, is_point
from uavnoma.formats.points.quantities import is_number
from uavnoma.formats.points.sources.decoding import Text
from uavnoma.formats.points.sources.table import Table, refuse_oversize
from uavnoma.wording import listed

_ONE_COLUMN = "\x1f"
# In order of preference: commas and spaces also occur inside numbers, and the others do not.
_SEPARATORS = {
    "\t": "separated by tabs",
    ";": "separated by semicolons",
    "|": "separated by bars",
    ",": "separated by commas",
    " ": "separated by spaces",
    _ONE_COLUMN: "in one column",
}
_EXCEL_HINT = re.compile(r'"?sep=([\t;|, ])"?[\t;,]*\s*', re.IGNORECASE)
_SRID = re.compile(r"SRID=\d+$")  # A semicolon follows it inside a WKT point.
_FOLDED = re.compile(r"\d\"?[,;\t] ?\"?-?\d")
# MAVLink's commands to fly to a place or stay there, and its frames for their altitudes
_WAYPOINT_COMMANDS = {"16", "17", "18", "19", "31", "82"}
_FRAMES = {"0": "sea", "5": "sea", "3": "home", "6": "home", "10": "terrain", "11": "terrain"}
_SNIFFED_ROWS, _SNIFFED_CELLS = 120, 200


def open_delimited(text: Text) -> Table:
    """The table in a text file, whose separator is found from its content."""
    refuse_oversize(max(map(text.content.count, "\r\n")) - 1)
    lines = list(io.StringIO(text.content, newline=""))
    if lines[0].startswith("QGC WPL"):
        return _open_mission(lines)
    if hint := _EXCEL_HINT.fullmatch(lines[0]):
        lines[0] = "\n"
    separator = hint[1] if hint else _find_separator(lines)
    return Table(
        f"{text.encoding} text {_SEPARATORS[separator]}",
        lambda: _rows(lines, separator),
        row_word="line",
        separator=separator,
        warnings=text.warnings,
    )


def unfolded(table: Table) -> Table:
    """Split whole lines kept in one column, as a spreadsheet with the wrong separator does."""
    cells = [row.cells[0] for row in table.head if not any(row.cells[1:])]
    folded = [cell for cell in cells if _FOLDED.search(as_text(cell)) and not is_point(cell)]
    if table.has_geometry or len(cells) < len(table.head) or len(folded) < max(1, len(cells) / 2):
        return table
    texts = {row.number: as_text(row.cells[0]) for row in table.rows()}
    lines = [texts.get(number, "") for number in range(1, max(texts) + 1)]
    separator = _find_separator(lines)
    description = f"{table.description}, with whole lines in one column"
    return replace(
        table, description=description, read=lambda: _rows(lines, separator), separator=separator
    )


def _open_mission(lines: list[str]) -> Table:
    """The waypoints of a MAVLink mission. Its item 0 is the home position."""
    rows, others = [Row(1, ["latitude", "longitude", "altitude (m)", "frame"])], []
    for number, line in enumerate(lines[1:], start=2):
        match line.split():
            case [item, _, frame, command, _, _, _, _, latitude, longitude, altitude, _] if (
                item != "0" and command in _WAYPOINT_COMMANDS and frame in _FRAMES
            ):
                rows.append(Row(number, [latitude, longitude, altitude, _FRAMES[frame]]))
            case [_, *_]:
                others.append(number)
    left = f"the home position and items other than waypoints were left out (line {listed(others)})"
    return Table(
        "MAVLink mission", lambda: iter(rows), row_word="line", warnings=(left,) if others else ()
    )


def _find_separator(lines: list[str]) -> str:
    samples = {separator: _sample(lines, separator) for separator in _SEPARATORS}
    scores = {
        separator: sum(_has_position(row, separator) for row in rows)
        for separator, rows in samples.items()
    }
    # With no position anywhere, the separator only has to give a useful message.
    if not any(scores.values()):
        return max("\t;|,", key=lambda each: (sum(len(r.cells) > 1 for r in samples[each]), each))
    return next(each for each, score in scores.items() if score > max(scores.values()) / 2)


def _sample(lines: list[str], separator: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # The wrong separator can make sound quotes look broken.
        rows.extend(islice(_rows(lines, separator), _SNIFFED_ROWS))
    return rows


def _has_position(row: Row, separator: str) -> bool:
    if len(row.cells) < 2 and separator != _ONE_COLUMN:
        return False
    cells = row.cells[:_SNIFFED_CELLS]
    if separator == ";" and any(_SRID.search(as_text(cell)) for cell in cells):
        return False
    # WKT and degrees-minutes-seconds have spaces of their own.
    if separator == " " and (pair := as_pair(" ".join(map(as_text, cells)))):
        return not pair.geometry and is_number(pair.first) and is_number(pair.second)
    return sum(map(is_loose_coordinate, cells)) >= 2 or any(map(is_point, cells))


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1:
                # Only strict reading notices a stray quote that swallows the following rows.
                record = lines[start : reader.line_num]
                next(csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True))
            if separator == " " and cells[-1:] == [""]:  # A space at the end of the line
                cells.pop()
            # Some programs write ="007" to keep Excel from changing a value.
            row = Row(start + 1, [c[2:-1] if c[:2] + c[-1:] == '=""' else c.strip() for c in cells])
            if any(row.cells):
                yield row
            start = reader.line_num
    except csv.Error:
        raise InputError(
            f"line {start + 1} opens a quotation mark that is not closed, or has a cell of over "
            f"{csv.field_size_limit():,} characters; mend or remove that line"
        ) from None

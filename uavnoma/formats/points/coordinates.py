"""Each row's two coordinate cells, in the order that the file states."""

from dataclasses import dataclass
from typing import Literal

from uavnoma.formats.cells import Cell, as_text, is_missing, quoted
from uavnoma.formats.points.degrees import CellPairs
from uavnoma.formats.points.headers import Header, parse_header
from uavnoma.formats.points.notation import as_pair, shape_in
from uavnoma.formats.points.options import UNITS
from uavnoma.formats.points.rows import DataRows

# What the file says of them: named angles, x and y, a geometry's east and north, or nothing.
Naming = Literal["angles", "xy", "geometry", "unnamed"]
_SAMPLE_SIZE = 1000
# A lone O is left out: it is east in German, and west in French.
_HEMISPHERES = {
    role: {word: letter for letter, words in sides.items() for word in words.split()}
    for role, sides in {
        "latitude": {
            "N": "n north nord norte noord nordlich nordliche",
            "S": "s south sud sur sul zuid sudlich sudliche",
        },
        "longitude": {
            "E": "e east est este leste ost oost ostlich ostliche",
            "W": "w west ouest oeste ovest westlich westliche",
        },
    }.items()
}
_SUBDIVISIONS = {"min", "minute", "minutes", "sec", "second", "seconds"}
_NEGATIVE = {"latitude": {"S"}, "longitude": {"W"}}


@dataclass
class Coordinates:
    """Pairs of cells: east then north, unless `unnamed`, when they are in the file's order."""

    pairs: CellPairs
    naming: Naming
    label: str
    units: tuple[str | None, str | None] = (None, None)
    crs: str | None = None

    @property
    def sample(self) -> CellPairs:
        """Enough pairs to judge them all by, from the whole length of the file."""
        filled = [pair for pair in self.pairs if not (pair[0] == "" or pair[1] == "")]
        return filled[:: 1 + len(filled) // _SAMPLE_SIZE]


def gather_coordinates(data: DataRows) -> Coordinates:
    """Take the cells from one column of points, or from two columns."""
    roles = data.roles
    for header in (roles.heading.headers[column] for column in roles.position_columns):
        if "o" in header.words and header.rank("longitude") is not None and not _sides(header):
            data.warn(
                f"the O in {quoted(header.text)} may be east or west, and the values were read as "
                "written; if it means west, write W instead"
            )
        elif (
            header.odd_unit and not _sides(header) and not (data.options.units or data.options.crs)
        ):
            data.warn(
                f"{quoted(header.odd_unit)} in {quoted(header.text)} is not a known unit, and was "
                "passed over; check the extent, and convert the values or use ",
                UNITS,
            )
    if "position" in roles.columns:
        return _from_one_column(data)
    ways: dict[Naming, tuple[str, str]] = {
        "angles": ("longitude", "latitude"),
        "xy": ("x", "y"),
        "unnamed": ("first", "second"),
    }
    naming, axes = next(way for way in ways.items() if way[1][0] in roles.columns)
    east, north = (_axis_cells(data, role) for role in axes)
    one, other = (roles.heading.headers[roles.columns[role]].unit for role in axes)
    in_file_order = sorted(axes, key=roles.columns.__getitem__)
    label = " and ".join(map(roles.label, in_file_order))
    pairs = list(zip(east, north, strict=True))
    return Coordinates(pairs, naming, label, (one or other, other or one))


def _from_one_column(data: DataRows) -> Coordinates:
    column = data.roles.columns["position"]
    header, cells = data.roles.heading.headers[column], data.cells(column)
    found = [as_pair(cell) for cell in cells]
    for index, (cell, pair) in enumerate(zip(cells, found, strict=True)):
        if pair is None and not is_missing(cell):
            shape = shape_in(cell)
            data.skip(index, f"it is a {shape}" if shape else f"{quoted(cell)} is not a point")
    example = next(filter(None, found), None)
    naming: Naming = "unnamed"
    if example and example.geometry:
        naming = "geometry"
    elif header.axes:
        naming = "xy" if "x" in header.axes else "angles"
    north_first = naming != "geometry" and header.axes and header.axes[0] in ("latitude", "y")
    pairs: list[tuple[Cell, Cell]] = []
    for index, pair in enumerate(found):
        if pair and example and (pair.geometry, pair.crs) != (example.geometry, example.crs):
            data.skip(index, f"{quoted(cells[index])} is not written like the points above it")
        both = (pair.first, pair.second) if pair else ("", "")
        pairs.append((both[1], both[0]) if north_first else both)
    label = data.roles.label("position")
    heights = any(pair and (pair.height or "").strip(" 0.") for pair in found)
    if heights and data.options.kind == "uavs" and "altitude_m" not in data.roles.columns:
        data.warn(
            f"the third value in {label} was not used, since it may be a height above the sea; "
            "give heights above the users in a column of their own"
        )
    return Coordinates(pairs, naming, label, (header.unit,) * 2, example.crs if example else None)


def hemispheres_in(data: DataRows, column: int, role: str) -> dict[str, str]:
    """The letter for each value of a column that holds only one axis's hemispheres."""
    words = _HEMISPHERES[role]
    sample = (row.at(column) for row in data.roles.heading.sample)
    first = next((as_text(cell) for cell in sample if not is_missing(cell)), "")
    if parse_header(first).key not in words:
        return {}
    letters = {text: words.get(parse_header(text).key, "") for text in data.values(column)}
    return letters if all(letters.values()) else {}


def _axis_cells(data: DataRows, role: str) -> list[Cell]:
    """One coordinate; an angle may go on in columns of minutes, seconds and hemispheres."""
    column, heading = data.roles.columns[role], data.roles.heading
    cells = data.cells(column)
    if role not in _HEMISPHERES:
        return cells
    parts: dict[int, dict[str, str]] = {}
    for at, header in data.unused():
        subdivides = _SUBDIVISIONS & set(header.words) and header.rank(role) is not None
        if subdivides and at == column + len(parts) + 1:
            parts[at] = {}
    following = column + len(parts) + 1
    for at, header in sorted(data.unused(), key=lambda each: each[0] != following):
        beside = at == following and (len(header.key) < 3 or header.key in ("dir", "ref"))
        meant = beside or header.mentions("hemisphere") or header.rank(role) is not None
        if meant and (letters := hemispheres_in(data, at, role)):
            parts[at] = letters
            break
    for at, letters in parts.items():
        more = zip(cells, map(as_text, data.cells(at)), strict=True)
        cells = [f"{as_text(cell)} {letters.get(part, part)}".strip() for cell, part in more]
        data.used.add(at)
        data.notes.append(f"{role} continued from {quoted(heading.label(at))}")
    if not parts and _counts_backwards(heading.headers[column], role):
        data.notes.append(f"{data.roles.label(role)} read as negative, as its header says")
        return [f"-{as_text(cell).lstrip('+-')}" if cell != "" else "" for cell in cells]
    return cells


def _counts_backwards(header: Header, role: str) -> bool:
    # "Latitude (N/S)" names both directions, and so leaves the sign to the values.
    return _sides(header) == _NEGATIVE[role]


def _sides(header: Header) -> set[str]:
    """The letters of the hemispheres that a header names."""
    return {words[w] for words in _HEMISPHERES.values() for w in header.words if w in words}

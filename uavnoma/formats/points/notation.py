"""Coordinates as people write them: degrees-minutes-seconds, pairs in one cell, and WKT."""

import math
import re
from typing import NamedTuple

from uavnoma.formats.cells import Cell
from uavnoma.formats.points.quantities import is_number, plain_characters

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"""'?([NSEW]?)\ ?([+-]?)\ ?{_PART}
    (?:(?:\ ?(?:°|deg|d|:)\ ?|[ -]){_PART}
       (?:(?:\ ?(?:'|min|m|:)\ ?|[ -]){_PART}\ ?(?:"|''|sec|(?<=\d)(?-i:s)(?=\ ?[NSEW]))?
          |\ ?(?:'|min|m)?)
       |\ ?(?:°|deg|d)?)
    \ ?([NSEW]|north|south|east|west|)""",
    re.VERBOSE | re.IGNORECASE,
)
_WKT = re.compile(
    r"(?:SRID=(\d+);)? ?(?:MULTI)?POINT ?Z?M? ?[( ]+([^ ,()]+) ([^ ,()]+)"
    r"(?: ([^ ,()]+))?(?: [^ ,()]+)?[ )]+",
    re.IGNORECASE,
)
_JSON_POINT = re.compile(r"""\{.*coordinates["']: ?\[([^][,]+),([^][,]+)(?:,([^][]*))?\].*\}""")
_SHAPE = re.compile(r"(?:SRID=\d+;)?(MULTIPOINT|(?:MULTI)?(?:LINESTRING|POLYGON))\b", re.IGNORECASE)
# Tried in order, so that a decimal comma or a space inside an angle is never the first choice.
_BETWEEN = tuple(
    re.compile(pattern)
    for pattern in (r"[;/|]", r", ", r"(?<=[NSEW])[, ]*(?=\d)", r"[, ]+(?=[NSEW])", r" ", r",")
)
_LONGEST_PAIR = 200


class Angle(NamedTuple):
    """Signed degrees, and the hemisphere's letter if one was written."""

    degrees: float
    hemisphere: str


class Pair(NamedTuple):
    """Two coordinates from one cell. A `geometry` always has east before north."""

    first: Cell
    second: Cell
    geometry: bool = False
    crs: str | None = None
    height: str | None = None


def as_angle(cell: Cell) -> Angle | None:
    """An angle in decimal degrees, degrees and minutes, or degrees, minutes and seconds."""
    if not isinstance(cell, str):
        return Angle(cell, "") if isinstance(cell, float) else None
    try:
        return None if "_" in cell else Angle(float(cell), "")
    except ValueError:
        found = _ANGLE.fullmatch(_tidy(cell))
    if not found:
        return None
    before, sign, *written, after = found.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    hemisphere = (before or after)[:1].upper()
    contradictory = (before and after) or (sign == "-" and hemisphere in ("N", "E"))
    if contradictory or any(part % 1 for part in parts[:-1]) or max(parts[1:], default=0) > 60:
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return Angle(-degrees if sign == "-" or hemisphere in ("S", "W") else degrees, hemisphere)


def is_marked_angle(cell: Cell) -> bool:
    """Whether a cell can only be an angle: it has a degree sign or a hemisphere."""
    angle = as_angle(cell) if isinstance(cell, str) else None
    return angle is not None and (bool(angle.hemisphere) or "°" in plain_characters(str(cell)))


def is_coordinate(cell: Cell) -> bool:
    """Whether a cell holds one number or one angle."""
    return is_number(cell) or is_marked_angle(cell)


def is_loose_coordinate(cell: Cell) -> bool:
    """Whether a cell would pass under a header that promises a coordinate, as 52:06:04 does."""
    angle = as_angle(cell)
    return is_number(cell) or (angle is not None and math.isfinite(angle.degrees))


def as_pair(cell: Cell) -> Pair | None:
    """Both coordinates of a cell that holds a point, and the height if it has a third value."""
    if not isinstance(cell, str):
        return Pair(*cell, geometry=True) if isinstance(cell, tuple) else None
    if len(cell) > _LONGEST_PAIR:
        return None
    text = _tidy(cell)
    if found := _WKT.fullmatch(text):
        return Pair(found[2], found[3], True, found[1], found[4])
    if found := _JSON_POINT.fullmatch(text):
        return Pair(found[1].strip(), found[2].strip(), True, None, found[3])
    text = text.removeprefix("geo:").strip("()[] ")
    for between in _BETWEEN:
        parts = [part.strip(" ,") for part in between.split(text)]
        most = 4 if between.pattern == " " else 3  # Survey apps add the accuracy.
        with_height = 2 < len(parts) <= most and "." in parts[0] and "." in parts[1]
        if (len(parts) == 2 or with_height) and all(map(is_loose_coordinate, parts)):
            return Pair(parts[0], parts[1], height=parts[2] if with_height else None)
    return None


def is_point(cell: Cell) -> bool:
    """Whether a cell holds two coordinates, and cannot be just one."""
    return not is_coordinate(cell) and as_pair(cell) is not None


def shape_in(cell: Cell) -> str | None:
    """The kind of geometry in a cell, if it is something other than one point."""
    found = _SHAPE.match(cell) if isinstance(cell, str) else None
    return found[1].lower() if found else None


def _tidy(text: str) -> str:
    return " ".join(plain_characters(text[:_LONGEST_PAIR]).split())

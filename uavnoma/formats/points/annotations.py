"""Words in titles, notes and headers that were passed over, though they say what values mean."""

import re

from uavnoma.formats.cells import as_text, quoted
from uavnoma.formats.points.header_row import holds_position
from uavnoma.formats.points.headers import parse_header
from uavnoma.formats.points.options import CRS, UNITS
from uavnoma.formats.points.positions import Positions
from uavnoma.formats.points.rows import DataRows

# Datums that lie tens of metres or more from WGS 84, and any system that is given by its code.
_OTHER_DATUM = re.compile(
    r"(?<![a-z])(ed[ _-]?(50|79|87)|nad[ _-]?27|osgb|dhdn|p?sad[ _-]?(56|69)|agd[ _-]?(66|84)|ntf|"
    r"ch1903|sk[ _-]?42|pulkovo|gcj|bd[ _-]?09|tokyo.datum|epsg\W*(?!4326)\d+)(?![a-z])",
    re.IGNORECASE,
)
_OTHER_LENGTH = re.compile(
    r"\b(in|en|units?\W|einheit\W)\W*(feet|ft|km|kilomet\w+|miles|yards|pieds|pies|fu(ss|ß))\b",
    re.IGNORECASE,
)


def report_annotations(data: DataRows, positions: Positions) -> None:
    """Warn of each, quoting it."""
    roles, options = data.roles, data.options
    # A first row with no position continues the header.
    below = [row for row in data.rows[:1] if 0 in data.skipped and not holds_position(row)]
    lines = [" ".join(map(as_text, row.cells)).strip() for row in roles.heading.rows_above + below]
    headers = [roles.heading.headers[column].text for column in roles.position_columns]

    named = next(filter(None, map(_OTHER_DATUM.search, [*headers, *lines])), None)
    if named and positions.geographic and not (options.crs or roles.table.crs or positions.crs):
        data.warn(
            f"the file names {quoted(named[0])}, but was read as WGS 84; if its coordinates are "
            "in that system, give the system's EPSG code as ",
            CRS,
        )
    stated = any(roles.heading.headers[column].unit for column in roles.position_columns)
    if not (positions.geographic or options.units or stated):
        for line in filter(_OTHER_LENGTH.search, lines):
            data.warn(f"x and y were read in metres; if {quoted(line)} is about them, use ", UNITS)
    if "altitude_m" in roles.columns and "altitude_m" not in options.columns:
        label = roles.label("altitude_m")
        under = [as_text(row.at(roles.columns["altitude_m"])) for row in below]
        for text in (*lines, *under):
            words = parse_header(text)
            if words.from_the_sea or (text in under and words.mentions("sea")):
                data.warn(
                    f"{label} was read as the height above the users, but the file says "
                    f"{quoted(text)}; subtract the height of the ground from heights above the sea"
                )
                break

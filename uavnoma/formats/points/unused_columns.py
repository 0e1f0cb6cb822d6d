"""Columns that were not read, though they may change the meaning or the number of the points."""

import re
from contextlib import suppress

from uavnoma.errors import InputError, Message
from uavnoma.formats.cells import quoted
from uavnoma.formats.geodesy import coordinate_system
from uavnoma.formats.points.coordinates import hemispheres_in
from uavnoma.formats.points.headers import Header
from uavnoma.formats.points.options import CRS, SETTINGS, column_option
from uavnoma.formats.points.positions import Positions
from uavnoma.formats.points.quantities import as_quantity, converts, unit_named
from uavnoma.formats.points.rows import DataRows
from uavnoma.schema.fields import FieldSpec

_TOPIC_OF_SETTING = {
    "altitude_m": "height",
    "max_power_dbm": "power",
    "min_rate_mbps": "rate",
    "priority": "priority",
}
_NUMBERED_ZONE = re.compile(r"(utm|zone| )*\d", re.IGNORECASE)
_HANDHELD_M = 3
_USUAL_UNITS = {None, *map(unit_named, ("m", "deg", "Mb/s", "dBm", "dBi"))}
_PROJECTED_FROM_M = 10_000


def report_unused_columns(data: DataRows, positions: Positions) -> None:
    """Warn of each one by name."""
    for column, header in data.unused():
        reason = (
            _as_position(data, column, header, positions)
            or _as_unit(data, column, header)
            or _as_setting(data, column, header)
            or _as_count_or_height(data, column, header)
        )
        if reason:
            data.warn(f"{quoted(data.roles.heading.label(column))} was not used: ", reason)


def _as_position(data: DataRows, column: int, header: Header, positions: Positions) -> str | None:
    if positions.swappable or "latitude" in data.roles.columns:
        letters = {
            letter
            for role in ("latitude", "longitude")
            for letter in hemispheres_in(data, column, role).values()
        }
        # A lone dash elsewhere marks a missing value, but here it may be a sign.
        filled = data.values(column) or ("sign" in header.words and "-" in data.cells(column))
        unclear = header.mentions("hemisphere") and not letters and filled
        if unclear or letters & {"S", "W"}:
            return "if it holds hemispheres, write south and west as negative degrees instead"
    elif header.mentions("zone") or header.mentions("hemisphere"):
        projected = positions.crs or abs(positions.values[0]).max() > _PROJECTED_FROM_M
        if projected and any(map(_NUMBERED_ZONE.match, data.values(column))):
            return Message("if it holds grid zones, write them like 31U, or name one with ", CRS)
    if header.mentions("system") and not data.options.crs:
        in_use = coordinate_system(positions.crs or "WGS84") if positions.geographic else None
        # In German and Dutch, a datum is a date.
        texts = [t for t in data.values(column) if header.key != "datum" or t[0].isalpha()]
        with suppress(InputError):
            if all(coordinate_system(text) == in_use for text in texts):
                return None
        return Message("if it names the coordinate system, give its EPSG code as ", CRS)
    return None


def _as_unit(data: DataRows, column: int, header: Header) -> str | None:
    if header.mentions("unit") and set(map(unit_named, data.values(column))) - _USUAL_UNITS:
        return "if it gives the unit of another column, put that in its header, in brackets"
    return None


def _as_setting(data: DataRows, column: int, header: Header) -> str | None:
    for name, spec in SETTINGS[data.options.kind].items():
        if name in data.roles.columns or name in data.options.columns:
            continue
        if (reason := _near_miss(header, spec)) and data.values(column):
            return Message(f"{reason}; to read it all the same, use ", column_option(name))
    return None


def _near_miss(header: Header, spec: FieldSpec) -> str | None:
    topic = _TOPIC_OF_SETTING.get(spec.name)
    if topic == "height" and header.from_the_sea:
        return "altitudes are heights above the users, not above the sea"
    on_topic = topic is not None and header.mentions(topic) and not header.mentions("mode")
    if header.rank(spec.name) is not None or (on_topic and not header.may_be_in(spec.unit)):
        return f"it is not in {spec.unit} or a unit like it" if spec.unit else "it names a unit"
    by_unit = (topic == "power" or spec.unit == "Mb/s") and converts(header.unit, spec.unit)
    if on_topic or by_unit:
        return f"its header does not say that it is the {spec.label.lower()}"
    return None


def _as_count_or_height(data: DataRows, column: int, header: Header) -> str | None:
    users = data.options.kind == "users"
    counts = header.mentions("count") or (
        users and (header.mentions("people") or header.key == "n")
    )
    height = users and header.mentions("height") and not header.from_the_sea
    if not (counts or height):
        return None
    numbers = {each.value() for each in map(as_quantity, data.values(column)) if each}
    if counts and numbers - {1}:
        if not users:
            return "each row is one UAV site, however many it stands for"
        if "people" not in (*data.roles.columns, *data.options.columns):
            return Message(
                "each row is one user; if this column counts the people to serve there, use ",
                column_option("people"),
            )
    if height and max(numbers, default=0) > _HANDHELD_M:
        return "users are taken to stand on level ground"
    return None

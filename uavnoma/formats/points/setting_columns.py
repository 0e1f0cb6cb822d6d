"""The optional columns: each user's demand, and each UAV's settings."""

import re

import numpy as np
from numpy.typing import NDArray

from uavnoma.formats.cells import as_text, is_missing, quoted
from uavnoma.formats.points.headers import is_about, parse_header
from uavnoma.formats.points.options import SETTINGS
from uavnoma.formats.points.quantities import as_quantity
from uavnoma.formats.points.rows import DataRows
from uavnoma.formats.points.whole_numbers import read_whole_numbers
from uavnoma.model.units import Floats
from uavnoma.schema.fields import FieldSpec
from uavnoma.wording import listed

_DECIMALS = 9  # Drops the noise of converting units.
_ABOVE_GROUND = re.compile(r"rel|agl|ato|ground|terrain|takeoff|home")


def read_settings(data: DataRows) -> dict[str, Floats]:
    """Each setting that has a column, in its field's unit; NaN where a row gives none."""
    settings = {}
    for name, spec in SETTINGS[data.options.kind].items():
        if name in data.roles.columns:
            values = (_read_setting if spec.unit else read_whole_numbers)(data, spec)
            if not np.isnan(values).all():
                settings[name] = values
    if "max_power_dbm" in settings and gives_transmit_power(data):
        data.notes.append(
            f"each power limit is {data.roles.label('max_power_dbm')} plus the circuit power"
        )
    return settings


def gives_transmit_power(data: DataRows) -> bool:
    """Whether the column found for the power limit leaves the circuit's power out."""
    column = data.roles.columns.get("max_power_dbm")
    if column is None or "max_power_dbm" in data.options.columns:
        return False
    return data.roles.heading.headers[column].rank("max_power_dbm") != 0


def _read_setting(data: DataRows, spec: FieldSpec) -> Floats:
    column, label = data.roles.columns[spec.name], data.roles.label(spec.name)
    cells, unit = data.cells(column), data.roles.heading.headers[column].unit
    values = data.numbers(cells, unit or spec.unit, spec.unit).round(_DECIMALS)
    absent = np.array([is_missing(cell) for cell in cells])
    if np.isnan(values).all():
        if not absent.all():
            data.warn(f"{label} was not used as ", spec.ref(), f": it has no values in {spec.unit}")
        return values
    first = as_quantity(cells[int(np.flatnonzero(~np.isnan(values))[0])])
    unsuited = np.zeros(len(cells), dtype=bool)
    if spec.name == "altitude_m" and spec.name not in data.options.columns:
        unsuited = _not_above_ground(data, spec)
        values[unsuited] = np.nan
    in_range = np.clip(values, spec.low, spec.high) == values
    for index in np.flatnonzero(~absent & ~in_range & ~unsuited).tolist():
        allowed = f"between {spec.low:,.12g} and {spec.high:,.12g} {spec.unit}"
        data.skip(index, f"{quoted(cells[index])} in {label} is not a number {allowed}")
    if empty := [index for index in np.flatnonzero(absent).tolist() if index not in data.skipped]:
        data.warn(
            f"{label} has no value in {data.where(empty)}, so the default of "
            f"{spec.default:g} {spec.unit} applies there"
        )
    if not unit and not (first and first.unit):
        data.warn(
            f"{label} names no unit that is known, and was read in {spec.unit}; if that is wrong, "
            "put the unit in the header, in brackets"
        )
    return values


def _not_above_ground(data: DataRows, spec: FieldSpec) -> NDArray[np.bool_]:
    """The rows whose altitude, by another column, is measured from somewhere else."""
    label, headers = data.roles.label(spec.name), data.roles.heading.headers
    doubt = f"{label} was read as the height above the users; check that "
    remarks = headers[data.roles.columns[spec.name]].remarks
    if not all(is_about("ground", word) for word in remarks):
        data.warn(f"{doubt}its header means that")
    elsewhere = np.zeros(len(data.rows), dtype=bool)
    for column, header in data.unused():
        named = header.mentions("height") or "frame" in header.words
        if not header.mentions("mode"):
            continue
        modes = {text: _is_above_ground(text) for text in data.values(column)}
        if not named and None in modes.values():
            continue
        data.used.add(column)
        if unknown := sorted(quoted(text) for text, mode in modes.items() if mode is None):
            data.warn(f"{doubt}{listed(unknown)} in {quoted(header.text)} means that")
        rows = [at for at, c in enumerate(data.cells(column)) if modes.get(as_text(c)) is False]
        if rows:
            elsewhere[rows] = True
            data.warn(
                f"by {quoted(header.text)}, {label} is not a height above the ground in "
                f"{data.where(rows)}, so the default of {spec.default:g} {spec.unit} applies there"
            )
    return elsewhere


def _is_above_ground(mode: str) -> bool | None:
    words = parse_header(mode).words
    if any(is_about("sea", word) or word.startswith("clamp") for word in words):
        return False
    return True if _ABOVE_GROUND.search("".join(words)) else None

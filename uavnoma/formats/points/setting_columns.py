"""The optional columns: minimum rates, and each UAV's settings."""

import numpy as np

from uavnoma.formats.cells import is_missing, quoted
from uavnoma.formats.points.options import SETTINGS, column_option
from uavnoma.formats.points.quantities import as_quantity, converts
from uavnoma.formats.points.rows import DataRows
from uavnoma.model.units import Floats
from uavnoma.schema.fields import FieldSpec

_DECIMALS = 9  # Drops the noise of converting units.


def read_settings(data: DataRows) -> dict[str, Floats]:
    """Each setting that has a column, in its field's unit; NaN where a row gives none."""
    settings = {}
    for name, spec in SETTINGS[data.options.kind].items():
        if name in data.roles.columns:
            values = _read_setting(data, spec)
            if not np.isnan(values).all():
                settings[name] = values
        elif name not in data.options.columns:
            _report_near_misses(data, spec)
    return settings


def _read_setting(data: DataRows, spec: FieldSpec) -> Floats:
    column, label = data.roles.columns[spec.name], data.roles.label(spec.name)
    cells, unit = data.cells(column), data.roles.heading.headers[column].unit
    values = data.numbers(cells, unit or spec.unit, spec.unit).round(_DECIMALS)
    absent = np.array([is_missing(cell) for cell in cells])
    if np.isnan(values).all():
        if not absent.all():
            data.warn(f"{label} was not used as ", spec.ref(), f": it has no values in {spec.unit}")
        return values
    in_range = np.clip(values, spec.low, spec.high) == values
    for index in np.flatnonzero(~absent & ~in_range).tolist():
        allowed = f"between {spec.low:,.12g} and {spec.high:,.12g} {spec.unit}"
        data.skip(index, f"{quoted(cells[index])} in {label} is not a number {allowed}")
    if empty := [index for index in np.flatnonzero(absent).tolist() if index not in data.skipped]:
        data.warn(
            f"{label} has no value in {data.where(empty)}, so the default of "
            f"{spec.default:g} {spec.unit} applies there"
        )
    first = as_quantity(cells[int(np.flatnonzero(~np.isnan(values))[0])])
    if not unit and not (first and first.unit):
        data.warn(
            f"{label} names no unit that is known, and was read in {spec.unit}; if that is wrong, "
            "put the unit in the header, in brackets"
        )
    return values


def _report_near_misses(data: DataRows, spec: FieldSpec) -> None:
    """A column that looks meant for a setting must not be passed over without a word."""
    roles = data.roles
    for column, header in enumerate(roles.heading.headers):
        if column in roles.columns.values() or all(cell == "" for cell in data.cells(column)):
            continue
        if spec.name == "altitude_m" and header.from_the_sea:
            reason = "altitudes are heights above the users, not above the sea"
        elif header.rank(spec.name) is not None:
            reason = f"it is not in {spec.unit} or a unit like it"
        elif spec.unit == "Mb/s" and converts(header.unit, spec.unit):
            reason = f"its header does not say that it is a {spec.label.lower()}"
        else:
            continue
        data.warn(
            f"{quoted(header.text)} was not used: {reason}; to read it all the same, use ",
            column_option(spec.name),
        )

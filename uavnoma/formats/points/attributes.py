"""The optional columns: minimum rates, and each UAV's settings."""

import numpy as np

from uavnoma.formats.cells import is_missing, quoted
from uavnoma.formats.points.options import SETTINGS
from uavnoma.formats.points.quantities import as_quantity, converts
from uavnoma.formats.points.rows import Body
from uavnoma.model.units import Floats
from uavnoma.schema.fields import FieldSpec

_DECIMALS = 9  # Drops the noise of converting units.


def read_settings(body: Body) -> dict[str, Floats]:
    """Each setting that has a column, in its field's unit; NaN where a row gives none."""
    settings = {}
    for name, spec in SETTINGS[body.options.kind].items():
        if name in body.layout.columns:
            values = _read_setting(body, spec)
            if not np.isnan(values).all():
                settings[name] = values
        elif name not in body.options.columns:
            _report_near_misses(body, spec)
    return settings


def _read_setting(body: Body, spec: FieldSpec) -> Floats:
    column, label = body.layout.columns[spec.name], body.layout.label(spec.name)
    cells, unit = body.cells(column), body.layout.heading.headers[column].unit
    values = body.numbers(cells, unit or spec.unit, spec.unit).round(_DECIMALS)
    absent = np.array([is_missing(cell) for cell in cells])
    if np.isnan(values).all():
        if not absent.all():
            body.warn(f"{label} was not used as {spec.name}: it has no values in {spec.unit}")
        return values
    in_range = np.clip(values, spec.low, spec.high) == values
    for index in np.flatnonzero(~absent & ~in_range).tolist():
        allowed = f"between {spec.low:,.12g} and {spec.high:,.12g} {spec.unit}"
        body.skip(index, f"{quoted(cells[index])} in {label} is not a number {allowed}")
    if empty := [index for index in np.flatnonzero(absent).tolist() if index not in body.skipped]:
        body.warn(
            f"{label} has no value in {body.where(empty)}, so the default of "
            f"{spec.default:g} {spec.unit} applies there"
        )
    first = as_quantity(cells[int(np.flatnonzero(~np.isnan(values))[0])])
    if not unit and not (first and first.unit):
        body.warn(
            f"{label} names no unit that is known, and was read in {spec.unit}; if that is wrong, "
            "put the unit in the header, in brackets"
        )
    return values


def _report_near_misses(body: Body, spec: FieldSpec) -> None:
    """A column that looks meant for a setting must not be passed over without a word."""
    layout = body.layout
    for column, header in enumerate(layout.heading.headers):
        if column in layout.columns.values() or all(cell == "" for cell in body.cells(column)):
            continue
        if spec.name == "altitude_m" and header.from_the_sea:
            reason = "altitudes are heights above the users, not above the sea"
        elif header.rank(spec.name) is not None:
            reason = f"it is not in {spec.unit} or a unit like it"
        elif spec.unit == "Mb/s" and converts(header.unit, spec.unit):
            reason = f"its header does not say that it is a {spec.label.lower()}"
        else:
            continue
        body.warn(
            f"{quoted(header.text)} was not used: {reason}; to use it, give "
            f"--column {spec.name}=HEADER"
        )

"""The columns that have no unit: how many people a row stands for, and its priority."""

import re

import numpy as np

from uavnoma.errors import InputError
from uavnoma.formats.cells import as_text, is_missing, quoted
from uavnoma.formats.points.options import column_option
from uavnoma.formats.points.rows import DataRows
from uavnoma.model.units import Floats
from uavnoma.schema.fields import FieldSpec

_PRIORITY_WORDS = {
    "low": -1.0,
    **dict.fromkeys(("normal", "medium", "no", "false"), 0.0),
    **dict.fromkeys(("high", "yes", "true"), 1.0),
    **dict.fromkeys(("critical", "urgent"), 2.0),
}
_ONE_IS_FIRST = re.compile(r"\b1\W*(is )?(the )?(first|high|top|most|urgent)", re.IGNORECASE)


def read_whole_numbers(data: DataRows, spec: FieldSpec) -> Floats:
    """The column of `people` or of `priority`; NaN where a row gives none."""
    label, cells = data.roles.label(spec.name), data.cells(data.roles.columns[spec.name])
    words = _PRIORITY_WORDS if spec.name == "priority" else {}
    values = data.numbers([words.get(as_text(cell).lower(), cell) for cell in cells], "", "")
    wanted = f"a whole number from {spec.low:,.0f} to {spec.high:,.0f}"
    wanted += ", or low, normal, high or critical" * bool(words)
    absent = np.array([is_missing(cell) for cell in cells])
    values[np.clip(values, spec.low, spec.high).round() != values] = np.nan
    faulty = np.flatnonzero(~absent & np.isnan(values)).tolist()
    if np.isnan(values).all():
        if faulty:
            fault = f"{quoted(cells[faulty[0]])} in {data.where(faulty[:1])} is not {wanted}"
            if spec.name in data.options.columns:
                raise InputError(f"{label} cannot be used as ", spec.ref(), f": {fault}")
            data.warn(f"{label} was not used as ", spec.ref(), f": {fault}")
        return values
    # The row is kept: someone is there, whatever the cell says.
    if kept := [index for index in faulty if index not in data.skipped]:
        data.warn(
            f"{label} is not {wanted} in {data.where(kept)} ({quoted(cells[kept[0]])}), "
            f"so the default of {spec.default} applies there"
        )
    if spec.name == "priority":
        numbered = not any(as_text(cell).lower() in words for cell in cells)
        return _highest_first(data, values) if numbered else values
    _report_people(data, [at for at in np.flatnonzero(absent).tolist() if at not in data.skipped])
    return values


def _report_people(data: DataRows, empty: list[int]) -> None:
    label = data.roles.label("people")
    if empty:
        data.warn(f"{label} has no value in {data.where(empty)}, so one person is counted there")
    if data.roles.heading.headers[data.roles.columns["people"]].remarks:  # Such as "thousands"
        data.warn(
            f"{label} was read as a plain number of people; if it is not, scale it, or use ",
            column_option("people", ""),
        )


def _highest_first(data: DataRows, values: Floats) -> Floats:
    """Many lists give 1 to the most urgent. Only the header can say that this one does."""
    label, low, high = data.roles.label("priority"), np.nanmin(values), np.nanmax(values)
    header = data.roles.heading.headers[data.roles.columns["priority"]]
    if _ONE_IS_FIRST.search(header.text) and low >= 1:
        data.notes.append(f"1 comes first in {label}, so it became priority {high:.0f}")
        return np.asarray(high + 1 - values)
    if low < high and (low >= 1 or header.remarks):
        data.warn(
            f"in {label}, {high:.0f} is served first and {low:.0f} last; "
            "if 1 is the most urgent, head the column 'priority (1 = first)'",
        )
    return values

"""Gains in CSV: a matrix of users by UAVs, or a row for each user, UAV and subchannel."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uavnoma.errors import InputError
from uavnoma.formats.cells import quoted
from uavnoma.formats.points.sources.decoding import decode
from uavnoma.model.gains import MAX_GAINS, GainUnit
from uavnoma.model.units import Floats

_AXES = {
    "user": re.compile(r"(user|ue|receiver|rx)(id|index|no|name)?"),
    "UAV": re.compile(r"(uav|drone|bs|cell|transmitter|tx)(id|index|no|name)?"),
    "subchannel": re.compile(r"(sub)?(channel|carrier|band)(id|index|no)?|rb|prb"),
}
_VALUE = re.compile(r"gain|loss|value|^[gh](db|lin|linear)?$")
_COMPLEX = re.compile(r"\(?[-+]?[\d.]+(e[-+]?\d+)?\s*[-+]\s*[\d.]+(e[-+]?\d+)?[ij]\)?", re.I)
_COMMENT = re.compile(r"^[#%] *")
_NAMES_AN_INDEX = re.compile(r"(user|ue|)(id|index|no|name|)")


@dataclass(frozen=True)
class GainTable:
    """The values of a table, how it was understood, and their unit if its header says."""

    values: Floats
    layout: str
    unit: GainUnit | None = None
    names_axes: bool = False


@dataclass(frozen=True)
class _Line:
    number: int
    cells: list[str]

    def value(self, column: int) -> float:
        cell = self.cells[column]
        number = _number(cell)
        if number is not None:
            return number
        where = f"line {self.number}, column {column + 1}"
        if _COMPLEX.fullmatch(cell):
            raise InputError(f"{where} is complex; for amplitudes h, give abs(h)**2")
        if not cell:
            raise InputError(f"{where} is empty; use a gain of 0 where there is no link")
        raise InputError(f"{where} is {quoted(cell)}, which is not a number")


def read_table(content: bytes) -> GainTable:
    """The gains in a text file."""
    try:
        text = decode(content, None).content
    except InputError:
        raise InputError("it is not a .npy, .npz, .mat or CSV file") from None
    lines = _lines(text)
    for at, line in enumerate(lines[:20]):
        if len(axes := _axis_columns(line)) >= 2 and "user" in axes and "UAV" in axes:
            return _by_rows(line, lines[at + 1 :], axes)
    return _matrix(_without_empty_columns([x for x in lines if not x.cells[0].startswith("#")]))


def _lines(text: str) -> list[_Line]:
    numbered = [
        (at, _COMMENT.sub("#", line.strip(" ")))
        for at, line in enumerate(text.splitlines(), 1)
        if line.strip()
    ]
    if len(numbered) > MAX_GAINS + 100:
        raise InputError(f"it has more lines than the limit of {MAX_GAINS:,} gains")
    sample = [line for _, line in numbered[-20:]]
    # Commas and spaces also occur inside numbers, so they come last.
    common = (mark for mark in "\t;|," if 2 * sum(mark in line for line in sample) > len(sample))
    separator = next(common, " ")
    try:
        rows = [
            (at, next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
            for at, line in numbered
        ]
    except csv.Error as error:
        raise InputError(f"it is not a table: {error}") from None
    lines = (_Line(at, [cell.strip() for cell in cells]) for at, cells in rows)
    return _without_empty_columns([line for line in lines if any(line.cells)])


def _without_empty_columns(lines: Sequence[_Line]) -> list[_Line]:
    """Lines of one length."""
    used = sorted({at for line in lines for at, cell in enumerate(line.cells) if cell})
    if len(lines) * len(used) > 10 * MAX_GAINS:
        raise InputError(f"it has more cells than the limit of {MAX_GAINS:,} gains")
    return [
        _Line(line.number, [line.cells[at] if at < len(line.cells) else "" for at in used])
        for line in lines
    ]


def _number(cell: str) -> float | None:
    try:
        return None if "_" in cell else float(cell.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return None


def _key(header: str) -> str:
    return re.sub(r"[\W_]", "", header.lower())


def _unit_in(header: str) -> GainUnit | None:
    if not re.search(r"(?<![a-z])db(?![a-z])|(gain|loss)db", header.lower()):
        return None
    return "loss-db" if "loss" in header.lower() else "db"


def _axis_columns(line: _Line) -> dict[str, int]:
    found = {
        axis: [at for at, cell in enumerate(line.cells) if pattern.fullmatch(_key(cell))]
        for axis, pattern in _AXES.items()
    }
    return {axis: columns[0] for axis, columns in found.items() if len(columns) == 1}


def _by_rows(header: _Line, lines: Sequence[_Line], axes: dict[str, int]) -> GainTable:
    others = [at for at, cell in enumerate(header.cells) if cell and at not in axes.values()]
    columns = [at for at in others if _VALUE.search(_key(header.cells[at]))] or others
    if len(columns) != 1 or not lines:
        raise InputError(
            f"line {header.number} names users and UAVs, so the table needs rows below it, and "
            f"one column of gains; it has {len(lines):,} and {len(columns)}"
        )
    labels = [_in_order([line.cells[at] for line in lines]) for at in axes.values()]
    shape = tuple(map(len, labels))
    values: dict[tuple[int, ...], float] = {}

    def named(index: Sequence[int]) -> str:
        parts = zip(axes, labels, index, strict=True)
        return ", ".join(f"{axis} {quoted(list(known)[at])}" for axis, known, at in parts)

    for line in lines:
        index = tuple(
            known[line.cells[at]] for known, at in zip(labels, axes.values(), strict=True)
        )
        if index in values:
            raise InputError(f"line {line.number} gives {named(index)} a second time")
        values[index] = line.value(columns[0])
    if len(values) < math.prod(shape):
        missing = next(index for index in np.ndindex(shape) if index not in values)
        raise InputError(f"no line gives {named(missing)}; use a gain of 0 where there is no link")
    array = np.reshape([values[index] for index in np.ndindex(shape)], shape)
    name = header.cells[columns[0]]
    return GainTable(array, f"a row for each link, column {quoted(name)}", _unit_in(name), True)


def _in_order(cells: Sequence[str]) -> dict[str, int]:
    """Numbers by size, and names as they first appear."""
    labels = list(dict.fromkeys(cells))
    if all(_number(label) is not None for label in labels):
        labels.sort(key=lambda label: _number(label) or 0.0)
    return {label: at for at, label in enumerate(labels)}


def _matrix(lines: list[_Line]) -> GainTable:
    def has_values(line: _Line) -> bool:
        cells = line.cells[1:] or line.cells
        return any(_number(cell) is not None or _COMPLEX.fullmatch(cell) for cell in cells)

    start = next((at for at, line in enumerate(lines) if has_values(line)), None)
    if start is None:
        raise InputError("it holds no table of numbers")
    # pandas writes the columns' numbers as a header, which would pass for a user's gains.
    first = lines[start].cells
    numbered = _counts(first) or (_number(first[0]) is None and _counts(first[1:]))
    if numbered and len(lines) > start + 1:
        start += 1
    header, body = lines[start - 1].cells if start else None, lines[start:]
    corner_names_index = header is not None and _NAMES_AN_INDEX.fullmatch(_key(header[0]))
    down = [line.cells[0] for line in body]
    labelled = len(first) > 1 and bool(
        all(cell and _number(cell) is None and not _COMPLEX.fullmatch(cell) for cell in down)
        or (len(down) > 1 and _counts(down))
        or (corner_names_index and all(map(str.isdecimal, down)))
    )
    values = [[line.value(at) for at in range(labelled, len(first))] for line in body]
    left_out = ["a header"] * bool(start) + ["a first column of labels"] * labelled
    layout = "a matrix" + (f" after {' and '.join(left_out)}" if left_out else "")
    units = {_unit_in(cell) for cell in header[labelled:]} if header else set()
    return GainTable(np.array(values), layout, units.pop() if len(units) == 1 else None)


def _counts(cells: Sequence[str]) -> bool:
    return bool(cells) and any(
        list(cells) == [str(number) for number in range(first, first + len(cells))]
        for first in (0, 1)
    )

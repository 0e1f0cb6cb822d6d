"""Reading users and UAV sites from a file, as people really save one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from uavnoma.arguments import require_type
from uavnoma.errors import InputError, Message
from uavnoma.formats.cells import Row, as_name, as_text, quoted, unguarded
from uavnoma.formats.points.annotations import report_annotations
from uavnoma.formats.points.columns import ColumnRoles, find_column_roles, likely_tables
from uavnoma.formats.points.combining import combined
from uavnoma.formats.points.coordinates import Coordinates, gather_coordinates
from uavnoma.formats.points.options import COLUMNS, SETTINGS, UNITS, Kind, ReadOptions
from uavnoma.formats.points.point_set import Points, Reading, SkippedRow, list_skipped
from uavnoma.formats.points.positions import Positions, read_positions
from uavnoma.formats.points.rows import DataRows
from uavnoma.formats.points.setting_columns import gives_transmit_power, read_settings
from uavnoma.formats.points.sources.opening import content_of, open_tables
from uavnoma.formats.points.sources.table import Table
from uavnoma.formats.points.unused_columns import report_unused_columns
from uavnoma.wording import listed


def read_points(
    source: str | PathLike[str] | bytes,
    kind: Kind = "users",
    *,
    name: str | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    units: str | None = None,
    crs: str | int | None = None,
    swap: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Points:
    r"""Read users or UAV sites from a CSV file, a workbook or a GIS file.

    Look at the result's `summary()` and `warnings` before relying on it. The options are needed
    only for what the file leaves unclear, and a warning or an error then names the one to give.

    Parameters
    ----------
    source : str, path or bytes
        The file, or its content.
    kind : "users" or "uavs"
        What the points are.
    name : str, optional
        What to call the file; by default its own name.
    sheet : str, int or list of them, optional
        The name of a worksheet or a layer, or its number from 1. Several are read together.
    columns : dict, optional
        A header, or a number from 1, for any of `latitude` and `longitude`, `x` and `y`,
        `position` (both in one), `name`, `kind` and settings such as `min_rate_mbps`. None leaves
        a name, kind or setting unread.
    units : str, optional
        The unit of the coordinates: `deg`, `m`, `km`, `ft`, `yd` or `mi`.
    crs : str or int, optional
        Their coordinate system, as an EPSG code.
    swap : bool
        Whether to exchange the two coordinates.
    encoding : str, optional
        The encoding of a text file, such as `cp1252`.
    decimal : "point" or "comma", optional
        The decimal mark, for numbers such as 1,500.

    Returns
    -------
    Points
        Without the rows that could not be used, which its `skipped` lists.

    Raises
    ------
    InputError
        If no point can be read, or the file is too ambiguous to guess at.

    Examples
    --------
    >>> from uavnoma import read_points
    >>> table = ["Name;Lat;Lon;Min rate (kbps)", "Gate;52,4371;5,7618;500"]
    >>> users = read_points("\n".join(table).encode())
    >>> users.positions.tolist(), users.settings["min_rate_mbps"].tolist()
    ([[52.4371, 5.7618]], [0.5])
    """
    code = None if crs is None else str(crs)
    options = ReadOptions(kind, sheet, columns or {}, units, code, swap, encoding, decimal)
    require_type("source", source, str, PathLike, bytes)
    if isinstance(source, bytes):
        content, name = source, name or "points"
    else:
        content, name = content_of(Path(source)), name or Path(source).name
    try:
        return points_in(open_tables(content, encoding), name, options)
    except InputError as error:
        raise InputError(f"{name}: ", error) from None


def points_in(tables: list[Table], source: str, options: ReadOptions) -> Points:
    """The points in a file that is already open."""
    if len(options.sheets) < 2:
        return _points_in(find_column_roles(tables, options), source, options)
    sheets = {}
    for table in likely_tables(tables, options):
        name = table.sheet or ""
        roles = find_column_roles([table], replace(options, sheet=None))
        try:
            sheets[name] = _points_in(roles, source, options)
        except InputError as error:
            raise InputError(f"sheet {quoted(name)}: ", error) from None
    return combined(sheets)


def _points_in(roles: ColumnRoles, source: str, options: ReadOptions) -> Points:
    data = DataRows(roles, options)
    coordinates = gather_coordinates(data)
    positions = read_positions(data, coordinates)
    settings = read_settings(data)
    skipped = tuple(
        SkippedRow(data.rows[at].number, why) for at, why in sorted(data.skipped.items())
    )
    kept = np.delete(np.arange(len(data.rows)), list(data.skipped))
    if not len(kept):
        raise InputError(
            f"no point could be read from {coordinates.label}: ",
            list_skipped(skipped, roles.table.row_word),
        )
    report_unused_columns(data, positions._replace(values=positions.values[kept]))
    report_annotations(data, positions)
    rows = [data.rows[index] for index in kept]
    unread = SETTINGS[options.kind].keys() - settings.keys()
    used = {role: column for role, column in roles.columns.items() if role not in unread}
    return Points(
        source,
        options.kind,
        positions.values[kept],
        positions.geographic,
        positions.crs,
        _names(roles, rows),
        {name: values[kept] for name, values in settings.items()},
        np.array([row.number for row in rows]),
        {role: roles.heading.label(column) for role, column in used.items()},
        skipped,
        _describe_reading(data, coordinates, positions, {roles.columns.get(r) for r in unread}),
    )


def _names(roles: ColumnRoles, rows: list[Row]) -> tuple[str | None, ...]:
    if "name" not in roles.columns:
        return (None,) * len(rows)
    texts = [as_text(row.at(roles.columns["name"])) for row in rows]
    if "surname" in roles.columns:
        surnames = (as_text(row.at(roles.columns["surname"])) for row in rows)
        texts = list(map(_full_name, texts, surnames))
    return tuple(map(as_name, texts if roles.table.has_geometry else map(unguarded, texts)))


def _full_name(given: str, surname: str) -> str:
    """Either column may be called just Name, and hold both already."""
    if given.endswith(f" {surname}"):
        return given
    return surname if surname.startswith(f"{given} ") else f"{given} {surname}"


def _describe_reading(
    data: DataRows, coordinates: Coordinates, positions: Positions, empty: set[int | None]
) -> Reading:
    table, heading = data.roles.table, data.roles.heading
    sheet = f", sheet {quoted(table.sheet)}" if table.sheet else ""
    swapped = ", swapped" if data.options.swap else ""
    unused = [
        quoted(header.text)
        for column, header in enumerate(heading.headers)
        if header.text and (column not in data.used or column in empty)
    ]
    return Reading(
        f"{table.description}{sheet}; {positions.description}{swapped}",
        table.row_word,
        (*([f"not used: {listed(unused, 8)}"] if unused else []), *data.notes),
        (*_missing_header(data.roles, data.options, coordinates, positions), *data.warnings),
        data.options.swap if positions.swappable else None,
        gives_transmit_power(data),
    )


def _missing_header(
    roles: ColumnRoles, options: ReadOptions, coordinates: Coordinates, positions: Positions
) -> list[str]:
    if roles.heading.present or coordinates.naming != "unnamed" or "position" in options.columns:
        return []
    return [
        Message(
            f"the file has no header, so {positions.description} were taken from "
            f"{coordinates.label}; if that is wrong, add a header row, or use ",
            Message(COLUMNS, " and ", UNITS),
        )
    ]

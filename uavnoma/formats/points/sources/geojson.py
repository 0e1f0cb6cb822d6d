"""GeoJSON, one feature a line, and plain JSON lists of records."""

import json
import re
from collections.abc import Iterator
from typing import Any

from uavnoma.errors import InputError
from uavnoma.formats.cells import Cell, as_cell
from uavnoma.formats.points.sources.decoding import Text
from uavnoma.formats.points.sources.table import GEOMETRY, Table, refuse_oversize, rows_of_records

UNITS_MEMBER = "coordinate_units"  # Our exports say so when they are not in degrees.
_GAP = re.compile(r"[\s\x1e]*")


def open_geojson(text: Text) -> Table:
    """A row for each point, with its feature's properties as further columns."""
    try:
        documents = list(_documents(text.content))
        top = documents[0] if len(documents) == 1 else documents
        items = _items(top)
        has_geometry = any("geometry" in item or _is_geometry(item) for item in items)
        rows = rows_of_records(
            (number, record)
            for number, item in enumerate(items, start=1)
            for record in (_feature_records(item) if has_geometry else [_cells(item)])
        )
    except RecursionError:
        raise InputError("it is not GeoJSON: its brackets are nested too deeply") from None
    members = top if isinstance(top, dict) else {}
    return Table(
        "GeoJSON" if has_geometry else "JSON records",
        lambda: iter(rows),
        row_word="feature" if has_geometry else "record",
        has_geometry=has_geometry,
        crs=_declared_crs(members.get("crs")),
        units="m" if members.get(UNITS_MEMBER) == "m" else None,
        warnings=text.warnings,
    )


def _documents(content: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(strict=False)
    end = 0
    while (gap := _GAP.match(content, end)) and gap.end() < len(content):
        try:
            document, end = decoder.raw_decode(content, gap.end())
        except json.JSONDecodeError as error:
            raise InputError(
                f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
            ) from None
        except ValueError:
            raise InputError("not valid GeoJSON: it has a number of thousands of digits") from None
        yield document


def _items(top: Any) -> list[dict[str, Any]]:
    if isinstance(top, dict):
        if "users" in top and "uavs" in top:
            raise InputError("it is a scenario already, not a list of points; open it as one")
        top = top.get("features", [top] if "type" in top else None)
    if not isinstance(top, list):
        raise InputError("it is JSON, but not GeoJSON: it has no list of 'features'")
    if not any(isinstance(item, dict) and item for item in top):
        raise InputError("it has no features")
    refuse_oversize(len(top))
    return [item if isinstance(item, dict) else {} for item in top]


def _is_geometry(item: dict[str, Any]) -> bool:
    return "type" in item and ("coordinates" in item or "geometries" in item)


def _feature_records(feature: dict[str, Any]) -> Iterator[dict[str, Cell]]:
    properties = _cells(feature.get("properties"))
    properties.pop(GEOMETRY, None)
    if isinstance(feature.get("id"), str):  # A numeric one is only a serial number.
        properties.setdefault("id", as_cell(feature["id"]))
    for point in list(_points(feature.get("geometry", feature))) or [""]:
        yield {GEOMETRY: point, **properties}


def _points(geometry: Any) -> Iterator[Cell]:
    if not isinstance(geometry, dict):
        return
    shape, coordinates = str(geometry.get("type")).strip().lower(), geometry.get("coordinates")
    if isinstance(parts := geometry.get("geometries"), list):
        for part in parts:
            yield from _points(part)
    elif shape in ("point", "multipoint") and isinstance(coordinates, list):
        refuse_oversize(len(coordinates))
        for point in [coordinates] if shape == "point" else coordinates:
            whole = isinstance(point, list) and 2 <= len(point) <= 4
            yield (as_cell(point[0]), as_cell(point[1])) if whole else as_cell(point)
    else:
        yield str(geometry.get("type"))


def _cells(properties: Any) -> dict[str, Cell]:
    if not isinstance(properties, dict):
        return {}
    return {key: as_cell(value) for key, value in properties.items()}


def _declared_crs(member: Any) -> str | None:
    properties = member.get("properties") if isinstance(member, dict) else None
    if isinstance(properties, dict):
        member = properties.get("name") or properties.get("code")
    return str(member) if isinstance(member, str | int) else None

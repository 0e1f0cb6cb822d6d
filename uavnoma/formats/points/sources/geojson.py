"""GeoJSON, one feature a line, and plain JSON lists of records."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from uavnoma.errors import InputError
from uavnoma.formats.cells import Cell, as_cell, as_name
from uavnoma.formats.points.sources.decoding import Text
from uavnoma.formats.points.sources.table import (
    ELEVATION,
    GEOMETRY,
    Table,
    refuse_oversize,
    rows_of_records,
)

UNITS_MEMBER = "coordinate_units"  # Our exports say so when they are not in degrees.
_ESRI_SHAPES = {"x", "points", "paths", "rings"}
_GAP = re.compile(r"[\s\x1e]*")


def parse_json(text: Text) -> Any:
    """The one document of a JSON text, or a list of those that follow one another."""
    refuse_oversize(0, text.content.count("{") + text.content.count("["))
    with _nesting_explained():
        documents = list(_documents(text.content))
    return documents[0] if len(documents) == 1 else documents


def is_esri_json(top: Any) -> bool:
    """Whether a document's features are those of ArcGIS, which only look like GeoJSON's."""
    if not isinstance(top, dict) or not isinstance(top.get("features"), list):
        return False
    geometries = [each.get("geometry") for each in top["features"] if isinstance(each, dict)]
    return any(isinstance(each, dict) and _ESRI_SHAPES & each.keys() for each in geometries)


def open_geojson(top: Any, text: Text) -> list[Table]:
    """A table for each collection of features: a map's backup, say, has one for each layer."""
    crs = _declared_crs(top.get("crs")) if isinstance(top, dict) else None
    with _nesting_explained():
        layers = _layers(top)
        tables = [_table(layer, name, crs, text) for name, layer in layers.items()]
        return tables or [_table(top, None, crs, text)]


def features_of(top: Any) -> list[tuple[dict[str, Any], str | None]]:
    """The features of all a document's layers, each with the coordinate system declared for it."""

    def declared(node: Any) -> str | None:
        return _declared_crs(node.get("crs")) if isinstance(node, dict) else None

    with _nesting_explained():
        layers = list(_layers(top).values()) or [top]
    return [(item, declared(layer) or declared(top)) for layer in layers for item in _items(layer)]


def feature_records(feature: dict[str, Any]) -> Iterator[dict[str, Cell]]:
    """A record for each point, with the feature's properties as further columns."""
    properties = _cells(feature.get("properties"))
    properties.pop(GEOMETRY, None)
    if isinstance(feature.get("id"), str):  # A numeric one is only a serial number.
        properties.setdefault("id", as_cell(feature["id"]))
    for point, height in list(_points(feature.get("geometry", feature))) or [("", "")]:
        record = {GEOMETRY: point, **properties}
        if height:
            record.setdefault(ELEVATION, height)
        yield record


def _layers(top: Any) -> dict[str, Any]:
    """The collections that a document holds in lists or as members, by their names."""
    found = list(_collections(top, ""))
    if len(found) == 1 and found[0][1] is top:
        return {}
    refuse_oversize(sum(len(layer["features"]) for _, layer in found), layers=len(found))
    layers: dict[str, Any] = {}
    for number, (key, layer) in enumerate(found, start=1):
        described = (layer, *map(layer.get, ("_umap_options", "_storage", "properties")))
        names = (each.get("name") for each in described if isinstance(each, dict))
        name = as_name(str(next(filter(None, names), key))) or f"layer {number}"
        if layer["features"]:
            layers[f"{name} ({number})" if name in layers else name] = layer
    return layers


def _collections(node: Any, key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if _is_collection(node):
        yield from list(_collections(node["features"], "")) or [(key, node)]
    elif isinstance(node, dict):
        for name, member in node.items():
            yield from _collections(member, name)
    elif isinstance(node, list) and (inner := list(filter(_is_collection, node))):
        for each in inner:
            yield from _collections(each, "")
        if loose := list(filter(_is_feature, node)):
            yield key, {"features": loose}


def _is_collection(node: Any) -> bool:
    features = node.get("features") if isinstance(node, dict) else None
    return isinstance(features, list) and (
        node.get("type") == "FeatureCollection" or any(map(_is_feature, features))
    )


def _table(top: Any, name: str | None, crs: str | None, text: Text) -> Table:
    items = _items(top)
    has_geometry = any(map(_is_feature, items))
    rows = rows_of_records(
        (number, record)
        for number, item in enumerate(items, start=1)
        for record in (feature_records(item) if has_geometry else [_cells(item)])
    )
    members = top if isinstance(top, dict) else {}
    return Table(
        "GeoJSON" if has_geometry else "JSON records",
        lambda: iter(rows),
        row_word="feature" if has_geometry else "record",
        sheet=name,
        has_geometry=has_geometry,
        crs=_declared_crs(members.get("crs")) or crs,
        units="m" if members.get(UNITS_MEMBER) == "m" else None,
        warnings=(*text.warnings, *cut_short(members)),
    )


def cut_short(document: dict[str, Any]) -> Iterator[str]:
    """A warning if a map service says that it sent only some of the features."""
    members = document | _cells(document.get("properties"))
    matched = document.get("numberMatched")
    if str(members.get("exceededTransferLimit")) == "True" or (
        isinstance(matched, int) and matched > len(_items(document))
    ):
        yield "the service that wrote it sent only some of its features; ask it for the rest"


@contextmanager
def _nesting_explained() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise InputError("it is not GeoJSON: its brackets are nested too deeply") from None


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


def _is_feature(item: Any) -> bool:
    return isinstance(item, dict) and (
        "geometry" in item or ("type" in item and ("coordinates" in item or "geometries" in item))
    )


def _points(geometry: Any) -> Iterator[tuple[Cell, Cell]]:
    """Each point and its third value, or else the name of the shape."""
    if not isinstance(geometry, dict):
        return
    shape, coordinates = str(geometry.get("type")).strip().lower(), geometry.get("coordinates")
    if isinstance(parts := geometry.get("geometries"), list):
        for part in parts:
            yield from _points(part)
    elif shape in ("point", "multipoint") and isinstance(coordinates, list):
        refuse_oversize(len(coordinates))
        for point in [coordinates] if shape == "point" else coordinates:
            if isinstance(point, list) and 2 <= len(point) <= 4:
                east, north, height, *_ = *map(as_cell, point), ""
                yield (east, north), height
            else:
                yield as_cell(point), ""
    else:
        yield str(geometry.get("type")), ""


def _cells(properties: Any) -> dict[str, Cell]:
    if not isinstance(properties, dict):
        return {}
    return {key: as_cell(value) for key, value in properties.items()}


def _declared_crs(member: Any) -> str | None:
    properties = member.get("properties") if isinstance(member, dict) else None
    if isinstance(properties, dict):
        member = properties.get("name") or properties.get("code")
    return str(member) if isinstance(member, str | int) else None

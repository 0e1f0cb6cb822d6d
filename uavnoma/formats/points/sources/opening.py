"""Tells what kind a file is from its content, since its name is so often wrong."""

import re
from dataclasses import replace
from pathlib import Path

from uavnoma.errors import InputError
from uavnoma.formats.cells import quoted
from uavnoma.formats.points.sources import gdal
from uavnoma.formats.points.sources.archives import Archive, stored
from uavnoma.formats.points.sources.decoding import decode
from uavnoma.formats.points.sources.delimited import open_delimited, unfolded
from uavnoma.formats.points.sources.geojson import is_esri_json, open_geojson, parse_json
from uavnoma.formats.points.sources.kml import open_kml, open_kmz
from uavnoma.formats.points.sources.table import MAX_FILE_BYTES, TOO_LARGE, Table
from uavnoma.formats.points.sources.workbooks import open_xls, open_xlsx
from uavnoma.schema.json_file import read_bounded
from uavnoma.wording import listed

_ZIP, _XLS, _SHP, _SQLITE = (
    b"PK\x03\x04",
    b"\xd0\xcf\x11\xe0",
    b"\0\0\x27\x0a",
    b"SQLite format 3\0",
)
_JSON = re.compile(r"""[\s\x1e]*(?://.*\s*)?(?:\{|\[\s*[{\]])""")
_XML = re.compile(r"\s*<(?:[?!]|(?:\w+:)?(?:kml|Document|Folder|Placemark|html|table|gpx)\b)")
_ROOT = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->|<!\w[^<>]*>?|\]>)*+<([\w:-]+)", re.DOTALL)
_POINT_FILES = (
    *(".shp", ".kml", ".gpkg", ".geojson", ".gpx", ".json", ".csv", ".tsv"),
    *(".kmz", ".xlsx", ".xls", ".ods", ".zip"),
)


def content_of(path: Path) -> bytes:
    """A file's content. A shapefile comes zipped with the files of the same name beside it."""
    content = read_bounded(path, MAX_FILE_BYTES)
    if not content.startswith(_SHP):
        return content
    parts = {f"{path.stem}.shp": content}
    for suffix in gdal.SHAPEFILE_PARTS[1:]:
        for part in filter(Path.is_file, map(path.with_suffix, (suffix.upper(), suffix))):
            parts[path.stem + suffix] = read_bounded(part, MAX_FILE_BYTES)
    return stored(parts)


def open_tables(content: bytes, encoding: str | None = None) -> list[Table]:
    """A table for each sheet or layer, or the one table of any other file."""
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"it is over the limit of {MAX_FILE_BYTES / 1e6:g} MB; {TOO_LARGE}")
    if content.startswith(_ZIP):
        return _open_archive(content, encoding)
    if content.startswith(_XLS):
        return list(map(unfolded, open_xls(content)))
    if content.startswith(_SQLITE):
        return gdal.open_geopackage(content)
    if content.startswith(_SHP):
        return gdal.open_shapefiles({"points.shp": content}, encoding)
    text = decode(content, encoding)
    if not text.content.strip():
        raise InputError("the file is empty")
    if _JSON.match(text.content):
        top = parse_json(text)
        return gdal.open_esri_json(top, text) if is_esri_json(top) else open_geojson(top, text)
    if not _XML.match(text.content):
        return [unfolded(open_delimited(text))]
    root = _ROOT.match(text.content)
    return gdal.open_gpx(text) if root and root[1] == "gpx" else [open_kml(text)]


def _open_archive(content: bytes, encoding: str | None) -> list[Table]:
    archive = Archive(content)
    if any(name.startswith("xl/") for name in archive.ending_in(".xml")):
        return list(map(unfolded, open_xlsx(content)))
    if "content.xml" in archive.names:
        return list(map(unfolded, gdal.open_ods(archive)))
    files = [name for suffix in _POINT_FILES for name in archive.ending_in(suffix)]
    if read := archive.ending_in(".shp"):
        parts = {name: archive.read(name) for name in archive.ending_in(*gdal.SHAPEFILE_PARTS)}
        tables = gdal.open_shapefiles(parts, encoding)
    elif archive.ending_in(".kml"):
        table, read = open_kmz(archive, encoding)
        tables = [table]
    elif files and not (inner := archive.read(files[0])).startswith(_ZIP):
        tables, read = open_tables(inner, encoding), files[:1]
    else:
        raise InputError(
            "it is an archive with no shapefile, map or table that can be read from it; unpack "
            "it, and give the file that holds the points"
        )
    if unread := [quoted(name) for name in files if name not in read]:
        doubt = f"the archive also holds {listed(unread)}, which was not read; unpack it for that"
        return [replace(table, warnings=(*table.warnings, doubt)) for table in tables]
    return tables

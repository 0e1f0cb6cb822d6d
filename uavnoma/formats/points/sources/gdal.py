"""GeoPackage, shapefiles, GPX, Esri JSON and ODS, which GDAL reads in a process of its own."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from pyproj import CRS
from pyproj.exceptions import ProjError

from uavnoma.errors import InputError, UavnomaError
from uavnoma.formats.cells import Cell, Row, as_cell, without_controls
from uavnoma.formats.points.sources import gdal_process, table
from uavnoma.formats.points.sources.archives import Archive, refuse_bloated_sheet, stored
from uavnoma.formats.points.sources.decoding import Text, decode
from uavnoma.formats.points.sources.geojson import cut_short, feature_records
from uavnoma.formats.points.sources.table import (
    ELEVATION,
    TOO_LARGE,
    Table,
    refuse_oversize,
    rows_of_records,
)

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
TIME_LIMIT_S = 60
MEMORY_LIMIT_BYTES = 2_000_000_000
_DRIVERS = {
    "GeoPackage": "GPKG",
    "shapefile": "ESRI Shapefile",
    "GPX file": "GPX",
    "Esri JSON file": "ESRIJSON",
    "OpenDocument spreadsheet": "ODS",
}
_CONFIGURATION = {
    "GDAL_DRIVER_PATH": "disable",
    "GDAL_PYTHON_DRIVER_PATH": "disable",
    "ODS_RESOLVE_FORMULAS": "NO",
    "OGR_ODS_FIELD_TYPES": "STRING",
    "OGR_ODS_HEADERS": "DISABLE",
    "OPENBLAS_NUM_THREADS": "1",
    "PROJ_NETWORK": "OFF",
    "SHAPE_RESTORE_SHX": "YES",
    "SPATIALITE_LOAD": "NO",
}
_OTHERS_CONFIGURATION = ("CPL_", "GDAL_", "GPX_", "OGR_", "PROJ_", "SHAPE_", "SPATIALITE_")
_GPX_LINES = ("routes", "tracks")  # Their points are layers of their own.
_ODS_MEDIA_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d{1,18})""")
_ODS_COMMENT = re.compile(rb"(?s)<office:annotation[\s>].*?(?:</office:annotation>|\Z)")
_ODS_ROW, _ODS_LONGEST_GAP = b"<table:table-row", 10_000
_DOUBTS_SHOWN = 3

_Layer = dict[str, Any]


def open_geopackage(content: bytes) -> list[Table]:
    """A table for each layer."""
    layers, doubts = _read("GeoPackage", {"points.gpkg": content})
    layers = [layer for layer in layers if layer["name"] != "layer_styles"]  # QGIS keeps it there.
    return _tables("GeoPackage", layers, doubts)


def open_shapefiles(files: Mapping[str, bytes], encoding: str | None) -> list[Table]:
    """A table for each `.shp` among `files`, with its attributes and coordinate system."""
    by_name = {name.lower(): content for name, content in files.items()}
    paths = [PurePosixPath(name) for name in files if name.lower().endswith(".shp")]
    refuse_oversize(0, layers=len(paths))
    renamed: dict[str, bytes] = {}
    encodings, own = {}, {}
    for number, path in enumerate(paths):
        names = {suffix: str(path.with_suffix(suffix)).lower() for suffix in SHAPEFILE_PARTS}
        parts = {suffix: by_name[name] for suffix, name in names.items() if name in by_name}
        _refuse_outside_system(parts.get(".prj", b"").decode("latin-1"))
        renamed |= {f"{number}{suffix}": content for suffix, content in parts.items()}
        encodings[f"{number}.shp"], guessed = _attribute_encoding(parts, encoding)
        unique = [each.stem for each in paths].count(path.stem) == 1
        name = path.stem if unique else str(path.with_suffix(""))
        own[f"{number}.shp"] = {"name": name, "doubts": (*_missing_parts(parts), *guessed)}
    layers, doubts = _read("shapefile", renamed, encodings)
    return _tables("shapefile", [layer | own[layer["file"]] for layer in layers], doubts)


def open_gpx(text: Text) -> list[Table]:
    """A table each for the waypoints, and for the points of routes and of tracks."""
    if "<!ENTITY" in text.content:
        raise InputError("GPX that declares entities is not read; remove its DOCTYPE")
    refuse_oversize(sum(map(text.content.count, ("<wpt", "<rtept", "<trkpt"))))
    # GDAL looks for the root near the start, and would follow a declaration of another encoding.
    content = text.content[max(text.content.find("<gpx"), 0) :].encode(errors="replace")
    layers, doubts = _read("GPX file", {"points.gpx": content})
    for layer in layers:
        layer["columns"] = {
            ELEVATION if name == "ele" else re.sub("^ogr_", "", name): values
            for name, values in layer["columns"].items()
            if any(value is not None for value in values)
            and not name.startswith(("route_", "track_"))
        }
        layer["numbers"] = range(len(layer["numbers"]))
    kept = [layer for layer in layers if layer["name"] not in _GPX_LINES]
    return _tables("GPX", kept, (*text.warnings, *doubts))


def open_esri_json(document: dict[str, Any], text: Text) -> list[Table]:
    """The features that an ArcGIS service or tool wrote."""
    refuse_oversize(len(document["features"]))
    system = document.get("spatialReference")
    for feature in document["features"]:  # GDAL takes no notice of a geometry's own system.
        with suppress(LookupError, TypeError):
            own = feature["geometry"]["spatialReference"]
            if own != (system := document.get("spatialReference") or system or own):
                raise InputError("its features are in several coordinate systems; save them in one")
    if isinstance(system, dict):
        _refuse_outside_system(" ".join(map(str, system.values())))
    kept = {key: document[key] for key in ("geometryType", "hasZ", "hasM") if key in document}
    located = {"spatialReference": system} if system else {}
    # Without a list of fields, GDAL takes their types from all the values, and cuts none short.
    content = json.dumps({**kept, **located, "features": document["features"]}).encode()
    layers, doubts = _read("Esri JSON file", {"points.json": content}, prefix="ESRIJSON:")
    numbered = [layer | {"name": None, "numbers": range(len(layer["numbers"]))} for layer in layers]
    return _tables("Esri JSON", numbered, (*text.warnings, *cut_short(document), *doubts))


def open_ods(archive: Archive) -> list[Table]:
    """A table for each sheet."""
    content = archive.read("content.xml")
    refuse_bloated_sheet(content)
    description = "OpenDocument spreadsheet"
    content = _ODS_COMMENT.sub(b"", content)  # GDAL would add it to the text of its cell.
    plain = stored({"mimetype": _ODS_MEDIA_TYPE, "content.xml": _checked_repeats(content)})
    layers, doubts = _read(description, {"points.ods": plain})
    return [
        Table(description, partial(_sheet_rows, layer), sheet=layer["name"], warnings=doubts)
        for layer in layers
    ]


def _read(
    kind: str,
    files: Mapping[str, bytes],
    encodings: Mapping[str, str | None] | None = None,
    prefix: str = "",
) -> tuple[list[_Layer], tuple[str, ...]]:
    """The layers of the files in `encodings`, by default of all; and what GDAL warned of."""
    request = {
        "driver": _DRIVERS[kind],
        "encodings": encodings or {prefix + name: None for name in files},
        "max_rows": table.MAX_ROWS + 1,  # A sheet's header counts as one.
        "max_cells": table.MAX_CELLS,
        "max_bytes": MEMORY_LIMIT_BYTES,
        "max_s": TIME_LIMIT_S,
    }
    answer = _run(request, files)
    refuse_oversize(*answer.get("oversize", (0, 0)))
    if "error" in answer:
        raise InputError(f"not a valid {kind}: {_one_line(answer['error'])}")
    doubts = answer["doubts"][:_DOUBTS_SHOWN]
    return answer["layers"], tuple(f"GDAL reports: {_one_line(doubt)}" for doubt in doubts)


def _run(request: dict[str, Any], files: Mapping[str, bytes]) -> dict[str, Any]:
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(_OTHERS_CONFIGURATION)}
    search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    try:
        with TemporaryDirectory(prefix="uavnoma-") as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            ended = subprocess.run(
                [sys.executable, "-P", gdal_process.__file__],
                input=json.dumps(request).encode(),
                capture_output=True,
                cwd=folder,
                env={**inherited, **_CONFIGURATION, "PYTHONPATH": search_path},
                timeout=TIME_LIMIT_S,
            )
    except subprocess.TimeoutExpired:
        raise InputError(f"it takes over {TIME_LIMIT_S} s to read; {TOO_LARGE}") from None
    except OSError as error:
        raise UavnomaError(f"cannot start GDAL in a temporary folder: {error.strerror}") from None
    if ended.returncode:
        last_words = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if re.search("MemoryError|bad_alloc", last_words):
            limit_gb = MEMORY_LIMIT_BYTES / 1e9
            raise InputError(f"it takes over {limit_gb:g} GB of memory to read; {TOO_LARGE}")
        return {"error": last_words or "GDAL crashed"}
    answer: dict[str, Any] = json.loads(ended.stdout)
    return answer


def _tables(description: str, layers: list[_Layer], doubts: tuple[str, ...]) -> list[Table]:
    filled = [layer for layer in layers if layer["numbers"]]
    if not filled:
        raise InputError("; ".join(["it has no features", *doubts]))
    return [
        Table(
            description,
            partial(iter, rows_of_records(_records(layer))),
            row_word="feature",
            sheet=layer["name"],
            has_geometry=layer["geometries"] is not None,
            crs=layer["crs"] and _code_of(layer["crs"]),
            warnings=(*layer.get("doubts", ()), *doubts),
        )
        for layer in filled
    ]


def _records(layer: _Layer) -> Iterator[tuple[int, dict[str, Cell]]]:
    numbers = layer["numbers"]
    for at, number in enumerate(numbers):
        number += numbers[0] == 0
        properties = {name: values[at] for name, values in layer["columns"].items()}
        if layer["geometries"] is None:
            yield number, {name: as_cell(value) for name, value in properties.items()}
        else:
            feature = {"geometry": layer["geometries"][at], "properties": properties}
            yield from ((number, record) for record in feature_records(feature))


def _checked_repeats(content: bytes) -> bytes:
    """A few bytes can repeat a filled cell or row millions of times, and GDAL writes them out."""
    rows = cells = 0
    pieces = content.split(_ODS_ROW)
    for at, row in enumerate(pieces):
        if at and b"-repeated" in row:
            opening, *tags = row.split(b">")
            height = _repeats(opening)
            if width := sum(_repeats(tag) for tag in tags if b"office:value-type" in tag):
                rows, cells = rows + height, cells + height * width
                refuse_oversize(rows - 1, cells)
            elif height >= _ODS_LONGEST_GAP:  # GDAL refuses these, which often end a sheet.
                pieces[at] = row.replace(b'-repeated="%d"' % height, b'-repeated="1"', 1)
    return _ODS_ROW.join(pieces)


def _repeats(tag: bytes) -> int:
    found = _ODS_REPEATS.search(tag)
    return int(found[1]) if found else 1


def _sheet_rows(layer: _Layer) -> Iterator[Row]:
    for number, *values in zip(layer["numbers"], *layer["columns"].values(), strict=True):
        cells = list(map(_sheet_cell, values))
        if cells.count("") < len(cells):
            yield Row(number, cells)


def _sheet_cell(text: str | None) -> Cell:
    """GDAL gives numbers as they were saved. Text such as 007 or 1.500 is never saved as one."""
    if text and re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?", text):
        return float(text)
    return as_cell(text)


def _code_of(system: str) -> str | None:
    """GDAL gives a code where the file has one, and else the definition."""
    if "[" not in system:
        return system
    try:
        defined = CRS.from_wkt(system)
    except ProjError:
        return "unreadable (no code)"
    flat = defined.source_crs if defined.is_bound and defined.source_crs else defined
    if flat.is_engineering or flat.name.startswith("Undefined"):
        return None
    found = flat.to_2d().to_authority()
    return ":".join(found) if found else f"{flat.name[:60]} (no code)"


def _attribute_encoding(
    parts: dict[str, bytes], given: str | None
) -> tuple[str | None, tuple[str, ...]]:
    """GDAL follows a `.cpg` file or a code page in the `.dbf`, and would else assume Latin-1."""
    dbf = parts.get(".dbf", b"")
    records = dbf[int.from_bytes(dbf[8:10], "little") :].rstrip(b"\x1a").replace(b"\0", b" ")
    # Many programs write 0x57, "the system's code page", whatever they used.
    stated = ".cpg" in parts or dbf[29:30] not in (b"\0", b"\x57")
    if not given and (stated or records.isascii()):
        return None, ()
    text = decode(records, given)
    return text.encoding, text.warnings


def _missing_parts(parts: dict[str, bytes]) -> Iterator[str]:
    together = "keep a shapefile's parts in one folder, or zip them together"
    if ".dbf" not in parts:
        yield f"its .dbf file is missing, so no names or settings were read; {together}"
    if ".prj" not in parts:
        yield f"its .prj file, which names the coordinate system, is missing; {together}"


def _refuse_outside_system(definition: str) -> None:
    if gdal_process.names_a_file(definition):
        raise InputError(f"{gdal_process.NAMES_A_FILE}; save it in WGS 84")


def _one_line(text: str) -> str:
    return " ".join(without_controls(text.partition("; It might help")[0]).split())[:200]

"""The invented site as GIS programs and LibreOffice save it."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pyogrio.raw
import shapely

from tests.formats.site import DEGREES, NAMES

FAULTS = Path(__file__).with_name("faults")
_ODF = "urn:oasis:names:tc:opendocument:xmlns"


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def write_layer(path, shapes=None, crs="EPSG:4326", columns=None, **options):
    """Write with GDAL, in the format that the suffix names. By default, the site and its names."""
    shapes = shapely.points(DEGREES[:, ::-1]) if shapes is None else shapes
    columns = columns or {"name": np.array(NAMES[: len(shapes)], dtype=object)}
    geometry_type = "Point" if path.suffix == ".shp" else "Unknown"
    wkb, values = shapely.to_wkb(shapes), list(columns.values())
    pyogrio.raw.write(
        path, wkb, values, [*columns], crs=crs, geometry_type=geometry_type, **options
    )
    return path


def parts_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def esri_json(points, **members):
    features = [
        {"attributes": {"name": name}, "geometry": {"x": x, "y": y}}
        for name, (x, y) in zip(NAMES, np.asarray(points).tolist(), strict=True)
    ]
    return json.dumps({"features": features, **members})


def ods_cell(value):
    if isinstance(value, str):
        kind = 'office:value-type="string"'
        written = f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"
        return value if value.startswith("<") else written
    shown = f"<text:p>{value:.1f}</text:p>".replace(".", ",")
    kind = f'office:value-type="float" office:value="{value}"'
    return f"<table:table-cell {kind}>{shown}</table:table-cell>"


def ods(sheets):
    """A row is a list of values, or XML; and so is a cell that starts with a bracket."""

    def row_of(row):
        cells = "".join(map(ods_cell, row)) if isinstance(row, list) else None
        return row if cells is None else f"<table:table-row>{cells}</table:table-row>"

    tables = "".join(
        f'<table:table table:name="{name}">{"".join(map(row_of, rows))}</table:table>'
        for name, rows in sheets.items()
    )
    spaces = " ".join(f'xmlns:{each}="{_ODF}:{each}:1.0"' for each in ("office", "table", "text"))
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    root = f"<office:document-content {spaces}>{body}</office:document-content>"
    media_type = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": media_type, "content.xml": f'<?xml version="1.0"?>{root}'})

"""Tells what kind a file is from its content, since its name is so often wrong."""

import io
import re
import zipfile
import zlib

from uavnoma.errors import InputError
from uavnoma.formats.points.sources.decoding import decode
from uavnoma.formats.points.sources.delimited import open_delimited, unfolded
from uavnoma.formats.points.sources.geojson import open_geojson
from uavnoma.formats.points.sources.kml import open_kml
from uavnoma.formats.points.sources.table import (
    MAX_FILE_BYTES,
    MAX_UNPACKED_BYTES,
    TOO_LARGE,
    Table,
)
from uavnoma.formats.points.sources.workbooks import open_xls, open_xlsx

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_JSON = re.compile(r"""[\s\x1e]*(?://.*\s*)?(?:\{|\[\s*[{\]])""")
_XML = re.compile(r"\s*<(?:[?!]|(?:\w+:)?(?:kml|Document|Folder|Placemark|html|table|gpx)\b)")


def open_tables(content: bytes, encoding: str | None = None) -> list[Table]:
    """A table for each sheet of a workbook, or the one table of any other file."""
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"it is over the limit of {MAX_FILE_BYTES / 1e6:g} MB; {TOO_LARGE}")
    if content.startswith(_ZIP):
        return list(map(unfolded, _open_archive(content, encoding)))
    if content.startswith(_XLS):
        return list(map(unfolded, open_xls(content)))
    text = decode(content, encoding)
    if not text.content.strip():
        raise InputError("the file is empty")
    if _JSON.match(text.content):
        return [open_geojson(text)]
    return [open_kml(text) if _XML.match(text.content) else unfolded(open_delimited(text))]


def _open_archive(content: bytes, encoding: str | None) -> list[Table]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile never unpacks more than the stated sizes, so they can be relied on.
            unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"it unpacks to {unpacked / 1e6:,.0f} MB, over the limit of "
                    f"{MAX_UNPACKED_BYTES / 1e6:g} MB; {TOO_LARGE}"
                )
            names = archive.namelist()
            if any(name.startswith("xl/") and name.endswith(".xml") for name in names):
                return open_xlsx(content)
            maps = [name for name in names if name.lower().endswith(".kml")]
            if maps:
                with archive.open("doc.kml" if "doc.kml" in maps else maps[0]) as member:
                    return [open_kml(decode(member.read(MAX_UNPACKED_BYTES), encoding))]
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise InputError(
            "the file is damaged, cut short or protected by a password; save it again"
        ) from None
    raise InputError(
        "it is an archive, but neither an .xlsx workbook nor a KMZ map; unpack it, or save it as "
        "CSV, .xlsx, GeoJSON or KML"
    )

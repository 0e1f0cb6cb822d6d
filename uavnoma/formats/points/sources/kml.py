"""KML placemarks. Entities are never expanded, and links never followed."""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from uavnoma.errors import InputError
from uavnoma.formats.cells import Cell
from uavnoma.formats.points.sources.decoding import Text
from uavnoma.formats.points.sources.table import GEOMETRY, Table, refuse_oversize, rows_of_records

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")
_DEEPEST = 100  # No real map nests its folders further.
_SHAPES = ("LineString", "Polygon")


def open_kml(text: Text) -> Table:
    """A row for each point, with its name, folder and extended data as further columns."""
    refuse_oversize(text.content.count("</Placemark>"), text.content.count("<"))
    try:
        rows = rows_of_records(_records(_DECLARATION.sub("", text.content)))
    except ParseError as error:
        raise InputError(f"not valid KML: {error}") from None
    except DefusedXmlException:
        raise InputError("KML that declares entities is not read; remove its DOCTYPE") from None
    if len(rows) == 1:
        raise InputError(
            "it only links to a map that is kept elsewhere; export the map's own data as KML"
            if "<NetworkLink" in text.content
            else "it is XML or HTML without KML placemarks; save it as CSV, .xlsx, GeoJSON or KML"
        )
    return Table(
        "KML",
        lambda: iter(rows),
        row_word="placemark",
        has_geometry=True,
        units="deg",
        warnings=text.warnings,
    )


def _records(content: str) -> Iterator[tuple[int, dict[str, Cell]]]:
    open_tags: list[str] = []
    folders = [""]
    number = 0
    for event, element in iterparse(io.StringIO(content), events=("start", "end")):
        if event == "start":
            element.tag = element.tag.rpartition("}")[2]  # Each KML version has its namespace.
            open_tags.append(element.tag)
            if element.tag == "Folder":
                folders.append(folders[-1])
            continue
        tag = open_tags.pop()
        if tag == "Folder":
            folders.pop()
        elif tag == "name" and open_tags[-1:] == ["Folder"]:
            folders[-1] = _text(element)
        elif tag == "Placemark":
            number += 1
            for record in _placemark_records(element):
                yield number, {**record, "folder": folders[-1]} if folders[-1] else record
        if "Placemark" not in open_tags[:_DEEPEST]:
            element.clear()


def _placemark_records(placemark: Element) -> Iterator[dict[str, Cell]]:
    data: dict[str, Cell] = {"name": _text(placemark.find("name"))}
    data |= {each.get("name", ""): _text(each.find("value")) for each in placemark.iter("Data")}
    data |= {each.get("name", ""): _text(each) for each in placemark.iter("SimpleData")}
    data.pop(GEOMETRY, None)
    points = list(placemark.iter("Point"))
    if not points:
        shape = next((each.tag for each in placemark.iter() if each.tag in _SHAPES), "")
        yield {GEOMETRY: shape, **data}
    for point in points:
        written = _text(point.find("coordinates"))
        values = [value.strip() for value in written.split(",")]
        record = {GEOMETRY: (values[0], values[1]) if len(values) in (2, 3) else written, **data}
        # In the other modes the third value is ignored, or measured from the sea.
        if len(values) == 3 and _text(point.find("altitudeMode")) == "relativeToGround":
            record.setdefault("altitude_m", values[2])
        yield record


def _text(element: Element | None) -> str:
    return "" if element is None else "".join(element.itertext()).strip()

"""KML placemarks. Entities are never expanded, and no link is followed out of the file."""

import io
import re
from collections.abc import Callable, Container, Iterator
from itertools import count
from posixpath import dirname, join, normpath
from urllib.parse import unquote
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from uavnoma.errors import InputError
from uavnoma.formats.cells import Cell, quoted
from uavnoma.formats.points.sources.archives import Archive
from uavnoma.formats.points.sources.decoding import Text, decode
from uavnoma.formats.points.sources.table import (
    ELEVATION,
    GEOMETRY,
    Table,
    refuse_oversize,
    rows_of_records,
)
from uavnoma.wording import listed

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")
_DEEPEST = 100  # No real map nests its folders further.
_FOLDERS = {"Folder", "NetworkLink"}
_ABOVE_THE_GROUND = ("relativeToGround", "relativeToSeaFloor")  # On land, they are the same.
_SHAPES = ("LineString", "Polygon")

PlacemarkReader = Callable[[Element], Iterator[dict[str, Cell]]]


def open_kml(text: Text, reader: PlacemarkReader | None = None) -> Table:
    """A row for each point, with its name, folder and extended data as further columns.

    A `reader` gives each placemark's rows instead.
    """
    return _open_documents("", lambda _: text, (), reader or _placemark_records)[0]


def open_kmz(
    archive: Archive, encoding: str | None, reader: PlacemarkReader | None = None
) -> tuple[Table, list[str]]:
    """The main document with those in the archive that it links to; and their names."""
    names = archive.ending_in(".kml")
    main = "doc.kml" if "doc.kml" in names else min(names, key=lambda name: name.count("/"))
    return _open_documents(
        main,
        lambda name: decode(archive.read(name), encoding),
        set(names),
        reader or _placemark_records,
    )


def _open_documents(
    main: str, read: Callable[[str], Text], others: Container[str], reader: PlacemarkReader
) -> tuple[Table, list[str]]:
    queue, folders, numbers = [main], {main: ""}, count(1)
    warnings: list[str] = []
    elsewhere: list[str] = []

    def records() -> Iterator[tuple[int, dict[str, Cell]]]:
        tags = 0
        for name in queue:
            text, links = read(name), list[tuple[str, str]]()
            tags += text.content.count("<")
            refuse_oversize(text.content.count("</Placemark>"), tags, len(queue))
            warnings.extend(text.warnings)
            content = _DECLARATION.sub("", text.content)
            yield from _records(content, folders[name], numbers, links, reader)
            for address, folder in links:
                target = normpath(join(dirname(name), unquote(address).replace("\\", "/")))
                if target not in others:
                    elsewhere.append(quoted(address))
                elif target not in folders:
                    folders[target] = folder
                    queue.append(target)

    try:
        rows = rows_of_records(records())
    except ParseError as error:
        raise InputError(f"not valid KML: {error}") from None
    except DefusedXmlException:
        raise InputError("KML that declares entities is not read; remove its DOCTYPE") from None
    if len(rows) == 1:
        raise InputError(
            "it only links to a map that is kept elsewhere; export the map's own data as KML"
            if elsewhere
            else "it is XML or HTML without KML placemarks; save it as CSV, .xlsx, GeoJSON or KML"
        )
    if elsewhere:
        warnings.append(
            f"links to other files are not followed, so any points in {listed(elsewhere)} are "
            "missing; save the whole map as one file"
        )
    table = Table(
        "KML",
        lambda: iter(rows),
        row_word="placemark",
        has_geometry=True,
        units="deg",
        warnings=tuple(dict.fromkeys(warnings)),
    )
    return table, queue


def _records(
    content: str,
    folder: str,
    numbers: Iterator[int],
    links: list[tuple[str, str]],
    reader: PlacemarkReader,
) -> Iterator[tuple[int, dict[str, Cell]]]:
    """One document's points. Adds to `links` each link's address, and the folder that it is."""
    open_tags: list[str] = []
    folders = [folder]
    for event, element in iterparse(io.StringIO(content), events=("start", "end")):
        if event == "start":
            element.tag = element.tag.rpartition("}")[2]  # Each KML version has its namespace.
            open_tags.append(element.tag)
            if element.tag in _FOLDERS:
                folders.append(folders[-1])
            continue
        tag = open_tags.pop()
        if tag in _FOLDERS:
            folders.pop()
        elif tag == "name" and not _FOLDERS.isdisjoint(open_tags[-1:]):
            folders[-1] = text_of(element)
        elif tag == "href" and open_tags[-2:-1] == ["NetworkLink"]:
            links.append((text_of(element), folders[-1]))
        elif tag == "Placemark":
            number = next(numbers)
            for record in reader(element):
                yield number, {**record, "folder": folders[-1]} if folders[-1] else record
        if "Placemark" not in open_tags[:_DEEPEST]:
            element.clear()


def _placemark_records(placemark: Element) -> Iterator[dict[str, Cell]]:
    data: dict[str, Cell] = {"name": text_of(placemark.find("name"))}
    data |= {each.get("name", ""): text_of(each.find("value")) for each in placemark.iter("Data")}
    data |= {each.get("name", ""): text_of(each) for each in placemark.iter("SimpleData")}
    data.pop(GEOMETRY, None)
    points = list(placemark.iter("Point"))
    if not points:
        shape = next((each.tag for each in placemark.iter() if each.tag in _SHAPES), "")
        yield {GEOMETRY: shape, **data}
    for point in points:
        written = text_of(point.find("coordinates"))
        values = [value.strip() for value in written.split(",")]
        record = {GEOMETRY: (values[0], values[1]) if len(values) in (2, 3) else written, **data}
        if len(values) == 3 and text_of(point.find("altitudeMode")) in _ABOVE_THE_GROUND:
            record.setdefault("altitude_m", values[2])
        elif len(values) == 3 and values[2].strip("-0."):
            record.setdefault(ELEVATION, values[2])
        yield record


def text_of(element: Element | None) -> str:
    """All the text within an element, if there is one."""
    return "" if element is None else "".join(element.itertext()).strip()

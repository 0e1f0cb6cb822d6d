"""KML for Google Earth: UAVs at their altitudes, with links down to the users."""

import html
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from uavnoma.formats.cells import without_controls
from uavnoma.formats.exports.features import Feature, Place, Value

_FOLDERS = {
    "uav": "UAVs",
    "user": "Users",
    "mbs": "Macro station",
    "link": "Links",
    "no_fly_zone": "No-fly zones",
    "flight_route": "Flight routes",
}
# KML orders a colour's bytes as opacity, blue, green, red.
_COLOURS = {
    "uav": "ffc9862f",
    "user": "ff739e00",
    "mbs": "ff96887d",
    "link": "ffe9b456",
    "alert": "ff2f40e0",
    "no_fly_zone": "ff9944aa",
    "flight_route": "ff739e00",
}


def write_kml(title: str, overview: dict[str, Value], features: list[Feature]) -> str:
    """A document with a folder for each kind of feature. It refers to no other file."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", title)
    _add(document, "description", _html_table(title, overview))
    for style, colour in _COLOURS.items():
        _add_style(document, style, colour)
    for kind, name in _FOLDERS.items():
        if members := [feature for feature in features if feature.kind == kind]:
            folder = SubElement(document, "Folder")
            _add(folder, "name", name)
            for feature in members:
                _add_placemark(folder, feature)
    indent(root)
    text = tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<!-- Written by uavnoma -->\n{text}\n'


def _add_style(document: Element, name: str, colour: str) -> None:
    style = SubElement(document, "Style", id=name)
    _add(SubElement(style, "IconStyle"), "color", colour)
    line = SubElement(style, "LineStyle")
    _add(line, "color", colour)
    _add(line, "width", "2")
    _add(SubElement(style, "PolyStyle"), "color", f"55{colour[2:]}")
    # The default balloon would show the name and the data as HTML.
    _add(SubElement(style, "BalloonStyle"), "text", "$[description]")


def _add_placemark(folder: Element, feature: Feature) -> None:
    properties = {"kind": feature.kind, **feature.properties}
    if len(feature.places) == 1:
        properties |= feature.places[0]
    failed = properties.get("served") is False or properties.get("violations")
    failed = failed or (feature.kind == "link" and not properties["feasible"])
    placemark = SubElement(folder, "Placemark")
    _add(placemark, "name", feature.label)
    _add(placemark, "description", _html_table(feature.label, properties))
    _add(placemark, "styleUrl", "#alert" if failed else f"#{feature.kind}")
    extended = SubElement(placemark, "ExtendedData")
    for name, value in properties.items():
        _add(SubElement(extended, "Data", name=name), "value", _written(value))
    if feature.kind == "no_fly_zone":
        polygon = SubElement(placemark, "Polygon")
        for at, ring in enumerate((feature.places, *feature.holes)):
            boundary = SubElement(polygon, "innerBoundaryIs" if at else "outerBoundaryIs")
            _add_corners(SubElement(boundary, "LinearRing"), ring, (0,) * len(ring))
        return
    shape = SubElement(placemark, "LineString" if len(feature.places) > 1 else "Point")
    if any(feature.heights_m):
        _add(shape, "altitudeMode", "relativeToGround")
    elif len(feature.places) > 1:
        _add(shape, "tessellate", "1")  # Or hills would hide a line on the ground.
    _add_corners(shape, feature.places, feature.heights_m)


def _add_corners(shape: Element, places: Sequence[Place], heights_m: Sequence[float]) -> None:
    corners = (
        f"{place['longitude']:.7f},{place['latitude']:.7f},{height_m:.10g}"
        for place, height_m in zip(places, heights_m, strict=True)
    )
    _add(shape, "coordinates", " ".join(corners))


def _html_table(title: str, properties: dict[str, Value]) -> str:
    rows = "".join(
        f"<tr><td>{name}</td><td>{_as_html(_written(value))}</td></tr>"
        for name, value in properties.items()
        if value not in (None, "") and name not in ("kind", "name")
    )
    return f"<b>{_as_html(title)}</b><table>{rows}</table>"


def _as_html(text: str) -> str:
    # Google Earth replaces $[...] with the raw text of a field.
    return html.escape(text).replace("$", "&#36;")


def _written(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def _add(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = without_controls(text)

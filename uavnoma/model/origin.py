"""Where on Earth a scenario lies."""

from uavnoma.model.nodes import Name
from uavnoma.schema.fields import Record, declare


class Origin(Record):
    """The place on Earth (WGS 84) that positions are measured from."""

    latitude: float = declare(..., "Latitude", "North is positive.", unit="deg", within=(-90, 90))
    longitude: float = declare(
        ..., "Longitude", "East is positive.", unit="deg", within=(-180, 180)
    )
    crs: Name | None = declare(
        None,
        "Coordinate system",
        "The projected system that positions were imported in, such as EPSG:2154. Exports repeat "
        "positions in it.",
    )

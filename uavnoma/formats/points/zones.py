"""UTM zones in a column of their own, which give each row its coordinate system."""

import re
from contextlib import suppress

from uavnoma.errors import InputError
from uavnoma.formats.cells import as_text, quoted
from uavnoma.formats.geodesy import coordinate_system
from uavnoma.formats.points.coordinates import Coordinates
from uavnoma.formats.points.options import CRS
from uavnoma.formats.points.quantities import as_quantity
from uavnoma.formats.points.rows import DataRows

_ZONE = re.compile(r"(?:UTM|ZONE| )*0?([1-9]|[1-5]\d|60) ?([C-HJ-NP-X]|NORTH|SOUTH|)")
_EASTINGS_M = (100_000, 900_000)
_BAND_S_NORTHINGS_M = (3_540_000, 4_440_000)
_WGS84_UTM = {"N": 32600, "S": 32700}


def zone_systems(data: DataRows, coordinates: Coordinates, crs: str | None) -> list[str] | None:
    """Each row's system, or "" if it names no zone. None if no zones were read."""
    columns = [at for at, h in data.unused() if h.mentions("zone") or h.mentions("hemisphere")]
    if not columns or coordinates.naming != "xy" or not coordinates.sample:
        return None
    pairs = ([as_quantity(as_text(cell)) for cell in pair] for pair in coordinates.sample)
    values = next(([x.value(), y.value()] for x, y in pairs if x and y), [0, 0])
    east_m, north_m = values[::-1] if data.options.swap else values
    texts = [" ".join(as_text(row.at(at)) for at in columns).strip().upper() for row in data.rows]
    zones = {text: found for text in set(texts) if (found := _ZONE.fullmatch(text))}
    if not zones or not _EASTINGS_M[0] < east_m < _EASTINGS_M[1]:
        return None
    label = " and ".join(quoted(data.roles.heading.label(at)) for at in columns)
    letters = {zone[2] for zone in zones.values()}
    # S is the southern hemisphere to some, and to others the band from 32 to 40 degrees north.
    band_s = "S" in letters and _BAND_S_NORTHINGS_M[0] < north_m < _BAND_S_NORTHINGS_M[1]
    band_s &= not any(data.roles.heading.headers[at].mentions("hemisphere") for at in columns)
    codes = {text: _system(int(zone[1]), zone[2], band_s, crs) for text, zone in zones.items()}
    if "" in codes.values() or (crs and crs not in codes.values()):
        return None
    if band_s and not crs:
        data.warn(
            f"S in {label} was read as the band north of the equator; if it means south, give the "
            "zone's EPSG code as ",
            CRS,
        )
    data.used.update(columns)
    data.notes.append(f"UTM zones read from {label}")
    return [codes.get(text, crs or "") for text in texts]


def _system(number: int, letter: str, band_s: bool, crs: str | None) -> str:
    """A zone on the datum and hemisphere of `crs`, or else of WGS 84; "" if that is unclear."""
    if crs is None:
        south = letter < "N" or letter == "SOUTH" or (letter == "S" and not band_s)
        return f"EPSG:{_WGS84_UTM['S' if south else 'N'] + number}" if letter else ""
    system = coordinate_system(crs)
    own = re.search(r"zone (\d+)", system.name)
    if not own:
        return ""
    authority, code = crs.split(":")
    neighbour = f"{authority}:{int(code) + number - int(own[1])}"  # Zones are numbered in a row.
    with suppress(InputError):
        if coordinate_system(neighbour).name == system.name.replace(own[0], f"zone {number}"):
            return neighbour
    return ""

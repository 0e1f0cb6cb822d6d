"""Between latitude and longitude, local metres and projected coordinate systems.

Local metres are the azimuthal equidistant projection about an origin, on the WGS 84 ellipsoid.
Distances within 20 km of the origin are true to two parts in a million.
"""

import re
import warnings
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError
from pyproj.transformer import AreaOfInterest, TransformerGroup

from uavnoma.errors import InputError, Option
from uavnoma.model.origin import Origin
from uavnoma.model.units import Floats

_EARTH = Geod(ellps="WGS84")
_WGS84 = "EPSG:4326"
# Codes only: a PROJ string could name files or addresses to load.
_CRS_CODE = re.compile(r"(?:.*\b(EPSG|ESRI)\b.*?|)(\d{4,6})", re.IGNORECASE)
# The vertical half of a compound system, in a code, a URN or a URL. Heights are not converted.
_VERTICAL = re.compile(
    r"(?<=\d)(?: ?\+ ?(?:EPSG:)?|,crs:EPSG:[\d.]*:|&2=.*/)(\d{4,5})$", re.IGNORECASE
)


def to_metres(origin: Origin, degrees: ArrayLike) -> Floats:
    """Rows of metres east and north of `origin`, from rows of latitude and longitude."""
    latitude, longitude = _two_columns(degrees)
    bearing, _, distance_m = _EARTH.inv(*_repeated(origin, len(latitude)), longitude, latitude)
    turn = np.radians(bearing)
    return np.column_stack([distance_m * np.sin(turn), distance_m * np.cos(turn)])


def to_degrees(origin: Origin, xy_m: ArrayLike) -> Floats:
    """Rows of latitude and longitude, from rows of metres east and north of `origin`."""
    x_m, y_m = _two_columns(xy_m)
    bearing = np.degrees(np.arctan2(x_m, y_m)).tolist()
    longitude, latitude, _ = _EARTH.fwd(
        *_repeated(origin, len(x_m)), bearing, np.hypot(x_m, y_m).tolist()
    )
    return np.column_stack([latitude, longitude])


def middle(degrees: Floats) -> Origin:
    """The median place, which neither outliers nor the 180th meridian can pull away."""
    latitude, longitude = degrees.T
    mean = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).sum()))
    median = wrap(mean + np.median(wrap(longitude - mean)))
    # Rounding the noise away first keeps a median that ends in 5 from depending on row order.
    return Origin(
        latitude=round(round(float(np.median(latitude)), 9), 6),
        longitude=round(round(float(median), 9), 6),
    )


def wrap(longitude: Floats) -> Floats:
    """The same longitudes, between -180 and 180."""
    return np.where(np.abs(longitude) > 180, (longitude + 180) % 360 - 180, longitude)


@lru_cache(maxsize=32)
def coordinate_system(code: str) -> CRS:
    """The system that a code such as `EPSG:2154`, `2154` or its URN names, without its heights."""
    horizontal = _VERTICAL.sub("", code.strip()[:200])
    if re.search(r"(CRS|WGS)[ :]?84h?$", horizontal, re.IGNORECASE):
        return CRS(_WGS84)
    if found := _CRS_CODE.fullmatch(horizontal):
        try:
            system = CRS.from_authority((found[1] or "EPSG").upper(), found[2])
        except ProjError:
            pass
        else:
            if system.is_projected or system.is_geographic:
                return system
    raise InputError(
        f"unknown coordinate system {code[:80]!r}; give the EPSG code of a projected or "
        "geographic one, such as ",
        Option("crs", "EPSG:32631"),
    )


def from_system(code: str, east_north: ArrayLike) -> Floats:
    """Rows of latitude and longitude from a system's own coordinates; infinite if it has none."""
    longitude, latitude = _transformer(code).transform(*_two_columns(east_north))
    return np.column_stack([latitude, longitude])


def to_system(code: str, degrees: ArrayLike) -> Floats:
    """Rows of a system's easting and northing, from rows of latitude and longitude."""
    latitude, longitude = _two_columns(degrees)
    return np.column_stack(_transformer(code).transform(longitude, latitude, direction="INVERSE"))


def is_made_for(code: str, degrees: Floats, *, margin_deg: float) -> bool:
    """Whether a latitude and longitude lie in a system's area of use, or near it."""
    area, (latitude, longitude) = coordinate_system(code).area_of_use, degrees.tolist()
    if area is None:
        return True
    width = (area.east - area.west) % 360 or 360
    across = (longitude - area.west + margin_deg) % 360 <= width + 2 * margin_deg
    return bool(across and area.south - margin_deg <= latitude <= area.north + margin_deg)


def x_is_northing(code: str) -> bool:
    """Whether a system's own X, or else its first axis, is what `from_system` takes second."""
    own, taken = coordinate_system(code).axis_info, _transformer(code).source_crs
    x_axis = next((axis for axis in own if axis.abbrev.upper() == "X"), own[0])
    return taken is not None and x_axis.name != taken.axis_info[0].name


def accuracy_m(code: str, degrees: Floats) -> float | None:
    """How well a system converts to WGS 84 at a place. None if its datum is simply ignored."""
    latitude, longitude = degrees.tolist()
    pad = 1e-6  # Older PROJ finds no shift for an area of zero size.
    here = AreaOfInterest(
        max(longitude - pad, -180),
        max(latitude - pad, -90),
        min(longitude + pad, 180),
        min(latitude + pad, 90),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # That a better grid could be downloaded.
        ways = TransformerGroup(coordinate_system(code), _WGS84, area_of_interest=here).transformers
    return min((way.accuracy for way in ways if way.accuracy >= 0), default=None)


@lru_cache(maxsize=32)
def _transformer(code: str) -> Transformer:
    try:
        return Transformer.from_crs(coordinate_system(code), _WGS84, always_xy=True)
    except ProjError:
        raise InputError(
            f"{code} cannot be converted to latitude and longitude; check ", Option("crs")
        ) from None


def _two_columns(rows: ArrayLike) -> tuple[list[float], list[float]]:
    # Lists, since pyproj takes an array of one value for a scalar.
    first, second = np.asarray(rows, dtype=np.float64).reshape(-1, 2).T.tolist()
    return first, second


def _repeated(origin: Origin, count: int) -> tuple[list[float], list[float]]:
    return [origin.longitude] * count, [origin.latitude] * count

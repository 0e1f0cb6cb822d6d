"""From coordinate cells to places: degrees or lengths, in which order, in which system."""

import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from uavnoma.errors import InputError, Message
from uavnoma.formats.cells import Cell, as_text, is_missing, quoted
from uavnoma.formats.geodesy import (
    accuracy_m,
    coordinate_system,
    from_system,
    is_made_for,
    wrap,
    x_is_northing,
)
from uavnoma.formats.points.coordinates import Coordinates
from uavnoma.formats.points.degrees import clustered_degrees, share_within_degrees
from uavnoma.formats.points.notation import Angle, as_angle, is_coordinate, is_marked_angle
from uavnoma.formats.points.options import CRS, IN_DEGREES, IN_METRES, SWAP, UNITS, either
from uavnoma.formats.points.quantities import converts
from uavnoma.formats.points.rows import DataRows
from uavnoma.formats.points.zones import zone_systems
from uavnoma.model.nodes import User
from uavnoma.model.units import Floats

_UNREADABLE = Angle(np.nan, "")
_PROJECTED_FROM_M = 100_000
_ROUGH_FROM_M = 5
_PADDED = re.compile(r"-?0\d{3,4}[.,]\d+")
_RADIANS = {"rad", "rads", "radian", "radians"}
_FURTHEST_M = User.spec("x_m").high or np.inf


class Positions(NamedTuple):
    """Rows of latitude and longitude if `geographic`, and else of x and y in metres."""

    values: Floats
    geographic: bool
    crs: str | None  # A projected system to give positions back in.
    description: str
    swappable: bool = False  # Whether the swap would exchange latitude and longitude.


def read_positions(data: DataRows, coordinates: Coordinates) -> Positions:
    """Every row's place. Rows that have none are skipped, and doubts reported, on `data`."""
    code = data.options.crs or data.roles.table.crs or coordinates.crs
    if data.options.units and not data.options.crs and code:
        code = code if _is_projected(code) == (data.options.units != "deg") else None
    crs = coordinate_system(code).to_string() if code else None
    projected_crs = crs if crs and _is_projected(crs) else None
    if _are_degrees(data, coordinates, crs):
        _refuse_radians(data, coordinates)
        degrees = _read_degrees(data, coordinates)
        if crs and not projected_crs and crs != "EPSG:4326":
            return Positions(_from_system(data, crs, degrees[:, ::-1]), True, None, _named(crs))
        lettered = any(_hemisphere(cell) for pair in coordinates.sample[:1] for cell in pair)
        return Positions(degrees, True, projected_crs, "latitude and longitude", not lettered)
    systems = zone_systems(data, coordinates, crs)
    if systems and not crs:
        crs = Counter(filter(None, systems)).most_common(1)[0][0]
    if crs:
        metres_per_unit = coordinate_system(crs).axis_info[0].unit_conversion_factor
        stated = data.options.units or coordinates.units[0]
        # A header's "feet" means the system's own, which may be US survey feet.
        own_unit = stated is None or (stated == "ft" and abs(metres_per_unit - 0.3048) < 1e-3)
        values = _read_lengths(data, coordinates, as_written=own_unit)
        values = values if own_unit else values / metres_per_unit
        _report_axis_order(data, coordinates, crs, values)
        return Positions(_from_system(data, crs, values, systems), True, crs, _named(crs))
    metres = _read_lengths(data, coordinates)
    _check_metres(data, coordinates, metres)
    units = dict.fromkeys(_length_unit(data, stated) or "m" for stated in coordinates.units)
    return Positions(metres, False, None, f"x and y in {' and '.join(units)}")


def _length_unit(data: DataRows, stated: str | None) -> str | None:
    return data.options.units or (stated if converts(stated, "m") else None)


def _refuse_radians(data: DataRows, coordinates: Coordinates) -> None:
    roles = data.roles
    axes = roles.columns.keys() & {"latitude", "longitude", "x", "y", "position"}
    words = {word for role in axes for word in roles.heading.headers[roles.columns[role]].words}
    if words & _RADIANS and not data.options.units:
        raise InputError(
            f"the values in {coordinates.label} are in radians, by the header; convert them to "
            "degrees, or if they are degrees already, use ",
            IN_DEGREES,
        )


def _is_projected(code: str) -> bool:
    return bool(coordinate_system(code).is_projected)


def _named(crs: str) -> str:
    return f"{crs} ({coordinate_system(crs).name})"


def _are_degrees(data: DataRows, coordinates: Coordinates, crs: str | None) -> bool:
    sample, naming = coordinates.sample, coordinates.naming
    if data.options.units:
        return data.options.units == "deg"
    if crs:
        named_angles = naming == "angles" and share_within_degrees(sample) > 0.5
        return named_angles or not _is_projected(crs)
    unit = data.roles.table.units or coordinates.units[0]
    if unit == "deg" or converts(unit, "m"):
        return unit == "deg"
    if naming == "angles" or sum(is_marked_angle(east) for east, _ in sample) > len(sample) / 2:
        return True
    if naming == "geometry":
        return share_within_degrees(sample) == 1 or clustered_degrees(sample)
    if not clustered_degrees(sample):
        return False
    if naming == "xy":
        data.warn(
            f"the values in {coordinates.label} look like degrees, so x was read as longitude and "
            "y as latitude; if that is wrong, use ",
            either(SWAP, IN_METRES),
        )
    return True


def _read_degrees(data: DataRows, coordinates: Coordinates) -> Floats:
    angles = [
        (as_angle(a) or _UNREADABLE, as_angle(b) or _UNREADABLE) for a, b in coordinates.pairs
    ]
    if parts := _parts_run_in(coordinates):
        form = "degrees and minutes" if parts == 1 else "degrees, minutes and seconds"
        data.notes.append(f"each coordinate read as {form} run together")
        angles = [(_taken_apart(east, parts), _taken_apart(north, parts)) for east, north in angles]
    if (coordinates.naming == "unnamed") == data.options.swap:
        angles = [(north, east) for east, north in angles]
    degrees = np.array([(north.degrees, east.degrees) for north, east in angles])
    _skip_unreadable(data, coordinates, degrees)
    lettered = any(north.hemisphere or east.hemisphere for north, east in angles)
    if lettered:
        _follow_hemispheres(data, coordinates, angles, degrees)
    degrees = _in_possible_order(data, coordinates, degrees, lettered)
    for index in np.flatnonzero(np.abs(degrees[:, 0]) > 90).tolist():
        hint = "; are latitude and longitude swapped?" * bool(_swapped(degrees[index]))
        data.skip(index, f"latitude {degrees[index, 0]:.10g} is beyond 90 degrees{hint}")
    for index in np.flatnonzero(np.abs(degrees[:, 1]) > 360).tolist():
        data.skip(index, f"longitude {degrees[index, 1]:.10g} is beyond 180 degrees")
    _skip_placeholders(data, degrees, far=1)
    degrees[:, 1] = wrap(np.nan_to_num(degrees[:, 1], posinf=0, neginf=0))
    return degrees


def _hemisphere(cell: Cell) -> str:
    return (as_angle(cell) or _UNREADABLE).hemisphere


def _parts_run_in(coordinates: Coordinates) -> int:
    """1 if minutes follow the degrees unmarked, as in 5226.2272 N; 2 if seconds do too; or 0."""
    pairs = [[as_text(cell) for cell in pair] for pair in coordinates.sample]
    texts = [text for pair in pairs for text in pair]
    padded = bool(pairs) and all(any(map(_PADDED.match, pair)) for pair in pairs)
    angles = [abs(angle.degrees) for angle in map(as_angle, texts) if angle and angle.hemisphere]
    too_large = sum(angle > 360 for angle in angles) >= max(len(angles) / 2, 1)
    if not (padded or too_large):
        return 0
    parts = 2 if any(re.match(r"\D*\d{6}", text) for text in texts) else 1
    # Eastings and northings may carry E and N too, but few pass for angles.
    found = [_taken_apart(as_angle(text) or _UNREADABLE, parts).degrees for text in texts]
    sizes = np.sort(np.abs(found).reshape(-1, 2))
    return parts if (sizes <= (90, 180)).all(axis=1).mean() > 0.7 else 0


def _taken_apart(angle: Angle, parts: int) -> Angle:
    whole, fraction = abs(angle.degrees), 0.0
    for _ in range(parts):
        whole, last = divmod(whole, 100)
        fraction = (last + fraction) / 60 if last < 60 else math.nan
    return Angle(math.copysign(whole + fraction, angle.degrees), angle.hemisphere)


def _follow_hemispheres(
    data: DataRows, coordinates: Coordinates, angles: list[tuple[Angle, Angle]], degrees: Floats
) -> None:
    turned = []
    for index, (north, east) in enumerate(angles):
        letters = north.hemisphere + east.hemisphere
        if len(letters) == 2 and (letters[0] in "NS") == (letters[1] in "NS"):
            data.skip(index, f"the hemispheres {letters[0]} and {letters[1]} are on one axis")
        elif north.hemisphere in ("E", "W") or east.hemisphere in ("N", "S"):
            turned.append(index)
    degrees[turned] = degrees[turned, ::-1]
    if turned and coordinates.naming == "angles":
        data.warn(
            f"latitude and longitude are swapped in {data.where(turned)}; the letters N, S, E and "
            "W were followed instead of the header"
        )


def _swapped(degrees: Floats) -> Floats:
    latitude, longitude = np.abs(degrees).T
    return np.asarray((latitude > 90) & (latitude <= 360) & (longitude <= 90), dtype=np.float64)


def _in_possible_order(
    data: DataRows, coordinates: Coordinates, degrees: Floats, lettered: bool
) -> Floats:
    usable = _usable(data, degrees)
    if not len(usable):
        return degrees
    label, example = coordinates.label, "{:.10g}, {:.10g}".format(*usable[0])
    if _swapped(usable).mean() > 0.5:
        if coordinates.naming in ("angles", "geometry") or data.options.swap:
            fix = "leave out" if data.options.swap else "use"
            raise InputError(
                f"latitude and longitude appear to be swapped in {label}: no latitude is beyond "
                f"90 degrees, but these are (such as {example}); {fix} ",
                SWAP,
            )
        data.warn(f"the order of {label} was swapped, since only longitudes can be beyond 90")
        return degrees[:, ::-1].copy()
    if (np.abs(usable) > (90, 360)).any(axis=1).mean() > 0.5:
        raise InputError(
            f"the values in {label} (such as {example}) are too large for degrees; if they are "
            "projected, give the system's EPSG code as ",
            CRS,
            ", or use ",
            IN_METRES,
            "; if they are degrees and minutes run together, add N, S, E or W to each",
        )
    settled = lettered or data.options.swap or (np.abs(usable[:, 1]) > 90).mean() > 0.5
    if coordinates.naming == "unnamed" and not settled:
        data.warn(
            f"the order of {label} is ambiguous: latitude was taken to come first ({example}); "
            "if longitude does, use ",
            SWAP,
        )
    return degrees


def _read_lengths(data: DataRows, coordinates: Coordinates, *, as_written: bool = False) -> Floats:
    axes = []
    for cells, stated in zip(zip(*coordinates.pairs, strict=True), coordinates.units, strict=True):
        unit = _length_unit(data, stated)
        axes.append(data.numbers(cells, "m" if as_written or not unit else unit, "m"))
    values = np.column_stack(axes[::-1] if data.options.swap else axes)
    _skip_unreadable(data, coordinates, values)
    _skip_placeholders(data, values, far=_PROJECTED_FROM_M)
    return values


def _check_metres(data: DataRows, coordinates: Coordinates, metres: Floats) -> None:
    for index in np.flatnonzero((np.abs(metres) > _FURTHEST_M).any(axis=1)).tolist():
        data.skip(index, f"it is over {_FURTHEST_M / 1000:,.0f} km from zero; use ", CRS)
    usable = _usable(data, metres)
    if data.options.units or not len(usable):
        return
    if np.abs(np.median(usable, axis=0)).max() > _PROJECTED_FROM_M:
        data.warn(
            f"the values in {coordinates.label} look projected, but no system is named, so they "
            "were taken as ground metres; for a street map, KML and true distances, give the "
            "system's EPSG code as ",
            CRS,
        )
    elif _could_be_wide_degrees(coordinates, usable):
        data.warn(
            f"{coordinates.label} were read as metres, but could be degrees; say which with ",
            either(IN_METRES, IN_DEGREES),
        )


def _could_be_wide_degrees(coordinates: Coordinates, metres: Floats) -> bool:
    stated = coordinates.units[0] is not None
    fine = np.abs(metres - metres.round(3)).max() > 1e-9
    return bool(not stated and fine and share_within_degrees(coordinates.sample) == 1)


def _report_axis_order(data: DataRows, coordinates: Coordinates, crs: str, values: Floats) -> None:
    """Surveyors in such a system write the northing under X, and GIS programs the easting."""
    usable, headers = _usable(data, values), data.roles.heading.headers
    words = {word for column in data.roles.position_columns for word in headers[column].words}
    by_letter = coordinates.naming == "unnamed" or (coordinates.naming == "xy" and "x" in words)
    if data.options.swap or not (by_letter and len(usable) and x_is_northing(crs)):
        return
    if is_made_for(crs, from_system(crs, np.median(usable, axis=0)[::-1])[0], margin_deg=0.5):
        data.warn(
            f"in {_named(crs)} X is the northing, but the first coordinate, x, was read as the "
            "easting, as GIS programs write it; if the file follows the system, use ",
            SWAP,
        )


def _from_system(
    data: DataRows, crs: str, east_north: Floats, systems: list[str] | None = None
) -> Floats:
    """Degrees, from coordinates in `crs`, or in each row's own system."""
    codes = np.array(systems or [crs]).repeat(1 if systems else len(east_north))
    degrees = np.full_like(east_north, np.nan)
    for code in filter(None, set(systems or [crs])):
        degrees[codes == code] = from_system(code, east_north[codes == code])
    for index in np.flatnonzero(codes == "").tolist():
        data.skip(index, "it has no UTM zone")
    for index in np.flatnonzero(~np.isfinite(degrees).all(axis=1)).tolist():
        data.skip(index, f"it is no place in {crs}; check ", CRS)
    if not len(usable := _usable(data, degrees)):
        return degrees
    centre = np.median(usable, axis=0)
    if not is_made_for(crs, centre, margin_deg=3):
        data.warn(
            f"in {_named(crs)} the points lie near {centre[0]:.2f}, {centre[1]:.2f}, outside "
            "the area that it is made for; check ",
            Message(CRS, ", ", UNITS, " and ", SWAP),
        )
    else:
        _report_accuracy(data, crs, usable[0])
    return degrees


def _report_accuracy(data: DataRows, crs: str, degrees: Floats) -> None:
    error_m = accuracy_m(crs, degrees)
    rough = f"the conversion from {crs} to WGS 84 is only good to about {error_m or 0:g} m"
    if error_m is None:
        data.warn(
            f"no shift from the datum of {crs} to WGS 84 is known here, so the datum was ignored; "
            "all the points may be out together by up to several hundred metres"
        )
    elif error_m >= _ROUGH_FROM_M:
        data.warn(f"{rough}; the distances between the points are hardly affected")
    elif error_m >= 1:
        data.notes.append(rough)


def _skip_unreadable(data: DataRows, coordinates: Coordinates, values: Floats) -> None:
    for index in np.flatnonzero(~np.isfinite(values).all(axis=1)).tolist():
        pair = coordinates.pairs[index]
        if any(map(is_missing, pair)):
            data.skip(index, "a coordinate is missing")
        else:
            culprit = pair[is_coordinate(pair[0]) and not is_coordinate(pair[1])]
            data.skip(index, f"{quoted(culprit)} is not a coordinate")


def _skip_placeholders(data: DataRows, values: Floats, far: float) -> None:
    zero = (values == 0).all(axis=1)
    others = _usable(data, np.where(zero[:, None], np.nan, values))
    others = others[np.isfinite(others).all(axis=1)]
    if len(others) and np.abs(np.median(others, axis=0)).max() > far:
        for index in np.flatnonzero(zero).tolist():
            data.skip(index, "0, 0 stands for a missing position")


def _usable(data: DataRows, values: Floats) -> Floats:
    return np.delete(values, list(data.skipped), axis=0)

"""Points read from a file: what was understood, and ways to keep fewer of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from numbers import Integral
from typing import NamedTuple, Self

import numpy as np

from uavnoma.errors import InputError, Message, Option
from uavnoma.formats.cells import quoted
from uavnoma.formats.countries import country_at, with_hemispheres
from uavnoma.formats.geodesy import from_system, middle, to_metres
from uavnoma.formats.points.notation import as_angle, as_pair
from uavnoma.formats.points.options import (
    AROUND,
    IN_DEGREES,
    NOUNS,
    RADIUS,
    SWAP,
    UNITS,
    Kind,
    either,
)
from uavnoma.model.origin import Origin
from uavnoma.model.units import Floats, Ints
from uavnoma.wording import counted, listed

# Two numbers, or text such as "52.1, 5.2", in the terms of the points that it goes with.
Position = Sequence[float] | str

_WIDE_M = 100_000
_TINY_M = 3
_OUTLIER_RATIO, _OUTLIER_FROM_M = 10, 2000
_INHABITED_LATITUDES = (-57, 72)
_CHECKED_FOR_LAND = 20
_SKIPPED_SHOWN = 5


class SkippedRow(NamedTuple):
    """A row that was left out, by its number in the file."""

    row: int
    reason: str


@dataclass(frozen=True)
class Reading:
    """How a file was understood. Each choice in `selections` then kept fewer points."""

    description: str
    row_word: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    swapped: bool | None  # None if the swap would not exchange latitude and longitude.
    transmit_power: bool  # Whether the circuit power is still to be added to `max_power_dbm`.
    selections: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Points:
    r"""Users or UAV sites, as `read_points` gives them. Immutable.

    Attributes
    ----------
    source : str
        The file's name.
    kind : "users" or "uavs"
        What the points are.
    positions : array, shape (points, 2)
        Latitude and longitude in degrees if `geographic`, and else x and y in metres.
    geographic : bool
        Whether the points are placed on the Earth.
    crs : str or None
        The projected system that they were read in.
    names : tuple
        Each point's name, or None.
    settings : dict
        An array for each setting that has a column, in the unit that its name ends in. It holds
        NaN where a row gives no value. A column of transmit powers is kept as `max_power_dbm`, and
        `scenario_from_points` adds the circuit power to it.
    rows : array of int
        Each point's number in the file, from 1.
    columns : dict
        The header that was used for each role.
    skipped : tuple
        The `row` and the `reason` of each row that was left out.

    Examples
    --------
    >>> from uavnoma import read_points
    >>> users = read_points(b"x_m,y_m\n0,0\n30,40\n60,80\nnowhere,0")
    >>> len(users), users.centre, users.extent_m
    (3, (30.0, 40.0), (60.0, 80.0))
    >>> users.warnings
    ("skipped 1 line: line 5 ('nowhere' is not a coordinate)",)
    """

    source: str
    kind: Kind
    positions: Floats
    geographic: bool
    crs: str | None
    names: tuple[str | None, ...]
    settings: Mapping[str, Floats]
    rows: Ints
    columns: Mapping[str, str]
    skipped: tuple[SkippedRow, ...]
    _reading: Reading

    def __post_init__(self) -> None:
        for array in (self.positions, self.rows, *self.settings.values()):
            array.setflags(write=False)

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"<Points: {counted(len(self), NOUNS[self.kind])} from {self.source}>"

    @cached_property
    def centre(self) -> tuple[float, float]:
        """The median position, in the terms of `positions`."""
        if self.geographic:
            origin = middle(self.positions)
            return origin.latitude, origin.longitude
        x_m, y_m = np.median(self.positions, axis=0).tolist()
        return x_m, y_m

    @property
    def extent_m(self) -> tuple[float, float]:
        """How far the points reach from west to east, and from south to north, in metres."""
        width_m, height_m = np.ptp(self._from_centre_m, axis=0).tolist()
        return width_m, height_m

    @property
    def warnings(self) -> tuple[str, ...]:
        """Everything that may have been misread, each with the option that settles it."""
        doubts = (self._skips(), self._outliers(), self._odd_extent(), self._odd_place())
        return (*self._reading.warnings, *filter(None, doubts))

    def summary(self) -> list[str]:
        """Lines of plain text: the count, extent and country, the columns and what was left out."""
        width_m, height_m = self.extent_m
        centre = ("{:.6f}, {:.6f}" if self.geographic else "x {:,.1f}, y {:,.1f}").format(
            *self.centre
        )
        return [
            f"{counted(len(self), NOUNS[self.kind])} over {width_m:,.0f} x {height_m:,.0f} m, "
            f"around {centre}",
            *filter(None, [whereabouts(self)]),
            self._reading.description,
            "columns: " + ", ".join(f"{role} = {quoted(h)}" for role, h in self.columns.items()),
            *self._reading.notes,
            *self._reading.selections,
        ]

    def within(self, radius_m: float, around: Position | None = None) -> Self:
        r"""The points up to a distance from a position.

        Parameters
        ----------
        radius_m : float
            The distance on the ground, in metres.
        around : pair of float or str, optional
            Latitude and longitude in degrees, or x and y in metres, like the points. The default
            is `centre`.

        Examples
        --------
        >>> from uavnoma import read_points
        >>> users = read_points(b"x_m,y_m\n0,0\n30,40\n60,80")
        >>> users.within(50, around=(0, 0)).positions.tolist()
        [[0.0, 0.0], [30.0, 40.0]]
        """
        if not 0 < radius_m < math.inf:
            raise InputError(f"the radius must be a positive number of metres, not {radius_m}")
        place = self.centre if around is None else resolve_position(self, around)
        distance_m = distances_m(self, place)
        if distance_m.min() > radius_m:
            raise InputError(
                f"{self.source}: no point is within {radius_m:,.10g} m of {_shown(place)}; the "
                f"nearest is {distance_m.min():,.0f} m away, and their centre is "
                f"{_shown(self.centre)}"
            )
        kept = np.flatnonzero(distance_m <= radius_m)
        return self._take(kept, f"within {radius_m:,.10g} m of {_shown(place)}")

    def nearest(self, count: int, around: Position | None = None) -> Self:
        r"""The points nearest to a position, in the file's order.

        Parameters
        ----------
        count : int
            The most points to keep.
        around : pair of float or str, optional
            Latitude and longitude in degrees, or x and y in metres, like the points. The default
            is `centre`.

        Examples
        --------
        >>> from uavnoma import read_points
        >>> users = read_points(b"x_m,y_m\n0,0\n30,40\n60,80")
        >>> users.nearest(1, around="70, 70").positions.tolist()
        [[60.0, 80.0]]
        """
        _check_whole("the number of nearest points", count, 1)
        place = self.centre if around is None else resolve_position(self, around)
        distance_m = distances_m(self, place)
        kept = np.sort(np.argsort(distance_m, kind="stable")[:count])
        reach = f"up to {distance_m[kept].max():,.0f} m away"
        return self._take(kept, f"nearest to {_shown(place)}, {reach}")

    def sample(self, count: int, seed: int = 0) -> Self:
        r"""Points at random, in the file's order.

        Parameters
        ----------
        count : int
            The most points to keep.
        seed : int
            With the same seed, a larger sample holds a smaller one.

        Examples
        --------
        >>> from uavnoma import read_points
        >>> users = read_points(b"x_m,y_m\n0,0\n30,40\n60,80")
        >>> len(users.sample(2, seed=1))
        2
        """
        _check_whole("the size of a sample", count, 1)
        _check_whole("the seed", seed, 0)
        order = np.argsort(np.random.default_rng(seed).random(len(self)))
        return self._take(np.sort(order[:count]), f"at random, with seed {seed}")

    def _take(self, kept: Ints, how: str) -> Self:
        selections = (*self._reading.selections, f"kept {len(kept):,} of {len(self):,}: {how}")
        return replace(
            self,
            positions=self.positions[kept],
            names=tuple(self.names[index] for index in kept),
            settings={name: values[kept] for name, values in self.settings.items()},
            rows=self.rows[kept],
            _reading=replace(self._reading, selections=selections),
        )

    @cached_property
    def _from_centre_m(self) -> Floats:
        return offsets_m(self, self.centre)

    def _skips(self) -> str | None:
        if not self.skipped:
            return None
        word = self._reading.row_word
        return Message(
            f"skipped {counted(len(self.skipped), word)}: ", list_skipped(self.skipped, word)
        )

    def _outliers(self) -> str | None:
        distance_m = np.hypot(*self._from_centre_m.T)
        usual_m = max(_OUTLIER_RATIO * float(np.median(distance_m)), _OUTLIER_FROM_M)
        far = np.flatnonzero(distance_m > usual_m)
        if not len(far):
            return None
        swapped = ""
        turned = self.positions[far, ::-1]
        if (
            self.geographic
            and (np.hypot(*to_metres(_origin(self.centre), turned).T) < usual_m).any()
        ):
            swapped = ", and latitude and longitude appear to be swapped there"
        return Message(
            f"{counted(len(far), 'far outlier')} ({self._reading.row_word} "
            f"{listed(self.rows[far].tolist())}), up to {distance_m.max() / 1000:,.0f} km from the "
            f"rest{swapped}; mend the file, or crop with ",
            RADIUS,
        )

    def _odd_extent(self) -> str | None:
        size_m = max(self.extent_m)
        if size_m > _WIDE_M:
            return Message(
                f"the extent is {size_m / 1000:,.0f} km, far more than a fleet of UAVs can cover; "
                "check the columns and ",
                Message(UNITS, ", or crop with ", RADIUS, " and ", AROUND),
            )
        if 0 < size_m < _TINY_M and len(self) > 2:
            if self.geographic:
                return f"the extent is only {size_m:.2g} m; check that the values are degrees"
            return Message(
                f"the extent is only {size_m:.2g} m; if the values are degrees or kilometres, use ",
                either(IN_DEGREES, Option("units", "km")),
            )
        return None

    def _odd_place(self) -> str | None:
        if not self.geographic:
            return None
        (latitude, longitude), (south, north) = self.centre, _INHABITED_LATITUDES
        if country := country_if_swapped(self):
            return Message(
                "the points are at sea, but with latitude and longitude swapped they would be in "
                f"{country}; if that is where they belong, ",
                "leave out " if self._reading.swapped else "use ",
                SWAP,
            )
        if not south <= latitude <= north and south <= longitude <= north:
            return Message(
                f"latitude {latitude:.1f} is in the polar regions, so latitude and longitude may "
                "be swapped; if so, use ",
                SWAP,
            )
        if len(self) > 2 and np.abs(self.positions - self.positions.round(2)).max() < 1e-9:
            return "the degrees have at most two decimals, so positions may be out by 500 m or more"
        return None


def whereabouts(points: Points) -> str | None:
    """Where on Earth the points' centre is, if they are placed on it."""
    if not points.geographic:
        return None
    country = country_at(*points.centre)
    return f"{f'in {country}' if country else 'at sea'}, at {with_hemispheres(*points.centre)}"


def country_if_swapped(points: Points) -> str | None:
    """Where points that are mostly at sea would be with the swap, if on inhabited land."""
    (latitude, longitude), (south, north) = points.centre, _INHABITED_LATITUDES
    if points._reading.swapped is None or not south <= longitude <= north:
        return None
    # The centre of a few islands may itself be on the open sea.
    some = points.positions[:: 1 + len(points) // _CHECKED_FOR_LAND].tolist()
    if sum(bool(country_at(*place)) for place in some) >= len(some) / 2:
        return None
    return country_at(longitude, latitude)


def list_skipped(skipped: Sequence[SkippedRow], row_word: str) -> str:
    """The first few reasons, each with the rows that it applies to."""
    rows: dict[str, list[int]] = {}
    for row, reason in skipped:
        rows.setdefault(reason, []).append(row)
    parts = [
        Message("; " * (at > 0), f"{row_word} {listed(numbers)} (", reason, ")")
        for at, (reason, numbers) in enumerate(islice(rows.items(), _SKIPPED_SHOWN))
    ]
    return Message(*parts, "; and others" * (len(rows) > _SKIPPED_SHOWN))


def offsets_m(points: Points, place: tuple[float, float]) -> Floats:
    """Rows of metres east and north of a place."""
    if points.geographic:
        return to_metres(_origin(place), points.positions)
    return points.positions - place


def distances_m(points: Points, place: tuple[float, float]) -> Floats:
    """How far each point is from a place, on the ground."""
    return np.asarray(np.linalg.norm(offsets_m(points, place), axis=1))


def parse_position(position: Position) -> tuple[float, float]:
    """Two numbers. Text with hemispheres gives latitude first, whatever its order."""
    try:
        if isinstance(position, str):
            pair = as_pair(position)
            angles = (
                [as_angle(pair.first), as_angle(pair.second)] if pair and not pair.geometry else []
            )
            first, second = (angle.degrees for angle in angles if angle)
            if angles[0] and angles[0].hemisphere in ("E", "W"):
                first, second = second, first
        else:
            first, second = map(float, position)
    except (TypeError, ValueError):
        first = second = math.nan
    if not math.isfinite(first + second):
        raise InputError(
            f"{quoted(str(position))} is not a position; give two numbers, such as 52.37,4.89"
        )
    return first, second


def resolve_position(points: Points, position: Position) -> tuple[float, float]:
    """A position in the terms of `points.positions`. It may be given in their projected system."""
    first, second = parse_position(position)
    if not points.geographic or (abs(first) <= 90 and abs(second) <= 180):
        return first, second
    if points.crs and max(abs(first), abs(second)) > 360:
        latitude, longitude = from_system(points.crs, (first, second))[0].tolist()
        if math.isfinite(latitude + longitude):
            return latitude, longitude
    raise InputError(
        f"{_shown((first, second))} is not a latitude and a longitude, in that order; the points "
        f"of {points.source} are around {_shown(points.centre)}"
    )


def _origin(place: tuple[float, float]) -> Origin:
    return Origin(latitude=place[0], longitude=place[1])


def _shown(place: tuple[float, float]) -> str:
    return "{:.10g}, {:.10g}".format(*place)


def _check_whole(what: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number from {least} up, not {value}")

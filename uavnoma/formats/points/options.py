"""What a reader may be told, when a file does not speak for itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from uavnoma.errors import InputError, Message, Option, unknown_name
from uavnoma.formats.geodesy import coordinate_system
from uavnoma.formats.points.quantities import converts, unit_named
from uavnoma.model.nodes import Uav, User
from uavnoma.schema.fields import FieldSpec

Kind = Literal["users", "uavs"]
NOUNS: dict[Kind, str] = {"users": "user", "uavs": "UAV site"}
POSITION_ROLES = ("latitude", "longitude", "x", "y", "position")
_RECORDS: dict[Kind, type[User | Uav]] = {"users": User, "uavs": Uav}
_READ_SETTINGS: dict[Kind, tuple[str, ...]] = {
    "users": ("min_rate_mbps", "antenna_gain_dbi", "people", "priority"),
    "uavs": (
        "altitude_m",
        "circuit_power_dbm",
        "max_power_dbm",
        "capacity_mbps",
        "antenna_gain_dbi",
    ),
}
SETTINGS: dict[Kind, dict[str, FieldSpec]] = {
    kind: {name: record.spec(name) for name in _READ_SETTINGS[kind]}
    for kind, record in _RECORDS.items()
}
_SHORT_ROLES = {"lat": "latitude", "lon": "longitude", "lng": "longitude", "x_m": "x", "y_m": "y"}

# The options that messages offer as a remedy
SHEET, UNITS, CRS = Option("sheet"), Option("units"), Option("crs")
SWAP = Option("swap", True)
IN_DEGREES, IN_METRES = Option("units", "deg"), Option("units", "m")
COLUMNS = Option("column", in_python="columns")
AROUND, RADIUS = Option("around"), Option("radius", in_python="Points.within")


def column_option(role: str, value: str = "HEADER") -> Option:
    """The option that chooses a role's column; with "", that leaves the role unread."""
    return replace(COLUMNS, key=role, value=value)


def either(first: Option, second: Option) -> Message:
    """A choice of two remedies."""
    return Message(first, " or ", second)


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_points`, checked and in their usual spelling."""

    kind: Kind = "users"
    sheet: str | int | Sequence[str | int] | None = None
    columns: Mapping[str, str | int | None] = field(default_factory=dict)
    units: str | None = None
    crs: str | None = None
    swap: bool = False
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.kind not in NOUNS:
            raise InputError(unknown_name("kind of points", str(self.kind), NOUNS))
        if self.decimal not in (None, "point", "comma"):
            raise InputError(Option("decimal"), f" must be point or comma, not {self.decimal!r}")
        object.__setattr__(self, "columns", self._checked_columns())
        object.__setattr__(self, "units", self._checked_units())
        if self.crs and self.units:
            in_degrees = coordinate_system(self.crs).is_geographic
            if in_degrees != (self.units == "deg"):
                raise InputError(
                    f"{self.crs} is not in {self.units}; leave out ", either(UNITS, CRS)
                )

    @property
    def roles(self) -> tuple[str, ...]:
        """What a column can be used as."""
        return (*POSITION_ROLES, "name", *SETTINGS[self.kind], "kind")

    @property
    def sheets(self) -> list[str]:
        """The names or numbers of the sheets that were asked for."""
        if isinstance(self.sheet, Sequence) and not isinstance(self.sheet, str):
            return list(map(str, self.sheet))
        return [] if self.sheet is None else [str(self.sheet)]

    @property
    def projected(self) -> bool:
        """Whether the positions are said to be lengths rather than angles."""
        if self.crs:
            return bool(coordinate_system(self.crs).is_projected)
        return self.units not in (None, "deg")

    def _checked_columns(self) -> dict[str, str | int | None]:
        columns = {}
        for given, header in self.columns.items():
            role = _SHORT_ROLES.get(given.lower(), given.lower())
            if role not in self.roles:
                raise InputError(COLUMNS, ": ", unknown_name("role", given, self.roles))
            columns[role] = None if header == "" else header
        chosen = {role for role, header in columns.items() if header is not None}
        ways = ({"latitude", "longitude"}, {"x", "y"}, {"position"})
        if sum(bool(way & chosen) for way in ways) > 1:
            raise InputError(COLUMNS, " takes latitude and longitude, or x and y, or position")
        return columns

    def _checked_units(self) -> str | None:
        if self.units is None:
            return None
        unit = unit_named(self.units)
        if unit != "deg" and not converts(unit, "m"):
            raise InputError(UNITS, f" must be deg, m, km, ft, yd or mi, not {self.units[:40]!r}")
        return unit

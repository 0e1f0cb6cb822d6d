"""Which country a place is in, from the time zones' borders that tzfpy carries.

Those borders take in territorial waters, so that no pier or islet counts as being at sea.
"""

from functools import cache
from importlib.resources import files

import tzfpy

# Zones that reach beyond the one country that the time zone database lists them under
_SHARED_ZONES = {"Asia/Bangkok": "Thailand or Vietnam", "Europe/Belgrade": "Serbia or Kosovo"}


def country_at(latitude: float, longitude: float) -> str | None:
    """The country or territory, or each that claims the place. None on the open sea."""
    known = _countries_by_zone()
    zones = (zone for zone in tzfpy.get_tzs(longitude, latitude) if not zone.startswith("Etc/"))
    return " or ".join(sorted({known.get(zone, zone) for zone in zones})) or None


def with_hemispheres(latitude: float, longitude: float) -> str:
    """Such as `52.44° N, 5.76° E`."""
    north, east = "NS"[latitude < 0], "EW"[longitude < 0]
    return f"{abs(latitude):.2f}° {north}, {abs(longitude):.2f}° {east}"


@cache
def _countries_by_zone() -> dict[str, str]:
    names = dict(_rows("iso3166.tab"))
    return {zone: names[code] for code, _, zone, *_ in _rows("zone.tab")} | _SHARED_ZONES


def _rows(table: str) -> list[list[str]]:
    lines = (files("tzdata.zoneinfo") / table).read_text(encoding="utf-8").splitlines()
    return [line.split("\t") for line in lines if line and not line.startswith("#")]

"""Numbers as people write them: with either decimal mark, grouped digits and units."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from uavnoma.formats.cells import Cell

# How many of a field's own unit (the key) one of each other unit is.
_FACTORS: dict[str, dict[str, float]] = {
    "m": {"m": 1, "km": 1000, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344},
    "Mb/s": {
        "b/s": 1e-6,
        "kb/s": 1e-3,
        "Mb/s": 1,
        "Gb/s": 1e3,
        "kB/s": 8e-3,
        "MB/s": 8,
        "GB/s": 8e3,
    },
    "dBm": {"dBm": 1, "dBW": 1, "W": 1000, "mW": 1},
    "dBi": {"dBi": 1, "dB": 1},
    "deg": {"deg": 1},
}
_SPELLINGS = {
    **{unit.lower(): unit for units in _FACTORS.values() for unit in units if "B/" not in unit},
    **dict.fromkeys(("metre", "metres", "meter", "meters", "metros"), "m"),
    **dict.fromkeys(("kilometre", "kilometres", "kilometer", "kilometers"), "km"),
    **dict.fromkeys(("foot", "feet"), "ft"),
    **dict.fromkeys(("yard", "yards"), "yd"),
    **dict.fromkeys(("mile", "miles"), "mi"),
    **dict.fromkeys(("watt", "watts"), "W"),
    **dict.fromkeys(("\u00b0", "degree", "degrees", "dd", "dms", "grad"), "deg"),
    **{
        f"{prefix.lower()}{bits}": f"{prefix}b/s"
        for prefix in ("", "k", "M", "G")
        for bits in ("bps", "bit/s", "bits/s", "bit", "bits", "bit/sec", "b/sec")
    },
}
_BYTES = re.compile(r"([kKMG])(?:B/s|Bps|[Bb]ytes?/s)")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00ba\u02da", "\u00b0")
    | dict.fromkeys("\u2032\u2018\u2019\u00b4`", "'")
    | dict.fromkeys("\u2033\u201c\u201d", '"')
    | dict.fromkeys("\u200b\u200e\u200f\ufeff")
)
_QUANTITY = re.compile(r"'?([+-]?) ?(\d(?:[\d.,' ]*[\d.,])?|[.,]\d+)([eE][+-]?\d+)? ?(\D*)")
_ACCOUNTING_MINUS = re.compile(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$")
_METRES_ALONG_AXIS = re.compile(r"^([\d.,]{5,}) ?m ?[ENS]$")  # As Google Earth writes UTM.
_WHOLE = re.compile(r"\d*|\d{1,3}(?:[.,' ]\d{3})+|\d{1,2}(?:,\d\d)+,\d{3}")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_LONGEST_NUMBER = 100


class Quantity(NamedTuple):
    """A number taken apart, before it is known which mark is the decimal one."""

    sign: str
    digits: str
    exponent: str
    unit: str | None

    @property
    def ambiguous(self) -> bool:
        """Whether its one mark may be a decimal mark or part thousands, as in 1,500."""
        return not self.exponent and bool(_EITHER_WAY.fullmatch(self.digits))

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark that this number's own marks imply."""
        last = max(self.digits.rfind("."), self.digits.rfind(","))
        if last < 0:
            return None
        mark = self.digits[last]
        return mark if self.digits.count(mark) == 1 else {".": ",", ",": "."}[mark]

    def value(self, usual_mark: str | None = None) -> float:
        """The number, or NaN. `usual_mark` settles an ambiguous one."""
        mark = (usual_mark if usual_mark and self.ambiguous else self.decimal_mark) or "."
        whole, _, fraction = self.digits.partition(mark)
        if not _WHOLE.fullmatch(whole) or (fraction and not fraction.isdecimal()):
            return math.nan
        digits = whole if whole.isdecimal() else re.sub(r"\D", "", whole)
        return float(f"{self.sign}{digits}.{fraction}0{self.exponent}")


def plain_characters(text: str) -> str:
    """Text with full-width digits, typographic signs and odd spaces made ordinary."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text.translate(_LOOKALIKES)).strip()


def as_quantity(cell: Cell) -> Quantity | None:
    """The parts of a text that holds a number, and perhaps a known unit."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_NUMBER:
        return None
    text = plain_characters(cell)
    if text.endswith(("-", ")")):
        text = _ACCOUNTING_MINUS.sub(r"-\1\2", text)
    elif text.endswith(("E", "N", "S")):
        text = _METRES_ALONG_AXIS.sub(r"\1 m", text)
    found = _QUANTITY.fullmatch(text)
    if not found:
        return None
    unit = unit_named(found[4]) if found[4] else None
    return None if found[4] and not unit else Quantity(found[1], found[2], found[3] or "", unit)


def is_number(cell: Cell) -> bool:
    """Whether a cell holds one number."""
    quantity = as_quantity(cell)
    return math.isfinite(quantity.value()) if quantity else isinstance(cell, float)


def evident_mark(quantities: Iterable[Quantity | None]) -> str | None:
    """The decimal mark that all the unambiguous numbers agree on, if there is one."""
    marks = {each.decimal_mark for each in quantities if each and not each.ambiguous} - {None}
    return marks.pop() if len(marks) == 1 else None


def unit_named(text: str) -> str | None:
    """The usual symbol of a unit, however it is spelt."""
    if found := _BYTES.fullmatch(text):
        return f"{found[1].replace('K', 'k')}B/s"
    return _SPELLINGS.get(text.lower())


def converts(unit: str | None, target: str) -> bool:
    """Whether `unit` measures the same thing as `target`."""
    return unit in _FACTORS.get(target, ())


def convert(value: float, unit: str, target: str) -> float:
    """A value in the `target` unit; NaN if it has none."""
    value *= _FACTORS.get(target, {}).get(unit, math.nan)
    if unit in ("W", "mW"):
        return 10 * math.log10(value) if value > 0 else math.nan
    return value + 30 if unit == "dBW" else value

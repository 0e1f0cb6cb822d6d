"""What a column's header says: the column's role, and its unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from uavnoma.formats.points.quantities import converts, plain_characters, unit_named

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_DBASE_TYPE = re.compile(r",[CNFDL],\d+(,\d+)?$")  # As LibreOffice shows a shapefile's table.
_UNIT_START = re.compile(r"(?<=[ _/,.:-])|(?<=[a-z])(?=[A-Z])")
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z])")
_FILLERS = re.compile(
    r"user|ue|uav|ubs|drone|gps|wgs|utm|geo|coord(inate)?s?|pos(ition)?|loc(ation|al)?|point|"
    r"decimal|the|of|in|per|\d+"
)
_LATITUDE = r"lat|latt?itude?s?|latitudine|breite(ngrad)?|breedtegraad|широта|纬度|緯度|위도"
_LONGITUDE = (
    r"lon|lng|long|longt?itude?s?|longitudine|lae?nge(ngrad)?|lengtegraad|долгота|经度|経度|"
    r"經度|경도"
)
_RATE = r"((data|bit|downlink|dl)?(rate|throughput)|debit|datenrate)"
_LEAST = r"(min|minimum|minimal|required|req|target|guaranteed)"
_POWER = r"((total)?(power|pwr)|p)"
_HEIGHT = r"(alt|altitude?|altitudine|height|hgt|hoe?he|hoogte|hauteur|altura|altezza)"
_GROUND = r"(agl|ato|rel|relative|(above|over)(ground|takeoff|launch|home|terrain)(level)?)"
_NUMBER_OF = r"(n|no|nr|nb|num|number|count|total|anzahl|aantal|(nombre|numero)d[ei])"
_PEOPLE = r"(people|persons|person(en|nes|as|e)|pessoas|pax|人数)"
_PRIORITY = r"(prio|priorit(y|ae?t|e|eit|a)|prioridade?|priorytet|приоритет|优先级|優先度)"
# For each role, from the surest to the least sure: a pattern for the whole header without its
# unit and fillers, or after `~` for any one of its words.
_VOCABULARY = {
    role: tuple(
        (pattern.startswith("~"), re.compile(unicodedata.normalize("NFKD", pattern.lstrip("~"))))
        for pattern in patterns
    )
    for role, patterns in {
        "latitude": (rf"(decimal|gps|geo)?({_LATITUDE})", f"~{_LATITUDE}"),
        "longitude": (rf"(decimal|gps|geo)?({_LONGITUDE})", f"~{_LONGITUDE}"),
        "x": (r"x(coord|pos)?|(coord|pos)x|east(ings?)?|rechtswert|ost|este?", "~x|easting", "e"),
        "y": (r"y(coord|pos)?|(coord|pos)y|north(ings?)?|hochwert|nord|norte", "~y|northing", "n"),
        "position": (r"wkt|geom(etry)?|shape|",),
        "name": (
            r"(user|site|place|full)?name|nom(complet)?|nombre(completo)?|nome(completo)?|naam|"
            r"nazwa|название|имя|名称|名前|이름",
            r"label|title|libel(le)?|bezeichnung|callsign|place|site",
            r"~name|nom|nombre|nome|naam",
            r"",  # Only fillers, such as "User" or "Location".
            r"(site)?id",
        ),
        "given_name": (r"(first|given|fore)name|vorname|prenom|voornaam|imie",),
        "surname": (
            r"(last|family|sur)name|(nach|familien)name|achternaam|nomdefamille|apellidos?|"
            r"(cog|sobre)nome|nazwisko|фамилия",
        ),
        "kind": (r"kind", r"type?|tipo|rol(l?e)?|category", r"folder|layer"),
        "min_rate_mbps": (
            rf"{_LEAST}({_RATE}|speed|r)|({_RATE}|r)({_LEAST}|requirement|needed)",
            rf"{_RATE}|demand|qos",
        ),
        "altitude_m": (
            r"(flight|flying|hover)?(alt|altitude?|height|hohe|hauteur|altura)(agl|aboveground)?",
            r"h|z|agl",
            rf"(flight|flying|hover|flug|vlieg|ant|antenna|{_GROUND})?{_HEIGHT}{_GROUND}?",
        ),
        "circuit_power_dbm": (rf"circuit{_POWER}?|{_POWER}(c|circuit)",),
        "max_power_dbm": (
            rf"max(imum)?{_POWER}|{_POWER}(max(imum)?|limit|budget)",
            rf"(max(imum)?)?(tx|transmit(ter)?|transmission){_POWER}|{_POWER}tx|sendeleistung",
        ),
        "capacity_mbps": (r"(max|backhaul)?capacity|backhaul(rate|limit)?|cmax",),
        "antenna_gain_dbi": (r"(ant|antenna)?gain",),
        "people": (rf"{_NUMBER_OF}?{_PEOPLE}(count|anzahl)?|headcount|(group|party|team)size",),
        "priority": (rf"{_PRIORITY}(level|class)?",),
    }.items()
}
_AXIS = r"latitude|longitude|lat|long|lon|lng|x|y"
_TWO_AXES = re.compile(f"({_AXIS})({_AXIS})")
_NO_UNIT = re.compile(rf"{_FILLERS.pattern}|({_AXIS})+|[nsew]|north|south|east|west|wkt")
_INITIALS = re.compile(r"\b(?:[^\W\d_]\. ?)+[^\W\d_]\b")  # Such as a.s.l.
# What a header may speak of without naming a role: a pattern for any one of its words.
_TOPICS = {
    topic: re.compile(unicodedata.normalize("NFKD", pattern))
    for topic, pattern in {
        "height": rf"(gps|rel|abs|flug|vlieg|meeres|see)?{_HEIGHT}(s|n|mode)?|agl|m?a?msl|m?asl|"
        r"ele|elev|elevation|elevacion|cota|quota|wysokosc|высота|.*(高度|海拔|標高|고도).*",
        "sea": r"m?a?msl|m?asl|sea(level)?|ele|elev|elevation|elevacion|abs|absolute?|gps.*|gnss|"
        r"wgs|egm|ellips.*|hae|geoid.*|orthometric|meer.*|seehoe?he|mer|mare?|m?u?nh?n|m?u[ma]|nap|"
        r"ngf|m?snm|m?slm|m?npm|mnm|moh|navd|m?aod|odn|ahd|моря|.*(海拔|標高).*",
        "ground": rf"{_GROUND}|above|over|ground|level|take|off|terrain|home|launch",
        "mode": r"(alt|altitude|height)?mode|ref|reference|type|datum|frame",
        "power": r"(tx)?(power|pwr)|e?i?rp|.*leistung|puissance|poten[cz]i?a|vermogen|moc|"
        r"мощность|.*(功率|電力).*",
        "rate": rf"{_RATE}|bps|bits?|bandwidth|bandbreite|caudal",
        "hertz": r"hz|hertz",
        "count": r"count|qty|quantity|.*anzahl|aantal|nb|cantidad|quantidade|liczba|"
        r"количество|数量",
        "people": r"pop|popul.*|people|persons|person(en|nes|as|e)|pessoas|users|ues|devices|"
        r"subscribers|households|(in)?habitant.*|abitanti|residents|visitors|attend.*|occupan.*|"
        r"crowd|headcount|pax|einwohner.*|bevol?k.*|besucher|nutzer|inwoners|effectifs?|usuarios|"
        r"clients|customers|guests|participant.*|beneficiaries|individuals|teilnehmer|einw|osoby|"
        r"(group|party|team)size|hh|weight|families|spectators|students|staff|mieszkancy|menschen|"
        r"utilisateurs|utenti|poblacion|popolazione|ludnosc|население|.*(人口|人数|인구).*",
        "priority": rf"{_PRIORITY}|priorities|urgency|importance|triage",
        "zone": r"(utm)?zon[ae]|utm|fuseau|[fh]uso|strefa|зона|band|grid",
        "hemisphere": r"h?emisf.*|hem|hemi.*|halbkugel|halfrond|quadrant|ns|ew|we|eo|ow|"
        r"(north|noo?rd|norte)(south|sud|zuid|sur)|(east|este?|oo?st)(west|ouest|oeste)|"
        r"(gps)?(lat|lon|lng|long)(itude)?(ref|dir|sign)",
        "unit": r"units?|uom|einheit(en)?|unidad(es?)?|unites?|unita|eenheid|jednostka",
        "system": r"crs|srs|srid|epsg|wkid|datum|projection",
    }.items()
}


@dataclass(frozen=True)
class Header:
    """One column's header. `key` is its words without brackets, unit and fillers."""

    text: str
    words: tuple[str, ...]
    key: str
    unit: str | None
    odd_unit: str | None  # One word in brackets that may be a unit, but is not a known one.
    remarks: tuple[str, ...]  # The words in brackets, other than units and fillers.

    def rank(self, role: str) -> int | None:
        """How surely this header names the role: 0 is surest, and None is not at all."""
        if not self.words or (role in ("latitude", "longitude", "x", "y") and self.axes):
            return None
        for rank, (any_word, pattern) in enumerate(_VOCABULARY[role]):
            if any(map(pattern.fullmatch, self.words if any_word else (self.key,))):
                return rank
        return None

    @property
    def axes(self) -> tuple[str, str] | None:
        """The order of the two coordinates, if the header names both."""
        for one, other in (("latitude", "longitude"), ("x", "y")):
            places = {role: self._place(role) for role in (one, other)}
            if min(places.values()) >= 0:
                return (one, other) if places[one] < places[other] else (other, one)
        return None

    def mentions(self, topic: str) -> bool:
        """Whether any of its words is about a topic, such as `height` or `count`."""
        if topic == "height" and self.words[:1] in (("h",), ("z",)):  # Not so in "Endurance (h)".
            return True
        return any(is_about(topic, word) for word in (*self.words, "".join(self.words)))

    @property
    def from_the_sea(self) -> bool:
        """Whether it names a height above the sea, which says nothing of height above users."""
        return self.mentions("height") and self.mentions("sea")

    def may_be_in(self, unit: str) -> bool:
        """Whether it names a unit like this one, or no unit at all."""
        if self.mentions("hertz"):
            return False
        if self.unit:
            return converts(self.unit, unit)
        return not any(
            re.search(r"%|/(s|h|d|day|month)\b", each) for each in _BRACKETS.findall(self.text)
        )

    @property
    def recognised(self) -> bool:
        """Whether it names any role at all."""
        return bool(self.axes) or any(self.rank(role) is not None for role in _VOCABULARY)

    def _place(self, role: str) -> int:
        pattern = _VOCABULARY[role][1][1]
        return next((at for at, word in enumerate(self.words) if pattern.fullmatch(word)), -1)


@lru_cache(maxsize=1024)
def parse_header(text: str) -> Header:
    """Take a header apart, whatever its case, accents and punctuation."""
    whole = _DBASE_TYPE.sub("", plain_characters(text[:200]))
    outside, unit = _split_unit(_BRACKETS.sub(" ", whole).strip())
    remarks = _BRACKETS.findall(whole)
    for remark in remarks:
        unit = next(filter(None, map(unit_named, re.split(r"[ ,;]+", remark))), unit)
    key = "".join(word for word in _words(outside) if not _FILLERS.fullmatch(word))
    odd = (each for each in remarks if each.isalpha() and not _NO_UNIT.fullmatch(each.lower()))
    said = _words(" ".join(remarks))
    rest = tuple(word for word in said if not (unit_named(word) or _FILLERS.fullmatch(word)))
    return Header(text, _words(whole), key, unit, None if unit else next(odd, None), rest)


def is_about(topic: str, word: str) -> bool:
    """Whether one of a header's words is about a topic."""
    return bool(_TOPICS[topic].fullmatch(word))


def _split_unit(text: str) -> tuple[str, str | None]:
    for start in (found.start() for found in _UNIT_START.finditer(text)):
        if unit := unit_named(re.sub(r"[_ ](per[_ ])?", "/", text[start:])):
            return text[:start], unit
    return text, None


def _words(text: str) -> tuple[str, ...]:
    letters = unicodedata.normalize("NFKD", _WORD_START.sub(" ", text).casefold())
    unaccented = "".join(each for each in letters if not unicodedata.combining(each))
    words: list[str] = []
    unaccented = _INITIALS.sub(lambda found: re.sub(r"[. ]", "", found[0]), unaccented)
    for word in re.findall(r"[^\W\d_]+|\d+", unaccented):
        both = _TWO_AXES.fullmatch(word)
        words += both.groups() if both else [word]
    return tuple(words)

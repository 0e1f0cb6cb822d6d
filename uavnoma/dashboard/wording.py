"""Errors and warnings in the dashboard's terms: the labels of its fields, and names on its maps."""

from collections.abc import Iterator, Sequence

from uavnoma.errors import FieldRef, Item, Option, Problem, UavnomaError, Wording
from uavnoma.formats.gains.reading import UNIT_LABELS
from uavnoma.formats.points.options import SETTINGS
from uavnoma.wording import listed

OPTION_LABELS = {
    "sheet": "Sheet",
    "column": "Columns",
    "units": "Units",
    "crs": "Coordinate system",
    "uavs_crs": "Coordinate system",
    "swap": "Swap the coordinates",
    "encoding": "Encoding",
    "decimal": "Decimal mark",
    "around": "Centre",
    "radius": "Radius",
    "nearest": "Nearest users",
    "sample": "Random sample",
    "uavs_nearest": "Nearest UAV sites",
    "launch": "Launch site",
    "radio": "Radio",
    "gains_unit": "The values are",
    "gains_variable": "Array name",
    "gains_axes": "Order of the axes",
}
ROLE_LABELS = {
    "latitude": "Latitude",
    "longitude": "Longitude",
    "x": "x or easting",
    "y": "y or northing",
    "position": "Both in one column",
    "name": "Name",
    "kind": "Kind",
    **{name: spec.label for specs in SETTINGS.values() for name, spec in specs.items()},
}
UNUSED_COLUMN = "Not used"
GAIN_UNITS: dict[str, str] = {
    unit: text[0].upper() + text[1:] for unit, text in UNIT_LABELS.items()
}
_VALUE_LABELS = {"gains_unit": GAIN_UNITS}


def worded(error: UavnomaError | str) -> str:
    """An error, a warning or a failed job's message, as plain text that is still to be escaped."""
    return _Labels().of(error)


class _Labels(Wording):
    def option(self, option: Option) -> str:
        words = [OPTION_LABELS.get(option.name, option.name)]
        if option.key:
            words += [ROLE_LABELS[option.key], *([] if option.value else [UNUSED_COLUMN])]
        elif isinstance(option.value, str):
            words.append(_VALUE_LABELS.get(option.name, {}).get(option.value, option.value))
        return f"“{': '.join(words)}”"

    def name(self, field: FieldRef) -> str:
        return field.label

    def value(self, field: FieldRef) -> str:
        return f"{super().value(field)} {field.unit}".strip()

    def lines(self, problems: Sequence[Problem]) -> Iterator[str]:
        """Each problem once, with the users or UAVs that have it."""
        sharing: dict[tuple[str, str], list[Item]] = {}
        for problem in problems:
            field, item, text = problem.field, problem.item, self.of(*problem.parts)
            line = f"{field.label}: {text}" if field else text
            items = sharing.setdefault((line, item.noun if item else ""), [])
            if item and item not in items:
                items.append(item)
        for (line, _), items in sharing.items():
            yield f"{line}, for {_whom(items)}" if items else line


def _whom(items: Sequence[Item]) -> str:
    noun, count = items[0].noun, items[0].count
    if len(items) == count > 1:
        return f"both {noun}s" if count == 2 else f"all {count:,} {noun}s"
    return listed([item.name or f"{noun} {item.index}" for item in items])

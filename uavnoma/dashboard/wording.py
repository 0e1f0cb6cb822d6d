"""Errors and warnings in the dashboard's terms: the labels of its fields, and names on its maps."""

from collections.abc import Iterator, Mapping, Sequence

from uavnoma.errors import FieldRef, Item, Option, Problem, UavnomaError, Wording
from uavnoma.formats.gains.reading import UNIT_LABELS
from uavnoma.formats.points.options import SETTINGS
from uavnoma.model.environment import ENVIRONMENTS
from uavnoma.model.objective import OBJECTIVES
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
    "effort": "Effort",
    "measure": "Measure",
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
# Of each parameter that takes one of a few values
CHOICE_LABELS = {
    "objective": {name: objective.title for name, objective in OBJECTIVES.items()}
    | {"paper": "The paper's energy efficiency (Mbit/J)"},
    "environment": {name: name.replace("-", " ").capitalize() for name in ENVIRONMENTS},
    "backhaul": {"limit": "Limit, as in the paper", "throttle": "Throttle"},
    "rate_model": {"shannon": "Shannon", "attenuated": "Attenuated", "cqi": "CQI table"},
    "layout": {"ring": "Ring", "disc": "Disc", "square": "Square"},
    "uav_sites": {"random": "At random", "kmeans": "At k-means sites"},
    "fading": {"none": "None", "rayleigh": "Rayleigh", "rician": "Rician"},
    "knowledge": {
        "mean": "The mean channel",
        "drawn": "The drawn channel",
        "estimated": "An estimate of it",
    },
}
_VALUE_LABELS = {"gains_unit": GAIN_UNITS, "measure": {"planned": "Planned"}}


def worded(error: UavnomaError | str) -> str:
    """An error, a warning or a failed job's message, as plain text that is still to be escaped."""
    return _Labels().of(error)


def not_run(reasons: Mapping[str, str]) -> list[str]:
    """Why algorithms are left out, from each one's label and refusal: a line for each reason."""
    sharing: dict[str, list[str]] = {}
    for label, reason in reasons.items():
        sharing.setdefault(worded(reason), []).append(label)
    return [
        f"{first} is not run, because {reason}."
        + (f" The same goes for {' and '.join(others)}." if others else "")
        for reason, (first, *others) in sharing.items()
    ]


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

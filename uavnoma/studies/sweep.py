"""Checking a sweep's parameters, and listing its points."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import islice, product
from math import prod
from typing import Any

from uavnoma.errors import FieldRef, InputError, Message, unknown_name
from uavnoma.model.drops import Drop
from uavnoma.model.parameters import PARAMETERS
from uavnoma.model.scenario import Scenario
from uavnoma.schema.flat_names import Parameter
from uavnoma.studies.randomness import CHANNEL_PARAMETERS, Randomness

MAX_VARIED = 2
MAX_POINTS = 400
STUDY_PARAMETERS = PARAMETERS | CHANNEL_PARAMETERS


class Settings(Mapping[str, Any]):
    """A mapping that cannot be changed, and unlike a mapping proxy can be hashed and pickled."""

    def __init__(self, items: Mapping[str, Any] | Iterable[tuple[str, Any]] = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, name: str) -> Any:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


class Sweep:
    """What a study's settings amount to. Each tuple has an entry for each point."""

    def __init__(self, settings: Sequence[Mapping[str, Any]], own: Sequence[Scenario]) -> None:
        self._settings, self._own = settings, own
        self.randomness = tuple(map(Randomness.of, settings))
        #: If the channel is random at any point, the results of all are evaluated on draws.
        self.is_random = any(each.fading.is_random for each in self.randomness)

    @cached_property
    def samples(self) -> tuple[tuple[Scenario, ...], ...]:
        """Scenarios with the point's sizes and rules: the user's own, or else one stand-in."""
        return tuple(
            tuple(each.with_parameters(**scenario_settings(at)) for each in self._own)
            or (placeholder_scenario(at),)
            for at in self._settings
        )

    @cached_property
    def objectives(self) -> tuple[str, ...]:
        """The objective's name."""
        return tuple(samples[0].objective for samples in self.samples)

    @cached_property
    def has_weights(self) -> bool:
        """Whether any user's weight differs from 1."""
        return any(set(each.values_of("weight")) != {1} for at in self.samples for each in at)

    def plans_on_truth(self, point: int) -> bool:
        """Whether the solver and the bound have the very channel that results are evaluated on."""
        margin = any(each.radio.fade_margin_db for each in self.samples[point])
        return not self.is_random or (self.randomness[point].knows_truth and not margin)


def parameter(name: str) -> Parameter:
    """Look up a setting of the scenario or of the random channel by its flat name."""
    if name not in STUDY_PARAMETERS:
        raise InputError(unknown_name("parameter", name, STUDY_PARAMETERS))
    return STUDY_PARAMETERS[name]


def scenario_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings other than those of the random channel."""
    return {name: value for name, value in settings.items() if name not in CHANNEL_PARAMETERS}


def split_settings(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings that shape a drop, and those that are applied to it afterwards."""
    rest = scenario_settings(settings)
    shape = {name: rest.pop(name) for name in settings if parameter(name).section == "drop"}
    return shape, rest


def placeholder_scenario(settings: Mapping[str, Any]) -> Scenario:
    """A point's sizes and rules with everyone in one place, which is quick to make at any size."""
    shape, rest = split_settings(settings)
    drop, single = Drop.parse(shape), Scenario.random(1, 1, **rest)
    crowd = {"users": single.users * drop.users, "uavs": single.uavs * drop.uavs}
    return single.model_copy(update=crowd)


def points_of(vary: Mapping[str, Iterable[Any]]) -> tuple[Settings, ...]:
    """Every combination of values, the first parameter changing slowest."""
    return tuple(Settings(zip(vary, values, strict=True)) for values in product(*vary.values()))


def point_label(point: Mapping[str, Any]) -> str:
    """A point as it is typed, such as `users=6, environment=urban`."""
    parts = [(", ", _named(name), f"={value_label(value)}") for name, value in point.items()]
    return Message(*[part for each in parts for part in each][1:])


def _named(name: str) -> FieldRef | str:
    return parameter(name).spec.ref() if name in STUDY_PARAMETERS else name


def parameter_label(name: str) -> str:
    """A parameter's label, with its unit."""
    spec = parameter(name).spec
    return f"{spec.label} ({spec.unit})" if spec.unit else spec.label


def value_label(value: Any) -> str:
    """A parameter's value, with no needless decimals."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)[:80]


def parse_values(name: str, text: str) -> list[str]:
    """Values as typed: with commas between them, and `start:stop:step` for a run, stop included."""
    words = [word.strip() for word in text.split(",") if word.strip()]
    return [value for word in words for value in (_run_of(name, word) if ":" in word else [word])]


def _run_of(name: str, word: str) -> list[str]:
    try:
        start, stop, step = map(Decimal, (word if word.count(":") > 1 else f"{word}:1").split(":"))
        if step > 0 and stop >= start:
            count = int(min((stop - start) / step, Decimal(MAX_POINTS))) + 1
            return [str(start + index * step) for index in range(count)]
    except (ArithmeticError, ValueError):
        pass
    raise InputError(
        _named(name), f": write a run as start:stop:step, such as 6:14:2, not {word[:60]!r}"
    )


def checked_sweep(vary: Any, fixed: Any, own: Scenario | None = None) -> tuple[Settings, Settings]:
    """The varied and the fixed settings, valid at every point and in the model's own types.

    They are tried on `own`, for a study of the user's own scenarios.
    """
    for field, given in (("vary", vary), ("fixed", fixed)):
        if not isinstance(given, Mapping):
            raise InputError(f"{field}: should map parameter names to values")
        for name in given:
            parameter(str(name))
    if len(vary) > MAX_VARIED:
        raise InputError(f"vary at most {MAX_VARIED} parameters, not {len(vary)}; fix the others")
    if both := [name for name in vary if name in fixed]:
        raise InputError(f"{both[0]} is both varied and fixed; keep one")
    lists = {name: _listed(name, values) for name, values in vary.items()}
    if prod(map(len, lists.values())) > MAX_POINTS:
        raise InputError(f"a study may have at most {MAX_POINTS} points; give fewer values")

    points = [_as_validated(point, fixed, own) for point in points_of(lists)]
    values = {name: tuple(dict.fromkeys(point[name] for point in points)) for name in lists}
    for name, distinct in values.items():
        if len(distinct) < len(lists[name]):
            raise InputError(_named(name), " is given the same value twice; give each once")
    return Settings(values), Settings((name, points[0][name]) for name in fixed)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"vary {name} over a list of values, not {repr(values)[:60]}")
    listed = [_plain(value) for value in islice(values, MAX_POINTS + 1)]
    if not listed:
        raise InputError("vary ", _named(name), " over at least one value")
    for value in listed:
        if not isinstance(value, int | float | str):
            raise InputError(f"{name}: sweep single numbers or names, not {repr(value)[:60]}")
    return listed


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's."""
    return value.tolist() if hasattr(value, "tolist") else value


def _as_validated(
    point: Mapping[str, Any], fixed: Mapping[str, Any], own: Scenario | None
) -> dict[str, Any]:
    settings = {name: _plain(value) for name, value in {**fixed, **point}.items()}
    try:
        drop, channel = Drop.parse(split_settings(settings)[0]), Randomness.of(settings)
        if own is None:
            scenario = placeholder_scenario(settings)
        else:
            scenario = own.with_parameters(**scenario_settings(settings))
    except InputError as error:
        place = ("at ", point_label(point), ": ") if point else ()
        raise InputError(*place, error) from None
    parts = {"drop": drop, **vars(channel)}
    return {
        name: getattr(parts[section], name)
        if (section := parameter(name).section) in parts
        else scenario.values_of(name)[0]
        for name in settings
    }
